import json
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from rig_agent.publishing.messages import Contents, Log, Records, RigState, Telemetry, Trace
from rig_agent.publishing.state_cache import AgentStateCache
from rig_agent.publishing.topics import MAX_PAYLOAD_BYTES, decode, topic_of
from rig_agent.publishing.trace import MAX_POINTS, TraceRecorder
from tests.rig_agent.publishing.parts import ListOutbox

RUNNING = RigState(rig="a", state="running", run_id=1, signal="frequency", threshold=95.0)
names = st.text(min_size=1, max_size=30)


def test_a_slow_reader_gets_only_the_newest_message_of_each_topic():
    cache = AgentStateCache("lab")
    seen = cache.revision
    for cycles in range(1000):
        cache.post(Telemetry(rig="a", cycles=cycles), Telemetry(rig="b", cycles=2 * cycles))
    assert [(entry.message.rig, entry.message.cycles) for entry in cache.since(seen)] == [
        ("a", 999),
        ("b", 1998),
    ]
    assert cache.since(cache.revision) == []


def test_the_log_holds_the_last_hundred_events():
    cache, outbox = AgentStateCache("lab"), ListOutbox()
    for _ in range(130):
        outbox.commit(cache)
    (log,) = cache.of_kind(Log)
    assert [event.seq for event in log.events] == list(range(31, 131))


def test_the_contents_list_rigs_and_campaigns_in_the_order_posted():
    cache = AgentStateCache("lab")
    campaign = Records(campaign="welds", max_stress_range=300, runout_cycles=1e7)
    cache.post(RigState(rig="z"), RigState(rig="a"), campaign, RigState(rig="z"), campaign)
    assert [(contents.rigs, contents.campaigns) for contents in cache.of_kind(Contents)] == [
        (("z", "a"), ("welds",))
    ]


def test_the_trace_of_an_ended_run_shows_its_last_reading_and_the_next_run_starts_empty():
    cache = AgentStateCache("lab")
    cache.post(RUNNING)
    for cycles, frequency in ((10, 100.0), (20, 99.0), (30, 94.0), (31, 0.0)):
        cache.post(Telemetry(rig="a", run_id=1, cycles=cycles, frequency=frequency))
    cache.post(RigState(rig="a"))
    assert [(trace.values, trace.threshold) for trace in cache.of_kind(Trace)] == [
        ((100.0, 99.0, 94.0), 95.0)
    ]
    cache.post(
        RUNNING.model_copy(update={"run_id": 2}), Telemetry(rig="a", run_id=2, cycles=5, frequency=101.0)
    )
    assert [(trace.run_id, trace.values) for trace in cache.of_kind(Trace)] == [(2, (101.0,))]


def test_a_long_trace_stays_small_and_covers_the_whole_run():
    recorder = TraceRecorder(1, "frequency")
    for cycles in range(1, 20_001):
        recorder.add(Telemetry(rig="a", cycles=cycles, frequency=100.0))
    kept = recorder.message(RUNNING).cycles
    assert len(kept) <= MAX_POINTS
    assert (kept[0], kept[-3:]) == (1, (19_998, 19_999, 20_000))
    assert max(after - before for before, after in pairwise(kept)) < 20_000 / 40


@given(agent=names, rig=names)
def test_any_name_is_one_level_of_its_topic_and_comes_back_unchanged(agent, rig):
    state = RigState(agent=agent, rig=rig)
    topic = topic_of(state)
    assert len(topic.split("/")) == 5
    assert not set(topic) & set('+#"\\\0')
    assert decode(topic, state.encode().encode()) == state


@given(st.binary(max_size=200))
def test_stray_bytes_are_no_message(payload):
    assert decode("woehler/lab/rigs/a/state", payload) is None


@pytest.mark.parametrize(
    "change",
    [
        {"cycles": "12"},
        {"cycles": float("nan")},
        {"schema": 2},
        {"rig": "b"},
        {"agent": "other"},
        {"state": "<b>"},
    ],
)
def test_a_message_of_wrong_types_or_on_anothers_topic_is_ignored(change):
    valid = {"schema": 1, "ts": 1.0, "agent": "lab", "rig": "a", "cycles": 12}
    assert decode("woehler/lab/rigs/a/state", json.dumps(valid).encode()).cycles == 12
    assert decode("woehler/lab/rigs/a/state", json.dumps(valid | change).encode()) is None


def test_an_oversized_message_is_ignored():
    state = RigState(agent="lab", rig="a", attention="x" * MAX_PAYLOAD_BYTES)
    assert decode(topic_of(state), state.encode().encode()) is None


def test_a_message_never_holds_nan_or_null():
    with pytest.raises(ValidationError):
        Telemetry(rig="a", cycles=1, frequency=float("nan"))
    assert "null" not in RigState(rig="a").encode()
