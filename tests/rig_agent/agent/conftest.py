import pytest

from simulators import Lab, Pace
from tests.rig_agent.agent.room import Room


@pytest.fixture
async def room(tmp_path):
    """Simulated machines that move only when a test moves them."""
    async with Lab(pace=Pace(speed=0), folder=tmp_path / "ports") as machines:
        yield Room(machines, tmp_path)
