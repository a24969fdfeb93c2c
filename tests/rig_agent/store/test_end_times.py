"""The time of a run's end, from readings at 100 Hz whose times are known."""

from contextlib import closing

import pytest

from planner import Plan
from rig_agent.store import RunRecord
from rig_agent.store.campaigns import save_campaign
from rig_agent.store.end_times import undeclared_end_time, with_end_time
from rig_agent.store.events import log_event, log_run_event
from rig_agent.store.files import open_to_write
from rig_agent.store.runs import insert_run
from rig_agent.store.samples import StoredSample, add_samples

START, MORNING = 1e9, 50_000
WATCHED = [(seconds, 100 * seconds) for seconds in range(10, 1001, 10)]
BACKLOG = [(MORNING + number / 100, 100_000 + 1000 * number) for number in range(1, 101)]


@pytest.mark.parametrize(
    ("readings", "cycles", "resumed", "ended", "estimated"),
    [
        pytest.param(WATCHED, 100_000, None, 1000, False, id="stopped at night, settled in the morning"),
        pytest.param(WATCHED, 60_000, None, 600, False, id="the machine ran on after the crack"),
        pytest.param([*WATCHED, (MORNING, 200_000)], 200_000, None, 2000, True, id="the agent was away"),
        pytest.param([*WATCHED, *BACKLOG], 200_000, None, 2000, True, id="a log was read late"),
        pytest.param(WATCHED, 200_000, None, 2000, True, id="the cable was out, and a person gave the count"),
        pytest.param([*WATCHED, (40_000, 100_500)], 100_500, 40_000, 40_000, False, id="broke after a pause"),
        pytest.param([*WATCHED, (MORNING, 200_000)], 200_000, MORNING, None, False, id="restarted unseen"),
        pytest.param([(MORNING, 200_000)], 200_000, None, None, False, id="never seen running"),
        pytest.param([], 200_000, None, None, False, id="a manual rig"),
    ],
)
def test_a_run_ends_with_its_last_cycle(tmp_path, readings, cycles, resumed, ended, estimated):
    with closing(open_to_write(tmp_path / "lab.db")) as db:
        save_campaign(db, "c", "MPa", Plan(max_stress_range=300))
        counts = dict.fromkeys(("cycles", "cycles_lower", "cycles_upper"), cycles)
        times = {"started_ts": START, "ended_ts": START + MORNING + 10}
        run = RunRecord(
            0, "c", "A", "machine", "finished", 200, outcome="failure", frequency=100, **counts, **times
        )
        run = insert_run(db, run)
        add_samples(db, run.id, [StoredSample(START + ts, count, *[None] * 5) for ts, count in readings])
        if resumed:
            log_run_event(db, run, "run_resumed", "", ts=START + resumed)
        found = with_end_time(db, run)
    assert found.ended_ts == (ended and START + ended)
    assert ("end_estimated" in found.flags) == estimated


def test_an_undeclared_test_has_an_end_only_if_the_agent_was_watching(tmp_path):
    with closing(open_to_write(tmp_path / "lab.db")) as db:
        log_event(db, "agent_started", "", ts=START)
        log_event(db, "undeclared_test", "", rig="a", ts=START + 5)
        assert undeclared_end_time(db, "a", quiet_seconds=30) is None
        log_event(db, "undeclared_test", "", rig="a", ts=START + MORNING)
        assert undeclared_end_time(db, "a", quiet_seconds=30) == START + MORNING
