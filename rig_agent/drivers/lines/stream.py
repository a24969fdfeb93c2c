"""Listening to a machine that sends lines unasked. Nothing is ever sent to it."""

import asyncio
from collections.abc import Sequence

from rig_agent.drivers.channel import Channel
from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.lines.dialect import Dialect
from rig_agent.drivers.lines.feed import HeardLine, LineFeed
from rig_agent.drivers.lines.profile import StreamProfile
from rig_agent.drivers.serial_port import SerialChannel
from rig_agent.drivers.source import RawSample

LISTEN_SECONDS = 0.1
MAX_SILENT_READS = 600  # in a row, after which a socket may be half open and is opened anew


class StreamSource:
    """`other_line` is the first line that fitted no pattern, such as the banner of a board that starts."""

    def __init__(self, profile: StreamProfile, channel: Channel, timeout: float) -> None:
        self._profile, self._timeout = profile, timeout
        self._dialect = Dialect(profile)
        self._template = self._dialect.template(profile.line)
        self._feed = LineFeed(channel, self._dialect)
        self._inbox = self._feed.new_inbox()
        self._stations: Sequence[StreamSource] = ()
        self._silent_reads = 0
        self._unreadable = ""
        self.other_line: str | None = None
        # Without a checksum, the end of "12345,…" would pass for "345,…".
        self._knows_cut_lines = bool(profile.lines.checksum) or (
            profile.only_changes and profile.line.lstrip()[:1].isalpha()
        )

    def join(self, stations: Sequence["StreamSource"]) -> None:
        """Hear the same lines as the other stations of the machine. The list holds them all."""
        self._stations = stations
        if stations[0] is not self:
            self._feed = stations[0]._feed
            self._inbox = self._feed.new_inbox()

    @property
    def proving_silence(self) -> float | None:
        """The seconds of silence that show the device to be still connected; None if no silence does."""
        channel, direct = self._feed.channel, self._profile.direct_link
        if direct is None:
            direct = channel.is_devices_own if isinstance(channel, SerialChannel) else False
            direct = direct or channel.place.scheme == "tcp"
        broken_off = bool(channel.buffer.strip())
        return self._feed.detection_seconds if direct and not broken_off else None

    async def samples(self) -> Sequence[RawSample]:
        if self._profile.only_changes:  # nothing is due, and a person's action waits for this to end
            return await self.listen(LISTEN_SECONDS)
        return await self.listen(None)

    async def listen(self, seconds: float | None) -> Sequence[RawSample]:
        """Wait so long for a line; by default, for the profile's time-out."""
        if samples := self._take():  # what came before a connection was lost may hold the end of the run
            return samples
        feed, profile = self._feed, self._profile
        await self._open()
        # The line that is cut by the opening does not count, so the first takes up to twice as long.
        seconds = seconds or self._timeout * (1 if feed.in_step else 2)
        deadline = asyncio.get_running_loop().time() + seconds
        while not (samples := self._take()):
            if await self._wait(deadline):
                continue
            if profile.only_changes and not self._unreadable:
                await self._count_silent_read()
                return []
            raise await self._timeout_error(seconds)
        self._silent_reads = 0
        return samples

    def origin(self, name: str) -> str:
        return "line"

    async def _open(self) -> None:
        feed = self._feed
        if feed.is_open and self._profile.only_changes:
            await self._wait(0.0)  # raises if it was lost since the last read: no line will be sent again
        try:
            await feed.open(self._timeout)
        except LinkError as error:
            feed.report_loss(error, self._inbox)
            raise

    async def _wait(self, deadline: float) -> bool:
        try:
            return await self._feed.channel.wait(deadline)
        except LinkError as error:
            self._feed.report_loss(error, self._inbox)
            raise

    async def _timeout_error(self, seconds: float) -> LinkError:
        feed, line = self._feed, self._profile.line
        unreadable, self._unreadable = self._unreadable, ""
        problem = f"{unreadable[:120]!a}, but no line like {line!r}," if unreadable else "no line"
        error = LinkError(f"{feed.channel.place} sent {problem} within {seconds:g} s.")
        if len(self._stations) < 2 or feed.silent_seconds >= seconds:  # or the others' lines still come
            feed.report_loss(error, self._inbox)
            await feed.give_up()
        return error

    async def _count_silent_read(self) -> None:
        feed = self._feed
        feed.note_silence()
        self._silent_reads += 1
        # Not before keep-alive has had its time: a new connection says nothing of the old one.
        due = self._silent_reads >= MAX_SILENT_READS and feed.silent_seconds >= feed.detection_seconds
        if due and (len(self._stations) < 2 or feed.silent_seconds >= MAX_SILENT_READS * LISTEN_SECONDS):
            self._silent_reads = 0
            await feed.give_up()

    def _take(self) -> list[RawSample]:
        self._feed.distribute()
        samples: list[RawSample] = []
        while self._inbox:
            if isinstance(self._inbox[0], LinkError) and samples:
                break
            heard = self._inbox.popleft()
            if isinstance(heard, LinkError):
                raise LinkError(str(heard))
            if sample := self._sample(heard):
                samples.append(sample)
        return samples

    def _sample(self, heard: HeardLine) -> RawSample | None:
        fields = self._fields(heard.text)
        if fields is not None and (heard.whole or self._knows_cut_lines):
            sample, self._unreadable = RawSample(), ""
            self._dialect.fill(sample, fields)
            return sample
        if not heard.whole or self._dialect.is_ignored(heard.text):
            return None
        if all(station._fields(heard.text) is None for station in self._stations):
            self._unreadable, self.other_line = heard.text, self.other_line or heard.text
        return None

    def _fields(self, line: str) -> dict[str, str] | None:
        text = self._dialect.unsealed(line)
        return None if text is None else self._template.match(text)
