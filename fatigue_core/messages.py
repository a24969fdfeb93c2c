"""Messages that name options, and the ways to spell an option.

A message names an option with `option()`. Each interface then spells it as its users would write it:

>>> message = MessageTemplate.of(f"The file states no stress ratio. Give {option('ratio', 0.1)}.")
>>> message.text(python_spelling)
'The file states no stress ratio. Give ratio=0.1.'
>>> message.text(json_spelling)
'The file states no stress ratio. Give "ratio": 0.1.'
>>> message.without_options()
'The file states no stress ratio.'
"""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Self

# Unicode reserves these two for a program's own use. They carry an option through an f-string.
_START, _END = "\ufdd0", "\ufdd1"
_MARKED = re.compile(f"{_START}([^{_START}{_END}]*){_END}")
_SENTENCE_END = re.compile(rf"(?<=\.) (?=[A-Z{_START}])")


@dataclass(frozen=True)
class Option:
    """A keyword argument that a message names, with the values that it suggests as alternatives.

    `function` is set where the option belongs to another call than the one that failed; with no `name`, the
    call itself is meant. `group` tells options of one name apart: "load" for those of a load file,
    and "lab" for a key of the lab file.
    """

    name: str
    values: tuple[Any, ...] = ()
    function: str = ""
    group: str = ""


Spelling = Callable[[Option], str]


def option(name: str, *values: Any, function: str = "", group: str = "") -> str:
    """An option, for the text of an `InputError` or a `Notice`. Its values must be JSON values."""
    return f"{_START}{json.dumps([name, values, function, group])}{_END}"


def _python_value(value: Any) -> str:
    return repr(value) if isinstance(value, bool) else json.dumps(value, ensure_ascii=False)


def python_spelling(named: Option) -> str:
    """As in `ratio=0.1`, `fit(model="gumbel")` or `advise()`."""
    if named.group == "lab":
        return " = ".join([named.name, *map(json.dumps, named.values)])
    text = named.name + ("=" + " or ".join(map(_python_value, named.values)) if named.values else "")
    return f"{named.function}({text})" if named.function else text


def json_spelling(named: Option) -> str:
    """As a field of a request: `"ratio": 0.1`."""
    if named.function:
        return python_spelling(named)
    values = " or ".join(json.dumps(value, ensure_ascii=False) for value in named.values)
    return f'"{named.name}": {values}' if values else f'"{named.name}"'


_spelling: ContextVar[Spelling] = ContextVar("spelling", default=python_spelling)


@contextmanager
def use_spelling(spelling: Spelling) -> Iterator[None]:
    """Spell the options of every error and warning made inside this block in another way than Python's."""
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)


@dataclass(frozen=True)
class MessageTemplate:
    """Text with its options not yet spelled. In an f-string it becomes part of a longer message."""

    template: str

    @classmethod
    def of(cls, source: object) -> Self:
        """The message of an error or a warning; anything else is taken as text."""
        message = getattr(source, "message", source)
        return message if isinstance(message, cls) else cls(str(source))

    def __str__(self) -> str:
        return self.template

    @property
    def parts(self) -> list[str | Option]:
        """The pieces of text and the options between them."""
        pieces = _MARKED.split(self.template)
        return [_decode(piece) if index % 2 else piece for index, piece in enumerate(pieces) if piece]

    @property
    def options(self) -> tuple[Option, ...]:
        return tuple(part for part in self.parts if isinstance(part, Option))

    def text(self, spelling: Spelling | None = None) -> str:
        """The message for a reader. The default spelling is Python's, or that of `use_spelling`."""
        spell = spelling or _spelling.get()
        return "".join(part if isinstance(part, str) else spell(part) for part in self.parts)

    @property
    def _sentences(self) -> list["MessageTemplate"]:
        return [MessageTemplate(sentence) for sentence in _SENTENCE_END.split(self.template)]

    def with_options(self, spelling: Spelling | None = None) -> str:
        """Only the sentences that name an option."""
        return " ".join(one.text(spelling) for one in self._sentences if one.options)

    def without_options(self, keep_group: str | None = None) -> str:
        """The sentences that name no option, for a reader who can set none but those of `keep_group`.

        If every sentence names one, they all stay.
        """
        kept = [
            one.template for one in self._sentences if all(named.group == keep_group for named in one.options)
        ]
        return MessageTemplate(" ".join(kept) or self.template).text(python_spelling)


def _decode(marked: str) -> str | Option:
    # A cell of a user's file may hold the marks too, and then stays text.
    with suppress(ValueError, RecursionError):
        match json.loads(marked):
            case [str(name), list(values), str(function), str(group)]:
                return Option(name, tuple(values), function, group)
    return marked
