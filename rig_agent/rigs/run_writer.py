"""What one rig has seen, on its way to the store. Polling adds to it and never waits for the disk."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

from sqlite_utils import Database

from rig_agent.attribution import attributed, current_operator
from rig_agent.rigs.active_run import ActiveRun, Checkpoint
from rig_agent.rigs.clock import RigClock
from rig_agent.store import StoreError
from rig_agent.store.async_store import Store
from rig_agent.store.end_times import with_end_time
from rig_agent.store.events import log_event, log_run_event
from rig_agent.store.runs import insert_run, is_under_way, result_text, update_run
from rig_agent.store.samples import TAIL, StoredSample, add_samples, thinned
from rig_agent.supervisor import Step
from rig_agent.supervisor.counter import Mark

T = TypeVar("T")
PendingWrite = Callable[[Database], None]

RETRY_SECONDS = 0.5

log = logging.getLogger(__name__)


class RunWriter:
    """`active_run` is the run as it stands, and `stored` as last committed. Both are None once it ends.

    A `bookmark` says how far a backlog of readings has been taken, and is part of every commit.
    """

    def __init__(self, store: Store, rig: str, on_commit: Callable[[], None]) -> None:
        self.active_run: ActiveRun | None = None
        self.stored: ActiveRun | None = None
        self.last_mark: Mark | None = None  # where the rig's last run left the counter, until it is zeroed
        self.bookmark: PendingWrite | None = None
        self.stored_bookmark: PendingWrite | None = None
        self._dated: tuple[float, float] | None = None
        self._store, self._rig, self._on_commit = store, rig, on_commit
        self._entries: list[PendingWrite] = []
        self._expected: dict[str, str | None] = {}
        self._samples: list[StoredSample] = []
        self._urgent, self._writing = asyncio.Event(), asyncio.Lock()
        self._closing = False
        self.timer = RigClock()

    def clock(self) -> float:
        """Seconds that never jump, and that go on across a restart."""
        return self._dated[0] if self._dated else self.timer.now()

    @contextmanager
    def dated(self, clock: float, ts: float) -> Iterator[None]:
        """What is added within, with no `await`, happened when the clock and the time of day showed these."""
        self._dated = clock, ts
        try:
            yield
        finally:
            self._dated = None

    def _time_of_day(self) -> float:
        return self._dated[1] if self._dated else time.time()

    def recover(self, active: ActiveRun, checkpoint: Checkpoint) -> None:
        self.active_run = self.stored = active
        self.timer.set(checkpoint.clock_now())

    def add_event(
        self, type: str, text: str, needs_person: bool = False, details: dict[str, object] | None = None
    ) -> None:
        """An event of the rig itself."""
        run = self.active_run.run if self.active_run else None
        campaign, run_id = (run.campaign, run.id) if run else (None, None)
        place = partial(log_event, campaign=campaign, rig=self._rig, run_id=run_id, ts=self._time_of_day())
        entry = partial(place, type=type, text=text, needs_person=needs_person, details=details)
        self._entries.append(attributed(entry, current_operator()))
        self._urgent.set()

    def expect(self, type: str) -> None:
        """A command was sent. If the run's next change of phase is this event, it is the sender's."""
        self._expected = {type: current_operator()}

    def take(self, step: Step) -> None:
        """Go on from a step at once, and commit it when the store can take it."""
        assert self.active_run is not None
        if step.state.stop_ordered and not self.active_run.state.stop_ordered:
            step = step.changed(stopped_by=current_operator())
        now = self._time_of_day()
        before, self.active_run = self.active_run, self.active_run.at(step.state, now)
        for timed, cycles in step.samples:
            seen = timed.reading
            peaks = (seen.force_max, seen.force_min, seen.displacement_max, seen.displacement_min)
            self._samples.append(StoredSample(now, cycles, seen.frequency, *peaks))
        if step.events or step.state.phase != before.state.phase:
            ordered = dict(self._expected)
            if step.state.stop_ordered and step.state.outcome != "failure":
                ordered["run_finished"] = step.state.stopped_by
            self._entries += _entries_of(step, self.active_run, ordered, now)
            self._urgent.set()
        if step.state.phase != before.state.phase:
            self._expected = {}

    async def open(
        self,
        active: ActiveRun,
        fit_id: int | None,
        admit: PendingWrite,
        then: Callable[[Database, ActiveRun], T],
    ) -> T:
        """Commit a new run, unless `admit` refuses it, together with `then`. Both or neither."""

        def write(db: Database) -> tuple[ActiveRun, T]:
            admit(db)
            for entry in waiting:  # or a restart would give this run the readings from before it
                entry(db)
            run = insert_run(db, active.record, fit_id=fit_id, **columns)
            numbered = ActiveRun(run, active.measure, active.rules, active.state)
            return numbered, then(db, numbered)

        async with self._writing:
            columns, bookmark = self._columns(active), self.bookmark
            waiting = [*self._entries, bookmark] if bookmark else []
            self.active_run, result = await self._store.write(write)
            self.stored, self.stored_bookmark = self.active_run, bookmark
            del self._entries[: len(waiting[:-1])]
        self._on_commit()
        return result

    async def commit(
        self, then: Callable[[Database], T], step: Step | None = None, level: float | None = None
    ) -> T:
        """Commit all that waits, together with `then`.

        A `step` is taken only if that succeeds, and with it the run's corrected `level`.
        """
        async with self._writing:
            active, entries, samples = self.active_run, self._entries[:], self._samples[:]
            waiting, bookmark = len(entries), self.bookmark
            if active is not None and step is not None:
                if level is not None:
                    active = replace(active, run=replace(active.run, stress_range=level))
                active = active.at(step.state)
                entries += _entries_of(step, active, {}, time.time())
            columns = self._columns(active) if active else {}

            def write(db: Database) -> T:
                if bookmark is not None:
                    bookmark(db)
                # A commit that reported a failure may yet have reached the disk: a result is written once.
                if active is not None and not is_under_way(db, active.run.id):
                    return then(db)
                if active is not None:
                    update_run(db, active.record, **columns)
                    add_samples(db, active.run.id, samples)
                for entry in entries:
                    entry(db)
                if active is not None and active.record.status == "finished":
                    update_run(db, with_end_time(db, active.record))
                return then(db)

            try:
                result = await self._store.write(write)
            except StoreError:
                if len(self._samples) > 3 * TAIL:
                    self._samples = thinned(self._samples)
                raise
            del self._entries[:waiting], self._samples[: len(samples)]
            self.stored, self.stored_bookmark = active, bookmark
            if active is not None and active.state.phase == "finished":
                self.active_run, self.stored, self.last_mark = None, None, active.state.counter.mark
            elif step is not None:
                self.active_run = active
        self._on_commit()
        return result

    async def commit_forever(self, seconds: float) -> None:
        """Commit events at once and counts every so many seconds, until closed. Never cancel it."""
        last_round = False
        while not last_round:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._urgent.wait()
            self._urgent.clear()
            last_round = self._closing
            changed = self.active_run is not self.stored or self.bookmark is not self.stored_bookmark
            if (self._entries or changed) and not await self.try_commit():
                self._urgent.set()
                await asyncio.sleep(0 if self._closing else RETRY_SECONDS)
        if self.active_run is not None and self.active_run.state.phase == "finished":
            result = result_text(self.active_run.record, self.active_run.measure)
            log.error("This result could not be stored. Note it, and check it at the next start: %s", result)

    def close(self) -> None:
        self._closing = True
        self._urgent.set()

    async def try_commit(self) -> bool:
        try:
            await self.commit(lambda db: None)
        except StoreError:
            return False  # the store has reported it
        except Exception:
            log.exception("What rig %s has seen could not be stored, and is kept in memory.", self._rig)
            await asyncio.sleep(0 if self._closing else 10 * RETRY_SECONDS)
            return False
        return True

    def _columns(self, active: ActiveRun) -> dict[str, object]:
        return {
            "criteria": active.rules.criteria.model_dump_json(),
            "checkpoint": Checkpoint(active.state, self.clock(), time.time()).encode(),
        }


def _entries_of(
    step: Step, active: ActiveRun, ordered: Mapping[str, str | None], now: float
) -> list[PendingWrite]:
    """`ordered` names the operators of events that answer an earlier command, by type."""
    run = active.record
    entries: list[PendingWrite] = []
    for event in step.events:
        type, text = event.type, f"{run.specimen}: {event.text}"
        if type == "run_finished" and run.status == "withdrawn":
            type, text = "run_withdrawn", f"{run.specimen} never ran, so run {run.id} was withdrawn."
        elif type == "run_finished":
            text = f"{result_text(run, active.measure)} {event.text}".strip()
        entry = partial(log_run_event, run=run, type=type, text=text, needs_person=event.needs_person, ts=now)
        entries.append(attributed(entry, current_operator() or ordered.get(event.type)))
    return entries
