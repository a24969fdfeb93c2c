"""A hobby board that counts cycles in a 16-bit `int`, and prints nothing but that count."""

import random

from simulators.faults import MachineLink, SendBytes

BANNER = b"\xff\x00Cycle counter 1.2\r\n"


def noise(line: bytes, rng: random.Random) -> bytes:
    # There is no checksum: one digit turned into another is the fault `wild_count`.
    at = rng.randrange(len(line))
    return line[:at] + b"\xfe" + line[at + 1 :]


class BoardProtocol:
    """It prints at every tick, or with `only_changes` each new count once; after a power cut, its banner."""

    def __init__(self, link: MachineLink, only_changes: bool) -> None:
        self._link, self._only_changes = link, only_changes
        self._power_ups = link.machine.memory.power_ups
        self._printed: int | None = None

    def receive(self, buffer: bytearray, send: SendBytes) -> None:
        buffer.clear()

    def tick(self, send: SendBytes) -> None:
        link, memory = self._link, self._link.machine.memory
        if "power_cut" in memory.interlocks:
            return
        if link.cable_out:  # the board does not notice, and will not print that count again
            self._printed = link.machine.display().counter
            return
        if memory.power_ups != self._power_ups:
            self._power_ups, self._printed = memory.power_ups, None
            send(BANNER)
        counter = link.machine.display().counter
        if counter != self._printed or not self._only_changes:
            self._printed = counter
            shown = int.from_bytes((link.display().counter % 65536).to_bytes(2), signed=True)
            link.reply(b"", b"N=%d\r\n" % shown, send, noise)
