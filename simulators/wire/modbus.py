"""A Modbus server for any number of units, with TCP or RTU framing."""

import random
import struct
from contextlib import suppress

from simulators.faults import MachineLink, SendBytes, flip_a_bit
from simulators.wire import registers
from simulators.wire.registers import BAD_VALUE, ModbusError

BAD_FUNCTION, NO_SUCH_UNIT = 1, 11
WRITES = (5, 6, 16)


def crc(frame: bytes) -> bytes:
    value = 0xFFFF
    for byte in frame:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 if value & 1 else value >> 1
    return value.to_bytes(2, "little")


def answer(link: MachineLink, request: bytes) -> bytes:
    """The reply to a request, both without their framing."""
    if request[0] in WRITES and (fault := link.write_fault()):
        if fault.takes_effect:
            with suppress(ModbusError):
                _serve(link, request[0], request[1:])
        return bytes([request[0] | 0x80, fault.code])
    try:
        return request[:1] + _serve(link, request[0], request[1:])
    except ModbusError as error:
        return bytes([request[0] | 0x80, error.code])


def _serve(link: MachineLink, function: int, body: bytes) -> bytes:
    if function not in (1, 2, 3, 4, 5, 6, 16):
        raise ModbusError(BAD_FUNCTION)
    if len(body) < 4:
        raise ModbusError(BAD_VALUE)
    address, number = struct.unpack_from(">HH", body)
    if function in (1, 2) and 1 <= number <= 2000:
        bits = registers.read_bits(link, address, number)
        packed = sum(bit << place for place, bit in enumerate(bits)).to_bytes((number + 7) // 8, "little")
        return bytes([len(packed)]) + packed
    if function in (3, 4) and 1 <= number <= 125:
        return bytes([2 * number]) + registers.read_registers(link, address, number, holding=function == 3)
    if function == 5 and number in (0, 0xFF00):
        registers.write_coil(link, address, bool(number))
    elif function == 6:
        registers.write_registers(link, address, body[2:4])
    elif function == 16 and number and len(body) == 5 + 2 * number and body[4] == 2 * number:
        registers.write_registers(link, address, body[5:])
    else:
        raise ModbusError(BAD_VALUE)
    return body[:4]


def _garble_header(frame: bytes, rng: random.Random) -> bytes:
    # TCP has its own checksum, so data arrive as sent. What a confused gateway gets wrong is the header.
    return flip_a_bit(frame[:9], rng) + frame[9:]


class ModbusProtocol:
    """`units[0]` is unit 1."""

    def __init__(self, link: MachineLink, rtu: bool) -> None:
        self.units = [link]
        self._rtu = rtu

    def receive(self, buffer: bytearray, send: SendBytes) -> None:
        while (size := self._frame_size(buffer)) and len(buffer) >= size:
            frame = bytes(buffer[:size])
            del buffer[:size]
            if not self._rtu:
                self._answer_tcp(frame, send)
            elif crc(frame[:-2]) == frame[-2:]:
                self._answer_rtu(frame, send)
            else:
                buffer.clear()

    def tick(self, send: SendBytes) -> None:
        """A Modbus unit sends only replies."""

    def _frame_size(self, buffer: bytearray) -> int:
        if len(buffer) < 8:
            return 0
        if self._rtu:
            return 9 + buffer[6] if buffer[1] in (15, 16) else 8
        return max(6 + int.from_bytes(buffer[4:6]), 8)

    def _unit(self, number: int) -> MachineLink | None:
        return self.units[number - 1] if 1 <= number <= len(self.units) else None

    def _answer_rtu(self, frame: bytes, send: SendBytes) -> None:
        link = self._unit(frame[0])
        if link is not None and not link.silent:
            reply = frame[:1] + answer(link, frame[1:-2])
            link.reply(frame, reply + crc(reply), send, flip_a_bit)

    def _answer_tcp(self, frame: bytes, send: SendBytes) -> None:
        def framed(reply: bytes) -> bytes:
            return frame[:4] + (len(reply) + 1).to_bytes(2) + frame[6:7] + reply

        link = self._unit(frame[6])
        if link is None:
            send(framed(bytes([frame[7] | 0x80, NO_SUCH_UNIT])))
        elif not link.silent:
            link.reply(frame, framed(answer(link, frame[7:])), send, _garble_header)
