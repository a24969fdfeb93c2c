"""The supervisor's moves: from a watch and what was seen or done, to the next watch."""

from dataclasses import replace

from fatigue_core.runs import Outcome
from rig_agent.count import Count, spell
from rig_agent.drivers.contract import Reading
from rig_agent.supervisor import gaps
from rig_agent.supervisor.counter import SWAP_SECONDS, Believed, Counter, Mark, follow, mark_at, rewound
from rig_agent.supervisor.last_count import last_count, with_unshown
from rig_agent.supervisor.rules import Rules, TimedReading
from rig_agent.supervisor.run_state import RunState, Step
from rig_agent.supervisor.signals import STRAY_READINGS, UNITS, take, threshold
from rig_agent.supervisor.verdicts import at_rest, conclude, doubt


def begin(look: TimedReading | None, now: float, cycles: float = 0.0, carried: float = 0.0) -> RunState:
    """Watch a run that stood at `cycles` when the machine showed `look`; None: it has shown nothing yet."""
    count = Count.exactly(cycles)
    mark = Mark(0.0, None, now, now, now, count) if look is None else mark_at(look, count)
    state = look.reading.state if look is not None and cycles else "unknown"
    rest = None if state in ("running", "unknown") else (state, cycles)  # a log will not say it again
    return RunState(Counter(replace(mark, repeated=True), carried=carried), moved=now, rest=rest)


def lose_sight(watch: RunState, silent: bool = False, away: bool = False) -> RunState:
    """The machine is `silent`, the agent was `away`, or a reading is late. Nothing is judged meanwhile."""
    old = replace(watch.counter, gap_after_held=watch.counter.held is not None)
    return replace(
        watch, counter=replace(old, blind=True, silent=silent or old.silent, away=away or old.away)
    )


def order_stop(watch: RunState) -> RunState:
    """The machine's next stop is one that was asked for, and ends the run."""
    return replace(watch, stop_ordered=True, rest_confirmed=False)


def carry_on(watch: RunState) -> RunState:
    """A person vouches that the same specimen is clamped and unbroken."""
    watch = replace(watch, caveat=None, zeroed=False, stop_ordered=False, attention=None)
    if watch.missed and not watch.held_back and watch.counter.count.upper == 0:
        # It needs carrying on, so it had begun: a power cut took the cycles that nobody read.
        mark = replace(watch.counter.mark, count=Count().plus(0, most=watch.missed))
        watch = replace(
            watch, counter=replace(watch.counter, mark=mark), flags=(*watch.flags, "counter_unseen")
        )
    if watch.phase == "interrupted":
        return replace(watch, judged_to=watch.counter.count.cycles)
    if watch.phase != "doubtful":
        return watch
    signals = replace(watch.signals, beyond=0, first_beyond=None, cause=None)
    return replace(
        watch, phase="interrupted", signals=signals, result=None, judged_to=watch.counter.count.cycles
    )


def rezeroed(watch: RunState, look: TimedReading) -> RunState:
    """The agent itself has zeroed the counter of a machine at rest, which now shows `look`."""
    mark = replace(mark_at(look, watch.counter.count), repeated=True)
    return replace(watch, counter=Counter(mark, pace=watch.counter.pace))


def close(watch: RunState, outcome: Outcome, count: Count, why: str) -> Step:
    """End the run on a person's word."""
    step = Step(watch).changed(phase="finished", outcome=outcome, result=count, attention=None, hidden=0.0)
    return step.told("run_finished", why)


def stopped(watch: RunState, rules: Rules) -> Step:
    """A person ends the run, with its specimen unbroken, on a machine that is at rest."""
    if watch.count.upper == 0:
        return close(watch, "suspended", watch.count, "It was stopped.")
    step = Step(replace(watch, stop_ordered=True, judged_to=-1.0))
    return at_rest(step, rules, "stopped", None, last_count(watch.counter, rules))


def observe(watch: RunState, rules: Rules, look: TimedReading) -> Step:
    """Take one reading."""
    step, pending = Step(watch), _unrepeated_stop(watch, rules)
    if pending is not None and rules.reports_once and _supersedes(look.reading, pending.reading):
        step = _observe(step, rules, pending)
    return _observe(step, rules, look)


def wait(watch: RunState, rules: Rules, now: float, row_left_out: bool = False) -> Step:
    """Let time pass while the machine can be read. A count that stands still is a stop."""
    if watch.counter.row_left_out != row_left_out:
        watch = replace(watch, counter=replace(watch.counter, row_left_out=row_left_out))
    step = believe_last(watch, rules, now) if rules.reports_once else Step(watch)
    watch, criteria = step.watch, rules.criteria
    if watch.phase == "waiting":
        return _await_start(step, criteria.start_seconds or criteria.quiet_seconds, now)
    unread = watch.counter.blind and not rules.reports_once
    if not watch.moving or unread or now - watch.moved < criteria.quiet_seconds:
        return step
    if rules.only_changes:  # its silence may as well be a cable that is out
        step = replace(step, watch=lose_sight(watch, silent=True))
    return at_rest(step, rules, "unknown", None, last_count(watch.counter, rules))


def believe_last(watch: RunState, rules: Rules, now: float) -> Step:
    """A machine that sends unasked has fallen silent: a stop that it reported once is taken as reported."""
    look = _unrepeated_stop(watch, rules)
    if look is None or now - look.answered < rules.stand_seconds:
        return Step(watch)
    counter = watch.counter
    if counter.held is not None:
        return _observe(Step(watch), rules, look)
    step = _rest(Step(watch), rules, Believed(look, counter.count))
    return step.changed(counter=replace(counter, mark=replace(counter.mark, repeated=True)))


def _unrepeated_stop(watch: RunState, rules: Rules) -> TimedReading | None:
    held, mark = watch.counter.held, watch.counter.mark
    if not watch.unconfirmed:
        return None
    if held is not None:
        return held if rules.reports_once and held.reading.state not in ("running", "unknown") else None
    assert watch.rest is not None
    reading = Reading(mark.value, watch.rest[0], alarm=watch.alarm, test=mark.test, power_ups=mark.power_ups)
    return TimedReading(reading, mark.asked, mark.answered)


def _supersedes(reading: Reading, stop: Reading) -> bool:
    """Whether a reading tells what came after a stop, rather than that there was none."""
    if reading.test != stop.test:
        return True
    if stop.state in ("tripped", "count_reached") and reading.state not in (stop.state, "running", "unknown"):
        return True
    return reading.count < stop.count


def _await_start(step: Step, seconds: float, now: float) -> Step:
    if now - step.watch.moved < seconds or "run_not_started" in step.watch.told:
        return step
    text = (
        f"No cycle has been counted in the {seconds:g} s since the run began. Start the machine, "
        "or check that the agent reads the right one. If the test is over, settle the run."
    )
    return step.told_once("run_not_started", text, True).changed(attention=step.watch.attention or text)


def _observe(step: Step, rules: Rules, look: TimedReading) -> Step:
    watch = step.watch
    if watch.phase == "finished":
        return step
    watch = replace(watch, counter=rewound(watch.counter, rules, look))
    counter, believed = follow(watch.counter, rules, look)
    step, before = step.changed(counter=counter), watch.counter.count
    if believed:
        step = _after_gap(step, watch.counter, rules, believed[0])
    if len(believed) > 1 and watch.counter.gap_after_held:
        between = replace(watch.counter, mark=mark_at(believed[0].look, believed[0].count))
        step = _after_gap(step, between, rules, believed[1])
    for one in believed:
        if one.oddity is not None and not step.watch.decided:
            step = _remark(step, one, before)
        if not step.watch.decided:
            step = _judge(step, rules, one, one.count.cycles - before.cycles)
        before = one.count
    return step


def _after_gap(step: Step, counter: Counter, rules: Rules, believed: Believed) -> Step:
    """Note what may have gone unseen between the `counter`'s mark and the next look that is believed."""
    watch, look, before = step.watch, believed.look, counter.count
    if not watch.decided and gaps.ended_unseen(counter, rules, look):
        step = step.flagged("ended_unseen")
    if hidden := gaps.hidden_cycles(counter, rules, look, believed.count):
        step = step.changed(hidden=watch.hidden + hidden)
        if gaps.lost_power(counter, look) and look.reading.count >= counter.mark.value > 0 < before.upper:
            caveat = "the machine lost power unseen, and its counter may lack the cycles before that."
            step = step.flagged("counter_unseen").changed(caveat=caveat)
    if counter.blind and believed.count.cycles > before.cycles:
        zeroed = watch.zeroed or gaps.may_be_next_test(counter, rules, look)
        return step.changed(unseen_to=believed.count.cycles, zeroed=zeroed)
    if counter.blind and before.upper == 0 and rules.counter == "volatile":
        gap = look.answered - counter.mark.asked
        return step.changed(missed=min(watch.missed + rules.max_frequency * gap, rules.stop_cycles))
    return step


def _remark(step: Step, believed: Believed, before: Count) -> Step:
    count = believed.count
    match believed.oddity:
        case "wild":
            return step.told_once(
                "reading_ignored", "A count that the next readings did not bear out was ignored."
            )
        case "not_zeroed":
            text = (
                "The machine's counter was not zeroed, so the run is counted from where it stood. "
                "If the specimen had run before that, correct the count when the run has ended."
            )
            return step.flagged("not_zeroed").told_once("counter_not_zeroed", text, True)
        case "restored":
            flags = tuple(
                flag for flag in step.watch.flags if count.uncertain or not flag.startswith("counter_")
            )
            step = step.changed(flags=flags, zeroed=False)
            return step.told("counter_restored", f"The counter is back in line: the run stands at {count}.")
        case "reset":
            step = step.flagged("counter_reset").changed(zeroed=True)
            return step.told("counter_reset", f"The machine's counter was reset. The run stands at {count}.")
        case "unseen":
            text = f"The counter may have wrapped or been reset unseen. The run stands at {count}."
            return step.flagged("counter_unseen").told("count_uncertain", text)
        case "jumped":
            text = (
                f"The counter jumped to {spell(believed.look.reading.count)}, which the machine cannot have "
                f"run to. The run stands at {count}. "
                "If the machine is that fast, raise the rig's max_frequency."
            )
            return step.flagged("counter_jumped").told_once("counter_jumped", text, True)
    unseen = count.upper - before.upper - (count.cycles - before.cycles)
    question = "The machine has begun another test, and did not say how this one ended."
    return doubt(step, question, before.plus(0, most=unseen))


def _judge(step: Step, rules: Rules, believed: Believed, advance: float) -> Step:
    look, count = believed.look, believed.count
    state = look.reading.state
    if advance > 0:
        step = _advance(step, believed, advance)
    if state not in ("running", "unknown"):
        return _rest(step, rules, believed)
    if step.watch.rest is not None:
        step = step.changed(rest=None, rest_confirmed=False)
    if advance <= 0:
        return step
    watch = step.watch
    if count.cycles > rules.stop_cycles and not watch.counter.held:
        text = (
            f"The run has passed its stopping count of {spell(rules.stop_cycles)}, and the machine runs on."
        )
        # Told only once two counts in a row are past it, so that one wild count stops no machine.
        if count.cycles - advance > rules.stop_cycles and "stop_count_passed" not in watch.told:
            step = step.told_once("stop_count_passed", text, True).changed(attention=text)
    if count.cycles - watch.started_at < rules.criteria.settle_cycles:
        return step
    return _measure(step, rules, believed, advance)


def _advance(step: Step, believed: Believed, advance: float) -> Step:
    watch, look, count = step.watch, believed.look, believed.count
    step = Step(replace(watch, moved=look.answered), step.happenings, (*step.samples, (look, count.cycles)))
    # A machine coasts for a few cycles after an emergency stop: that is no new start.
    if not watch.moving and look.reading.state in ("running", "unknown", "tripped", "count_reached"):
        began = watch.phase == "waiting"
        started_at = 0.0 if began else count.cycles - advance
        step = step.changed(phase="settling", started_at=started_at, attention=None)
        if not began:
            step = step.told("run_resumed", f"Running again, from {spell(started_at)} cycles.")
    if watch.zeroed:
        step = step.changed(zeroed=False)
        if look.answered - watch.moved > SWAP_SECONDS:
            caveat = "the counter may have been reset in a long stop, so this may be another specimen."
            text = f"The count carries on, but {caveat} Resume the run if it is the same, or settle it."
            step = step.changed(caveat=caveat, attention=text).told("specimen_unconfirmed", text, True)
    return step


def _rest(step: Step, rules: Rules, believed: Believed) -> Step:
    """No stop is judged from one reading, unless no other will come: see `believe_last`."""
    reading, count, last = believed.look.reading, with_unshown(believed.count, rules), step.watch.rest
    rest = (reading.state, count.cycles)
    if last == ("tripped", count.cycles) and reading.state != "tripped" and not step.watch.rest_confirmed:
        if reading.state == "stopped" and not step.watch.zeroed:  # a trip that the machine does not latch
            return at_rest(step.changed(rest=rest, rest_confirmed=True), rules, "tripped", None, count)
        if count.cycles > step.watch.judged_to and step.watch.moving and reading.state != "count_reached":
            return doubt(
                step.changed(rest=rest), "The machine showed a trip once, and then no longer.", count
            )
    if rest != last:
        return step.changed(rest=rest, rest_confirmed=False, alarm=reading.alarm)
    if step.watch.rest_confirmed:
        return step
    return at_rest(step.changed(rest_confirmed=True), rules, reading.state, reading.alarm, count)


def _measure(step: Step, rules: Rules, believed: Believed, advance: float) -> Step:
    reading, criteria = believed.look.reading, rules.criteria
    signals = take(step.watch.signals, rules, reading, believed.count, advance)
    step = step.changed(signals=signals, phase="running")
    if signals.astray >= STRAY_READINGS and rules.forces is not None:
        least, most = (
            rules.forces.static - rules.forces.amplitude,
            rules.forces.static + rules.forces.amplitude,
        )
        text = (
            f"The measured load runs from {reading.force_min:.4g} to {reading.force_max:.4g} kN, "
            f"but should run from {least:.4g} to {most:.4g} kN. Check the machine's set-points."
        )
        step = step.flagged("load_strayed").told_once("load_strayed", text, True)
    first, cause = signals.first_beyond, signals.cause
    if first is None or cause is None or signals.beyond < criteria.confirm_readings:
        return step
    # The threshold was crossed somewhere after the last sound reading. A count taken back may lie below that.
    cycles = min(first.cycles, believed.count.cycles)
    count = Count(cycles, min(signals.sound.lower + 1, first.lower, cycles), first.upper)
    why = f"The {cause} passed {threshold(signals, criteria, cause):.4g} {UNITS[cause]}."
    return conclude(step, rules, "failure", with_unshown(count, rules), why)
