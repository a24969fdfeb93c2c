"""The safety rules: what moves a machine, and what never does."""

import asyncio

import pytest

from fatigue_core import InputError
from rig_agent.actions import AddSpecimens, Pause, Resume, Settle, Start, Stop
from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.control import ProfileController
from rig_agent.publishing.messages import Telemetry
from tests.rig_agent.agent.room import CONTROL, until


async def some_polls(room, number=5):
    for _ in range(number):
        before = list(room.cache.of_kind(Telemetry))
        await until(lambda before=before: list(room.cache.of_kind(Telemetry)) != before)


@pytest.mark.parametrize(("kind", "transport"), [("resonance", "modbus-tcp"), ("servo", "query-serial")])
async def test_a_confirmed_start_runs_the_advice_to_failure(room, kind, transport):
    machine = await room.rig(kind=kind, transport=transport, **CONTROL)
    async with room.agent() as agent:
        await some_polls(room)
        assert room.truth() == []  # advice alone starts nothing
        receipt = await agent.perform(Start(rig="a"))
        assert "S01 on a at 250 MPa (static force 7.679 kN, amplitude 6.283 kN)" in receipt.text
        machine.run_cycles(10**7)
        assert await room.results() == room.truth()
    assert room.machines.truth()[0].stress_range == pytest.approx(250, rel=1e-4)
    assert room.truth()[0][2] == "failure"


async def test_the_machine_stops_at_the_stopping_count_without_the_agent(room):
    machine = await room.rig(**CONTROL)
    async with room.agent() as agent:
        await agent.perform(Start(rig="a", stress_range=120, stop_cycles=777_000))
    assert machine.state == "running"
    machine.run_cycles(10**7)
    async with room.agent():
        assert await room.results() == room.truth() == [("S01", 777_000, "runout")]


async def test_a_specimens_own_section_sets_its_forces(room):
    await room.rig(**CONTROL)
    async with room.agent() as agent:
        await agent.perform(AddSpecimens(names=["thick"], diameter=16))
        await agent.perform(Start(rig="a", stress_range=50))
    # The simulated specimens are 8 mm all the same.
    assert [(run.specimen, round(run.stress_range)) for run in room.machines.truth()] == [("thick", 200)]


@pytest.mark.parametrize(
    ("campaign", "rig", "level", "named"),
    [
        ({}, {}, 321, "max_stress_range"),
        ({"min_stress_range": 100}, {}, 99, "min_stress_range"),
        ({"yield_strength": 300}, {}, 250, "yield_strength"),
        ({}, {"max_force": 10}, 200, "max_force"),
    ],
)
async def test_set_points_beyond_a_limit_never_reach_the_machine(room, campaign, rig, level, named):
    await room.rig(**CONTROL | rig)
    room.keys["campaigns"][0] |= campaign
    async with room.agent() as agent:
        with pytest.raises(InputError, match=named):
            await agent.perform(Start(rig="a", stress_range=level))
    assert room.truth() == [] and room.campaign().records == ()


async def test_a_machine_that_is_not_fit_to_start_leaves_no_run(room):
    machine = await room.rig(**CONTROL)
    machine.fault("emergency_stop")
    async with room.agent() as agent:
        with pytest.raises(InputError, match=r"a was not started.*emergency_stop"):
            await agent.perform(Start(rig="a"))
    assert room.campaign().records == ()


async def test_a_start_that_is_not_confirmed_is_never_sent_again(room, monkeypatch):
    machine = await room.rig(**CONTROL)

    async def lost(self):
        raise LinkError("No answer.")

    async with room.agent() as agent:
        with monkeypatch.context() as patch, pytest.raises(InputError, match="did not confirm"):
            patch.setattr(ProfileController, "start", lost)
            await agent.perform(Start(rig="a"), "once")
        again = await agent.perform(Start(rig="a"), "once")
        assert again.repeated and "did not confirm" in again.text
    async with room.agent() as agent:
        await some_polls(room)
        assert (machine.state, room.state().state) == ("stopped", "waiting")
        await agent.perform(Resume(run_id=1))
        assert machine.state == "running"


@pytest.mark.parametrize("fault", ["emergency_stop", "oil_alarm", "power_cut"])
async def test_nothing_restarts_by_itself_and_a_resumed_run_stops_at_its_count(room, fault):
    machine = await room.rig(**CONTROL)
    async with room.agent() as agent:
        await agent.perform(Start(rig="a", stress_range=120, stop_cycles=900_000))
        await room.step(machine, 500_000)
        machine.fault(fault)
        machine.clear(restart=False)
        await room.reaches("interrupted")
    async with room.agent() as agent:
        await some_polls(room)
        assert machine.state == "stopped" and room.campaign().runs == ()
        await agent.perform(Resume(run_id=1))
        machine.run_cycles(10**7)
        assert await room.results() == room.truth() == [("S01", 900_000, "runout")]


async def test_pause_resume_and_stop(room):
    machine = await room.rig(**CONTROL)
    async with room.agent() as agent:
        await agent.perform(Start(rig="a", stress_range=120))
        machine.run_cycles(30_000)
        await agent.perform(Pause(run_id=1))
        assert (machine.state, room.state().state) == ("paused", "paused")
        await agent.perform(Resume(run_id=1))
        machine.run_cycles(12_345)
        receipt = await agent.perform(Stop(run_id=1))
        assert receipt.text == "S01 was stopped unbroken at 120 MPa after 42,345 cycles."
        assert await room.results() == room.truth() == [("S01", 42_345, "suspended")]
        await agent.perform(Start(rig="a"))
        with pytest.raises(InputError, match="Run 1 has ended"):  # a late request spares the next run
            await agent.perform(Stop(run_id=1))
        assert machine.state == "running"


async def test_a_run_stopped_before_its_first_cycle_leaves_its_specimen_new(room):
    await room.rig(**CONTROL)
    async with room.agent() as agent:
        await agent.perform(Start(rig="a"))
        assert "withdrawn" in (await agent.perform(Stop(run_id=1))).text
        assert "S01" in (await agent.perform(Start(rig="a"))).text
    assert room.events_of("run_finished") == []


async def test_settling_a_running_machine_halts_it(room):
    machine = await room.rig(**CONTROL)
    async with room.agent() as agent:
        await agent.perform(Start(rig="a", stress_range=120))
        machine.run_cycles(30_000)
        await agent.perform(Settle(run_id=1, outcome="invalid", reason="slipped in the grip"))
        assert machine.state == "stopped"
        assert await room.results() == [("S01", 30_000, "invalid")]


@pytest.mark.parametrize("control", [CONTROL, {}])
async def test_a_crack_halts_a_machine_only_where_control_is_on(room, control):
    machine = await room.rig(trips=False, criteria={"frequency_drop": 0.05}, **control)
    async with room.agent() as agent:
        await agent.perform(Start(rig="a", specimen="S01"))
        if not control:
            machine.start_by_hand("S01", 250)
        life = room.machines.truth()[0].life
        for cycles in [life // 10] * 9 + [life // 200] * 25:
            if not room.events_of("run_finished"):
                await room.step(machine, cycles)
        await room.results()
        await until(lambda: machine.state == "stopped" if control else room.state().attention)
    (run,) = room.campaign().records
    assert run.outcome == "failure" and run.cycles == pytest.approx(life, rel=0.01)
    assert machine.state == ("stopped" if control else "running")


async def test_a_machine_that_runs_past_the_stopping_count_is_stopped(room):
    machine = await room.rig(**CONTROL)
    async with room.agent() as agent:
        await agent.perform(Start(rig="a", stress_range=120, stop_cycles=100_000))
        await room.step(machine, 90_000)
        machine.fault("power_cut")  # its own limit now counts from zero
        machine.clear(restart=False)
        await room.reaches("interrupted")
        machine.resume_by_hand()
        for _ in range(3):
            await room.step(machine, 6_000)
        assert await room.results() == [("S01", 108_000, "runout")]
        assert machine.state == "stopped"


async def test_a_read_only_rig_is_never_commanded(room):
    machine = await room.rig()
    async with room.agent() as agent:
        assert (await agent.perform(Start(rig="a"))).text.startswith("Declared S01")
        await agent.perform(Resume(run_id=1))
        assert room.truth() == []
        machine.start_by_hand("S01", 250)
        await room.step(machine, 20_000)
        with pytest.raises(InputError, match="panel"):
            await agent.perform(Pause(run_id=1))
        assert "at its panel" in (await agent.perform(Stop(run_id=1))).text
        await room.step(machine, 500)
        machine.stop_by_hand()
        assert await room.results() == room.truth() == [("S01", 20_500, "suspended")]


async def test_starts_at_once_share_neither_a_specimen_nor_a_rig(room):
    for name in "abc":
        await room.rig(name, **CONTROL)
    async with room.agent() as agent:
        starts = [agent.perform(Start(rig=name)) for name in "abca"]
        answers = await asyncio.gather(*starts, return_exceptions=True)
    assert sum(isinstance(answer, InputError) for answer in answers) == 1
    assert sorted((run.rig, run.specimen) for run in room.machines.truth()) == sorted(
        (run.rig, run.specimen) for run in room.campaign().records
    )
    assert len({run.specimen for run in room.machines.truth()}) == 3
