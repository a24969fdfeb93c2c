import asyncio
from dataclasses import replace

import pytest

from fatigue_core.errors import InputError
from rig_agent.drivers import load_profile
from rig_agent.drivers.contract import ControlError, Controller, LinkError, SetPoints
from tests.rig_agent.drivers.polling import read_until

# 8 mm diameter, from −182.15 to 327.87 MPa
RUN = SetPoints("S1", static_force=3.6623, force_amplitude=12.8182, stop_cycles=1000)

controlled = pytest.mark.parametrize("transport", ["modbus-tcp", "modbus-rtu", "query-serial"])


@controlled
async def test_a_prepared_run_starts_pauses_and_stops_at_its_count(lab, connect, transport):
    rig = await lab.add("rig", transport=transport)
    link = connect(rig, control=True)
    name = "Prüfling 7/#+\r\nSTART*"
    await link.controller.prepare(replace(RUN, specimen=name))
    assert rig.state == "stopped"
    await link.controller.start()
    rig.run_cycles(400)
    await link.controller.pause()
    assert (await link.driver.read())[0].state == "paused"
    await link.controller.start()
    rig.run_cycles(5000)

    (reading,), (truth,) = await link.driver.read(), lab.truth()
    assert (reading.state, reading.count) == ("count_reached", 1000)
    assert (truth.specimen, truth.cycles, truth.outcome) == (name, 1000, "runout")
    assert truth.stress_range == pytest.approx(510.02, abs=0.01)

    await link.controller.prepare(replace(RUN, specimen="S2"))
    (fresh,) = await link.driver.read()
    assert (fresh.state, fresh.count) == ("stopped", 0)
    assert fresh.test != reading.test
    await link.controller.start()
    await link.controller.stop()
    assert lab.truth()[1].outcome == "suspended"


@controlled
async def test_a_running_or_locked_machine_is_left_alone(lab, connect, transport):
    rig = await lab.add("rig", transport=transport)
    controller = connect(rig, control=True).controller
    rig.start_by_hand("theirs", 100)
    rig.run_cycles(50)
    with pytest.raises(ControlError, match="running"):
        await controller.prepare(RUN)
    rig.fault("emergency_stop")
    for command in (lambda: controller.prepare(RUN), controller.start):
        with pytest.raises(ControlError, match="emergency_stop"):
            await command()
    rig.clear(restart=False)
    assert (rig.state, rig.cycles, len(lab.truth())) == ("stopped", 50, 1)


@controlled
async def test_the_machines_refusal_is_passed_on(lab, connect, transport):
    rig = await lab.add("rig", transport=transport)
    link = connect(rig, control=True)
    with pytest.raises(ControlError, match=r"exception 4|no specimen"):
        await link.controller.start()
    assert (await link.driver.read())[0].state == "stopped"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ('force_amplitude = { type = "uint32" }', "force_amplitude was set to 12.8182 kN but reads 13"),
        ('stop_cycles = { type = "uint16", scale = 0.01 }', "does not fit a uint16"),
        ("zero = { write = 3 }", "After zeroing"),
    ],
)
async def test_set_points_that_do_not_read_back_are_refused(lab, connect, profile_of, change, message):
    rig = await lab.add("rig")
    rig.start_by_hand("S0", 100, stop_cycles=5)
    rig.run_cycles(5)
    profile = profile_of(f'extends = "sim-modbus"\n[control]\n{change}')
    with pytest.raises(ControlError, match=message):
        while True:  # the short time-out is for the zeroing; on a busy computer it may hit a request
            link = connect(rig, timeout=0.2, profile=profile, control=True)
            try:
                await link.controller.prepare(RUN)
                break
            except LinkError:
                await link.driver.close()


@pytest.mark.parametrize(
    "wrong", [{"force_amplitude": -1}, {"static_force": float("nan")}, {"stop_cycles": 0}]
)
async def test_senseless_set_points_never_reach_the_machine(connections, wrong):
    link = connections.open(load_profile("sim-modbus"), "/no/such/port", control=True)
    with pytest.raises(ControlError, match="no test"):
        await link.controller.prepare(replace(RUN, **wrong))


async def test_commands_may_be_pulsed_coils(lab, connect, profile_of):
    rig = await lab.add("rig", transport="modbus-rtu-tcp")
    coils = [
        f'{name} = {{ table = "coil", address = {16 + number}, write = [1, 0] }}'
        for number, name in enumerate(["zero", "start", "pause", "stop"])
    ]
    profile = profile_of('extends = "sim-modbus"\n[control]\n' + "\n".join(coils))
    controller = connect(rig, profile=profile, control=True).controller
    await controller.prepare(RUN)
    await controller.start()
    assert rig.state == "running"


@controlled
async def test_a_start_that_was_lost_is_never_sent_again(lab, connect, transport):
    rig = await lab.add("rig", transport=transport)
    patient = connect(rig, control=True)
    await patient.controller.prepare(RUN)
    await patient.driver.close()
    link = connect(rig, timeout=0.1, control=True)
    rig.fault("cable_out")
    with pytest.raises(LinkError):
        await link.controller.start()
    rig.clear()
    readings, _ = await read_until(link.driver, lambda reading: True)
    assert readings[0].state == rig.state == "stopped"


async def test_no_poll_sees_a_half_prepared_machine(lab, connect):
    rig = await lab.add("rig")
    link = connect(rig, control=True)
    rig.start_by_hand("S0", 100, stop_cycles=5)
    rig.run_cycles(5)
    before, _, after = await asyncio.gather(
        link.driver.read(), link.controller.prepare(RUN), link.driver.read()
    )
    assert [(reading.state, reading.count) for reading in before + after] == [
        ("count_reached", 5),
        ("stopped", 0),
    ]


def test_a_rig_is_read_only_unless_control_is_on(connections):
    link = connections.open(load_profile("sim-modbus"), "COM3")
    assert link.controller is None
    assert not isinstance(link.driver, Controller)
    with pytest.raises(InputError, match="can only read"):
        connections.open(load_profile("instron-ascii"), "COM4", control=True)


async def test_a_pulse_whose_reply_was_lost_is_released(scripted, connections, profile_of):
    written = []

    async def machine(reader, writer):
        request = await reader.readexactly(12)
        written.append(request[-2:])
        if len(written) > 1:
            writer.write(request)

    profile = profile_of(
        'extends = "sim-modbus"\ncontrol.start = { table = "coil", address = 17, write = [1, 0] }'
    )
    source = connections.open(profile, f"tcp://{await scripted(machine)}?timeout=0.3").driver.source
    with pytest.raises(LinkError):
        await source.command("start")
    assert written == [b"\xff\x00", b"\x00\x00"]
