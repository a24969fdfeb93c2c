"""Making, changing, archiving and restoring a campaign. Each is one transaction, which the workers follow."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

from sqlite_utils import Database

from fatigue_core.errors import InputError
from rig_agent.action_types import MAX_CYCLES, Receipt
from rig_agent.actions.campaign_types import (
    AddCampaign,
    ArchiveCampaign,
    CampaignAction,
    ChangePlan,
    RestoreCampaign,
)
from rig_agent.actions.related_files import related_files
from rig_agent.campaigns.pool import CampaignPool
from rig_agent.lab import CampaignSetup, LabSetup
from rig_agent.lab.campaign_fields import campaign_fields
from rig_agent.lab.campaign_settings import changed, differences, flat, settings_in_force
from rig_agent.lab.related import RelatedByKey, set_related
from rig_agent.lab.rig_limits import check_limits_not_raised, check_no_rig_keys
from rig_agent.lab.setup import campaign_from
from rig_agent.rigs.active_run import idle_rules
from rig_agent.rigs.start_checks import check_limits
from rig_agent.rigs.worker import RigWorker
from rig_agent.store.async_store import Store
from rig_agent.store.campaign_settings import (
    ArchiveState,
    CampaignKeys,
    change_text,
    save_settings,
    stored_settings,
)
from rig_agent.store.campaigns import save_campaign
from rig_agent.store.events import log_event
from rig_agent.store.reading import campaign_in, choose_campaign
from rig_agent.store.requests import StoredRequest


@dataclass(frozen=True)
class _Edit:
    name: str
    setup: CampaignSetup | None  # None: it is archived now
    text: str


class CampaignEditor:
    """`file_lab` is the lab as its file describes it, whose limits no change may raise."""

    def __init__(
        self, file_lab: LabSetup, store: Store, rigs: Mapping[str, RigWorker], campaigns: CampaignPool
    ) -> None:
        self._file_lab, self._store, self._rigs, self._campaigns = file_lab, store, rigs, campaigns

    async def perform(self, action: CampaignAction, request: StoredRequest) -> Receipt:
        """Call it while no start is between its checks and its commit."""
        files = await related_files(action, self._file_lab, self._store)
        edit = await self._store.write(partial(self._edit, action=action, request=request, files=files))
        if edit.setup is not None:
            await self._campaigns.put(edit.setup)
        elif edit.name in self._campaigns:
            await self._campaigns.remove(edit.name)
        for worker in self._rigs.values():
            served = [setup for setup in self._campaigns.setups.values() if worker.name in setup.rigs]
            worker.undeclared.change_rules(idle_rules(worker.rig, served))
        return Receipt(text=edit.text)

    async def check_not_archived(self, name: str | None) -> None:
        if name and name not in self._campaigns and name in await self._store.read(stored_settings):
            raise InputError(f"Campaign {name!r} is archived. Restore it first.", code="campaign_archived")

    def _edit(
        self, db: Database, action: CampaignAction, request: StoredRequest, files: RelatedByKey
    ) -> _Edit:
        lab = replace(self._file_lab, rigs={name: worker.rig for name, worker in self._rigs.items()})
        match action:
            case AddCampaign():
                edit = _add(db, action, lab)
            case ChangePlan():
                edit = _change(db, action, lab)
            case ArchiveCampaign():
                edit = _archive(db, action)
            case RestoreCampaign():
                edit = _restore(db, action, lab)
        if edit.setup is not None:
            set_related(db, edit.setup, files)
        request.save_receipt(db, edit.text)
        return edit


def _checked(name: str, settings: CampaignKeys, changes: CampaignKeys, lab: LabSetup) -> CampaignSetup:
    check_no_rig_keys(changes)
    for key, value in flat(changes).items():
        # A lab file may hold a number in quotes. Here "812.400" could be what a person typed for 812400.
        numeric = key in campaign_fields() and campaign_fields()[key].kind in ("number", "whole")
        for one in value if isinstance(value, list | tuple) else [value]:
            if numeric and (isinstance(one, bool) or (isinstance(one, str) and re.search(r"\d", one))):
                raise InputError(f"{key}: give a number, without quotes or marks for thousands.")
            if isinstance(one, int) and abs(one) > MAX_CYCLES:
                raise InputError(f"{key} is far too large. Check the number.")
    setup = campaign_from(name, changed(settings, changes), lab.rigs)
    check_limits_not_raised(setup, lab)
    return setup


def _add(db: Database, action: AddCampaign, lab: LabSetup) -> _Edit:
    stored, name, original = stored_settings(db), action.name, action.copy_of
    for other in stored.values():
        if other.name.casefold() == name.casefold():
            raise InputError(
                f"There is {'an archived' if other.archived else 'a'} campaign {other.name!r} already. "
                "Give the new one a name of its own.",
                code="name_taken",
            )
    copied = settings_in_force(stored[choose_campaign(list(stored), original)]) if original else {}
    setup = _checked(name, copied, action.given_keys(), lab)
    reason = " ".join(filter(None, [original and f"a copy of {original}.", action.reason]))
    save_campaign(db, name, setup.unit, setup.plan, differences({}, setup.settings), reason)
    save_settings(db, name, setup.settings, None, ArchiveState.OPEN)
    where = f"on {', '.join(setup.rigs)}" if setup.rigs else "without rigs"
    return _Edit(name, setup, f"Made campaign {name}, {where}.")


def _change(db: Database, action: ChangePlan, lab: LabSetup) -> _Edit:
    stored = stored_settings(db)
    names = [name for name, one in stored.items() if action.campaign or not one.archived]
    before = stored[name := choose_campaign(names, action.campaign)]
    keys, settings = action.given_keys(), settings_in_force(before)
    if keys.pop("name", name) != name:
        raise InputError("A campaign keeps its name, by which its events are logged. Copy it instead.")
    setup = _checked(name, settings, keys, lab)
    if not (changes := differences(settings, setup.settings)):
        raise InputError(f"That changes nothing in campaign {name!r}. Give a key with its new value.")
    save_campaign(db, name, setup.unit, setup.plan, changes, action.reason)
    save_settings(db, name, setup.settings, before.file_settings, before.archived)
    remarks = _remarks_on_runs(db, setup, settings, lab)
    text = " ".join([change_text(name, changes, reason=""), *remarks])
    return _Edit(name, None if before.archived else setup, text)


def _remarks_on_runs(db: Database, setup: CampaignSetup, old: CampaignKeys, lab: LabSetup) -> Iterator[str]:
    """What the change means for each run under way. One that would alter how it is judged is refused."""
    campaign = campaign_in(db, setup.name)
    for run in campaign.records:
        if not run.under_way or run.rig is None:
            continue
        rig, which = lab.rigs[run.rig], f"Run {run.id} of {run.specimen} on {run.rig}"
        if run.rig not in setup.rigs:
            raise InputError(f"{which} is under way. Close it before you take that rig from the campaign.")
        if rig.profile is not None and old.get("criteria", {}) != setup.settings.get("criteria", {}):
            raise InputError(
                f"{which} is under way, and is judged by the criteria that it began with. "
                "Change them when it has ended."
            )
        try:
            check_limits(run, campaign, rig)
        except InputError:
            yield f"{which} is outside the new limits and was not stopped. The agent will not start it again."
        else:
            yield f"{which} keeps its level, section and stopping count."


def _reason_text(reason: str) -> str:
    return f" Reason: {reason}" * bool(reason)


def _archive(db: Database, action: ArchiveCampaign) -> _Edit:
    stored = stored_settings(db)
    before = stored[name := choose_campaign(list(stored), action.campaign)]
    if before.archived:
        raise InputError(f"Campaign {name!r} is archived already.", code="campaign_archived")
    for run in campaign_in(db, name).records:
        if run.under_way:
            raise InputError(f"Run {run.id} of {run.specimen} is under way on {run.rig}. Close it first.")
    save_settings(db, name, settings_in_force(before), before.file_settings, ArchiveState.ARCHIVED)
    text, details = f"Archived campaign {name}.", {"reason": action.reason or None}
    log_event(db, "campaign_archived", text + _reason_text(action.reason), campaign=name, details={**details})
    return _Edit(name, None, text)


def _restore(db: Database, action: RestoreCampaign, lab: LabSetup) -> _Edit:
    stored = stored_settings(db)
    before = stored[name := choose_campaign(list(stored), action.campaign)]
    if not before.archived and before.settings is not None:
        raise InputError(f"Campaign {name!r} is not archived, so there is nothing to restore.")
    try:
        setup = _checked(name, settings_in_force(before), {}, lab)
    except InputError as error:
        raise error.within(f"Change campaign {name!r} before you restore it. ") from None
    save_campaign(db, name, setup.unit, setup.plan, [])
    # One that the lab file no longer has belongs to the page from now on.
    file_settings = before.file_settings if name in lab.campaigns else None
    save_settings(db, name, setup.settings, file_settings, ArchiveState.OPEN)
    text, details = f"Restored campaign {name}.", {"reason": action.reason or None}
    log_event(db, "campaign_restored", text + _reason_text(action.reason), campaign=name, details={**details})
    return _Edit(name, setup, text)
