"""The actions that touch no machine. Each is one transaction, with its receipt."""

from sqlite_utils import Database

from fatigue_core.errors import InputError
from fatigue_core.runs import Run
from rig_agent.actions import (
    Action,
    AddSpecimens,
    Correct,
    CorrectSpecimen,
    EnterResult,
    ImportResults,
    Receipt,
    Withdraw,
)
from rig_agent.actions.specimens import add_specimens, correct_specimen
from rig_agent.lab import LabSetup
from rig_agent.store import CampaignRecord
from rig_agent.store.importing import import_results
from rig_agent.store.reading import campaign_in, choose_campaign
from rig_agent.store.requests import StoredRequest
from rig_agent.store.runs import add_result, check_testable, correct_run, result_text, withdraw_run


def apply_to_records(db: Database, action: Action, request: StoredRequest, lab: LabSetup) -> Receipt:
    def campaign(name: str | None) -> CampaignRecord:
        return campaign_in(db, choose_campaign(list(lab.campaigns), name))

    match action:
        case AddSpecimens():
            return request.save_receipt(db, add_specimens(db, action, campaign(action.campaign)))
        case CorrectSpecimen():
            return request.save_receipt(db, correct_specimen(db, action, campaign(action.campaign)))
        case EnterResult():
            return request.save_receipt(db, *_enter_result(db, action, campaign(action.campaign), lab))
        case Correct():
            changes = (action.outcome, action.cycles, action.stress_range)
            return request.save_receipt(
                db, correct_run(db, action.run_id, action.reason, *changes), action.run_id
            )
        case Withdraw():
            return request.save_receipt(db, withdraw_run(db, action.run_id, action.reason), action.run_id)
        case ImportResults():
            named = action.model_copy(update={"campaign": campaign(action.campaign).name})
            return request.save_receipt(db, import_results(db, named))
    raise TypeError(f"{type(action).__name__} is no action that an agent knows.")


def _enter_result(
    db: Database, action: EnterResult, campaign: CampaignRecord, lab: LabSetup
) -> tuple[str, int]:
    if action.rig is not None and action.rig not in lab.rigs:
        raise InputError(
            f"There is no rig {action.rig!r}. Leave it out, or choose from: {', '.join(lab.rigs)}."
        )
    check_testable(campaign, action.specimen)
    run = Run(action.specimen, action.level, action.cycles, action.outcome)
    record = add_result(db, campaign, run, "manual", action.rig, action.note)
    text = result_text(record, campaign.measure)
    if action.level > campaign.plan.max_stress_range:
        limit = f"max_{campaign.measure.key}"
        text += f" That is above the campaign's {limit}: if it is a mistake, correct run {record.id}."
    return text, record.id
