"""Holding, stopping and settling a run. Call these with the worker's lock held, for a run under way.

A machine is halted first and the store written afterwards: a full disk never keeps one running.
"""

from contextlib import suppress
from dataclasses import replace

from sqlite_utils import Database

from fatigue_core.errors import InputError
from fatigue_core.measures import Measure
from rig_agent import supervisor
from rig_agent.action_types import Receipt, Settle
from rig_agent.count import Count
from rig_agent.drivers.contract import ControlError, LinkError
from rig_agent.rigs.active_run import ActiveRun
from rig_agent.rigs.commands import as_input_error, confirmed_reading, controller_of, halt
from rig_agent.rigs.worker import RigWorker
from rig_agent.store import RunRecord, StoreError
from rig_agent.store.findings import record_settlement
from rig_agent.store.reading import run_in
from rig_agent.store.requests import StoredRequest
from rig_agent.store.runs import result_text
from rig_agent.supervisor.last_count import last_count

AT_THE_PANEL = "Do it at the machine's panel."


async def pause(worker: RigWorker, active: ActiveRun, request: StoredRequest) -> Receipt:
    controller = controller_of(worker)
    if controller is None and active.rules.criteria.stop_is_failure and not active.state.decided:
        worker.expect_stop()
        text = f"Halt {worker.name} at its panel. That stop is no failure, and the run stays open."
        return await _receipt(worker, active, request, text)
    if controller is None:
        raise InputError(f"The agent does not command {worker.name}. {AT_THE_PANEL}")
    if not controller.can_pause:
        raise InputError(
            f"The profile of {worker.name} has no pause command. Stop the run, or use the panel."
        )
    with as_input_error(f"{worker.name} was not paused", f"{AT_THE_PANEL} The agent keeps trying."):
        await halt(worker, hold=True)
    return await _receipt(worker, active, request, f"{worker.name} is at rest, with its run still open.")


async def stop(worker: RigWorker, active: ActiveRun, request: StoredRequest) -> Receipt:
    if worker.link is None:
        raise InputError(f"{worker.name} is a manual rig. Enter the result with its cycles instead.")
    commanded = controller_of(worker) is not None
    if commanded and not active.state.decided:
        worker.change(supervisor.order_stop(active.state))
    cure = "Settle the run instead."
    if commanded:
        cure = "Stop it at its panel: the run then closes. The agent keeps trying."
    with as_input_error(f"{worker.name} was not stopped", cure):
        await (halt(worker) if commanded else confirmed_reading(worker))
    now = worker.active_run
    if now is not None and not now.state.decided:
        run_state = now.state
        # A machine with several stations runs on for the others.
        by_hand = not (commanded or now.rules.shared_counter)
        if by_hand and (worker.running or (run_state.moving and run_state.rest is None)):
            worker.change(supervisor.order_stop(run_state))
            text = f"Stop {worker.name} at its panel. The run is closed once its count stands still."
            return await _receipt(worker, active, request, text)
        worker.writer.take(supervisor.stopped(run_state, now.rules))
    return await _receipt(worker, active, request, f"{worker.name} is at rest. Settle its doubtful run.")


async def _receipt(worker: RigWorker, active: ActiveRun, request: StoredRequest, otherwise: str) -> Receipt:
    """The run's result if it has one by now. What was done stands, whether or not it can be stored yet."""
    run_id = active.run.id
    try:
        return await worker.writer.commit(
            lambda db: request.save_receipt(
                db, _ending(run_in(db, run_id), active.measure, brief=True) or otherwise, run_id
            )
        )
    except StoreError as error:
        return Receipt(text=f"That is done, and will be stored as soon as it can be. {error}", run_id=run_id)


def _ending(run: RunRecord, measure: Measure, brief: bool = False) -> str | None:
    if run.status == "withdrawn":
        return f"{run.specimen} never ran, so run {run.id} was withdrawn."
    if run.status != "finished":
        return None
    if run.outcome == "suspended" and run.cycles == 0:
        return f"{result_text(run, measure)} It may have run unread. If it never ran, withdraw run {run.id}."
    return result_text(run, measure, brief)


async def settle(worker: RigWorker, active: ActiveRun, action: Settle, request: StoredRequest) -> Receipt:
    if worker.link is None and action.cycles is None and action.outcome != "invalid":
        raise InputError(f"The agent does not count on {worker.name}. Give the cycles from its counter.")
    if worker.link is not None and worker.link_error is None:
        with suppress(LinkError):  # the count's bounds then cover what was not seen
            await confirmed_reading(worker)
        if worker.running and controller_of(worker) is not None:
            with as_input_error(f"{worker.name} is running, and was not halted", AT_THE_PANEL):
                await halt(worker, hold=True)
    now = worker.active_run
    if now is None or now.state.phase == "finished":
        raise InputError(
            f"Run {active.run.id} has just ended by itself. Correct its result if that is wrong."
        )
    uncounted = action.cycles is None and now.state.count.upper == 0
    # Declared after it had ended. As suspended or invalid, a run that never started takes no cycles.
    offer = worker.undeclared.offer if action.outcome in ("failure", "runout") else None
    offered = offer.count if offer and uncounted else None
    if uncounted and not offered:
        now = now.at(supervisor.with_missed_cycles(now.state))
    count = offered or (_count(worker, now) if action.cycles is None else Count.exactly(action.cycles))
    intact = now.state.station.intact
    if intact is not None and action.outcome == "failure" and action.cycles is None:
        count = replace(count, lower=min(count.lower, intact.lower))
    why = f"Settled by a person{f': {action.reason}' if action.reason else '.'}"
    step = supervisor.close(now.state, action.outcome, count, why)
    if worker.link is not None:
        step = step.flagged("undeclared" if offered else "settled")
    result = now.at(step.state).record
    if result.cycles == 0 and action.outcome in ("failure", "runout"):
        raise InputError(
            f"No cycle of run {result.id} was counted. Give the cycles that the specimen has run."
        )
    text = (
        _ending(replace(result, stress_range=action.stress_range or result.stress_range), now.measure) or ""
    )

    def write(db: Database) -> Receipt:
        if result.status == "finished":
            ended = worker.undeclared.end_time(db, worker.name) if offered else None
            record_settlement(db, action, result.stress_range, ended)
        return request.save_receipt(db, text, result.id)

    receipt = await worker.writer.commit(write, step, action.stress_range)
    if result.status == "finished":
        worker.undeclared.offer = None
        worker.publish_state()
    # A paused machine may still hold its load, and one that cannot be read may be running.
    if worker.last is not None and worker.last.reading.state in ("paused", "running"):
        worker.safety.order_halt()
        if controller_of(worker) is not None and worker.link_error is None:
            with suppress(LinkError, ControlError):  # the order stands, and its failure is an event
                await halt(worker)
    return receipt


def _count(worker: RigWorker, active: ActiveRun) -> Count:
    """As counted; while the machine cannot be read, up to all that it may have run since."""
    run_state = active.state
    unread = run_state.counter.blind or worker.link_error is not None
    if worker.link is None or (run_state.decided and not (run_state.may_go_on and unread)):
        return run_state.count
    if not unread:
        return run_state.widened(last_count(run_state.counter, active.rules))
    unseen = worker.rig.max_frequency * (worker.writer.clock() - run_state.counter.mark.asked)
    if controller_of(worker) is not None:
        unseen = min(unseen, max(active.rules.stop_cycles - run_state.count.lower, 0))
    if run_state.decided:  # the test that began after a resume may be the rest of this run
        return run_state.count.plus(0, most=unseen)
    return run_state.widened(last_count(run_state.counter, active.rules)).plus(0, most=unseen)
