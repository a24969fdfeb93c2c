"""What a column holds, judged from its heading in English or German.

A heading is recognised only when every word of it is known. "Yield stress" and "Cycles to first crack" are
therefore never taken for the stress and the life: the reader asks instead.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from fatigue_core.files.numbers import spell_powers
from fatigue_core.files.vocabulary import FORCE_UNITS, REWRITES, UNITS, WORDS

KINDS = ("range", "amplitude", "max", "min", "mean")
STRESS_ROLES = (*KINDS, "stress")  # "stress" alone does not say which kind

_TAGS = {word: tag for tag, words in WORDS.items() for word in words.split()}
_LETTERS = str.maketrans(
    {"ä": "ae", "ö": "oe", "ü": "ue", "δ": " delta ", "∆": " delta ", "△": " delta ", "σ": " sigma "}
    | {"τ": " sigma ", "_": " ", "−": "-", "–": "-", "×": " x ", "·": " ", "°": " "}
    | dict.fromkeys("$\\{}", " ")
)
_UNIT_PATTERNS = {unit: re.compile(rf"(?<![a-z])(?:{text})(?![a-z])") for unit, text in UNITS.items()}
_NEWTONS = re.compile(r"[\[(] ?n ?[\])]|(?:\bin|[/,]) ?n$")
_FORCE = r"^(delta )?[fp]\b|^f[a-z]+|load|force|kraft|last|amplitude|range"
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[NS]\b|ID\b|[MG]Pa)|(?<=[a-z]To)(?=[A-Z])")
_HYPHENATED = re.compile(r"(?<=[a-zäöüß]{4})-\s+(?=[a-zäöü]{4})")  # over two lines of a narrow cell
_SCALES = (
    (
        1e3,
        r"thousands?|tausend|tsd|kilo|\bk(?= ?cyc| ?zyk| ?lw|\b)|\b1[,. ']?000s?\b(?![,. ']?0)"
        r"|'000s?|\( ?000s? ?\)",
    ),
    (1e6, r"million(?:s|en)?|\bmio\b|mega|\bm(?= ?cyc| ?zyk|\b)|\b1[,. ']?000[,. ']?000\b"),
)
_POWER = re.compile(r"(?:10 ?(?:\^|\*\*)|\b1e|(?<![a-z])e) ?[+-]?0?(\d)\b")
# A role needs one tag of the first set, and allows the second besides. The earlier rule wins.
_RULES = [
    (role, rank, set(needs.split()), set(f"{needs} {allows} filler test".split()))
    for role, rank, needs, allows in (
        ("cycles", 2, "cycles", "n number failed survived total load stress"),
        ("cycles", 1, "n", "failed total"),
        ("ratio", 2, "ratio", "stress load force"),
        ("specimen", 3, "specimen", "name number"),
        ("outcome", 2, "outcome", "failed survived indicator specimen name"),
        ("specimen", 2, "name", "number"),
        ("failed", 2, "failed", "specimen not indicator"),
        ("survived", 2, "survived", "specimen not"),
        ("outcome", 1, "failed survived indicator", ""),
        ("comment", 1, "comment", ""),
        ("valid", 1, "valid", ""),
        ("invalid", 1, "invalid", ""),
        ("unit", 1, "unit", "stress"),
        ("time", 1, "time", "stress total number"),
    )
]
_LOGARITHM = re.compile(r"\b(log(?!ged)|lg|ln)(?: ?10)?")
_LEGEND = re.compile(r"(\w+) ?[=:] ?([a-z][a-z -]*?)(?= *(?:[,;/)\]]|\w+ ?[=:]|$))")


@dataclass(frozen=True)
class Heading:
    text: str
    role: str | None = None
    rank: int = 0  # among headings of one role, the higher is the surer
    tags: frozenset[str] = frozenset()  # of the words that are known; "?" and "#" for other words and digits
    unit: str | None = None
    scale: float | None = None  # 1000 for "in thousands"
    legend: tuple[tuple[str, str], ...] = ()  # from "Status (1 = failed, 0 = runout)"

    @property
    def kind(self) -> str | None:
        """The one kind of stress that the heading names, even among words that are not known."""
        named = self.tags.intersection(KINDS)
        return next(iter(named)) if len(named) == 1 else None

    @property
    def is_symbol(self) -> bool:
        """Whether it is so short that it may mean something else: Nb is also niobium, and r a radius."""
        return re.fullmatch(r"(?i)(nb|s[ar]?|r)\W*(?:(?:wt|mass)\W*)?", self.text) is not None

    @property
    def in_stress_unit(self) -> bool:
        return self.unit not in (None, "%", *FORCE_UNITS)


def plain(text: str) -> str:
    """Lower case, with Greek letters and umlauts spelled out and other accents dropped."""
    if text.isascii():
        return " ".join(text.lower().translate(_LETTERS).split())
    text = unicodedata.normalize("NFKC", spell_powers(text)).casefold().translate(_LETTERS)
    bare = (letter for letter in unicodedata.normalize("NFD", text) if not unicodedata.combining(letter))
    return " ".join("".join(bare).split())


def is_logarithm(heading: Heading) -> bool:
    return _LOGARITHM.search(plain(heading.text)) is not None


def unit_named(text: str) -> str:
    """The usual spelling of a unit: "n/mm²" is "MPa". One that is not known stays as it is."""
    return next((unit for unit, form in _UNIT_PATTERNS.items() if form.fullmatch(plain(text))), text.strip())


def _take_unit(text: str) -> tuple[str, str | None]:
    for unit, pattern in _UNIT_PATTERNS.items():
        if pattern.search(text):
            return pattern.sub(" ", text), unit
    if _NEWTONS.search(text) and re.search(_FORCE, text):
        rest = _NEWTONS.sub(" ", text)
        if not {"cycles", "failed"} & _tags(rest):
            return rest, "N"
    return text, None


def _take_scale(text: str) -> tuple[str, float | None]:
    if power := _POWER.search(text):
        # "N × 10⁻³" and "N [10³]" both head lives in thousands.
        return _POWER.sub(" ", text), 10.0 ** int(power[1])
    for scale, pattern in _SCALES:
        if re.search(pattern, text):
            return re.sub(pattern, " ", text), scale
    return text, None


@lru_cache(maxsize=4096)
def _parts(word: str) -> tuple[str, ...]:
    """The known words that a compound such as "bruchlastspielzahl" is made of; none if any is unknown."""
    if word in _TAGS and len(word) > 2:
        return (word,)
    for cut in range(min(len(word) - 3, 20), 2, -1):
        if word[:cut] in _TAGS and (rest := _parts(word[cut:])):
            return (word[:cut], *rest)
    return ()


def _tags(text: str) -> set[str]:
    tags = set()
    for word in re.findall(r"[^\W\d]+|\d+", text):
        parts = (word,) if word in _TAGS else _parts(word)
        tags |= {_TAGS[part] for part in parts} or {"#" if word.isdigit() else "?"}
    return tags


def _role(tags: set[str], unit: str | None, scale: float | None) -> tuple[str | None, int]:
    quantity, kinds = tags & {"stress", "load", "force"}, tags.intersection(KINDS)
    if tags <= quantity | kinds | {"filler", "test"} and (quantity or kinds or unit) and scale is None:
        is_stress = "stress" in quantity or unit not in (None, "%", *FORCE_UNITS)
        rank = 1 if unit in FORCE_UNITS or not is_stress else 3 if quantity or kinds else 2
        return (kinds.pop() if len(kinds) == 1 else "stress"), rank
    if unit is None:
        for role, rank, needs, allows in _RULES:
            if tags & needs and tags <= allows and (scale is None or role == "cycles"):
                if role == "cycles" and "survived" in tags and "failed" not in tags:
                    break  # "Runout cycles" is the limit, not the life
                if role in ("failed", "survived") and "not" in tags:
                    role = "survived" if role == "failed" else "failed"
                return role, rank
        if "test" in tags and tags <= {"test", "number"}:
            return "specimen", 1
    return None, 0


@lru_cache(maxsize=4096)
def read_heading(heading: str) -> Heading:
    if len(heading) > 160:
        return Heading(heading)
    text, unit = _take_unit(plain(_CAMEL.sub(" ", _HYPHENATED.sub("", heading))))
    legend = tuple(
        (code, word) for code, word in _LEGEND.findall(text) if len(code) == 1 and "sigma" not in word
    )
    if legend:
        text = _LEGEND.sub(" ", text)
    if unit in FORCE_UNITS:
        text = re.sub(r"\b[fp](?=(?:max|min|[aroum])?\b)", "force ", text)
    for pattern, words in REWRITES:
        text = pattern.sub(words, text)
    text, scale = _take_scale(text)
    if "reversals" in text:
        scale = (scale or 1.0) / 2
    tags = _tags(text)
    if "range" in tags and re.search(r"±|\+/-", text):  # older reports call ±σa the range
        tags.add("amplitude")
    role, rank = _role(tags, unit, scale)
    if role is None and _LOGARITHM.search(text) and read_heading(_LOGARITHM.sub(" ", text)).role == "cycles":
        role = "log_cycles"
    return Heading(heading, role, rank, frozenset(tags), unit, scale, legend)
