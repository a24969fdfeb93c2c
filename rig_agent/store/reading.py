"""From rows to records."""

import json
import math
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from fatigue_core.errors import InputError
from fatigue_core.family_names import FIELD
from fatigue_core.forces import LoadSetPoints
from fatigue_core.messages import option
from fatigue_core.runs import Run
from fatigue_core.sections import Section
from planner.plan import Plan, Rig
from rig_agent.store.files import snapshot, stored_format
from rig_agent.store.records import (
    CampaignRecord,
    Correction,
    EstimateRecord,
    PhotoRecord,
    RelatedRecord,
    RunRecord,
    SpecimenRecord,
    specimen_state,
)

NOT_RUN_COLUMNS = ("campaign", "specimen", "corrections", "section_measured", "photos")
_RUN_COLUMNS = [field.name for field in fields(RunRecord) if field.name not in NOT_RUN_COLUMNS]
_RUNS = (
    f"SELECT campaigns.name AS campaign, specimens.name AS specimen, runs.{', runs.'.join(_RUN_COLUMNS)} "
    "FROM runs JOIN specimens ON specimens.id = specimen_id JOIN campaigns ON campaigns.id = campaign_id"
)
# One that was only ever named by a run since withdrawn, perhaps by a typing error, does not exist.
REAL_SPECIMEN = (
    "(registered OR EXISTS (SELECT 1 FROM runs WHERE specimen_id = specimens.id AND status != 'withdrawn'))"
)


def to_json(value: object) -> str:
    """Strict JSON. What is not finite, such as the stress ratio −∞, is written as text: "-inf"."""

    def plain(item: object) -> object:
        if isinstance(item, dict):
            return {key: plain(part) for key, part in item.items()}
        if isinstance(item, list | tuple):
            return [plain(part) for part in item]
        return str(item) if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(plain(value), ensure_ascii=False, separators=(",", ":"))


def plan_to_json(plan: Plan) -> str:
    return to_json(asdict(plan))


def plan_from_json(text: str, families: Sequence[str] | None = (FIELD,)) -> Plan:
    """`families` stands in where the text names none: the first release fitted the Weibull field alone."""
    values = {"families": families} | json.loads(text)
    values["rigs"] = [Rig(**rig) for rig in values.get("rigs", ())]
    if values.get("stress_ratio") is not None:
        values["stress_ratio"] = float(values["stress_ratio"])
    return Plan(**values)


def run_from_json(values: Mapping[str, Any]) -> Run:
    ratio = values["stress_ratio"]
    return Run(**{**values, "stress_ratio": None if ratio is None else float(ratio)})


def related_from_json(values: Mapping[str, Any]) -> RelatedRecord:
    runs = tuple(map(run_from_json, values["runs"]))
    return RelatedRecord(values["key"], values["name"], runs, tuple(values["warnings"]))


def choose_campaign(names: Sequence[str], wanted: str | None) -> str:
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted is not None and wanted in names:
        return wanted
    if not names:
        raise InputError(
            "There is no campaign yet. Make one on the agent's page or in its lab file, or import results.",
            code="unknown_campaign",
        )
    trouble = "There are several campaigns" if wanted is None else f"There is no campaign {wanted!r}"
    raise InputError(
        f"{trouble}. Name one with {option('campaign')}: {', '.join(names)}.", code="unknown_campaign"
    )


def names_in(db: Database) -> list[str]:
    return [name for (name,) in db.execute("SELECT name FROM campaigns ORDER BY id")]


def runs_where(db: Database, condition: str, *values: object) -> list[RunRecord]:
    corrections = defaultdict(list)
    for run_id, ts, text, operator in db.execute(
        "SELECT run_id, ts, text, operator FROM events WHERE type = 'run_corrected' ORDER BY seq"
    ):
        corrections[run_id].append(Correction(ts, text, operator))

    photos = defaultdict(list)
    for run_id, *photo in db.execute(
        "SELECT run_id, id, ts, name, caption, media_type, length(content) FROM photos "
        f"WHERE run_id IN (SELECT id FROM ({_RUNS} WHERE {condition})) ORDER BY id",
        values,
    ):
        photos[run_id].append(PhotoRecord(*photo))

    def record(row: dict[str, Any]) -> RunRecord:
        section = json.loads(row["section"] or "{}")
        row["section"], row["section_measured"] = Section.from_dict(section), section.get("measured", False)
        # Format 1 knew axial forces alone.
        row["set_points"] = LoadSetPoints.from_dict(json.loads(row["set_points"] or "{}") or row)
        row["photos"] = tuple(photos[row["id"]])
        row["flags"] = tuple(json.loads(row["flags"]))
        return RunRecord(**row, corrections=tuple(corrections[row["id"]]))

    return [record(row) for row in db.query(f"{_RUNS} WHERE {condition} ORDER BY runs.id", values)]


def run_in(db: Database, run_id: int) -> RunRecord:
    found = runs_where(db, "runs.id = ?", run_id)
    if not found:
        raise InputError(f"There is no run {run_id}. Take the number from the table of runs.")
    return found[0]


def _specimen(
    name: str, own: str | None, measured: int, history: list[RunRecord], nominal: Section | None
) -> SpecimenRecord:
    """A specimen that has run keeps its section when the campaign's is changed for the next ones."""
    section = Section.from_dict(json.loads(own or "{}"))
    if section is None and history and history[-1].section != nominal:
        section = history[-1].section
    area = section.area if section else None
    return SpecimenRecord(name, area, specimen_state(history), section, bool(measured))


def campaign_in(db: Database, name: str | None) -> CampaignRecord:
    name = choose_campaign(names_in(db), name)
    campaign_id, unit, plan, finished, settings, archived, related = db.execute(
        "SELECT id, unit, plan, finished, settings, archived, related FROM campaigns WHERE name = ?", [name]
    ).fetchone()
    records = runs_where(db, "campaign_id = ? AND status != 'withdrawn'", campaign_id)
    histories = defaultdict(list)
    for record in records:
        histories[record.specimen].append(record)
    specimens = db.execute(
        f"SELECT name, section, measured FROM specimens WHERE campaign_id = ? AND {REAL_SPECIMEN} "
        "ORDER BY id",
        [campaign_id],
    )
    estimates = db.execute(
        "SELECT results, estimate, lower, upper FROM fits WHERE id IN "
        "(SELECT max(id) FROM fits WHERE campaign_id = ? AND results <= ? GROUP BY results) ORDER BY results",
        [campaign_id, sum(record.status == "finished" for record in records)],
    )
    stored_plan = plan_from_json(plan, families=None)  # one of the first release goes on with the average
    return CampaignRecord(
        name,
        unit,
        stored_plan,
        finished,
        tuple(
            _specimen(label, own, measured, histories[label], stored_plan.section)
            for label, own, measured in specimens
        ),
        tuple(records),
        tuple(EstimateRecord(*row) for row in estimates),
        settings=json.loads(settings or "{}"),
        archived=bool(archived),
        related=tuple(map(related_from_json, json.loads(related or "[]"))),
    )


def campaign_names(path: str | os.PathLike[str]) -> list[str]:
    """None are in a file that does not exist, or that holds nothing yet."""
    if stored_format(Path(path)) == 0:
        return []
    with snapshot(Path(path)) as db:
        return names_in(db)


def read_campaign(path: str | os.PathLike[str], campaign: str | None = None) -> CampaignRecord:
    """One campaign of a database, without disturbing an agent that runs on it."""
    with snapshot(Path(path)) as db:
        try:
            return campaign_in(db, campaign)
        except InputError as error:
            raise error.within(f"{path}: ") from None
