"""User name, password and TLS, against Mosquitto."""

import asyncio
import logging
import subprocess

import pytest

from fatigue_core.errors import InputError
from rig_agent.mqtt_client.connection import Connection
from rig_agent.publishing.messages import Status
from rig_agent.publishing.mqtt.mirror import Mirror
from rig_agent.publishing.outputs import announce
from rig_agent.publishing.settings import MqttSettings, WebhookSettings
from rig_agent.publishing.state_cache import AgentStateCache, StateCache
from tests.rig_agent.publishing.mqtt.brokers import Mosquitto
from tests.rig_agent.publishing.parts import ListOutbox, until

PASSWORD = "c0rrect hörse"


@pytest.fixture(scope="module")
def secure(program, tmp_path_factory, free_port):
    folder = tmp_path_factory.mktemp("secure")
    certificate, key, passwords = folder / "broker.pem", folder / "broker.key", folder / "passwords"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=broker"
    request += " -addext subjectAltName=IP:127.0.0.1"
    for command in (
        [program("openssl"), *request.split(), "-keyout", key, "-out", certificate],
        [program("mosquitto_passwd"), "-c", "-b", passwords, "lab", PASSWORD],
    ):
        subprocess.run(command, check=True, capture_output=True)
    settings = f"certfile {certificate}\nkeyfile {key}\npassword_file {passwords}\nallow_anonymous false"
    with Mosquitto(program("mosquitto"), folder, free_port(), settings) as broker:
        yield MqttSettings(broker=f"mqtts://127.0.0.1:{broker.port}", ca_file=certificate)


@pytest.fixture(autouse=True)
def secrets(monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("WOEHLER_MQTT_USERNAME", "lab")
    monkeypatch.setenv("WOEHLER_MQTT_PASSWORD", PASSWORD)


async def test_agent_and_dashboard_meet_over_tls_with_a_password(secure, caplog):
    mirrored = StateCache()
    mirror = asyncio.create_task(Mirror(mirrored, Connection(secure.broker, secure)).run())
    async with announce(AgentStateCache("lab"), ListOutbox(), secure, WebhookSettings()):
        await until(lambda: any(status.online for status in mirrored.of_kind(Status)))
    mirror.cancel()
    await asyncio.wait([mirror])
    assert PASSWORD not in caplog.text


async def test_a_wrong_password_is_reported_without_repeating_it(secure, monkeypatch, caplog):
    monkeypatch.setenv("WOEHLER_MQTT_PASSWORD", "wr0ng-secret")
    async with announce(AgentStateCache("lab"), ListOutbox(), secure, WebhookSettings()):
        await until(lambda: "Check WOEHLER_MQTT_USERNAME and WOEHLER_MQTT_PASSWORD" in caplog.text)
    assert "wr0ng-secret" not in caplog.text


async def test_a_certificate_of_an_unknown_authority_gets_no_events(secure, caplog):
    cache, outbox = AgentStateCache("lab"), ListOutbox()
    async with announce(cache, outbox, MqttSettings(broker=secure.broker), WebhookSettings()):
        outbox.commit(cache)
        await until(lambda: "Give the CA file" in caplog.text)
    assert outbox.marks == {}


def test_a_missing_ca_file_is_named(secure, tmp_path):
    with pytest.raises(InputError, match=r"none\.pem"):
        Connection(secure.broker, MqttSettings(broker=secure.broker, ca_file=tmp_path / "none.pem"))
