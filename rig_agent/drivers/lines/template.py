"""The pattern of a line, written as the line looks: `N={count} F={frequency}`. `{}` passes a field over."""

import re
from collections.abc import Container
from string import Formatter

NUMBER = r"[+-]?(?:\d+(?:POINT\d*)?|POINT\d+)(?:[eE][+-]?\d{1,3})?"


def _parts(text: str) -> list[tuple[str, str | None]]:
    """Each field, with the literal text before it."""
    parts: list[tuple[str, str | None]] = []
    try:
        parsed = list(Formatter().parse(text.strip()))
    except ValueError as error:
        raise ValueError(
            f"{text!r} has a lone brace. Write a value as {{name}}, and a brace twice."
        ) from error
    for literal, name, style, conversion in parsed:
        if style or conversion or (name and not (name.isidentifier() and name.isascii())):
            raise ValueError(f"{text!r} has a field that is not a plain name. Write it as in {{count}}.")
        if parts and parts[-1][1] is None:
            literal = parts.pop()[0] + literal
        if parts and name is not None and not literal:
            raise ValueError(f"{text!r} has two fields with nothing between them. Add what separates them.")
        parts.append((literal, name))
    return parts


def names_in(text: str) -> list[str]:
    return [name for _, name in _parts(text) if name]


class Template:
    """Fields named in `numbers` must be numbers; the others are any text up to what follows them."""

    def __init__(self, text: str, numbers: Container[str] = (), point: str = ".") -> None:
        parts, pattern = _parts(text), ""
        for index, (literal, name) in enumerate(parts):
            pattern += r"\s++".join(map(re.escape, re.split(r"\s+", literal)))
            follows = parts[index + 1][0][:1] if index + 1 < len(parts) else ""
            if name is None:
                continue
            if name in numbers:
                body = NUMBER.replace("POINT", re.escape(point))
            else:
                stop = r"\s" if follows.isspace() else re.escape(follows)
                body = rf"[^\x00-\x08\x7f-\xff{stop}]++" if name else f"[^{stop}]*+" if stop else ".*+"
            pattern += rf"\s*+(?P<{name}>{body})" if name else body
            pattern += "" if follows.isspace() else r"\s*+"
        self._pattern = re.compile(pattern, re.ASCII)

    def match(self, line: str) -> dict[str, str] | None:
        """The text of each named field, if the whole line fits."""
        found = self._pattern.fullmatch(line.strip(" \t"))
        return None if found is None else {name: text.strip() for name, text in found.groupdict().items()}
