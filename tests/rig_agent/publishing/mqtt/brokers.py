"""A Mosquitto of a test's own, and a subscriber that records what it hears."""

import asyncio
import getpass
import json
import socket
import subprocess
import time
from contextlib import asynccontextmanager

import aiomqtt

from rig_agent.publishing.settings import broker_address


class Mosquitto:
    """Runs on loopback while in a `with` block; `stop` and `start` make an outage."""

    def __init__(self, program, folder, port, settings="allow_anonymous true"):
        self.port, self.url = port, f"mqtt://127.0.0.1:{port}"
        config = folder / f"mosquitto-{port}.conf"
        config.write_text(f"user {getpass.getuser()}\nlistener {port} 127.0.0.1\n{settings}\n")
        self._command = [program, "-c", str(config)]

    def start(self):
        self._process = subprocess.Popen(self._command, stderr=subprocess.DEVNULL)
        while self._process.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            time.sleep(0.01)
        raise RuntimeError("mosquitto did not start")

    def stop(self):
        self._process.terminate()
        self._process.wait()

    __enter__ = start

    def __exit__(self, *_):
        self.stop()


class Heard(list):
    def on(self, ending):
        return [json.loads(message.payload) for message in self if message.topic.value.endswith(ending)]


@asynccontextmanager
async def listening(url, **options):
    heard = Heard()

    async def record(client):
        async for message in client.messages:
            heard.append(message)

    async with aiomqtt.Client(*broker_address(url)[:2], **options) as client:
        await client.subscribe("#", qos=1)
        recording = asyncio.create_task(record(client))
        try:
            yield heard
        finally:
            recording.cancel()
            await asyncio.gather(recording, return_exceptions=True)
