"""A real agent on simulated machines whose clock stands still until a test moves it."""

from contextlib import asynccontextmanager

from rig_agent.lab import LabFile
from rig_agent.running.agent import running_agent

from rig_agent.toml_file import parse_toml
from simulators import Lab, Pace

LAB_FILE = """
name = "lab"

[mqtt]
embedded_port = 0
telemetry_seconds = 0.1
{mqtt}

[web]
port = {port}

[[rigs]]
name = "resonance"
profile = "{rig.profile}"
url = "{rig.url}"
frequency = 105
max_frequency = 1e10
max_force = 100
poll_seconds = 0.05
control = true

[[rigs]]
name = "bench"
profile = "manual"
frequency = 5

[[campaigns]]
name = "welds"
max_stress_range = 320
stress_ratio = 0.1
diameter = 8
strength_guess = 190
"""


@asynccontextmanager
async def machine():
    async with Lab(pace=Pace(speed=0)) as lab:
        yield lab, await lab.add("resonance", kind="resonance")


def agent_on(rig, folder, port=0, broker=None):
    text = LAB_FILE.format(rig=rig, port=port, mqtt=f'broker = "{broker}"' if broker else "")
    return running_agent(parse_toml(text, "lab.toml", LabFile), folder)
