"""Beginning a run, and carrying one on: the only places from which a machine is set moving."""

import math
from contextlib import suppress
from dataclasses import replace

from sqlite_utils import Database

from fatigue_core.errors import InputError
from rig_agent import supervisor
from rig_agent.action_types import Receipt, Resume
from rig_agent.count import spell
from rig_agent.drivers.contract import ControlError, LinkError, SetPointsChangedError, UnconfirmedStartError
from rig_agent.drivers.control import ProfileController
from rig_agent.lab import CampaignSetup
from rig_agent.rigs.active_run import ActiveRun, rules_for
from rig_agent.rigs.commands import controller_of, halt, in_words, prepare, steady_look
from rig_agent.rigs.commissioning import obstacle, warning
from rig_agent.rigs.safety import STARTED_BY_HAND, set_points_of
from rig_agent.rigs.start_checks import check_limits, start_text
from rig_agent.rigs.worker import RigWorker
from rig_agent.store import CampaignRecord, RunRecord, StoreError
from rig_agent.store.events import log_run_event
from rig_agent.store.reading import campaign_in
from rig_agent.store.requests import StoredRequest
from rig_agent.store.runs import check_testable
from rig_agent.supervisor import Rules, RunState, Step

START_UNCONFIRMED = "start_unconfirmed"  # in a watch's `told`: a start was sent, and did not take
NOT_YET_CONFIRMED = "The start was asked for, but is not known to have taken. Look at the machine."


def _check_commissioning(station: RigWorker) -> None:
    if problem := obstacle(station.rig, station.commissioning):
        raise InputError(f"{station.name} was not started. {problem}")


def check_free(station: RigWorker) -> None:
    if (course := station.course) is not None:
        raise InputError(
            f"Rig {station.name!r} has run {course.run.id} of {course.run.specimen} under way. Close it."
        )


async def begin(
    station: RigWorker,
    run: RunRecord,
    campaign: CampaignSetup,
    cycles: float | None,
    fit_id: int | None,
    request: StoredRequest,
) -> Receipt:
    """The run is committed after the machine has taken its set-points, and before it moves."""
    controller, rules = controller_of(station), rules_for(run, station.rig, campaign)
    starts = controller is not None and not cycles

    def announce(db: Database, course: ActiveRun) -> Receipt:
        text = start_text(course.run, campaign.unit, starts)
        log_run_event(db, course.run, "run_started", text, more={"stop_cycles": run.stop_cycles})
        request.keep(db, NOT_YET_CONFIRMED if starts else text, course.run.id)
        return Receipt(text=text, run_id=course.run.id)

    def admit(db: Database) -> None:
        check_testable(campaign_in(db, campaign.name), run.specimen)

    async with station.turn:
        check_free(station)
        if station.link is None:
            watch = replace(supervisor.begin(None, station.journal.clock(), cycles or 0.0), phase="running")
        elif starts:
            _check_commissioning(station)
            with in_words(f"{station.name} was not started"):
                look = await prepare(station, run, rules.stop_cycles)
            watch = replace(supervisor.begin(look, look.answered), held_back=True)
        else:
            with in_words(f"{station.name} cannot be read", "Declare the run once it can."):
                watch = await _declared(station, rules, cycles)
            if controller is not None:
                watch = replace(watch, told=(*watch.told, STARTED_BY_HAND))
        receipt = await station.journal.open(
            ActiveRun(run, campaign.unit, rules, watch), fit_id, admit, announce
        )
        if controller is not None and starts:
            return await _move(station, controller, request, receipt)
    return receipt


async def _declared(station: RigWorker, rules: Rules, cycles: float | None) -> RunState:
    """Where a run that a person starts at the machine stands now."""
    look, now = await steady_look(station), station.journal.clock()
    if cycles is not None or look is None:
        return supervisor.begin(look, now, cycles or 0.0)
    wraps = rules.counter_span is not None and rules.counter_span <= rules.stop_cycles
    own_count = station.journal.last_mark is None and rules.counter != "total" and not wraps
    if station.running:
        if not own_count:
            raise InputError(
                f"{station.name} is running already, and its counter ({spell(look.reading.count)}) does not "
                "tell since when. Give the cycles that this specimen has run so far."
            )
        return supervisor.begin(look, now, look.reading.count)
    # A source without a state may be in mid-test or between two: its next reading will show which.
    moving = station.rose is not None and now - station.rose < rules.criteria.quiet_seconds
    carries = own_count and moving and look.reading.state == "unknown"
    return supervisor.begin(look, now, carried=look.reading.count if carries else 0.0)


async def resume(
    station: RigWorker, campaign: CampaignRecord, action: Resume, request: StoredRequest
) -> Receipt:
    """Call it with the turn held, for a run under way."""
    assert station.course is not None
    controller, run = controller_of(station), station.course.run
    if station.link is None:
        raise InputError(f"{station.name} is a manual rig, so there is nothing to resume. Enter the result.")
    with in_words(f"{station.name} cannot be read", "Resume the run once it can."):
        await steady_look(station)
    course = station.course
    if course is None or course.watch.phase == "finished":
        raise InputError(f"Run {run.id} has just ended. See its result in the table of runs.")
    moves = controller is not None and not station.running
    if controller is not None and moves:
        _check_commissioning(station)
        if run.force_amplitude is None:
            raise InputError(f"Run {run.id} was declared without forces. Start the machine at its panel.")
        check_limits(run, campaign, station.rig)
        await _prepare_again(station, controller, course, action.restore_set_points)
    assert station.course is not None
    watch = supervisor.carry_on(station.course.watch)
    if moves:
        watch = replace(watch, told=tuple(one for one in watch.told if one != STARTED_BY_HAND))
    text = f"Confirmed as clamped and unbroken, to carry on from {watch.counter.count}."
    step, receipt = (
        Step(watch).told("run_confirmed", text),
        Receipt(text=f"{run.specimen}: {text}", run_id=run.id),
    )
    await station.journal.commit(
        lambda db: request.keep(db, NOT_YET_CONFIRMED if moves else receipt.text, run.id), step
    )
    if controller is not None and moves:
        return await _move(station, controller, request, receipt)
    station.safety.allow_motion()
    return receipt


async def _prepare_again(
    station: RigWorker, controller: ProfileController, course: ActiveRun, restore: bool
) -> None:
    """A machine that was more than paused may have lost its set-points, or its count towards the limit."""
    count, stop_cycles = course.watch.counter.count, course.rules.stop_cycles
    if count.cycles >= stop_cycles:
        raise InputError(f"Run {course.run.id} has reached its stopping count. Settle it instead.")
    with in_words(f"{station.name} was not started"):
        if station.last is None or station.last.reading.state != "paused":
            look = await prepare(station, course.run, stop_cycles - count.cycles)
            station.change(supervisor.rezeroed(course.watch, look))
            return
        limit = stop_cycles
        if course.rules.counter_span is None:  # its counter may have begun again in mid-run
            limit = min(limit, math.ceil(station.last.reading.count + stop_cycles - count.cycles))
        try:
            await controller.confirm(set_points_of(course.run, stop_cycles), limit if restore else None)
        except SetPointsChangedError as error:
            cure = "Set that back at its panel"
            if not restore:
                cure += ", or resume with the run's set-points restored (--restore-set-points)"
            text = f"{station.name} was not started. {error} {cure}."
            station.journal.note("set_points_changed", text)
            raise InputError(text) from None


async def _move(
    station: RigWorker, controller: ProfileController, request: StoredRequest, receipt: Receipt
) -> Receipt:
    """The command is sent once, and confirmed by the machine's state. If that fails, the run waits."""
    safety, text = station.safety, receipt.text
    safety.allow_motion()
    try:
        await controller.start()
    except (LinkError, ControlError) as error:
        raise await _refused(station, request, _report_failure(station, error)) from None
    assert station.course is not None
    station.change(replace(station.course.watch, held_back=False))
    # Nothing keeps a hand from the panel between the last check and the machine's next scan.
    await safety.read_set_points(at_once=True)
    if changes := safety.take_changes():
        safety.report_changes(changes)
        text = safety.attention or ""
        with suppress(LinkError, ControlError):  # the order stands, and its failure is an event
            await halt(station, hold=True)
        raise await _refused(station, request, text)
    if caution := warning(station.rig, station.commissioning):
        text += f" Warning: {caution}"
    await _amend(station, request, text)
    return receipt.model_copy(update={"text": text})


def _report_failure(station: RigWorker, error: LinkError | ControlError) -> str:
    assert station.course is not None
    sent, watch = isinstance(error, UnconfirmedStartError), station.course.watch
    failed = "did not confirm the start" if sent or isinstance(error, LinkError) else "was not started"
    text = f"{station.name} {failed}: {error} Look at it, then resume or close the run."
    told = (*watch.told, START_UNCONFIRMED) if sent and START_UNCONFIRMED not in watch.told else watch.told
    # A machine that was sent a start may have run, and lost its count in a power cut since.
    watch = replace(watch, attention=text, told=told, held_back=watch.held_back and not sent)
    station.journal.take(Step(watch).told("command_failed", text, True))
    station.show()
    return text


async def _refused(station: RigWorker, request: StoredRequest, text: str) -> InputError:
    with suppress(StoreError):  # the journal keeps the event
        await station.journal.commit(lambda db: request.amend(db, text))
    return InputError(text)


async def _amend(station: RigWorker, request: StoredRequest, text: str) -> None:
    if request.key is not None:
        with suppress(StoreError):  # a repeat is then told to look at the machine
            await station.journal.commit(lambda db: request.amend(db, text))
