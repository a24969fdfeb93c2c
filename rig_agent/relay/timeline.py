"""From a relay's elapsed time to the rig's clock, by which a run is judged, and to the time of day.

The rig's clock must never understate a gap, since it bounds what a machine can have run unseen. So where the
length of a gap is not known, the clock takes the most that it can be, and may run ahead of the time of day.
"""

from dataclasses import dataclass, replace

from rig_agent.relay.protocol import Position, RelayEntry, RelaySession
from rig_agent.relay.receiver import MAX_DELAY_SECONDS, ReceivedBatch
from rig_agent.rigs.active_run import UNKNOWN_GAP_SECONDS

ESTIMATED_SECONDS = 30.0  # a time of day that may be off by more is called an estimate


@dataclass(frozen=True)
class EntryTime:
    """When an entry was answered. The true time of day lies between `earliest_ts` and `latest_ts`."""

    buffer: str
    clock: str
    relay_seconds: float
    rig_seconds: float
    ts: float
    earliest_ts: float
    latest_ts: float

    @classmethod
    def at(cls, rig_seconds: float, ts: float) -> "EntryTime":
        """A moment that no relay has seen."""
        return cls("", "", 0.0, rig_seconds, ts, ts, ts)

    @property
    def estimated(self) -> bool:
        return self.latest_ts - self.earliest_ts > ESTIMATED_SECONDS

    def rig_seconds_at(self, ts: float) -> float:
        """The most that the rig's clock can show at a later time of day."""
        gap = ts - self.earliest_ts
        return self.rig_seconds + (max(gap, 0.0) if gap > -MAX_DELAY_SECONDS else UNKNOWN_GAP_SECONDS)

    def later_by(self, seconds: float) -> "EntryTime":
        return replace(self, rig_seconds=self.rig_seconds + seconds)


NEVER = EntryTime.at(0.0, 0.0)  # before a rig's first entry


def age_of(entry: RelayEntry, received: ReceivedBatch) -> float:
    """At the least, when it was received."""
    return max(received.batch.now - entry.answered, 0.0)


def is_superseded(last: EntryTime, session: RelaySession, entry: RelayEntry, received: ReceivedBatch) -> bool:
    """Whether another buffer's entry is from a time that has been judged already.

    One that was read just now never is, whatever was done to this computer's clock.
    """
    age = age_of(entry, received)
    return session.buffer != last.buffer and age > 1.0 and received.ts - age <= last.latest_ts


def time_of(
    last: EntryTime, session: RelaySession, entry: RelayEntry, received: ReceivedBatch, likely_gap: float
) -> EntryTime:
    """`likely_gap` dates a session that began and ended unheard, after a restart of the relay's computer."""
    latest = received.ts - age_of(entry, received)
    if last is NEVER:
        rig_seconds, earliest, ts, latest_by_clock = 0.0, latest - UNKNOWN_GAP_SECONDS, latest, latest
    elif session.clock == last.clock:
        gap = max(entry.answered - last.relay_seconds, 0.0)
        rig_seconds, earliest, ts = last.rig_seconds + gap, last.earliest_ts + gap, last.ts + gap
        latest_by_clock = min(last.latest_ts + gap, latest)
        if last.estimated and (gap == 0 or likely_gap > gap + ESTIMATED_SECONDS / 2):
            ts = last.ts + max(likely_gap, gap)  # only now does the count show how long the relay was away
    else:
        rig_seconds, earliest, ts = last.rig_seconds_at(latest), last.earliest_ts, last.ts + likely_gap
        latest_by_clock = latest
    if received.batch.same_clock:
        earliest, ts = latest - (received.received - received.earliest), latest
    else:
        latest = latest_by_clock
    ts, earliest = min(ts, latest), min(earliest, latest)
    return EntryTime(session.buffer, session.clock, entry.answered, rig_seconds, ts, earliest, latest)


def is_next(position: Position | None, session: RelaySession, entry: RelayEntry) -> bool:
    """Whether no entry was lost between the two."""
    if entry.number == 1:
        return position is not None and session.previous == position
    return position == Position(session.id, entry.number - 1)
