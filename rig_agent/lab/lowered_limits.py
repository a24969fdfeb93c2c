"""The rigs' limits in force: the lab file's, or the lower ones that were set on the page."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from sqlite_utils import Database

from rig_agent.lab.setup import CampaignSetup, LabSetup, RigSetup
from rig_agent.store.campaign_settings import KeyChange
from rig_agent.store.rig_limits import (
    LIMIT_UNITS,
    LoweredLimit,
    log_limit_changes,
    lowered_limits,
    save_limit,
)


def with_limits_of(rigs: Mapping[str, RigSetup], campaign: CampaignSetup) -> CampaignSetup:
    """The same campaign, planned within the present limits of its rigs."""
    planned = campaign.plan.rigs
    if campaign.plan.set_points(1.0) is not None:
        planned = [
            replace(one, **{key: lowest_limit(key, rigs[one.name], campaign.settings) for key in LIMIT_UNITS})
            for one in planned
        ]
    return replace(campaign, plan=replace(campaign.plan, rigs=planned))


def lowest_limit(key: str, rig: RigSetup, settings: Mapping[str, Any]) -> Any:
    """The rig's, or the campaign's if that is lower. None if neither has one."""
    return min(filter(None, (rig.limit(key), settings.get(key))), default=None)


def _holds(limit: LoweredLimit, lab: LabSetup) -> bool:
    return limit.rig in lab.rigs and getattr(lab.rigs[limit.rig].keys, limit.key) == limit.file_value


def with_lowered_limits(lab: LabSetup, limits: Iterable[LoweredLimit]) -> LabSetup:
    """A key that the lab file has changed since it was lowered is the file's again."""
    rigs = dict(lab.rigs)
    for limit in limits:
        if _holds(limit, lab):
            rig = rigs[limit.rig]
            rigs[limit.rig] = replace(rig, lowered={**rig.lowered, limit.key: limit.value})
    campaigns = {name: with_limits_of(rigs, setup) for name, setup in lab.campaigns.items()}
    return replace(lab, rigs=rigs, campaigns=campaigns)


def load_limits(db: Database, lab: LabSetup) -> LabSetup:
    """As `with_lowered_limits`, and log each that ends. One of a rig that has left the file waits for it."""
    limits = lowered_limits(db)
    for limit in limits:
        if limit.rig in lab.rigs and not _holds(limit, lab):
            new = getattr(lab.rigs[limit.rig].keys, limit.key)
            save_limit(db, limit.rig, limit.key, None, new)
            if new != limit.value:
                change, raised = KeyChange(limit.key, limit.value, new), (new or math.inf) > limit.value
                log_limit_changes(db, limit.rig, [change], "the lab file has changed.", needs_person=raised)
    return with_lowered_limits(lab, limits)
