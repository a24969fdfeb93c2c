"""`stop_is_failure`: what shows that a count stands, and what does not."""

import pytest

from rig_agent import supervisor
from rig_agent.count import Count
from rig_agent.drivers.contract import Reading
from rig_agent.supervisor import TimedReading
from tests.rig_agent.supervisor.bench import Bench

CHANGES = {"streamed": True, "only_changes": True, "backlog_seconds": 30}


def running(rules=None, state="unknown", **criteria):
    bench = Bench(rules={"counter": "total", **(rules or {})}, stop_is_failure=True, **criteria)
    bench.run(50, state)
    return bench


def silence(bench, seconds, proving):
    for _ in range(seconds):
        bench.now += 1
        bench.take(supervisor.wait(bench.run_state, bench.rules, bench.now, False, proving))


@pytest.mark.parametrize("state", ["unknown", "stopped"])
def test_a_count_must_be_seen_to_stand_for_the_quiet_time(state):
    bench = running()
    bench.see(5037, state, times=119)
    assert (bench.run_state.moving, bench.events) == (True, [])
    bench.see(5037, state, times=3)
    assert (bench.run_state.outcome, bench.run_state.count) == ("failure", Count.exactly(5037))


def test_time_in_which_nothing_was_read_is_no_standstill():
    bench = running()
    bench.blind(3600, silent=True)
    bench.see(9000, "unknown", times=100)
    bench.run(5, "unknown")
    assert (bench.run_state.moving, bench.events) == (True, [])


@pytest.mark.parametrize(
    ("count", "phase"), [(5000, "interrupted"), (5090, "interrupted"), (9000, "finished")]
)
def test_a_stop_at_the_start_of_an_outage_may_be_a_power_cut(count, phase):
    bench = running()
    bench.blind(600, silent=True)
    bench.see(count, "unknown", times=130)
    assert bench.run_state.phase == phase


def test_a_link_that_fails_every_other_time_still_gives_the_result():
    bench = running()
    for _ in range(70):
        bench.blind(1, silent=True)
        bench.see(5000, "unknown")
    assert bench.result == ("finished", "failure", 5000)


@pytest.mark.parametrize("state", ["emergency_stop", "alarm", "paused"])
def test_a_stop_with_a_stated_cause_is_no_failure_even_when_that_is_cleared(state):
    bench = running(state="running")
    bench.rest(state)
    bench.see(5000, "stopped", times=300)
    assert not bench.run_state.decided


def test_a_machine_that_reports_its_frequency_has_a_faulty_counter():
    bench = running(state="running")
    bench.see(5000, "running", times=130, frequency=100)
    assert "counter may be faulty" in bench.run_state.attention


def test_a_shaft_that_coasts_after_the_counter_was_reset_is_no_failure():
    bench = running()
    for count in (0, 3, 5):
        bench.see(count, "unknown")
    bench.see(5, "unknown", times=130)
    assert bench.run_state.phase == "interrupted"


def test_a_stop_just_after_the_start_is_asked_about():
    bench = running(early_trip_cycles=10_000)
    bench.see(5000, "unknown", times=130)
    assert bench.run_state.phase == "doubtful"


@pytest.mark.parametrize(("proving", "phase"), [(None, "interrupted"), (0, "finished"), (300, "running")])
def test_silence_counts_only_on_a_link_that_would_show_its_loss(proving, phase):
    bench = running(CHANGES)
    bench.see(5037, "unknown")
    silence(bench, 130, proving)
    assert bench.run_state.phase == phase


def test_silence_after_a_lost_line_is_no_failure():
    bench = running(CHANGES)
    bench.blind(1, silent=True)
    silence(bench, 130, 0)
    assert bench.run_state.phase == "interrupted"


def test_a_device_that_prints_every_hundredth_cycle_gives_bounds():
    bench = running(CHANGES)
    silence(bench, 130, 0)
    assert bench.run_state.count == Count(5000, 5000, 5099)


def test_a_last_line_that_the_machine_cannot_have_run_to_is_not_believed():
    bench = running(CHANGES)
    bench.see(9001, "unknown")
    silence(bench, 130, 0)
    assert (bench.run_state.phase, bench.run_state.count.lower) == ("doubtful", 5000)


def test_a_short_counter_cannot_wrap_in_a_long_wait_on_a_connected_device():
    bench = Bench(rules=CHANGES | {"counter_span": 65536}, start_seconds=10_000)
    silence(bench, 1000, 0)
    bench.run(3, "unknown")
    assert bench.run_state.count == Count.exactly(300)


def test_a_total_counter_that_had_printed_nothing_is_not_counted_from_zero():
    bench = Bench(rules=CHANGES | {"counter": "total"})
    bench.run_state = supervisor.begin(None, 0.0)
    bench.take(supervisor.observe(bench.run_state, bench.rules, TimedReading(Reading(4001), 0.5, 0.5)))
    bench.see(4101, "unknown")
    count = bench.run_state.count
    assert (count.lower, count.cycles) == (100, 100) and 101 <= count.upper < 600


@pytest.mark.parametrize("false", [5000, 65_000])
def test_a_false_first_count_does_not_join_the_last_test_to_this_one(false):
    bench = Bench(false - 4000, rules=CHANGES | {"counter_span": 65536})
    for count in (false, 100, 200):
        bench.see(count, "unknown")
    assert (bench.run_state.count, bench.run_state.flags) == (Count.exactly(200), ())
