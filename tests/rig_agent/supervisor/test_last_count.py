"""Counters and logs that do not show every cycle."""

import pytest

from rig_agent import supervisor
from rig_agent.count import Count
from tests.rig_agent.supervisor.bench import HZ, Bench


@pytest.mark.parametrize(
    ("state", "phase", "count"),
    [
        ("tripped", "doubtful", Count(100_000, 100_000, 119_999)),
        ("count_reached", "finished", Count.exactly(120_000)),
    ],
)
def test_a_coarse_counter_is_followed_and_leaves_its_last_step_open(state, phase, count):
    bench = Bench(stop_cycles=120_000, rules={"counter_step": 20_000}, quiet_seconds=300)
    for second in range(10, int(count.upper) // HZ + 1, 10):
        bench.see(second * HZ // 20_000 * 20_000, after=10)
    bench.rest(state)
    assert (bench.run_state.phase, bench.run_state.count, bench.run_state.flags) == (phase, count, ())


@pytest.mark.parametrize(
    ("rows", "count"),
    [
        ((1, 1000, 2000, 3000), Count(3000, 3000, 3999)),
        ((99.5, 100, 199.5, 200), Count(200, 200, 299)),
        ((1, 1000, 2000, 2911), Count.exactly(2911)),
        ((1, 2, 3), Count.exactly(3)),
        ((1, 10, 100, 1000, 10_000, 44_911), Count(44_911, 10_000, 44_911)),
        ((100, 200, 250, 900_000), Count(250, 250, 900_000)),
    ],
)
def test_the_end_of_a_thinned_log_is_exact_only_where_a_row_confirms_it(rows, count):
    bench = Bench(rules={"logged": True})
    for row in rows:
        bench.see(row, "unknown", after=0.0)
    bench.take(supervisor.wait(bench.run_state, bench.rules, 1000.0))
    assert str(count) in bench.run_state.attention
    assert supervisor.stopped(bench.run_state, bench.rules).state.count == count
