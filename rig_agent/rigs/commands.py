"""Dealing with a station's machine on a person's behalf. The caller holds the station's turn."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager

from fatigue_core.errors import InputError
from rig_agent.drivers.contract import ControlError, LinkError
from rig_agent.drivers.control import ProfileController
from rig_agent.rigs.safety import set_points_of
from rig_agent.rigs.worker import RigWorker
from rig_agent.store import RunRecord
from rig_agent.supervisor import TimedReading
from rig_agent.supervisor.counter import LAG_SECONDS

LOOKS = 4
RAMP_SECONDS = 20.0  # for a machine to come to rest
GLANCE_SECONDS = 0.05


@contextmanager
def in_words(failed: str, cure: str = "") -> Iterator[None]:
    """Turn trouble with a machine into a refusal."""
    try:
        yield
    except (LinkError, ControlError) as error:
        raise InputError(f"{failed}: {error} {cure}".strip()) from None


def controller_of(station: RigWorker) -> ProfileController | None:
    return station.link.controller if station.link else None


async def steady_look(station: RigWorker) -> TimedReading | None:
    """A look that the one before it bears out; None if nothing has been told yet. Raises LinkError."""
    assert station.rig.profile is not None
    look = await station.look()
    if station.rig.profile.reports_once:
        return look
    for _ in range(LOOKS):
        first, look = look, await station.look()
        assert first is not None and look is not None
        reach = station.rig.max_frequency * (look.answered - first.asked + LAG_SECONDS)
        same = (first.reading.state, first.reading.test) == (look.reading.state, look.reading.test)
        if same and 0 <= look.reading.count - first.reading.count <= reach:
            return look
    raise LinkError(
        "No two of its readings in a row agree. Check it with `woehler probe`, and max_frequency."
    )


async def prepare(station: RigWorker, run: RunRecord, cycles: float) -> TimedReading:
    """Write and read back the set-points for so many cycles, and zero the counter. Nothing moves."""
    controller = controller_of(station)
    assert controller is not None and station.link is not None
    await controller.prepare(set_points_of(run, cycles))
    # Read past the supervisor, which would take the zeroed counter for another test.
    for _ in range(LOOKS):
        asked = station.journal.clock()
        reading = (await station.link.driver.read())[-1]
        if reading.count == 0 and reading.state == "stopped":
            station.last = TimedReading(reading, asked, station.journal.clock())
            station.safety.follow(reading, None)
            return station.last
    raise ControlError("It did not stay at rest with its counter at zero.")


async def halt(station: RigWorker, hold: bool = False) -> None:
    """Stop or pause the machine, and follow it until it is at rest. If that fails, the order stands."""
    controller, safety = controller_of(station), station.safety
    assert controller is not None
    safety.order_halt(hold)
    seconds = max(RAMP_SECONDS, controller.timing.confirm_seconds)
    deadline = station.journal.clock() + seconds
    resting = 0
    while resting < 2 or safety.order is not None:
        await safety.act(readable=False)
        before, look = station.last, None
        try:
            look = await station.look()
        except LinkError:
            if station.trouble is not None:
                raise
        still = look and before and not station.running and look.reading.count == before.reading.count
        resting = resting + 1 if still else 0
        if not resting or (resting >= 2 and safety.order is not None):
            if station.journal.clock() > deadline:
                why = safety.order.error if safety.order else ""
                raise ControlError(f"It is not at rest {seconds:g} s after the command.{why}")
            await asyncio.sleep(GLANCE_SECONDS)
