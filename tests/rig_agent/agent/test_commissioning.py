"""A person holds trial set-points against the machine's own display, and the agent remembers it."""

import pytest

from fatigue_core import InputError
from rig_agent.actions import ConfirmSetPoints, Start, TrySetPoints
from rig_agent.lab import lab_from
from rig_agent.rigs.commissioning import fingerprint
from tests.rig_agent.agent.plc import scanning_rig
from tests.rig_agent.agent.room import CAMPAIGN, CONTROL, until

START = Start(rig="a", stress_range=250)


async def commission(agent, machine):
    await agent.perform(TrySetPoints(rig="a"))
    job = machine.job
    shown = {"static_force": job.static, "force_amplitude": job.amplitude, "stop_cycles": job.stop_cycles}
    return await agent.perform(ConfirmSetPoints(rig="a", **shown))


async def test_a_rig_that_is_not_commissioned_starts_with_a_warning(room):
    await scanning_rig(room)
    async with room.agent() as agent:
        assert "not commissioned" in (await agent.perform(START)).text
        assert (room.state().commissioning, "not commissioned" in room.state().warning) == ("due", True)
        await until(lambda: room.events_of("commissioning_due"))
        with pytest.raises(InputError, match="under way"):
            await agent.perform(TrySetPoints(rig="a"))


@pytest.mark.parametrize("transport", ["modbus-tcp", "query-tcp"])
async def test_commissioning_sends_no_command_and_is_remembered(room, transport):
    machine = await scanning_rig(room, transport, max_force=20)
    async with room.agent() as agent:
        with pytest.raises(InputError, match="written first"):
            await agent.perform(ConfirmSetPoints(rig="a", static_force=0, force_amplitude=0, stop_cycles=0))
        receipt = await commission(agent, machine)
        assert "static force 2.4 kN, amplitude 1.4 kN and cycle limit 54,000" in receipt.text
    assert (machine.commands, machine.job.static, machine.job.amplitude) == ([], 0, 0)
    room.keys["rigs"][0] |= {"max_force": 30, "url": f"{machine.url}?timeout=4"}
    async with room.agent() as agent:
        assert (room.state().commissioning, room.state().warning) == ("confirmed", None)
        assert "Warning" not in (await agent.perform(START)).text


@pytest.mark.parametrize(
    "change",
    ['modbus.word_order = "low-first"', 'control.static_force.unit = "N"', "modbus.unit = 2", "address"],
)
async def test_commissioning_lapses_when_the_set_points_or_the_address_change(room, change):
    machine, profile = await scanning_rig(room), room.path.parent / "plc.toml"
    async with room.agent() as agent:
        await commission(agent, machine)
    if change == "address":
        room.keys["rigs"][0]["url"] = (await room.machines.add("b")).url
    else:
        profile.write_text(f"{profile.read_text()}\n{change}")
    async with room.agent():
        assert room.state().commissioning == "due"


async def test_a_wrong_unit_that_reads_back_correctly_is_found_and_blocks_every_start(room):
    wrong = 'control.force_amplitude.unit = "N"'
    machine, profile = await scanning_rig(room, profile=wrong), room.path.parent / "plc.toml"
    async with room.agent() as agent:
        with pytest.raises(InputError, match="amplitude 7000 kN"):
            await commission(agent, machine)
    assert machine.job.amplitude == 0 and room.events_of("commissioning_failed")[0].needs_person
    async with room.agent() as agent:
        with pytest.raises(InputError, match="commission it again"):
            await agent.perform(START)
    assert machine.commands == []
    profile.write_text(profile.read_text().replace(wrong, ""))
    async with room.agent() as agent:
        await commission(agent, machine)
        await agent.perform(START)
    assert machine.state == "running"


async def test_a_rig_with_mixed_orders_is_read_but_neither_set_nor_started(room):
    machine = await scanning_rig(room, profile='values.count = { address = 20, word_order = "low-first" }')
    async with room.agent() as agent:
        for action in (START, TrySetPoints(rig="a")):
            with pytest.raises(InputError, match="their own word_order"):
                await agent.perform(action)
        assert "cannot be started" in room.state().warning and machine.job.amplitude == 0
        machine.start_by_hand("S01", 250)
        machine.run_cycles(70_000)
        await agent.perform(Start(rig="a", stress_range=250, cycles=70_000))
        machine.run_cycles(10**7)
        assert await room.results() == room.truth()


def test_the_stored_fingerprint_keeps_its_form_so_that_no_upgrade_forgets_a_commissioning(tmp_path):
    rig = {"name": "a", "profile": "sim-modbus", "url": "tcp://127.0.0.1:5020", "frequency": 105} | CONTROL
    lab = lab_from({"campaigns": [CAMPAIGN], "rigs": [rig]}, tmp_path / "lab.toml")
    assert fingerprint(lab.rigs["a"]) == "5feabe671d4e02be8213dd6e7cfc1a17"
