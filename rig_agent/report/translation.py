"""From an English text to another language, by the catalogues in `languages/`.

A report is composed in English and translated as a whole. The fit's warnings, the figures' labels and the
stored remarks therefore need no mechanism of their own. A catalogue is a TOML file of lines such as

    "With only {}, the prior does much of the work." = "Bei nur {} bestimmt die A-priori-Verteilung vieles."

A key is a sentence or a phrase. In it, `{}` stands for a number or for a phrase that has a line of its own,
and `{text}` for what is kept as it is. The translation takes them in order with `{}`, or by position with
`{0}`, `{1}`. Phrases that only punctuation joins need no common line, and a first letter may be a capital.

>>> Translator("de")(f"Specimen {literal('A 1.5')}: 1,250.5 MPa")
'Probe A 1.5: 1.250,5 MPa'
"""

import re
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from rig_agent.languages import Language, check_language

# Unicode reserves these for a program's own use. Between them stands a user's text, encoded as digits, so
# that no catalogue line and no end of a sentence is found in it.
_START, _END = "\ufdd2", "\ufdd3"
_LITERAL = re.compile(f"{_START}([0-9]*){_END}")
_HOLE = re.compile(r"\{(text)?\}")
_SENTENCE_END = re.compile(r"(?<=[.?]) (?=[^a-z(])")
_NUMBER = re.compile(r"(?<![\d.,])\d+(?:,\d{3})*(?:\.\d+)?(?![\d]|[.,]\d)")
_BETWEEN_PHRASES = re.compile(r"[,;:] ")
_LONG_LIST = 20
_WORD = re.compile(r"[A-Za-z]{2,}")
_SYMBOLS = "MPa GPa ksi psi kN mm Hz kg ln log exp min max UTC SHA Nm SD ND TN TS"
_JOINED = ("{}.", "{}:", "{}; {}", "{}: {}", "{}, {}", "{} ({})", "{} · {}", "({})", "{} {}")
_NUMBER_MARKS: dict[Language, dict[int, int]] = {"de": str.maketrans(",.", ".,")}


def literal(text: object) -> str:
    """A user's text, or a name: it is neither translated nor are its numbers rewritten."""
    return _START + "".join(f"{ord(letter):07d}" for letter in str(text)) + _END if text != "" else ""


def _restore(text: str) -> str:
    def decoded(match: re.Match[str]) -> str:
        return "".join(chr(min(int(code), 0x10FFFF)) for code in re.findall(r"\d{7}", match[1]))

    return _LITERAL.sub(decoded, text) if _START in text else text


@dataclass(frozen=True)
class CatalogueLine:
    pieces: tuple[str, ...]  # the fixed text before, between and after the holes
    kept: tuple[bool, ...]  # for each hole, whether it is {text}
    translation: str

    @classmethod
    def of(cls, key: str, translation: str) -> "CatalogueLine":
        parts = _HOLE.split(key)
        return cls(tuple(parts[::2]), tuple(map(bool, parts[1::2])), translation)

    def reaches_too_far(self, values: Sequence[str]) -> bool:
        """Whether a hole at one end has taken in a neighbouring phrase, which the translation might move."""
        ends = [at for at in (0, -1) if values and not self.pieces[at] and not self.kept[at]]
        return self.translation not in _JOINED and any(_BETWEEN_PHRASES.search(values[at]) for at in ends)


def read_catalogue(language: Language) -> dict[str, str]:
    folder = files("rig_agent.report") / "languages" / language
    tables = [tomllib.loads(file.read_text("utf-8")) for file in sorted(folder.iterdir(), key=str)]
    return {key: value for table in tables for key, value in table.items()}


@cache
def _lines(language: Language) -> list[CatalogueLine]:
    """The most specific first."""
    lines = [CatalogueLine.of(*pair) for pair in read_catalogue(language).items()]
    lines.sort(key=lambda line: -sum(map(len, line.pieces)))
    return lines + [CatalogueLine.of(joined, joined) for joined in _JOINED]


def sentences(text: str) -> list[str]:
    return _SENTENCE_END.split(text)


class Translator:
    """Translates texts, and keeps in `missing` the sentences for which it found no line.

    `symbols` are further words that all languages share, such as the unit of stress.
    """

    def __init__(self, language: Language = "en", symbols: Iterable[str] = ()) -> None:
        self.language = check_language(language)
        self.missing: list[str] = []
        self._symbols = {*_SYMBOLS.split(), *(word for text in symbols for word in _WORD.findall(text))}
        self._known: dict[str, str | None] = {}

    def __call__(self, text: str) -> str:
        if self.language == "en":
            return _restore(text)
        rest, done = sentences(text), []
        while rest:
            # A name that is not marked as one may hold a full stop, and a line may hold several sentences.
            tries = ((end, self._phrase(" ".join(rest[:end]))) for end in range(1, min(len(rest), 4) + 1))
            end, found = next((pair for pair in tries if pair[1] is not None), (1, None))
            if found is None:
                self.missing.append(_restore(rest[0]))
                # Its numbers stay English too, so the reader must be told.
                found = f"[English: {rest[0]}]"
            done.append(found)
            rest = rest[end:]
        return _restore(" ".join(done))

    def numbers(self, text: str) -> str:
        marks = _NUMBER_MARKS.get(self.language, {})
        return _NUMBER.sub(lambda number: number[0].translate(marks), text)

    def _phrase(self, text: str) -> str | None:
        if self._symbols.issuperset(_WORD.findall(text)):
            return self.numbers(text)
        if text not in self._known:
            self._known[text] = None
            found = self._by_a_line(text)
            if found is None and text[0].isupper():
                lower = self._by_a_line(text[0].lower() + text[1:])
                found = lower and lower[0].upper() + lower[1:]
            self._known[text] = found
        return self._known[text]

    def _by_a_line(self, text: str) -> str | None:
        for line in _lines(self.language):
            first, *others = line.pieces
            if text.startswith(first) and all(piece in text for piece in others):
                for values in self._fill(text[len(first) :], others, line.kept):
                    if not line.reaches_too_far(values):
                        return line.translation.format(*values)
        return None

    def _fill(self, text: str, pieces: Sequence[str], kept: Sequence[bool]) -> Iterator[list[str]]:
        """Each way to read `text` as holes, each followed by its piece."""
        if not pieces:
            yield from [[]] * (not text)
            return
        if len(pieces) == 1:
            ends = [len(text) - len(pieces[0])] * text.endswith(pieces[0])
        else:
            ends = [match.start() for match in re.finditer(f"(?={re.escape(pieces[0])})", text)]
            if len(ends) > _LONG_LIST:  # halved, so that the recursion stays shallow
                ends.sort(key=lambda end: abs(2 * end - len(text)))
        for end in ends:
            if (value := text[:end] if kept[0] else self._phrase(text[:end])) is not None:
                for rest in self._fill(text[end + len(pieces[0]) :], pieces[1:], kept[1:]):
                    yield [value, *rest]
