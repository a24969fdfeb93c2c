"""Lowering a rig's limits, with the plans of its campaigns, in one transaction."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from sqlite_utils import Database

from fatigue_core.errors import InputError
from rig_agent.action_types import Receipt
from rig_agent.actions.limit_types import ChangeLimits
from rig_agent.campaigns.pool import CampaignPool
from rig_agent.lab import RigSetup
from rig_agent.lab.lowered_limits import with_limits_of
from rig_agent.rigs.start_checks import check_limits
from rig_agent.rigs.worker import RigWorker
from rig_agent.store.async_store import Store
from rig_agent.store.campaign_settings import KeyChange
from rig_agent.store.reading import campaign_in, plan_to_json, runs_where
from rig_agent.store.requests import StoredRequest
from rig_agent.store.rig_limits import LIMIT_UNITS, limit_text, log_limit_changes, save_limit


def _lowered(rig: RigSetup, action: ChangeLimits) -> RigSetup:
    lowered = dict(rig.lowered)
    for key in sorted(action.model_fields_set & set(LIMIT_UNITS)):
        value, most = getattr(action, key), getattr(rig.keys, key)
        if value is not None and value > (most or math.inf):
            raise InputError(
                f"The lab file gives {action.rig} a {key} of {limit_text(key, most)}. "
                "A rig's limits can be lowered here, and raised only in the lab file.",
                code="rig_limit",
            )
        lowered.pop(key, None)
        if value not in (None, most):
            lowered[key] = value
    return replace(rig, lowered=lowered)


def _remarks_on_run(db: Database, rig: RigSetup) -> Iterator[str]:
    for run in runs_where(db, "rig = ? AND status IN ('open', 'doubtful')", rig.keys.name):
        try:
            check_limits(run, campaign_in(db, run.campaign), rig)
        except InputError:
            yield (
                f"Run {run.id} of {run.specimen} is outside the new limits and was not stopped. "
                "The agent will not start it again."
            )


async def change_limits(
    store: Store,
    workers: Mapping[str, RigWorker],
    campaigns: CampaignPool,
    action: ChangeLimits,
    request: StoredRequest,
) -> Receipt:
    """Call it while no start is between its checks and its commit."""
    worker = workers[action.rig]
    old, new = worker.rig, _lowered(worker.rig, action)
    changes = [
        KeyChange(key, old.limit(key), new.limit(key))
        for key in LIMIT_UNITS
        if old.limit(key) != new.limit(key)
    ]
    if not changes:
        raise InputError(f"That changes no limit of {action.rig}. Give max_force or max_moment a new value.")
    rigs = {name: one.rig for name, one in workers.items()} | {action.rig: new}
    planned = [with_limits_of(rigs, setup) for setup in campaigns.setups.values()]
    affected = [setup for setup in planned if setup.plan != campaigns.setups[setup.name].plan]

    def keep(db: Database) -> Receipt:
        for key in LIMIT_UNITS:
            save_limit(db, action.rig, key, new.lowered.get(key), getattr(new.keys, key))
        for setup in affected:
            db.execute("UPDATE campaigns SET plan = ? WHERE name = ?", [plan_to_json(setup.plan), setup.name])
        text = log_limit_changes(db, action.rig, changes, action.reason)
        return request.save_receipt(db, " ".join([text, *_remarks_on_run(db, new)]))

    receipt = await store.write(keep)
    worker.change_limits(new)
    worker.publish_state()
    for setup in affected:
        await campaigns.put(setup)
        campaigns[setup.name].triggers.check_advice()
    return receipt
