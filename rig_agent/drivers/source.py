"""What a protocol must provide, and the driver that makes readings of it."""

import asyncio
import math
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from rig_agent.drivers.contract import LinkError, Reading
from rig_agent.drivers.profile import Profile, Values, whole_number

SNAPSHOT_TRIES = 3


@dataclass(frozen=True)
class RawSample:
    """A profile's values at one moment: in cycles, Hz, kN and mm; and as they were received."""

    values: dict[str, float | str] = field(default_factory=dict)
    raw: dict[str, str] = field(default_factory=dict)


class SampleSource(Protocol):
    async def samples(self) -> Sequence[RawSample]:
        """What is new, oldest first. Raises LinkError."""
        ...

    def origin(self, name: str) -> str:
        """Where a value is read from, in words."""
        ...


ReadStep = Callable[[RawSample], Awaitable[None]]


async def snapshot(
    profile: Profile, state_steps: Sequence[ReadStep], other_steps: Sequence[ReadStep]
) -> RawSample:
    """One sample from several requests, taken while the state did not change.

    Otherwise a trip could come with the count from before it, or with that of the next test.
    """
    for _ in range(SNAPSHOT_TRIES):
        sample = RawSample()
        for step in (*state_steps, *other_steps):
            await step(sample)
        if not state_steps or len(state_steps) + len(other_steps) == 1:
            return sample
        again = RawSample(dict(sample.values), dict(sample.raw))
        for step in state_steps:
            await step(again)
        rule = profile.rule_for(again.values)
        if rule is None:
            return again
        if rule is profile.rule_for(sample.values):
            return sample
    raise LinkError("The machine's state changed during each of three attempts to read it.")


def interpret(profile: Profile, sample: RawSample) -> Reading:
    values = sample.values
    count = _number(values, "count")
    if count is not None and count < 0:
        raise LinkError(
            f"The count reads {count:.12g}. If it is a signed 16-bit number, which goes from 32767 to "
            "-32768, give it wraps_at = 65536. Check the profile with `woehler probe`."
        )
    if count is None:
        raise LinkError(f"The count reads {values.get('count')}. Check the profile with `woehler probe`.")
    rule = profile.rule_for(values)
    if rule is None and profile.states:
        seen = ", ".join(f"{name} = {values.get(name)}" for name in sorted(profile.state_values))
        raise LinkError(f"No rule in the states of profile {profile.name} covers {seen}. Add one.")
    force_max, force_min = _peaks(values, "force")
    displacement_max, displacement_min = _peaks(values, "displacement")
    return Reading(
        count=count,
        state=rule.state if rule else "unknown",
        frequency=_number(values, "frequency"),
        force_max=force_max,
        force_min=force_min,
        displacement_max=displacement_max,
        displacement_min=displacement_min,
        alarm=rule.alarm if rule else None,
        test=str(values["test"]) if "test" in values else None,
        raw=sample.raw,
        power_ups=whole_number(values.get("power_ups")) or None,  # an unused register reads 0
    )


def _number(values: Values, name: str) -> float | None:
    value = values.get(name)
    return None if value is None or isinstance(value, str) or not math.isfinite(value) else float(value)


def _peaks(values: Values, kind: str) -> tuple[float | None, float | None]:
    amplitude = _number(values, f"{kind}_amplitude")
    if amplitude is None:
        one, other = _number(values, f"{kind}_max"), _number(values, f"{kind}_min")
    else:
        mean = _number(values, f"{kind}_mean") if f"{kind}_mean" in values else 0.0
        one, other = (None, None) if mean is None else (mean + amplitude, mean - amplitude)
    # A negative scale, for a machine that counts compression as positive, swaps the peaks.
    return (None, None) if one is None or other is None else (max(one, other), min(one, other))


class ProfileDriver:
    """Reads one machine. It connects when needed; every call ends within the profile's time-outs.

    `lock` keeps a poll out of the middle of a command.
    """

    def __init__(
        self, profile: Profile, source: SampleSource, release: Callable[[], Awaitable[None]]
    ) -> None:
        self.profile, self.source, self._release = profile, source, release
        self.lock = asyncio.Lock()
        self.last_sample = RawSample()
        self._unreadable: str | None = None

    @property
    def counter_span(self) -> float | None:
        """The count, in cycles, at which the counter wraps to zero; None if it never does."""
        return self.profile.counter_span

    async def read(self) -> Sequence[Reading]:
        """What is new since the last call, oldest first: one reading, or any number from a stream or file.

        An unreadable row does not affect the others. It raises LinkError until a valid row follows.
        """
        async with self.lock:
            samples = await self.source.samples()
        readings = []
        for sample in samples:
            self.last_sample = sample
            try:
                readings.append(interpret(self.profile, sample))
                self._unreadable = None
            except LinkError as error:
                self._unreadable = str(error)
        if self._unreadable and not readings:
            raise LinkError(self._unreadable)
        return readings

    async def close(self) -> None:
        await self._release()
