"""Warnings about the runs themselves: patterns that a misreading leaves, and real tests seldom do."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from fatigue_core.files.body import row_numbers
from fatigue_core.files.decimals import HIGHEST_STRESS
from fatigue_core.files.outcome_words import key
from fatigue_core.files.sheets import SheetRow
from fatigue_core.files.table import quoted
from fatigue_core.messages import option
from fatigue_core.runs import Run

Entries = Sequence[tuple[SheetRow, Run]]

_NEARLY = 0.999  # of the runout count
_OVERRUN = 2e-4
_SHORTEST_STOP = 1e5
_RETEST_ENDING = re.compile(r" ?(re ?test\w*|rt|r|hoch\w*|wdh)$|(?<=\d) ?[a-z]$")


def _scales(entries: Entries, unit: str | None) -> Iterator[str]:
    if fractional := [row for row, run in entries if run.cycles < 1e4 and run.cycles * 4 % 1]:
        yield (
            f"The cycles are not whole numbers in {row_numbers(fractional)}. If the lives are in "
            f"thousands, give {option('cycles_scale', 1000)}; if logarithms, {option('log10', 'cycles')}."
        )
    if unit in (None, "MPa") and (high := [row for row, run in entries if run.stress_range > HIGHEST_STRESS]):
        yield (
            f"The stress range is above {HIGHEST_STRESS:,} MPa in {row_numbers(high)}. Check the column "
            f"and its decimal mark, or give the unit with {option('unit')}."
        )


def _two_figures(cycles: float) -> float | None:
    """The round count that a life equals, but for the few cycles that a machine takes to stop."""
    rounded = float(f"{cycles:.2g}")
    return rounded if abs(cycles - rounded) <= _OVERRUN * rounded else None


def _round_ties(failures: Sequence[tuple[SheetRow, float]]) -> Iterator[str]:
    """Failures do not share a round count by chance, unless all the lives are rounded as coarsely."""
    at: dict[float | None, list[tuple[SheetRow, float]]] = defaultdict(list)
    for row, cycles in failures:
        at[_two_figures(cycles)].append((row, cycles))
    longest = max(cycles for _, cycles in failures)
    singles = sum(len(tied) == 1 for count, tied in at.items() if count)
    coarse = singles > len(at.get(None, ()))
    for count, tied in at.items():
        if count is None or count < _SHORTEST_STOP or len(tied) < 2:
            continue
        exact = all(cycles == count for _, cycles in tied)
        usual = f"{count:.1e}"[:3] in ("1.0", "2.0", "3.0", "5.0")
        # Each sign makes chance less likely. In a large table, some lives coincide anyway.
        last, many = longest in (cycles for _, cycles in tied), len(tied) >= max(3, len(failures) / 50)
        long_stop = count >= 1e6 and (last or (usual and not coarse and len(tied) >= len(failures) / 50))
        if long_stop or (many and (usual or count >= 1e6) and (not coarse or (usual and count >= 1e6))):
            yield (
                f"Read {len(tied)} runs ({row_numbers([row for row, _ in tied])}) as failed at "
                f"{'exactly' if exact else 'almost exactly'} {count:,.0f} cycles. Check for runouts."
            )


def _outcomes(entries: Entries, runout_cycles: float | None) -> Iterator[str]:
    failures = [(row, run.cycles) for row, run in entries if run.failed]
    if not failures:
        return
    shortest = min(cycles for _, cycles in failures)
    yield from (ties := list(_round_ties(failures)))
    near = [row for row, life in failures if runout_cycles and _NEARLY <= life / runout_cycles < 1]
    if near and not ties:
        yield (
            f"Read {row_numbers(near)} as failed just short of {option('runout_cycles')}. Check for runouts."
        )
    if short := [row for row, run in entries if run.outcome == "runout" and run.cycles < shortest]:
        yield (
            f"The runout in {row_numbers(short)} is shorter than every failure. "
            "Check its cycles; a test that was stopped early is suspended."
        )


def _retests(entries: Entries) -> Iterator[str]:
    last: dict[str, Run] = {}
    twice, steps = [], []
    for row, run in entries:
        if (earlier := last.get(run.specimen)) == run:
            twice.append(row)
        elif (
            earlier and earlier.outcome == "runout" and run.failed and run.stress_range > earlier.stress_range
        ):
            steps.append((row, run.cycles > earlier.cycles))
        last[run.specimen] = run
    if twice:
        yield f"The same run stands twice, and was counted again in {row_numbers(twice)}. Remove any copy."
    if steps and all(longer for _, longer in steps):
        yield (
            f"The retest in {row_numbers([row for row, _ in steps])} lasted longer than its runout. "
            "Check that it gives the cycles of its own level alone, not the total."
        )


def _spellings(entries: Entries) -> Iterator[str]:
    """A runout "P7" and a later "p 7", "P7b" or "P7 retest" at a higher level."""
    unbroken: dict[str, Run] = {}
    for _, run in entries:
        name = key(run.specimen)
        for stem in (name, _RETEST_ENDING.sub("", name)):
            earlier = unbroken.get(stem.replace(" ", "").lstrip("0"))
            alike = re.findall(r"\d+", run.specimen.lstrip("0"))
            if (
                earlier
                and earlier.specimen != run.specimen
                and run.stress_range > earlier.stress_range
                and alike == re.findall(r"\d+", earlier.specimen.lstrip("0"))
            ):
                yield (
                    f"{quoted(earlier.specimen)} and {quoted(run.specimen)} were read as two specimens. "
                    "If the second is a retest, spell them alike."
                )
                return
        if run.outcome in ("runout", "suspended"):
            unbroken[name.replace(" ", "").lstrip("0")] = run
        else:
            unbroken.pop(name.replace(" ", "").lstrip("0"), None)


def run_warnings(
    rows: Sequence[SheetRow], runs: Sequence[Run], unit: str | None, named: bool, runout_cycles: float | None
) -> Iterator[str]:
    """About runs whose size, outcome or name suggests a mistake in the file."""
    entries = list(zip(rows, runs, strict=True))
    yield from _scales(entries, unit)
    yield from _outcomes(entries, runout_cycles)
    if named:
        yield from _retests(entries)
        yield from _spellings(entries)
