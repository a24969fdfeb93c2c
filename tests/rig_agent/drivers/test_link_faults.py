"""Whatever happens on the cable, a driver gives the truth or a LinkError."""

import asyncio
import random

import pytest

from rig_agent.drivers import load_profile, serial_port
from rig_agent.drivers.contract import LinkError
from tests.rig_agent.drivers.polling import first_error, read_until, reading_at

ASKED = [
    "modbus-tcp",
    "modbus-rtu",
    "modbus-rtu-tcp",
    "query-serial",
    "query-tcp",
    "instron-serial",
    "instron-tcp",
]
STREAMED = ["stream-serial", "stream-tcp", "mqtt"]
WIRED = [*ASKED, "opcua", *STREAMED]
TIMEOUT = 0.08

# Three replies that look alike: a reader that is one reply behind takes the frequency for the count.
ALIKE = """
protocol = "modbus"
[values]
frequency = { table = "input", address = 6, type = "float32" }
count = { table = "input", address = 20, type = "uint32", word_order = "low-first" }
test = { table = "input", address = 2, type = "uint32" }
"""


class RunState:
    """A running rig, and a driver whose every reading is held against the truth."""

    def __init__(self, rig, driver):
        self.rig, self.driver, self.errors = rig, driver, 0
        rig.start_by_hand(rig.name, 100)
        rig.run_cycles(4321)
        self.counts = {rig.cycles}

    async def catch_up(self):
        self.rig.run_cycles(777)
        self.counts.add(count := self.rig.cycles)
        readings, errors = await read_until(self.driver, lambda reading: reading.count == count)
        self.errors += len(errors)
        for reading in readings:
            # A stream may still hold older lines. A query's answer is never from before the question.
            assert reading.count in (self.counts if self.rig.transport in STREAMED else {count})
            assert reading.state == ("running" if self.driver.profile.tells_state else "unknown")
            assert reading.frequency == pytest.approx(105, rel=0.002)
            assert reading.force_max is None or reading.force_max == pytest.approx(5.585, rel=0.02)


@pytest.fixture
def watch(lab, connect):
    async def start(transport, name="rig", profile=None):
        rig = await lab.add(name, transport=transport)
        watched = RunState(rig, connect(rig, TIMEOUT, profile).driver)
        await watched.catch_up()
        return watched

    return start


@pytest.mark.parametrize("fault", ["cable_out", "vanish"])
async def test_a_lost_link_is_an_error_until_it_is_back(watch, fault):
    async def lose_and_regain(transport):
        watched = await watch(transport, transport)
        watched.rig.fault(fault)
        await first_error(watched.driver)
        with pytest.raises(LinkError):
            await watched.driver.read()
        watched.rig.clear()
        await watched.catch_up()

    await asyncio.gather(*map(lose_and_regain, WIRED))


@pytest.mark.parametrize("transport", ["modbus-rtu", "stream-serial"])
async def test_a_port_that_is_read_by_threads_as_on_windows_vanishes_and_returns(
    watch, monkeypatch, transport
):
    monkeypatch.setattr(serial_port, "LOOP_WATCHES_PORTS", False)
    watched = await watch(transport)
    watched.rig.fault("vanish")
    await first_error(watched.driver)
    watched.rig.clear()
    await watched.catch_up()
    await watched.driver.close()


@pytest.mark.parametrize("transport", [name for name in WIRED if name.endswith(("tcp", "mqtt", "opcua"))])
async def test_a_half_open_socket_is_replaced(watch, transport):
    watched = await watch(transport)
    watched.rig.fault("half_open")
    await watched.catch_up()
    assert watched.errors >= 1


@pytest.mark.parametrize("fault", ["late", "short", "garbled", "echo"])
async def test_spoilt_replies_never_make_a_wrong_reading(watch, profile_of, fault):
    async def suffer(name, transport, profile=None):
        watched, chance = await watch(transport, name, profile), random.Random(name)
        for _ in range(5):
            watched.rig.fault(fault, delay=chance.uniform(1.1, 4) * TIMEOUT)
            await watched.catch_up()
            await watched.catch_up()
        return watched.errors

    alike = [suffer(f"alike-{name}", name, profile_of(ALIKE)) for name in ASKED[:3]]
    errors = await asyncio.gather(*alike, *(suffer(name, name) for name in WIRED))
    assert fault == "echo" or all(errors[: len(alike) + len(ASKED)])


@pytest.mark.parametrize("transport", ASKED)
async def test_an_adapter_that_echoes_everything_causes_no_error(lab, connect, transport):
    rig = await lab.add("rig", transport=transport)
    rig.fault("echo", seconds=600)
    watched = RunState(rig, connect(rig).driver)
    for _ in range(3):
        await watched.catch_up()
    assert watched.errors == 0


@pytest.mark.parametrize("transport", ["modbus-rtu", "query-serial", "instron-serial"])
async def test_a_cancelled_read_does_not_leave_its_reply_to_the_next(watch, profile_of, transport):
    watched = await watch(transport, profile=profile_of(ALIKE) if "modbus" in transport else None)
    watched.rig.fault("late", delay=TIMEOUT / 2)
    read = asyncio.create_task(watched.driver.read())
    await asyncio.sleep(TIMEOUT / 8)
    read.cancel()
    await asyncio.gather(read, return_exceptions=True)
    await watched.catch_up()
    await watched.catch_up()


async def test_a_wild_count_is_passed_on_for_the_supervisor_to_judge(lab, connect):
    rig = await lab.add("rig")
    driver = connect(rig).driver
    rig.fault("wild_count")
    assert (await driver.read())[0].count > 1e8
    assert (await driver.read())[0].count == 0


async def test_a_state_never_comes_with_the_count_of_another_moment(scripted, connections):
    """The machine stops between the query for its state and that for its count."""
    replies = {b"Q200": [b"1", b"0", b"0", b"0"], b"Q210": [b"400", b"444"], b"Q202,2": [b"10", b"0"]}

    async def machine(reader, writer):
        while query := (await reader.readline()).strip():
            writer.write(replies[query].pop(0) + b"\r\n")

    driver = connections.open(load_profile("instron-ascii"), f"socket://{await scripted(machine)}").driver
    (reading,) = await driver.read()
    assert (reading.state, reading.count, reading.frequency) == ("stopped", 111, 0)


async def test_a_stream_joined_in_mid_line_skips_that_line(scripted, connections, profile_of):
    async def machine(reader, writer):
        writer.write(b"45;9,5\r\nready\r\n12346;9,5\r\n12347;9,")

    profile = profile_of('protocol = "stream"\nline = "{count};{frequency}"\n[lines]\ndecimal = "comma"')
    driver = connections.open(profile, f"tcp://{await scripted(machine)}?timeout=5").driver
    assert [(reading.count, reading.frequency) for reading in await driver.read()] == [(12346, 9.5)]


async def test_the_last_lines_before_a_stream_closes_are_kept(scripted, connections, profile_of):
    go_on, closed = asyncio.Event(), asyncio.Event()

    async def machine(reader, writer):
        writer.write(b"\n1\n")
        await go_on.wait()
        writer.write(b"2\n3\n4")
        writer.write_eof()
        await reader.read()
        closed.set()

    profile = profile_of('protocol = "stream"\nline = "{count}"')
    driver = connections.open(profile, f"tcp://{await scripted(machine)}?timeout=5").driver
    await reading_at(driver, 1)
    go_on.set()
    await closed.wait()
    assert [reading.count for reading in await driver.read()] == [2, 3]


async def test_a_machine_that_floods_the_line_is_an_error_in_bounded_memory(
    scripted, connections, profile_of
):
    async def machine(reader, writer):
        writer.write(b"9" * 3_000_000 + b"\n")

    profile = profile_of('protocol = "stream"\nline = "{count}"')
    driver = connections.open(profile, f"tcp://{await scripted(machine)}?timeout=0.1").driver
    with pytest.raises(LinkError):
        await driver.read()
