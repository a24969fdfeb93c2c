"""Brokers that do not take everything: Mosquitto with an ACL or limits, and brokers of MQTT 3.1.1."""

import asyncio
import signal
import sqlite3
from contextlib import asynccontextmanager, closing, suppress

import httpx
import pytest

from rig_agent.actions import Correct, EnterResult
from rig_agent.mqtt_client.connection import Connection
from rig_agent.publishing.messages import RigState, Status, Telemetry
from rig_agent.publishing.mqtt.broker import embedded_broker
from rig_agent.publishing.outputs import announce
from rig_agent.publishing.settings import MqttSettings, WebhookSettings
from rig_agent.publishing.state_cache import AgentStateCache
from tests.rig_agent.publishing.mqtt.brokers import Mosquitto, listening
from tests.rig_agent.publishing.parts import ListOutbox, until
from tests.rig_agent.web.labs import agent_on, machine


class ReloadingMosquitto(Mosquitto):
    def reload(self):
        self._process.send_signal(signal.SIGHUP)


@pytest.fixture
def broker_with(program, tmp_path, free_port):
    port = free_port()

    def make(settings="", acl=None):
        if acl is not None:
            (tmp_path / "acl").write_text(acl)
            settings += f"\nacl_file {tmp_path / 'acl'}"
        return ReloadingMosquitto(program("mosquitto"), tmp_path, port, f"allow_anonymous true\n{settings}")

    return make


def problem(cache):
    return next(cache.of_kind(Status)).problem or ""


def announcing(cache, outbox, url):
    return announce(cache, outbox, MqttSettings(broker=url, telemetry_seconds=0.05), WebhookSettings())


def seqs(heard):
    return [event["seq"] for event in heard.on("/events")]


@asynccontextmanager
async def old_broker(port, hangs_up):
    """In front of Mosquitto. It hangs up on MQTT 5 while `hangs_up()`, as old brokers do."""

    async def copy(reader, writer):
        with closing(writer), suppress(OSError):
            while data := await reader.read(65536):
                writer.write(data)

    async def serve(reader, writer):
        tasks.append(asyncio.current_task())
        with closing(writer):
            first = await reader.read(65536)
            if not (b"MQTT\x05" in first and hangs_up()):
                answers, onward = await asyncio.open_connection("127.0.0.1", port)
                onward.write(first)
                await asyncio.gather(copy(reader, onward), copy(answers, writer))

    tasks = []
    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        await asyncio.wait(tasks)


async def test_events_that_the_acl_refuses_are_shown_and_arrive_after_a_restart(broker_with, tmp_path):
    async with machine() as rig:
        with broker_with(acl="topic readwrite woehler/#\ntopic deny woehler/lab/events\n") as broker:
            async with listening(broker.url) as heard, agent_on(rig, tmp_path, broker=broker.url) as agent:
                for name in "ABCDE":
                    result = EnterResult(specimen=name, stress_range=200, cycles=1e6, outcome="failure")
                    await agent.perform(result)
                await until(lambda: any(len(records["runs"]) == 5 for records in heard.on("/records")))
                await until(lambda: problem(agent.cache))
                async with httpx.AsyncClient(trust_env=False, verify=False) as client:
                    state = (await client.get(f"{agent.page}api/state")).text
                assert "refuses woehler/lab/events (not authorized). Let the agent's user write" in state
        with broker_with() as broker:
            async with listening(broker.url) as heard, agent_on(rig, tmp_path, broker=broker.url) as agent:
                await until(lambda: [e["type"] for e in heard.on("/events")].count("agent_started") == 2)
                assert problem(agent.cache) == ""
    assert [event["specimen"] for event in heard.on("/events") if "outcome" in event] == list("ABCDE")
    assert seqs(heard) == list(range(1, len(seqs(heard)) + 1))


async def test_a_reloaded_acl_lets_the_events_through_in_order_and_ends_the_warning(broker_with, tmp_path):
    cache, outbox = AgentStateCache("lab"), ListOutbox()
    with broker_with(acl="topic read #\n") as broker:
        async with listening(broker.url) as heard, announcing(cache, outbox, broker.url):
            for _ in range(5):
                outbox.commit(cache)
            await until(lambda: problem(cache).count("not authorized") == 2)
            assert outbox.marks == {}
            (tmp_path / "acl").write_text("topic readwrite #\n")
            broker.reload()
            await until(lambda: len(seqs(heard)) == 5 and not problem(cache))
    assert seqs(heard) == [1, 2, 3, 4, 5]


async def test_refused_telemetry_is_noticed_and_blocks_nothing(broker_with, caplog):
    cache, outbox = AgentStateCache("lab"), ListOutbox()
    cache.post(Telemetry(rig="a", cycles=1), RigState(rig="a"))
    with broker_with(acl="topic readwrite #\ntopic deny woehler/lab/rigs/a/telemetry\n") as broker:
        async with listening(broker.url) as heard, announcing(cache, outbox, broker.url):
            await until(lambda: any("a/telemetry (not" in s.get("problem", "") for s in heard.on("/status")))
            outbox.commit(cache)
            await until(lambda: seqs(heard) and heard.on("/state"))
    assert caplog.text.count("The broker refuses") == 1


@pytest.mark.parametrize("denied", ["events", "rigs/a/#"])
async def test_a_broker_that_hangs_up_after_each_refusal_still_gets_the_rest(broker_with, denied, caplog):
    cache, outbox = AgentStateCache("lab"), ListOutbox()
    cache.post(RigState(rig="a"), Telemetry(rig="a", cycles=1), RigState(rig="b"))
    for _ in range(5):
        outbox.commit(cache)
    acl = f"topic readwrite #\ntopic deny woehler/lab/{denied}\n"
    with broker_with("max_queued_messages 0", acl) as broker:  # which makes Mosquitto 2.0.11 hang up
        async with listening(broker.url) as heard, announcing(cache, outbox, broker.url):
            await until(lambda: heard.on("b/state") and heard.on("/log") and "(not auth" in problem(cache))
    assert list(dict.fromkeys(seqs(heard))) == ([] if denied == "events" else [1, 2, 3, 4, 5])
    assert outbox.marks == ({} if denied == "events" else {"mqtt": 5})
    assert "it ends the connection" not in caplog.text


async def test_a_large_log_is_shortened_and_large_state_blocks_nothing(broker_with, caplog):
    cache, outbox = AgentStateCache("lab"), ListOutbox()
    cache.post(RigState(rig="large", attention="x" * 20_000), RigState(rig="small"))
    for _ in range(120):
        outbox.commit(cache, text="ä" * 150)
    with broker_with("max_packet_size 20000") as broker:
        async with listening(broker.url) as heard, announcing(cache, outbox, broker.url):
            await until(lambda: len(seqs(heard)) == 120 and heard.on("/log") and "large/" in problem(cache))
            assert "log is too large for the broker's limit of 20,000 bytes" in problem(cache)
    assert [state["rig"] for state in heard.on("/state")] == ["small"]
    events = heard.on("/log")[-1]["events"]
    assert (events[-1]["seq"], 30 < len(events) < 60) == (120, True)
    assert "cannot be reached" not in caplog.text


async def test_an_event_that_is_too_large_is_passed_and_kept_across_a_restart(broker_with, tmp_path):
    def specimens(heard):
        return [event["specimen"] for event in heard.on("/events") if event["type"] == "run_corrected"]

    async with machine() as rig:
        with broker_with("max_packet_size 1500") as broker:
            async with listening(broker.url) as heard, agent_on(rig, tmp_path, broker=broker.url) as agent:
                for name, reason in (("A", "ä" * 450), ("B", "Short.")):
                    result = EnterResult(specimen=name, stress_range=200, cycles=1e6, outcome="failure")
                    run_id = (await agent.perform(result)).run_id
                    await agent.perform(Correct(run_id=run_id, outcome="invalid", reason=reason))
                assert await until(lambda: specimens(heard)) == ["B"]
                await until(lambda: "refuses an event (too large" in problem(agent.cache))
        with broker_with() as broker:
            async with listening(broker.url) as heard, agent_on(rig, tmp_path, broker=broker.url) as agent:
                await until(lambda: any(event["type"] == "agent_started" for event in heard.on("/events")))
    assert specimens(heard) == ["A"]
    with closing(sqlite3.connect(agent.database)) as db:
        assert db.execute("SELECT consumer FROM deliveries").fetchall() == [("mqtt",)]


async def test_a_limit_that_the_broker_does_not_announce_blocks_nothing(broker_with):
    cache, outbox = AgentStateCache("lab"), ListOutbox()
    with broker_with("message_size_limit 2000") as broker:
        async with listening(broker.url) as heard, announcing(cache, outbox, broker.url):
            outbox.commit(cache, text="x" * 3000)
            outbox.commit(cache)
            await until(lambda: seqs(heard) and "an event" in problem(cache) and "lab/log" in problem(cache))
    assert seqs(heard) == [2]


async def test_a_broker_without_qos_1_or_retained_messages_gets_everything_with_a_warning(broker_with):
    cache, outbox = AgentStateCache("lab"), ListOutbox()
    with broker_with("max_qos 0\nretain_available false") as broker:
        async with listening(broker.url) as heard, announcing(cache, outbox, broker.url):
            outbox.commit(cache)
            await until(lambda: seqs(heard) and heard.on("/log"))
            assert "QoS 0 only" in problem(cache)
            assert "retains no messages" in problem(cache)


async def test_an_outage_and_a_refused_login_are_shown_until_they_end(broker_with):
    cache = AgentStateCache("lab")
    cache.report_problem("The disk is full.")
    async with announcing(cache, ListOutbox(), broker_with().url):
        await until(lambda: "cannot be reached" in problem(cache))
        with broker_with("allow_anonymous false"):
            await until(lambda: "Check WOEHLER_MQTT_USERNAME" in problem(cache))
        with broker_with():
            await until(lambda: problem(cache) == "The disk is full.")


async def test_a_broker_of_version_3_gets_the_events_and_the_log_says_what_is_not_known(caplog):
    cache, outbox = AgentStateCache("lab"), ListOutbox()
    async with embedded_broker(0) as url, listening(url) as heard, announcing(cache, outbox, url):
        outbox.commit(cache)
        await until(lambda: seqs(heard))
        assert problem(cache) == ""
    assert "speaks MQTT 3.1.1 only" in caplog.text


async def test_a_message_on_which_an_old_broker_hangs_up_is_left_out(broker_with):
    cache, outbox = AgentStateCache("lab"), ListOutbox()
    cache.post(RigState(rig="large", attention="x" * 20_000), RigState(rig="small"))
    with broker_with("max_packet_size 20000") as broker:
        async with (
            old_broker(broker.port, lambda: True) as url,
            listening(broker.url) as heard,
            announcing(cache, outbox, url),
        ):
            await until(lambda: heard.on("small/state"))
            for _ in range(5):
                outbox.commit(cache)
            await until(lambda: len(seqs(heard)) == 5)
            await until(lambda: "large/state (it ends the connection)" in problem(cache))
    assert seqs(heard) == [1, 2, 3, 4, 5]


async def test_a_broker_that_hangs_up_once_is_not_taken_for_an_old_one(mosquitto):
    async def session(client):
        versions.append(client.mqtt5)

    versions, once = [], iter([True])
    async with old_broker(mosquitto.port, lambda: next(once, False)) as url:
        await Connection(url, MqttSettings()).keep(session, asyncio.Event())
    assert versions == [True]
