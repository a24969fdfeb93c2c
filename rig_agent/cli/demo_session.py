"""The running `woehler demo`: simulators and an agent, joined only by a socket and a serial line."""

import asyncio
import os
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fatigue_core.errors import InputError
from rig_agent import lab as lab_package
from rig_agent.actions import Settle
from rig_agent.agent import Agent, start_agent
from rig_agent.cli.agent_process import addresses, event_line, with_flags
from rig_agent.cli.demo_view import final_summary, live_view
from rig_agent.cli.serving import print_line
from rig_agent.lab import LabSetup, lab_from
from rig_agent.publishing.messages import Event, NextTest, RigState
from rig_agent.store import CampaignRecord, campaign_names, read_campaign
from rig_agent.store.files import exclusive_agent_lock
from rig_agent.toml_file import read_toml
from simulators import Lab, Pace

LAB_FILE = Path(lab_package.__file__).with_name("demo.toml")
REFRESH_SECONDS = 0.125


@dataclass(frozen=True)
class DemoSession:
    """`specimens` and `seed` are None where no flag gave them: a continued demo then keeps its own."""

    database: Path
    keep_database: bool
    specimens: int | None
    seed: int | None
    run_seconds: float
    headless: bool
    broker: str | None
    port: int | None
    keep_page: bool  # after the campaign, until Ctrl+C

    async def run(self, stop: asyncio.Event) -> None:
        keys, state_file = read_toml(LAB_FILE), Path(f"{self.database}.simulators.json")
        plan = keys["campaigns"][0]
        with exclusive_agent_lock(self.database):  # before the simulators touch their file
            earlier = self._earlier(state_file, plan["name"])
        plan["specimens"] = self.specimens or (earlier and earlier.plan.specimens) or plan["specimens"]
        plan["seed"] = earlier.plan.seed if earlier else self.seed or 0
        pace = Pace(run_seconds=self.run_seconds)
        async with Lab(seed=plan["seed"], pace=pace, state_file=state_file) as machines:
            lab = await self._connect(keys, machines)
            animated = sys.stdout.isatty() and not self.headless

            def on_event(event: Event) -> None:
                if not animated:
                    print_line(event_line(event))

            async with start_agent(lab, page=not self.headless, on_event=on_event) as agent:
                over = await self._follow_campaign(agent, machines, stop, animated)
                if not over:
                    again = " The same command carries on from here." if self.keep_database else ""
                    print_line(f"The demo was stopped.{again}")
                    return
                campaign = await asyncio.to_thread(read_campaign, self.database)
                kept = self.database if self.keep_database else None
                print_line(final_summary(campaign, machines, kept, agent.cache))
                if agent.page is not None and self.keep_page:
                    print_line(f"\nThe page stays at {agent.page} until you press Ctrl+C.")
                    await stop.wait()

    def _earlier(self, state_file: Path, name: str) -> CampaignRecord | None:
        """The demo that the database holds, if any. Simulated results never join a lab's own."""
        names = campaign_names(self.database)
        if not names:
            with suppress(OSError):  # the simulators then say what is wrong with it
                state_file.unlink(missing_ok=True)
            return None
        if names != [name] or not os.path.isfile(state_file):
            raise InputError(
                f"{self.database} holds results, but not a demo with its simulators ({state_file.name}) "
                "beside it. It was left as it is. Name a new file."
            )
        earlier = read_campaign(self.database)
        if self.seed not in (None, earlier.plan.seed):
            raise InputError(
                f"{self.database} holds a demo with seed {earlier.plan.seed}. "
                "Leave out --seed, or name a new file."
            )
        return earlier

    async def _connect(self, keys: dict[str, Any], machines: Lab) -> LabSetup:
        fastest = 2 * keys["campaigns"][0]["runout_cycles"] / self.run_seconds
        # So few readings of each run that the machine's trip, which is exact, comes before any threshold.
        poll = max(self.run_seconds / 50, 0.02)
        for rig in keys["rigs"]:
            # A busy computer is slow to answer itself, and that is no fault of the link.
            url = (await machines.add(rig["name"], kind=rig["name"])).url
            rig |= {"url": f"{url}?timeout=5", "max_frequency": fastest, "poll_seconds": poll}
        keys["database"] = str(self.database.absolute())
        return with_flags(lab_from(keys, LAB_FILE), self.broker, self.port)

    async def _follow_campaign(
        self, agent: Agent, machines: Lab, stop: asyncio.Event, animated: bool
    ) -> bool:
        """Whether the campaign came to its end."""
        if not animated:
            print_line("\n".join(addresses(agent)))
        with live_view(agent, animated) as draw:
            while not stop.is_set():
                draw()
                await _decide_doubtful_runs(agent, machines)
                idle = all(state.run_id is None for state in agent.cache.of_kind(RigState))
                if idle and any(advice.finished for advice in agent.cache.of_kind(NextTest)):
                    return True
                await asyncio.sleep(REFRESH_SECONDS)
        return False


async def _decide_doubtful_runs(agent: Agent, machines: Lab) -> None:
    """Act as the technician who inspects the specimen when the agent cannot tell the outcome."""
    for state in list(agent.cache.of_kind(RigState)):
        if state.state == "doubtful" and state.run_id is not None:
            found = [run.outcome for run in machines.truth() if run.rig == state.rig][-1] or "suspended"
            with suppress(InputError):  # somebody on the page was quicker
                await agent.perform(
                    Settle(run_id=state.run_id, outcome=found, reason="the demo's technician")
                )
