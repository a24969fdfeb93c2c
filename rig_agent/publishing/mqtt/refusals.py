"""Which messages a broker does not take, why, and when each is worth another try."""

import asyncio
import time
from collections import Counter, defaultdict
from dataclasses import dataclass

from rig_agent.mqtt_client.client import (
    MAX_PACKET_BYTES,
    NOT_AUTHORIZED,
    PACKET_TOO_LARGE,
    QUOTA_EXCEEDED,
    BrokerLimits,
    BrokerRefusal,
    Client,
)

# Not a code of MQTT. Version 3.1.1 has no other way to refuse a message than to end the connection.
DISCONNECTS = -1
_ENDS_CONNECTION = BrokerRefusal(DISCONNECTS, "it ends the connection")
# One lost connection may be a coincidence.
DISCONNECTS_TO_BLOCK = 2
BLOCKED_SECONDS = (15.0, 600.0)


class GuardedSender:
    """Publishes one message at a time, so that a connection that ends can be traced to one of them.

    That is the message just refused, since some brokers hang up after saying so, or else the one that had no
    answer. A message that keeps ending connections is left out for a while, to let the others through.
    """

    def __init__(self) -> None:
        self._lock = asyncio.Lock()
        self._suspect: tuple[str, BrokerRefusal] | None = None
        self._disconnects: Counter[str] = Counter()
        self._blocked: dict[str, tuple[float, BrokerRefusal]] = {}

    def record_disconnect(self) -> bool:
        """Call it on each new connection. True if a message may have ended the one before."""
        if self._suspect is None:
            return False
        (key, refusal), self._suspect = self._suspect, None
        self._disconnects[key] += 1
        if (beyond := self._disconnects[key] - DISCONNECTS_TO_BLOCK) >= 0:
            least, most = BLOCKED_SECONDS
            seconds = least
            if refusal.code == DISCONNECTS:  # no cause is known, so no cure is likely soon
                seconds = min(least * 2 ** min(beyond, 10), most)
            self._blocked[key] = time.monotonic() + seconds, refusal
        return True

    async def publish(
        self, client: Client, key: str, topic: str, payload: str, qos: int = 1, retain: bool = False
    ) -> None:
        """`key` says which messages count as the same. Raises BrokerRefusal or ConnectionLost."""
        if not client.limits.fits(topic, payload):
            raise BrokerRefusal(PACKET_TOO_LARGE, "Packet too large")
        until, refusal = self._blocked.get(key, (0.0, _ENDS_CONNECTION))
        if time.monotonic() < until:
            raise BrokerRefusal(refusal.code, str(refusal))
        async with self._lock:
            client.check()
            self._suspect = self._suspect or (key, _ENDS_CONNECTION)
            try:
                await client.publish(topic, payload, qos, retain)
            except BrokerRefusal as error:
                self._suspect = key, error
                raise
            if qos or self._suspect[0] == key:  # a message without an answer clears no other
                self._suspect = None
        self._disconnects.pop(key, None)
        self._blocked.pop(key, None)


@dataclass(frozen=True)
class RefusalReason:
    cause: str
    cure: str

    @classmethod
    def of(cls, refusal: BrokerRefusal, limits: BrokerLimits) -> "RefusalReason":
        if refusal.code == NOT_AUTHORIZED:
            return cls("not authorized", "Let the agent's user write there, in the broker's ACL.")
        if refusal.code == PACKET_TOO_LARGE and limits.packet_bytes < MAX_PACKET_BYTES:
            cause = f"too large for its limit of {limits.packet_bytes:,} bytes"
            return cls(cause, "Raise the limit (Mosquitto: max_packet_size).")
        if refusal.code == QUOTA_EXCEEDED:
            return cls("quota exceeded", "Raise the quota of the agent's user.")
        if refusal.code == DISCONNECTS:
            return cls(str(refusal), "Check the broker's log, its limit on message size, and its ACL.")
        return cls(str(refusal).lower(), "Check the broker's log.")

    def sentence(self, what: str) -> str:
        return f"The broker refuses {what} ({self.cause}). {self.cure}"


def describe_topics(refused: dict[str, RefusalReason]) -> str | None:
    """A sentence for each reason, however many topics share it."""
    topics = defaultdict(list)
    for topic, reason in sorted(refused.items()):
        topics[reason].append(topic)
    sentences = [
        reason.sentence(names[0] + f" and {len(names) - 1} more" * (len(names) > 1))
        for reason, names in topics.items()
    ]
    return " ".join([*sentences, "Until then subscribers have old data or none."]) if sentences else None


def describe_limits(limits: BrokerLimits) -> str | None:
    sentences = []
    if limits.qos == 0:
        sentences.append(
            "The broker takes QoS 0 only, so it confirms no event, and one can be lost unnoticed. "
            "Allow QoS 1 (Mosquitto: max_qos)."
        )
    if not limits.retain:
        sentences.append(
            "The broker retains no messages, so a dashboard that is opened later lacks the present state. "
            "Allow them (Mosquitto: retain_available)."
        )
    return " ".join(sentences) or None
