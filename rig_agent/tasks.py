"""Runs the agent's workers as background tasks, and ends them in the order that loses nothing."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from functools import partial

from rig_agent.actions.dispatch import ActionDispatcher
from rig_agent.actions.unattended import UnattendedStarter
from rig_agent.campaigns.worker import CampaignWorker
from rig_agent.rigs.worker import RigWorker
from rig_agent.store import StoreError
from rig_agent.store.async_store import Store

BackgroundJob = Callable[[], Awaitable[None]]

# Rigs polled at one moment share the cost of waking up. More, and one would queue long behind the others.
POLLED_TOGETHER = 16
CATCH_UP_SECONDS = 1.0
RESTART_SECONDS = 5.0

log = logging.getLogger(__name__)


@asynccontextmanager
async def run_workers(
    store: Store,
    rigs: Collection[RigWorker],
    campaign_jobs: Sequence[BackgroundJob],
    dispatcher: ActionDispatcher,
    save_seconds: float,
) -> AsyncIterator[None]:
    # No TaskGroup: a fault in one rig or campaign must not end the others.
    jobs: list[BackgroundJob] = [partial(_catch_up, store), *campaign_jobs]
    for number, worker in enumerate(rigs):
        if worker.link is not None:
            jobs.append(partial(worker.poll, (number - number % POLLED_TOGETHER) / len(rigs)))
    tasks = [asyncio.create_task(_restart_on_error(job)) for job in jobs]
    writers = [asyncio.create_task(worker.writer.commit_forever(save_seconds)) for worker in rigs]
    try:
        yield
    finally:
        await dispatcher.close()
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        for worker in rigs:
            worker.writer.close()
        await asyncio.gather(*writers)


async def run_campaign(
    campaign: CampaignWorker, rigs: Mapping[str, RigWorker], dispatcher: ActionDispatcher
) -> None:
    """Its advice goes to the unattended rigs, which start tests through the dispatcher as a person would."""
    on_advice = UnattendedStarter(campaign, rigs, dispatcher).follow
    async with asyncio.TaskGroup() as group:
        for job in (campaign.publish_records_forever, partial(campaign.advise_forever, on_advice)):
            group.create_task(_restart_on_error(job))


async def _catch_up(store: Store) -> None:
    while True:
        await asyncio.sleep(CATCH_UP_SECONDS)
        with suppress(StoreError):  # the store has reported it
            await store.catch_up()


async def _restart_on_error(job: BackgroundJob) -> None:
    while True:
        try:
            await job()
        except Exception:
            log.exception("A part of the agent failed, and starts again.")
            await asyncio.sleep(RESTART_SECONDS)
