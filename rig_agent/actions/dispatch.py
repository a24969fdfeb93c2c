"""Carries out the operator's actions, each once however often it is asked for."""

import asyncio
from collections.abc import Coroutine, Mapping
from contextlib import nullcontext, suppress
from functools import partial

from fatigue_core.errors import InputError
from planner import Proposal
from rig_agent.actions import (
    Action,
    ConfirmSetPoints,
    DismissTest,
    Pause,
    Receipt,
    RecordTest,
    Resume,
    Settle,
    Start,
    Stop,
    TrySetPoints,
)
from rig_agent.actions.bookkeeping import book
from rig_agent.campaigns.worker import CampaignWorker
from rig_agent.lab import LabSetup
from rig_agent.rigs import ending, starting, undeclared
from rig_agent.rigs.start_checks import advised_test, planned_run
from rig_agent.rigs.trial_set_points import commission
from rig_agent.rigs.worker import RigWorker
from rig_agent.store import StoreError
from rig_agent.store.async_store import Store
from rig_agent.store.campaigns import unused_names
from rig_agent.store.reading import choose_campaign, run_in
from rig_agent.store.requests import StoredRequest
from rig_agent.store.runs import check_testable


class ActionDispatcher:
    def __init__(
        self,
        lab: LabSetup,
        store: Store,
        stations: Mapping[str, RigWorker],
        desks: Mapping[str, CampaignWorker],
    ) -> None:
        self._lab, self._store, self._stations, self._desks = lab, store, stations, desks
        self._under_way: dict[asyncio.Task[Receipt], StoredRequest] = {}
        self._choosing = asyncio.Lock()
        self._clamped: set[tuple[str, str]] = set()  # campaign and specimen of each start not yet committed
        self._closed = False

    async def perform(self, action: Action, key: str | None) -> Receipt:
        request = StoredRequest.of(action, key)
        for task, earlier in self._under_way.items():
            if key is not None and earlier.key == key:
                request.check_same(earlier.fingerprint)
                return (await asyncio.shield(task)).model_copy(update={"repeated": True})
        return await self._see_through(self._perform(action, request), request)

    async def start_as_advised(self, action: Start, test: Proposal, fit_id: int) -> Receipt:
        request = StoredRequest.of(action, None)
        return await self._see_through(self._start(action, request, (test, fit_id)), request)

    async def close(self) -> None:
        """Refuse new actions, and let those under way end."""
        self._closed = True
        await asyncio.gather(*self._under_way, return_exceptions=True)

    async def _see_through(self, work: Coroutine[None, None, Receipt], request: StoredRequest) -> Receipt:
        """An action that has begun is finished, even if whoever asked for it has gone."""
        if self._closed:
            work.close()
            raise InputError("The agent is shutting down. Try again when it is back.")
        task = asyncio.create_task(work)
        self._under_way[task] = request
        task.add_done_callback(self._under_way.pop)
        return await asyncio.shield(task)

    async def _perform(self, action: Action, request: StoredRequest) -> Receipt:
        # A halt does no harm twice, so a database that cannot be read does not keep it from the machine.
        with suppress(StoreError) if isinstance(action, Pause | Stop) else nullcontext():
            if request.key is not None and (receipt := await self._store.read(request.earlier_receipt)):
                return receipt
        if isinstance(action, Start):
            return await self._start(action, request, None)
        if isinstance(action, Pause | Resume | Stop | Settle):
            return await self._steer(action, request)
        if isinstance(action, RecordTest):
            station, desk = self._place(action)
            return await undeclared.record_test(station, desk.setup.name, action, request)
        if isinstance(action, DismissTest):
            return await undeclared.dismiss_test(self._station(action.rig), action, request)
        if isinstance(action, TrySetPoints | ConfirmSetPoints):
            return await commission(self._station(action.rig), action, request)
        return await self._store.write(partial(book, action=action, request=request, lab=self._lab))

    async def _steer(self, action: Pause | Resume | Stop | Settle, request: StoredRequest) -> Receipt:
        for station in self._stations.values():
            if station.course is None or station.course.run.id != action.run_id:
                continue
            async with station.turn:
                course = station.course
                if course is None or course.run.id != action.run_id or course.watch.phase == "finished":
                    break
                match action:
                    case Pause():
                        return await ending.pause(station, course, request)
                    case Stop():
                        return await ending.stop(station, course, request)
                    case Settle():
                        return await ending.settle(station, course, action, request)
                    case Resume():
                        campaign = await self._desks[course.run.campaign].read()
                        return await starting.resume(station, campaign, action, request)
        await self._store.read(partial(run_in, run_id=action.run_id))
        raise InputError(f"Run {action.run_id} has ended. If its result is wrong, correct it.")

    async def _start(
        self, action: Start, request: StoredRequest, advised: tuple[Proposal, int] | None
    ) -> Receipt:
        station, desk = self._place(action)
        starting.check_free(station)
        test, fit_id = advised or await self._advice(action, desk)
        async with self._choosing:
            campaign = await desk.read()
            taken = [specimen for name, specimen in self._clamped if name == campaign.name]
            specimen = action.specimen or (test and test.specimen) or campaign.next_specimen(taken)
            if specimen is None:
                others = [specimen for _, specimen in self._clamped]
                (specimen,) = await self._store.read(partial(unused_names, number=1, also_taken=others))
            if specimen in taken:
                raise InputError(f"Specimen {specimen!r} is being started on another rig. Take another.")
            check_testable(campaign, specimen)
            run = planned_run(action, specimen, test, campaign, station.rig)
            self._clamped.add((campaign.name, specimen))
        try:
            receipt = await starting.begin(station, run, desk.setup, action.cycles, fit_id, request)
            return undeclared.with_offer(station, receipt)
        finally:
            async with self._choosing:  # or a choice made from an older record would miss this specimen
                self._clamped.discard((campaign.name, specimen))

    async def _advice(self, action: Start, desk: CampaignWorker) -> tuple[Proposal | None, int | None]:
        """A person who gives the level needs no advice, and is never held up for the lack of it."""
        if action.stress_range is None:
            counsel = await desk.advice()
        elif desk.counsel is not None:
            counsel = desk.counsel
        else:
            return None, None
        return advised_test(action, counsel.inputs, counsel.refit), counsel.fit_id

    def _station(self, rig: str) -> RigWorker:
        if rig not in self._stations:
            known = ", ".join(self._stations) or "none; add one to the lab file"
            raise InputError(f"There is no rig {rig!r}. Choose one of: {known}.")
        return self._stations[rig]

    def _place(self, action: Start | RecordTest) -> tuple[RigWorker, CampaignWorker]:
        station = self._station(action.rig)
        served = [name for name, setup in self._lab.campaigns.items() if action.rig in setup.rigs]
        if not served or (action.campaign in self._desks and action.campaign not in served):
            whose = f"campaign {action.campaign!r}" if action.campaign else "any campaign"
            raise InputError(f"Rig {action.rig!r} is not among the rigs of {whose}. Add it in the lab file.")
        return station, self._desks[choose_campaign(served, action.campaign)]
