"""Reading, preparing and halting a machine for an action. The caller holds the worker's lock."""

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

MAX_READINGS = 4
RAMP_SECONDS = 20.0  # for a machine to come to rest
HALT_POLL_SECONDS = 0.05


@contextmanager
def as_input_error(failed: str, cure: str = "") -> Iterator[None]:
    """Raise an error of the link or the control as an InputError, with its cure."""
    try:
        yield
    except (LinkError, ControlError) as error:
        raise InputError(f"{failed}: {error} {cure}".strip()) from None


def controller_of(worker: RigWorker) -> ProfileController | None:
    return worker.link.controller if worker.link else None


async def confirmed_reading(worker: RigWorker) -> TimedReading | None:
    """A reading that agrees with the one before; None if the machine has sent none. Raises LinkError."""
    assert worker.rig.profile is not None
    timed = await worker.read_machine()
    if worker.rig.profile.reports_once:
        return timed
    for _ in range(MAX_READINGS):
        first, timed = timed, await worker.read_machine()
        assert first is not None and timed is not None
        reach = worker.rig.max_frequency * (timed.answered - first.asked + LAG_SECONDS)
        same = (first.reading.state, first.reading.test) == (timed.reading.state, timed.reading.test)
        if same and 0 <= timed.reading.count - first.reading.count <= reach:
            return timed
    raise LinkError(
        "No two of its readings in a row agree. Check it with `woehler probe`, and max_frequency."
    )


async def prepare(worker: RigWorker, run: RunRecord, cycles: float) -> TimedReading:
    """Write and read back the set-points for so many cycles, and zero the counter. Nothing moves."""
    controller = controller_of(worker)
    assert controller is not None and worker.link is not None
    await controller.prepare(set_points_of(run, cycles))
    # Read past the supervisor, which would take the zeroed counter for another test.
    for _ in range(MAX_READINGS):
        asked = worker.writer.clock()
        reading = (await worker.link.driver.read())[-1]
        if reading.count == 0 and reading.state == "stopped":
            worker.last = TimedReading(reading, asked, worker.writer.clock())
            worker.safety.follow(reading, None)
            return worker.last
    raise ControlError("It did not stay at rest with its counter at zero.")


async def halt(worker: RigWorker, hold: bool = False) -> None:
    """Stop or pause the machine, and follow it until it is at rest. If that fails, the order stands."""
    controller, safety = controller_of(worker), worker.safety
    assert controller is not None
    safety.order_halt(hold)
    worker.writer.expect("run_paused")
    seconds = max(RAMP_SECONDS, controller.timing.confirm_seconds)
    deadline = worker.writer.clock() + seconds
    resting = 0
    while resting < 2 or safety.order is not None:
        await safety.act(readable=False)
        before, timed = worker.last, None
        try:
            timed = await worker.read_machine()
        except LinkError:
            if worker.link_error is not None:
                raise
        still = timed and before and not worker.running and timed.reading.count == before.reading.count
        resting = resting + 1 if still else 0
        if not resting or (resting >= 2 and safety.order is not None):
            if worker.writer.clock() > deadline:
                why = safety.order.error if safety.order else ""
                raise ControlError(f"It is not at rest {seconds:g} s after the command.{why}")
            await asyncio.sleep(HALT_POLL_SECONDS)
