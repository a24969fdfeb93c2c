"""Between bytes and values, by a profile's `[lines]`: endings, checksums, ignored lines and numbers."""

import re
from functools import reduce
from operator import xor

from rig_agent.drivers.lines.profile import LineProfile
from rig_agent.drivers.lines.template import Template
from rig_agent.drivers.quantities import MEASURED
from rig_agent.drivers.source import RawSample

MAX_LINE_LENGTH = 4096


def _checksum(text: str) -> str:
    return f"{reduce(xor, text.removeprefix('$').encode('latin-1'), 0):02X}"


class Dialect:
    def __init__(self, profile: LineProfile) -> None:
        self._settings, self._values = profile.lines, profile.named_values
        terminator = self._settings.terminator.strip("\r\n").encode()
        self._ending = re.compile(re.escape(terminator) if terminator else rb"[\r\n]")
        self._ignored = [Template(text) for text in self._settings.ignore]

    def template(self, text: str) -> Template:
        return Template(text, MEASURED, self._settings.point)

    def sealed(self, text: str) -> str:
        return f"{text}*{_checksum(text)}" if self._settings.checksum else text

    def encode(self, line: str) -> bytes:
        return (line + self._settings.terminator).encode("latin-1")

    def take_lines(self, buffer: bytearray) -> list[str]:
        """Remove the whole lines from `buffer` and return them, blank ones too."""
        *lines, rest = self._ending.split(buffer)
        del buffer[: len(buffer) - len(rest)]
        return [line.decode("latin-1").strip(" \t\r\n") for line in lines]

    def is_ignored(self, line: str) -> bool:
        return not line or any(
            template.match(line[:MAX_LINE_LENGTH]) is not None for template in self._ignored
        )

    def unsealed(self, line: str) -> str | None:
        """The line without its checksum; None if that is wrong, or the line too long."""
        if len(line) > MAX_LINE_LENGTH:
            return None
        if not self._settings.checksum:
            return line
        text, star, given = line.rpartition("*")
        return text if star and given.upper() == _checksum(text) else None

    def fill(self, sample: RawSample, fields: dict[str, str]) -> None:
        if mark := self._settings.power_ups_after:
            test, _, power_ups = fields.get("test", "").rpartition(mark)
            if test and power_ups.isdecimal():
                fields = fields | {"test": test, "power_ups": power_ups}
        for name, text in fields.items():
            sample.raw[name] = text
            is_number = name in MEASURED
            sample.values[name] = self._values[name].to_working(name, number(text)) if is_number else text


def number(text: str) -> float:
    return float(text.replace(",", "."))
