"""Connects the parts of an agent. `start_agent` numbers the way from a result to the page:

1. A rig's worker reads its machine, and commits each result to the store, with an event.
2. The store hands committed events to `_distribute_events`, which triggers their campaign's worker.
3. That worker refits, stores the advice, and hands it to `_publish_refit`, which fills the state cache.
4. Simulated rigs that run unattended start the advised tests.
5. The page and MQTT show what is in the state cache. A person's actions return through the dispatcher.
"""

import logging
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path

from rig_agent.actions import Action, Receipt
from rig_agent.actions.dispatch import ActionDispatcher
from rig_agent.attribution import acting_as, current_operator
from rig_agent.campaigns.fitter import Fitter
from rig_agent.campaigns.pool import CampaignPool
from rig_agent.campaigns.refit import Advise, Refit
from rig_agent.campaigns.triggers import CampaignTriggers
from rig_agent.drivers import Connections
from rig_agent.drivers.relayed import RELAY
from rig_agent.lab import LabSetup
from rig_agent.publishing.messages import Event
from rig_agent.publishing.outputs import announce
from rig_agent.publishing.state_cache import LOG_LENGTH, AgentStateCache
from rig_agent.publishing.stored_outbox import StoredOutbox
from rig_agent.publishing.to_messages import event_message
from rig_agent.relay.worker import RelayedRigWorker, connect_relays
from rig_agent.rigs.recovery import load_stored, reopen
from rig_agent.rigs.worker import RigWorker
from rig_agent.store import StoreError
from rig_agent.store.async_store import agent_store
from rig_agent.store.events import StoredEvent, events_after, log_event
from rig_agent.store.lab_details import save_lab_details
from rig_agent.tasks import run_campaign, run_workers

# However many rigs there are, their counts are committed and shown only about this often in all.
UPDATES_PER_SECOND = 16

log = logging.getLogger(__name__)


@dataclass
class Agent:
    """A running agent. `page` is None if it serves none, and `broker` if it publishes nothing."""

    cache: AgentStateCache
    database: Path
    _dispatcher: ActionDispatcher
    broker: str | None = None
    page: str | None = None

    @property
    def board(self) -> AgentStateCache:
        """The name that `cache` had in the first release."""
        return self.cache

    async def perform(
        self, action: Action, key: str | None = None, *, operator: str | None = None
    ) -> Receipt:
        """Carry out an action once, however often it is asked for under the same key. Raises InputError.

        The events that it causes carry the name of its `operator`.
        """
        with acting_as(operator or current_operator()):
            return await self._dispatcher.perform(action, key)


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

    `advise` replaces the planner's. `on_event` is given each new event once it is committed.
    """
    cache = AgentStateCache(lab.name)
    triggers: dict[str, CampaignTriggers] = {}
    spacing = len(lab.rigs) / UPDATES_PER_SECOND
    async with AsyncExitStack() as stack:
        # 2. Committed events go to the state cache, and trigger their campaigns.
        store = await stack.enter_async_context(
            agent_store(
                lab.database,
                on_events=partial(_distribute_events, cache, triggers, on_event),
                on_trouble=partial(_report_store_trouble, cache),
            )
        )
        cache.post(*map(event_message, await store.read(partial(events_after, seq=store.seq - LOG_LENGTH))))

        # 1. Rigs write to the store. An unattended one asks for advice when it becomes free.
        rigs: dict[str, RigWorker] = {}
        for name, rig in lab.rigs.items():
            on_ready = partial(_check_all_advice, triggers) if rig.keys.unattended else None
            kind = RelayedRigWorker if rig.keys.profile == RELAY else RigWorker
            rigs[name] = kind(rig, store, cache, max(spacing, 0.5), on_ready)

        # 3. Campaigns refit when they are triggered.
        fitter = Fitter(advise)
        stack.push_async_callback(fitter.close)
        campaigns = CampaignPool(store, cache, fitter, triggers, partial(_publish_refit, cache, rigs))

        # 4. Advice goes to the unattended rigs, which start tests through the dispatcher as a person would.
        dispatcher = ActionDispatcher(lab, store, rigs, campaigns)
        jobs = [partial(campaigns.run_forever, partial(run_campaign, rigs=rigs, dispatcher=dispatcher))]

        # Go on from where the last agent ended, with what was made or changed on the page.
        lab, stored = await store.write(partial(load_stored, file_lab=lab))
        await store.write(partial(save_lab_details, details=lab.details))
        connections = await stack.enter_async_context(Connections())
        for name, worker in rigs.items():
            reopen(worker, stored[name], lab, connections, cache)
        for setup in lab.campaigns.values():
            await campaigns.put(setup)
        await connect_relays(rigs, stored, store, lab, campaigns.setups, connections)

        # 5. MQTT and the page read the state cache. They end in reverse order, so the last events are sent.
        agent = Agent(cache, lab.database, dispatcher)
        if publish:
            outbox = StoredOutbox(store)
            publishing = announce(cache, outbox, lab.mqtt, lab.webhook, retry_store=outbox, alerts=lab.alerts)
            agent.broker = await stack.enter_async_context(publishing)
        workers = run_workers(store, rigs.values(), jobs, dispatcher, save_seconds=max(spacing, 1.0))
        await stack.enter_async_context(workers)
        if page:
            from rig_agent.web.server import serve_page

            agent.page = await stack.enter_async_context(
                serve_page(cache, lab.web, agent, database=lab.database)
            )
        with suppress(StoreError):  # a full disk is no reason to leave the machines unmonitored
            text = f"Agent {lab.name} started (woehler {version('woehler')})."
            await store.write(lambda db: log_event(db, "agent_started", text))
        yield agent


def _distribute_events(
    cache: AgentStateCache,
    triggers: Mapping[str, CampaignTriggers],
    on_event: Callable[[Event], None],
    events: Sequence[StoredEvent],
) -> None:
    messages = [event_message(event) for event in events]
    cache.post(*messages)
    for message in messages:
        if message.campaign is not None and message.campaign in triggers:
            triggers[message.campaign].records_changed()
        for other in triggers.values():
            if message.campaign in other.related:
                other.check_advice()
        on_event(message)


def _publish_refit(cache: AgentStateCache, rigs: Mapping[str, RigWorker], refit: Refit) -> None:
    cache.post(*refit.messages)
    for name, survival in refit.survivals.items():
        rigs[name].survival = survival
        rigs[name].publish_state()


def _check_all_advice(triggers: Mapping[str, CampaignTriggers]) -> None:
    for campaign in triggers.values():
        campaign.check_advice()


def _report_store_trouble(cache: AgentStateCache, problem: str | None) -> None:
    if problem is None:
        log.warning("The database works again.")
    else:
        problem += " The rigs are still followed, and what they show is kept until it can be stored."
        log.error("%s", problem)
    cache.report_problem(problem)
