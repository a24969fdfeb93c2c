"""The words that labs use for how a run ended, in English and German."""

import re
from functools import lru_cache

from fatigue_core.files.headings import plain
from fatigue_core.runs import Outcome

_BROKEN = (
    "fail(?:ed|ure)?|fractured?|broken?|break|ruptured?|crack(?:ed)?|bruch|gebrochen|(?:an)?riss|ausfall"
)
_WORDS: dict[Outcome, str] = {
    "runout": rf"run ?outs?|ran ?out|(?:right ?)?censored|surviv(?:ed|or|al)|un(?:broken|failed)|intact|dnf"
    rf"|(?:no|not|non|did not|without|kein|ohne|nicht) ?(?:{_BROKEN})"
    r"|durchl.{0,3}ufer|durchlauf|durchgelaufen|ungebrochen|zensiert|ueberlebt",
    "failure": rf"(?:fatigue )?(?:{_BROKEN})|failures|ausgefallen|versagen|versagt|gerissen"
    r"|(?:dauer|ermuedungs|schwing|proben)bruch",
    "suspended": r"suspended|suspension|stopped(?: early)?|interrupted|aborted|discontinued"
    r"|abgebrochen|abbruch|unterbrochen|gestoppt",
    "invalid": r"invalid|not valid|void|excluded|discarded|ung.{0,3}ltig|nicht gueltig|verworfen",
}
_PATTERNS = {outcome: re.compile(rf"\b(?:{words})\b") for outcome, words in _WORDS.items()}
_LETTERS: dict[str, Outcome] = {
    **dict.fromkeys(("f", "b"), "failure"),
    **dict.fromkeys(("r", "ro", "r o", "c", "d", "dl"), "runout"),
    "s": "suspended",
}
_YES = {"1", "1 0", "1 00", "yes", "y", "true", "t", "ja", "j", "wahr", "x", "✓", "✔", "*"}
_NO = {"0", "0 0", "0 00", "no", "n", "false", "f", "nein", "falsch", "-"}
_PLACE = re.compile(r" (?:at|in|from|near|after|on|im|am|an|bei|nach)\b")
# "Failure in the grip" or "failure at power cut" may be no fatigue failure of the specimen.
_DOUBT = re.compile(
    r"grip|clamp|thread|fixture|machine|power|pump|overload|outside|einspann|gewinde|maschine|strom|ueberlast"
    r"|\b(?:no|not|nicht|kein)\b"
)


@lru_cache(maxsize=1024)
def key(cell: str) -> str:
    """A cell without its case and punctuation."""
    text = plain(cell[:200])
    return " ".join(re.findall(r"[^\W_]+", text)) + "?" * ("?" in text[-1:]) or text


def _named(text: str) -> Outcome | None:
    return next((outcome for outcome, pattern in _PATTERNS.items() if pattern.fullmatch(text)), None)


@lru_cache(maxsize=1024)
def outcome_word(cell: str) -> Outcome | None:
    """The outcome that a cell names, alone or followed by a harmless remark: "Fracture at weld toe"."""
    if outcome := _named(key(cell)):
        return outcome
    text = plain(cell[:200])
    cut = re.search(rf"[(,;:]| - |{_PLACE.pattern}", text)
    if cut is None or "?" in text or not (outcome := _named(key(text[: cut.start()]))):
        return None
    remark = key(text[cut.start() :])
    others = any(pattern.search(remark) for other, pattern in _PATTERNS.items() if other != outcome)
    return None if others or (outcome == "failure" and _DOUBT.search(remark)) else outcome


def outcomes_mentioned(cell: str) -> set[Outcome]:
    """The outcomes that free text speaks of. "No crack" speaks of a runout alone."""
    text, found = key(cell), set()
    for outcome, pattern in _PATTERNS.items():
        text, times = pattern.subn(" ", text)
        found |= {outcome} if times else set()
    return found


def outcome_letter(cell: str) -> Outcome | None:
    return _LETTERS.get(key(cell))


def yes_or_no(cell: str) -> bool | None:
    if cell.startswith("-") and len(cell) > 1:
        return None
    return True if key(cell) in _YES else False if key(cell) in _NO else None
