"""Rows of numbers that may be no tests. Where a row states no outcome, only its form can show that."""

import math
import re
from collections.abc import Iterator, Sequence
from statistics import fmean, geometric_mean

from fatigue_core.files.body import row_numbers
from fatigue_core.files.sheets import SheetRow
from fatigue_core.runs import Run

_FEWEST = 3  # runs, to show what a run looks like
_LONGEST_FOOTER = 6
_ROUNDING = 0.005


def _sums_up(run: Run, above: Sequence[Run]) -> bool:
    """Whether both stress and life are the sum or a mean of the runs above, or of their failures."""
    groups = (above, [other for other in above if other.failed])
    digits = f"{run.cycles:.0f}"
    rounding = min(10.0 ** (len(digits) - len(digits.rstrip("0"))), _ROUNDING * run.cycles)
    return any(
        abs(run.cycles - summary([other.cycles for other in group])) <= rounding
        and math.isclose(run.stress_range, plain([other.stress_range for other in group]), rel_tol=_ROUNDING)
        for group in groups
        if len({other.cycles for other in group}) >= _FEWEST and all(other.cycles for other in group)
        for summary, plain in ((math.fsum, math.fsum), (fmean, fmean), (geometric_mean, fmean))
    )


def _is_label(name: str) -> bool:
    """Whether a name lacks a specimen's number: "FAT class", or "50 % survival"."""
    return "%" in name or not re.search(r"\d", name)


def _numbers_columns(cells: Sequence[str]) -> bool:
    return [cell for cell in cells if cell] == [str(number + 1) for number in range(sum(map(bool, cells)))]


def stray_row_warnings(
    rows: Sequence[SheetRow], runs: Sequence[Run], stated: Sequence[bool], named: bool
) -> Iterator[str]:
    """`stated` says for each row whether the file gives its outcome."""
    strays = [0] if rows and _numbers_columns(rows[0][1]) else []
    for index in range(max(len(runs) - _LONGEST_FOOTER, _FEWEST), len(runs)):
        if stated[index]:
            continue
        above = [run for place, run in enumerate(runs[:index]) if place not in strays]
        numbered = named and not any(_is_label(run.specimen) for run in above)
        alone = index == len(runs) - 1 and rows[index - 1][0] - rows[0][0] == index - 1
        if (
            (numbered and _is_label(runs[index].specimen))
            or (not named and alone and rows[index][0] > rows[index - 1][0] + 1)
            or _sums_up(runs[index], above)
        ):
            strays.append(index)
    if doubtful := [rows[index] for index in strays if not stated[index]]:
        yield (
            f"What stands in {row_numbers(doubtful)} was read as a run, but looks like an average, a total "
            "or a label. If it is no test, remove it."
        )
