"""Finding a profile's values among the columns of a log, and reading one row."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from rig_agent.drivers.logs.profile import LogColumn, LogProfile
from rig_agent.drivers.quantities import UNITS
from rig_agent.drivers.source import RawSample

NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d{1,3})?", re.ASCII)
UNIT_IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")
WORD = re.compile(r"[^\W\d_]{2}")
NO_VALUE = ("", "nan")


class LayoutError(ValueError):
    """These rows cannot be read by this profile."""


@dataclass(frozen=True)
class MatchedColumn:
    index: int
    heading: str
    value: LogColumn  # with the unit that the file states


def _delimiter(line: str) -> str:
    bare = re.sub(r'"[^"]*"', "", line)
    return next((mark for mark in "\t;," if mark in bare), " ")


def is_text(line: str) -> bool:
    """Whether a line has words, and no more numbers than other cells."""
    cells = [bare for cell in line.split(_delimiter(line)) if (bare := cell.strip(' "'))]
    numbers = sum(NUMBER.fullmatch(cell) is not None for cell in cells)
    return 2 * numbers <= len(cells) and WORD.search(line) is not None


def _split(line: str, delimiter: str) -> list[str]:
    """The cells, less the empty one after a closing delimiter."""
    if delimiter == " ":
        cells = line.split()
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    elif "(" in line:  # as in: Load(Frame (0,1)):Maximum
        cells = re.split(rf"{delimiter}(?![^()]*\))", line)
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    return cells[:-1] if cells and not cells[-1] else cells


class Columns:
    """The layout of the rows that follow `above`, the lines of text before `row`."""

    def __init__(self, profile: LogProfile, above: Sequence[str], row: str) -> None:
        self._profile = profile
        self._delimiter = _delimiter(row)
        headings, units = self._headings(above, row)
        self._width = len(headings)
        self.found: dict[str, MatchedColumn] = {}
        for name, column in profile.values.items():
            if found := self._find(name, column, headings, units):
                self.found[name] = found
        if "count" not in self.found:
            named = " | ".join(
                heading if unit in heading else f"{heading} ({unit})"
                for heading, unit in zip(headings, units, strict=True)
            )
            raise LayoutError(f"none of its columns is a count of cycles ({named[:200]})")

    def read(self, line: str) -> RawSample:
        """Raises LayoutError for a row that is cut short, run together with another or garbled."""
        cells = _split(line, self._delimiter)
        if len(cells) == self._width - 1 and line.endswith(self._delimiter) and self._delimiter == "\t":
            cells.append("")
        if len(cells) != self._width:
            raise LayoutError(f"a row has {len(cells)} cells under {self._width} headings: {line[:80]!r}")
        sample = RawSample()
        for name, found in self.found.items():
            text = sample.raw[name] = cells[found.index]
            if name not in UNITS:
                sample.values[name] = text
            elif NUMBER.fullmatch(text):
                value = sample.values[name] = found.value.to_working(name, float(text.replace(",", ".")))
                if name == "count" and (value < 0 or value % 0.25):  # as from 12,345
                    raise LayoutError(f"{text!r} under {found.heading!r} is not a count")
            elif name == "count" or text.lower() not in NO_VALUE:
                raise LayoutError(f"{text[:40]!r} under {found.heading!r} is not a number")
        return sample

    def fits(self, line: str) -> bool:
        try:
            self.read(line)
        except (LayoutError, csv.Error):
            return False
        return True

    def has_a_number(self, line: str) -> bool:
        """Whether the line has a number in any column that is read as one."""
        cells = dict(enumerate(_split(line, self._delimiter)))
        places = (found.index for name, found in self.found.items() if name in UNITS)
        return any(NUMBER.fullmatch(cells.get(index, "")) for index in places)

    def is_complete(self, unfinished: str) -> bool:
        """Whether every cell that is read has its delimiter after it, so that the rest cannot matter."""
        closed = unfinished.endswith(self._delimiter) and self._delimiter != "\t"
        if not self.fits(unfinished):
            return False
        last = [name for name, found in self.found.items() if found.index == self._width - 1]
        return closed or all(self._is_whole_word(name, self.read(unfinished).raw[name]) for name in last)

    def _is_whole_word(self, name: str, text: str) -> bool:
        """Whether this is a state that the profile names, and the beginning of no other."""
        words = {
            str(word) for rule in self._profile.states if rule.value == name for word in rule.equals or ()
        }
        return name not in UNITS and [word for word in words if word.startswith(text)] == [text]

    def _headings(self, above: Sequence[str], row: str) -> tuple[list[str], list[str]]:
        if not above:
            blank = [""] * len(_split(row, self._delimiter))
            return blank, blank
        last = _split(above[-1], self._delimiter)
        if self._profile.log.units_row and len(above) > 1:
            headings = _split(above[-2], self._delimiter)
            return headings, [unit.strip("()[]") for unit in last + [""] * len(headings)][: len(headings)]
        return last, [unit[1].strip() if (unit := UNIT_IN_BRACKETS.search(cell)) else "" for cell in last]

    def _find(
        self, name: str, column: LogColumn, headings: list[str], units: list[str]
    ) -> MatchedColumn | None:
        for index, (heading, stated) in enumerate(zip(headings, units, strict=True)):
            if column.column is None:
                chosen = any(_fits(heading, pattern) for pattern in column.heading)
            else:
                chosen = index + 1 == column.column
            if chosen and (value := self._with_unit(name, column, stated)):
                return MatchedColumn(index, heading or f"column {index + 1}", value)
        return None

    def _with_unit(self, name: str, column: LogColumn, stated: str) -> LogColumn | None:
        """The file's own unit holds. Where it states none that suits, the profile must."""
        if name not in UNITS:
            return column
        words = {word.casefold(): unit for word, unit in self._profile.log.unit_names.items()}
        stated = words.get(stated.casefold(), stated).replace("μ", "µ")
        for unit in UNITS[name]:
            if unit == stated or (unit.casefold() == stated.casefold() and unit != "MN"):  # not mN
                return column.model_copy(update={"unit": unit})
        self_evident = name in ("count", "frequency") and not stated and not self._profile.log.units_row
        return column if column.unit or self_evident else None


def _fits(heading: str, pattern: str) -> bool:
    return fnmatchcase(heading.casefold(), pattern.casefold().replace("[", "[[]"))
