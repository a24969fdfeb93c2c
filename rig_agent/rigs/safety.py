"""Monitors a machine's forces and set-points, and repeats a halt until it takes. Hold the worker's lock."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from rig_agent import supervisor
from rig_agent.drivers.contract import ControlError, LinkError, Reading, SetPoints
from rig_agent.drivers.control import FORCES, REPEAT_SECONDS, HaltCommand, ProfileController, changed_forces
from rig_agent.lab import RigSetup
from rig_agent.rigs.active_run import ActiveRun
from rig_agent.rigs.run_writer import RunWriter
from rig_agent.store import RunRecord
from rig_agent.supervisor import RunState, Step
from rig_agent.supervisor.counter import Mark
from rig_agent.supervisor.verdicts import reached

CONFIRM_READINGS = 2  # one false reading neither halts a machine nor proves that it has halted
PEAK_SCATTER = 0.02  # by which a test that is planned at max_force may be measured above it
SET_POINT_SECONDS = 1.0  # between two checks of a running machine's set-points
SET_POINT_TOLERANCE = 0.005  # of the amplitude
FAILURES_TO_ALERT = 3
STARTED_BY_HAND = "started_by_hand"  # in `RunState.told`: the agent has not written this run's set-points


def set_points_of(run: RunRecord, cycles: float) -> SetPoints:
    assert run.static_force is not None and run.force_amplitude is not None
    return SetPoints(run.specimen, run.static_force, run.force_amplitude, math.ceil(cycles))


@dataclass
class HaltOrder:
    command: HaltCommand
    test: str | None  # a halt is meant for this test alone
    since: float
    sent: float | None = None
    readings_at_rest: int = 0
    error: str = ""
    alerted: bool = False


class SafetyMonitor:
    """`controller` is None on a read-only rig, where it can only alert."""

    def __init__(self, rig: RigSetup, writer: RunWriter) -> None:
        self.controller: ProfileController | None = None
        self.order: HaltOrder | None = None
        self.attention: str | None = None
        self.lowered_force: float | None = None  # the page's max_force
        self._rig, self._name, self._writer = rig, rig.keys.name, writer
        self._last: Reading | None = None
        self._last_at_rest: Reading | None = None
        self._count_changed = -math.inf
        self._cracked_at: Mark | None = None
        self._overloads, self._overload_reported = 0, False
        self._set_points_due = -math.inf
        self._changes: list[str] = []
        self._read_failures = self._release_failures = 0

    @property
    def needs_quick_reading(self) -> bool:
        """Whether a decision depends on the next reading, so that it is worth taking at once."""
        just_started = self._set_points_due == -math.inf and self._monitored_run() is not None
        return just_started or 0 < self._overloads < CONFIRM_READINGS

    def recover(self, run_state: RunState) -> None:
        """The last agent may have ended between a crack and the halt."""
        if run_state.decided and run_state.signals.beyond >= CONFIRM_READINGS:
            self._cracked_at = run_state.counter.mark

    def order_halt(self, hold: bool = False) -> None:
        """From now on `act` sends it until the machine is at rest. Without a pause command, it is a stop."""
        if self.controller is None:
            return
        command: HaltCommand = "pause" if hold and self.controller.can_pause else "stop"
        if self.order is None or (self.order.command, command) == ("pause", "stop"):
            self.order = HaltOrder(command, self._last.test if self._last else None, self._writer.clock())

    def allow_motion(self) -> None:
        """A person has confirmed a start."""
        self.order = self.attention = self._cracked_at = None

    def follow(self, reading: Reading, earlier: ActiveRun | None) -> None:
        """Take a reading that the supervisor has had. `earlier` is the run as it stood before that."""
        before, self._last = self._last, reading
        if before is not None and reading.count != before.count:
            self._count_changed = self._writer.clock()
        if reading.state not in ("running", "unknown"):
            self._last_at_rest, self._set_points_due = reading, -math.inf
        elif before is not None and before.state != reading.state and self.order is None:
            self.attention = None
        self._follow_order(reading)
        self._check_force(reading)
        if self.controller is not None and reading.state == "running":
            self._check_run(reading, earlier)
        self._cracked_at = None

    async def read_set_points(self, at_once: bool = False) -> bool:
        """Read those of a running machine now and then, for `act` to judge. False if it did not answer."""
        active, now = self._writer.active_run if at_once else self._monitored_run(), self._writer.clock()
        if active is None or self.controller is None or (now < self._set_points_due and not at_once):
            return True
        self._set_points_due = now + SET_POINT_SECONDS
        try:
            for _ in range(CONFIRM_READINGS):
                if not (changes := self._changed(active, await self.controller.read_set_points(FORCES))):
                    break
        except (LinkError, ControlError):
            self._read_failures += 1
            if self._read_failures >= FAILURES_TO_ALERT:  # some machines report them only at rest
                self._set_points_due = now + 30 * SET_POINT_SECONDS
            return False
        self._changes, self._read_failures = changes, 0
        return True

    async def act(self, readable: bool = True) -> None:
        """Send what is due. It raises nothing: what fails is tried again at the next call."""
        if self.controller is None:
            return
        changes, self._changes = self._changes, []
        active = self._monitored_run()
        if changes and active is not None and not active.state.unconfirmed:
            self.report_changes(changes)
        if self.order is not None:
            await self._send(self.controller, self.order)
        if readable:
            await self._release(self.controller)

    def take_changes(self) -> list[str]:
        """What `read_set_points` has found, for a caller that knows that the machine runs."""
        changes, self._changes = self._changes, []
        return changes

    def report_changes(self, changes: list[str]) -> None:
        active = self._writer.active_run
        assert active is not None
        text = f"{self._name} is running, but {' and '.join(changes)}."
        if STARTED_BY_HAND in active.state.told:  # its panel may keep set-points of its own
            step = Step(active.state).emit_once("set_points_changed", f"{text} Check them.", True)
        else:
            self.order_halt(hold=True)
            self.attention = text = f"{text} The agent halts it."
            step = Step(active.state).changed(caveat="the machine ran with other set-points for a while.")
            step = step.flagged("set_points_changed").emit("set_points_changed", text, True)
        self._writer.take(step)

    def _monitored_run(self) -> ActiveRun | None:
        active, runs = self._writer.active_run, self._last is not None and self._last.state == "running"
        watched = runs and self.controller is not None and self.order is None
        return active if watched and active and active.rules.forces and not active.state.decided else None

    def _changed(self, active: ActiveRun, found: Mapping[str, float]) -> list[str]:
        by_hand = STARTED_BY_HAND in active.state.told
        tolerance = active.rules.criteria.load_tolerance if by_hand else SET_POINT_TOLERANCE
        return changed_forces(set_points_of(active.run, active.rules.stop_cycles), found, tolerance)

    def _check_run(self, reading: Reading, earlier: ActiveRun | None) -> None:
        """A machine that runs on with a cracked specimen, past its count or after a stop, is halted."""
        active, mark = self._writer.active_run, self._cracked_at
        hold = active is not None and active.state.phase == "doubtful"
        if mark is not None and reading.test == mark.test and reading.count >= mark.value:
            self.order_halt(hold)
        if active is None or earlier is None or earlier.state.decided:
            return
        run_state = active.state
        if run_state.decided:
            if run_state.signals.beyond >= active.rules.criteria.confirm_readings:
                self.order_halt(hold)
        elif (
            run_state.moving
            and "stop_count_passed" in run_state.told
            and reached(run_state.count, active.rules)
        ):
            self._writer.take(Step(supervisor.order_stop(run_state)))
            self.order_halt()
        elif run_state.stop_ordered and reading.test == run_state.counter.mark.test:
            self.order_halt()

    def _check_force(self, reading: Reading) -> None:
        active, rest = self._writer.active_run, self._last_at_rest
        planned = active.rules.forces.peak if active and active.rules.forces else 0.0
        # A run that began before the limit was lowered is not stopped for it.
        lowered = self.lowered_force and max(self.lowered_force, planned)
        limits = (self._rig.keys.max_force, lowered, active.rules.max_force if active else None)
        most = min(filter(None, limits), default=None)
        if most is None or reading.force_max is None or reading.force_min is None:
            return
        peak = max(abs(reading.force_max), abs(reading.force_min))
        limit = max(most, min(planned, most) * (1 + PEAK_SCATTER))
        # Many machines go on showing the peaks of their last cycle until they have run another.
        stale = reading.state == "running" and rest is not None and _peaks(rest) == _peaks(reading)
        loaded = reading.state in ("running", "paused", "unknown") and not stale
        self._overloads = self._overloads + 1 if loaded and peak > limit else 0
        if self._overload_reported and (not loaded or peak < limit * (1 - 2 * PEAK_SCATTER)):
            self._overload_reported = False
            self.attention = self.attention if self.controller else None
        if self._overloads < CONFIRM_READINGS:
            return
        if not (self._overload_reported and reading.state != "running"):
            self.order_halt()
        if self._overload_reported:
            return
        self._overload_reported = True
        cure = "The agent stops it." if self.controller else "The agent cannot stop it: do that at its panel."
        self.attention = f"{self._name} measured {peak:.4g} kN, above its max_force of {most:g} kN. {cure}"
        self._writer.add_event("overload", self.attention, True)
        if active is not None and not active.state.decided:
            caveat = f"the force reached {peak:.4g} kN, above the rig's max_force."
            self._writer.take(Step(active.state).changed(caveat=caveat).flagged("overload"))

    def _follow_order(self, reading: Reading) -> None:
        order = self.order
        if order is None or order.sent is None or self.controller is None:
            return
        still = self._writer.clock() - max(self._count_changed, order.since)
        taken = {
            "running": False,
            "unknown": still > self.controller.timing.confirm_seconds,
            "paused": order.command == "pause",
        }.get(reading.state, True)
        another_test = order.test is not None and reading.test != order.test
        order.readings_at_rest = order.readings_at_rest + 1 if taken or another_test else 0
        if order.readings_at_rest >= CONFIRM_READINGS:
            self.order = None
            if order.alerted:
                self.attention = None
                now = "has begun another test" if another_test else "is at rest now"
                self._writer.add_event("halt_confirmed", f"{self._name} {now}.")

    async def _send(self, controller: ProfileController, order: HaltOrder) -> None:
        if order.readings_at_rest:
            return
        now, seconds = self._writer.clock(), controller.timing.confirm_seconds
        if order.sent is not None and now - order.since > seconds:
            if not order.alerted:
                self._alert(order, seconds)
            if self._last is not None and self._last.state == "paused" and not order.error:
                self.order = None  # it does not move, and some machines show a stop as a pause
                return
            order.command = "stop"
        if order.sent is None or now - order.sent >= REPEAT_SECONDS:
            try:
                await controller.send_halt(order.command)
                order.error = ""
            except (LinkError, ControlError) as error:
                order.error = f" {error}"
            order.sent = self._writer.clock()

    def _alert(self, order: HaltOrder, seconds: float) -> None:
        order.alerted = True
        state = self._last.state if self._last else "unknown"
        self.attention = (
            f"{self._name} has not confirmed a {order.command} within {seconds:g} s, and was last seen "
            f"{state}.{order.error} Stop it at its panel."
        )
        self._writer.add_event("command_failed", self.attention, True)

    async def _release(self, controller: ProfileController) -> None:
        with suppress(LinkError, ControlError):
            self._release_failures += 1
            await controller.release()
            self._release_failures = 0
        if self._release_failures == FAILURES_TO_ALERT:
            text = (
                f"A command to {self._name} may still be pressed, since releasing it fails. "
                "It could start by itself: check it at its panel."
            )
            self._writer.add_event("command_failed", text, True)


def _peaks(reading: Reading) -> tuple[float | None, ...]:
    return reading.count, reading.force_max, reading.force_min
