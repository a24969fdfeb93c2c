"""The messages that show a rig: its state and its newest reading."""

from rig_agent.campaigns.survival import Survival
from rig_agent.drivers.contract import Reading
from rig_agent.lab import RigSetup
from rig_agent.publishing.messages import (
    RigState,
    Telemetry,
)
from rig_agent.rigs.active_run import ActiveRun
from rig_agent.store.rig_limits import LIMIT_UNITS
from rig_agent.supervisor import Criteria
from rig_agent.supervisor.signals import Signal, measured, threshold, watched
from rig_agent.supervisor.undeclared import UndeclaredTest

# Hz. A slower machine is driven at a set frequency, which says nothing of a crack.
SLOWEST_RESONANCE = 25.0


def shown_signal(rig: RigSetup, criteria: Criteria) -> Signal | None:
    """Of the rig's signals, one with a criterion; of those, the one where a crack shows best."""
    order: tuple[Signal, ...] = ("stiffness", "displacement", "frequency")
    if rig.keys.frequency >= SLOWEST_RESONANCE:
        order = ("frequency", "stiffness", "displacement")
    available = [signal for signal in order if rig.tells(signal)]
    return next(
        (signal for signal in available if signal in watched(criteria)), available[0] if available else None
    )


def rig_state(
    rig: RigSetup,
    active: ActiveRun | None,
    survival: Survival | None,
    connected: bool,
    attention: str | None,
    offer: UndeclaredTest | None = None,
) -> RigState:
    keys = rig.keys
    state: dict[str, object] = {
        "rig": keys.name,
        "connected": connected,
        "profile": keys.profile,
        "control": keys.control,
        "manual": rig.profile is None,
        "unattended": keys.unattended,
        "attention": attention,
    }
    for key in LIMIT_UNITS:
        state |= {key: rig.limit(key), f"file_{key}": getattr(keys, key)}
    if offer is not None:
        state |= {"undeclared_state": offer.state, "undeclared_outcome": offer.outcome}
        state["undeclared_cycles"] = offer.count.cycles if offer.count else None
    if active is None:
        return RigState.model_validate(state)
    run, run_state, criteria = active.run, active.state, active.rules.criteria
    names = ("campaign", "specimen", "stress_range", "stop_cycles", "static_force", "force_amplitude")
    state |= {name: getattr(run, name) for name in (*names, "started_ts")}
    state |= run.set_points.to_dict() if run.set_points else {}
    state |= {"run_id": run.id, "state": run_state.phase, "cycles": run_state.count.cycles}
    state |= {"cycles_uncertain": run_state.count.uncertain, "quiet_seconds": criteria.quiet_seconds}
    state["stop_is_failure"] = criteria.stop_is_failure or None
    state["attention"] = " ".join(text for text in (attention, run_state.attention) if text) or None
    if signal := shown_signal(rig, criteria):
        state |= {"signal": signal, "reference": run_state.signals.reference.get(signal)}
        state["threshold"] = threshold(run_state.signals, criteria, signal)
    if survival and survival.run_id == run.id and (outlook := survival.outlook(run_state.count.cycles)):
        frequency = run_state.signals.reference.get("frequency", keys.frequency)
        state |= {"failure_probability": outlook[0], "hours_left": outlook[1] / frequency / 3600}
    return RigState.model_validate(state)


def telemetry(rig: str, active: ActiveRun | None, reading: Reading) -> Telemetry:
    values = measured(reading)
    return Telemetry(
        rig=rig,
        cycles=active.state.count.cycles if active else 0.0,
        run_id=active.run.id if active else None,
        specimen=active.run.specimen if active else None,
        frequency=values.get("frequency"),
        stiffness=values.get("stiffness"),
        displacement=values.get("displacement"),
        force_max=reading.force_max,
        force_min=reading.force_min,
    )
