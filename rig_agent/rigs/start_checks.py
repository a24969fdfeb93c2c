"""From a request to start, and the advice, to the run that is meant, held against every limit."""

import time

from fatigue_core.errors import InputError
from planner import Advice, Proposal
from rig_agent.action_types import Start
from rig_agent.count import spell
from rig_agent.lab import RigSetup
from rig_agent.store import CampaignRecord, RunRecord
from rig_agent.store.specimen_names import check_spelling

CONFIRMED_TOLERANCE = 0.002  # of the peak force: forces are shown to four digits


def advised_test(action: Start, campaign: CampaignRecord, advice: Advice) -> Proposal | None:
    """The advice for the specimen on this rig. Only one that is named is taken for a retest."""
    assigned = [test for test in advice.assignments if test.rig == action.rig]
    tests = [*assigned, *([advice.next] if advice.next else []), *advice.retests]
    retested = action.specimen if campaign.history(action.specimen or "") else None
    return next((test for test in tests if test.specimen == retested), None)


def planned_run(
    action: Start, specimen: str, advised: Proposal | None, campaign: CampaignRecord, rig: RigSetup
) -> RunRecord:
    check_spelling(campaign, specimen)
    level = action.stress_range or (advised and advised.stress_range)
    if not level:
        whom = f"specimen {action.specimen!r}" if action.specimen else "a new specimen"
        raise InputError(
            f"No test is advised for {whom}. Name a specimen whose retest is advised, or give a stress range."
        )
    followed = advised is not None and advised.stress_range == level
    stop_cycles = action.stop_cycles or (advised.stop_cycles if advised and followed else None)
    run = RunRecord(
        id=0,
        campaign=campaign.name,
        specimen=specimen,
        source="manual" if rig.profile is None else "machine",
        status="open",
        stress_range=level,
        stress_ratio=campaign.plan.stress_ratio,
        rig=action.rig,
        stop_cycles=stop_cycles or int(campaign.plan.runout_cycles),
        frequency=rig.keys.frequency,
        note=action.note,
        started_ts=time.time(),
    )
    run = campaign.with_loading(run)
    check_limits(run, campaign, rig)
    _check_confirmed(action, run)
    return run


def _check_confirmed(action: Start, run: RunRecord) -> None:
    static, amplitude = run.static_force or 0.0, run.force_amplitude or 0.0
    for confirmed, force in ((action.static_force, static), (action.force_amplitude, amplitude)):
        if confirmed is not None and abs(confirmed - force) > CONFIRMED_TOLERANCE * (abs(static) + amplitude):
            raise InputError(
                f"{run.specimen} takes {static:.4g} kN static and an amplitude of {amplitude:.4g} kN "
                f"at that level, but {confirmed:.4g} kN was confirmed. Check the specimen, and start again."
            )


def check_limits(run: RunRecord, campaign: CampaignRecord, rig: RigSetup) -> None:
    plan, level = campaign.plan, f"{run.stress_range:g} {campaign.unit}"
    if run.stress_range > plan.highest_range() * (1 + 1e-9):
        key = "max_stress_range" if run.stress_range > plan.max_stress_range else "yield_strength"
        raise InputError(
            f"{level} is above the {plan.highest_range():.6g} that the campaign's {key} allows. "
            "Check the level, or change that key in the lab file."
        )
    if rig.keys.control and run.stress_range < (plan.min_stress_range or 0):
        raise InputError(
            f"{level} is below the campaign's min_stress_range of {plan.min_stress_range:g}. "
            "Check that it is a range and not an amplitude, or change that key in the lab file."
        )
    peak = abs(run.static_force or 0.0) + (run.force_amplitude or 0.0)
    if rig.keys.max_force is not None and peak > rig.keys.max_force * (1 + 1e-9):
        raise InputError(
            f"{level} on {run.specimen} takes {peak:.4g} kN, above the max_force of {run.rig} "
            f"({rig.keys.max_force:g} kN). Choose a lower level or a stronger rig."
        )


def start_text(run: RunRecord, unit: str, control: bool) -> str:
    forces = ""
    if run.static_force is not None:
        forces = f" (static force {run.static_force:.4g} kN, amplitude {run.force_amplitude:.4g} kN)"
    so_far = f", counted from {spell(run.cycles)}" if run.cycles else ""
    return (
        f"{'Started' if control else 'Declared'} {run.specimen} on {run.rig} at {run.stress_range:g} {unit}"
        f"{forces}, to stop at {spell(run.stop_cycles or 0)} cycles{so_far}."
    )
