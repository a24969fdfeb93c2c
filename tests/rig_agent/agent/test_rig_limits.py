"""A rig's limits, lowered while the agent runs. 8 mm at R = 0.1 takes 0.05585 kN for each MPa of range."""

import pytest

from fatigue_core import InputError
from rig_agent.actions import AddCampaign, ChangeLimits, Pause, Resume, Start
from rig_agent.lab import lab_from
from rig_agent.lab.stored_campaigns import lab_in_force
from tests.rig_agent.agent.room import CAMPAIGN, CONTROL, until


def lower(max_force, rig="a"):
    return ChangeLimits(rig=rig, max_force=max_force, reason="small load cell")


async def test_a_lowered_limit_holds_for_every_campaign_until_the_lab_file_changes_it(room):
    machine = await room.rig(**CONTROL)
    async with room.agent() as agent:
        with pytest.raises(InputError, match="raised only in the lab file"):
            await agent.perform(lower(101))
        await agent.perform(lower(12), operator="night shift")
        await agent.perform(AddCampaign(**CAMPAIGN | {"name": "bolts", "max_force": 50}))
        for name in ("welds", "bolts"):
            assert room.campaign(name).plan.rigs[0].max_force == 12
            with pytest.raises(InputError, match=r"13\.96 kN, above the max_force of a \(12 kN\)"):
                await agent.perform(Start(rig="a", campaign=name, stress_range=250))
        assert (machine.state, room.state().max_force, room.state().file_max_force) == ("stopped", 12, 100)
    (event,) = room.events_of("limits_changed")
    assert event.text == "Changed the limits of a: max_force from 100 kN to 12 kN. Reason: small load cell"
    assert (event.operator, event.changes) == (
        "night shift",
        '[{"key":"max_force","old":100.0,"new":12.0}]',
    )

    assert lab_in_force(lab_from(room.keys, room.path)).rigs["a"].limit("max_force") == 12
    async with room.agent() as agent:
        with pytest.raises(InputError, match=r"\(12 kN\)"):
            await agent.perform(Start(rig="a", campaign="welds", stress_range=250))
        assert room.events_of("plan_changed") == []
        await agent.perform(lower(None))
        assert room.state().max_force == room.campaign("bolts").plan.rigs[0].max_force * 2 == 100
        await agent.perform(lower(12))

    room.keys["rigs"][0]["max_force"] = 80
    async with room.agent():
        assert room.state().max_force == 80
    event = room.events_of("limits_changed")[-1]
    assert event.needs_person and "from 12 kN to 80 kN. Reason: the lab file has changed." in event.text


async def test_a_run_above_the_new_limit_goes_on_but_is_not_started_again(room):
    machine = await room.rig(**CONTROL)
    async with room.agent() as agent:
        run_id = (await agent.perform(Start(rig="a", stress_range=250))).run_id
        assert "outside the new limits and was not stopped" in (await agent.perform(lower(12))).text
        for _ in range(4):
            await room.step(machine, 1000)
        assert (machine.state, room.events_of("overload")) == ("running", [])
        await agent.perform(Pause(run_id=run_id))
        with pytest.raises(InputError, match=r"\(12 kN\)"):
            await agent.perform(Resume(run_id=run_id))


async def test_a_machine_that_is_started_by_hand_above_a_lowered_limit_is_stopped(room):
    machine = await room.rig(**CONTROL)
    async with room.agent() as agent:
        await agent.perform(lower(12))
        machine.start_by_hand("X", 250)
        machine.run_cycles(1000)
        await until(lambda: machine.state != "running")
        assert "above its max_force of 12 kN" in (await until(lambda: room.events_of("overload")))[0].text
