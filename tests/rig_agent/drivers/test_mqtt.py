"""Devices on Mosquitto and on the embedded broker."""

import asyncio
import json
import logging
import subprocess
import time

import aiomqtt
import pytest

from rig_agent.drivers import load_profile
from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.inspection import inspect
from rig_agent.mqtt_client.address import broker_address
from rig_agent.publishing.mqtt.broker import embedded_broker
from tests.rig_agent.drivers.polling import first_error, read_until
from tests.rig_agent.publishing.mqtt.brokers import Mosquitto, listening
from tests.rig_agent.publishing.mqtt.conftest import mosquitto  # noqa: F401

COUNTER = load_profile("mqtt-counter")


@pytest.fixture(params=["mosquitto", "embedded"])
async def url(request):
    if request.param == "mosquitto":
        yield request.getfixturevalue("mosquitto").url
    else:
        async with embedded_broker(0) as url:
            yield url


def device(url, **options):
    return aiomqtt.Client(*broker_address(url)[:2], **options)


async def subscribed(driver):
    """With nothing published, the first read ends when the subscription stands."""
    with pytest.raises(LinkError, match="no new reading"):
        await driver.read()
    return driver


async def counts_until(driver, last):
    readings, _ = await read_until(driver, lambda reading: reading.count == last)
    return [reading.count for reading in readings]


async def error_with(driver, text):
    async with asyncio.timeout(15):
        while text not in str(await first_error(driver)):
            await asyncio.sleep(0.01)


async def test_a_retained_message_is_no_reading_but_a_new_one_to_be_retained_is(url, connections):
    async with device(url) as esp:
        await esp.publish("hall/a", "5000", qos=1, retain=True)
        driver = connections.open(COUNTER, f"{url}/hall/a?timeout=0.2").driver
        await error_with(driver, "retained one, of unknown age: 5000")
        await esp.publish("hall/a", "7", qos=1, retain=True)
        assert await counts_until(driver, 7) == [7]
        await error_with(driver, "no new reading")  # a silence, after which it subscribes again
        await esp.publish("hall/a", "8", qos=1)
        assert await counts_until(driver, 8) == [8]
        await driver.close()


async def test_late_repeated_and_foreign_messages_are_left_out(mosquitto, connections, profile_of):  # noqa: F811
    profile = profile_of('protocol = "mqtt"\nvalues.count.key = "data.n"')
    driver = await subscribed(connections.open(profile, f"{mosquitto.url}/a?timeout=0.05").driver)
    now = time.time() + 60  # the device's clock is ahead
    async with device(mosquitto.url) as esp:
        for n, age in [(1, 3600), (100, 2), (100, 2), (300, 1), (200, 1.5)]:
            await esp.publish("a", json.dumps({"ts": now - age, "data": {"n": n}}))
        await esp.publish("a", '{"wifi": -60}')
        await esp.publish("a/b", '{"data": {"n": 9}}')
        await esp.publish("a", json.dumps({"ts": now, "data": {"n": 400}}))
        assert await counts_until(driver, 400) == [100, 300, 400]
        await esp.publish("a", '{"data": {"N": 500}}')
        await error_with(driver, 'has no key data.n (check values.count.key): {"data": {"N": 500}}')


async def test_many_rigs_share_one_connection_and_publish_nothing(program, tmp_path, free_port, connections):
    log = tmp_path / "log"
    settings = f"allow_anonymous true\nlog_dest file {log}"
    with Mosquitto(program("mosquitto"), tmp_path, free_port(), settings) as broker:
        async with listening(broker.url) as heard, device(broker.url) as esp:
            drivers = [
                connections.open(COUNTER, f"{broker.url}/r/{n}?timeout=0.05").driver for n in range(50)
            ]
            await asyncio.gather(*map(subscribed, drivers))
            await drivers[0].close()
            for n in range(1, 50):
                await esp.publish(f"r/{n}", n)
            for n in range(1, 50):
                assert await counts_until(drivers[n], n) == [n]
            await connections.close()
    assert len(heard) <= 49
    assert log.read_text().count(" as woehler") == 1


async def test_a_device_of_changes_is_lost_with_its_will_or_its_broker(mosquitto, connections, profile_of):  # noqa: F811
    profile = profile_of('protocol = "mqtt"\nonly_changes = true')
    driver = connections.open(profile, f"{mosquitto.url}/a?status_topic=a/LWT").driver
    assert await driver.read() == []
    async with device(mosquitto.url) as esp:
        await esp.publish("a/LWT", "Offline", retain=True)
        await error_with(driver, "is offline, says a/LWT")
        await esp.publish("a/LWT", "Online", retain=True)
        await esp.publish("a", "12", qos=1)
        assert await counts_until(driver, 12) == [12]
    assert await driver.read() == []
    mosquitto.stop()
    mosquitto.start()
    shared = connections.broker(driver.source.address.broker)
    lost = shared.client
    async with asyncio.timeout(15):
        while shared.client in (None, lost):
            await asyncio.sleep(0.01)
    with pytest.raises(LinkError, match="was lost"):  # although it was back before this read
        await driver.read()
    assert await driver.read() == []


async def test_tls_with_a_password_and_a_clients_certificate(program, tmp_path, free_port, caplog):
    caplog.set_level(logging.DEBUG)
    pem, key, passwords = tmp_path / "own.pem", tmp_path / "own.key", tmp_path / "passwords"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=broker"
    request += " -addext subjectAltName=IP:127.0.0.1"
    for command in (
        [program("openssl"), *request.split(), "-keyout", key, "-out", pem],
        [program("mosquitto_passwd"), "-c", "-b", passwords, "lab", "hunter@2"],
    ):
        subprocess.run(command, check=True, capture_output=True)
    settings = (
        f"certfile {pem}\nkeyfile {key}\ncafile {pem}\nrequire_certificate true\npassword_file {passwords}"
    )
    with Mosquitto(program("mosquitto"), tmp_path, free_port(), settings) as broker:
        own = f"certificate={pem}&private_key={key}"
        for login, options, message in [
            ("lab:hunter@2", f"{own}&ca_file={pem}", "no new reading"),
            ("lab:hunter@3", f"{own}&ca_file={pem}", "Check the user name in the address"),
            ("lab:hunter@2", own, "Give the CA file"),
            ("lab:hunter@2", f"ca_file={pem}", "cannot be reached"),
        ]:
            with pytest.raises(LinkError, match=message) as caught:
                await inspect(COUNTER, f"mqtts://{login}@127.0.0.1:{broker.port}/a?timeout=0.05&{options}")
            assert "hunter" not in str(caught.value) + caplog.text


async def test_probe_waits_for_a_device_whose_clock_is_behind(mosquitto, profile_of):  # noqa: F811
    profile = profile_of('protocol = "mqtt"\nmqtt.late_seconds = 1.2')
    async with device(mosquitto.url) as esp:
        probe = asyncio.create_task(inspect(profile, f"{mosquitto.url}/a?timeout=1"))
        while not probe.done():
            await esp.publish("a", json.dumps({"ts": time.time() - 3600, "count": 5}))
            await asyncio.wait([probe], timeout=0.05)
    assert probe.result().reading.count == 5
