import asyncio
import socket

import aiomqtt
import pytest

from fatigue_core.errors import InputError
from rig_agent.mqtt_client.connection import Connection
from rig_agent.publishing.messages import RigState, Telemetry
from rig_agent.publishing.mqtt.publisher import Publisher
from rig_agent.publishing.outputs import announce
from rig_agent.publishing.settings import MqttSettings, WebhookSettings, broker_address
from rig_agent.publishing.state_cache import AgentStateCache
from tests.rig_agent.publishing.mqtt.brokers import Mosquitto, listening
from tests.rig_agent.publishing.parts import ListOutbox, until


def announcing(cache, outbox, **settings):
    return announce(cache, outbox, MqttSettings(**settings), WebhookSettings())


async def test_the_embedded_broker_carries_state_telemetry_and_events_to_the_last():
    cache, outbox = AgentStateCache("lab"), ListOutbox()
    async with announcing(cache, outbox, embedded_port=0) as url, listening(url) as heard:
        assert url.startswith("mqtt://127.0.0.1:")
        cache.post(RigState(rig="a", state="running"), Telemetry(rig="a", cycles=12))
        for _ in range(30):
            outbox.commit(cache)
        await until(lambda: len(heard.on("/events")) == 30 and heard.on("/telemetry"))
        assert [event["seq"] for event in heard.on("woehler/lab/events")] == list(range(1, 31))
        assert heard.on("woehler/lab/rigs/a/telemetry")[0]["cycles"] == 12
        assert heard.on("woehler/lab/rigs/a/state")[0]["state_code"] == 3


async def test_the_embedded_broker_outlives_a_client_that_speaks_no_mqtt():
    cache = AgentStateCache("lab")
    async with announcing(cache, ListOutbox(), embedded_port=0) as url:
        _, writer = await asyncio.open_connection(*broker_address(url)[:2])
        writer.write(b"GET / HTTP/1.1\r\n\r\n")
        writer.close()
        async with listening(url) as heard:
            assert (await until(lambda: heard.on("/status")))[0]["online"] is True


async def test_a_taken_port_is_refused_in_words():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="another port"):
        async with announcing(AgentStateCache("lab"), ListOutbox(), embedded_port=taken.getsockname()[1]):
            pass


async def test_leaving_sends_the_last_events_and_then_says_offline(mosquitto):
    cache, outbox = AgentStateCache("lab"), ListOutbox()
    async with listening(mosquitto.url) as heard:
        async with announcing(cache, outbox, broker=mosquitto.url):
            for _ in range(450):
                outbox.commit(cache)
        await until(lambda: [status for status in heard.on("/status") if not status["online"]])
    assert [event["seq"] for event in heard.on("/events")] == list(range(1, 451))
    assert outbox.marks == {"mqtt": 450}


async def test_the_will_says_offline_when_the_agent_dies(mosquitto):
    publisher = Publisher(
        AgentStateCache("lab"), ListOutbox(), Connection(mosquitto.url, MqttSettings()), 1.0
    )
    async with listening(mosquitto.url) as heard:
        task = asyncio.create_task(publisher.run())
        await until(lambda: heard.on("/status"))
        task.cancel()
        await until(lambda: len(heard.on("/status")) == 2)
    async with listening(mosquitto.url) as late:
        assert (await until(lambda: late.on("/status")))[0]["state"] == "offline"


async def test_events_of_an_outage_arrive_in_order_and_the_state_is_retained_again(
    program, tmp_path, free_port
):
    cache, outbox = AgentStateCache("lab"), ListOutbox()
    keeps_sessions = f"allow_anonymous true\npersistence true\npersistence_location {tmp_path}/"
    subscriber = {"identifier": "recorder", "clean_session": False}
    with Mosquitto(program("mosquitto"), tmp_path, free_port(), keeps_sessions) as broker:
        async with announcing(cache, outbox, broker=broker.url):
            async with listening(broker.url, **subscriber) as before:
                outbox.commit(cache)
                await until(lambda: before.on("/events") and outbox.marks)
            broker.stop()
            cache.post(RigState(rig="a", state="paused"))
            for _ in range(300):
                outbox.commit(cache)
                await asyncio.sleep(0)
            assert outbox.marks == {"mqtt": 1}
            broker.start()
            async with listening(broker.url, **subscriber) as after:
                await until(lambda: after.on("/state") and any(e["seq"] == 301 for e in after.on("/events")))
    heard = [event["seq"] for event in before.on("/events") + after.on("/events")]
    assert heard == sorted(heard)
    assert set(heard) == set(range(1, 302))


async def test_without_a_broker_the_agent_starts_and_ends_and_keeps_its_events(mosquitto, caplog):
    mosquitto.stop()
    cache, outbox = AgentStateCache("lab"), ListOutbox()
    async with announcing(cache, outbox, broker=mosquitto.url):
        outbox.commit(cache)
        await until(lambda: "cannot be reached" in caplog.text)
    assert outbox.marks == {}


async def test_a_store_that_cannot_take_the_mark_causes_no_repeats(mosquitto):
    cache, outbox = AgentStateCache("lab"), ListOutbox()
    outbox.refuses_marks = True
    async with listening(mosquitto.url) as heard, announcing(cache, outbox, broker=mosquitto.url):
        for seq in (1, 2, 3):
            outbox.commit(cache)
            await until(lambda seq=seq: len(heard.on("/events")) >= seq)
    assert [event["seq"] for event in heard.on("/events")] == [1, 2, 3]


async def test_a_name_cannot_change_a_topic(mosquitto):
    cache = AgentStateCache("lab/#")
    cache.post(RigState(rig="../+/$SYS ä"))
    async with listening(mosquitto.url) as heard, announcing(cache, ListOutbox(), broker=mosquitto.url):
        (state,) = await until(lambda: heard.on("woehler/lab%2F%23/rigs/..%2F%2B%2F%24SYS%20%C3%A4/state"))
    assert state["rig"] == "../+/$SYS ä"


async def test_a_message_on_the_broker_never_reaches_the_agent(mosquitto):
    cache = AgentStateCache("lab")
    cache.post(RigState(rig="a"))
    async with listening(mosquitto.url) as heard, announcing(cache, ListOutbox(), broker=mosquitto.url):
        async with aiomqtt.Client("127.0.0.1", mosquitto.port) as other:
            await other.publish(
                "woehler/lab/rigs/a/state", RigState(agent="lab", rig="a", state="running").encode(), qos=1
            )
        await until(lambda: len(heard.on("/state")) == 2)
    assert [state.state for state in cache.of_kind(RigState)] == ["idle"]


async def test_a_connection_that_breaks_just_after_a_publish_leaves_no_traceback(mosquitto, caplog):
    async def session(client):
        sessions.append(client)
        if len(sessions) == 1:
            publishing = asyncio.create_task(client.publish("a", "b"))
            await asyncio.sleep(0)
            client.drop()
            publishing.cancel()
            raise aiomqtt.MqttError("broken")

    sessions = []
    await Connection(mosquitto.url, MqttSettings()).keep(session, asyncio.Event())
    assert (len(sessions), [line.message for line in caplog.records if line.exc_info]) == (2, [])
