"""Which series can be borrowed from, and whether one repeats the results themselves."""

from collections import Counter
from collections.abc import Iterable, Sequence

from fatigue_core.errors import Notice
from fatigue_core.files import Results
from fatigue_core.files.related import split_by_ratio
from fatigue_core.posterior.related import FEWEST_FAILURES, RelatedSeries
from fatigue_core.runs import Run, count

# Lives that were rounded can be equal by chance.
_FEWEST_SHARED, _LEAST_SHARE = 3, 0.5


def can_lend(runs: Iterable[Run]) -> bool:
    return count(runs).failures >= FEWEST_FAILURES


def shared_failures(own: Iterable[Run], other: Iterable[Run]) -> int:
    """How many failures are in both, or 0 if they are so few that it may be chance.

    Names are ignored. So are the levels where most lives agree, since the unit or the measure may differ.
    """
    first, second = ([run for run in runs if run.failed] for runs in (own, other))
    lives = (Counter(run.cycles for run in first) & Counter(run.cycles for run in second)).total()
    fewer = min(len(first), len(second))
    if lives >= max(_FEWEST_SHARED, 0.8 * fewer):
        return lives
    points = [Counter((run.stress_range, run.cycles) for run in runs) for runs in (first, second)]
    equal = (points[0] & points[1]).total()
    return equal if equal >= min(_FEWEST_SHARED, max(_LEAST_SHARE * fewer, 2)) else 0


def own_results_warnings(own: Sequence[Run], related: Iterable[RelatedSeries]) -> tuple[Notice, ...]:
    return tuple(
        Notice(
            "own_results",
            f"The related series {series.name} holds {shared} of the failures that are fitted. They count "
            "twice, so the intervals are too narrow. Give only other results as related.",
        )
        for series in related
        if (shared := shared_failures(own, series.runs))
    )


def usable_series(results: Results, own: Sequence[Run] = ()) -> list[Results]:
    """The series of a related file or campaign: one for each stress ratio. Refused if none can lend.

    Among several ratios, those with too few failures are left out, and so is the one that is being fitted.
    """
    parts = split_by_ratio(results)
    lending = [part for part in parts if can_lend(part)]
    if not lending:
        RelatedSeries.of(max(parts, key=lambda part: count(part).failures), 1)  # raises, with the reason
    return [part for part in lending if not shared_failures(own, part)] or lending
