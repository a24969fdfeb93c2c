"""The messages that show a rig: its state and its newest reading."""

from rig_agent.campaigns.survival import Survival
from rig_agent.drivers.contract import Reading
from rig_agent.lab import RigSetup
from rig_agent.publishing.messages import (
    RigState,
    Telemetry,
)
from rig_agent.rigs.active_run import ActiveRun
from rig_agent.supervisor import Criteria
from rig_agent.supervisor.signals import Signal, measured, threshold, watched
from rig_agent.supervisor.undeclared import UndeclaredTest

# Hz. A slower machine is driven at a set frequency, which says nothing of a crack.
SLOWEST_RESONANCE = 25.0


def shown_signal(rig: RigSetup, criteria: Criteria) -> Signal | None:
    """Of the signals that the rig tells, one that is watched; of those, the one where a crack shows best."""
    order: tuple[Signal, ...] = ("stiffness", "displacement", "frequency")
    if rig.keys.frequency >= SLOWEST_RESONANCE:
        order = ("frequency", "stiffness", "displacement")
    told = [signal for signal in order if rig.tells(signal)]
    return next((signal for signal in told if signal in watched(criteria)), told[0] if told else None)


def rig_state(
    rig: RigSetup,
    course: ActiveRun | None,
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
    if offer is not None:
        state |= {"undeclared_state": offer.state, "undeclared_outcome": offer.outcome}
        state["undeclared_cycles"] = offer.count.cycles if offer.count else None
    if course is None:
        return RigState.model_validate(state)
    run, watch, criteria = course.run, course.watch, course.rules.criteria
    names = ("campaign", "specimen", "stress_range", "stop_cycles", "static_force", "force_amplitude")
    state |= {name: getattr(run, name) for name in (*names, "started_ts")}
    state |= {"run_id": run.id, "state": watch.phase, "cycles": watch.count.cycles}
    state |= {"cycles_uncertain": watch.count.uncertain, "quiet_seconds": criteria.quiet_seconds}
    state["attention"] = " ".join(text for text in (attention, watch.attention) if text) or None
    if signal := shown_signal(rig, criteria):
        state |= {"signal": signal, "reference": watch.signals.reference.get(signal)}
        state["threshold"] = threshold(watch.signals, criteria, signal)
    if survival and survival.run_id == run.id and (outlook := survival.outlook(watch.count.cycles)):
        frequency = watch.signals.reference.get("frequency", keys.frequency)
        state |= {"failure_probability": outlook[0], "hours_left": outlook[1] / frequency / 3600}
    return RigState.model_validate(state)


def telemetry(rig: str, course: ActiveRun | None, reading: Reading) -> Telemetry:
    values = measured(reading)
    return Telemetry(
        rig=rig,
        cycles=course.watch.count.cycles if course else 0.0,
        run_id=course.run.id if course else None,
        specimen=course.run.specimen if course else None,
        frequency=values.get("frequency"),
        stiffness=values.get("stiffness"),
        displacement=values.get("displacement"),
        force_max=reading.force_max,
        force_min=reading.force_min,
    )
