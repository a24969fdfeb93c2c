"""`woehler run` and Mosquitto as processes of their own, for the benchmarks of the agent."""

import asyncio
import getpass
import json
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import httpx
import psutil

PATIENCE_SECONDS = 120  # for the agent to start, or to end


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def campaign_keys(name, lab, rigs):
    return {
        "name": name,
        "rigs": rigs,
        "max_stress_range": 900,
        "stress_ratio": 0.1,
        "section_area": lab.area,
    }


def rig_keys(rig, **more):
    keys = {"name": rig.name, "profile": rig.profile, "url": rig.url, "frequency": rig.frequency}
    return keys | {"poll_seconds": 0.1, "control": rig.controllable, "max_force": 100} | more


class Broker:
    """It keeps its sessions while it is stopped."""

    def __init__(self, folder):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config = Path(folder, "mosquitto.conf")
        self._config.write_text(
            f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\nallow_anonymous true\n"
            f"persistence true\npersistence_location {folder}/\nmax_queued_messages 0\n"
        )

    async def __aenter__(self):
        program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
        self._process = await asyncio.create_subprocess_exec(
            program, "-c", self._config, stderr=subprocess.DEVNULL
        )
        async with asyncio.timeout(30):
            while True:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                        return self
                await asyncio.sleep(0.05)

    async def __aexit__(self, *_):
        if self._process.returncode is None:
            self._process.terminate()
        await self._process.wait()


class AgentProcess:
    """Its output goes to `log`, and its refusals beside that. Leaving the block ends it as Ctrl+C would."""

    def __init__(self, folder, campaigns, rigs, broker=None):
        self.database, self.log = Path(folder, "lab.db"), Path(folder, "agent.log")
        self.up, self.asleep, self.launches = False, False, 0
        self._file, port = Path(folder, "lab.toml"), free_port()
        lines = [
            f"web.port = {port}",
            f'mqtt.broker = "{broker.url}"' if broker else "mqtt.embedded_port = 0",
        ]
        for title, tables in (("campaigns", campaigns), ("rigs", rigs)):
            for table in tables:
                lines += [f"[[{title}]]", *(f"{key} = {json.dumps(value)}" for key, value in table.items())]
        self._file.write_text("\n".join(lines))
        self._client = httpx.AsyncClient(
            base_url=f"http://127.0.0.1:{port}/api/", timeout=60, trust_env=False
        )

    async def __aenter__(self):
        await self._launch()
        return self

    async def __aexit__(self, *_):
        if self._process.returncode is None:
            self._process.terminate()
        try:
            await asyncio.wait_for(self._process.wait(), PATIENCE_SECONDS)
        except TimeoutError:
            self._process.kill()
            raise
        finally:
            await self._client.aclose()

    @property
    def working(self):
        """Neither killed nor suspended."""
        return self.up and not self.asleep

    @property
    def processes(self):
        """The agent, and then the process that fits."""
        agent = psutil.Process(self._process.pid)
        return [agent, *agent.children()]

    async def kill_and_restart(self):
        self.up = False
        self._process.kill()
        await self._process.wait()
        await self._launch()

    async def ask(self, action, **fields):
        """Whether the agent was there, and did it."""
        try:
            reply = await self._client.post(action, json=fields)
        except httpx.TransportError:
            return False
        if not reply.is_success:
            with self.log.with_name("refusals.log").open("a") as file:
                print(f"{time.time():.2f} {action} {fields}: {reply.text}", file=file)
        return reply.is_success

    async def _launch(self):
        with self.log.open("ab") as log:
            began = log.tell()
            command = [sys.executable, "-m", "rig_agent", "run", self._file]
            self._process = await asyncio.create_subprocess_exec(*command, stdout=log, stderr=log)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while b"Ctrl+C" not in self.log.read_bytes()[began:]:
            if time.monotonic() > deadline and self._process.returncode is None:
                self._process.kill()
            if self._process.returncode is not None:
                raise SystemExit(self.log.read_bytes()[began:].decode())
            await asyncio.sleep(0.1)
        self.up, self.launches = True, self.launches + 1
