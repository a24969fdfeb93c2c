"""The English texts in source files, with {} for what an f-string fills in."""

import ast
import re


def _text(node):
    if isinstance(node, ast.Constant):
        return node.value if isinstance(node.value, str) else None
    if isinstance(node, ast.JoinedStr):
        return "".join(
            part.value
            if isinstance(part, ast.Constant)
            else "\0"
            if re.search(r"option\(|\bcure\b", ast.unparse(part))
            else "{}"
            for part in node.values
        )
    return None


def _is_for_no_reader(node):
    """Docstrings, refusals of bad input, patterns, cures for the operator, and settings of matplotlib."""
    if isinstance(node, ast.keyword):
        return node.arg in ("cure", "loc", "xycoords", "textcoords")
    if isinstance(node, ast.Call):
        return ast.unparse(node.func).startswith(("InputError", "ValueError", "re.", "option", "literal"))
    return isinstance(node, ast.Assert | ast.Raise) or (
        isinstance(node, ast.Expr) and _text(node.value) is not None
    )


def texts_in(node):
    """Those of several words, and single words with a capital. Other single words are mostly codes."""
    if _is_for_no_reader(node):
        return
    text = _text(node)
    if text and re.search(r"[A-Za-z]{2} | [A-Za-z]{2}|^[A-Z][a-z]+$", text):
        yield text
    for child in ast.iter_child_nodes(node):
        if not (isinstance(node, ast.JoinedStr) and isinstance(child, ast.Constant)):
            yield from texts_in(child)
