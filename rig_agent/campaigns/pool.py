"""The workers of the campaigns that are not archived. They come and go while the agent runs."""

import asyncio
from collections.abc import Callable, Coroutine, Iterator, Mapping
from contextlib import suppress

from rig_agent.campaigns.fitter import Fitter
from rig_agent.campaigns.refit import Refit
from rig_agent.campaigns.triggers import CampaignTriggers
from rig_agent.campaigns.worker import CampaignWorker
from rig_agent.lab import CampaignSetup
from rig_agent.lab.related import related_keys
from rig_agent.publishing.state_cache import AgentStateCache
from rig_agent.store import StoreError
from rig_agent.store.async_store import Store

CampaignJob = Callable[[CampaignWorker], Coroutine[None, None, None]]


class CampaignPool(Mapping[str, CampaignWorker]):
    """By name. It keeps `setups` and `triggers` in step with its workers."""

    def __init__(
        self,
        store: Store,
        cache: AgentStateCache,
        fitter: Fitter,
        triggers: dict[str, CampaignTriggers],
        on_refit: Callable[[Refit], None],
    ) -> None:
        self.setups: dict[str, CampaignSetup] = {}
        self._store, self._cache, self._fitter = store, cache, fitter
        self._triggers, self._on_refit = triggers, on_refit
        self._workers: dict[str, CampaignWorker] = {}
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._job: CampaignJob | None = None

    def __getitem__(self, name: str) -> CampaignWorker:
        return self._workers[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._workers)

    def __len__(self) -> int:
        return len(self._workers)

    async def put(self, setup: CampaignSetup) -> None:
        """Take up a campaign that is stored, or its changed settings, and publish its records."""
        name = setup.name
        self.setups[name] = setup
        if name not in self._workers:
            triggers = self._triggers[name] = CampaignTriggers()
            triggers.records_outdated.set()
            self._workers[name] = CampaignWorker(
                setup, self._store, self._cache, self._fitter, triggers, self._on_refit
            )
        worker = self._workers[name]
        worker.setup, worker.triggers.related = setup, frozenset(related_keys(setup))
        with suppress(StoreError):  # its job publishes them later
            if name not in self._tasks:
                await worker.publish_last_fit()
            await worker.publish_records()
        self._start_jobs()

    async def remove(self, name: str) -> None:
        del self.setups[name], self._workers[name], self._triggers[name]
        await self._end_jobs([name])
        self._cache.remove_campaign(name)

    async def run_forever(self, job: CampaignJob) -> None:
        """Run `job` for each worker, present and future."""
        self._job = job
        try:
            self._start_jobs()
            await asyncio.Future()
        finally:
            self._job = None
            await self._end_jobs(list(self._tasks))

    def _start_jobs(self) -> None:
        for name, worker in self._workers.items():
            if self._job is not None and name not in self._tasks:
                self._tasks[name] = asyncio.create_task(self._job(worker))

    async def _end_jobs(self, names: list[str]) -> None:
        tasks = [self._tasks.pop(name) for name in names if name in self._tasks]
        for task in tasks:
            task.cancel()
        if tasks:
            await asyncio.wait(tasks)
