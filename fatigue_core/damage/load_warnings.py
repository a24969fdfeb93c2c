"""Warnings about a load that goes beyond what the results cover."""

import math
from collections.abc import Sequence

import numpy as np

from fatigue_core.damage.ensemble import Field
from fatigue_core.damage.loading import Loading
from fatigue_core.damage.passes import (
    MARGIN,
    differs_in_mean,
)
from fatigue_core.fitted import Notice
from fatigue_core.messages import option
from fatigue_core.models.mean_stress_field import MeanStressField
from fatigue_core.runs import Run, stress_ratios


def load_warnings(field: Field, runs: Sequence[Run], loading: Loading) -> list[Notice]:
    cycles = loading.take((loading.ranges > 0) & (loading.cycles > 0))
    if not len(cycles):
        return []
    if isinstance(field, MeanStressField):
        return _mean_stress_warnings(field, runs, cycles)
    notices = []
    largest, highest = float(cycles.ranges.max()), max((run.stress_range for run in runs), default=math.inf)
    if largest > (1 + MARGIN) * highest:
        text = (
            f"The largest range, {largest:.4g}, is above the highest tested, {highest:.4g}: the field is "
            "extrapolated."
        )
        notices.append(Notice("extrapolation", text))
    lowest = min((run.stress_range for run in runs if run.failed), default=0.0)
    if cycles.cycles[cycles.ranges < (1 - MARGIN) * lowest].sum() > cycles.total / 2:
        text = (
            f"Most cycles lie below {lowest:.4g}, the lowest range at which a specimen failed. Their damage "
            "rests on the shape of the fitted curve, and real cracks can grow faster once larger cycles "
            "have started them."
        )
        notices.append(Notice("extrapolation", text))
    tested = next(iter(stress_ratios(runs)), None)
    if differs_in_mean(cycles, tested):
        at = "the field's own stress ratio" if tested is None else f"R = {tested:.3g}"
        text = (
            f"The S-N field ignores mean stress: every cycle counts as one at {at}. To allow for it, choose "
            f"a rule with {option('mean_stress')}."
        )
        notices.append(Notice("mean_stress", text))
    return notices


def _mean_stress_warnings(field: MeanStressField, runs: Sequence[Run], cycles: Loading) -> list[Notice]:
    notices = []
    ends = np.array((cycles.means - cycles.ranges / 2, cycles.means + cycles.ranges / 2))
    if idle := float(cycles.cycles[field.line(ends[0], ends[1])[1] <= 0].sum()):
        text = (
            f"{idle:,.10g} cycles lie where the field's damage does not grow (G ≤ 0), and count as harmless."
        )
        notices.append(Notice("harmless", text))
    size = field.reference_stress
    tested = np.array([run.extremes for run in runs] or [(-size, 0.0), (size, size)])
    low, high = tested.min(axis=0) - MARGIN * size, tested.max(axis=0) + MARGIN * size
    if outside := float(cycles.cycles[((low > ends.T) | (high < ends.T)).any(axis=1)].sum()):
        text = (
            f"{outside:,.10g} of {cycles.total:,.10g} cycles lie outside the tested stresses: the field is "
            "extrapolated."
        )
        notices.append(Notice("extrapolation", text))
    return notices
