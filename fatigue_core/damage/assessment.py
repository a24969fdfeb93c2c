"""What a loading does to a specimen: its probability of failure, beside Miner's sum."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from dataclasses import field as dataclass_field
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from fatigue_core.damage.accumulation import Accumulation, miner_sums
from fatigue_core.damage.counting import RainflowCount
from fatigue_core.damage.ensemble import Ensemble, Field
from fatigue_core.damage.load_warnings import load_warnings
from fatigue_core.damage.loading import Loading
from fatigue_core.damage.mean_stress_rules import MeanStressRule
from fatigue_core.damage.miner_draws import MinerDraws
from fatigue_core.damage.passes import (
    MOST_TRACED_BLOCKS,
    NEVER,
    check_repeat,
    passes_of,
)
from fatigue_core.damage.summary import AssessmentInputs, assessment_to_dict
from fatigue_core.errors import InputError
from fatigue_core.families.weibull import FieldDraws
from fatigue_core.field import WeibullField
from fatigue_core.fit_base import inputs_of
from fatigue_core.fitted import Estimate, FittedModel, Notice, check_quantile
from fatigue_core.messages import option
from fatigue_core.models.mean_stress_field import MeanStressField
from fatigue_core.models.weibull_estimators import Floats
from fatigue_core.posterior import Posterior
from fatigue_core.posterior.mixture import Mixture
from fatigue_core.runs import stress_ratios

MOST_SHUFFLED_CELLS = 10_000_000


@dataclass(frozen=True)
class DamageStage:
    """The state at the end of one block of the first pass."""

    damage: float | None
    probability: Estimate


@dataclass(frozen=True)
class Assessment:
    """`damage` is V or H of the fit's own field; a new specimen's H is None.

    `repetitions` maps each probability to the passes that reach it, infinite for never.
    `without_related` is the same assessment had the fit borrowed nothing; None if it has no related series.
    """

    damage: float | None
    probability: Estimate
    miner_sum: float
    repetitions: dict[float, Estimate]
    stages: tuple[DamageStage, ...]
    warnings: tuple[Notice, ...]
    inputs: AssessmentInputs | None = dataclass_field(default=None, compare=False, repr=False)
    without_related: "Assessment | None" = dataclass_field(default=None, compare=False, repr=False)

    def to_dict(
        self,
        *,
        shuffled: "Shuffled | None" = None,
        unit: str | None = None,
        filter_range: float | None = None,
    ) -> dict[str, Any]:
        """What `woehler damage --json` prints, as plain values. None stands for never; there is no NaN.

        `shuffled` adds the result of `assess_shuffled`. `unit` replaces that of the fit's results (or MPa).
        The cycles at or below `filter_range` are counted; it defaults to that of `assess`.
        """
        return assessment_to_dict(self, shuffled, unit, filter_range)


@dataclass(frozen=True)
class Shuffled:
    """Over random orders of the blocks: the mean probability and median repetitions, with their extremes."""

    orders: int
    probability: Estimate
    repetitions: dict[float, Estimate]


def _own_field(model: FittedModel | Field) -> Field:
    field = getattr(model, "field", model)
    if not isinstance(field, WeibullField | MeanStressField):
        raise InputError(
            f"Damage needs a field that carries it over. Use {option('model', 'weibull')}, gumbel or "
            "weibull-mean-stress.",
            code="wrong_model",
        )
    return field


def _others(model: FittedModel | Field, blocks: int) -> tuple[Sequence[Field], Mixture | None]:
    """The fields behind the intervals, and the draws of the knee families: the fewer, the longer the load."""
    most = 1001 if blocks <= 100 else 301 if blocks <= 5000 else 101
    if not isinstance(model, Posterior):
        return getattr(model, "replicates", ())[:most], None
    parts = model.draws.spread_evenly(most).parts
    fields = [
        part.field(index) for part in parts if isinstance(part, FieldDraws) for index in range(len(part))
    ]
    knees = tuple(part for part in parts if not isinstance(part, FieldDraws))
    return fields, Mixture(knees) if knees else None


def endurance_limit(model: FittedModel | Field) -> float:
    """The range at or below which cycles do no damage: e^C, as the fit's parameters give it."""
    field = _own_field(model)
    if isinstance(field, MeanStressField):
        raise InputError(
            "The mean-stress field has no single endurance limit. Give a range with "
            f"{option('filter_range')}.",
            code="missing_option",
        )
    return math.exp(field.C)


def _tested_ratio(model: FittedModel | Field) -> float | None:
    if isinstance(model, WeibullField | MeanStressField):
        return None
    return next(iter(stress_ratios(model.runs)), inputs_of(model).ratio)


def _passes(
    model: FittedModel | Field,
    load: Loading | RainflowCount,
    filter_range: float,
    mean_stress: str | MeanStressRule | None,
    curve_ratio: float | None,
) -> tuple[Loading, Loading]:
    """The first pass, and each one after it."""
    knows_mean_stress = isinstance(_own_field(model), MeanStressField)
    if knows_mean_stress and mean_stress is not None:
        text = f"The mean-stress field needs no rule for mean stress. Leave out {option('mean_stress')}."
        raise InputError(text, code="conflicting_options")
    rule = None if mean_stress is None else MeanStressRule.of(mean_stress)
    first, again = passes_of(
        load, filter_range, rule, _tested_ratio(model) if curve_ratio is None else curve_ratio
    )
    if knows_mean_stress and np.isnan(first.means).any():
        raise InputError(
            "The mean-stress field needs the mean of every block. Give the programme stress_min and "
            f"stress_max or a stress_ratio column, or give one ratio for all with {option('ratio')}.",
            code="missing_ratio",
        )
    return first, again


def _check(
    repeat: int, probabilities: Sequence[float], start: float | None, model: FittedModel | Field
) -> None:
    for probability in probabilities:
        check_quantile(1.0, probability)
    check_repeat(repeat)
    if start is not None and isinstance(model, Posterior):
        raise InputError(
            "A starting damage belongs to one field, and a posterior holds many. Put the earlier loading "
            f"first in the programme, or use {option('method', 'mle')}.",
            code="conflicting_options",
        )
    if start is not None and not (math.isfinite(start) and start >= Ensemble([_own_field(model)]).undamaged):
        raise InputError(
            f"The starting damage is {start!r}, less than a new specimen's. Leave it out for one."
        )


def _estimate(values: Floats, by_median: bool) -> Estimate:
    """The first value is the fit's own field's. A posterior is represented by its median instead."""
    values = np.where(values > NEVER, np.inf, values)
    if len(values) == 1:
        return Estimate(float(values[0]))
    lower, median, upper = np.quantile(values[1:], (0.05, 0.5, 0.95), method="nearest").tolist()
    value = median if by_median else float(values[0])
    return Estimate(value, min(lower, value), max(upper, value))


def assess(
    model: FittedModel | Field,
    load: Loading | RainflowCount,
    repeat: int = 1,
    probabilities: Sequence[float] = (0.05, 0.5, 0.95),
    start: float | None = None,
    filter_range: float = 0.0,
    mean_stress: str | MeanStressRule | None = None,
    curve_ratio: float | None = None,
) -> Assessment:
    """Follow the damage through `repeat` passes of the load, and on to each of the `probabilities`.

    `model` is a Weibull or mean-stress field, or a fit of one, whose uncertainty gives 90 % intervals.
    In an averaged fit the Weibull field follows its own damage rule, and the knee families Miner's.
    `start` is the damage at the outset. Cycles at or below `filter_range` are left out.
    `mean_stress` (`"goodman:600"`, `"swt"` or `"sensitivity:0.3"`) converts each cycle to the stress ratio of
    the results, or to `curve_ratio` where they state none.
    """
    _check(repeat, probabilities, start, model)
    blocks = len(load if isinstance(load, Loading) else load.once)
    fields, knees = _others(model, blocks) if start is None else ((), None)
    ensemble = Ensemble([_own_field(model), *fields])
    first, again = _passes(model, load, filter_range, mean_stress, curve_ratio)
    by_median = isinstance(model, Posterior)

    def estimate(values: Floats, of_knees: Callable[[MinerDraws], Floats]) -> Estimate:
        return _estimate(np.append(values, of_knees(miner) if miner else ()), by_median)

    def own_damage(damages: Floats) -> float | None:
        return None if ensemble.knows_mean_stress and damages[0] <= ensemble.undamaged else float(damages[0])

    miner = MinerDraws(knees, first, again) if knees else None
    state = Accumulation(ensemble, probabilities, start)
    trace = state.apply(first, traced=isinstance(load, Loading) and blocks <= MOST_TRACED_BLOCKS)
    knee_trace = miner.stages() if miner and trace else [np.empty(0)] * len(trace)
    end = state.repeat(again, repeat)
    summed = ensemble if by_median else Ensemble(ensemble.fields[:1])
    sums = miner_sums(summed, first) + ((repeat - 1) * miner_sums(summed, again) if repeat > 1 else 0.0)
    alone = None
    if isinstance(model, Posterior) and model.related:
        alone = assess(
            model.without_related, load, repeat, probabilities, start, filter_range, mean_stress, curve_ratio
        )
    return Assessment(
        own_damage(end),
        estimate(ensemble.probability(end), lambda knee: knee.probability(repeat)),
        estimate(np.minimum(sums, NEVER), lambda knee: np.minimum(knee.miner_sums(repeat), NEVER)).value,
        {
            share: estimate(passes, partial(MinerDraws.repetitions, probability=share))
            for share, passes in zip(probabilities, state.reached, strict=True)
        },
        tuple(
            DamageStage(
                own_damage(damages), _estimate(np.append(ensemble.probability(damages), more), by_median)
            )
            for damages, more in zip(trace, knee_trace, strict=True)
        ),
        tuple(load_warnings(ensemble.fields[0], getattr(model, "runs", ()), first)),
        AssessmentInputs(
            model,
            load if isinstance(load, Loading) else load.once,
            repeat,
            filter_range,
            None if mean_stress is None else str(mean_stress),
        ),
        alone,
    )


def assess_shuffled(
    model: FittedModel | Field,
    load: Loading | RainflowCount,
    orders: int,
    seed: int = 0,
    repeat: int = 1,
    probabilities: Sequence[float] = (0.05, 0.5, 0.95),
    start: float | None = None,
    filter_range: float = 0.0,
    mean_stress: str | MeanStressRule | None = None,
    curve_ratio: float | None = None,
) -> Shuffled:
    """As `assess` under the fit's own field, for random orders of the blocks. Every pass keeps its order."""
    _check(repeat, probabilities, start, model)
    field = _own_field(model)
    if not isinstance(load, Loading):
        raise InputError(
            "A history's cycles follow from its order, so only a block programme can be shuffled."
        )
    blocks, _ = _passes(model, load, filter_range, mean_stress, curve_ratio)
    most = min(MOST_SHUFFLED_CELLS // max(len(blocks), 1), 10_000)
    if not isinstance(orders, Integral) or not 1 <= orders <= most:
        raise InputError(f"The number of random orders is {orders!r}. Give a whole number from 1 to {most}.")
    shuffled = np.random.default_rng(seed).permuted(np.tile(np.arange(len(blocks))[:, None], orders), axis=0)
    state = Accumulation(Ensemble([field] * orders), probabilities, start)
    state.apply(blocks, shuffled)
    chances = state.ensemble.probability(state.repeat(blocks, repeat, shuffled))
    reached = np.sort(np.where(state.reached > NEVER, np.inf, state.reached)).tolist()
    return Shuffled(
        orders,
        Estimate(float(chances.mean()), float(chances.min()), float(chances.max())),
        {
            share: Estimate(row[orders // 2], row[0], row[-1])
            for share, row in zip(probabilities, reached, strict=True)
        },
    )
