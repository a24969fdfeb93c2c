"""Holding, stopping and settling a run. Call these with the station's turn held, for a run under way.

A machine is halted first and the store told afterwards: a full disk never keeps one running.
"""

from contextlib import suppress

from fatigue_core.errors import InputError
from rig_agent import supervisor
from rig_agent.action_types import Receipt, Settle
from rig_agent.count import Count
from rig_agent.drivers.contract import ControlError, LinkError
from rig_agent.rigs.active_run import ActiveRun
from rig_agent.rigs.commands import controller_of, halt, in_words, steady_look
from rig_agent.rigs.worker import RigWorker
from rig_agent.store import RunRecord, StoreError
from rig_agent.store.reading import run_in
from rig_agent.store.requests import StoredRequest
from rig_agent.store.runs import result_text
from rig_agent.supervisor.last_count import last_count

AT_THE_PANEL = "Do it at the machine's panel."


async def pause(station: RigWorker, course: ActiveRun, request: StoredRequest) -> Receipt:
    controller = controller_of(station)
    if controller is None:
        raise InputError(f"The agent does not command {station.name}. {AT_THE_PANEL}")
    if not controller.can_pause:
        raise InputError(
            f"The profile of {station.name} has no pause command. Stop the run, or use the panel."
        )
    with in_words(f"{station.name} was not paused", f"{AT_THE_PANEL} The agent keeps trying."):
        await halt(station, hold=True)
    return await _receipt(station, course, request, f"{station.name} is at rest, with its run still open.")


async def stop(station: RigWorker, course: ActiveRun, request: StoredRequest) -> Receipt:
    if station.link is None:
        raise InputError(f"{station.name} is a manual rig. Enter the result with its cycles instead.")
    commanded = controller_of(station) is not None
    if commanded and not course.watch.decided:
        station.change(supervisor.order_stop(course.watch))
    cure = "Settle the run instead."
    if commanded:
        cure = "Stop it at its panel: the run then closes. The agent keeps trying."
    with in_words(f"{station.name} was not stopped", cure):
        await (halt(station) if commanded else steady_look(station))
    now = station.course
    if now is not None and not now.watch.decided:
        watch = now.watch
        if not commanded and (station.running or (watch.moving and watch.rest is None)):
            station.change(supervisor.order_stop(watch))
            text = f"Stop {station.name} at its panel. The run is closed once its count stands still."
            return await _receipt(station, course, request, text)
        station.journal.take(supervisor.stopped(watch, now.rules))
    return await _receipt(station, course, request, f"{station.name} is at rest. Settle its doubtful run.")


async def _receipt(station: RigWorker, course: ActiveRun, request: StoredRequest, otherwise: str) -> Receipt:
    """The run's result if it has one by now. What was done stands, whether or not it can be stored yet."""
    run_id = course.run.id
    try:
        return await station.journal.commit(
            lambda db: request.keep(db, _ending(run_in(db, run_id), course.unit) or otherwise, run_id)
        )
    except StoreError as error:
        return Receipt(text=f"That is done, and will be stored as soon as it can be. {error}", run_id=run_id)


def _ending(run: RunRecord, unit: str) -> str | None:
    if run.status == "withdrawn":
        return f"{run.specimen} never ran, so run {run.id} was withdrawn."
    return result_text(run, unit) if run.status == "finished" else None


async def settle(station: RigWorker, course: ActiveRun, action: Settle, request: StoredRequest) -> Receipt:
    if station.link is None and action.cycles is None and action.outcome != "invalid":
        raise InputError(f"The agent does not count on {station.name}. Give the cycles from its counter.")
    if station.link is not None and station.trouble is None:
        with suppress(LinkError):  # the count's bounds then cover what was not seen
            await steady_look(station)
        if station.running and controller_of(station) is not None:
            with in_words(f"{station.name} is running, and was not halted", AT_THE_PANEL):
                await halt(station, hold=True)
    now = station.course
    if now is None or now.watch.phase == "finished":
        raise InputError(
            f"Run {course.run.id} has just ended by itself. Correct its result if that is wrong."
        )
    count = _count(station, now) if action.cycles is None else Count.exactly(action.cycles)
    # Declared after it had ended. As suspended or invalid, a run that never started takes no cycles.
    offer = station.undeclared.offer if action.outcome in ("failure", "runout") else None
    offered = offer.count if offer and action.cycles is None and now.watch.count.upper == 0 else None
    count = offered or count
    why = f"Settled by a person{f': {action.reason}' if action.reason else '.'}"
    step = supervisor.close(now.watch, action.outcome, count, why)
    if station.link is not None:
        step = step.flagged("undeclared" if offered else "settled")
    result = now.at(step.watch).record
    if result.cycles == 0 and action.outcome in ("failure", "runout"):
        raise InputError(
            f"No cycle of run {result.id} was counted. Give the cycles that the specimen has run."
        )
    text = _ending(result, now.unit) or ""
    receipt = await station.journal.commit(lambda db: request.keep(db, text, result.id), step)
    if result.status == "finished":
        station.undeclared.offer = None
        station.show()
    # A paused machine may still hold its load, and one that cannot be read may be running.
    if station.last is not None and station.last.reading.state in ("paused", "running"):
        station.safety.order_halt()
        if controller_of(station) is not None and station.trouble is None:
            with suppress(LinkError, ControlError):  # the order stands, and its failure is an event
                await halt(station)
    return receipt


def _count(station: RigWorker, course: ActiveRun) -> Count:
    """As counted; while the machine cannot be read, up to all that it may have run since."""
    watch = course.watch
    unread = watch.counter.blind or station.trouble is not None
    if watch.decided or station.link is None:
        return watch.count
    if not unread:
        return watch.widened(last_count(watch.counter, course.rules))
    unseen = station.rig.max_frequency * (station.journal.clock() - watch.counter.mark.asked)
    if controller_of(station) is not None:
        unseen = min(unseen, max(course.rules.stop_cycles - watch.count.lower, 0))
    return watch.widened(last_count(watch.counter, course.rules)).plus(0, most=unseen)
