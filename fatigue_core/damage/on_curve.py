"""Miner's sum of a load on a given curve, with no results and no fit."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fatigue_core.damage.counting import RainflowCount
from fatigue_core.damage.given_curves import GivenCurve, MinerRule, under_rule
from fatigue_core.damage.loading import Loading
from fatigue_core.damage.mean_stress_rules import MeanStressRule
from fatigue_core.damage.passes import MOST_TRACED_BLOCKS, check_repeat, differs_in_mean, passes_of
from fatigue_core.damage.summary import load_summary
from fatigue_core.errors import Notice
from fatigue_core.json_values import to_json_values
from fatigue_core.messages import option
from fatigue_core.models.options import check_size
from fatigue_core.standards.design_curves import CLASS_CYCLES, DesignCurve

# Ranges that agree within this share are a load of constant amplitude.
_SAME_RANGE = 0.01
# High-cycle curves begin about here.
_SHORTEST_LIFE = 1e4


@dataclass(frozen=True)
class BlockDamage:
    """One block of the first pass. `effective_range` is that after the filter and the mean-stress rule."""

    stress_range: float
    cycles: float
    effective_range: float
    life: float
    miner_sum: float


@dataclass(frozen=True)
class CurveDamage:
    """Σ n/N after all passes, and the `passes` that bring it to one (infinite for never).

    `equivalent_range` is the constant range that gives the same sum in `equivalent_cycles`, on the curve's
    first slope. `curve` is the one that was used, with `miner` applied.
    """

    curve: DesignCurve
    miner_sum: float
    passes: float
    equivalent_range: float
    equivalent_cycles: float
    blocks: tuple[BlockDamage, ...]
    warnings: tuple[Notice, ...]
    repeat: int
    load: dict[str, float]
    unit: str
    miner: MinerRule | None = None
    mean_stress: str | None = None
    curve_ratio: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """What `woehler damage --curve … --json` prints. None stands for infinity."""
        curve = self.curve
        knees = [{"cycles": cycles, "stress_range": level} for cycles, level in curve.knee_points]
        described = {"name": curve.name, "stress_range": curve.stress_range, "cycles": curve.cycles}
        parts = {"curve": described | {"slopes": curve.slopes, "knees": knees}}
        return dict(to_json_values(vars(self) | parts | {"blocks": [vars(block) for block in self.blocks]}))


def assess_on_curve(
    curve: str | Path | DesignCurve | GivenCurve,
    load: Loading | RainflowCount,
    repeat: int = 1,
    *,
    miner: MinerRule | None = None,
    mean_stress: str | MeanStressRule | None = None,
    curve_ratio: float | None = None,
    filter_range: float = 0.0,
    equivalent_cycles: float = CLASS_CYCLES,
    unit: str | None = None,
) -> CurveDamage:
    """Miner's sum of `repeat` passes of the load on a given curve, in the curve's unit.

    >>> load = Loading.of_blocks([(100, 1e5), (40, 2e6)])
    >>> round(assess_on_curve("eurocode-3:71", load).miner_sum, 5)
    0.24424

    - `curve`: `"eurocode-3:71"`, `"iiw:90"`, `"range=90,cycles=2e6,slope=3,knee=1e7,slope=5"`, a file of
      points, or a `DesignCurve`.
    - `miner`: `original`, `elementary` or `haibach` replaces the curve below its knee.
    - `mean_stress`: `"goodman:600"`, `"swt"` or `"sensitivity:0.3"` converts each cycle to `curve_ratio`, the
      stress ratio of the curve. That defaults to the one in its file, or else to −1.
    """
    check_repeat(repeat)
    check_size("The number of equivalent cycles", equivalent_cycles, 1.0)
    raw = load if isinstance(load, Loading) else load.once
    ranges = raw.ranges[(raw.cycles > 0) & (raw.ranges > filter_range)]
    given = GivenCurve.of(curve, not len(ranges) or bool(np.ptp(ranges) <= _SAME_RANGE * ranges.max()))
    used = given.curve if miner is None else under_rule(given.curve, miner)
    rule = None if mean_stress is None else MeanStressRule.of(mean_stress)
    stated = given.stress_ratio if curve_ratio is None else curve_ratio
    ratio = -1.0 if rule and stated is None else stated
    first, again = passes_of(load, filter_range, rule, ratio)
    lives = used.life(first.ranges)
    shares = first.cycles / lives
    opening, later = float(shares.sum()), float((again.cycles / used.life(again.ranges)).sum())
    total, slope = opening + (repeat - 1) * later, used.slopes[0]
    traced = isinstance(load, Loading) and len(load) <= MOST_TRACED_BLOCKS
    rows = np.transpose([raw.ranges, raw.cycles, first.ranges, lives, shares]).tolist() if traced else []
    return CurveDamage(
        curve=used,
        miner_sum=total,
        passes=_passes_to_failure(opening, later),
        equivalent_range=used.stress_range * (total * used.cycles / equivalent_cycles) ** (1 / slope),
        equivalent_cycles=equivalent_cycles,
        blocks=tuple(BlockDamage(*row) for row in rows),
        warnings=(*_mean_stress_warnings(given, raw, rule, stated), *_range_warnings(given, first)),
        repeat=repeat,
        load=load_summary(raw, filter_range or None),
        unit=given.unit or unit or "MPa",
        miner=miner,
        mean_stress=None if rule is None else str(rule),
        curve_ratio=ratio,
    )


def _passes_to_failure(first: float, later: float) -> float:
    """From the sums of the first pass and of each later one. A fraction is a share of a pass's damage."""
    if first >= 1:
        return 1 / first
    return 1 + (1 - first) / later if later else math.inf


def _mean_stress_warnings(
    given: GivenCurve, loading: Loading, rule: MeanStressRule | None, ratio: float | None
) -> list[Notice]:
    texts = []
    if rule and ratio is None:
        texts.append(f"The curve is taken to hold for R = −1. If it does not, give {option('curve_ratio')}.")
    if rule and given.standard:
        texts.append(
            "The classes of welded details allow for high residual tension, and hold for any mean stress. "
            "A mean-stress rule can make them unsafe."
        )
    if not rule and not given.standard and differs_in_mean(loading, ratio):
        texts.append(
            f"The curve ignores mean stress. To allow for it, choose a rule with {option('mean_stress')}."
        )
    return [Notice("mean_stress", text) for text in texts]


def _range_warnings(given: GivenCurve, loading: Loading) -> list[Notice]:
    largest, curve = float(loading.ranges[loading.cycles > 0].max(initial=0.0)), given.curve
    if (life := float(curve.life(largest))) < min(_SHORTEST_LIFE, curve.cycles):
        text = (
            f"The largest range, {largest:.4g}, has a life of {life:,.0f} cycles: the curve is extrapolated. "
            "Check the load's unit, and the static strength."
        )
        return [Notice("extrapolation", text)]
    if given.standard == "eurocode-3" and len(curve.knees) > 1 and 0 < largest < curve.knee_points[0][1]:
        text = (
            f"Every range lies below the constant amplitude limit, {curve.knee_points[0][1]:.4g}. Such a "
            f"load is usually taken to do no damage, as with {option('miner', 'original')}."
        )
        return [Notice("below_limit", text)]
    return []
