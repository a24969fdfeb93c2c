"""A count that nothing bore out before the counter began again is no lower bound."""

from rig_agent import supervisor
from tests.rig_agent.supervisor.bench import Bench


def test_a_false_count_after_a_gap_and_then_a_power_cut():
    bench = Bench(stop_cycles=40_000, rules={"counter_span": 2**16})
    bench.see(0, "stopped", power_ups=1)
    bench.blind(400)
    bench.see(63_378, "stopped", power_ups=1)
    bench.see(0, "stopped", after=20, times=3, power_ups=2)
    count = bench.run_state.count
    assert (count.lower, count.cycles) == (0, 0) and count.upper >= 63_378


def test_a_power_cut_just_short_of_a_wrap_is_no_wrap():
    bench = Bench(rules={"counter_span": 2**16})
    bench.run(654, power_ups=1)
    bench.see(0, "stopped", times=3, power_ups=2)
    assert bench.run_state.count.lower == 65_400 and "counter_reset" in bench.run_state.flags


def begin_the_real_test(bench):
    bench.test, bench.value = "2", 0
    bench.run(5)
    assert bench.run_state.phase == "doubtful" and bench.run_state.count.lower == 0
    bench.run_state = supervisor.carry_on(bench.run_state)
    bench.run(5)
    assert bench.run_state.count.lower <= bench.value <= bench.run_state.count.upper


def test_a_false_count_of_the_last_test_just_before_the_start():
    bench = Bench(first=20_000, test="1")
    bench.see(20_400, "emergency_stop")
    begin_the_real_test(bench)


def test_the_last_tests_count_as_the_first_reading_of_a_stream():
    bench = Bench(test="1", rules={"streamed": True, "only_changes": True, "backlog_seconds": 30})
    bench.run_state = supervisor.begin(None, 0.0)
    bench.see(3_000, "emergency_stop", times=2)
    begin_the_real_test(bench)


def test_a_test_that_begins_just_after_a_resume_may_be_the_rest_of_the_run():
    bench = Bench(test="1")
    bench.run(50)
    bench.rest("emergency_stop")
    bench.run_state = supervisor.carry_on(bench.run_state)
    bench.test, bench.value = "2", 0
    bench.run(100)
    count = bench.run_state.count
    assert bench.run_state.phase == "doubtful"
    assert count.lower == count.cycles == 5_000 and count.upper >= 15_000
