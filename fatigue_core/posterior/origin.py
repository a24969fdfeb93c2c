"""Where the priors are centred: on the data's own stresses and lives, so that they have no unit."""

import math
from collections.abc import Iterable
from statistics import geometric_mean

from fatigue_core.families.coordinates import Origin
from fatigue_core.families.weibull import SLOPE
from fatigue_core.runs import Run


def origin_of(runs: Iterable[Run]) -> Origin:
    """The centre of the failures; while there is none, a little above the best survival."""
    tested = sorted((run for run in runs if run.cycles > 0), key=lambda run: (run.stress_range, run.cycles))
    failures = [run for run in tested if run.failed]
    if failures:
        return Origin(
            geometric_mean(run.stress_range for run in failures),
            geometric_mean(run.cycles for run in failures),
        )
    best = max(tested, key=lambda run: math.log(run.stress_range) + math.log(run.cycles) / SLOPE)
    return Origin(1.2 * best.stress_range, best.cycles)
