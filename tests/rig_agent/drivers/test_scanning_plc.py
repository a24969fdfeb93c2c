"""Commands to a PLC that looks at its inputs once a scan, acts on edges, and answers with exceptions."""

import asyncio
from contextlib import suppress

import pytest

from rig_agent.drivers.contract import ControlError, SetPoints, SetPointsChangedError, UnconfirmedStartError

RUN = SetPoints("S1", static_force=7.679, force_amplitude=6.283, stop_cycles=1000)
COILS = "".join(
    f'{name} = {{ table = "coil", address = {16 + number}, write = [1, 0] }}\n'
    for number, name in enumerate(["zero", "start", "pause", "stop"])
)
QUICK = "hold_seconds = 0.03\nconfirm_seconds = 0.3\n"


@pytest.fixture
def plc(lab, connect, profile_of):
    async def make(keys=COILS + QUICK, transport="modbus-tcp", scan=0.01, timeout=5.0):
        rig = await lab.add("rig", transport=transport, scan_seconds=scan)
        profile = profile_of(f'extends = "{rig.profile}"\n[control]\n{keys}')
        return rig, connect(rig, timeout, profile, control=True).controller

    return make


@pytest.mark.parametrize(
    ("keys", "transport"), [(COILS, "modbus-tcp"), ("", "modbus-rtu"), ("", "query-tcp")]
)
async def test_a_slow_scan_sees_each_command_once_and_the_state_shows_it_on_return(plc, keys, transport):
    rig, controller = await plc(keys, transport, scan=0.1)
    await controller.prepare(RUN)
    for command, state in [
        ("start", "running"),
        ("pause", "paused"),
        ("start", "running"),
        ("stop", "stopped"),
    ]:
        await getattr(controller, command)()
        assert (rig.state, rig.pressed) == (state, set())
    assert rig.commands == ["zero", "start", "pause", "start", "stop"]


async def test_a_pulse_that_is_not_held_falls_between_two_scans(plc):
    rig, controller = await plc(COILS + "hold_seconds = 0\n", scan=10)
    rig.start_by_hand("S1", 100)
    await controller.send_halt("stop")
    assert (rig.commands, rig.state) == ([], "running")


@pytest.mark.parametrize("transport", ["modbus-tcp", "query-tcp"])
async def test_a_missed_start_is_an_error_and_is_cancelled_but_never_repeated(plc, transport):
    rig, controller = await plc(QUICK, transport, scan=0)
    await controller.prepare(RUN)
    rig.fault("ignored_commands")
    with pytest.raises(UnconfirmedStartError, match="was stopped"):
        await controller.start()
    assert (rig.commands, rig.movements) == (["zero", "start", "stop"], [])


@pytest.mark.parametrize("transport", ["modbus-tcp", "query-tcp"])
async def test_a_stop_is_repeated_until_it_takes(plc, transport):
    rig, controller = await plc("confirm_seconds = 60\n", transport)
    rig.start_by_hand("S1", 100)
    rig.fault("ignored_commands")
    stopping = asyncio.create_task(controller.stop())
    while len(rig.commands) < 2:
        await asyncio.sleep(0.01)
    assert not stopping.done()
    rig.clear()
    await stopping
    assert rig.state == "stopped"


async def test_a_stop_that_never_takes_is_an_error(plc):
    rig, controller = await plc()
    rig.start_by_hand("S1", 100)
    rig.fault("ignored_commands")
    with pytest.raises(ControlError, match="still running"):
        await controller.stop()


@pytest.mark.parametrize("takes_effect", [False, True])
@pytest.mark.parametrize(("code", "after"), [(5, 0), (6, 0), (10, 0), (11, 0), (4, 0), (6, 1), (4, 1)])
async def test_no_exception_leaves_the_start_pressed_and_the_answer_is_the_machines_state(
    plc, code, after, takes_effect
):
    rig, controller = await plc()
    await controller.prepare(RUN)
    rig.fail_write(code, takes_effect, after)
    started = False
    with suppress(UnconfirmedStartError):
        await controller.start()
        started = True
    assert started == (rig.state == "running") == (takes_effect or after == 1)
    assert (rig.pressed, rig.commands.count("start")) == (set(), int(started))


async def test_a_release_that_fails_again_and_again_stays_due(plc):
    rig, controller = await plc()
    await controller.prepare(RUN)
    for number in range(4):
        rig.fail_write(6, False, after=int(number == 0))
    await controller.start()
    assert rig.pressed == {"start"}
    await controller.release()
    assert rig.pressed == set()


async def test_a_start_that_is_cancelled_in_mid_pulse_is_released(plc):
    rig, controller = await plc(COILS)
    await controller.prepare(RUN)
    starting = asyncio.create_task(controller.start())
    while not (rig.pressed or starting.done()):
        await asyncio.sleep(0.001)
    starting.cancel()
    await asyncio.wait([starting])
    assert rig.pressed == set()


async def test_a_run_enable_coil_is_not_taken_for_a_pulse_to_release(plc):
    coil = '{{ table = "coil", address = 17, write = {} }}'.format
    rig, controller = await plc(f"start = {coil([0, 1])}\nstop = {coil([1, 0])}\n{QUICK}")
    rig.fail_write(2, False)  # any write would raise
    await controller.release()
    assert rig.commands == []


@pytest.mark.parametrize(
    "change", [{"amplitude": 60}, {"static": 30}, {"stop_cycles": 0}, {"stop_cycles": 2000}]
)
async def test_set_points_that_were_changed_after_the_read_back_are_not_started(plc, change):
    rig, controller = await plc()
    await controller.prepare(RUN)
    rig.set_by_hand(**change)
    with pytest.raises(SetPointsChangedError):
        await controller.start()
    assert "start" not in rig.commands


OWN_ORDERS = "".join(
    f'control.{name}.word_order = "high-first"\n'
    for name in ("static_force", "force_amplitude", "stop_cycles")
)
LOW_COUNT = 'values.count = { address = 20, word_order = "low-first" }\n'


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        (LOW_COUNT, "static_force, force_amplitude, stop_cycles"),
        (LOW_COUNT + OWN_ORDERS.split("\n", 1)[1], "Give static_force in"),
        ('control.stop_cycles.word_order = "low-first"', "static_force, force_amplitude in"),
        ('values.frequency.byte_order = "low-first"', "byte_order"),
    ],
)
async def test_mixed_orders_are_read_and_stopped_but_never_set(lab, connect, profile_of, keys, named):
    rig = await lab.add("rig")
    rig.start_by_hand("S0", 100)
    rig.run_cycles(70_000)
    job, link = rig.job, connect(rig, profile=profile_of(f'extends = "sim-modbus"\n{keys}'), control=True)
    assert (await link.driver.read())[0].count == 70_000
    await link.controller.stop()
    for command in (lambda: link.controller.prepare(RUN), link.controller.start):
        with pytest.raises(ControlError, match=named):
            await command()
    assert (rig.job, rig.state) == (job, "stopped")


def test_mixed_orders_are_accepted_once_each_set_point_states_its_own(profile_of):
    for keys in (LOW_COUNT + OWN_ORDERS, 'modbus.word_order = "low-first"'):
        assert profile_of(f'extends = "sim-modbus"\n{keys}').control_problem is None


async def test_a_stop_of_one_value_that_is_still_on_is_given_a_new_edge(plc):
    rig, controller = await plc('stop = { table = "coil", address = 19, write = 1 }\nconfirm_seconds = 60')
    rig.start_by_hand("S1", 100)
    await controller.stop()
    rig.resume_by_hand()
    assert rig.pressed == {"stop"}
    await controller.stop()
    assert rig.state == "stopped"


async def test_a_run_that_is_over_before_the_pulse_is_confirms_its_start(plc):
    rig, controller = await plc(COILS)
    await controller.prepare(RUN)
    starting = asyncio.create_task(controller.start())
    while rig.state != "running":
        await asyncio.sleep(0.001)
    rig.run_cycles(10)
    rig.stop_by_hand()
    await starting
    assert rig.commands == ["zero", "start"]
