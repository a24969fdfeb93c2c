"""Text protocols: the simulators' own, asked or streamed, and the three known Instron queries."""

import random
import re
from collections.abc import Iterator
from dataclasses import replace
from urllib.parse import quote, unquote

from simulators.faults import MachineLink, SendBytes, flip_a_bit
from simulators.machine import Display, RefusedError

WORDS = {"stopped": "STOP", "running": "RUN", "paused": "HOLD", "tripped": "TRIP", "count_reached": "DONE"}
COMMANDS = ("ZERO", "START", "PAUSE", "STOP")
REQUEST = re.compile(r"(?P<text>(?P<tag>#\d+ )?(?P<command>[^*]*))(?:\*(?P<sum>.*))?", re.DOTALL)
INSTRON_STATES = {"stopped": 0, "running": 1, "paused": 2, "tripped": 4, "count_reached": 0}


def _lines(buffer: bytearray) -> Iterator[bytes]:
    while (end := buffer.find(b"\n")) >= 0:
        line = bytes(buffer[: end + 1])
        del buffer[: end + 1]
        yield line


def _checksum(text: str) -> str:
    value = 0
    for character in text:
        value ^= ord(character)
    return f"{value:02X}"


def _with_checksum(text: str) -> bytes:
    return f"{text}*{_checksum(text)}\r\n".encode("latin-1")


def _status(display: Display) -> str:
    state = WORDS[display.motion]
    if display.interlocks:
        state = "ESTOP" if "emergency_stop" in display.interlocks else "OIL"
    seen = display.signals
    test = f"{display.test}@{display.power_ups}" if display.power_ups else display.test
    return (
        f"STATE={state} TEST={test} N={display.counter} F={seen.frequency:.3f} "
        f"FMAX={seen.force_max:.4f} FMIN={seen.force_min:.4f} "
        f"DMAX={seen.displacement_max:.6f} DMIN={seen.displacement_min:.6f}"
    )


class QueryProtocol:
    """`#7 READ*26` is answered by `#7 STATE=…*hh`. The tag and a request's checksum are optional."""

    def __init__(self, link: MachineLink) -> None:
        self._link = link

    def receive(self, buffer: bytearray, send: SendBytes) -> None:
        for line in _lines(buffer):
            request = REQUEST.fullmatch(line.decode("latin-1").strip())
            if self._link.silent or request is None or not request["command"]:
                continue
            valid = request["sum"] in (None, _checksum(request["text"]))
            writes = request["command"].startswith(("SET", *COMMANDS))
            if valid and writes and (fault := self._link.write_fault()):
                if fault.takes_effect:
                    self._answer(request["command"])
                continue
            reply = self._answer(request["command"]) if valid else "ERR bad checksum"
            self._link.reply(line, _with_checksum((request["tag"] or "") + reply), send, flip_a_bit)

    def tick(self, send: SendBytes) -> None:
        """It sends only replies."""

    def _answer(self, command: str) -> str:
        machine = self._link.machine
        job = machine.memory.job
        settings = {
            "SPECIMEN": quote(job.specimen, safe=""),
            "STATIC": f"{job.static:.6f}",
            "AMPLITUDE": f"{job.amplitude:.6f}",
            "LIMIT": str(job.stop_cycles),
        }
        try:
            match command.split():
                case ["READ"]:
                    return _status(self._link.display())
                case ["GET", name] if name in settings:
                    return f"{name}={settings[name]}"
                case ["SET", "SPECIMEN", value]:
                    machine.set_job(replace(job, specimen=unquote(value)))
                case ["SET", "STATIC", value]:
                    machine.set_job(replace(job, static=float(value)))
                case ["SET", "AMPLITUDE", value]:
                    machine.set_job(replace(job, amplitude=float(value)))
                case ["SET", "LIMIT", value]:
                    machine.set_job(replace(job, stop_cycles=int(value)))
                case [name] if name in COMMANDS:
                    self._link.plc.set_command(name.lower())
                case _:
                    return "ERR unknown command"
        except RefusedError as error:
            return f"ERR {error}"
        except ValueError:
            return "ERR not a number"
        return "OK"


class StreamProtocol:
    """Sends its status line at every tick, and ignores what it receives."""

    def __init__(self, link: MachineLink) -> None:
        self._link = link

    def receive(self, buffer: bytearray, send: SendBytes) -> None:
        buffer.clear()

    def tick(self, send: SendBytes) -> None:
        if not self._link.silent:
            self._link.reply(b"", _with_checksum(_status(self._link.display())), send, flip_a_bit)


class ChangeProtocol(StreamProtocol):
    """Sends its status line only when the state, the test or the count has changed, and each line once."""

    _sent: tuple[object, ...] = ()

    def tick(self, send: SendBytes) -> None:
        if self._link.silent:
            return
        true = self._link.machine.display()
        if (shown := (true.motion, true.interlocks, true.test, true.counter)) != self._sent:
            self._sent = shown
            super().tick(send)


def _line_noise(reply: bytes, rng: random.Random) -> bytes:
    # This protocol has no checksum: one digit turned into another is the fault `wild_count`.
    at = rng.randrange(len(reply))
    return reply[:at] + bytes([reply[at] | 0x80]) + reply[at + 1 :]


class InstronProtocol:
    """Q200 is the waveform's state, Q202 its frequency and Q210 the quarter-cycles done."""

    def __init__(self, link: MachineLink) -> None:
        self._link = link

    def receive(self, buffer: bytearray, send: SendBytes) -> None:
        for line in _lines(buffer):
            if not self._link.silent and (reply := self._answer(line.strip())):
                self._link.reply(line, f"{reply}\r\n".encode(), send, _line_noise)

    def tick(self, send: SendBytes) -> None:
        """It sends only replies."""

    def _answer(self, query: bytes) -> str | None:
        display = self._link.display(query == b"Q210", query.startswith(b"Q202,"))
        if query == b"Q200":
            return str(5 if display.interlocks else INSTRON_STATES[display.motion])
        if query == b"Q210":
            return str(4 * display.counter)
        return f"{display.signals.frequency:.4f}" if query.startswith(b"Q202,") else None
