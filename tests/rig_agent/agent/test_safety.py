"""No wrong force and no missed stop, with a hand at the panel and a PLC that scans."""

import asyncio
from dataclasses import replace

import pytest

from fatigue_core import InputError
from rig_agent.actions import AddSpecimens, Pause, Resume, Settle, Start, Stop
from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.control import ProfileController
from rig_agent.store import StoreError
from rig_agent.store.requests import StoredRequest
from tests.rig_agent.agent.plc import scanning_rig
from tests.rig_agent.agent.room import CONTROL, always_250, until
from tests.rig_agent.agent.test_control import some_polls

both_protocols = pytest.mark.parametrize("transport", ["modbus-tcp", "query-tcp"])
START = Start(rig="a", stress_range=250)  # 7.679 and 6.283 kN


def amplitudes(machine):
    return [round(movement.job.amplitude, 3) for movement in machine.movements]


@both_protocols
async def test_a_paused_machine_whose_amplitude_was_changed_is_resumed_only_with_it_restored(room, transport):
    machine = await scanning_rig(room, transport, max_force=20)
    async with room.agent() as agent:
        await agent.perform(Start(rig="a", stress_range=250, stop_cycles=50_000))
        await room.step(machine, 20_000)
        await agent.perform(Pause(run_id=1))
        machine.set_by_hand(amplitude=60, stop_cycles=0)
        with pytest.raises(InputError, match=r"amplitude is set to 60 kN, not 6\.283.*limit is set to 0"):
            await agent.perform(Resume(run_id=1))
        assert machine.state == "paused"
        await agent.perform(Resume(run_id=1, restore_set_points=True))
        machine.run_cycles(10**6)
        assert await room.results() == room.truth() == [("S01", 50_000, "runout")]
    assert amplitudes(machine) == [6.283, 6.283]


@both_protocols
@pytest.mark.parametrize("paused", [False, True])
async def test_a_machine_that_runs_with_changed_set_points_is_halted_and_its_result_questioned(
    room, transport, paused
):
    machine = await scanning_rig(room, transport)
    async with room.agent() as agent:
        await agent.perform(START)
        await room.step(machine, 20_000)
        if paused:
            await agent.perform(Pause(run_id=1))
        machine.set_by_hand(amplitude=6.4)
        machine.resume_by_hand()
        await until(lambda: machine.state == "paused" and room.events_of("set_points_changed"))
        await agent.perform(Stop(run_id=1))
    assert room.events_of("set_points_changed")[0].needs_person
    (run,) = room.campaign().records
    assert run.status == "doubtful" and "set_points_changed" in run.flags


async def test_a_change_between_the_last_check_and_the_scan_is_halted_at_once(room, monkeypatch):
    machine, send = await scanning_rig(room), ProfileController._start_once

    async def after_a_hand(self, before):
        machine.set_by_hand(amplitude=9)
        await send(self, before)

    monkeypatch.setattr(ProfileController, "_start_once", after_a_hand)
    async with room.agent() as agent:
        with pytest.raises(InputError, match="amplitude is set to 9 kN"):
            await agent.perform(START)
        assert machine.state == "paused"


@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.parametrize("control", [False, True])
async def test_a_force_above_max_force_stops_a_controlled_machine_and_alerts_on_any(room, control, declared):
    machine = await room.rig(control=control, max_force=14.2)
    async with room.agent() as agent:
        if declared:
            await agent.perform(START)
        if machine.state != "running":
            machine.start_by_hand("S01", 250)
        machine.run_cycles(5000)
        await some_polls(room)
        assert not room.events_of("overload")
        machine.fault("stray_load")  # 14.6 kN, with the set-points as they were
        await until(lambda: room.events_of("overload") and "max_force" in (room.state().attention or ""))
        await until(lambda: machine.state == ("stopped" if control else "running"))
        await some_polls(room)
    assert [event.needs_person for event in room.events_of("overload")] == [True]


async def test_the_scatter_of_a_test_at_max_force_does_not_stop_it(room):
    machine = await room.rig(control=True, max_force=13.963)
    async with room.agent() as agent:
        await agent.perform(START)
        machine.run_cycles(5000)
        await some_polls(room, 20)
        assert (machine.state, room.events_of("overload")) == ("running", [])


@both_protocols
async def test_a_missed_start_is_not_answered_with_started(room, transport):
    machine = await scanning_rig(room, transport, confirm=0.2)
    async with room.agent() as agent:
        send = ProfileController._start_once

        async def unheard(self, before):
            machine.fault("ignored_commands")
            await send(self, before)

        with pytest.MonkeyPatch.context() as patch, pytest.raises(InputError, match="did not confirm"):
            patch.setattr(ProfileController, "_start_once", unheard)
            await agent.perform(START, "once")
        machine.clear()
        assert "Started" not in (await agent.perform(START, "once")).text
        await some_polls(room)
    assert (machine.commands.count("start"), machine.movements) == (1, [])
    assert room.events_of("command_failed")[0].needs_person


async def test_the_unattended_operator_does_not_repeat_a_missed_start(room, monkeypatch):
    machine = await room.rig(unattended=True, **CONTROL)
    machine.fail_write(4, False, after=5)  # the name, three set-points and the zero come first
    monkeypatch.setattr("rig_agent.actions.unattended.RETRY_SECONDS", 0.02)

    def assigned(*given, **named):
        advice = always_250(*given, **named)
        return replace(advice, assignments=(replace(advice.next, rig="a"),))

    async with room.agent(assigned):
        await until(lambda: room.events_of("command_failed"))
        await some_polls(room, 25)
    assert machine.movements == []


@both_protocols
async def test_a_stop_that_does_not_take_raises_an_alert_and_is_repeated(room, transport):
    machine = await scanning_rig(room, transport, confirm=1)
    async with room.agent() as agent:
        await agent.perform(START)
        await room.step(machine, 20_000)
        machine.fault("ignored_commands")
        stopping = asyncio.create_task(agent.perform(Stop(run_id=1)))
        await until(lambda: room.events_of("command_failed"))
        assert room.events_of("command_failed")[0].needs_person and room.campaign().runs == ()
        machine.clear()
        await stopping
        assert await room.results() == room.truth() == [("S01", 20_000, "suspended")]
    assert machine.commands.count("stop") > 1


@pytest.mark.parametrize("restart", [False, True])
async def test_a_stop_outlasts_a_lost_link_and_a_restart_of_the_agent(room, restart):
    machine = await scanning_rig(room)
    async with room.agent() as agent:
        await agent.perform(START)
        await room.step(machine, 20_000)
        machine.fault("vanish")
        with pytest.raises(InputError, match="keeps trying"):
            await agent.perform(Stop(run_id=1))
        if not restart:
            machine.clear()
            await until(lambda: machine.state == "stopped")
    machine.clear()
    async with room.agent():
        assert await room.results() == room.truth() == [("S01", 20_000, "suspended")]


async def test_a_start_left_pressed_is_released_by_the_next_agent(room):
    machine = await scanning_rig(room)
    async with room.agent() as agent:
        await agent.perform(START)
        await agent.perform(Pause(run_id=1))
        for number in range(1000):
            machine.fail_write(6, False, after=int(number == 0))
        await agent.perform(Resume(run_id=1))
        await until(lambda: room.events_of("command_failed"))
    machine.clear()
    assert machine.pressed == {"start"}
    async with room.agent():
        await until(lambda: not machine.pressed)
    assert machine.commands.count("start") == 2


@pytest.mark.parametrize("name", ["b1", "B-1", "B 01", "В1", "Bl"])
async def test_a_mistyped_name_does_not_take_the_campaigns_section(room, name):
    machine = await room.rig(**CONTROL)
    async with room.agent() as agent:
        await agent.perform(AddSpecimens(names=["B1"], diameter=4))
        with pytest.raises(InputError, match=r"there is 'B1', whose section is 12\.57"):
            await agent.perform(Start(rig="a", specimen=name, stress_range=250))
    assert machine.commands == []


async def test_a_start_is_refused_if_its_forces_are_not_those_that_were_confirmed(room):
    machine = await room.rig(**CONTROL)
    async with room.agent() as agent:
        await agent.perform(AddSpecimens(names=["thick"], diameter=16))
        with pytest.raises(InputError, match="was confirmed"):
            await agent.perform(Start(rig="a", stress_range=250, static_force=7.679, force_amplitude=6.283))
    assert machine.commands == []


@both_protocols
async def test_a_machine_that_is_paused_in_an_undeclared_test_keeps_it(room, transport):
    machine = await scanning_rig(room, transport)
    machine.start_by_hand("theirs", 100)
    machine.run_cycles(5000)
    machine.fault("pause")
    job = machine.job
    async with room.agent() as agent:
        with pytest.raises(InputError, match="paused in a test, at 5,000 cycles"):
            await agent.perform(START)
        assert (machine.job, machine.commands) == (job, [])
        await agent.perform(Start(rig="a", specimen="theirs", stress_range=100, cycles=5000))
        await agent.perform(Resume(run_id=1))
        assert (machine.state, machine.cycles) == ("running", 5000)


async def crack(room, agent, machine, doubtful):
    await agent.perform(START)
    life = room.machines.truth()[0].life
    if doubtful:  # a load that strays throughout
        machine.fault("stray_load")
        life = room.machines.truth()[0].life
    for cycles in [life // 20] * 18 + [life // 200] * 25:
        if machine.state == "running" and not (
            room.events_of("run_doubtful") or room.events_of("run_finished")
        ):
            await room.step(machine, cycles) if cycles > life // 100 else machine.run_cycles(cycles)
            await some_polls(room, 1)
    await until(lambda: room.events_of("run_doubtful" if doubtful else "run_finished"))


@both_protocols
async def test_a_cracked_doubtful_run_is_stopped_where_the_profile_has_no_pause(room, transport):
    machine = await scanning_rig(room, transport, pause=False, trips=False, criteria={"frequency_drop": 0.05})
    async with room.agent() as agent:
        await crack(room, agent, machine, doubtful=True)
        await until(lambda: machine.state == "stopped")
    assert machine.commands[-1] == "stop"


async def test_a_crack_that_the_last_agent_could_not_halt_is_halted_by_the_next(room):
    machine = await scanning_rig(room, trips=False, criteria={"frequency_drop": 0.05})
    async with room.agent() as agent:
        perform = agent.perform

        async def then_deaf(action):
            await perform(action)
            machine.fault("ignored_commands")

        agent.perform = then_deaf
        await crack(room, agent, machine, doubtful=False)
    machine.clear()
    assert machine.state == "running"
    async with room.agent():
        await until(lambda: machine.state == "stopped")


async def test_settling_stops_a_running_machine_that_has_no_pause(room):
    machine = await scanning_rig(room, pause=False)
    async with room.agent() as agent:
        await agent.perform(START)
        await room.step(machine, 20_000)
        with pytest.raises(InputError, match="no pause"):
            await agent.perform(Pause(run_id=1))
        await agent.perform(Settle(run_id=1, outcome="invalid"))
        assert machine.state == "stopped"


async def test_a_stop_with_a_key_reaches_the_machine_while_the_database_cannot_be_read(room, monkeypatch):
    def unreadable(self, db):
        raise StoreError("Disk I/O error.")

    machine = await scanning_rig(room)
    async with room.agent() as agent:
        await agent.perform(START)
        monkeypatch.setattr(StoredRequest, "earlier_receipt", unreadable)
        await agent.perform(Stop(run_id=1), "key")
        assert machine.state == "stopped"


async def test_a_start_that_took_unseen_before_a_power_cut_leaves_bounds_on_the_count(room, monkeypatch):
    machine, send = await scanning_rig(room), ProfileController._start_once

    async def then_lost(self, before):
        await send(self, before)
        machine.run_cycles(3000)
        machine.fault("power_cut")
        machine.clear(restart=False)
        raise LinkError("No answer.")

    async with room.agent() as agent:
        with monkeypatch.context() as patch, pytest.raises(InputError, match="did not confirm"):
            patch.setattr(ProfileController, "_start_once", then_lost)
            await agent.perform(START)
    async with room.agent() as agent:
        await some_polls(room)
        await agent.perform(Resume(run_id=1))
        machine.run_cycles(1000)
        await agent.perform(Pause(run_id=1))
    (run,) = room.campaign().records
    assert run.cycles_lower <= machine.cycles == 4000 <= run.cycles_upper
