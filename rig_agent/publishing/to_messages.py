"""The messages that show what is stored: events, and a campaign's records."""

import math
from collections import Counter
from collections.abc import Iterator

from fatigue_core.runs import count, histories
from fatigue_core.standards.names import standard_named_in
from rig_agent.publishing.messages import EstimateRow, Event, Records, RunRow, SpecimenRow
from rig_agent.store import CampaignRecord, RunRecord
from rig_agent.store.events import StoredEvent


def event_message(event: StoredEvent) -> Event:
    own = {name: value for name, value in vars(event).items() if name != "details"}
    return Event.model_validate(event.details | own)


def _run_rows(campaign: CampaignRecord) -> Iterator[RunRow]:
    # Fits take a specimen's first runs, up to an invalid one.
    fitted = {specimen: len(runs) for specimen, runs in histories(campaign.runs).items()}
    seen: Counter[str] = Counter()
    for run in campaign.records:
        seen[run.specimen] += run.outcome is not None
        yield _run_row(run, excluded=seen[run.specimen] > fitted.get(run.specimen, 0))


def _run_row(run: RunRecord, excluded: bool) -> RunRow:
    names = ("specimen", "stress_range", "cycles", "outcome", "doubt", "rig", "stop_cycles", "started_ts")
    row = {name: getattr(run, name) for name in (*names, "ended_ts", "fracture_location", "fracture_origin")}
    row |= {"photos": len(run.photos) or None, "excluded": excluded or None}
    if run.uncertain:
        row |= {"cycles_lower": run.cycles_lower, "cycles_upper": run.cycles_upper}
    return RunRow.model_validate(row | {"run_id": run.id, "note": " ".join(run.remarks) or None})


def records(campaign: CampaignRecord, awaits_fit: bool) -> Records:
    plan, counts = campaign.plan, count(campaign.runs)
    usual_area = plan.section.area if plan.section else None
    return Records(
        campaign=campaign.name,
        awaits_fit=awaits_fit,
        failures=counts.failures,
        runouts=counts.runouts,
        suspended=counts.specimens + counts.retests - counts.failures - counts.runouts,
        retests=counts.retests,
        unit=campaign.unit,
        measure=plan.measure,
        measure_label=campaign.measure.label,
        measure_factor=campaign.measure.factor,
        load=plan.load,
        standard=standard_named_in(campaign.settings.get("standard")),
        stress_ratio=None
        if plan.stress_ratio is None or math.isinf(plan.stress_ratio)
        else plan.stress_ratio,
        max_stress_range=plan.max_stress_range,
        runout_cycles=plan.runout_cycles,
        planned_specimens=plan.specimens,
        used_specimens=sum(one.state != "new" for one in campaign.specimens),
        rigs=tuple(rig.name for rig in plan.rigs),
        specimens=tuple(
            SpecimenRow(specimen=one.name, state=one.state, area=one.area or usual_area)
            for one in campaign.specimens
        ),
        runs=tuple(_run_rows(campaign)),
        estimates=tuple(EstimateRow(**vars(estimate)) for estimate in campaign.estimates),
    )
