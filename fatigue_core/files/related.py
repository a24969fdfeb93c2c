"""Reading a related series, which one text names: `FILE`, or `FILE:CHOICE` for a part of it.

A choice is `COLUMN=VALUE`, the name of a sheet, or a `.json` file of saved reading options. Several can
follow each other, as in `tests.xlsx:2024:Material=S355`. In a database it is the name of a campaign.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self, cast

from fatigue_core.errors import InputError
from fatigue_core.files.finding import find_table
from fatigue_core.files.hints import Hints, listed
from fatigue_core.files.limits import RESULTS
from fatigue_core.files.opening import open_sheets
from fatigue_core.files.reading import parse_results
from fatigue_core.files.results import Results
from fatigue_core.files.saved_hints import load_hints
from fatigue_core.runs import at_one_ratio, select, stress_ratios

# These choose a part of one file, and so say nothing about another.
_CHOOSING = ("where", "series", "ratio", "sheet", "cells")


@dataclass(frozen=True)
class FileLayout:
    """The headings of the results' own file, and the options that it was read with."""

    headings: tuple[str, ...]
    hints: Hints

    @classmethod
    def of(cls, data: bytes, hints: Hints) -> Self | None:
        """None if no option was given that could apply to another file."""
        kept = {name: value for name, value in hints.items() if name not in _CHOOSING and value != []}
        kept = {name: value for name, value in kept.items() if value is not None}
        headings = _headings(data, hints) if kept else None
        return None if headings is None else cls(headings, cast(Hints, kept))


def _headings(data: bytes, hints: Hints) -> tuple[str, ...] | None:
    try:
        table = find_table(open_sheets(data, "", RESULTS, hints.get("sheet")), hints)
    except InputError:
        return None
    return tuple(column.heading.text for column in table.columns)


@dataclass(frozen=True)
class RelatedFile:
    """`text` is what the user wrote, and names the series. `choice` is what follows the file's name."""

    text: str
    path: Path
    choice: str = ""

    @classmethod
    def find(cls, text: str, folder: Path = Path()) -> Self | None:
        """None if there is no such file. A colon may also be part of a path, so the longest one is taken."""
        name = text
        while name:
            if os.path.isfile(path := folder / os.path.expanduser(name)):
                return cls(text, path, text[len(name) + 1 :])
            name = name.rpartition(":")[0]
        return None

    @property
    def _choices(self) -> list[str]:
        return [part.strip() for part in self.choice.split(":") if part.strip()]

    @property
    def option_files(self) -> list[Path]:
        """The saved reading options that it names. They lie beside the file."""
        return [self.path.parent / part for part in self._choices if part.lower().endswith(".json")]

    def _hints(self) -> Hints:
        hints: Hints = {}
        for path in self.option_files:
            hints |= load_hints(path)
        for part in self._choices:
            if any(sign in part for sign in "=<>"):
                hints["where"] = [*listed(hints.get("where")), part]
            elif not part.lower().endswith(".json"):
                hints["sheet"] = part
        return hints

    def read(self, layout: FileLayout | None = None) -> Results:
        """A file with the headings of `layout` is read with its options too. Any other is read by itself."""
        data, hints = RESULTS.read_file(self.path), self._hints()
        if layout is not None and _headings(data, layout.hints | hints) == layout.headings:
            hints = layout.hints | hints
        try:
            return parse_results(data, self.text, **hints)
        except InputError as error:
            if not error.options:
                raise
            raise error.within(
                "Related series ",
                " A related file takes its reading options from a file that holds them: save them while you "
                f"fit it by itself, and write {self.path.name}:SAVED.json.",
            ) from None


def split_by_ratio(results: Results) -> Sequence[Results]:
    """One series for each stress ratio, since the strength differs between them."""
    ratios = stress_ratios(select(results))
    if len(ratios) < 2:
        return [results]
    return [
        replace(
            results, runs=tuple(at_one_ratio(results, ratio)), source=f"{results.source} (R = {ratio:.3g})"
        )
        for ratio in ratios
    ]
