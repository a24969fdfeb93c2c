import re

from rich.console import Console

import planner
from rig_agent.actions import EnterResult, Start
from rig_agent.cli.demo_view import view
from tests.rig_agent.agent.room import CONTROL, until


async def test_the_demos_view_fits_a_small_terminal_and_shows_names_as_text(room):
    def drawn():
        console = Console(width=80, color_system=None)
        with console.capture() as capture:
            console.print(view(agent))
        return capture.get()

    machine = await room.rig(**CONTROL)
    await room.rig("b", "servo", **CONTROL)
    async with room.agent(advise=planner.advise) as agent:
        await agent.perform(EnterResult(specimen="[/S1]", stress_range=150, cycles=1e7, outcome="runout"))
        await agent.perform(Start(rig="a", specimen="[/S1]", stress_range=160))
        await room.step(machine, 123_456)
        await until(lambda: "1 result" in drawn())
        text = drawn()
    assert re.search(r"a +running +\[/S1\] retest +160 +123,456 .* 10\d\.\d Hz", text)
    assert re.search(r"1 result .*●.* MPa +± ", text) and "[/S1] ran out at 150 MPa" in text
    assert len(text.splitlines()) <= 24
