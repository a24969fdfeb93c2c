"""TOML files as people save them, loaded into pydantic models, with errors that name the key and the cure."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from fatigue_core.errors import InputError
from fatigue_core.files.limits import SETTINGS
from fatigue_core.files.text import as_text

ModelT = TypeVar("ModelT", bound=BaseModel)

_SHOWN_PROBLEMS = 5
_SYNTAX_CURES = [
    (re.compile(pattern), cure)
    for pattern, cure in (
        (r"[“”„‘’«»]", 'Use plain quotation marks ("), not the curly ones of a word processor.'),
        (r'"[^"]*\\', "Put a path with backslashes in single quotes, as in 'C:\\logs'."),
        (r"[\u00a0\u2009\u202f\u200b\u3000]", "The line holds a no-break or invisible space: type it again."),
        (
            r"= *[+-]?\d[\d.]*[,' ]\d|= *\d+\.\d+\.\d+ *$",
            "Write numbers with a decimal point and no thousands marks.",
        ),
        (r"= *[+-]?\.\d", "Write a digit before the decimal point, as in 0.1."),
        (r"= *[+-]?0\d", "Write numbers without leading zeros."),
        (
            r"= *[+-]?[\d.]+ *(?![eE][+-]?\d)[A-Za-z%°][\w/²]* *(#|$)",
            "Give the number alone, without its unit.",
        ),
        (r"(?i)= *(true|false|yes|no|on|off) *(#|$)", "Write true or false, in small letters."),
        (r"= *(#|$)", "Give a value after the =, or remove the line."),
        (r"^\s*(;|//)", "Begin a comment with #."),
        (r"^[^=\[]*:", "Write key = value, with an equals sign."),
        (r"^[^=]*= *[^\s\"'\[{\d+-]", 'Put text in quotation marks, as in name = "rig-1".'),
    )
]
_EXPECTED = {
    "bool": "true or false",
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "string_type": "text in quotation marks",
    "path": "a path in quotation marks",
    "list": "a list in square brackets",
    "tuple": "a list in square brackets",
    "dict": "a table",
    "model": "a table",
}
_BOUNDS = {"gt": "above", "ge": "of at least", "lt": "below", "le": "of at most"}
_SECRET = re.compile(r"password|token|secret", re.IGNORECASE)


def _hide_passwords(text: str) -> str:
    """Any part of an address may be its secret: a chat service has it in the host or the path."""
    return re.sub(r"://.+", "://***", text)


def _syntax_error(error: tomllib.TOMLDecodeError, text: str, name: str) -> InputError:
    cause, _, place = str(error).rpartition(" (at ")
    number = re.match(r"line (\d+)", place)
    if number is None and not re.search("overwrite|twice", cause):
        return InputError(
            f'{name}: {cause} at the end of the file. Check its last line, and close any open " or [.'
        )
    lines = text.split("\n")
    index = int(number[1]) if number else len(lines)
    line = lines[index - 1].strip(" \t")
    if re.search("overwrite|twice|immutable|redefine", cause, re.IGNORECASE):
        cure = "It is given twice. Remove one. Several tables of a kind take double brackets: [[rigs]]."
    else:
        cures = (cure for pattern, cure in _SYNTAX_CURES if pattern.search(line))
        cure = next(cures, "Write key = value, with text in quotation marks.")
    shown = line.partition("=")[0] if _SECRET.search(line) else _hide_passwords(line)
    shown = "".join(letter if letter.isprintable() else " " for letter in shown[:80])
    return InputError(f"{name}, line {index} ({shown}): {cause}. {cure}")


def _texts(value: object, path: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield path, value
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield from _texts(inner, f"{path}.{key}" if path else key)
    elif isinstance(value, list):
        for number, inner in enumerate(value, 1):
            yield from _texts(inner, f"{path}[{number}]")


def _mapping(data: bytes | str, name: str) -> dict[str, Any]:
    raw = data.encode() if isinstance(data, str) else data
    SETTINGS.check_size(len(raw), name)
    with as_text(raw, name).open() as stream:
        text = stream.read() + "\n"
    try:
        mapping = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(error, text, name) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{name} is nested too deeply, or holds a number far too long. Correct it."
        ) from None
    for key, value in _texts(mapping, ""):
        # "C:\tests\new" is valid TOML, and holds a tab and a line feed.
        if re.match(r"[A-Za-z]:[\t\n\r\b\f]|[A-Za-z]:[\\/].*[\t\n\r\b\f]", value):
            raise InputError(
                f"{name}: {key} has backslashes in double quotes. Use single quotes: 'C:\\logs'."
            )
    return mapping


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(getattr(annotation, "__value__", annotation)):
        yield from _models_in(inner)


def _fields(models: Sequence[type[BaseModel]]) -> dict[str, list[type[BaseModel]]]:
    """Each key of these models, with the models that can stand under it."""
    fields: dict[str, list[type[BaseModel]]] = {}
    for model in models:
        for name, field in model.model_fields.items():
            fields.setdefault(field.alias or name, []).extend(_models_in(field.annotation))
    return fields


def _locate(problem: ErrorDetails, mapping: object, model: type[BaseModel]) -> tuple[str, list[str]]:
    """The key as the file has it (lists counted from 1), and the keys allowed beside it."""
    path, models, allowed = "", [model], list(_fields([model]))
    for step, part in enumerate(problem["loc"], 1):
        if isinstance(mapping, list) and isinstance(part, int) and part < len(mapping):
            path, mapping = f"{path}[{part + 1}]", mapping[part]
        elif isinstance(mapping, Mapping) and (
            part in mapping or (problem["type"] == "missing" and step == len(problem["loc"]))
        ):  # any other part is pydantic's name for one branch of a union
            path, mapping = f"{path}.{part}" if path else str(part), mapping.get(part)
            fields = _fields(models)
            allowed, models = list(fields), fields.get(str(part), models)
    return path, allowed


def _tables_with_key(model: type[BaseModel], key: str, path: str = "", depth: int = 3) -> Iterator[str]:
    """The tables in which `key` is known."""
    for name, models in _fields([model]).items():
        if name == key:
            yield f"under [{path}]" if path else "at the top of the file, before any [table]"
        for inner in models if depth else ():
            yield from _tables_with_key(inner, key, f"{path}.{name}" if path else name, depth - 1)


def _nearest(word: str, choices: Sequence[str]) -> str | None:
    word = re.sub(r"[- ]", "_", word.strip().lower())
    near = difflib.get_close_matches(word, choices, n=1, cutoff=0.7)
    near = near or [choice for choice in choices if word in choice.split("_") or choice in word.split("_")]
    return near[0] if near else None


def _unknown_key(path: str, key: str, allowed: Sequence[str], model: type[BaseModel]) -> str:
    home, near = next(_tables_with_key(model, key), None), _nearest(key, allowed)
    if home and not (near and difflib.get_close_matches(key, [near], cutoff=0.8)):
        return f"{path} is not a known key there. It belongs {home}."
    if near:
        return f"{path} is not a known key. Did you mean {near}?"
    if _SECRET.search(key):
        return f"{path} is not a known key. Secrets come from the environment: remove it."
    return f"{path} is not a known key. Remove it, or choose from {', '.join(allowed)}."


def _cure(problem: ErrorDetails, path: str) -> str:
    kind, context, value = problem["type"], problem.get("ctx", {}), problem["input"]
    if kind in ("literal_error", "enum"):
        choices = re.findall(r"'([^']*)'", str(context["expected"]))
        near = _nearest(value, choices) if isinstance(value, str) else None
        return f'Did you mean "{near}"?' if near else f"Choose {context['expected']}.".replace("'", '"')
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"Give a number {words} {context[bound]:g}."
    table = re.sub(r"\[\d+\]", "", path)
    if kind.startswith(("list", "tuple")) and isinstance(value, dict):
        return f"Head each one with double brackets: [[{table}]]."
    if kind.startswith(("model", "dict")) and isinstance(value, list):
        return f"Give it once, with single brackets: [{table}]."
    wanted = next((words for start, words in _EXPECTED.items() if kind.startswith(start)), None)
    return f"Give {wanted}." if wanted else f"{problem['msg']}."


def _sentence(problem: ErrorDetails, mapping: Mapping[str, Any], model: type[BaseModel]) -> str:
    path, allowed = _locate(problem, mapping, model)
    kind, value = problem["type"], problem["input"]
    if kind in ("extra_forbidden", "unexpected_keyword_argument"):
        return _unknown_key(path, str(problem["loc"][-1]), allowed, model)
    if kind == "missing":
        return f"{path} is missing. Add it."
    if kind in ("value_error", "assertion_error"):
        said = str(problem.get("ctx", {}).get("error", problem["msg"]))
        return f"{path}: {said}" if path else said
    if isinstance(value, dict | list):
        shown = "a table" if isinstance(value, dict) else "a list"
    else:
        shown = (
            f'"{_hide_passwords(repr(value)[1:-1])[:60]}"' if isinstance(value, str) else str(value).lower()
        )
    return f"{path or 'the file'} is {shown}. {_cure(problem, path)}"


def validate(mapping: Mapping[str, Any], name: str, model: type[ModelT]) -> ModelT:
    """The model that a file's keys describe. `name` stands for the file in messages."""
    try:
        return model.model_validate(mapping)
    except ValidationError as error:
        # A misspelt key comes first: it is often the cause of a missing one.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    by_key: dict[str, str] = {}
    for problem in problems:
        path = _locate(problem, mapping, model)[0]
        explained = problem["type"] == "missing" and any(
            said.endswith(f"mean {problem['loc'][-1]}?") for said in by_key.values()
        )
        # pydantic also counts a list as too short when its only item is at fault.
        if not explained and not any(key.startswith(f"{path}[") for key in by_key):
            by_key.setdefault(path, _sentence(problem, mapping, model))
    sentences = list(by_key.values())
    more = [f"and {len(sentences) - _SHOWN_PROBLEMS} more."] * (len(sentences) > _SHOWN_PROBLEMS)
    raise InputError(f"{name}: " + "\n  ".join(sentences[:_SHOWN_PROBLEMS] + more))


def read_toml(path: str | PathLike[str]) -> dict[str, Any]:
    return _mapping(SETTINGS.read_file(path), str(path))


def parse_toml(data: bytes | str, name: str, model: type[ModelT]) -> ModelT:
    return validate(_mapping(data, name), name, model)


def load_toml(path: str | PathLike[str], model: type[ModelT]) -> ModelT:
    """Load a file in UTF-8, UTF-16 or Windows-1252, with any line ends. Every fault raises InputError."""
    return validate(read_toml(path), str(path), model)
