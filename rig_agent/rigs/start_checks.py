"""From a request to start, and the advice, to the run that is meant, held against every limit."""

import math
import time

from fatigue_core.errors import InputError
from fatigue_core.measures import Measure
from planner import Advice, Proposal
from rig_agent.action_types import Start
from rig_agent.count import spell
from rig_agent.lab import RigSetup
from rig_agent.lab.lowered_limits import lowest_limit
from rig_agent.store import CampaignRecord, RunRecord
from rig_agent.store.specimen_names import check_spelling

CONFIRMED_TOLERANCE = 0.002  # of the peak force: forces are shown to four digits
_CONFIRMED = {
    "static_force": "kN",
    "force_amplitude": "kN",
    "static_moment": "N·m",
    "moment_amplitude": "N·m",
}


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
            f"No test is advised for {whom}. Name a specimen whose retest is advised, or give a "
            f"{campaign.measure.label}."
        )
    followed = advised is not None and math.isclose(advised.stress_range, level)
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
    for name, unit in _CONFIRMED.items():
        if (confirmed := getattr(action, name)) is None:
            continue
        found = run.set_points
        taken = getattr(found, name, None)
        if found is None or taken is None or abs(confirmed - taken) > CONFIRMED_TOLERANCE * found.peak:
            raise InputError(
                f"{run.specimen} takes {found or 'unknown set-points'} at that level, but "
                f"{confirmed:.4g} {unit} was confirmed. Check the specimen, and start again."
            )


def check_limits(run: RunRecord, campaign: CampaignRecord, rig: RigSetup) -> None:
    plan, measure = campaign.plan, campaign.measure
    level = measure.text(run.stress_range)
    if rig.keys.control and plan.load != "axial":
        raise InputError(f"Control is for an axial load only, not {plan.load}. Use a rig without control.")
    if run.stress_range > plan.highest_range() * (1 + 1e-9):
        key = f"max_{measure.key}" if run.stress_range > plan.max_stress_range else "yield_strength"
        raise InputError(
            f"{level} is above the {measure.from_range(plan.highest_range()):.6g} that the campaign's {key} "
            "allows. Check the level, or change that key of the campaign."
        )
    if rig.keys.control and run.stress_range < (lowest := plan.min_stress_range or 0) * (1 - 1e-9):
        expected = "a range and not an amplitude" if measure.name == "range" else f"the {measure.label}"
        raise InputError(
            f"{level} is below the campaign's min_{measure.key} of {measure.from_range(lowest):g}. "
            f"Check that it is {expected}, or change that key of the campaign."
        )
    moments = run.set_points if plan.load != "axial" else None
    most = lowest_limit("max_moment", rig, campaign.settings)
    if moments and most and moments.peak > most * (1 + 1e-9):
        raise InputError(
            f"{level} on {run.specimen} takes {moments.peak:.4g} N·m, above the max_moment of {run.rig} "
            f"({most:g} N·m). Choose a lower level or a stronger rig."
        )
    peak = abs(run.static_force or 0.0) + (run.force_amplitude or 0.0)
    if (most := lowest_limit("max_force", rig, campaign.settings)) and peak > most * (1 + 1e-9):
        raise InputError(
            f"{level} on {run.specimen} takes {peak:.4g} kN, above the max_force of {run.rig} "
            f"({most:g} kN). Choose a lower level or a stronger rig."
        )


def start_text(run: RunRecord, measure: Measure, control: bool) -> str:
    set_points = f" ({run.set_points})" if run.set_points else ""
    so_far = f", counted from {spell(run.cycles)}" if run.cycles else ""
    named = f" The level is a {measure.label}." if measure.name == "range" else ""
    return (
        f"{'Started' if control else 'Declared'} {run.specimen} on {run.rig} at "
        f"{measure.brief(run.stress_range)}{set_points}, to stop at {spell(run.stop_cycles or 0)} "
        f"cycles{so_far}.{named}"
    )
