"""The manual's TLS and ACL set-up on a real Mosquitto, with relays and an agent that are killed."""

import asyncio
import re
import shlex
import sqlite3
import ssl
import subprocess
import sys
from contextlib import asynccontextmanager, closing
from pathlib import Path

import aiomqtt
import httpx
import pytest

from rig_agent.drivers.contract import LinkError
from rig_agent.relay.probing import inspect_relay
from rig_agent.store import read_campaign
from simulators import Lab, Pace
from tests.rig_agent.agent.room import until
from tests.rig_agent.publishing.mqtt.brokers import Mosquitto

MANUAL = (Path(__file__).parents[3] / "docs" / "how-to" / "relay.md").read_text(encoding="utf-8")
PASSWORD = "c0rrect horse"


@pytest.fixture
def manual(program, tmp_path, free_port, monkeypatch):
    """The section's blocks for this computer, with its broker running."""
    port, section = free_port(), MANUAL.partition("## Secure the broker")[2]
    section = section.replace("lab-server", "localhost").replace("8883", str(port))
    section = section.replace("/etc/mosquitto/", f"{tmp_path.as_posix()}/")
    commands, settings, acl, relay, url = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)
    for name, *words in map(shlex.split, commands.splitlines()):
        words = ["-b", *words, PASSWORD] if name == "mosquitto_passwd" else words
        subprocess.run([program(name), *words], cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "acl").write_text(acl)
    monkeypatch.setenv("WOEHLER_MQTT_PASSWORD", PASSWORD)
    monkeypatch.chdir(tmp_path)
    with Mosquitto(
        program("mosquitto"), tmp_path, port, settings.replace(f"listener {port}\n", "")
    ) as broker:
        yield broker, shlex.split(relay)[1:-1], url


@asynccontextmanager
async def killed_afterwards(*words):
    with open(f"{words[0]}.log", "wb") as log:
        process = subprocess.Popen([sys.executable, "-m", "rig_agent", *words], stdout=log, stderr=log)
    try:
        await until(lambda: "Ctrl+C" in printed(words[0]) or process.poll() is not None)
        assert process.poll() is None, printed(words[0])
        yield
    finally:
        process.kill()
        process.wait()
    assert "Traceback" not in printed(words[0])
    assert PASSWORD not in printed(words[0])


def printed(command):
    return Path(f"{command}.log").read_text(encoding="utf-8")


async def shows(url, cycles):
    """Wait until the relay has read that count, and then once more."""
    for _ in range(2):
        while not ((found := await inspect_relay(url)).reading and found.reading.count == cycles):
            pass
    return found


async def test_a_result_survives_kills_of_both_sides_on_the_manuals_broker(manual, tmp_path, free_port):
    broker, relay, url_line = manual
    url, page = url_line.split('"')[1], free_port()
    (tmp_path / "lab.toml").write_text(
        f'web.port = {page}\nmqtt.embedded_port = 0\n[[campaigns]]\nname = "c"\nmax_stress_range = 800\n'
        f'families = ["weibull"]\n[[rigs]]\nname = "a"\nprofile = "relay"\n{url_line}frequency = 105\n'
        "max_frequency = 1e7\npoll_seconds = 0.05\n"
    )
    async with Lab(pace=Pace(speed=0)) as lab, httpx.AsyncClient(trust_env=False, timeout=60) as client:
        rig = await lab.add("a")
        async with killed_afterwards(*relay, f"{rig.url}?timeout=20"):
            async with killed_afterwards("run", "lab.toml"):
                start = {"rig": "a", "specimen": "S1", "stress_range": 400}
                reply = await client.post(f"http://127.0.0.1:{page}/api/start", json=start)
                assert reply.is_success, reply.text
                rig.start_by_hand("S1", 400)
                rig.run_cycles(3000)
                await shows(url, 3000)
            rig.run_cycles(10**7)
            found = await shows(url, rig.cycles)
            assert (found.profile, found.reading.state) == ("sim-modbus", "tripped")
        broker.stop()
        rig.start_by_hand("S2", 100)
        broker.start()
        async with killed_afterwards(*relay, f"{rig.url}?timeout=20"), killed_afterwards("run", "lab.toml"):
            await until(lambda: "S1 failed" in printed("run"))
        (record,), truth = read_campaign(tmp_path / "lab.db").records, rig.runs[0]
        assert (record.cycles_lower, record.cycles_upper, record.outcome) == (
            truth.cycles,
            truth.cycles,
            "failure",
        )
        assert rig.commands == []
    with closing(sqlite3.connect(tmp_path / "lab.db")) as db:
        assert db.execute("SELECT count(*) FROM events WHERE type = 'run_finished'").fetchone() == (1,)


async def test_the_manuals_broker_keeps_each_relay_to_its_own_topic(manual):
    broker, _, url_line = manual
    url, tls = url_line.split('"')[1], ssl.create_default_context(cafile="broker.pem")

    def login(user):
        return aiomqtt.Client("localhost", broker.port, username=user, password=PASSWORD, tls_context=tls)

    async with login("agent") as agent, login("servo-1") as relay:
        await agent.subscribe("#")
        for topic in (
            "woehler-relay/servo-2/readings",
            "woehler/lab/events",
            "woehler-relay/servo-1/readings",
        ):
            await relay.publish(topic, "x", qos=1)
        async with asyncio.timeout(30):
            assert (await anext(agent.messages)).topic.value == "woehler-relay/servo-1/readings"
    for address, cure in (
        (url.replace("agent@", "servo-1@"), "agent's login"),
        (url.replace("agent@", "@"), "refuses the connection"),
        (url.partition("?")[0], "CA file"),
    ):
        with pytest.raises(LinkError, match=cure):
            await inspect_relay(address)
