"""Which relay an agent follows, when more than one answers to a name. Two machines are never mixed."""

from collections import deque
from dataclasses import dataclass

from rig_agent.relay.protocol import RelayIdentity

TAKEOVER_SECONDS = 8.0  # longer than a relay waits before it tries the broker again
FORGOTTEN_SECONDS = 12.0  # two requests without an answer
MAX_OTHERS = 8


@dataclass
class _OtherRelay:
    identity: RelayIdentity
    first_heard: float
    last_heard: float


class RelayChoice:
    """`identity` is that of the followed relay, and `session` its present one, once it has answered."""

    def __init__(self, identity: RelayIdentity | None) -> None:
        self.identity = identity
        self.session: str | None = None
        self._others: dict[str, _OtherRelay] = {}
        self._ended: deque[str] = deque(maxlen=MAX_OTHERS)

    def hear(self, session: str, identity: RelayIdentity, now: float, heard: float, in_run: bool) -> bool:
        """Whether to follow this relay from now on. The one that is followed was last `heard` then."""
        known = self.identity
        self._forget(now)
        other = self._others.get(session) or _OtherRelay(identity, now, now)
        other.last_heard = now
        # Only one relay at a time can hold a buffer, so the former one has ended.
        restarted = known is None or (known.computer, known.path) == (identity.computer, identity.path)
        alone = now - max(heard, other.first_heard) > TAKEOVER_SECONDS
        if (restarted and session not in self._ended) or (alone and self._may_replace(identity, in_run)):
            self._ended.extend(filter(None, [self.session]))
            self._others.pop(session, None)
            self.identity, self.session = identity, session
            return True
        if len(self._others) < MAX_OTHERS:
            self._others[session] = other
        return False

    def reconnected(self) -> None:
        """Silence while the broker was away says nothing of who is left."""
        self._others.clear()

    def conflict(self, name: str, now: float, heard: float, in_run: bool) -> str | None:
        self._forget(now)
        for other in self._others.values():
            alone = other.last_heard - max(heard, other.first_heard) > TAKEOVER_SECONDS
            if not alone and min(heard, other.last_heard) > other.first_heard:
                return (
                    f"Two relays have the name {name}: {self.identity}, which is followed, and "
                    f"{other.identity}. Give each its own name."
                )
            if alone:
                return (
                    f"The run was read from {self.identity}, but the relay {name} now reads "
                    f"{other.identity}. If that is the same machine, start its relay with --replace. If not, "
                    "give it another name."
                )
        return None

    @property
    def contested(self) -> bool:
        return bool(self._others)

    def _may_replace(self, new: RelayIdentity, in_run: bool) -> bool:
        old = self.identity
        if old is None or new.replaces or not in_run:
            return True
        same_buffer = (old.host, old.buffer) == (new.host, new.buffer)
        return same_buffer or (old.computer, old.machine) == (new.computer, new.machine)

    def _forget(self, now: float) -> None:
        for session, other in list(self._others.items()):
            if now - other.last_heard > FORGOTTEN_SECONDS:
                del self._others[session]
