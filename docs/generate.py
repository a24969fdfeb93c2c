"""Writes the reference parts of the manual from the code. The pages call these functions through cog.

cog -r -I docs docs/*.md
"""

import dataclasses
import inspect
import json
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from importlib import import_module
from typing import Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel

from rig_agent.cli.main import app
from rig_agent.lab.campaign_fields import field_docstrings


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table between empty lines, or nothing if there are no rows."""
    lines = [" | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in row) for row in rows]
    if not lines:
        return ""
    body = "".join(f"| {line} |\n" for line in lines)
    return f"\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}\n{body}"


def _code(words: Iterable[object]) -> str:
    return ", ".join(f"`{word}`" for word in words)


# Keys


def _fields(model: type) -> dict[str, tuple[Any, Any]]:
    """The type and the default of each field of a dataclass or a pydantic model."""
    if dataclasses.is_dataclass(model):
        return {field.name: (field.type, field.default) for field in dataclasses.fields(model)}
    return {
        name: (field.annotation, dataclasses.MISSING if field.is_required() else field.get_default())
        for name, field in model.model_fields.items()
    }


def _types_in(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation):
        yield from _types_in(inner)


def _with_choices(text: str, annotation: Any) -> str:
    choices = [
        word for each in _types_in(annotation) if get_origin(each) is Literal for word in get_args(each)
    ]
    if all(f"`{word}`" in text for word in choices):
        return text
    return f"{text} {'One of' if len(choices) > 1 else 'Takes'} {_code(choices)}."


def _default_text(value: Any) -> str:
    if value is dataclasses.MISSING:
        return "required"
    if type(value) in (int, float):
        return re.sub(r"e\+0?", "e", f"{value:g}")
    return f"`{json.dumps(value)}`" if isinstance(value, str | bool | tuple) and value not in ("", ()) else ""


class KeyTables:
    """The tables of keys of one page. A key that several models share is listed only once."""

    def __init__(self) -> None:
        self._listed: set[tuple[type, str]] = set()

    def __call__(
        self, model: type, *, leave_out: Collection[str] = (), nested: bool = True, prefix: str = ""
    ) -> str:
        return table(("key", "default", "meaning"), self._rows(model, prefix, leave_out, nested))

    def _rows(
        self, model: type, prefix: str, leave_out: Collection[str], nested: bool
    ) -> Iterator[Sequence[str]]:
        described = {
            name: (owner, text)
            for owner in reversed(model.__mro__[:-1])
            if owner is not BaseModel
            for name, text in field_docstrings(owner).items()
        }
        for name, (annotation, default) in _fields(model).items():
            if name in leave_out:
                continue
            if name not in described:
                raise ValueError(f"{model.__name__}.{name} has no description. Put a docstring below it.")
            owner, text = described[name]
            if (owner, name) in self._listed:
                continue
            self._listed.add((owner, name))
            yield f"`{prefix}{name}`", _default_text(default), _with_choices(text, annotation)
            step = ".NAME." if get_origin(annotation) is dict else "."
            for inner in _types_in(annotation) if nested else ():
                if inspect.isclass(inner) and issubclass(inner, BaseModel):
                    yield from self._rows(inner, prefix + name + step, leave_out, nested)


# Commands


def _command_tree(command: Any, name: str) -> Iterator[tuple[str, Any]]:
    yield name, command
    for word, child in getattr(command, "commands", {}).items():
        yield from _command_tree(child, f"{name} {word}")


def _link(name: str) -> str:
    return f"[`{name}`](#{name.replace(' ', '-')})"


def _parameter_row(parameter: Any) -> tuple[str, str]:
    text = _with_choices(parameter.help or "", parameter.type_descriptor.annotation)
    if parameter.default:
        text += f" Default: {parameter.default}."
    if parameter.param_type_name == "argument":
        return f"`{parameter.metavar or parameter.name.upper()}`", text
    value = "" if parameter.is_flag else f" {parameter.metavar or 'VALUE'}"
    return f"`{', '.join([*parameter.opts, *parameter.secondary_opts])}{value}`", text


def commands() -> str:
    """Every command with its flags. A flag that several commands share is described under the first."""
    tree = dict(_command_tree(typer.main.get_command(app), "woehler"))
    parts = [table(("command", "does"), ((_link(n), c.help.split("\n\n")[0]) for n, c in tree.items()))]
    first_with: dict[tuple[str, str], str] = {}
    for name, command in tree.items():
        own, shared = [], {}
        for parameter in command.params:
            row = _parameter_row(parameter)
            if parameter.param_type_name == "argument" or first_with.setdefault(row, name) == name:
                own.append(row)
            else:
                shared.setdefault(first_with[row], []).append(parameter.opts[0])
        example = command.epilog.removeprefix("Example: ")
        parts.append(f"\n## {name}\n\n{command.help}\n\n```text\n{example}\n```\n")
        parts.append(table(("argument or flag", "meaning"), own))
        parts += [f"\nAs for {_link(other)}: {_code(flags)}.\n" for other, flags in shared.items()]
    return "".join(parts)


# Python


def _signature(name: str, function: Any) -> str:
    """The parameters with their plain defaults. The types are in the code, where an editor shows them."""
    parameters = [
        each.replace(
            annotation=each.empty,
            default=each.default if each.default is each.empty or len(repr(each.default)) < 24 else ...,
        )
        for each in inspect.signature(function).parameters.values()
        if each.name not in ("self", "cls")
    ]
    return name + str(inspect.Signature(parameters)).replace("Ellipsis", "...")


def _docstring(thing: Any) -> str:
    text = inspect.cleandoc(thing.__doc__ or "")
    if text.startswith(f"{getattr(thing, '__name__', '')}("):  # what a dataclass writes for itself
        return ""
    return re.sub(r"^>>> .*(\n.+)*", r"```pycon\n\g<0>\n```", text, flags=re.MULTILINE)


def _members(owner: type) -> Iterator[tuple[str, str]]:
    for name, member in vars(owner).items():
        if name.startswith("_"):
            continue
        if isinstance(member, property):
            yield f"`{name}`", _docstring(member).split("\n\n")[0]
        elif inspect.isfunction(function := getattr(member, "__func__", member)):
            yield f"`{_signature(name, function)}`", _docstring(function).split("\n\n")[0]


def python_api(*packages: str) -> str:
    """The classes and functions in each package's `__all__`, each under the first package that has it."""
    parts, listed = [], set()
    for package in map(import_module, packages):
        parts.append(f"\n## {package.__name__}\n\n{_docstring(package)}\n")
        for name in package.__all__:
            thing = getattr(package, name)
            if not (inspect.isclass(thing) or inspect.isfunction(thing)) or thing in listed:
                continue
            listed.add(thing)
            has_own_call = inspect.isfunction(thing) or not (
                issubclass(thing, BaseException | dict) or getattr(thing, "_is_protocol", False)
            )
            call = f"`{_signature(name, thing)}`" if has_own_call else ""
            parts += [f"\n{text}\n" for text in (f"### {name}", call, _docstring(thing)) if text]
            if inspect.isclass(thing):
                members = dict(_members(thing))
                parts.append(table(("member", "meaning"), (row for row in members.items() if row[1])))
                if plain := [member for member, text in members.items() if not text]:
                    parts.append(f"\nIt has {', '.join(plain)}.\n")
    return "".join(parts)
