"""Requests to one Modbus unit, on pymodbus's messages and framing.

pymodbus's own clients accept a short reply, and on a serial line they take a late reply for the answer to
the next request. So the matching of replies to requests is done here.
"""

import asyncio
import random
import struct
import time
from itertools import count
from typing import Literal

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, register_message

from rig_agent.drivers.channel import Channel
from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.modbus.profile import BIT_TABLES, RegisterBlock

READS: dict[str, type[ModbusPDU]] = {
    "coil": bit_message.ReadCoilsRequest,
    "discrete": bit_message.ReadDiscreteInputsRequest,
    "holding": register_message.ReadHoldingRegistersRequest,
    "input": register_message.ReadInputRegistersRequest,
}
EXCEPTIONS = {
    1: "it does not know that function; check the table",
    2: "it has no such address; addresses count from 0, so 40001 is holding register 0",
    3: "it does not take that value",
    4: "it could not do it",
    5: "it needs more time",
    6: "it is busy",
    10: "the gateway has no path to it",
    11: "it does not answer the gateway; check the unit",
}
UNCERTAIN_EXCEPTIONS = (5, 6, 10, 11)  # after these, a write may have had effect all the same
FRAME_GAP_BYTES = 3.5
SHORTEST_FRAME_GAP = 0.00175

_transactions = count(random.randrange(65535))


class RefusalError(LinkError):
    """The unit answered with a Modbus exception."""

    def __init__(self, message: str, code: int = 0) -> None:
        super().__init__(message)
        self.code = code


def find_reply(
    buffer: bytes,
    request: bytes,
    head: bytes,
    size: int,
    framer: FramerRTU | FramerSocket,
    unit: int,
    number: int,
) -> ModbusPDU | None:
    """The valid frame in `buffer` whose message is `size` bytes and begins with `head`, or is its exception.

    An echo of the request, noise, and replies of other units or to other requests are passed over.
    """
    if head[0] != bit_message.WriteSingleCoilRequest.function_code:  # whose reply is the request itself
        buffer = buffer.replace(request, b"", 1)
    for begins, length in ((head, size), (bytes([head[0] | 0x80]), 2)):
        model = framer.encode(begins.ljust(length, b"\0"), unit, number)
        lead = model[: len(model) - length + len(begins) - 2 * isinstance(framer, FramerRTU)]
        at = buffer.find(lead)
        while 0 <= at <= len(buffer) - len(model):
            frame = buffer[at : at + len(model)]
            message = framer.decode(frame)[3]
            if len(message) == length and message.startswith(begins):
                return framer.decoder.decode(message)
            at = buffer.find(lead, at + 1)
    return None


async def _keep_silent(seconds: float) -> None:
    """Wait no less than this. The loop's clock moves in steps of 15.6 ms on Windows, and a busy loop ends
    any shorter sleep at once.
    """
    end = time.perf_counter() + seconds
    while (rest := end - time.perf_counter()) > 0:  # noqa: ASYNC110
        await asyncio.sleep(rest)


class ModbusUnit:
    """`marker` is a read whose reply differs in length or function from that of every other request."""

    def __init__(self, channel: Channel, number: int, timeout: float, marker: RegisterBlock) -> None:
        self._channel, self._number, self._timeout, self._marker = channel, number, timeout, marker
        self._rtu = channel.place.scheme != "tcp"
        self._framer = (FramerRTU if self._rtu else FramerSocket)(DecodePDU(is_server=False))
        self._reply_outstanding = False
        self._quiet_until = 0.0

    async def read(self, block: RegisterBlock) -> bytes:
        """Two bytes for each register, or for each bit."""
        await self._resynchronize()
        reply = await self._read(block)
        numbers = reply.bits[: block.size] if block.table in BIT_TABLES else reply.registers
        return struct.pack(f">{block.size}H", *numbers)

    async def write(self, table: Literal["holding", "coil"], address: int, data: bytes) -> None:
        await self._resynchronize()
        request: ModbusPDU
        if table == "coil":
            request = bit_message.WriteSingleCoilRequest(address=address, bits=[any(data)])
        else:
            registers = struct.unpack(f">{len(data) // 2}H", data)
            request = register_message.WriteMultipleRegistersRequest(
                address=address, registers=list(registers)
            )
        head = bytes([request.function_code]) + self._framer.decoder.encode(request)[:4]
        await self._ask(request, head, len(head), f"writing {table} {address}")

    async def _read(self, block: RegisterBlock) -> ModbusPDU:
        request = READS[block.table](address=block.address, count=block.size)
        length = (block.size + 7) // 8 if block.table in BIT_TABLES else 2 * block.size
        what = f"reading {block.table} {block.address} to {block.address + block.size - 1}"
        return await self._ask(request, bytes([request.function_code, length]), 2 + length, what)

    async def _resynchronize(self) -> None:
        """An RTU reply does not say what it answers. But a unit answers in order: once the marker's reply
        is in, no earlier one can follow, however late.
        """
        # Waiting outside the line's lock leaves the line to the healthy units.
        if (rest := self._quiet_until - asyncio.get_running_loop().time()) > 0:
            await asyncio.sleep(rest)
        if self._reply_outstanding:
            try:
                await self._read(self._marker)
            except RefusalError:
                self._reply_outstanding = False

    async def _ask(self, request: ModbusPDU, head: bytes, size: int, what: str) -> ModbusPDU:
        channel, loop = self._channel, asyncio.get_running_loop()
        request.dev_id, request.transaction_id = self._number, next(_transactions) % 65535 + 1
        frame = self._framer.buildFrame(request)
        who = f"Unit {self._number} at {channel.place}"
        async with channel.lock:
            await channel.open(self._timeout)
            if channel.seconds_per_byte:
                await _keep_silent(max(FRAME_GAP_BYTES * channel.seconds_per_byte, SHORTEST_FRAME_GAP))
            channel.buffer.clear()
            self._reply_outstanding = self._rtu
            await channel.send(frame)
            deadline = loop.time() + self._timeout + (len(frame) + size) * channel.seconds_per_byte
            while (reply := self._find(frame, head, size, request.transaction_id)) is None:
                if not await channel.wait(deadline):
                    buffer = channel.buffer[:24].hex(" ")
                    self._quiet_until = loop.time() + self._timeout * self._rtu
                    await channel.on_timeout()
                    problem = f"sent no valid reply ({buffer})" if buffer else "did not answer"
                    raise LinkError(f"{who} {problem} within {self._timeout:g} s of {what}.")
        if reply.isError():
            meaning = EXCEPTIONS.get(reply.exception_code, "see its manual")
            code = reply.exception_code
            raise RefusalError(f"{who} refused {what} with exception {code}: {meaning}.", code)
        self._reply_outstanding = False
        return reply

    def _find(self, frame: bytes, head: bytes, size: int, number: int) -> ModbusPDU | None:
        if not self._channel.buffer:
            return None
        try:
            return find_reply(
                bytes(self._channel.buffer), frame, head, size, self._framer, self._number, number
            )
        except ModbusException as error:
            raise LinkError(f"{self._channel.place} sent a reply that cannot be decoded: {error}") from error
