import asyncio

import pytest

from fatigue_core.errors import InputError
from rig_agent.drivers import Connections, load_profile, serial_port
from rig_agent.drivers.contract import LinkError
from simulators import TRANSPORTS
from simulators.wire.ports import HAS_PTY
from tests.rig_agent.drivers.polling import read_until, reading_at

needs_pty = pytest.mark.skipif(not HAS_PTY, reason="needs a pseudo-terminal")


@pytest.mark.parametrize("kind", ["resonance", "servo"])
@pytest.mark.parametrize("transport", [*TRANSPORTS, "mqtt", "opcua"])
async def test_either_machine_is_followed_to_its_failure_on_every_transport(lab, connect, kind, transport):
    rig = await lab.add("rig", kind, transport)
    driver = connect(rig).driver
    rig.start_by_hand("S1", stress_range=300, stress_ratio=0.1)
    rig.run_cycles(5000)
    await reading_at(driver, 5000)
    rig.run_cycles(1000)
    readings, _ = await read_until(driver, lambda reading: reading.count == 6000)

    if driver.profile.tells("force"):
        loaded = [reading for reading in readings if reading.force_max is not None][-1]
        # 333.3 and 33.3 MPa on 50.27 mm²
        assert (loaded.force_max, loaded.force_min) == pytest.approx((16.755, 1.676), abs=0.12)
        assert loaded.stiffness == pytest.approx(100, rel=0.02)
    if driver.profile.tells("frequency"):
        assert readings[-1].frequency == pytest.approx({"resonance": 105, "servo": 10}[kind], rel=0.002)
    assert readings[-1].state == ("running" if driver.profile.tells_state else "unknown")

    rig.run_cycles(10**7)
    (truth,) = lab.truth()
    last = await reading_at(driver, truth.cycles)
    assert truth.outcome == "failure"
    expected = {"instron-ascii": "stopped", "instron-wavematrix": "unknown", "mts-dat": "unknown"}
    assert last.state == expected.get(rig.profile, "tripped")


@pytest.mark.parametrize("transport", ["modbus-tcp", "query-serial", "stream-tcp", "mqtt", "opcua"])
async def test_trouble_is_distinguished_from_the_end_of_a_run(lab, connect, transport):
    rig = await lab.add("rig", "servo", transport)
    driver = connect(rig).driver
    rig.start_by_hand("S1", 100, stop_cycles=500)
    for fault, state in [("emergency_stop", "emergency_stop"), ("oil_alarm", "alarm"), ("pause", "paused")]:
        rig.fault(fault)
        readings, _ = await read_until(driver, lambda reading, state=state: reading.state == state)
        assert readings[-1].alarm == ("oil pressure" if state == "alarm" else None)
        rig.clear()
    rig.run_cycles(1000)
    assert (await reading_at(driver, 500)).state == "count_reached"


@pytest.mark.parametrize(
    ("profile", "bits"), [("sim-modbus", 32), ("sim-modbus-16bit", 16), ("sim-query", 32)]
)
async def test_a_counter_wraps_at_its_span_and_is_not_corrected(lab, connect, profile, bits):
    rig = await lab.add("rig", transport="query-tcp" if profile == "sim-query" else "modbus-tcp")
    driver = connect(rig, profile=load_profile(profile)).driver
    rig.start_by_hand("S1", 100, counter=2**bits - 10)
    assert (await driver.read())[0].count == 2**bits - 10
    rig.run_cycles(25)
    assert (await driver.read())[0].count == 15
    assert driver.counter_span == 2**bits


@pytest.mark.parametrize("transport", ["modbus-rtu", "modbus-rtu-tcp", "modbus-tcp"])
async def test_units_on_one_line_never_get_each_others_counts(lab, connect, transport):
    first = await lab.add("first", transport=transport)
    rigs = [first, await lab.add("second", "servo", beside=first), await lab.add("third", beside=first)]
    drivers = [connect(rig, timeout=0.1).driver for rig in rigs]
    for number, rig in enumerate(rigs, 1):
        rig.start_by_hand(f"S{number}", 100)
        rig.run_cycles(1111 * number)
    rigs[0].fault("late", delay=0.12)
    rigs[1].fault("cable_out")

    async def counts(driver, times):
        seen = [await read_until(driver, lambda reading: True) for _ in range(times)]
        return {reading.count for readings, _ in seen for reading in readings}

    dead = asyncio.create_task(counts(drivers[1], 1))
    assert await asyncio.gather(counts(drivers[0], 5), counts(drivers[2], 10)) == [{1111}, {3333}]
    assert not dead.done()
    rigs[1].clear()
    assert await dead == {2222}


def test_two_rigs_cannot_read_one_machine(connections):
    modbus, query = load_profile("sim-modbus"), load_profile("sim-query")
    connections.open(modbus, "COM3?unit=1")
    connections.open(query, "COM4")
    with pytest.raises(InputError, match=r"own \?unit="):
        connections.open(modbus, "com3")
    with pytest.raises(InputError, match="Only Modbus"):
        connections.open(query, "COM4")
    with pytest.raises(InputError, match="baud"):
        connections.open(modbus, "COM3?unit=2&baud=19200")


@pytest.mark.parametrize(
    ("profile", "url", "message"),
    [
        ("sim-modbus", "192.0.2.1:502", "tcp://HOST:PORT"),
        ("sim-modbus", "http://plc", "tcp://HOST:PORT"),
        ("sim-modbus", "tcp://plc:99999", "host and port"),
        ("sim-modbus", "tcp://plc..lab", "host and port"),
        ("sim-query", "tcp://plc", "host and a port"),
        ("sim-modbus", "COM3?unti=2", "Did you mean unit"),
        ("sim-modbus", "COM3?unit=0", "1 to 247"),
        ("sim-modbus", "COM3?parity=x", "parity"),
        ("sim-modbus", "COM3?timeout=0", "timeout"),
        ("sim-query", "COM3?unit=2", "only Modbus"),
        ("mts-dat", "tcp://plc:502", "a file or a folder"),
    ],
)
def test_a_bad_url_is_refused_with_its_cure(connections, profile, url, message):
    with pytest.raises(InputError, match=message):
        connections.open(load_profile(profile), url)


@needs_pty
async def test_a_port_is_found_by_its_usb_serial_number_wherever_it_is_plugged_in(
    lab, connections, monkeypatch
):
    here, there = await lab.add("here", "servo"), await lab.add("there", "servo")
    there.start_by_hand("S1", 100)
    there.run_cycles(77)
    plugged = [("OTHER", there.url, ""), ("FT12AB", here.url, "")]
    monkeypatch.setattr(serial_port, "usb_ports", lambda: plugged)
    driver = connections.open(load_profile("sim-query"), "usb://ft12ab?timeout=5").driver
    assert (await driver.read())[0].count == 0

    here.fault("vanish")
    del plugged[1]
    with pytest.raises(LinkError, match="plugged in: OTHER"):
        await asyncio.gather(driver.read(), return_exceptions=True)
        await driver.read()
    plugged[0] = ("FT12AB", there.url, "")
    assert (await driver.read())[0].count == 77


@needs_pty
async def test_a_serial_port_in_use_is_not_shared_with_another_program(lab, connect):
    rig = await lab.add("rig", "servo")
    await connect(rig).driver.read()
    async with Connections() as others:
        with pytest.raises(LinkError, match="another program has it open"):
            await others.open(load_profile("sim-query"), rig.url).driver.read()
