"""A real agent on a simulated machine whose clock stands still until a test moves it."""

from contextlib import asynccontextmanager

from fatigue_core.fitted import Interval
from planner import Advice, Proposal
from rig_agent.agent import start_agent
from rig_agent.lab import lab_from
from rig_agent.publishing.messages import RigState
from rig_agent.store import read_campaign
from simulators import Lab, Pace
from tests.rig_agent.publishing.parts import until

WELDS = {"name": "welds", "max_stress_range": 320, "stress_ratio": 0.1, "diameter": 8, "strength_guess": 190}


def fixed_advice(*_, **__):
    """Stands for the planner where only the way to it is tested, since a fit takes a second."""
    return Advice(Proposal(240.0, 5_000_000, 0.9, 5e5, "For the test."), (), Interval(180, 170, 190))


@asynccontextmanager
async def machine():
    async with Lab(pace=Pace(speed=0)) as lab:
        yield await lab.add("resonance", kind="resonance")


def agent_on(
    rig, folder, advise=fixed_advice, name="lab", control=True, port=0, broker=None, campaigns=(WELDS,)
):
    """An agent with the simulated `rig` and a manual one. It publishes only if given a `broker`."""
    keys = {"name": "resonance", "profile": rig.profile, "url": rig.url, "frequency": 105, "control": control}
    keys |= {"max_frequency": 1e10, "max_force": 100, "poll_seconds": 0.02}
    tables = {
        "name": name,
        "rigs": [keys, {"name": "bench", "profile": "manual", "frequency": 5}],
        "campaigns": list(campaigns),
        "web": {"port": port},
        "mqtt": {"broker": broker, "telemetry_seconds": 0.05} if broker else {},
    }
    return start_agent(lab_from(tables, folder / f"{name}.toml"), publish=bool(broker), advise=advise)


def results(agent, campaign=None):
    runs = read_campaign(agent.database, campaign).runs
    return [(run.specimen, run.stress_range, run.cycles, run.outcome) for run in runs]


def state_of(agent):
    return next(state for state in agent.cache.of_kind(RigState) if state.rig == "resonance")


async def run_on(rig, agent, cycles):
    """Move the machine on, and wait until the agent has seen that."""
    await until(lambda: rig.state == "running")
    run_id = (await until(lambda: state_of(agent).run_id and state_of(agent))).run_id
    rig.run_cycles(cycles)
    await until(lambda: state_of(agent).run_id != run_id or state_of(agent).cycles == rig.cycles)
