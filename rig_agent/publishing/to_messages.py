"""From what the agent knows to the messages that show it."""

import math

from rig_agent.campaigns.survival import Survival
from rig_agent.drivers.contract import Reading
from rig_agent.lab import RigSetup
from rig_agent.publishing.messages import (
    EstimateRow,
    Event,
    Records,
    RigState,
    RunRow,
    SpecimenRow,
    Telemetry,
)
from rig_agent.rigs.active_run import ActiveRun
from rig_agent.store import CampaignRecord, RunRecord
from rig_agent.store.events import StoredEvent
from rig_agent.supervisor import Criteria
from rig_agent.supervisor.signals import Signal, measured, threshold, watched
from rig_agent.supervisor.undeclared import UndeclaredTest

# Hz. A slower machine is driven at a set frequency, which says nothing of a crack.
SLOWEST_RESONANCE = 25.0


def event_message(event: StoredEvent) -> Event:
    own = {name: value for name, value in vars(event).items() if name != "details"}
    return Event.model_validate(event.details | own)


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


def _run_row(run: RunRecord) -> RunRow:
    names = ("specimen", "stress_range", "cycles", "outcome", "doubt", "rig", "stop_cycles", "started_ts")
    row = {name: getattr(run, name) for name in (*names, "ended_ts")}
    if run.uncertain:
        row |= {"cycles_lower": run.cycles_lower, "cycles_upper": run.cycles_upper}
    return RunRow.model_validate(row | {"run_id": run.id, "note": " ".join(run.remarks) or None})


def records(campaign: CampaignRecord, awaits_fit: bool) -> Records:
    plan = campaign.plan
    return Records(
        campaign=campaign.name,
        awaits_fit=awaits_fit,
        unit=campaign.unit,
        stress_ratio=None
        if plan.stress_ratio is None or math.isinf(plan.stress_ratio)
        else plan.stress_ratio,
        max_stress_range=plan.max_stress_range,
        runout_cycles=plan.runout_cycles,
        planned_specimens=plan.specimens,
        rigs=tuple(rig.name for rig in plan.rigs),
        specimens=tuple(
            SpecimenRow(specimen=one.name, state=one.state, area=one.area or plan.section_area)
            for one in campaign.specimens
        ),
        runs=tuple(map(_run_row, campaign.records)),
        estimates=tuple(EstimateRow(**vars(estimate)) for estimate in campaign.estimates),
    )
