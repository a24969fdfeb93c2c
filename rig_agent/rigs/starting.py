"""Beginning a run, and carrying one on: the only places from which a machine is set moving."""

import math
from contextlib import suppress
from dataclasses import replace

from sqlite_utils import Database

from fatigue_core.errors import InputError
from fatigue_core.messages import option
from rig_agent import supervisor
from rig_agent.action_types import Receipt, Resume
from rig_agent.count import spell
from rig_agent.drivers.contract import ControlError, LinkError, SetPointsChangedError, UnconfirmedStartError
from rig_agent.drivers.control import ProfileController
from rig_agent.lab import CampaignSetup
from rig_agent.rigs.active_run import ActiveRun, rules_for
from rig_agent.rigs.commands import as_input_error, confirmed_reading, controller_of, halt, prepare
from rig_agent.rigs.commissioning import start_problem, warning
from rig_agent.rigs.safety import STARTED_BY_HAND, set_points_of
from rig_agent.rigs.start_checks import check_limits, start_text
from rig_agent.rigs.worker import RigWorker
from rig_agent.store import CampaignRecord, RunRecord, StoreError
from rig_agent.store.events import log_run_event
from rig_agent.store.reading import campaign_in
from rig_agent.store.requests import StoredRequest
from rig_agent.store.runs import check_testable
from rig_agent.supervisor import Rules, RunState, Step, TimedReading

START_UNCONFIRMED = "start_unconfirmed"  # in `RunState.told`: a start was sent, and did not take
NOT_YET_CONFIRMED = "The start was asked for, but is not known to have taken effect. Look at the machine."


def _check_commissioning(worker: RigWorker) -> None:
    if problem := start_problem(worker.rig, worker.commissioning):
        raise InputError(f"{worker.name} was not started. {problem}")


def check_free(worker: RigWorker) -> None:
    if (active := worker.active_run) is not None:
        raise InputError(
            f"Rig {worker.name!r} has run {active.run.id} of {active.run.specimen} under way. Close it."
        )


async def begin(
    worker: RigWorker,
    run: RunRecord,
    campaign: CampaignSetup,
    cycles: float | None,
    fit_id: int | None,
    request: StoredRequest,
) -> Receipt:
    """The run is committed after the machine has taken its set-points, and before it moves."""
    controller, rules = controller_of(worker), rules_for(run, worker.rig, campaign)
    starts = controller is not None and not cycles

    def announce(db: Database, active: ActiveRun) -> Receipt:
        text = start_text(active.run, campaign.measure, starts)
        if rules.shared_counter and not cycles and (shown := active.state.counter.mark.value):
            text += (
                f" It counts from now, with the shared counter at {spell(shown)}. "
                "If it has run already, correct its count when the run has ended."
            )
        log_run_event(db, active.run, "run_started", text, more={"stop_cycles": run.stop_cycles})
        request.save_receipt(db, NOT_YET_CONFIRMED if starts else text, active.run.id)
        return Receipt(text=text, run_id=active.run.id)

    def admit(db: Database) -> None:
        check_testable(campaign_in(db, campaign.name), run.specimen)

    async with worker.lock:
        check_free(worker)
        if worker.link is None:
            run_state = replace(supervisor.begin(None, worker.writer.clock(), cycles or 0.0), phase="running")
        elif starts:
            _check_commissioning(worker)
            with as_input_error(f"{worker.name} was not started"):
                timed = await prepare(worker, run, rules.stop_cycles)
            run_state = replace(supervisor.begin(timed, timed.answered), held_back=True)
        else:
            with as_input_error(f"{worker.name} cannot be read", "Declare the run once it can."):
                shown = await confirmed_reading(worker)
            rules = rules_for(run, worker.rig, campaign)  # a relay may only now have told its profile
            run_state = _declared(worker, rules, shown, cycles)
            if controller is not None:
                run_state = replace(run_state, told=(*run_state.told, STARTED_BY_HAND))
        receipt = await worker.writer.open(
            ActiveRun(run, campaign.measure, rules, run_state), fit_id, admit, announce
        )
        if controller is not None and starts:
            return await _start_machine(worker, controller, request, receipt)
    return receipt


def _declared(worker: RigWorker, rules: Rules, timed: TimedReading | None, cycles: float | None) -> RunState:
    """Where a run that a person starts at the machine stands now."""
    now = worker.writer.clock()
    if rules.shared_counter:
        return supervisor.begin_station(timed, now, cycles or 0.0)
    if cycles is not None or timed is None:
        return supervisor.begin(timed, now, cycles or 0.0)
    wraps = rules.counter_span is not None and rules.counter_span <= rules.stop_cycles
    own_count = worker.writer.last_mark is None and rules.counter != "total" and not wraps
    if worker.running:
        if not own_count:
            raise InputError(
                f"{worker.name} is running already, and its counter ({spell(timed.reading.count)}) does not "
                "show since when. Give the cycles that this specimen has run so far."
            )
        return supervisor.begin(timed, now, timed.reading.count)
    # A source without a state may be in mid-test or between two: its next reading will show which.
    moving = worker.count_rose_at is not None and now - worker.count_rose_at < rules.criteria.quiet_seconds
    carries = own_count and moving and timed.reading.state == "unknown"
    return supervisor.begin(timed, now, carried=timed.reading.count if carries else 0.0)


async def resume(
    worker: RigWorker, campaign: CampaignRecord, action: Resume, request: StoredRequest
) -> Receipt:
    """Call it with the worker's lock held, for a run under way."""
    assert worker.active_run is not None
    controller, run = controller_of(worker), worker.active_run.run
    if worker.link is None:
        raise InputError(f"{worker.name} is a manual rig, so there is nothing to resume. Enter the result.")
    with as_input_error(f"{worker.name} cannot be read", "Resume the run once it can."):
        await confirmed_reading(worker)
    active = worker.active_run
    if active is None or active.state.phase == "finished":
        raise InputError(f"Run {run.id} has just ended. See its result in the table of runs.")
    moves = controller is not None and not worker.running
    if controller is not None and moves:
        _check_commissioning(worker)
        if run.force_amplitude is None:
            raise InputError(f"Run {run.id} was declared without forces. Start the machine at its panel.")
        check_limits(run, campaign, worker.rig)
        await _prepare_again(worker, controller, active, action.restore_set_points)
    assert worker.active_run is not None
    run_state = supervisor.carry_on(worker.active_run.state)
    if moves:
        run_state = replace(run_state, told=tuple(one for one in run_state.told if one != STARTED_BY_HAND))
    text = f"Confirmed as clamped and unbroken, to carry on from {run_state.counter.count}."
    step, receipt = (
        Step(run_state).emit("run_confirmed", text),
        Receipt(text=f"{run.specimen}: {text}", run_id=run.id),
    )
    await worker.writer.commit(
        lambda db: request.save_receipt(db, NOT_YET_CONFIRMED if moves else receipt.text, run.id), step
    )
    if controller is not None and moves:
        return await _start_machine(worker, controller, request, receipt)
    worker.safety.allow_motion()
    return receipt


async def _prepare_again(
    worker: RigWorker, controller: ProfileController, active: ActiveRun, restore: bool
) -> None:
    """A machine that was more than paused may have lost its set-points, or its count towards the limit."""
    count, stop_cycles = active.state.counter.count, active.rules.stop_cycles
    if count.cycles >= stop_cycles:
        raise InputError(f"Run {active.run.id} has reached its stopping count. Settle it instead.")
    with as_input_error(f"{worker.name} was not started"):
        if worker.last is None or worker.last.reading.state != "paused":
            timed = await prepare(worker, active.run, stop_cycles - count.cycles)
            worker.change(supervisor.rezeroed(active.state, timed))
            return
        limit = stop_cycles
        if active.rules.counter_span is None:  # its counter may have begun again in mid-run
            limit = min(limit, math.ceil(worker.last.reading.count + stop_cycles - count.cycles))
        try:
            await controller.confirm(set_points_of(active.run, stop_cycles), limit if restore else None)
        except SetPointsChangedError as error:
            text, field = f"{worker.name} was not started. {error} Set that back at its panel", ""
            if not restore:
                text += ", or resume with the run's set-points restored"
                field = f" ({option('restore_set_points', True)})"
            worker.writer.add_event("set_points_changed", f"{text}.")
            raise InputError(f"{text}{field}.", code="set_points_changed") from None


async def _start_machine(
    worker: RigWorker, controller: ProfileController, request: StoredRequest, receipt: Receipt
) -> Receipt:
    """The command is sent once, and confirmed by the machine's state. If that fails, the run waits."""
    safety, text = worker.safety, receipt.text
    safety.allow_motion()
    try:
        await controller.start()
    except (LinkError, ControlError) as error:
        raise await _refused(worker, request, _report_failure(worker, error)) from None
    assert worker.active_run is not None
    worker.change(replace(worker.active_run.state, held_back=False))
    worker.writer.expect("run_resumed")
    # Nothing keeps a hand from the panel between the last check and the machine's next scan.
    await safety.read_set_points(at_once=True)
    if changes := safety.take_changes():
        safety.report_changes(changes)
        text = safety.attention or ""
        with suppress(LinkError, ControlError):  # the order stands, and its failure is an event
            await halt(worker, hold=True)
        raise await _refused(worker, request, text)
    if caution := warning(worker.rig, worker.commissioning):
        text += f" Warning: {caution}"
    await _amend(worker, request, text)
    return receipt.model_copy(update={"text": text})


def _report_failure(worker: RigWorker, error: LinkError | ControlError) -> str:
    assert worker.active_run is not None
    sent, run_state = isinstance(error, UnconfirmedStartError), worker.active_run.state
    failed = "did not confirm the start" if sent or isinstance(error, LinkError) else "was not started"
    text = f"{worker.name} {failed}: {error} Look at it, then resume or close the run."
    told = (
        (*run_state.told, START_UNCONFIRMED)
        if sent and START_UNCONFIRMED not in run_state.told
        else run_state.told
    )
    # A machine that was sent a start may have run, and lost its count in a power cut since.
    run_state = replace(run_state, attention=text, told=told, held_back=run_state.held_back and not sent)
    worker.writer.take(Step(run_state).emit("command_failed", text, True))
    worker.publish_state()
    return text


async def _refused(worker: RigWorker, request: StoredRequest, text: str) -> InputError:
    with suppress(StoreError):  # the writer keeps the event
        await worker.writer.commit(lambda db: request.amend(db, text))
    return InputError(text)


async def _amend(worker: RigWorker, request: StoredRequest, text: str) -> None:
    if request.key is not None:
        with suppress(StoreError):  # a repeated request then gets NOT_YET_CONFIRMED
            await worker.writer.commit(lambda db: request.amend(db, text))
