"""A device that publishes on MQTT, with the least of an MQTT 3.1.1 broker that a subscriber needs."""

import json
import random
import time
from collections import deque
from collections.abc import Iterator

from simulators.faults import MachineLink, SendBytes
from simulators.machine import Display

CONNECT, SUBSCRIBE, PING, DISCONNECT = 1, 8, 12, 14
WORDS = {"stopped": "idle", "running": "run", "paused": "hold", "tripped": "broken", "count_reached": "done"}
MAX_SUBSCRIBERS = 32  # the oldest are forgotten, since a lost connection is not noticed here
REPEATED_MESSAGES = 3  # earlier ones, which the fault `echo` sends again


def topic_of(link: MachineLink) -> str:
    return f"hall/{link.machine.name}"


def _packet(first: int, body: bytes) -> bytes:
    head, length = bytearray([first]), len(body)
    while length > 127:
        head.append(length & 127 | 128)
        length >>= 7
    return bytes(head) + bytes([length]) + body


def _packets(buffer: bytearray) -> Iterator[tuple[int, bytes]]:
    while True:
        last = next((at for at in range(1, min(len(buffer), 5)) if buffer[at] < 128), None)
        if last is None:
            return
        end = last + 1 + sum((buffer[at] & 127) << 7 * (at - 1) for at in range(1, last + 1))
        if len(buffer) < end:
            return
        kind, body = buffer[0] >> 4, bytes(buffer[last + 1 : end])
        del buffer[:end]
        yield kind, body


def _matches(wanted: str, topic: str) -> bool:
    levels, names = wanted.split("/"), topic.split("/")
    if levels[-1] == "#":
        levels, names = levels[:-1], names[: len(levels) - 1]
    return len(levels) == len(names) and all(a in ("+", b) for a, b in zip(levels, names, strict=True))


def _not_text(payload: bytes, rng: random.Random) -> bytes:
    # TCP has a checksum, so this is the device's own fault. One digit for another is `wild_count`.
    at = rng.randrange(len(payload))
    return payload[:at] + b"\x07" + payload[at + 1 :]


class MqttProtocol:
    """Publishes JSON at every tick, retained. The broker still answers while the device is cut off."""

    def __init__(self, link: MachineLink) -> None:
        self._link, self._topic = link, topic_of(link)
        self._subscribers: deque[SendBytes] = deque(maxlen=MAX_SUBSCRIBERS)
        self._published: deque[bytes] = deque(maxlen=4 * REPEATED_MESSAGES)
        self._power_ups, self._started, self._number = -1, 0.0, 0

    def receive(self, buffer: bytearray, send: SendBytes) -> None:
        for kind, body in _packets(buffer):
            if kind == CONNECT:
                send(_packet(0x20, b"\0\0" if body.startswith(b"\0\4MQTT\4") else b"\0\1"))
            elif kind == SUBSCRIBE:
                self._subscribe(body, send)
            elif kind == PING:
                send(_packet(0xD0, b""))
            elif kind == DISCONNECT and send in self._subscribers:
                self._subscribers.remove(send)

    def tick(self, send: SendBytes) -> None:
        link = self._link
        if link.silent:
            return
        repeated = list(self._published)[:REPEATED_MESSAGES] if link.triggers("echo") else []
        link.reply(b"", self._payload(link.display()), self._publish, _not_text)
        for payload in repeated:
            self._send(payload)

    def _payload(self, display: Display) -> bytes:
        if (power_ups := self._link.machine.memory.power_ups) != self._power_ups:
            self._power_ups, self._started, self._number = power_ups, time.monotonic(), 0
        self._number += 1
        seen = display.signals
        message = {
            "seq": self._number,
            "uptime": int(1000 * (time.monotonic() - self._started)),
            "boots": display.power_ups,
            "state": WORDS[display.motion],
            "alarms": {
                "estop": "emergency_stop" in display.interlocks,
                "oil": "oil_alarm" in display.interlocks,
            },
            "test": display.test,
            "data": {
                "n": display.counter,
                "hz": round(seen.frequency, 3),
                "force": [round(1000 * seen.force_min, 1), round(1000 * seen.force_max, 1)],
                "stroke": [round(seen.displacement_min, 6), round(seen.displacement_max, 6)],
            },
        }
        return json.dumps(message, separators=(",", ":")).encode()

    def _subscribe(self, body: bytes, send: SendBytes) -> None:
        wanted, rest = [], body[2:]
        while rest:
            end = 2 + int.from_bytes(rest[:2])
            wanted.append(rest[2:end].decode(errors="replace"))
            rest = rest[end + 1 :]
        send(_packet(0x90, body[:2] + bytes(len(wanted))))
        if any(_matches(one, self._topic) for one in wanted):
            if send not in self._subscribers:
                self._subscribers.append(send)
            if self._published:
                send(self._message(self._published[-1], retained=True))

    def _message(self, payload: bytes, retained: bool = False) -> bytes:
        topic = self._topic.encode()
        return _packet(0x30 | retained, len(topic).to_bytes(2) + topic + payload)

    def _publish(self, payload: bytes) -> None:
        if payload:
            self._published.append(payload)
            self._send(payload)

    def _send(self, payload: bytes) -> None:
        for send in self._subscribers:
            send(self._message(payload))


class MqttCounterProtocol(MqttProtocol):
    """Publishes the count alone, so that nothing shows the age of a message."""

    def _payload(self, display: Display) -> bytes:
        return str(display.counter).encode()
