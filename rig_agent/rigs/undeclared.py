"""Tests that ended before anybody declared them: each is logged, and the last is offered as a result."""

from dataclasses import replace
from typing import TYPE_CHECKING

from sqlite_utils import Database

from fatigue_core.errors import InputError
from rig_agent.action_types import DismissTest, Receipt, RecordTest
from rig_agent.count import Count, spell
from rig_agent.rigs.run_writer import RunWriter
from rig_agent.store import RunRecord
from rig_agent.store.end_times import undeclared_end_time
from rig_agent.store.events import events_after, log_event, log_run_event, whole
from rig_agent.store.reading import campaign_in
from rig_agent.store.requests import StoredRequest
from rig_agent.store.runs import check_testable, insert_run, result_text, with_count
from rig_agent.supervisor import Rules, TimedReading, undeclared
from rig_agent.supervisor.undeclared import IdleState, UndeclaredTest

if TYPE_CHECKING:
    from rig_agent.rigs.worker import RigWorker

_ENDINGS = {"tripped": "tripped", "count_reached": "reached its cycle limit"}


def describe(test: UndeclaredTest) -> str:
    where = f"after {test.count}" if test.count else f"with its counter at {spell(test.shown)}"
    return (
        f"A test that nobody declared has ended: the machine {_ENDINGS.get(test.state, 'stopped')} {where}."
    )


def last_undeclared(db: Database, rig: str) -> tuple[UndeclaredTest | None, bool]:
    """The rig's last undeclared test, and whether it is still on offer."""
    query = "SELECT max(seq) FROM events WHERE rig = ? AND type IN (?, ?)"
    (seq,) = db.execute(query, [rig, "undeclared_test", "undeclared_test"]).fetchone()
    if seq is None:
        return None, False
    (closed,) = db.execute(query, [rig, "run_finished", "undeclared_dismissed"]).fetchone()
    kept = events_after(db, seq - 1, 1)[0].details
    count = Count(kept["cycles"], kept["cycles_lower"], kept["cycles_upper"]) if "cycles" in kept else None
    return UndeclaredTest(count, kept["machine_state"], kept["counter"], kept.get("test")), seq > (
        closed or 0
    )


class UndeclaredTests:
    """Follows a machine for as long as no run counts its cycles. `offer` is the result that waits."""

    def __init__(self, writer: RunWriter) -> None:
        self.offer: UndeclaredTest | None = None
        self._writer = writer
        self._rules: Rules | None = None
        self.idle = IdleState()

    def recover(self, rules: Rules, test: UndeclaredTest | None, offered: bool) -> None:
        active = self._writer.active_run
        left = active.state.counter.mark if active else self._writer.last_mark
        self._rules, self.idle = rules, IdleState(left, test)
        self.offer = test if offered else None
        self.follow_run(None)

    def change_rules(self, rules: Rules) -> None:
        """The rig's campaigns have changed."""
        if self._rules is not None:
            self._rules = rules

    @property
    def attention(self) -> str | None:
        if self.offer is None:
            return None
        if (active := self._writer.active_run) is None:
            return f"{describe(self.offer)} Record its result, or dismiss it."
        return (
            f"{describe(self.offer)} If that was {active.run.specimen}, settle the run to take this result."
        )

    def end_time(self, db: Database, rig: str) -> float | None:
        """Of the test on offer, if the agent saw it end."""
        return undeclared_end_time(db, rig, self._rules.criteria.quiet_seconds if self._rules else 0.0)

    def follow_run(self, timed: TimedReading | None) -> None:
        """Call it when the supervisor has taken a reading, or time has passed. A run's cycles are its own."""
        active = self._writer.active_run
        if active is not None and active.state.count.upper > 0:
            mark, self.offer = active.state.counter.mark, None
            self.idle = undeclared.after_run(mark, timed) if timed else IdleState(mark)

    def lose_sight(self) -> None:
        self.idle = replace(self.idle, blind=True)

    def see(self, timed: TimedReading) -> None:
        if self._rules is not None:
            self._take(*undeclared.see(self.idle, self._rules, timed))

    def wait(self, now: float) -> None:
        if self._rules is not None:
            self._take(*undeclared.wait(self.idle, self._rules, now))

    def _take(self, idle: IdleState, found: list[UndeclaredTest]) -> None:
        self.idle, offer = idle, self.offer
        if offer and idle.ran and idle.sure and idle.sure.reading.test == offer.test:
            self.offer = None if idle.sure.reading.count > offer.shown else offer  # it had not ended
        for test in found:
            details = {"outcome": test.outcome, "machine_state": test.state, "test": test.test}
            numbers = {"counter": test.shown}
            if count := test.count:
                numbers |= {"cycles": count.cycles, "cycles_lower": count.lower, "cycles_upper": count.upper}
            self.offer = test
            self._writer.add_event(
                "undeclared_test",
                self.attention or "",
                True,
                {**details, **{name: whole(number) for name, number in numbers.items()}},
            )


def with_offer(worker: "RigWorker", receipt: Receipt) -> Receipt:
    """A run that was just declared may be the very test that has ended."""
    active, offer = worker.active_run, worker.undeclared.attention
    if offer is None or active is None or active.state.count.upper > 0 or worker.rig.keys.control:
        return receipt
    return receipt.model_copy(update={"text": f"{receipt.text} {offer}"})


def _offer(worker: "RigWorker") -> UndeclaredTest:
    if worker.undeclared.offer is None:
        raise InputError(f"{worker.name} has no undeclared test on offer. Enter the result instead.")
    return worker.undeclared.offer


async def record_test(
    worker: "RigWorker", campaign: str, action: RecordTest, request: StoredRequest
) -> Receipt:
    async with worker.lock:
        test = _offer(worker)
        if (active := worker.active_run) is not None and active.run.specimen == action.specimen:
            raise InputError(f"{action.specimen} has run {active.run.id} under way. Settle that run instead.")
        outcome = action.outcome or test.outcome
        count = test.count if action.cycles is None else Count.exactly(action.cycles)
        if outcome is None:
            raise InputError(f"{worker.name} did not say why it stopped. Give the outcome that you found.")
        if count is None:
            raise InputError(f"The counter of {worker.name} does not show the test's cycles. Give them.")

        def write(db: Database) -> Receipt:
            known = campaign_in(db, campaign)
            check_testable(known, action.specimen)
            run = RunRecord(0, campaign, action.specimen, "machine", "finished", action.level)
            run = replace(run, stress_ratio=known.plan.stress_ratio, frequency=worker.rig.keys.frequency)
            run = replace(run, rig=worker.name, outcome=outcome, note=action.note, flags=("undeclared",))
            run = with_count(known.with_section(run), count)
            run = replace(run, ended_ts=worker.undeclared.end_time(db, worker.name))
            run.as_run()  # refuses a failure or runout of no cycles
            run = insert_run(db, run)
            log_run_event(db, run, "run_finished", text := result_text(run, known.measure))
            return request.save_receipt(db, text, run.id)

        return _closed(worker, await worker.writer.commit(write))


async def dismiss_test(worker: "RigWorker", action: DismissTest, request: StoredRequest) -> Receipt:
    async with worker.lock:
        _offer(worker)
        text = f"The undeclared test on {worker.name} was dismissed. {action.reason}".strip()

        def write(db: Database) -> Receipt:
            log_event(db, "undeclared_dismissed", text, rig=worker.name)
            return request.save_receipt(db, text)

        return _closed(worker, await worker.writer.commit(write))


def _closed(worker: "RigWorker", receipt: Receipt) -> Receipt:
    worker.undeclared.offer = None
    worker.publish_state()
    return receipt
