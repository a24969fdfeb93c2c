"""Whatever a machine does unread, the true count lies within the stated bounds."""

from collections import Counter

import pytest

from rig_agent import supervisor
from rig_agent.count import Count
from tests.rig_agent.supervisor.bench import Bench
from tests.rig_agent.supervisor.machine_model import OUTAGES, TROUBLES, History

# Histories that once went wrong, mostly with a short counter that wraps beside a gap.
RARE = {
    "volatile": (106, 453, 809, 2135, 2338, 4788, 4921),
    "retentive": (343, 474, 515),
    "total": (854, 1828),
}


@pytest.mark.parametrize("kind", RARE)
def test_no_history_leaves_a_count_outside_its_bounds(kind):
    verdicts = {seed: History(seed, kind, TROUBLES).verdict for seed in (*range(100), *RARE[kind])}
    assert {seed: verdict for seed, verdict in verdicts.items() if verdict.isupper()} == {}
    assert Counter(verdicts.values())["exact"] > 10


@pytest.mark.parametrize("kind", ["retentive", "total"])
def test_outages_leave_the_count_of_a_machine_that_keeps_it_exact(kind):
    for history in (History(seed, kind, OUTAGES) for seed in range(100)):
        if history.machine.span != 2**16:
            assert history.run_state.count == Count.exactly(history.machine.result[1])


def restarted_and_ended_unseen(before=None, after=None, **rules):
    """It runs to 5,719, loses power, is restarted at its panel, and breaks 5,773 cycles later."""
    bench = Bench(test="1", rules=rules)
    bench.run(50, power_ups=before)
    bench.blind(130, silent=True)
    bench.see(5_773, "tripped", times=2, power_ups=after)
    return bench


def test_a_power_cut_a_restart_and_the_end_in_one_gap_give_bounds_and_a_question():
    bench = restarted_and_ended_unseen()
    assert bench.result == ("finished", "failure", 5_773)
    assert bench.run_state.count.lower <= 11_492 <= bench.run_state.count.upper
    assert [one.type for one in bench.events if one.needs_person] == ["count_uncertain"]


def test_a_machine_that_counts_its_power_ups_answers_that_question():
    assert restarted_and_ended_unseen(3, 3).run_state.count == Count.exactly(5_773)
    cut = restarted_and_ended_unseen(3, 4).run_state
    assert cut.phase == "doubtful" and cut.count.upper >= 11_492
    assert restarted_and_ended_unseen(3, 4, counter="retentive").run_state.count == Count.exactly(5_773)


def test_a_counter_that_comes_back_at_its_old_value_may_have_been_reset():
    bench = Bench()
    bench.run(20)
    bench.blind(90, silent=True)
    bench.see(2_000)
    bench.run(10)
    assert bench.run_state.count.lower <= 5_000 <= bench.run_state.count.upper


@pytest.mark.parametrize(("test", "phase"), [(None, "doubtful"), ("1", "finished")])
def test_an_end_after_a_long_gap_may_be_the_next_specimens(test, phase):
    bench = Bench(test=test, rules={"counter": "retentive"})
    bench.run(30)
    bench.blind(3600, silent=True)
    bench.see(90_000, "tripped", times=2)
    assert bench.run_state.phase == phase


def test_a_log_that_is_reset_after_its_first_rows_and_catches_up_gives_bounds():
    bench = Bench(rules={"logged": True})
    for count in (1, 100, 1, 120, 220):
        bench.see(count, "unknown")
    assert bench.run_state.count.lower <= 320 <= bench.run_state.count.upper


def test_a_counter_that_is_refreshed_as_seldom_as_quiet_seconds_allows_has_not_jumped():
    bench = Bench(quiet_seconds=600)
    for count in (1, 50_001, 100_001):
        bench.see(count, after=10, times=50)
    assert (bench.run_state.count, bench.event_types) == (Count.exactly(100_001), [])


def test_a_person_who_gives_the_count_leaves_no_bounds():
    bench = Bench()
    bench.run(20)
    bench.blind(90, silent=True)
    bench.see(2_000)
    assert supervisor.close(bench.run_state, "failure", Count.exactly(7), "").state.count == Count.exactly(7)


@pytest.mark.parametrize("gap", [False, True])
def test_the_alert_of_no_cycles_says_whether_the_machine_may_have_run_unread(gap):
    bench = Bench(quiet_seconds=60)
    if gap:
        bench.blind(100, silent=True)
    bench.see(0, "stopped", times=70)
    (alert,) = bench.events
    assert (alert.type, alert.needs_person) == ("run_not_started", True)
    assert ("may have run and lost its count" in alert.text) == gap
