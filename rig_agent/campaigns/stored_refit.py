"""Storing a refit. A finished campaign's messages are kept too, so that a restart need not fit it again."""

import json

from pydantic import ValidationError
from sqlite_utils import Database

from rig_agent.campaigns.refit import Refit
from rig_agent.publishing.messages import MESSAGES, Message
from rig_agent.store import CampaignRecord
from rig_agent.store.campaigns import last_fit_messages, save_fit, save_fit_messages

_KINDS = {kind.topic: kind for kind in MESSAGES}


def save_refit(db: Database, campaign: CampaignRecord, refit: Refit) -> int:
    fit_id = save_fit(db, campaign, refit.advice)
    if refit.advice.finished and not campaign.pending:
        messages = {one.topic: one.model_dump(mode="json", exclude={"ts"}) for one in refit.messages}
        save_fit_messages(db, fit_id, json.dumps(messages))
    return fit_id


def stored_messages(db: Database, campaign: CampaignRecord) -> list[Message]:
    """None unless the campaign is finished, and as it was at its last fit."""
    text = last_fit_messages(db, campaign) if campaign.finished else None
    try:
        return [_KINDS[topic].model_validate(values) for topic, values in json.loads(text or "{}").items()]
    except (KeyError, ValidationError):  # a refit gives them in their present form
        return []
