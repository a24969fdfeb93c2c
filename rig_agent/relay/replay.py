"""Judges a relay's entries, each at its own time, by the steps that judge a machine at this computer."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

from rig_agent.drivers.contract import Reading
from rig_agent.drivers.relayed import RelayedLink, RelayedProfile
from rig_agent.lab import CampaignSetup, RigSetup
from rig_agent.relay.bookmark import RelayBookmark
from rig_agent.relay.protocol import Position, RelayEntry, RelayIdentity, RelaySession
from rig_agent.relay.receiver import MAX_DELAY_SECONDS, ReceivedBatch
from rig_agent.relay.timeline import NEVER, EntryTime, age_of, is_next, is_superseded, time_of
from rig_agent.rigs.active_run import Checkpoint, idle_rules, rules_for
from rig_agent.rigs.worker import RigWorker
from rig_agent.supervisor import Step, TimedReading
from rig_agent.supervisor.counter import LAG_SECONDS, SWAP_SECONDS, Mark
from rig_agent.supervisor.signals import watched

ESTIMATED = "end_estimated"


class ReplayingWorker(RigWorker):
    """What a relayed rig's worker does with entries. `RelayedRigWorker` gets them."""

    _campaigns: Mapping[str, CampaignSetup]
    _time: EntryTime
    _session: RelaySession | None = None
    _position: Position | None = None
    _passed_mark: Mark | None = None
    _last_ts: float | None = None  # of the last reading
    _missed = _repeating = _loss_reported = False

    def change_limits(self, rig: RigSetup) -> None:
        super().change_limits(replace(rig, profile=self.rig.profile))

    def _restore(self, bookmark: RelayBookmark | None, checkpoint: Checkpoint | None) -> None:
        """`checkpoint` is that of the run under way."""
        if (
            bookmark is None
        ):  # a run may have been read directly until now; older entries are then not its own
            self._time = EntryTime.at(checkpoint.clock, checkpoint.ts) if checkpoint else NEVER
            return
        self._time, self._session, self._position = bookmark.time, bookmark.session, bookmark.position
        self._adopt(bookmark.session.profile)
        self.last, self._read_at, self.count_rose_at = bookmark.last, bookmark.read_at, bookmark.count_rose_at
        self._failed_reads, self._read_error = bookmark.failed_reads, bookmark.read_error
        self._missed, self._repeating = bookmark.missed, bookmark.repeating
        self.undeclared.idle, self._passed_mark = bookmark.idle, bookmark.passed_mark
        if self.writer.last_mark == bookmark.passed_mark:
            self.writer.last_mark = None
        self.writer.bookmark = self.writer.stored_bookmark = bookmark
        self.writer.timer.set(self._time.rig_seconds_at(time.time()))

    def _replay(
        self, entry: RelayEntry, received: ReceivedBatch, relay: str, identity: RelayIdentity | None
    ) -> None:
        """All at once, so that no commit holds a part of an entry."""
        session = received.batch.session or self._session
        assert session is not None
        if session is not self._session and session.profile != self.rig.profile:
            self._adopt(session.profile, announce=True)
        if not is_superseded(self._time, session, entry, received):
            self._judge(entry, session, received)
        self._session, self._position = session, Position(session.id, entry.number)
        self.writer.bookmark = RelayBookmark(
            *(self.name, relay, identity, session, self._position, self._time, self.undeclared.idle),
            *(self.last, self._read_at, self.count_rose_at, self._failed_reads, self._read_error),
            *(self._passed_mark, self._missed, self._repeating),
        )

    def _judge(self, entry: RelayEntry, session: RelaySession, received: ReceivedBatch) -> None:
        before, mark = self._time, self.writer.last_mark
        first = before is NEVER
        self._time = time_of(before, session, entry, received, self._likely_gap(entry))
        suspended = self._suspended_seconds(before, entry)
        self._time = self._time.later_by(suspended) if suspended else self._time
        answered = self._time.rig_seconds
        asked = answered - max(entry.answered - entry.asked, 0.0)
        with self.writer.dated(answered, self._time.ts):
            if session.buffer != before.buffer or not is_next(self._position, session, entry):
                self._note_loss(session, entry, first)
            elif entry.number == 1 or suspended:
                self._lose_sight(away=True)
            if entry.number == 1:
                text = f"The relay of {self.name} has started, with the profile {session.profile.name}."
                self.writer.add_event("relay_started", text, details={"time_estimated": self._time.estimated})
            self._check_pause(asked, entry.poll_seconds)
            if entry.error is not None:
                self._count_failed_read(entry.error)
                return
            asked = self._close_read(asked, answered, entry.poll_seconds)
            readings = self._new_readings(entry)
            for reading in readings:
                self._take_timed(TimedReading(reading, asked, answered))
            if isinstance(self.link, RelayedLink) and self.link.facts != entry.link:
                self.link = replace(self.link, facts=entry.link)
            if readings or not entry.readings:  # rows that are skipped do not show that the log stands still
                self._let_time_pass(answered)
            self._count_good_read()
        if mark is not None and self.writer.last_mark is None:
            self._passed_mark = mark

    def _take_timed(self, timed: TimedReading) -> None:
        if self._missed:
            self._missed = False
            self._bound_missed_rows(timed)
        self._last_ts = self._time.ts
        self._take_reading(timed)

    def _take(self, step: Step) -> None:
        """A run's end is as well dated as its last cycle."""
        if step.samples and self._time.estimated != (ESTIMATED in step.state.flags):
            flags = tuple(flag for flag in step.state.flags if flag != ESTIMATED)
            step = step.changed(flags=flags + (ESTIMATED,) * self._time.estimated)
        super()._take(step)

    def _new_readings(self, entry: RelayEntry) -> Sequence[Reading]:
        readings, last = entry.readings, self.last.reading if self.last else None
        if entry.earlier:
            return self._rows_of_the_run(entry)
        if self._repeating and readings:
            self._repeating = last not in readings
            return [] if last is None or self._repeating else readings[readings.index(last) + 1 :]
        self._repeating = False
        if entry.standing is not None and entry.standing != last and (self._missed or last is None):
            return [entry.standing]
        return readings

    def _rows_of_the_run(self, entry: RelayEntry) -> Sequence[Reading]:
        """Of the rows that a new relay has found in a log, those after the last that was judged."""
        active, rows, last = self.active_run, entry.readings, self.last.reading if self.last else None
        if active is None or active.state.decided:
            return []
        if not self._missed or last is None:
            return rows
        if last in rows:
            self._missed = False
            return rows[rows.index(last) + 1 :]
        return [row for row in rows if row.test != last.test]

    def _note_loss(self, session: RelaySession, entry: RelayEntry, first: bool) -> None:
        self._lose_sight(silent=True, away=True)
        self._missed, position, previous = True, self._position, session.previous
        # A relay whose disk was full has sent more than it remembers, and reads those rows of a log again.
        ahead = position and previous and entry.number == 1 and self._time.buffer == session.buffer
        ahead = (
            ahead and position and previous and position.session == previous.session and position > previous
        )
        self._repeating = bool(ahead) and session.profile.protocol == "log" and self.last is not None
        if not (first or ahead or self._loss_reported):
            self._loss_reported = True
            self.writer.add_event(
                "readings_lost",
                f"Readings of {self.name} are missing: its relay's buffer was full, or is new. "
                "A count that they could have changed gets bounds.",
            )

    def _bound_missed_rows(self, timed: TimedReading) -> None:
        """The supervisor takes it that no row of a log is ever missed."""
        active = self.active_run
        if active is None or not active.rules.logged or active.state.decided:
            return
        run_state, mark, reading = active.state, active.state.counter.mark, timed.reading
        gap = timed.answered - mark.asked
        if reading.test == mark.test and reading.count >= mark.value:
            return
        if run_state.count.upper > 0:
            hidden = run_state.hidden + active.rules.max_frequency * gap
            self.writer.take(Step(replace(run_state, hidden=hidden)).flagged("counter_unseen"))
        elif gap > SWAP_SECONDS:
            self.change(replace(run_state, caveat="readings were lost, so this may be another test."))

    def _likely_gap(self, entry: RelayEntry) -> float:
        """The time since the last entry, going by the cycles since the last reading."""
        if self.last is None or not entry.readings:
            return 0.0
        before, after = self.last.reading, entry.readings[-1]
        taken = (after.count - before.count) / (before.frequency or self.rig.keys.frequency)
        return max((self._last_ts or self._time.ts) + taken - self._time.ts, 0.0)

    def _suspended_seconds(self, before: EntryTime, entry: RelayEntry) -> float:
        """Time that a suspended virtual machine has not counted. It has passed if the counter shows it."""
        now, last = self._time, self.last
        uncounted = (now.latest_ts - before.earliest_ts) - (now.rig_seconds - before.rig_seconds)
        if uncounted <= MAX_DELAY_SECONDS or now.clock != before.clock or last is None or now.estimated:
            return 0.0
        reach = self.rig.max_frequency * (now.rig_seconds - last.asked + LAG_SECONDS)
        plain = all(0 <= reading.count - last.reading.count <= reach for reading in entry.readings)
        return 0.0 if plain else uncounted

    def _adopt(self, profile: RelayedProfile, announce: bool = False) -> None:
        """The rules follow the profile that the relay reads with."""
        self.rig = rig = replace(self.rig, profile=profile)
        served = [campaign for campaign in self._campaigns.values() if self.name in campaign.rigs]
        self.undeclared.change_rules(idle_rules(rig, served))
        if (active := self.active_run) is not None and active.run.campaign in self._campaigns:
            rules = rules_for(active.run, rig, self._campaigns[active.run.campaign])
            self.writer.active_run = replace(active, rules=rules)
        wanted = [rig.keys.criteria, *(rig.keys.criteria.overlaid(one.criteria) for one in served)]
        unseen: list[str] = sorted(
            {signal for one in wanted for signal in watched(one) if not rig.tells(signal)}
        )
        trips = any(rule.state == "tripped" for rule in profile.states)
        if rig.keys.shared_counter and not trips and not watched(rig.keys.criteria):
            unseen.append("break signal")
        if announce and unseen:
            text = (
                f"The criteria of {self.name} watch the {' and the '.join(unseen)}, which its relay's "
                f"profile {profile.name} does not tell. Remove that criterion, or add to the profile."
            )
            self.writer.add_event("criterion_unseen", text, True)


def is_recent(entry: RelayEntry, received: ReceivedBatch, now: float) -> bool:
    """Whether it may be shown as the machine's present state."""
    age = age_of(entry, received) + now - received.earliest
    return received.batch.same_clock and age <= MAX_DELAY_SECONDS
