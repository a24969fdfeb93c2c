"""What it means that a machine has stopped, and when a result is sure enough to record."""

from fatigue_core.runs import Outcome
from rig_agent.count import Count, spell
from rig_agent.drivers.contract import MachineState
from rig_agent.supervisor.rules import Criteria, Rules
from rig_agent.supervisor.run_state import RunState, Step
from rig_agent.supervisor.signals import watched

# A machine may stop a few cycles to either side of its limit.
STOP_TOLERANCE = 0.001

_ASK = "Look at the specimen, then settle the run or resume it."


def doubt(step: Step, question: str, count: Count) -> Step:
    """Keep the run out of the fit until a person answers."""
    question = f"{question} {_ASK}"
    return step.changed(phase="doubtful", attention=question, result=count).emit(
        "run_doubtful", question, True
    )


def conclude(step: Step, rules: Rules, outcome: Outcome, count: Count, why: str) -> Step:
    """Finish the run, unless something about it needs a person first."""
    run_state, allowed = step.state, rules.criteria.count_tolerance * count.cycles
    # Cycles that a survivor may have run beyond its count take nothing from what it has shown.
    vague = count.cycles - count.lower > allowed or (
        outcome == "failure" and count.upper - count.cycles > allowed
    )
    seems = f"{why} That points to the outcome {outcome}, but"
    bounds = f"the count lies anywhere from {run_state.widened(count).bounds} cycles." if vague else None
    if doubts := [text for text in (run_state.caveat, bounds) if text]:
        return doubt(step, f"{seems} {' Also, '.join(doubts)}", count)
    if run_state.signals.cycles_astray > count.cycles / 2:
        return doubt(step, f"{seems} the measured load was off its set-point for most of the run.", count)
    step = step.changed(phase="finished", outcome=outcome, result=count, attention=None)
    if run_state.hidden:
        text = (
            "Did the machine lose power while it could not be read? If so, its counter lacks the cycles "
            f"before that: correct the run. The count lies from {step.state.count.bounds} cycles."
        )
        step = step.flagged("counter_unseen").emit("count_uncertain", text, True)
    return step.emit("run_finished", why)


def reached(count: Count, rules: Rules) -> bool:
    return count.cycles >= rules.stop_cycles * (1 - STOP_TOLERANCE)


def early_cycles(criteria: Criteria) -> int:
    return criteria.settle_cycles if criteria.early_trip_cycles is None else criteria.early_trip_cycles


def may_be_break(run_state: RunState, rules: Rules, count: Count) -> bool:
    """Whether a stop at this count is a failure by `stop_is_failure`, if it lasts."""
    asked_for = run_state.stop_ordered or run_state.standstill.expected_at is not None
    return (
        rules.criteria.stop_is_failure
        and run_state.moving
        and not (asked_for or run_state.zeroed)
        and (run_state.rest is None or run_state.rest[0] == "stopped")
        and run_state.judged_to < count.cycles <= rules.stop_cycles - 1
    )


def at_rest(step: Step, rules: Rules, state: MachineState, alarm: str | None, count: Count) -> Step:
    """Judge a machine that stands still. `unknown` is one whose count has stopped with no reported state."""
    run_state = step.state
    if count.cycles <= run_state.judged_to:
        return step
    if state == "tripped":
        return _tripped(step, rules, _break_count(run_state, count))
    if state == "stopped" and may_be_break(run_state, rules, count):
        return step  # it is judged when it has lasted
    # Releasing an emergency stop, or the return of power, also leaves a machine "stopped".
    plain_stop = state in ("stopped", "unknown") and run_state.phase not in ("paused", "interrupted")
    plain_stop = plain_stop and not run_state.zeroed
    if (plain_stop or run_state.stop_ordered or state == "count_reached") and run_state.signals.beyond:
        return doubt(
            step, f"The machine stopped with its {run_state.signals.cause} past the threshold.", count
        )
    # A stop without a reason, however little short of the count, may be a fracture. Logs end on half cycles.
    ran_out = (state == "count_reached" and reached(count, rules)) or (
        plain_stop and count.cycles > rules.stop_cycles - 1
    )
    # A machine with no trip runs on with a cracked specimen, and only the monitored signals would show it.
    stopped_midway = run_state.stop_ordered and (run_state.signals.sound.cycles or run_state.unseen_to)
    if (
        (ran_out or stopped_midway)
        and watched(rules.criteria)
        and not rules.criteria.trip
        and not _seen_intact(run_state, rules, count)
    ):
        intact = spell(run_state.signals.sound.cycles)
        ended = "reached its stopping count" if ran_out else f"was stopped at {count}"
        return doubt(step, f"It {ended}, but was last seen intact at {intact} cycles.", count)
    if rules.shared_counter and (ran_out or run_state.stop_ordered):
        seen = run_state.station.intact or Count()
        if seen.cycles < run_state.counter.count.cycles * (1 - STOP_TOLERANCE):
            question = f"It stands at {count}, but was last seen intact at {spell(seen.cycles)} cycles."
            return doubt(step, question, count)
    if ran_out and state == "count_reached":
        return conclude(step, rules, "runout", count, "The machine reached its stopping count.")
    if run_state.stop_ordered:
        return conclude(
            step, rules, "runout" if reached(count, rules) else "suspended", count, "It was stopped."
        )
    if ran_out:
        on_the_dot = count.cycles <= rules.stop_cycles * (1 + STOP_TOLERANCE)
        if on_the_dot or _seen_intact(run_state, rules, count):
            return conclude(step, rules, "runout", count, "The machine stopped after its stopping count.")
        return doubt(step, "The machine stopped beyond its stopping count, and does not say why.", count)
    if state == "paused":
        if run_state.phase == "paused":
            return step
        return step.changed(phase="paused", attention=None).emit("run_paused", f"Paused at {count}.")
    return _interrupted(step, rules, state, alarm, count)


def _seen_intact(run_state: RunState, rules: Rules, count: Count) -> bool:
    """Whether the signals showed an intact specimen near the end, and after the last gap.

    The closer a signal had come to its threshold, the fewer cycles may have followed unseen.
    """
    signals = run_state.signals
    unseen_share = rules.criteria.count_tolerance * signals.margin
    return signals.sound.cycles >= max(
        count.cycles * (1 - unseen_share), run_state.unseen_to * (1 - STOP_TOLERANCE)
    )


def _break_count(run_state: RunState, count: Count) -> Count:
    """On a shared counter, where the break signal came on. A count that was taken back lies below that."""
    if (broken := run_state.station.broken) is None:
        return count
    return Count(min(broken.cycles, count.cycles), min(broken.lower, count.lower), broken.upper)


def _tripped(step: Step, rules: Rules, count: Count) -> Step:
    run_state, criteria = step.state, rules.criteria
    since_start = count.cycles - run_state.started_at
    if not criteria.trip:
        return doubt(step, "The machine tripped before any criterion of failure was met.", count)
    if run_state.phase in ("paused", "interrupted") or run_state.station.broke_at_rest:
        return doubt(step, "The machine tripped while it stood still.", count)
    if rules.shared_counter and run_state.zeroed:
        return doubt(step, "The break signal came with a reset of the counter, as in a power cut.", count)
    if since_start < early_cycles(criteria):
        return doubt(
            step, f"The machine tripped only {spell(since_start)} cycles after it was started.", count
        )
    why = "Its break signal came on." if rules.shared_counter else "The machine tripped."
    return conclude(step, rules, "failure", count, why)


def _interrupted(step: Step, rules: Rules, state: MachineState, alarm: str | None, count: Count) -> Step:
    if step.state.phase == "interrupted" and step.state.attention:
        return step
    causes = {
        "emergency_stop": "The emergency stop was pressed",
        "alarm": f"The machine reports an alarm{f' ({alarm})' if alarm else ''}",
        "count_reached": f"The machine's own cycle limit, short of {spell(rules.stop_cycles)}, stopped it",
        "unknown": f"No cycle has been counted for {rules.criteria.quiet_seconds:g} s. The run stands",
    }
    return interrupt(step, f"{causes.get(state, 'The machine stopped without saying why')} at {count}.")


def interrupt(step: Step, what: str) -> Step:
    """Alert a person, and wait for the machine to move again."""
    text = f"{what} The count carries on if the machine does; if not, look at the specimen and close the run."
    step = step.flagged("interrupted").changed(phase="interrupted", attention=text)
    return step.emit("run_interrupted", text, True)
