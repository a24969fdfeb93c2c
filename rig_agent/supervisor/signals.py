"""Monitors frequency, stiffness, displacement and load, against a reference taken after settling."""

from dataclasses import dataclass, field, replace
from statistics import median
from typing import Literal

from rig_agent.count import Count
from rig_agent.drivers.contract import Reading
from rig_agent.supervisor.rules import Criteria, Rules

Signal = Literal["frequency", "stiffness", "displacement"]
UNITS: dict[Signal, str] = {"frequency": "Hz", "stiffness": "kN/mm", "displacement": "mm"}
LIMITS: dict[Signal, str] = {
    "frequency": "frequency_drop",
    "stiffness": "stiffness_drop",
    "displacement": "displacement_limit",
}

REFERENCE_READINGS = 5
STRAY_READINGS = 5
# A machine that ramps down is not a specimen that cracks: a signal counts only above this share of the load.
_LOAD_NEEDED: dict[Signal, float] = {"frequency": 0.85, "stiffness": 0.5, "displacement": 0.0}


@dataclass(frozen=True)
class SignalState:
    gathered: dict[str, tuple[float, ...]] = field(default_factory=dict)
    reference: dict[str, float] = field(default_factory=dict)
    sound: Count = field(default_factory=Count)  # the last count at which every criterion held
    beyond: int = 0  # readings in a row past a threshold
    first_beyond: Count | None = None
    cause: Signal | None = None
    astray: int = 0  # readings in a row with the load off its set-point
    cycles_astray: float = 0.0
    margin: float = 1.0  # at `sound`: the share of the way from the reference to a threshold that was left


def _span(most: float | None, least: float | None) -> float | None:
    return None if most is None or least is None else most - least


def measured(reading: Reading) -> dict[str, float]:
    """The signals in a reading. A machine at rest shows zeros, which say nothing of the specimen."""
    values = {
        "frequency": reading.frequency,
        "stiffness": reading.stiffness,
        "displacement": _span(reading.displacement_max, reading.displacement_min),
        "load": _span(reading.force_max, reading.force_min),
    }
    return {name: value for name, value in values.items() if value is not None and 0 < value < 1e30}


def watched(criteria: Criteria) -> list[Signal]:
    return [signal for signal, key in LIMITS.items() if getattr(criteria, key) is not None]


def threshold(signals: SignalState, criteria: Criteria, signal: Signal) -> float | None:
    """The value at which the specimen has failed; None without that criterion, or before the reference."""
    if signal == "displacement":
        return criteria.displacement_limit
    drop = criteria.frequency_drop if signal == "frequency" else criteria.stiffness_drop
    reference = signals.reference.get(signal)
    return None if drop is None or reference is None else reference * (1 - drop)


def take(signals: SignalState, rules: Rules, reading: Reading, count: Count, advance: float) -> SignalState:
    """The signals after a reading of a settled machine that has run `advance` more cycles."""
    values = measured(reading)
    signals = _gather(signals, values)
    load = values.get("load", 0.0) / signals.reference["load"] if "load" in signals.reference else 1.0
    past: dict[Signal, bool] = {}
    for signal in watched(rules.criteria):
        limit = threshold(signals, rules.criteria, signal)
        if limit is not None and signal in values and load >= _LOAD_NEEDED[signal]:
            past[signal] = values[signal] >= limit if signal == "displacement" else values[signal] <= limit
    if any(past.values()):
        cause = next(signal for signal in past if past[signal])
        return replace(
            signals, beyond=signals.beyond + 1, first_beyond=signals.first_beyond or count, cause=cause
        )
    astray = signals.astray + 1 if _strays(reading, rules) else 0
    cycles_astray = signals.cycles_astray + (advance if astray > 1 else 0)
    if not past:
        return replace(signals, astray=astray, cycles_astray=cycles_astray)
    margin = min(_margin(signals, rules.criteria, signal, values[signal]) for signal in past)
    return SignalState(
        signals.gathered, signals.reference, count, astray=astray, cycles_astray=cycles_astray, margin=margin
    )


def _margin(signals: SignalState, criteria: Criteria, signal: Signal, value: float) -> float:
    """1 at the reference or on its safe side, and 0 at the threshold."""
    limit, reference = threshold(signals, criteria, signal), signals.reference.get(signal)
    if limit is None or reference is None or abs(limit - reference) <= abs(limit - value):
        return 1.0
    return abs(limit - value) / abs(limit - reference)


def _gather(signals: SignalState, values: dict[str, float]) -> SignalState:
    if values.keys() <= signals.reference.keys():
        return signals
    gathered, reference = dict(signals.gathered), dict(signals.reference)
    for name in values.keys() - reference.keys():
        gathered[name] = (*gathered.get(name, ()), values[name])
        if len(gathered[name]) >= REFERENCE_READINGS:
            reference[name] = median(gathered.pop(name))
    return replace(signals, gathered=gathered, reference=reference)


def _strays(reading: Reading, rules: Rules) -> bool:
    if rules.forces is None or reading.force_max is None or reading.force_min is None:
        return False
    static, amplitude = (
        (reading.force_max + reading.force_min) / 2,
        (reading.force_max - reading.force_min) / 2,
    )
    tolerance = rules.criteria.load_tolerance
    return (
        abs(amplitude - rules.forces.amplitude) > tolerance * rules.forces.amplitude
        or abs(static - rules.forces.static) > tolerance * rules.forces.peak
    )
