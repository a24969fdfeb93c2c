"""A load as the passes that a curve sees: filtered, and converted to the curve's stress ratio."""

from numbers import Integral

import numpy as np

from fatigue_core.damage.counting import RainflowCount
from fatigue_core.damage.loading import Loading
from fatigue_core.damage.mean_stress_rules import MeanStressRule
from fatigue_core.errors import InputError
from fatigue_core.messages import option
from fatigue_core.models.options import check_size
from fatigue_core.runs import stress_extremes

MOST_TRACED_BLOCKS = 200
# More passes than this count as never.
NEVER = 1e18
# Cycles beyond the tested ones by this share are worth a warning.
MARGIN = 0.1


def check_repeat(repeat: int) -> None:
    if not isinstance(repeat, Integral) or not 1 <= repeat <= NEVER:
        raise InputError(f"The number of passes is {repeat!r}. Give a whole number from 1 to {NEVER:g}.")


def passes_of(
    load: Loading | RainflowCount, filter_range: float, rule: MeanStressRule | None, ratio: float | None
) -> tuple[Loading, Loading]:
    """The first pass, and each one after it. The filter applies to the ranges as they were measured."""
    check_size("The endurance filter", filter_range, 0.0)

    def prepared(loading: Loading) -> Loading:
        loading = loading.without_small(filter_range) if filter_range else loading
        if rule is None:
            return loading
        if ratio is None:
            raise InputError(
                f"A mean-stress rule needs the stress ratio of the results. Give {option('curve_ratio')}.",
                code="missing_ratio",
            )
        return rule.at_ratio(loading, ratio)

    first, again = (load, load) if isinstance(load, Loading) else (load.once, load.repeated)
    return prepared(first), prepared(again)


def differs_in_mean(loading: Loading, ratio: float | None) -> bool:
    """Whether the load states means that are not those of this stress ratio."""
    cycles = loading.take((loading.ranges > 0) & (loading.cycles > 0))
    if not np.isfinite(cycles.means).any():
        return False
    means = np.nan if ratio is None else cycles.ranges * sum(stress_extremes(1.0, ratio)) / 2
    return not np.all(np.abs(cycles.means - means) <= MARGIN * cycles.ranges)
