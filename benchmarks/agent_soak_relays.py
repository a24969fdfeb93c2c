"""The soak's relays: processes of their own, which are killed, suspended and robbed of their buffers."""

import asyncio
import signal
import sys
from itertools import cycle

RELAY_FAULT_SECONDS = 20  # between faults of one relay, on average
SUSPENDED_SECONDS = (1, 8)
RELAYED = (
    ("resonance", "modbus-tcp", {}),
    ("servo", "query-serial", {}),
    ("resonance", "stream-serial", {}),
    ("resonance", "state-log", {}),
    ("servo", "wavematrix-log", {}),
    ("servo", "counter-modbus", {"criteria.stop_is_failure": True}),
)


class RelayProcess:
    """`working` is false while it cannot read its machine. `on_loss` is called when its buffer is deleted."""

    def __init__(self, rig, broker, folder):
        self.name, self.working, self.on_loss = rig.name, False, lambda: None
        self.log, self._buffer = folder / f"relay-{rig.name}.log", folder / f"{rig.name}.buffer"
        flags = {
            "--profile": rig.profile,
            "--broker": broker.url,
            "--name": rig.name,
            "--buffer": self._buffer,
        }
        self._command = [sys.executable, "-m", "rig_agent", "relay", *sum(flags.items(), ()), rig.url]

    async def __aenter__(self):
        with self.log.open("ab") as log:
            began = log.tell()
            self._process = await asyncio.create_subprocess_exec(*self._command, stdout=log, stderr=log)
        while b"Ctrl+C" not in self.log.read_bytes()[began:]:
            if self._process.returncode is not None:
                raise SystemExit(self.log.read_bytes()[began:].decode())
            await asyncio.sleep(0.1)
        self.working = True
        return self

    async def __aexit__(self, *_):
        self.working = False
        if self._process.returncode is None:
            self._process.kill()
        await self._process.wait()

    async def suffer(self, chance, caused, log_fault):
        faults = ["relay kills", "relay suspensions", "relay kills", "relay buffers deleted"]
        chance.shuffle(faults)
        for fault in cycle(faults):
            await asyncio.sleep(chance.expovariate(1 / RELAY_FAULT_SECONDS))
            caused[fault] += 1
            log_fault(self.name, fault)
            if fault == "relay suspensions":
                await self._suspend(chance.uniform(*SUSPENDED_SECONDS))
                continue
            await self.__aexit__()
            if fault == "relay buffers deleted":
                self._buffer.unlink()
                self.on_loss()
            await self.__aenter__()

    async def _suspend(self, seconds):
        self.working = False
        self._process.send_signal(signal.SIGSTOP)
        try:
            await asyncio.sleep(seconds)
        finally:
            self._process.send_signal(signal.SIGCONT)
            self.working = True


async def add_relayed_rigs(add, broker, folder):
    """The relay of each rig, by its name."""
    relays = {}
    for kind, transport, keys in RELAYED:
        rig = await add(kind, transport, profile="relay", control=False, **keys)
        relays[rig.name] = RelayProcess(rig, broker, folder)
    return relays
