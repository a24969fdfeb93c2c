"""What a Weibull field says of specimens that survived a run: their lives, and what their retests carry."""

from collections.abc import Iterable
from dataclasses import dataclass

from fatigue_core.field import WeibullField
from fatigue_core.models.weibull_fit import FieldLaw, carried_cycles, imputed_hazards
from fatigue_core.runs import Run, histories


@dataclass(frozen=True)
class Survivor:
    """An unbroken run, with the cycles at which it would have failed; infinite below the endurance limit."""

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
