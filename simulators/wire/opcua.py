"""The least of an OPC UA server that a reader needs: the binary encoding, no security, and Read."""

import random
import struct
import time
from itertools import count

from simulators.faults import MachineLink, SendBytes
from simulators.machine import Display

NO_SECURITY = "http://opcfoundation.org/UA/SecurityPolicy#None"
TRANSPORT = "http://opcfoundation.org/UA-Profile/Transport/uatcp-uasc-uabinary"
NAMESPACES = ["http://opcfoundation.org/UA/", "urn:woehler:simulator", "urn:woehler:simulator:machine"]
STATES = {"stopped": 0, "running": 10, "paused": 20, "tripped": 30, "count_reached": 40}

# The binary type ids of requests. That of a response is 3 higher.
GET_ENDPOINTS, OPEN_CHANNEL, CREATE_SESSION, ACTIVATE_SESSION, CLOSE_SESSION, READ = (
    428,
    446,
    461,
    467,
    473,
    631,
)
SERVICE_FAULT, SERVER_STATE, NAMESPACE_ARRAY, VALUE_ATTRIBUTE = 397, 2259, 2255, 13
BAD_SERVICE, BAD_SESSION, BAD_NODE, BAD_ATTRIBUTE = 0x800B0000, 0x80250000, 0x80340000, 0x80350000
NOT_GOOD = (0x80310000, 0x808B0000, 0x40900000)  # no communication, device failure, last usable value
BOOLEAN, INT32, UINT32, FLOAT, DOUBLE, STRING = 1, 6, 7, 10, 11, 12
FORMATS = {BOOLEAN: "?", INT32: "i", UINT32: "I", FLOAT: "f", DOUBLE: "d"}
NULL = struct.pack("<i", -1)  # of a string or an array
MAX_MESSAGE_BYTES = 65_535

Node = tuple[int, int | str]
Variant = tuple[int, float | list[float] | list[str]]


def _text(text: str) -> bytes:
    return struct.pack("<i", len(text.encode())) + text.encode()


def _array(items: list[bytes]) -> bytes:
    return struct.pack("<i", len(items)) + b"".join(items)


def _now() -> bytes:
    return struct.pack("<q", int((time.time() + 11_644_473_600) * 1e7))  # from 1601, in steps of 100 ns


def _data_value(variant: Variant, status: int = 0) -> bytes:
    kind, value = variant

    def one(item: float | str) -> bytes:
        return _text(item) if isinstance(item, str) else struct.pack(f"<{FORMATS[kind]}", item)

    if isinstance(value, list):
        encoded = bytes([kind | 0x80]) + _array([one(item) for item in value])
    else:
        encoded = bytes([kind]) + one(value)
    return b"\3" + encoded + struct.pack("<I", status) if status else b"\1" + encoded


def _response(type_id: int, handle: int, body: bytes = b"", status: int = 0) -> bytes:
    header = _now() + struct.pack("<IIB", handle, status, 0) + NULL + b"\0\0\0"
    return struct.pack("<BBH", 1, 0, type_id) + header + body


def _endpoint(url: str) -> bytes:
    server = _text(NAMESPACES[1]) * 2 + b"\2" + _text("Simulated machine") + struct.pack("<I", 0) + NULL * 3
    anonymous = _text("anonymous") + struct.pack("<I", 0) + NULL * 3
    security = NULL + struct.pack("<I", 1) + _text(NO_SECURITY)
    return _text(url) + server + security + _array([anonymous]) + _text(TRANSPORT) + b"\0"


def _wrong_type(message: bytes, rng: random.Random) -> bytes:
    # TCP has a checksum, and OPC UA with no security adds none. A wrong number is the fault `wild_count`.
    at = rng.randrange(3)
    return message[:at] + b"?" + message[at + 1 :]


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def number(self, code: str) -> int:
        (number,) = struct.unpack_from(f"<{code}", self._data, self._at)
        self._at += struct.calcsize(code)
        return int(number)

    def skip(self, size: int) -> bytes:
        self._at += size
        return self._data[self._at - size : self._at]

    def text(self) -> str:
        return self.skip(max(self.number("i"), 0)).decode(errors="replace")

    def node(self) -> Node:
        form = self.number("B") & 15
        if form < 2:
            return (self.number("B"), self.number("H")) if form else (0, self.number("B"))
        namespace = self.number("H")
        return namespace, self.number("I") if form == 2 else self.skip(16).hex() if form == 4 else self.text()

    def request_header(self) -> tuple[Node, int]:
        """The session's token, and the request's handle."""
        token = self.node()
        self.skip(8)
        handle = self.number("I")
        self.skip(4), self.text(), self.skip(4), self.node()
        if self.number("B"):
            self.text()
        return token, handle


def _machine_nodes(display: Display) -> dict[str, Variant]:
    seen = display.signals
    return {
        "Machine.State": (INT32, STATES[display.motion]),
        "Machine.EmergencyStop": (BOOLEAN, "emergency_stop" in display.interlocks),
        "Machine.OilAlarm": (BOOLEAN, "oil_alarm" in display.interlocks),
        "Machine.PowerUps": (UINT32, display.power_ups),
        "Machine.Heartbeat": (UINT32, int(10 * time.monotonic()) % 2**32),
        "Test.Number": (UINT32, display.test),
        "Test.Cycles": (UINT32, display.counter),
        "Test.Frequency": (DOUBLE, seen.frequency),
        "Test.Force": (FLOAT, [seen.force_min, seen.force_max]),
        "Test.Stroke": (FLOAT, [seen.displacement_min, seen.displacement_max]),
    }


class OpcUaProtocol:
    """A session's token is the number of the power-up, so that a power cut ends all sessions."""

    def __init__(self, link: MachineLink) -> None:
        self._link, self._numbers = link, count(1)

    def receive(self, buffer: bytearray, send: SendBytes) -> None:
        while len(buffer) >= 8 and len(buffer) >= (size := max(int.from_bytes(buffer[4:8], "little"), 8)):
            kind, request = bytes(buffer[:3]), _Reader(bytes(buffer[8:size]))
            del buffer[:size]
            try:
                body = None if self._link.silent else self._answer(kind, request)
            except struct.error:
                body = None
            if body is not None:
                head = (b"ACK" if kind == b"HEL" else kind) + b"F" + struct.pack("<I", 8 + len(body))
                self._link.reply(b"", head + body, send, _wrong_type)

    def tick(self, send: SendBytes) -> None:
        """It sends only replies."""

    def _answer(self, kind: bytes, request: _Reader) -> bytes | None:
        if kind == b"HEL":
            return struct.pack("<5I", 0, MAX_MESSAGE_BYTES, MAX_MESSAGE_BYTES, MAX_MESSAGE_BYTES, 1)
        if kind not in (b"OPN", b"MSG"):
            return None
        channel = request.number("I") or next(self._numbers)
        if kind == b"OPN":
            request.text(), request.text(), request.text()
        security = _text(NO_SECURITY) + NULL * 2 if kind == b"OPN" else request.skip(4)
        # Each request has one response, so the client's sequence numbers serve for both.
        head = struct.pack("<I", channel) + security + request.skip(8)
        service, (token, handle) = request.node()[1], request.request_header()
        session = (1, self._link.machine.memory.power_ups)
        if service == OPEN_CHANNEL:
            body = (
                struct.pack("<III", 0, channel, next(self._numbers))
                + _now()
                + struct.pack("<Ii", 3_600_000, 0)
            )
        elif service == GET_ENDPOINTS:
            body = _array([_endpoint(request.text())])
        elif service == CREATE_SESSION:
            body = struct.pack("<BHI", 2, *session) * 2 + struct.pack("<d", 60_000) + _text("0" * 32) + NULL
            body += _array([_endpoint("opc.tcp://127.0.0.1")]) + NULL * 3 + struct.pack("<I", 0)
        elif token != session:
            return head + _response(SERVICE_FAULT, handle, status=BAD_SESSION)
        elif service == ACTIVATE_SESSION:
            body = _text("0" * 32) + NULL * 2
        elif service == READ:
            body = _array(self._read(request)) + NULL
        elif service == CLOSE_SESSION:
            body = b""
        else:
            return head + _response(SERVICE_FAULT, handle, status=BAD_SERVICE)
        return head + _response(int(service) + 3, handle, body)

    def _read(self, request: _Reader) -> list[bytes]:
        request.skip(12)
        wanted = []
        for _ in range(request.number("i")):
            wanted.append((request.node(), request.number("I")))
            request.text(), request.skip(2), request.text()
        names = {node[1] for node, _ in wanted}
        with_count = "Test.Cycles" in names
        nodes = _machine_nodes(self._link.display(with_count, "Test.Frequency" in names))
        status = self._link.rng.choice(NOT_GOOD) if with_count and self._link.triggers("bad_status") else 0
        values = []
        for node, attribute in wanted:
            if attribute != VALUE_ATTRIBUTE:
                values.append(struct.pack("<BI", 2, BAD_ATTRIBUTE))
            elif node == (0, SERVER_STATE):
                values.append(_data_value((INT32, 0)))
            elif node == (0, NAMESPACE_ARRAY):
                values.append(_data_value((STRING, NAMESPACES)))
            elif node[0] == 2 and node[1] in nodes:
                values.append(_data_value((UINT32, 0) if status else nodes[str(node[1])], status))
            else:
                values.append(struct.pack("<BI", 2, BAD_NODE))
        return values
