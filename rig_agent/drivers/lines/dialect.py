"""Between bytes and values, by a profile's `[lines]`: endings, checksums, chatter and numbers."""

import re
from functools import reduce
from operator import xor

from rig_agent.drivers.lines.profile import LineProfile
from rig_agent.drivers.lines.template import Template
from rig_agent.drivers.quantities import MEASURED
from rig_agent.drivers.source import RawSample

LONGEST_LINE = 4096


def _checksum(text: str) -> str:
    return f"{reduce(xor, text.removeprefix('$').encode('latin-1'), 0):02X}"


class Dialect:
    def __init__(self, profile: LineProfile) -> None:
        self._settings, self._values = profile.lines, profile.named_values
        terminator = self._settings.terminator.strip("\r\n").encode()
        self._ending = re.compile(re.escape(terminator) if terminator else rb"[\r\n]")
        self._chatter = [Template(text) for text in self._settings.ignore]

    def template(self, text: str) -> Template:
        return Template(text, MEASURED, self._settings.point)

    def sealed(self, text: str) -> str:
        return f"{text}*{_checksum(text)}" if self._settings.checksum else text

    def encode(self, line: str) -> bytes:
        return (line + self._settings.terminator).encode("latin-1")

    def take_lines(self, heard: bytearray) -> list[str]:
        """Remove the whole lines from `heard` and return them, blank ones too."""
        *lines, rest = self._ending.split(heard)
        del heard[: len(heard) - len(rest)]
        return [line.decode("latin-1").strip(" \t\r\n") for line in lines]

    def is_chatter(self, line: str) -> bool:
        return not line or any(template.match(line[:LONGEST_LINE]) is not None for template in self._chatter)

    def unsealed(self, line: str) -> str | None:
        """The line without its checksum; None if that is wrong, or the line too long to be meant."""
        if len(line) > LONGEST_LINE:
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
