"""Which entries a full buffer can best do without. The lowest rank goes first, and an END never."""

from collections import deque

from rig_agent.drivers.contract import Reading
from rig_agent.relay.protocol import RelayEntry

# Ranks below these thin a steady stretch evenly: every second entry, then every second that is left.
LINK_CHANGE = 20
STANDSTILL = 30
END = 40

AROUND = 5  # entries on each side of a change that share its rank
LAST_COUNTS = 10  # entries in which the count rose, likewise
STILL_SECONDS = 10.0


class EntryRanks:
    """An END is a change of state or test, or a count that falls.

    A machine that tells no state ends a test by standing still. Its last counts rank as a STANDSTILL, and as
    an END once the next test begins; until the count rises again they are among the `pinned`.
    """

    def __init__(self, last: Reading | None) -> None:
        self._last, self._failing = last, False
        self._recent: deque[int] = deque(maxlen=AROUND)
        self._rising: deque[int] = deque(maxlen=LAST_COUNTS)
        self._after_rise: list[int] = []
        self._rose_at: float | None = None
        self._following, self._following_rank = AROUND, END  # a start may show what ended unread

    @property
    def pinned(self) -> set[int]:
        """The numbers of entries that may yet turn out to be an end."""
        return {*self._recent, *self._rising, *self._after_rise}

    def rank(self, entry: RelayEntry) -> dict[int, int]:
        """The rank of this entry, and of earlier ones that now rank higher, by number."""
        change, rose = self._change(entry)
        ranks = dict.fromkeys(self.pinned, change) if change else {}
        if change:
            self._following_rank = max(change, self._following_rank if self._following else 0)
            self._following = AROUND + 1
        number = entry.number
        steady = min((number & -number).bit_length(), LINK_CHANGE - 1)
        ranks[number] = self._following_rank if self._following else steady
        self._following = max(self._following - 1, 0)
        self._recent.append(number)
        if rose:
            self._rising.append(number)
            self._after_rise, self._rose_at = [], entry.answered
        elif len(self._after_rise) < AROUND:
            self._after_rise.append(number)
        return ranks

    def _change(self, entry: RelayEntry) -> tuple[int, bool]:
        failing, rose = entry.error is not None, False
        change = LINK_CHANGE if failing != self._failing else 0
        self._failing = failing
        for reading in entry.readings:
            last, self._last = self._last, reading
            if last is None or is_turn(last, reading):
                change = END
            rose = rose or last is None or reading.count != last.count
        if not rose and self._rose_at is not None and entry.answered - self._rose_at > STILL_SECONDS:
            change, self._rose_at = max(change, STANDSTILL), None
        return change, rose


def is_turn(last: Reading, reading: Reading) -> bool:
    """Whether a reading shows more than that the machine goes on as before."""
    same = (last.state, last.test, last.power_ups) == (reading.state, reading.test, reading.power_ups)
    return not same or reading.count < last.count
