"""Beginning a run, and carrying one on: the only places from which a machine is set moving."""

from contextlib import suppress
from dataclasses import replace

from sqlite_utils import Database

from fatigue_core.errors import InputError
from rig_agent import supervisor
from rig_agent.actions import Receipt
from rig_agent.agent.choosing import check_limits, start_text
from rig_agent.agent.course import Course, rules_for
from rig_agent.agent.machine import controller_of, in_words, prepare, steady_look
from rig_agent.agent.station import Station
from rig_agent.count import spell
from rig_agent.drivers.contract import ControlError, Controller, LinkError
from rig_agent.lab import CampaignSetup
from rig_agent.store import CampaignRecord, RunRecord, StoreError
from rig_agent.store.events import log_run_event
from rig_agent.store.reading import campaign_in
from rig_agent.store.requests import Request
from rig_agent.store.runs import check_testable
from rig_agent.supervisor import Rules, Step, Watch


def check_free(station: Station) -> None:
    if (course := station.course) is not None:
        raise InputError(
            f"Rig {station.name!r} has run {course.run.id} of {course.run.specimen} under way. Close it."
        )


async def begin(
    station: Station,
    run: RunRecord,
    campaign: CampaignSetup,
    cycles: float | None,
    fit_id: int | None,
    request: Request,
) -> Receipt:
    """The run is committed after the machine has taken its set-points, and before it moves."""
    controller, rules = controller_of(station), rules_for(run, station.rig, campaign)
    starts = controller is not None and not cycles

    def announce(db: Database, course: Course) -> Receipt:
        text = start_text(course.run, campaign.unit, starts)
        log_run_event(db, course.run, "run_started", text, more={"stop_cycles": run.stop_cycles})
        return request.keep(db, text, course.run.id)

    def admit(db: Database) -> None:
        check_testable(campaign_in(db, campaign.name), run.specimen)

    async with station.turn:
        check_free(station)
        if station.link is None:
            watch = replace(supervisor.begin(None, station.journal.clock(), cycles or 0.0), phase="running")
        elif starts:
            with in_words(f"{station.name} was not started"):
                look = await prepare(station, run, rules.stop_cycles)
            watch = replace(supervisor.begin(look, look.answered), held_back=True)
        else:
            with in_words(f"{station.name} cannot be read", "Declare the run once it can."):
                watch = await _declared(station, rules, cycles)
        receipt = await station.journal.open(
            Course(run, campaign.unit, rules, watch), fit_id, admit, announce
        )
        if controller is not None and starts:
            await _move(station, controller, request)
    return receipt


async def _declared(station: Station, rules: Rules, cycles: float | None) -> Watch:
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


async def resume(station: Station, campaign: CampaignRecord, request: Request) -> Receipt:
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
    if moves:
        check_limits(run, campaign, station.rig)
        await _prepare_again(station, course)
    assert station.course is not None
    watch = supervisor.carry_on(station.course.watch)
    text = f"Confirmed as clamped and unbroken, to carry on from {watch.counter.count}."
    step = Step(watch).told("run_confirmed", text)
    receipt = await station.journal.commit(
        lambda db: request.keep(db, f"{run.specimen}: {text}", run.id), step
    )
    if controller is not None and moves:
        await _move(station, controller, request)
    return receipt


async def _prepare_again(station: Station, course: Course) -> None:
    """A machine that was more than paused may have lost its set-points, or its count towards the limit."""
    count, stop_cycles = course.watch.counter.count, course.rules.stop_cycles
    if count.cycles >= stop_cycles:
        raise InputError(f"Run {course.run.id} has reached its stopping count. Settle it instead.")
    if station.last is not None and station.last.reading.state == "paused":
        return
    with in_words(f"{station.name} was not started"):
        look = await prepare(station, course.run, stop_cycles - count.cycles)
    station.change(supervisor.rezeroed(course.watch, look))


async def _move(station: Station, controller: Controller, request: Request) -> None:
    """The command is sent once. If that fails, the run waits for a person."""
    try:
        await controller.start()
    except (LinkError, ControlError) as error:
        assert station.course is not None
        text = f"{station.name} did not confirm the start: {error} Look at it, then resume or close the run."
        station.journal.take(
            Step(replace(station.course.watch, attention=text)).told("command_failed", text, True)
        )
        with suppress(StoreError):  # the journal keeps the event
            await station.journal.commit(lambda db: request.amend(db, text))
        raise InputError(text) from None
    if station.course is not None:
        station.change(replace(station.course.watch, held_back=False))
