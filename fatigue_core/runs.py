"""Runs, and the load history that they make for each specimen."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Literal, Self, get_args

from fatigue_core.errors import InputError
from fatigue_core.messages import option

Outcome = Literal["failure", "runout", "suspended", "invalid"]
OUTCOMES: tuple[Outcome, ...] = get_args(Outcome)

Use = Literal["failures", "runouts", "all"]

# Ratios worked out from rounded or measured stresses differ a little within one campaign.
RATIO_TOLERANCE = 0.02


def is_finite_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def stress_extremes(stress_range: float, stress_ratio: float) -> tuple[float, float]:
    """(σmin, σmax) of a cycle: σmax = Δσ/(1 − R). R = −∞ is a cycle from zero into compression."""
    maximum = 0.0 if math.isinf(stress_ratio) else stress_range / (1.0 - stress_ratio)
    return maximum - stress_range, maximum


@dataclass(frozen=True)
class Run:
    """One specimen at one load level, with the cycles of that level alone.

    `stress_range` is σmax − σmin, never the amplitude. `stress_ratio` is σmin/σmax where it is known.
    `hours` is the machine time that the run took, where it is known.
    """

    specimen: str
    stress_range: float
    cycles: float
    outcome: Outcome
    stress_ratio: float | None = None
    hours: float | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        who = f"Specimen {self.specimen!r}"
        if self.outcome not in OUTCOMES:
            raise InputError(f"{who}: outcome {self.outcome!r} is unknown. Use one of {', '.join(OUTCOMES)}.")
        if not is_finite_number(self.stress_range) or self.stress_range <= 0:
            raise InputError(f"{who}: stress_range is {self.stress_range!r}. Give a number above zero.")
        may_be_zero = self.outcome in ("suspended", "invalid")
        if not is_finite_number(self.cycles) or self.cycles < 0 or (self.cycles == 0 and not may_be_zero):
            raise InputError(f"{who}: cycles is {self.cycles!r}. Give a number above zero.")
        if self.stress_ratio is not None and (math.isnan(self.stress_ratio) or self.stress_ratio == 1):
            raise InputError(
                f"{who}: stress_ratio is {self.stress_ratio!r}. Give σmin/σmax, which is never 1."
            )

    @classmethod
    def between(
        cls, specimen: str, stress_min: float, stress_max: float, cycles: float, outcome: Outcome
    ) -> Self:
        """The run that cycles between two stresses."""
        ratio = -math.inf if stress_max == 0 else stress_min / stress_max
        return cls(specimen, stress_max - stress_min, cycles, outcome, ratio)

    @property
    def failed(self) -> bool:
        return self.outcome == "failure"

    @property
    def extremes(self) -> tuple[float, float]:
        """(σmin, σmax). Refused when the stress ratio is unknown."""
        if self.stress_ratio is None:
            raise InputError(
                f"Specimen {self.specimen!r} has no stress ratio. "
                "Add a stress_ratio column, or stress_min and stress_max."
            )
        return stress_extremes(self.stress_range, self.stress_ratio)


@dataclass(frozen=True)
class Counts:
    """`failures` and `runouts` count runs; `retests` counts runs after a specimen's first."""

    specimens: int
    failures: int
    runouts: int
    retests: int


def histories(runs: Iterable[Run]) -> dict[str, tuple[Run, ...]]:
    """Each specimen's runs in order, as fits see them: nothing from its first invalid run on.

    A specimen whose first run is invalid is absent. A run after a failure is refused.
    """
    found: dict[str, list[Run]] = {}
    invalidated: set[str] = set()
    for run in runs:
        if run.outcome == "invalid":
            invalidated.add(run.specimen)
        if run.specimen in invalidated:
            continue
        history = found.setdefault(run.specimen, [])
        if history and history[-1].failed:
            raise InputError(
                f"Specimen {run.specimen!r} has a run after its failure. "
                "Give each specimen its own name, and list a specimen's runs in the order tested."
            )
        history.append(run)
    return {specimen: tuple(history) for specimen, history in found.items()}


def select(runs: Iterable[Run], use: Use = "all") -> list[Run]:
    """The runs a fit takes: first-run `failures`; all first runs (`runouts`); or `all`, with retests."""
    if use not in get_args(Use):
        raise InputError(f"use is {use!r}. Choose one of {', '.join(get_args(Use))}.")
    chosen = histories(runs).values()
    if use == "all":
        return [run for history in chosen for run in history]
    return [history[0] for history in chosen if use == "runouts" or history[0].failed]


def count(runs: Iterable[Run]) -> Counts:
    """The counts of the runs that enter a fit."""
    chosen = histories(runs).values()
    outcomes = [run.outcome for history in chosen for run in history]
    return Counts(
        len(chosen), outcomes.count("failure"), outcomes.count("runout"), len(outcomes) - len(chosen)
    )


def specimen_list(runs: Sequence[Run], most: int = 10) -> str:
    """The specimens' names, for a message."""
    return ", ".join(run.specimen for run in runs[:most]) + ", …" * (len(runs) > most)


def same_ratio(first: float, second: float) -> bool:
    if math.isinf(first) or math.isinf(second):
        return math.isinf(first) and math.isinf(second)
    return math.isclose(first, second, rel_tol=RATIO_TOLERANCE, abs_tol=RATIO_TOLERANCE)


def stress_ratios(runs: Iterable[Run]) -> list[float]:
    """The distinct stress ratios that the runs state, in rising order."""
    distinct: list[float] = []
    for ratio in sorted({run.stress_ratio for run in runs if run.stress_ratio is not None}):
        if not distinct or not same_ratio(distinct[-1], ratio):
            distinct.append(ratio)
    return distinct


def at_one_ratio(runs: Sequence[Run], ratio: float | None = None) -> list[Run]:
    """The runs at `ratio`; without one, all runs, provided that they share a ratio.

    One S-N field holds for one stress ratio, so several are never pooled. Runs that state no ratio
    are taken to be at `ratio` only when no run states one.
    """
    present = stress_ratios(run for run in runs if run.outcome != "invalid")
    listed = ", ".join(f"{value:.3g}" for value in present[:8]) + (", …" if len(present) > 8 else "")
    if ratio is None and len(present) > 1:
        raise InputError(
            f"The results hold {len(present)} stress ratios ({listed}), and one S-N field holds for one "
            f"ratio. Choose one with {option('ratio')}, or fit them together: "
            f"{option('model', 'stuessi', function='fit')}, or gumbel.",
            code="several_ratios",
        )
    if ratio is None or not present:
        return list(runs)
    # Damage done at another ratio cannot be carried over, so a specimen's runs count only until it leaves.
    left: set[str] = set()
    chosen = []
    for run in runs:
        elsewhere = run.stress_ratio is None or not same_ratio(run.stress_ratio, ratio)
        if elsewhere:
            left.add(run.specimen)
        elif run.specimen not in left:
            chosen.append(run)
    if not chosen:
        raise InputError(f"No specimen was first run at stress ratio {ratio:g}. Choose one of {listed}.")
    return chosen
