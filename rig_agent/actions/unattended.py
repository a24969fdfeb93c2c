"""Simulated rigs follow the advice by themselves. An interrupted or doubtful run still waits for a person."""

import asyncio
from collections.abc import Awaitable, Mapping

from fatigue_core.errors import InputError
from planner import Proposal
from rig_agent.actions import Resume, Start
from rig_agent.actions.dispatch import ActionDispatcher
from rig_agent.campaigns.worker import CampaignWorker, StoredAdvice
from rig_agent.rigs.starting import START_UNCONFIRMED
from rig_agent.rigs.worker import RigWorker

RETRY_SECONDS = 1.0


class UnattendedStarter:
    """Starts one campaign's advised tests. Its worker awaits that, so no refit comes between starts."""

    def __init__(
        self, campaign_worker: CampaignWorker, rigs: Mapping[str, RigWorker], dispatcher: ActionDispatcher
    ) -> None:
        self._campaign, self._dispatcher = campaign_worker, dispatcher
        self._unattended = {name: worker for name, worker in rigs.items() if worker.rig.keys.unattended}
        self._refused: set[str] = set()
        self._retry: asyncio.TimerHandle | None = None

    @property
    def _rigs(self) -> dict[str, RigWorker]:
        return {name: one for name, one in self._unattended.items() if name in self._campaign.setup.rigs}

    async def follow(self, stored: StoredAdvice) -> None:
        busy = {test.rig for test in stored.inputs.pending}
        free = [name for name, worker in self._rigs.items() if worker.ready and name not in busy]
        tests = {test.rig: test for test in stored.advice.assignments if test.rig in free}
        # No test waits for a rig that is down, or at work on another campaign, while others stand free.
        for test in stored.advice.assignments:
            if test.rig not in free and (
                spare := [rig for rig in free if rig not in tests and self._can_apply(rig, test)]
            ):
                tests[spare[0]] = test
        starts = [self._start(rig or "", test, stored.fit_id) for rig, test in tests.items()]
        await asyncio.gather(*starts, *map(self._start_again, self._rigs.values()))

    def _can_apply(self, name: str, test: Proposal) -> bool:
        plan = self._campaign.setup.plan
        return any(rig.name == name and test.stress_range <= plan.highest_range(rig) for rig in plan.rigs)

    async def _start(self, rig: str, test: Proposal, fit_id: int) -> None:
        action = Start(rig=rig, campaign=self._campaign.setup.name)
        await self._attempt(self._unattended[rig], self._dispatcher.start_as_advised(action, test, fit_id))

    async def _start_again(self, worker: RigWorker) -> None:
        """A run whose start never reached the machine, because the link or the agent failed just then."""
        active = worker.active_run
        if (
            active is None
            or active.run.campaign != self._campaign.setup.name
            or active.state.phase != "waiting"
        ):
            return
        if START_UNCONFIRMED in active.state.told:
            return  # a start that the machine may have heard is never repeated without a person
        timed = worker.last
        untouched = timed is not None and (timed.reading.state, timed.reading.count) == ("stopped", 0)
        if (
            timed
            and untouched
            and worker.link_error is None
            and timed.asked > active.state.moved + RETRY_SECONDS
        ):
            await self._attempt(worker, self._dispatcher.perform(Resume(run_id=active.run.id), None))
        self._schedule_retry()

    async def _attempt(self, worker: RigWorker, start: Awaitable[object]) -> None:
        try:
            await start
        except InputError as error:
            if worker.name not in self._refused and worker.active_run is None:
                worker.writer.add_event("command_failed", f"{error} It is tried again.")
            self._refused.add(worker.name)
            self._schedule_retry()
        else:
            self._refused.discard(worker.name)

    def _schedule_retry(self) -> None:
        if self._retry is not None:
            self._retry.cancel()
        self._retry = asyncio.get_running_loop().call_later(
            RETRY_SECONDS, self._campaign.triggers.check_advice
        )
