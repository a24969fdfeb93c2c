"""What a test costs: a specimen, and machine time."""

from dataclasses import dataclass
from statistics import geometric_mean

from fatigue_core.family_names import FIELD
from planner.plan import Plan, Priority, Rig

# Without prices, a specimen is worth this many tests to runout.
SPECIMEN_IN_RUNOUTS: dict[Priority, float] = {"specimens": 20.0, "balanced": 0.16, "time": 0.025}
# The Weibull field alone is less in doubt about long lives, so the same cycles go with a dearer specimen.
_UNDER_FIELD_ALONE: dict[Priority, float] = SPECIMEN_IN_RUNOUTS | {"balanced": 0.18}

# Where tests may stop early, a specimen serves about 1.6 of them, so that one test uses up this share of it.
_USED_BY_EARLY_STOP = 0.6

# Clamping and starting a test, as a share of a specimen or of a runout, whichever is cheaper.
_HANDLING = 0.1


@dataclass(frozen=True)
class Costs:
    """In the lab's money if it gives prices; else in tests to runout on a rig of middling speed."""

    specimen: float
    handling: float
    cycle: float


def frequency_of(plan: Plan, rig: Rig | None) -> float | None:
    """Of this rig; or, for a test on an unknown rig, the middle of the plan's."""
    if rig is not None:
        return rig.frequency
    return geometric_mean(each.frequency for each in plan.rigs) if plan.rigs else plan.frequency


def hours_for(cycles: float, frequency: float) -> float:
    return cycles / frequency / 3600.0


def costs_of(plan: Plan, rig: Rig | None) -> Costs:
    typical = frequency_of(plan, None) or 1.0
    frequency = frequency_of(plan, rig) or 1.0
    if plan.specimen_price is None:
        usual = _UNDER_FIELD_ALONE if plan.families == (FIELD,) else SPECIMEN_IN_RUNOUTS
        specimen = usual[plan.priority] * (_USED_BY_EARLY_STOP if plan.early_stop else 1.0)
        return Costs(specimen, _HANDLING * min(specimen, 1.0), typical / frequency / plan.runout_cycles)
    price = plan.hour_price if rig is None or rig.hour_price is None else rig.hour_price
    cycle = hours_for(1.0, frequency) * (price or 0.0)
    # Either price may be zero, and still no test is free.
    prices = [value for value in (plan.specimen_price, cycle * plan.runout_cycles) if value > 0]
    return Costs(plan.specimen_price, _HANDLING * min(prices), cycle)
