"""Writing runs: beginning, following, finishing and correcting them. Call these within a transaction."""

import time
from dataclasses import replace

from sqlite_utils import Database

from fatigue_core.errors import InputError
from fatigue_core.forces import LoadSetPoints
from fatigue_core.measures import Measure
from fatigue_core.runs import Outcome, Run
from rig_agent.count import Count, spell
from rig_agent.store.campaigns import specimen_id
from rig_agent.store.events import log_run_event, whole
from rig_agent.store.reading import NOT_RUN_COLUMNS, campaign_in, run_in, to_json
from rig_agent.store.records import CampaignRecord, RunRecord, RunSource

_ENDINGS: dict[Outcome | None, str] = {
    "failure": "failed",
    "runout": "ran out",
    "suspended": "was stopped unbroken",
    "invalid": "was closed as invalid",
}


def result_text(run: RunRecord, measure: Measure, brief: bool = False) -> str:
    level = (measure.brief if brief else measure.text)(run.stress_range)
    return f"{run.specimen} {_ENDINGS[run.outcome]} at {level} after {run.count}."


def check_testable(campaign: CampaignRecord, specimen: str) -> None:
    """Refuse another run of a specimen that is under test, broken or invalid, and a misspelt retest."""
    known = campaign.specimen(specimen)
    for other in campaign.specimens if known is None else ():
        if other.state == "unbroken" and other.name.casefold() == specimen.casefold():
            raise InputError(
                f"Specimen {specimen!r} would enter the fit as new, beside the unbroken {other.name!r}. "
                f"For a retest write {other.name!r}; otherwise choose a name that differs by more than case."
            )
    refusals = {
        "in_test": "is under test. Close that run first.",
        "broken": "has failed, and cannot run again. Check its name, or correct its last run.",
        "invalid": "has an invalid run, so no fit would use it again. Take another, or correct that run.",
    }
    if known is not None and known.state in refusals:
        raise InputError(f"Specimen {specimen!r} {refusals[known.state]}")


def loading_columns(run: RunRecord) -> dict[str, object]:
    return {
        "section": run.section and to_json(run.section.to_dict() | {"measured": run.section_measured}),
        "set_points": run.set_points and to_json(run.set_points.to_dict()),
        "static_force": run.static_force,
        "force_amplitude": run.force_amplitude,
    }


def insert_run(db: Database, run: RunRecord, **columns: object) -> RunRecord:
    """Store a run, and return it with its id."""
    row = {name: value for name, value in vars(run).items() if name not in ("id", *NOT_RUN_COLUMNS)}
    row |= {"specimen_id": specimen_id(db, run.campaign, run.specimen), "flags": to_json(run.flags)}
    row |= loading_columns(run) | columns
    cursor = db.execute(f"INSERT INTO runs ({', '.join(row)}) VALUES (:{', :'.join(row)})", row)
    return replace(run, id=int(cursor.lastrowid or 0))


def update_run(db: Database, run: RunRecord, **columns: object) -> None:
    """Leaves the notes and the fracture alone: a person may record them while a rig's worker has the run."""
    changing = ("status", "stress_range", "frequency", "cycles", "cycles_lower", "cycles_upper", "outcome")
    row = {name: getattr(run, name) for name in (*changing, "doubt", "ended_ts")}
    row |= {"flags": to_json(run.flags), **columns}
    db.execute(
        f"UPDATE runs SET {', '.join(f'{name} = ?' for name in row)} WHERE id = ?", [*row.values(), run.id]
    )


def update_loading(db: Database, run: RunRecord) -> None:
    row = loading_columns(run)
    db.execute(f"UPDATE runs SET {' = ?, '.join(row)} = ? WHERE id = ?", [*row.values(), run.id])


def was_commanded(db: Database, run_id: int) -> bool:
    """Whether the agent wrote the run's set-points to the machine. Otherwise the run was "Declared"."""
    query = "SELECT 1 FROM events WHERE run_id = ? AND type = 'run_started' AND text LIKE 'Started %'"
    return db.execute(query, [run_id]).fetchone() is not None


def is_under_way(db: Database, run_id: int) -> bool:
    (status,) = db.execute("SELECT status FROM runs WHERE id = ?", [run_id]).fetchone()
    return status in ("open", "doubtful")


def last_checkpoint(db: Database, rig: str) -> str | None:
    """Of the last run that was followed on this rig, be it finished or not."""
    row = db.execute(
        "SELECT checkpoint FROM runs WHERE rig = ? AND checkpoint IS NOT NULL ORDER BY id DESC LIMIT 1", [rig]
    ).fetchone()
    return str(row[0]) if row else None


def with_count(run: RunRecord, count: Count) -> RunRecord:
    return replace(run, cycles=count.cycles, cycles_lower=count.lower, cycles_upper=count.upper)


def add_result(
    db: Database,
    campaign: CampaignRecord,
    run: Run,
    source: RunSource,
    rig: str | None = None,
    note: str = "",
) -> RunRecord:
    """Store a whole run that no agent followed. The caller has checked that the specimen could run."""
    ratio = campaign.plan.stress_ratio if run.stress_ratio is None else run.stress_ratio
    frequency = next((one.frequency for one in campaign.plan.rigs if one.name == rig), None)
    record = RunRecord(
        id=0,
        campaign=campaign.name,
        specimen=run.specimen,
        source=source,
        status="finished",
        stress_range=run.stress_range,
        stress_ratio=ratio,
        rig=rig,
        frequency=frequency,
        outcome=run.outcome,
        note=note,
    )
    record = insert_run(db, with_count(campaign.with_section(record), Count.exactly(run.cycles)))
    log_run_event(db, record, "run_finished", result_text(record, campaign.measure))
    return record


def existing_run(db: Database, run_id: int) -> RunRecord:
    run = run_in(db, run_id)
    if run.status == "withdrawn":
        raise InputError(f"Run {run_id} was withdrawn. Enter it anew if it did take place.")
    return run


def _finished(db: Database, run_id: int) -> tuple[RunRecord, CampaignRecord]:
    run = existing_run(db, run_id)
    if run.under_way:
        raise InputError(f"Run {run_id} is still under way. Stop or settle it first.")
    return run, campaign_in(db, run.campaign)


def correct_run(
    db: Database, run_id: int, reason: str, outcome: Outcome | None, cycles: float | None, level: float | None
) -> str:
    old, campaign = _finished(db, run_id)
    new = replace(old, outcome=outcome or old.outcome, stress_range=level or old.stress_range)
    new = new if cycles is None else with_count(new, Count.exactly(cycles))
    return store_correction(db, campaign, old, new, reason)


def _at_level(run: RunRecord, former_range: float) -> RunRecord:
    """The set-points in proportion to the run's corrected level."""
    assert run.set_points is not None
    loads = ("static_force", "force_amplitude", "static_moment", "moment_amplitude", "weight")
    scaled = {
        name: value * run.stress_range / former_range if name in loads else value
        for name, value in run.set_points.to_dict().items()
    }
    return run.with_set_points(LoadSetPoints.from_dict(scaled))


def store_correction(
    db: Database, campaign: CampaignRecord, old: RunRecord, new: RunRecord, reason: str
) -> str:
    """Set-points that only followed from a declared level are corrected with it."""
    run_id, measure = old.id, campaign.measure
    changes = [
        f"{name} from {was} to {now}"
        for name, was, now in (
            ("outcome", old.outcome, new.outcome),
            ("count", old.count, new.count),
            (measure.label, *(f"{measure.from_range(run.stress_range):.10g}" for run in (old, new))),
        )
        if was != now
    ]
    if not changes:
        raise InputError(
            f"That changes nothing in run {run_id}. Give another outcome, count or {measure.label}."
        )
    history = [new if record.id == run_id else record for record in campaign.history(old.specimen)]
    if any(record.outcome == "failure" for record in history[:-1]):
        raise InputError(
            f"Specimen {old.specimen!r} ran again after run {run_id}, so it had not failed. "
            "Withdraw the later runs first, or mark this one invalid."
        )
    new.as_run()  # refuses a failure or runout of no cycles
    update_run(db, new)
    if new.stress_range != old.stress_range and new.set_points and not was_commanded(db, run_id):
        update_loading(db, _at_level(new, old.stress_range))
    text = f"Corrected run {run_id} of {old.specimen}: {' and '.join(changes)}. Reason: {reason}"
    former = {
        "former_outcome": old.outcome,
        "former_cycles": whole(old.cycles),
        "former_stress_range": old.stress_range,
    }
    log_run_event(db, new, "run_corrected", text, more={"reason": reason, **former})
    return text


def withdraw_run(db: Database, run_id: int, reason: str) -> str:
    run, campaign = _finished(db, run_id)
    if campaign.history(run.specimen)[-1].id != run_id:
        raise InputError(
            f"Specimen {run.specimen!r} ran again after run {run_id}. Withdraw the later runs first."
        )
    update_run(db, replace(run, status="withdrawn", ended_ts=run.ended_ts or time.time()))
    text = f"Withdrew run {run_id} of {run.specimen} ({spell(run.cycles)} cycles). Reason: {reason}"
    log_run_event(db, run, "run_withdrawn", text, more={"reason": reason})
    return text
