"""What a gap in the readings, or an unusual step of the counter, adds to a run: flags, bounds and events."""

from rig_agent.count import Count, spell
from rig_agent.supervisor import gaps
from rig_agent.supervisor.counter import AcceptedReading, Counter
from rig_agent.supervisor.rules import Rules
from rig_agent.supervisor.run_state import Step
from rig_agent.supervisor.verdicts import doubt


def record_gap(step: Step, counter: Counter, rules: Rules, accepted: AcceptedReading) -> Step:
    """Note what may have gone unseen between the `counter`'s mark and the next accepted reading."""
    run_state, timed, before = step.state, accepted.timed, counter.count
    if not run_state.decided and gaps.ended_unseen(counter, rules, timed):
        step = step.flagged("ended_unseen")
    if hidden := gaps.hidden_cycles(counter, rules, timed, accepted.count):
        step = step.changed(hidden=run_state.hidden + hidden)
        if gaps.lost_power(counter, timed) and timed.reading.count >= counter.mark.value > 0 < before.upper:
            caveat = "the machine lost power unseen, and its counter may lack the cycles before that."
            step = step.flagged("counter_unseen").changed(caveat=caveat)
    if counter.blind and accepted.count.cycles > before.cycles:
        zeroed = run_state.zeroed or gaps.may_be_next_test(counter, rules, timed)
        return step.changed(unseen_to=accepted.count.cycles, zeroed=zeroed)
    cut = gaps.lost_power(counter, timed)
    if (counter.blind if cut is None else cut) and before.upper == 0 and rules.counter == "volatile":
        gap = timed.answered - counter.mark.asked
        return step.changed(missed=min(run_state.missed + rules.max_frequency * gap, rules.stop_cycles))
    return step


def report_anomaly(step: Step, accepted: AcceptedReading, before: Count) -> Step:
    count = accepted.count
    match accepted.anomaly:
        case "outlier":
            return step.emit_once(
                "reading_ignored", "A count that the next readings did not confirm was ignored."
            )
        case "not_zeroed":
            text = (
                "The machine's counter was not zeroed, so the run is counted from where it stood. "
                "If the specimen had run before that, correct the count when the run has ended."
            )
            return step.flagged("not_zeroed").emit_once("counter_not_zeroed", text, True)
        case "restored":
            flags = tuple(
                flag for flag in step.state.flags if count.uncertain or not flag.startswith("counter_")
            )
            step = step.changed(flags=flags, zeroed=False)
            return step.emit(
                "counter_restored", f"The counter is plausible again: the run stands at {count}."
            )
        case "reset":
            step = step.flagged("counter_reset").changed(zeroed=True)
            return step.emit("counter_reset", f"The machine's counter was reset. The run stands at {count}.")
        case "unseen":
            text = f"The counter may have wrapped or been reset unseen. The run stands at {count}."
            return step.flagged("counter_unseen").emit("count_uncertain", text)
        case "jumped":
            text = (
                f"The counter jumped to {spell(accepted.timed.reading.count)}, which the machine cannot have "
                f"run to. The run stands at {count}. "
                "If the machine is that fast, raise the rig's max_frequency."
            )
            return step.flagged("counter_jumped").emit_once("counter_jumped", text, True)
    unseen = count.upper - before.upper - (count.cycles - before.cycles)
    question = "The machine has begun another test, and did not say how this one ended."
    step = step.changed(may_go_on=step.state.phase == "interrupted" and step.state.attention is None)
    return doubt(step, question, before.plus(0, most=unseen))
