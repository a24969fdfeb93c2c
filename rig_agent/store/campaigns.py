"""Writing campaigns, their specimens and their fits. Call these within a transaction."""

import json
import time
from collections.abc import Collection, Sequence
from dataclasses import asdict
from importlib.metadata import version
from itertools import count, islice

from sqlite_utils import Database

from fatigue_core.errors import InputError
from fatigue_core.family_names import check_families
from fatigue_core.runs import same_ratio
from planner import Advice, Plan
from planner.requirement import requirement_text, verdict_fields
from rig_agent.store.campaign_settings import KeyChange, change_text
from rig_agent.store.events import log_event
from rig_agent.store.reading import REAL_SPECIMEN, campaign_in, names_in, plan_to_json, to_json
from rig_agent.store.records import CampaignRecord

_ID = "(SELECT id FROM campaigns WHERE name = ?)"
_VERSION = version("woehler")


def save_campaign(
    db: Database,
    name: str,
    unit: str,
    plan: Plan,
    changes: Sequence[KeyChange] | None = None,
    reason: str = "",
    needs_person: bool = False,
) -> None:
    """Create the campaign, or take over its changed plan. What its results mean cannot change.

    `changes` are those of the campaign's keys that led to this plan.
    """
    stored_plan, listed = plan_to_json(plan), to_json([asdict(change) for change in changes or ()])
    details: dict[str, object] = {"plan": stored_plan, "changes": listed, "reason": reason or None}
    if name not in names_in(db):
        db.table("campaigns").insert(
            {"name": name, "unit": unit, "plan": stored_plan, "created_ts": time.time()}
        )
        text = f"Campaign {name} was created." + f" Reason: {reason}" * bool(reason)
        log_event(db, "campaign_created", text, campaign=name, details=details)
        return
    stored = campaign_in(db, name)
    if (stored.unit, stored.plan) == (unit, plan) and not changes:
        return
    cure = "Change it back, or give the new campaign a name of its own."
    if stored.records and stored.unit != unit:
        raise InputError(
            f"Campaign {name!r} has results in {stored.unit}, but its unit is now {unit}. {cure}"
        )
    if stored.records and stored.plan.load != plan.load:
        raise InputError(f"Campaign {name!r} has runs with load {stored.plan.load}, not {plan.load}. {cure}")
    for ratio in {record.stress_ratio for record in stored.records}:
        if ratio is not None and plan.stress_ratio is not None and not same_ratio(ratio, plan.stress_ratio):
            raise InputError(
                f"Campaign {name!r} has runs at stress ratio {ratio:g}, but its stress_ratio is now "
                f"{plan.stress_ratio:g}. {cure}"
            )
    db.execute("UPDATE campaigns SET unit = ?, plan = ? WHERE name = ?", [unit, stored_plan, name])
    if changes or changes is None or stored.plan.rigs != plan.rigs:
        text = change_text(name, changes, reason) if changes else f"The plan of campaign {name} was changed."
        log_event(db, "plan_changed", text, needs_person=needs_person, campaign=name, details=details)


def unused_names(db: Database, number: int, also_taken: Collection[str] = ()) -> list[str]:
    """S01, S02, …, skipping the names of every campaign: specimens of one lab should not be mixed up."""
    taken = {name for (name,) in db.execute(f"SELECT name FROM specimens WHERE {REAL_SPECIMEN}")} | set(
        also_taken
    )
    return list(islice((name for n in count(1) if (name := f"S{n:02d}") not in taken), number))


def specimen_id(db: Database, campaign: str, name: str) -> int:
    """The specimen's row, which is added if it is missing."""
    db.execute(
        f"INSERT INTO specimens (campaign_id, name, created_ts) VALUES ({_ID}, ?, ?) "
        "ON CONFLICT (campaign_id, name) DO NOTHING",
        [campaign, name, time.time()],
    )
    row = db.execute(f"SELECT id FROM specimens WHERE campaign_id = {_ID} AND name = ?", [campaign, name])
    return int(row.fetchone()[0])


def _inputs_json(inputs: CampaignRecord) -> str:
    # Whole, since a file can change or go, and a campaign can grow.
    related = [{"name": one.source, "runs": list(map(asdict, one))} for one in inputs.related_series]
    return to_json(
        {
            # By name, since a later version may know more families.
            "plan": asdict(inputs.plan) | {"families": check_families(inputs.plan.families)},
            "runs": [asdict(run) for run in inputs.runs],
            "pending": [asdict(test) for test in inputs.pending],
            "unavailable": inputs.unavailable,
        }
        | ({"related": related} if related else {})
    )


def save_fit_messages(db: Database, fit_id: int, messages: str) -> None:
    db.execute("UPDATE fits SET messages = ? WHERE id = ?", [messages, fit_id])


def last_fit_messages(db: Database, campaign: CampaignRecord) -> str | None:
    """Those of the last fit, if they were kept, and this version made it from the same inputs."""
    row = db.execute(
        "SELECT messages FROM fits WHERE inputs = ? AND version = ? "
        f"AND id = (SELECT max(id) FROM fits WHERE campaign_id = {_ID})",
        [_inputs_json(campaign), _VERSION, campaign.name],
    ).fetchone()
    return row[0] if row else None


def save_fit(db: Database, inputs: CampaignRecord, advice: Advice) -> int:
    """Store advice, with all that is needed to get it again."""
    given = _inputs_json(inputs)
    last = db.execute(
        "SELECT id, inputs = ? AND version = ?, advice FROM fits "
        f"WHERE id = (SELECT max(id) FROM fits WHERE campaign_id = {_ID})",
        [given, _VERSION, inputs.name],
    ).fetchone()
    if last and last[1]:
        return int(last[0])
    estimate, parameters = advice.estimate, advice.fit.parameters if advice.fit else {}
    bounds: dict[str, object] = {"estimate": estimate.value, "lower": estimate.lower, "upper": estimate.upper}
    cursor = db.execute(
        "INSERT INTO fits "
        "(campaign_id, ts, results, estimate, lower, upper, version, parameters, advice, inputs) "
        f"VALUES ({_ID}, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [
            *(inputs.name, time.time(), len(inputs.runs), *bounds.values()),
            *(_VERSION, to_json(dict(parameters)), to_json(advice.as_dict()), given),
        ],
    )
    db.execute("UPDATE campaigns SET finished = ? WHERE name = ?", [advice.finished, inputs.name])
    # A corrected result can turn the verdict of a campaign that stays finished.
    turned = last is not None and json.loads(last[2]).get("verdict") != advice.verdict
    if advice.finished and (turned or not inputs.finished):
        _log_finish(db, inputs, advice, bounds)
    return int(cursor.lastrowid or 0)


def _log_finish(db: Database, campaign: CampaignRecord, advice: Advice, details: dict[str, object]) -> None:
    sentences = [f"Campaign {campaign.name} is finished.", advice.finished or ""]
    if requirement := requirement_text(campaign.plan, campaign.unit):
        sentences += [advice.verdict_text] * (advice.verdict_text not in sentences[-1]) + [requirement]
        details = details | verdict_fields(advice.verdict, advice.probability_met)
    log_event(db, "campaign_finished", " ".join(sentences), campaign=campaign.name, details=details)
