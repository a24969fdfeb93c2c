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


class Unattended:
    """Starts one campaign's advised tests. The desk awaits it, so no advice is made between two starts."""

    def __init__(
        self, desk: CampaignWorker, stations: Mapping[str, RigWorker], performer: ActionDispatcher
    ) -> None:
        self._desk, self._performer = desk, performer
        self._stations = {
            name: stations[name] for name in desk.setup.rigs if stations[name].rig.keys.unattended
        }
        self._refused: set[str] = set()
        self._retry: asyncio.TimerHandle | None = None

    async def follow(self, counsel: StoredAdvice) -> None:
        busy = {test.rig for test in counsel.inputs.pending}
        free = [name for name, station in self._stations.items() if station.ready and name not in busy]
        tests = {test.rig: test for test in counsel.refit.assignments if test.rig in free}
        # No test waits for a rig that is down, or at work on another campaign, while others stand free.
        for test in counsel.refit.assignments:
            if test.rig not in free and (
                spare := [rig for rig in free if rig not in tests and self._bears(rig, test)]
            ):
                tests[spare[0]] = test
        starts = [self._start(rig or "", test, counsel.fit_id) for rig, test in tests.items()]
        await asyncio.gather(*starts, *map(self._start_again, self._stations.values()))

    def _bears(self, name: str, test: Proposal) -> bool:
        plan = self._desk.setup.plan
        return any(rig.name == name and test.stress_range <= plan.highest_range(rig) for rig in plan.rigs)

    async def _start(self, rig: str, test: Proposal, fit_id: int) -> None:
        action = Start(rig=rig, campaign=self._desk.setup.name)
        await self._attempt(self._stations[rig], self._performer.start_as_advised(action, test, fit_id))

    async def _start_again(self, station: RigWorker) -> None:
        """A run whose start never reached the machine, because the link or the agent failed just then."""
        course = station.course
        if course is None or course.run.campaign != self._desk.setup.name or course.watch.phase != "waiting":
            return
        if START_UNCONFIRMED in course.watch.told:
            return  # a start that the machine may have heard is never repeated without a person
        look = station.last
        untouched = look is not None and (look.reading.state, look.reading.count) == ("stopped", 0)
        if look and untouched and station.trouble is None and look.asked > course.watch.moved + RETRY_SECONDS:
            await self._attempt(station, self._performer.perform(Resume(run_id=course.run.id), None))
        self._come_back()

    async def _attempt(self, station: RigWorker, start: Awaitable[object]) -> None:
        try:
            await start
        except InputError as error:
            if station.name not in self._refused and station.course is None:
                station.journal.note("command_failed", f"{error} It is tried again.")
            self._refused.add(station.name)
            self._come_back()
        else:
            self._refused.discard(station.name)

    def _come_back(self) -> None:
        if self._retry is not None:
            self._retry.cancel()
        self._retry = asyncio.get_running_loop().call_later(RETRY_SECONDS, self._desk.triggers.check_advice)
