"""Puts an agent together, and takes it apart again in the order that loses nothing."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path

from rig_agent.actions import Action, Receipt
from rig_agent.actions.dispatch import ActionDispatcher
from rig_agent.actions.unattended import Unattended
from rig_agent.campaigns.fitter import Fitter
from rig_agent.campaigns.refit import Advise
from rig_agent.campaigns.worker import CampaignWorker
from rig_agent.drivers import Connections
from rig_agent.lab import LabSetup
from rig_agent.publishing.messages import Event
from rig_agent.publishing.outputs import announce
from rig_agent.publishing.state_cache import LOG_LENGTH, AgentStateCache
from rig_agent.publishing.stored_outbox import StoredOutbox
from rig_agent.publishing.to_messages import event_message
from rig_agent.rigs.recovery import reopen, take_over
from rig_agent.rigs.worker import RigWorker
from rig_agent.store import StoreError
from rig_agent.store.async_store import Store, agent_store
from rig_agent.store.events import StoredEvent, events_after, log_event

# However many rigs there are, their counts are committed and shown only about this often in all.
UPDATES_PER_SECOND = 16
# Rigs polled at one moment share the cost of waking up. More, and one would queue long behind the others.
POLLED_TOGETHER = 16
CATCH_UP_SECONDS = 1.0
RESTART_SECONDS = 5.0

log = logging.getLogger(__name__)


@dataclass
class Agent:
    """A running agent. `page` is None if it serves none, and `broker` if it publishes nothing."""

    cache: AgentStateCache
    database: Path
    _performer: ActionDispatcher
    broker: str | None = None
    page: str | None = None

    @property
    def board(self) -> AgentStateCache:
        """The released name of `cache`."""
        return self.cache

    async def perform(self, action: Action, key: str | None = None) -> Receipt:
        """Do a thing once, however often it is asked for under the same key. Raises InputError."""
        return await self._performer.perform(action, key)


@asynccontextmanager
async def start_agent(
    lab: LabSetup,
    *,
    page: bool = True,
    publish: bool = True,
    advise: Advise | None = None,
    on_event: Callable[[Event], None] = lambda event: None,
) -> AsyncIterator[Agent]:
    """Run an agent for as long as the block lasts. Its end leaves the machines as they are.

    `advise` stands in for the planner's. `on_event` is given each new event once it is committed.
    """
    async with AsyncExitStack() as stack:
        store = await stack.enter_async_context(agent_store(lab.database))
        cache, fitter = AgentStateCache(lab.name), Fitter(advise)
        stack.push_async_callback(fitter.close)
        spacing = len(lab.rigs) / UPDATES_PER_SECOND
        stations = {name: RigWorker(rig, store, cache, max(spacing, 0.5)) for name, rig in lab.rigs.items()}
        desks = {
            name: CampaignWorker(setup, store, cache, fitter, stations)
            for name, setup in lab.campaigns.items()
        }
        performer = ActionDispatcher(lab, store, stations, desks)
        agent = Agent(cache, lab.database, performer)

        await _listen(store, cache, desks, on_event)
        left = await store.write(partial(take_over, lab=lab))
        connections = await stack.enter_async_context(Connections())
        for name, station in stations.items():
            reopen(station, left[name], lab, connections, cache)
        for desk in desks.values():
            await desk.show()
        _let_run_unattended(stations, desks, performer)

        if publish:
            outbox = StoredOutbox(store)
            telling = announce(cache, outbox, lab.mqtt, lab.webhook, retry_store=outbox)
            agent.broker = await stack.enter_async_context(telling)
        await stack.enter_async_context(_at_work(store, stations, desks, performer, max(spacing, 1.0)))
        if page:
            from rig_agent.web.server import serve_page

            agent.page = await stack.enter_async_context(serve_page(cache, lab.web, agent))
        with suppress(StoreError):  # a full disk is no reason to leave the machines unwatched
            text = f"Agent {lab.name} started (woehler {version('woehler')})."
            await store.write(lambda db: log_event(db, "agent_started", text))
        yield agent


async def _listen(
    store: Store, cache: AgentStateCache, desks: dict[str, CampaignWorker], on_event: Callable[[Event], None]
) -> None:
    def tell(events: Sequence[StoredEvent]) -> None:
        messages = [event_message(event) for event in events]
        cache.post(*messages)
        for message in messages:
            if message.campaign in desks:
                desks[message.campaign].changed()
            on_event(message)

    def trouble(problem: str | None) -> None:
        if problem is None:
            log.warning("The database works again.")
        else:
            problem += " The rigs are still followed, and what they show is kept until it can be stored."
            log.error("%s", problem)
        cache.report_problem(problem)

    cache.post(*map(event_message, await store.read(partial(events_after, seq=store.seq - LOG_LENGTH))))
    store.on_events, store.on_trouble = tell, trouble


def _let_run_unattended(
    stations: dict[str, RigWorker], desks: dict[str, CampaignWorker], performer: ActionDispatcher
) -> None:
    def wake() -> None:
        for desk in desks.values():
            desk.wake()

    for desk in desks.values():
        desk.on_advice = Unattended(desk, stations, performer).follow
    for station in stations.values():
        if station.rig.keys.unattended:
            station.on_ready = wake


@asynccontextmanager
async def _at_work(
    store: Store,
    stations: dict[str, RigWorker],
    desks: dict[str, CampaignWorker],
    performer: ActionDispatcher,
    save_seconds: float,
) -> AsyncIterator[None]:
    # No TaskGroup: a fault in one rig or campaign must not end the others.
    jobs: list[Callable[[], Awaitable[None]]] = [partial(_catch_up, store)]
    for desk in desks.values():
        jobs += [desk.keep_showing, desk.keep_advising]
    for number, station in enumerate(stations.values()):
        if station.link is not None:
            jobs.append(partial(station.poll, (number - number % POLLED_TOGETHER) / len(stations)))
    tasks = [asyncio.create_task(_persist(job)) for job in jobs]
    keepers = [asyncio.create_task(station.journal.keep(save_seconds)) for station in stations.values()]
    try:
        yield
    finally:
        await performer.close()
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        for station in stations.values():
            station.journal.close()
        await asyncio.gather(*keepers)


async def _catch_up(store: Store) -> None:
    while True:
        await asyncio.sleep(CATCH_UP_SECONDS)
        with suppress(StoreError):  # the store has told of it
            await store.catch_up()


async def _persist(job: Callable[[], Awaitable[None]]) -> None:
    while True:
        try:
            await job()
        except Exception:
            log.exception("A part of the agent failed, and starts again.")
            await asyncio.sleep(RESTART_SECONDS)
