"""What a fit says of specimens that survived a run: their lives, and what their retests carry."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from fatigue_core.field import WeibullField
from fatigue_core.fitted import FittedModel
from fatigue_core.models.weibull_fit import FieldFit, FieldLaw, carried_cycles, imputed_hazards
from fatigue_core.posterior import Posterior
from fatigue_core.runs import Run, histories

# Earlier runs at a higher level can be worth any number of cycles. Beyond this multiple of the longest run
# they would only stretch a diagram.
FARTHEST = 10.0


@dataclass(frozen=True)
class Survivor:
    """An unbroken run, with the cycles at which it would have failed; infinite below the asymptote."""

    run: Run
    expected_life: float


@dataclass(frozen=True)
class Retest:
    """A later run, with what the specimen's earlier runs are worth in cycles at its level."""

    run: Run
    equivalent_cycles: float


def survivors_and_retests(field: WeibullField, runs: Iterable[Run]) -> tuple[list[Survivor], list[Retest]]:
    """A lone runout gets the median of its remaining life; the r-th of q alike, the quantile r/(q + 1)."""
    stages = [history[:end] for history in histories(runs).values() for end in range(1, len(history) + 1)]
    unbroken = [stage for stage in stages if not stage[-1].failed]
    survivors = [
        Survivor(stage[-1], max(FieldLaw(field).cycles_until(hazard, stage), stage[-1].cycles))
        for stage, hazard in zip(unbroken, imputed_hazards(field, unbroken), strict=True)
    ]
    return survivors, [Retest(stage[-1], carried_cycles(field, stage)) for stage in stages if len(stage) > 1]


def earlier_cycles(fitted: FittedModel, history: Sequence[Run]) -> float | None:
    """What the runs before the last are worth in cycles at its level; None for a fit with no damage rule."""
    *earlier, last = history
    if isinstance(fitted, Posterior):
        return fitted.equivalent_cycles(
            [(run.stress_range, run.cycles) for run in earlier], last.stress_range
        )
    return carried_cycles(fitted.specimen_field, history) if isinstance(fitted, FieldFit) else None


def drawn_cycles(fitted: FittedModel, history: Sequence[Run], longest_run: float) -> float | None:
    """Where a retest belongs among new specimens: at its own cycles and `earlier_cycles` together."""
    earlier = earlier_cycles(fitted, history)
    return history[-1].cycles + earlier if earlier is not None and earlier <= FARTHEST * longest_run else None
