"""A plan under each strategy, and what its many simulated campaigns add up to."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, get_args

import numpy as np

from fatigue_core.errors import InputError
from fatigue_core.messages import option
from fatigue_core.posterior.related import related_series
from fatigue_core.runs import Run, is_finite_number
from planner.plan import Plan, StrategyName
from planner.study.campaign import Stage
from planner.study.materials import Material
from planner.study.trials import Trial, run_trials

_WHERE_ASKED = ("related", "met", "not_met", "specimens_used", "shown_stronger")


@dataclass(frozen=True)
class Row:
    """Means over campaigns. `error` is the root mean square of ln(estimate/truth)."""

    strategy: str
    specimens: int
    campaigns: int
    error: float
    error_deviation: float  # the sampling error of `error`
    half_width: float
    coverage: float  # the share of 90 % intervals that held the truth
    cycles: float
    machine_days: float | None
    calendar_days: float | None
    related: bool | None = None  # whether related series were used; None in a study without any
    met: float | None = None  # with the goal qualify, the shares of the verdicts; the rest were undecided
    not_met: float | None = None
    specimens_used: float | None = None  # the median, since a verdict ends a campaign
    shown_stronger: float | None = None  # with a gain, the share of ratios whose interval lay above one

    @property
    def label(self) -> str:
        """The strategy, and whether it went without the related series."""
        return f"{self.strategy}, alone" if self.related is False else self.strategy

    def to_dict(self) -> dict[str, Any]:
        """The figures, without those of questions that were not asked."""
        return {
            key: value for key, value in asdict(self).items() if value is not None or key not in _WHERE_ASKED
        }


def summarise(strategy: str, stages: Sequence[Stage]) -> Row:
    """A strategy's error, coverage and cost over many campaigns, all at one number of specimens."""
    squares = np.array([math.log(stage.estimate.value / stage.truth) ** 2 for stage in stages])
    error = math.sqrt(squares.mean())

    def days(hours: list[float | None]) -> float | None:
        return None if None in hours else float(np.mean(np.array(hours, float))) / 24

    return Row(
        strategy=strategy,
        specimens=stages[0].specimens,
        campaigns=len(stages),
        error=error,
        error_deviation=float(squares.std() / math.sqrt(len(stages)) / (2 * error)),
        half_width=float(np.median([stage.estimate.half_width for stage in stages])),
        coverage=float(
            np.mean([stage.estimate.lower <= stage.truth <= stage.estimate.upper for stage in stages])
        ),
        cycles=float(np.mean([stage.cycles for stage in stages])),
        machine_days=days([stage.machine_hours for stage in stages]),
        calendar_days=days([stage.elapsed_hours for stage in stages]),
    )


def _row(trial: Trial, stages: Sequence[Stage], related: bool | None) -> Row:
    row = replace(summarise(trial.plan.strategy, stages), related=related)
    if trial.gain is not None:
        return replace(row, shown_stronger=float(np.mean([stage.estimate.lower > 1 for stage in stages])))
    if trial.plan.goal != "qualify":
        return row
    met, not_met = (
        [stage.verdict for stage in stages].count(word) / len(stages) for word in ("met", "not_met")
    )
    used = float(np.median([stage.specimens_used for stage in stages]))
    return replace(row, met=met, not_met=not_met, specimens_used=used)


def check_gain(gain: float | None, plan: Plan) -> None:
    if gain is None:
        return
    if not (is_finite_number(gain) and 0 <= gain <= 3):
        raise InputError(
            f"{option('gain')} is {gain!r}. Give a fraction from 0 to 3, such as 0.15 for 15 %.",
            code="invalid_option",
        )
    if plan.goal == "qualify":
        raise InputError(
            f"{option('gain')} compares two series, and the goal qualify judges one. Study one question at a "
            f"time; {option('margin')} sets how far a strength lies above its requirement.",
            code="invalid_option",
        )


def study(
    plan: Plan,
    materials: Sequence[Material],
    sizes: Sequence[int],
    campaigns: int = 40,
    *,
    related: Iterable[Iterable[Run]] | None = None,
    gain: float | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[Row]:
    """The plan under each strategy, with the same specimens and guesses, at each number of specimens.

    The campaigns take the materials in turn. `progress` gets the number done, and the number in all.
    With `related` series, the plan's own strategy is also run without them. With a `gain`, each campaign is
    a pair of series, and the rows describe the ratio of their strengths.
    """
    if campaigns < 2 or not sizes or min(sizes) < 1:
        raise InputError("A study needs at least two campaigns, and at least one specimen in each.")
    check_gain(gain, plan)
    counts, earlier = tuple(sorted(set(sizes))), related_series(related)
    strategies: tuple[StrategyName, ...] = get_args(StrategyName)
    arms = [(replace(plan, strategy=strategy), earlier) for strategy in strategies]
    arms += [(plan, ())] if earlier else []
    trials = [
        Trial(each, materials[index % len(materials)], counts, plan.seed + index, related=lent, gain=gain)
        for index in range(campaigns)
        for each, lent in arms
    ]
    found: list[list[Stage]] = []
    for stages in run_trials(trials, workers):
        found.append(stages)
        if progress is not None:
            progress(len(found), len(trials))
    return [
        _row(trial, at_size, bool(trial.related) if earlier else None)
        for offset, trial in enumerate(trials[: len(arms)])
        for at_size in zip(*found[offset :: len(arms)], strict=True)
    ]
