import pytest

from rig_agent import supervisor
from rig_agent.count import Count
from rig_agent.drivers.contract import Reading
from rig_agent.supervisor import TimedReading
from tests.rig_agent.supervisor.bench import Bench

SHORT = {"counter_span": 2**16}


@pytest.mark.parametrize("span", [2**16, 2**32])
def test_a_counter_that_wraps_in_plain_sight_loses_nothing(span):
    bench = Bench(first=span - 250, rules={"counter_span": span, "counter": "total"})
    bench.run(1400)
    bench.rest("tripped", 7)
    assert bench.run_state.count == Count.exactly(140_007)
    assert bench.event_types == ["run_finished"]


@pytest.mark.parametrize("wild", [0, 1_500, 2_350, 70_000, 2**31])
def test_one_wild_count_changes_nothing(wild):
    bench = Bench()
    bench.run(20)
    bench.see(wild)
    bench.see(2_200)
    bench.run(10)
    bench.rest("tripped")
    assert bench.run_state.count == Count.exactly(3_200)
    assert bench.run_state.flags == ()


@pytest.mark.parametrize("wild", [65_100, 65_400, 65_535])
@pytest.mark.parametrize("unread", [0, 30])
def test_a_wild_count_at_the_start_is_not_confirmed_by_a_seeming_wrap(wild, unread):
    bench = Bench(first=45_700, stop_cycles=50_000, rules=SHORT)
    if unread:
        bench.blind(unread)
    bench.see(wild)
    bench.see(40)
    bench.run(20)
    bench.rest("tripped")
    assert bench.result == ("finished", "failure", 2_040)
    assert bench.run_state.count.lower == 2_040 and "counter_jumped" not in bench.run_state.flags


@pytest.mark.parametrize(("after", "truths"), [(0, [2_050]), (500, [2_550]), (2_500, [2_500, 4_550])])
def test_a_lone_count_between_a_gap_and_a_reset_is_no_lower_bound(after, truths):
    """It was wild: the machine had stopped at 2,050, or at 2,500 with no reset."""
    bench = Bench(rules=SHORT)
    bench.run(20, "unknown")
    bench.blind(200)
    bench.see(35_000, "unknown")
    bench.blind(20, silent=True)
    bench.see(after, "unknown", times=2)
    count = bench.run_state.count
    assert count.lower <= min(truths) and 35_000 + after <= count.upper


def test_the_last_tests_count_is_taken_back_though_it_came_twice():
    bench = Bench(rules={"backlog_seconds": 60})
    bench.run(1, "unknown")
    bench.see(9_000, "unknown", after=0.01, times=2)
    bench.see(190, "unknown")
    bench.run(10, "unknown")
    assert bench.run_state.count == Count.exactly(1_190) and bench.run_state.flags == ()


def test_old_messages_that_look_like_an_early_reset_leave_the_truth_within_the_bounds():
    bench = Bench(rules={"backlog_seconds": 60})
    bench.run(5, "unknown")
    for old in (100, 200, 300):
        bench.see(old, "unknown", after=0.01)
    bench.see(600, "unknown")
    bench.run(10, "unknown")
    assert bench.run_state.count.lower == 1_600 and bench.run_state.count.upper >= 2_100


def test_a_wild_count_past_the_stopping_count_is_no_runout():
    bench = Bench(stop_cycles=2_300)
    bench.run(20)
    bench.see(2_400)
    bench.see(2_200)
    bench.see(2_250)
    assert bench.result == ("running", None, 2_250)
    assert "stop_count_passed" not in bench.event_types


@pytest.mark.parametrize(("counter", "flags"), [("volatile", ("ended_unseen",)), ("retentive", ())])
def test_cycles_run_unseen_are_counted(counter, flags):
    bench = Bench(rules={"counter": counter})
    bench.run(20)
    bench.blind(600)
    bench.see(55_123, "tripped", times=2)
    assert bench.result == ("finished", "failure", 55_123)
    assert not bench.run_state.count.uncertain and bench.run_state.flags == flags


def test_a_power_cut_leaves_the_count_within_bounds_and_carries_it_on():
    bench = Bench()
    bench.run(500)
    bench.blind(5)  # the machine ran up to one second more before it lost its counter
    bench.see(0, "stopped", times=2)
    assert bench.run_state.phase == "interrupted"
    bench.run(100)
    bench.rest("tripped")
    count = bench.run_state.count
    assert bench.result == ("finished", "failure", 60_000)
    assert count.lower == 60_000 and 60_100 <= count.upper <= 61_300
    assert "counter_reset" in bench.run_state.flags


def test_a_short_counter_that_may_have_gone_round_unseen_is_put_to_a_person():
    bench = Bench(rules=SHORT)
    bench.run(20)
    bench.blind(2000)
    bench.see(150_000 % 2**16, "tripped", times=2)
    assert bench.run_state.phase == "doubtful"
    assert bench.run_state.count.lower <= 150_000 <= bench.run_state.count.upper
    assert bench.run_state.count.bounds in bench.run_state.attention


def test_the_machines_own_limit_tells_how_often_a_short_counter_went_round():
    bench = Bench(stop_cycles=200_000, rules=SHORT)
    bench.run(20)
    bench.blind(2000)
    bench.see(200_000 % 2**16, "count_reached", times=2)
    assert (bench.run_state.outcome, bench.run_state.count) == ("runout", Count.exactly(200_000))


def test_the_last_tests_count_and_trip_are_not_this_runs():
    bench = Bench(first=812_000, test="7")
    bench.see(812_000, "tripped", times=5)
    assert bench.result == ("waiting", None, 0)
    bench.test = "8"
    bench.see(40)
    bench.run(30)
    assert bench.run_state.count == Count.exactly(3_040)


def test_a_counter_that_nobody_zeroed_counts_from_where_it_stood_and_says_so():
    bench = Bench(first=812_000)
    bench.run(30)
    assert bench.run_state.count == Count.exactly(3_000)
    assert [(one.type, one.needs_person) for one in bench.events] == [("counter_not_zeroed", True)]


def test_another_test_begun_unseen_adds_nothing_to_this_run():
    bench = Bench(test="1")
    bench.run(20)
    bench.blind(100)
    bench.test = "2"
    bench.see(5_000)
    bench.run(20)
    bench.rest("tripped")
    assert bench.result == ("doubtful", None, 2_000)


def test_a_counter_reset_during_a_long_stop_may_be_another_specimen():
    bench = Bench()
    bench.run(500)
    bench.rest("stopped")
    bench.see(0, "stopped", times=300)
    bench.run(50)
    assert "specimen_unconfirmed" in bench.event_types
    unconfirmed = bench.run_state
    bench.rest("tripped")
    assert bench.run_state.phase == "doubtful"

    bench.run_state = supervisor.carry_on(unconfirmed)
    bench.rest("tripped")
    assert bench.result == ("finished", "failure", 55_000)


def test_a_jump_that_the_machine_cannot_have_run_is_never_taken_as_sure():
    bench = Bench()
    bench.run(20)
    bench.see(500_000)
    bench.run(20)
    bench.rest("tripped")
    assert bench.run_state.phase == "doubtful"
    assert bench.run_state.count.lower <= 4_100


def test_the_thinned_rows_of_a_log_are_all_accepted():
    bench = Bench(rules={"logged": True})
    for count in (1, 10, 100, 1_000, 10_000, 20_000, 100_000, 100_001):
        bench.see(count, "unknown", after=0.0)
    assert bench.run_state.count == Count.exactly(100_001)
    assert bench.event_types == []


@pytest.mark.parametrize("wild", [600_000, 1_500_000_000])
def test_two_wild_rows_of_a_log_are_taken_back(wild):
    bench = Bench(rules={"logged": True})
    for count in (100, 200, 300, wild, wild + 0.5, 400, 500):
        bench.see(count, "unknown")
    assert (bench.run_state.count, bench.run_state.flags) == (Count.exactly(500), ())


def test_a_total_counter_may_begin_its_run_under_a_new_test_number():
    bench = Bench(first=9_000_000, test="7", rules={"counter": "total"})
    bench.test = "8"
    bench.run(30)
    assert (bench.result, bench.event_types) == (("running", None, 3_000), [])


@pytest.mark.parametrize("seconds", [2, 30])
def test_a_counter_that_fell_short_in_a_gap_may_have_been_reset(seconds):
    bench = Bench()
    bench.run(seconds, frequency=100.0)
    bench.blind(999)  # cut after 10 s, and restarted 50 s later
    bench.see(94_000, frequency=100.0)
    assert bench.run_state.count.lower <= 100 * seconds + 1_000 + 94_000 <= bench.run_state.count.upper


def test_a_counter_that_kept_its_pace_through_a_gap_is_exact():
    bench = Bench()
    bench.run(30)
    bench.blind(999)
    bench.see(103_000)
    assert bench.run_state.count == Count.exactly(103_000)


def test_a_log_begun_anew_may_lack_the_cycles_after_its_last_row():
    bench = Bench(rules={"logged": True})
    for count in (99.5, 100, 199.5, 200, 299.5, 300, 99.5, 100):
        bench.see(count, "unknown")
    assert bench.run_state.count.cycles == 400 and bench.run_state.count.upper >= 499


def test_the_wild_first_rows_of_a_log_are_taken_back():
    bench = Bench(rules={"logged": True})
    bench.test = "new file"
    for count in (1.3e9, 1.3e9 + 0.5, 49.5, 50, 100):
        bench.see(count, "unknown")
    assert (bench.run_state.count, bench.run_state.flags) == (Count.exactly(100), ())


def test_a_run_resumed_at_zero_after_a_gap_may_have_lost_its_first_cycles():
    bench = Bench()
    bench.blind(30)
    bench.see(0, "stopped", times=2)
    bench.run_state = supervisor.carry_on(bench.run_state)
    bench.run(10)
    assert bench.run_state.count.cycles == 1_000 and bench.run_state.count.upper >= 1_000 + 3_000


@pytest.mark.parametrize("readings", [0, 1, 2])
@pytest.mark.parametrize(("silent", "gap"), [(True, 10), (False, 200)])
def test_a_power_cut_and_a_restart_at_the_very_start_are_within_the_bounds(readings, silent, gap):
    bench = Bench()
    bench.run(readings, frequency=2.0)
    bench.blind(gap, silent)  # it ran for another 0.9 s
    bench.see(700, frequency=2.0)
    bench.run(5)
    assert bench.run_state.count.lower <= 100 * readings + 90 + 1_200 <= bench.run_state.count.upper


def test_a_run_that_began_during_a_restart_of_the_agent_is_exact():
    bench = Bench()
    bench.blind(10)
    bench.see(700)
    assert bench.run_state.count == Count.exactly(700)


@pytest.mark.parametrize("counter", ["volatile", "retentive"])
@pytest.mark.parametrize(
    ("test", "shown", "phase"),
    [(None, 50_000, "doubtful"), (None, 103_000, "finished"), ("1", 50_000, "finished")],
)
def test_a_counter_that_lost_time_in_a_long_gap_may_be_the_next_specimens(counter, test, shown, phase):
    bench = Bench(test=test, stop_cycles=104_000, rules={"counter": counter})
    bench.run(30)
    bench.blind(999)
    bench.see(shown)
    bench.run((104_000 - shown) // 100)
    bench.rest("count_reached")
    assert bench.run_state.phase == phase


@pytest.mark.parametrize("signals", [{}, {"frequency": 100.0}])
def test_a_frequency_known_only_roughly_does_not_confirm_the_count_after_a_gap(signals):
    bench = Bench()
    for _ in range(4):  # each reply takes a second
        bench.now, bench.value = bench.now + 1, bench.value + 100
        timed = TimedReading(Reading(bench.value, "running"), bench.now - 0.9, bench.now)
        bench.take(supervisor.observe(bench.run_state, bench.rules, timed))
    bench.blind(999, silent=True)  # cut after 100 s, and restarted 100 s later
    bench.see(80_000, **signals)
    assert bench.run_state.count.lower <= 90_400 <= bench.run_state.count.upper
