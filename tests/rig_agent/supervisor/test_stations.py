"""One station of a shared counter."""

import random

import pytest

from rig_agent import supervisor
from rig_agent.count import Count
from rig_agent.drivers.contract import Reading
from rig_agent.rigs.active_run import Checkpoint
from rig_agent.supervisor import TimedReading
from tests.rig_agent.supervisor.bench import HZ, Bench


def station(first=0, state="running", stop_cycles=1_000_000, **rules):
    bench = Bench(first, stop_cycles=stop_cycles, rules={"shared_counter": True, **rules})
    bench.run_state = supervisor.begin_station(TimedReading(Reading(first, state), 0.0, 0.0), 0.0, 0.0)
    return bench


def test_a_break_at_3000_cycles_in_an_outage_is_not_stored_as_8849():
    bench = station(counter="retentive")
    bench.run(20)
    bench.blind(68, silent=True)
    bench.see(8849, "tripped")
    bench.run(5, "tripped")
    assert (bench.run_state.phase, bench.run_state.count) == ("doubtful", Count(5424, 2000, 8849))


def test_a_watched_break_lies_between_two_readings_of_a_counter_that_was_not_zeroed():
    bench = station(70_000)
    bench.run(100)
    bench.run(2, "tripped")
    assert (bench.run_state.outcome, bench.run_state.count) == ("failure", Count(10_100, 10_000, 10_100))
    assert bench.event_types == ["run_finished"]


def test_a_contact_that_bounces_once_is_no_break():
    bench = station()
    bench.run(50)
    bench.run(1, "tripped")
    bench.run(50)
    bench.run(2, "tripped")
    assert bench.run_state.count == Count(10_200, 10_100, 10_200)


def test_an_empty_station_counts_none_of_the_others_cycles():
    bench = station(5000, "tripped")
    bench.run(30, "tripped")
    bench.run(10)
    assert bench.run_state.count == Count(1000, 900, 1000)


def test_a_station_that_was_never_seen_clamped_may_have_broken_in_a_gap():
    bench = station(5000, "tripped")
    bench.blind(200, silent=True)
    bench.see(25_000, "tripped")
    assert "may have run and broken unseen" in bench.run_state.attention
    assert supervisor.with_missed_cycles(bench.run_state).count.upper >= 20_000


def test_a_signal_that_comes_while_the_machine_stands_is_asked_about():
    bench = station()
    bench.run(50)
    bench.see(5000, times=30)
    bench.rest("tripped")
    assert "stood still" in bench.run_state.attention


def test_a_state_that_hides_the_signal_does_not_show_an_intact_specimen():
    bench = station(stop_cycles=9000, counter="retentive", hides_break=("stopped",))
    bench.run(20)
    bench.blind(100)
    bench.see(9000, "stopped", times=2)
    assert "last seen intact at 2,000" in bench.run_state.attention


@pytest.mark.parametrize("seed", range(40))
def test_the_bounds_hold_the_break_through_gaps_restarts_wraps_and_false_counts(seed):
    rng = random.Random(seed)
    span = rng.choice([None, 65536])
    first, life = rng.randrange(60_000), rng.randrange(2000, 90_000)
    bench = station(first, counter=rng.choice(["volatile", "retentive", "total"]), counter_span=span)
    while not bench.run_state.decided:
        assert bench.now < 5000
        if rng.random() < 0.01:
            bench.blind(rng.uniform(1, 400), silent=rng.random() < 0.5)
            bench.run_state = Checkpoint.decode(Checkpoint(bench.run_state, 0, 0).encode()).watch
        cycles = int((bench.now + 1) * HZ)
        shown = first + cycles + 30_000 * (rng.random() < 0.005 and not bench.run_state.counter.blind)
        bench.see(shown % span if span else shown, "tripped" if cycles >= life else "running")
    assert bench.run_state.count.lower <= life <= bench.run_state.count.upper
