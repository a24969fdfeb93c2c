"""Reading and commanding a machine that answers one line with one line."""

import asyncio
import random
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from urllib.parse import quote

from rig_agent.drivers.channel import Channel
from rig_agent.drivers.contract import ControlError, LinkError
from rig_agent.drivers.control import Command
from rig_agent.drivers.lines.dialect import Dialect, number
from rig_agent.drivers.lines.profile import QueryProfile, TextSetting
from rig_agent.drivers.lines.template import Template, names_in
from rig_agent.drivers.source import RawSample, ReadStep, snapshot

DRAIN_TIMEOUTS = 5  # time-outs, for which a machine may go on sending old replies


@dataclass
class _Conversation:
    """Of all rigs that ask one machine: a reply that comes late for one must not reach the next."""

    turn: asyncio.Lock = field(default_factory=asyncio.Lock)
    synchronized: bool = True


class QuerySource:
    def __init__(self, profile: QueryProfile, channel: Channel, timeout: float) -> None:
        self._profile, self._channel, self._timeout = profile, channel, timeout
        self._dialect = Dialect(profile)
        self._tags = count(random.randrange(9000))
        self._line = _Conversation()
        self._state_steps: list[ReadStep] = []
        self._other_steps: list[ReadStep] = []
        for query in profile.queries:
            steps = (
                self._other_steps
                if profile.state_values.isdisjoint(names_in(query.reply))
                else self._state_steps
            )
            steps.append(partial(self._fetch, query.send, query.reply, self._dialect.template(query.reply)))

    def join(self, stations: Sequence["QuerySource"]) -> None:
        """Take turns with the other stations of the machine. The list holds them all."""
        self._line, self._tags = stations[0]._line, stations[0]._tags

    async def samples(self) -> Sequence[RawSample]:
        async with self._line.turn:
            return await self._samples()

    async def _samples(self) -> Sequence[RawSample]:
        try:
            sample = await snapshot(self._profile, self._state_steps, self._other_steps)
        except LinkError:
            self._line.synchronized = False
            raise
        if self._profile.states and self._profile.rule_for(sample.values) is None:
            self._line.synchronized = False  # perhaps that was the reply to another query
        return [sample]

    def origin(self, name: str) -> str:
        sends = {each: query.send for query in self._profile.queries for each in names_in(query.reply)}
        return sends.get(name) or sends["test"]  # `power_ups` may be the end of that field

    async def write(self, name: str, number: float) -> None:
        setting = self._profile.set_points[name]
        text = f"{number:.{0 if name == 'stop_cycles' else setting.decimals}f}"
        await self._send_command(setting.write.format(value=text.replace(".", self._profile.lines.point)))

    async def read_back(self, name: str) -> float:
        return number(await self._setting(self._profile.set_points[name], numeric=True))

    async def label(self, specimen: str) -> None:
        setting = self._profile.control and self._profile.control.specimen
        if not setting:
            return
        name = quote(specimen, safe="")  # so that no name can end the line and begin a command
        await self._send_command(setting.write.format(value=name))
        if await self._setting(setting, numeric=False) != name:
            raise ControlError(
                "The specimen's name reads back changed. Check control.specimen in the profile."
            )

    async def command(self, name: Command) -> None:
        request: str | None = getattr(self._profile.control, name)
        if request is None:
            raise ControlError(
                f"Profile {self._profile.name} has no {name} command. Use the machine's panel."
            )
        await self._send_command(request, urgent=name in ("pause", "stop"))

    async def release(self) -> None:
        """Text commands have no pulse to end."""

    async def _fetch(self, request: str, pattern: str, template: Template, sample: RawSample) -> None:
        self._dialect.fill(sample, await self._fields(request, pattern, template))

    async def _setting(self, setting: TextSetting, numeric: bool) -> str:
        template = Template(setting.reply, ["value"] * numeric, self._profile.lines.point)
        return (await self._fields(setting.send, setting.reply, template))["value"]

    async def _fields(self, request: str, pattern: str, template: Template) -> dict[str, str]:
        await self._resynchronize()
        reply = await self._ask(request)
        if (fields := template.match(reply)) is None:
            self._line.synchronized = False
            raise LinkError(
                f"{self._channel.place} answered {request} with {reply[:120]!a}, not with {pattern!r}."
            )
        return fields

    async def _send_command(self, request: str, urgent: bool = False) -> None:
        acknowledge = self._profile.control and self._profile.control.acknowledge
        # A machine whose replies are lost may still receive a stop.
        with suppress(LinkError) if urgent else nullcontext():
            await self._resynchronize()
        if not acknowledge:
            await self._send(request)
            self._line.synchronized = False  # whatever it may say to that is no reply to the next query
        elif Template(acknowledge).match(reply := await self._ask(request)) is None:
            self._line.synchronized = False
            raise ControlError(f"The machine answered {request} with {reply[:120]!a}.")

    async def _resynchronize(self) -> None:
        """A bare number does not say what it answers. So after an error, ask once and wait for silence."""
        if self._line.synchronized or self._profile.lines.tag:
            return
        channel, loop = self._channel, asyncio.get_running_loop()
        await self._send(self._profile.queries[0].send)
        began = last = loop.time()
        answered = False
        while await channel.wait(last + self._timeout):
            if not all(map(self._dialect.is_ignored, self._dialect.take_lines(channel.buffer))):
                answered, last = True, loop.time()
            if last > began + DRAIN_TIMEOUTS * self._timeout:
                raise LinkError(
                    f'{channel.place} keeps sending lines without a request. Is its protocol "stream"?'
                )
        if not answered:
            raise await self._timeout_error(self._profile.queries[0].send)

    async def _send(self, request: str) -> tuple[str, str]:
        """Returns the line as sent, and its tag."""
        tag = (self._profile.lines.tag or "").format(tag=1000 + next(self._tags) % 9000)
        line = self._dialect.sealed(tag + request)
        await self._channel.open(self._timeout)
        self._channel.buffer.clear()
        await self._channel.send(self._dialect.encode(line))
        return line, tag

    async def _ask(self, request: str) -> str:
        channel, dialect = self._channel, self._dialect
        self._line.synchronized = False
        sent, tag = await self._send(request)
        deadline = asyncio.get_running_loop().time() + self._timeout
        while True:
            lines = [
                line for line in dialect.take_lines(channel.buffer) if line != sent and line.startswith(tag)
            ]
            lines = [line for line in lines if not dialect.is_ignored(line)]
            if lines:
                break
            if not await channel.wait(deadline):
                raise await self._timeout_error(request)
        reply = dialect.unsealed(lines[0])
        if reply is None or len(lines) > 1:
            raise LinkError(f"{channel.place} gave no valid reply to {request}: {' | '.join(lines)[:120]!a}.")
        self._line.synchronized = True
        return reply.removeprefix(tag)

    async def _timeout_error(self, request: str) -> LinkError:
        buffer = self._channel.buffer.decode("latin-1").strip()[:60]
        await self._channel.on_timeout()
        problem = f"sent only {buffer!a}, with no line ending," if buffer else "gave no reply"
        return LinkError(f"{self._channel.place} {problem} within {self._timeout:g} s of {request}.")
