"""The worker of a relayed rig. It is live only while it has caught up with a relay that answers."""

import asyncio
import logging
import math
import time
from collections.abc import Mapping

from rig_agent.attribution import acting_as
from rig_agent.drivers import Connections
from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.relayed import relay_address
from rig_agent.lab import CampaignSetup, LabSetup
from rig_agent.relay.bookmark import RelayBookmark, load_bookmarks
from rig_agent.relay.choice import RelayChoice
from rig_agent.relay.protocol import elapsed
from rig_agent.relay.receiver import LOST_SECONDS, RETRY_SECONDS, ReceivedBatch, RelayReceiver
from rig_agent.relay.replay import ReplayingWorker, is_recent
from rig_agent.relay.timeline import age_of
from rig_agent.rigs.active_run import Checkpoint
from rig_agent.rigs.recovery import StoredRig
from rig_agent.rigs.to_messages import telemetry
from rig_agent.rigs.worker import RigWorker
from rig_agent.store.async_store import Store
from rig_agent.supervisor import TimedReading

ANSWER_SECONDS = 8.0  # an action waits so long for a new reading, beyond the profile's time-out
LOOK_SECONDS = 1.25  # between two looks at a silent relay; longer than the usual time between readings
TICK_SECONDS = 0.02  # the coarsest clock, which is that of Windows, moves in steps of less
UNHEARD_TEXT = "Its relay has not answered yet."
BEHIND_TEXT = "The readings that waited at its relay are being read."

log = logging.getLogger(__name__)


class RelayedRigWorker(ReplayingWorker):
    """Call `connect` before anything else."""

    _receiver: RelayReceiver
    _relay_error: str | None = UNHEARD_TEXT
    _lost = False
    _asked_since = -math.inf  # the newest entry was asked for no earlier than this, on the clock `elapsed`
    _entry_error: str | None = None

    def connect(
        self,
        lab: LabSetup,
        campaigns: Mapping[str, CampaignSetup],
        connections: Connections,
        stored: tuple[RelayBookmark, float] | None,
        checkpoint: Checkpoint | None,
    ) -> None:
        """Go on from the bookmark. `checkpoint` is that of the run under way. Nothing is contacted yet."""
        address = relay_address(self.rig.keys.url or "", lab.folder, lab.mqtt.ca_file)
        self._campaigns = campaigns
        bookmark, stored_ts = stored or (None, 0.0)
        if checkpoint is not None and checkpoint.ts > stored_ts + LOST_SECONDS:
            bookmark = None  # the run has been read directly since
        self._restore(bookmark, checkpoint)
        identity = bookmark.identity if bookmark and bookmark.relay == address.topic else None
        self._receiver = RelayReceiver(
            address.topic,
            connections.broker(address.broker),
            RelayChoice(identity),
            self._position,
            lambda: self.active_run is not None,
        )
        self.publish_state()

    @property
    def link_error(self) -> str | None:
        return self._relay_error or self._read_error

    @property
    def ready(self) -> bool:
        return self._relay_error is None and super().ready

    async def poll(self, phase: float) -> None:
        while True:
            await self._ask()
            await self._receiver.wait(LOOK_SECONDS)
            async with self.lock:
                await self._take_inbox()

    async def read_machine(self) -> TimedReading | None:
        """The machine as it was after this call began: nothing from a backlog will do. Raises LinkError."""
        assert self.rig.profile is not None
        began, receiver, hurried = elapsed(), self._receiver, -math.inf
        deadline = began + ANSWER_SECONDS + self.rig.profile.timeout
        known = self._position
        with acting_as(None):
            await self._take_inbox()
            while self._relay_error or self._position == known or self._asked_since < began - TICK_SECONDS:
                if elapsed() > deadline or (self._lost and elapsed() > began + RETRY_SECONDS):
                    self._relay_error = self._relay_error or "Its relay has sent no new reading."
                    raise LinkError(self._relay_error)
                hurry = elapsed() > hurried + RETRY_SECONDS / 4
                hurried = elapsed() if hurry else hurried
                await self._ask(read_now=hurry)
                await receiver.wait(RETRY_SECONDS / 4)
                await self._take_inbox()
        if self._entry_error is not None:
            raise LinkError(self._entry_error)
        if self.notice is not None and self.active_run is None:
            raise LinkError(self.notice)
        return self.last

    async def _ask(self, read_now: bool = False) -> None:
        stored = self.writer.stored_bookmark
        position = stored.position if isinstance(stored, RelayBookmark) else None
        await self._receiver.ask(position, self.rig.keys.poll_seconds, read_now)

    async def _take_inbox(self) -> None:
        receiver = self._receiver
        try:
            while receiver.inbox:
                await self._take_batch(receiver.inbox.popleft())
        except Exception as error:
            if not (self._relay_error or "").startswith("A fault"):
                log.exception("Following rig %s failed, and is tried again.", self.name)
            self._relay_error = f"A fault in woehler itself: {error!r}."
            receiver.ask_again(self._position)
            await asyncio.sleep(RETRY_SECONDS)
        self._report_link()
        self.publish_state()

    async def _take_batch(self, received: ReceivedBatch) -> None:
        receiver, batch = self._receiver, received.batch
        if batch.entries and not is_recent(batch.entries[0], received, elapsed()):
            self._relay_error = BEHIND_TEXT
        for entry in batch.entries:
            self._replay(entry, received, receiver.name, receiver.choice.identity)
            if (active := self.active_run) is not None and active.state.phase == "finished":
                await self.writer.try_commit()  # what follows is no longer this run's
        if batch.entries:
            newest = batch.entries[-1]
            self.writer.timer.set(self._time.rig_seconds_at(time.time()))
            self._entry_error = newest.error
            if batch.same_clock and not batch.more:
                taken = newest.answered - newest.asked
                self._asked_since = received.earliest - age_of(newest, received) - taken
            fresh = not batch.more and is_recent(newest, received, elapsed())
            if fresh and newest.readings and self.last is not None:
                self._cache.post(telemetry(self.name, self.active_run, self.last.reading))
        if batch.more or batch.entries[1:]:
            await asyncio.sleep(0)
        if not batch.more and self._session is not None:
            self._relay_error, self._loss_reported = None, False

    def _report_link(self) -> None:
        problem, conflict = self._receiver.problem, self._receiver.conflict
        if problem is not None:
            if not self._lost:
                text = f"{self.name} cannot be read. {problem}"
                self.writer.add_event("link_lost", text, self.active_run is not None)
            self._lost, self._relay_error = True, problem
        elif self._lost and self._relay_error is None:
            self._lost = False
            self.writer.add_event("link_restored", f"The relay of {self.name} answers again.")
        if conflict is not None and self.notice is None:
            self.writer.add_event("relay_conflict", conflict, True)
        self.notice = conflict


async def connect_relays(
    rigs: Mapping[str, RigWorker],
    stored: Mapping[str, StoredRig],
    store: Store,
    lab: LabSetup,
    campaigns: Mapping[str, CampaignSetup],
    connections: Connections,
) -> None:
    """`campaigns` are those in force, now and later."""
    bookmarks = await store.read(load_bookmarks)
    for name, worker in rigs.items():
        if isinstance(worker, RelayedRigWorker):
            checkpoint = stored[name].checkpoint if stored[name].run else None
            worker.connect(lab, campaigns, connections, bookmarks.get(name), checkpoint)
