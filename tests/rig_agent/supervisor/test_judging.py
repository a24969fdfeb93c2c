import pytest

from fatigue_core.forces import Forces, forces_for
from rig_agent import supervisor
from rig_agent.supervisor import Criteria
from tests.rig_agent.supervisor.bench import Bench


def peaks(travel, most=20.0, least=2.0):
    return {"force_max": most, "force_min": least, "displacement_max": travel, "displacement_min": 0.0}


def test_forces_of_the_published_example():
    forces = forces_for(327.87 + 182.15, -182.15 / 327.87, 50.2655)
    assert (round(forces.static, 2), round(forces.amplitude, 2)) == (3.66, 12.82)


def test_a_trip_is_a_failure_once_a_second_reading_shows_it():
    bench = Bench()
    bench.run(20)
    bench.see(2_050, "tripped")
    assert bench.run_state.phase == "running" and bench.run_state.unconfirmed
    bench.see(2_050, "tripped")
    assert bench.result == ("finished", "failure", 2_050)


def test_one_false_trip_is_nothing():
    bench = Bench()
    bench.run(20)
    bench.run(1, "tripped")
    bench.run(5)
    assert (bench.result, bench.event_types) == (("running", None, 2_600), [])


@pytest.mark.parametrize(("criteria", "seconds"), [({}, 5), ({"trip": False}, 50)])
def test_a_trip_during_the_warm_up_or_one_that_is_no_criterion_is_a_question(criteria, seconds):
    bench = Bench(**criteria)
    bench.run(seconds)
    bench.rest("tripped")
    assert bench.run_state.phase == "doubtful"
    assert [(one.type, one.needs_person) for one in bench.events] == [("run_doubtful", True)]


@pytest.mark.parametrize("state", ["emergency_stop", "alarm", "paused", "stopped", "count_reached"])
def test_a_mere_stop_waits_and_the_count_carries_on(state):
    bench = Bench(frequency_drop=0.05)
    bench.run(20, frequency=100.0)
    bench.rest(state, 30, frequency=0.0)
    bench.see(2_030, state, times=500, frequency=0.0)
    assert bench.result == ("paused" if state == "paused" else "interrupted", None, 2_030)
    bench.run(5, frequency=80.0)  # it finds its resonance again
    bench.run(20, frequency=100.0)
    assert bench.result == ("running", None, 4_530)
    assert bench.event_types[1:] == ["run_resumed"]


def test_an_emergency_stop_at_the_stopping_count_is_no_runout():
    bench = Bench(stop_cycles=2_000)
    bench.run(19)
    bench.rest("emergency_stop", 100)
    bench.rest("stopped")
    assert bench.result == ("interrupted", None, 2_000)


@pytest.mark.parametrize("state", ["count_reached", "stopped"])
def test_a_stop_at_the_stopping_count_is_a_runout(state):
    bench = Bench(stop_cycles=2_000)
    bench.run(19)
    bench.rest(state, 100)
    assert bench.result == ("finished", "runout", 2_000)


@pytest.mark.parametrize(
    ("criteria", "intact", "cracked"),
    [
        ({"frequency_drop": 0.05}, {"frequency": 100.0}, {"frequency": 94.9}),
        ({"stiffness_drop": 0.2}, peaks(0.18), peaks(0.226)),
        ({"displacement_limit": 0.5}, peaks(0.18), peaks(0.51)),
    ],
)
def test_a_criterion_needs_three_readings_in_a_row_and_dates_from_the_first(criteria, intact, cracked):
    bench = Bench(**criteria)
    bench.run(5, **cracked)  # while it settles
    for _ in range(3):
        bench.run(15, **intact)
        bench.run(2, **cracked)
    assert bench.run_state.phase == "running"
    bench.run(1, **cracked)
    assert bench.result == ("finished", "failure", 5_500)
    assert (bench.run_state.count.lower, bench.run_state.count.upper) == (5_401, 5_500)


def test_the_reference_is_taken_after_the_warm_up_and_ignores_an_outlier():
    bench = Bench(frequency_drop=0.05)
    bench.run(9, frequency=110.0)
    for frequency in (100.0, 300.0, 100.2, 99.8, 100.0):
        bench.run(1, frequency=frequency)
    bench.run(20, frequency=96.0)
    assert (bench.run_state.signals.reference["frequency"], bench.run_state.phase) == (100.0, "running")


def test_a_machine_that_ramps_down_is_no_crack():
    bench = Bench(frequency_drop=0.05)
    bench.run(20, frequency=100.0, **peaks(0.18))
    bench.run(5, frequency=70.0, **peaks(0.09, most=11.0))
    assert bench.run_state.phase == "running"


def test_a_stop_with_a_signal_past_its_threshold_is_a_question():
    bench = Bench(frequency_drop=0.05)
    bench.run(20, frequency=100.0)
    bench.run(1, frequency=90.0)
    bench.rest("stopped")
    assert bench.run_state.phase == "doubtful"


def test_a_log_that_ends_says_nothing_of_the_specimen():
    bench = Bench(rules={"logged": True}, quiet_seconds=60)
    bench.run(20, "unknown")
    assert supervisor.wait(bench.run_state, bench.rules, bench.now + 59).state.phase == "running"
    assert supervisor.wait(bench.run_state, bench.rules, bench.now + 61).state.phase == "interrupted"


@pytest.mark.parametrize(("astray", "phase"), [(10, "finished"), (80, "doubtful")])
def test_a_load_that_strays_is_flagged_and_for_most_of_a_run_is_a_question(astray, phase):
    bench = Bench(forces=Forces(11.0, 9.0))
    bench.run(100 - astray, **peaks(0.2))
    assert bench.event_types == []
    bench.run(astray, **peaks(0.2, most=21.0, least=1.0))
    bench.rest("tripped")
    assert (bench.run_state.phase, bench.run_state.flags) == (phase, ("load_strayed",))


def test_a_doubt_that_a_person_has_answered_is_not_raised_again():
    bench = Bench()
    bench.run(5)
    bench.rest("tripped")
    bench.run_state = supervisor.carry_on(bench.run_state)
    bench.rest("tripped")
    bench.run(20)
    bench.rest("tripped")
    assert bench.result == ("finished", "failure", 2_500)


def test_a_campaigns_criteria_replace_only_what_they_state():
    both = Criteria(frequency_drop=0.05, settle_cycles=50).overlaid(Criteria(frequency_drop=0.02, trip=False))
    assert both == Criteria(frequency_drop=0.02, settle_cycles=50, trip=False)


@pytest.mark.parametrize(
    ("trip", "gap", "last", "phase"),
    [
        (False, False, 100.0, "finished"),
        (False, True, 100.0, "doubtful"),
        (True, True, 100.0, "finished"),
        (True, False, 90.0, "doubtful"),
    ],
)
def test_a_runout_needs_a_trip_or_a_signal_to_confirm_it(trip, gap, last, phase):
    bench = Bench(stop_cycles=50_000, frequency_drop=0.05, trip=trip)
    bench.run(497, frequency=100.0)
    bench.run(1, frequency=last)
    if gap:
        bench.blind(5)
    bench.rest("count_reached", 200)
    assert bench.run_state.phase == phase


def test_a_stop_without_a_reason_just_short_of_the_stopping_count_is_no_runout():
    bench = Bench(stop_cycles=70_090)
    bench.run(700)
    bench.rest("stopped", 30)
    assert bench.result == ("interrupted", None, 70_030)


def test_a_resumed_run_that_ran_and_stopped_unseen_asks_again():
    bench = Bench()
    bench.run(20)
    bench.rest("emergency_stop")
    bench.run_state = supervisor.carry_on(bench.run_state)
    bench.rest("stopped")
    assert bench.run_state.attention is None
    bench.blind(10)
    bench.rest("stopped", 500)
    assert "2,500" in bench.run_state.attention and bench.event_types.count("run_interrupted") == 2


@pytest.mark.parametrize(
    ("last_frequency", "unseen", "phase"),
    [(100.0, 300, "finished"), (95.1, 300, "doubtful"), (97.5, 100, "finished"), (100.0, 1_000, "doubtful")],
)
@pytest.mark.parametrize("ordered", [False, True])
def test_with_no_trip_a_crack_in_the_last_unseen_cycles_is_asked_about(
    last_frequency, unseen, phase, ordered
):
    bench = Bench(stop_cycles=10**6 if ordered else 10_000 + unseen, trip=False, frequency_drop=0.05)
    bench.run(99, frequency=100.0)
    bench.run(1, frequency=last_frequency)
    if ordered:
        bench.run_state = supervisor.order_stop(bench.run_state)
    bench.see(10_000 + unseen, "stopped" if ordered else "count_reached", after=10, times=2)
    assert bench.run_state.phase == phase
