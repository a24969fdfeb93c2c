"""Carries out the operator's actions, each once however often it is asked for."""

import asyncio
from collections.abc import Coroutine, Mapping
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial

from fatigue_core.errors import InputError
from planner import Proposal
from rig_agent.action_types import LevelAction
from rig_agent.actions import (
    Action,
    AddPhoto,
    Annotate,
    ChangeLimits,
    ConfirmSetPoints,
    Correct,
    DismissTest,
    EnterResult,
    Pause,
    Receipt,
    RecordTest,
    RemovePhoto,
    Resume,
    Settle,
    Start,
    Stop,
    TrySetPoints,
    reports,
)
from rig_agent.actions.bookkeeping import apply_to_records
from rig_agent.actions.campaign_changes import CampaignEditor
from rig_agent.actions.campaign_types import CampaignAction
from rig_agent.actions.limit_changes import change_limits
from rig_agent.actions.run_records import add_to_run
from rig_agent.attribution import await_as, current_operator
from rig_agent.campaigns.pool import CampaignPool
from rig_agent.campaigns.worker import CampaignWorker
from rig_agent.lab import LabSetup
from rig_agent.report_actions import IssueReport
from rig_agent.rigs import ending, starting, undeclared
from rig_agent.rigs.start_checks import advised_test, planned_run
from rig_agent.rigs.trial_set_points import commission
from rig_agent.rigs.worker import RigWorker
from rig_agent.store import StoreError
from rig_agent.store.async_store import Store
from rig_agent.store.campaigns import unused_names
from rig_agent.store.reading import campaign_in, choose_campaign, run_in
from rig_agent.store.requests import StoredRequest
from rig_agent.store.runs import check_testable


class ActionDispatcher:
    def __init__(
        self,
        lab: LabSetup,
        store: Store,
        rigs: Mapping[str, RigWorker],
        campaigns: CampaignPool,
    ) -> None:
        self._lab = replace(lab, campaigns=campaigns.setups)
        self._store, self._rigs, self._campaigns = store, rigs, campaigns
        self._editor = CampaignEditor(lab, store, rigs, campaigns)
        self._under_way: dict[asyncio.Task[Receipt], StoredRequest] = {}
        self._choosing = asyncio.Condition()
        self._clamped: set[tuple[str, str]] = set()  # campaign and specimen of each start not yet committed
        self._closed = False

    async def perform(self, action: Action, key: str | None) -> Receipt:
        request = StoredRequest.of(action, key)
        for task, earlier in self._under_way.items():
            if key is not None and earlier.key == key:
                request.check_same(earlier.fingerprint)
                return (await asyncio.shield(task)).model_copy(update={"repeated": True})
        try:
            return await self._run_to_completion(self._perform(action, request), request)
        except InputError as error:
            if error.code == "unknown_campaign":
                await self._editor.check_not_archived(getattr(action, "campaign", None))
            raise

    async def start_as_advised(self, action: Start, test: Proposal, fit_id: int) -> Receipt:
        request = StoredRequest.of(action, None)
        return await self._run_to_completion(self._start(action, request, (test, fit_id)), request)

    async def close(self) -> None:
        """Refuse new actions, and let those under way end."""
        self._closed = True
        await asyncio.gather(*self._under_way, return_exceptions=True)

    async def _run_to_completion(
        self, work: Coroutine[None, None, Receipt], request: StoredRequest
    ) -> Receipt:
        """An action that has begun is finished, even if whoever asked for it has gone."""
        if self._closed:
            work.close()
            raise InputError("The agent is shutting down. Try again when it is back.")
        task = asyncio.create_task(await_as(current_operator(), work))
        self._under_way[task] = request
        task.add_done_callback(self._under_way.pop)
        return await asyncio.shield(task)

    async def _perform(self, action: Action, request: StoredRequest) -> Receipt:
        # A halt does no harm twice, so a database that cannot be read does not keep it from the machine.
        with suppress(StoreError) if isinstance(action, Pause | Stop) else nullcontext():
            if request.key is not None and (receipt := await self._store.read(request.earlier_receipt)):
                return receipt
        if isinstance(action, CampaignAction | ChangeLimits):
            # A start that was checked against the old settings is committed before they change.
            async with self._choosing:
                await self._choosing.wait_for(lambda: not self._clamped)
                if isinstance(action, ChangeLimits):
                    self._rig_worker(action.rig)
                    return await change_limits(self._store, self._rigs, self._campaigns, action, request)
                return await self._editor.perform(action, request)
        if isinstance(action, LevelAction):
            action = action.as_range(action.stress_maximum and await self._stress_ratio(action))
        if isinstance(action, Start):
            return await self._start(action, request, None)
        if isinstance(action, Pause | Resume | Stop | Settle):
            return await self._control_run(action, request)
        if isinstance(action, RecordTest):
            worker, campaign_worker = self._workers_for(action)
            return await undeclared.record_test(worker, campaign_worker.setup.name, action, request)
        if isinstance(action, Annotate | AddPhoto | RemovePhoto):
            return await add_to_run(self._store, action, request)
        if isinstance(action, IssueReport):
            return await reports.issue(self._store, action, request)
        if isinstance(action, DismissTest):
            return await undeclared.dismiss_test(self._rig_worker(action.rig), action, request)
        if isinstance(action, TrySetPoints | ConfirmSetPoints):
            return await commission(self._rig_worker(action.rig), action, request)
        return await self._store.write(
            partial(apply_to_records, action=action, request=request, lab=self._lab)
        )

    async def _stress_ratio(self, action: LevelAction) -> float | None:
        if isinstance(action, Start | RecordTest):
            return self._workers_for(action)[1].setup.plan.stress_ratio
        if isinstance(action, EnterResult):
            name = choose_campaign(list(self._lab.campaigns), action.campaign)
            return self._lab.campaigns[name].plan.stress_ratio
        assert isinstance(action, Correct | Settle)
        run = await self._store.read(partial(run_in, run_id=action.run_id))
        ratio = (await self._store.read(partial(campaign_in, name=run.campaign))).plan.stress_ratio
        return run.stress_ratio if ratio is None else ratio

    async def _control_run(self, action: Pause | Resume | Stop | Settle, request: StoredRequest) -> Receipt:
        for worker in self._rigs.values():
            if worker.active_run is None or worker.active_run.run.id != action.run_id:
                continue
            async with worker.lock:
                active = worker.active_run
                if active is None or active.run.id != action.run_id or active.state.phase == "finished":
                    break
                match action:
                    case Pause():
                        return await ending.pause(worker, active, request)
                    case Stop():
                        return await ending.stop(worker, active, request)
                    case Settle():
                        return await ending.settle(worker, active, action, request)
                    case Resume():
                        campaign = await self._campaigns[active.run.campaign].read()
                        return await starting.resume(worker, campaign, action, request)
        await self._store.read(partial(run_in, run_id=action.run_id))
        raise InputError(f"Run {action.run_id} has ended. If its result is wrong, correct it.")

    async def _start(
        self, action: Start, request: StoredRequest, advised: tuple[Proposal, int] | None
    ) -> Receipt:
        worker, campaign_worker = self._workers_for(action)
        starting.check_free(worker)
        setup = campaign_worker.setup
        test, fit_id = advised or await self._advice(action, campaign_worker)
        async with self._choosing:
            if self._campaigns.setups.get(setup.name) is not setup:
                raise InputError(f"Campaign {setup.name!r} was changed just now. Check it, and start again.")
            campaign = await campaign_worker.read()
            taken = [specimen for name, specimen in self._clamped if name == campaign.name]
            specimen = action.specimen or (test and test.specimen) or campaign.next_specimen(taken)
            if specimen is None:
                others = [specimen for _, specimen in self._clamped]
                (specimen,) = await self._store.read(partial(unused_names, number=1, also_taken=others))
            if specimen in taken:
                raise InputError(f"Specimen {specimen!r} is being started on another rig. Take another.")
            check_testable(campaign, specimen)
            run = planned_run(action, specimen, test, campaign, worker.rig)
            self._clamped.add((campaign.name, specimen))
        try:
            receipt = await starting.begin(worker, run, campaign_worker.setup, action.cycles, fit_id, request)
            return undeclared.with_offer(worker, receipt)
        finally:
            async with self._choosing:  # or a choice made from an older record would miss this specimen
                self._clamped.discard((campaign.name, specimen))
                self._choosing.notify_all()

    async def _advice(
        self, action: Start, campaign_worker: CampaignWorker
    ) -> tuple[Proposal | None, int | None]:
        """A person who gives the level needs no advice, and is never held up for the lack of it."""
        if action.stress_range is None:
            stored = await campaign_worker.advice()
        elif campaign_worker.latest_advice is not None:
            stored = campaign_worker.latest_advice
        else:
            return None, None
        return advised_test(action, stored.inputs, stored.advice), stored.fit_id

    def _rig_worker(self, rig: str) -> RigWorker:
        if rig not in self._rigs:
            known = ", ".join(self._rigs) or "none; add one to the lab file"
            raise InputError(f"There is no rig {rig!r}. Choose one of: {known}.")
        return self._rigs[rig]

    def _workers_for(self, action: Start | RecordTest) -> tuple[RigWorker, CampaignWorker]:
        worker = self._rig_worker(action.rig)
        served = [name for name, setup in self._lab.campaigns.items() if action.rig in setup.rigs]
        if action.campaign is not None or not self._campaigns:
            choose_campaign(list(self._campaigns), action.campaign)
        if not served or (action.campaign in self._campaigns and action.campaign not in served):
            whose = f"campaign {action.campaign!r}" if action.campaign else "any campaign"
            raise InputError(f"Rig {action.rig!r} is not among the rigs of {whose}. Add it to those.")
        return worker, self._campaigns[choose_campaign(served, action.campaign)]
