import asyncio
import re
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.inspection import inspect
from rig_agent.drivers.modbus.encoding import FORMATS, Encoding
from rig_agent.drivers.modbus.hints import hints
from rig_agent.drivers.modbus.profile import ModbusProfile
from rig_agent.drivers.modbus.unit import find_reply
from rig_agent.drivers.source import RawSample
from simulators.wire.modbus import crc

COUNT = 0x0012D687  # 1,234,567
orders = st.sampled_from(["high-first", "low-first"])


@pytest.fixture
async def running(lab):
    async def start(transport="modbus-tcp"):
        rig = await lab.add("rig", transport=transport)
        rig.start_by_hand("S1", 100, stress_ratio=-1)
        rig.run_cycles(COUNT)
        return rig

    return start


@pytest.fixture
def mbpoll(program):
    async def poll(rig, *arguments, write=()):
        if rig.url.startswith("tcp"):
            where = ["-p", rig.url.rpartition(":")[2], "127.0.0.1"]
        else:
            where = ["-m", "rtu", "-b", "9600", "-P", "none", rig.url]
        command = [program("mbpoll"), "-0", "-1", "-o", "10", *map(str, arguments), *where, *map(str, write)]
        process = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE)
        output = (await process.communicate())[0].decode()
        assert process.returncode == 0, output
        return [float(number) for number in re.findall(r"^\[\d+\]:\s+(\S+)", output, re.MULTILINE)]

    return poll


@pytest.mark.parametrize("transport", ["modbus-tcp", "modbus-rtu"])
async def test_mbpoll_reads_and_commands_the_simulator(running, mbpoll, transport):
    rig = await running(transport)
    assert await mbpoll(rig, "-t", "3:int", "-B", "-r", 4) == [COUNT]
    assert await mbpoll(rig, "-t", "4:int", "-r", 20) == [COUNT]
    assert await mbpoll(rig, "-t", "3:float", "-B", "-r", 6, "-c", 3) == pytest.approx(
        [105, 2.513, -2.513], rel=0.02
    )
    assert await mbpoll(rig, "-t", 1, "-r", 0, "-c", 3) == [1, 0, 0]
    await mbpoll(rig, "-t", 0, "-r", 18, write=[1])
    assert await mbpoll(rig, "-t", 0, "-r", 0, "-c", 3) == [0, 1, 0]
    await mbpoll(rig, "-t", 4, "-r", 200, write=[4])
    assert rig.state == "stopped"


@pytest.mark.parametrize(
    ("kind", "flags", "order", "number"),
    [
        ("int", ["-B"], "high-first", 19088743),
        ("int", [], "low-first", 19088743),
        ("float", [], "low-first", 12.5),
    ],
)
async def test_what_mbpoll_writes_is_decoded(lab, mbpoll, connect, profile_of, kind, flags, order, number):
    rig = await lab.add("rig")
    await mbpoll(rig, "-t", f"4:{kind}", *flags, "-r", 104, write=[number])
    value = f'{{ address = 104, type = "{kind}32", word_order = "{order}" }}'
    driver = connect(rig, profile=profile_of(f'protocol = "modbus"\nvalues.count = {value}')).driver
    assert (await driver.read())[0].count == number


@pytest.mark.parametrize(
    ("count", "span"),
    [
        ('address = 4, type = "int32"', 2**32),
        ('table = "input", address = 16, type = "uint64", unit = "quarter-cycles"', 2**62),
        ('address = 16, type = "int64", scale = 0.25', 2**62),
        ('address = 20, type = "uint32", word_order = "low-first", wraps_at = 100000000', 1e8),
        (
            'address = 22, type = "uint32", word_order = "low-first", byte_order = "low-first", '
            'unit = "segments"',
            2**31,
        ),
    ],
)
async def test_a_counter_reads_the_same_in_every_encoding(running, connect, profile_of, count, span):
    profile = profile_of(f'protocol = "modbus"\nvalues.count = {{ {count} }}')
    driver = connect(await running(), profile=profile).driver
    assert ((await driver.read())[0].count, driver.counter_span) == (COUNT, span)


async def test_bits_scales_and_units_are_decoded(running, connect, profile_of):
    profile = profile_of("""
        protocol = "modbus"
        states = [
            { state = "emergency_stop", value = "red_button" },
            { state = "paused", value = "drive", equals = 0 },
            { state = "running" },
        ]
        [values]
        red_button = { table = "discrete", address = 4 }
        drive = { table = "coil", address = 0 }
        count = { address = 5, type = "int16" }
        frequency = { address = 28, scale = 0.01 }
        force_max = { address = 29, type = "int32", unit = "N" }
        force_min = { address = 31, type = "int32", unit = "N" }
        displacement_amplitude = { address = 24, type = "float64", unit = "um", offset = -5 }
    """)
    rig = await running()
    driver = connect(rig, profile=profile).driver
    (reading,) = await driver.read()
    assert (reading.state, reading.count) == ("running", 0xD687)
    assert (reading.frequency, reading.force_max, reading.force_min) == pytest.approx(
        (105, 2.513, -2.513), rel=0.02
    )
    assert (reading.displacement_max, reading.displacement_min) == pytest.approx((0.1, -0.1), rel=0.01)
    for fault, state in [("pause", "paused"), ("emergency_stop", "emergency_stop")]:
        rig.fault(fault)
        assert (await driver.read())[0].state == state


@pytest.mark.parametrize("transport", ["modbus-tcp", "modbus-rtu"])
async def test_a_wrong_address_is_explained(running, connect, profile_of, transport):
    profile = profile_of('protocol = "modbus"\nvalues.count = { address = 40005 }')
    driver = connect(await running(transport), profile=profile).driver
    for _ in range(2):
        with pytest.raises(LinkError, match=r"exception 2.*count from 0"):
            await driver.read()


async def test_a_status_code_that_the_profile_lacks_is_an_error(running, connect, profile_of):
    rules = (
        'states = [{ state = "running", value = "status", equals = 9 }, { state = "alarm", value = "flags" }]'
    )
    with pytest.raises(LinkError, match="status = 1"):
        await connect(await running(), profile=profile_of(f'extends = "sim-modbus"\n{rules}')).driver.read()


async def test_a_well_formed_reply_with_too_few_registers_is_not_used(scripted, connections, profile_of):
    async def machine(reader, writer):
        writer.write((await reader.readexactly(12))[:4] + bytes([0, 5, 1, 3, 2, 0, 7]))

    profile = profile_of('protocol = "modbus"\nvalues.count = { address = 0, type = "uint32" }')
    with pytest.raises(LinkError):
        await connections.open(profile, f"tcp://{await scripted(machine)}?timeout=0.1").driver.read()


@pytest.mark.parametrize(
    ("words", "pairs", "wire"),
    [
        ("high-first", "high-first", "47F1 2065"),
        ("low-first", "high-first", "2065 47F1"),
        ("high-first", "low-first", "F147 6520"),
        ("low-first", "low-first", "6520 F147"),
    ],
)
def test_the_four_orders_of_a_float(words, pairs, wire):
    assert Encoding("float32", words, pairs).decode(bytes.fromhex(wire)) == 123456.7890625


@given(st.sampled_from(list(FORMATS)), orders, orders, st.integers(0, 32767))
def test_decoding_undoes_encoding(kind, words, pairs, number):
    encoding = Encoding(kind, words, pairs)
    signed = number if kind.startswith("u") else -number
    assert encoding.decode(encoding.encode(signed)) == signed


@given(
    registers=st.lists(
        st.tuples(st.integers(0, 300), st.sampled_from(list(FORMATS))), min_size=1, max_size=30
    ),
    gap=st.integers(0, 120),
    most=st.integers(4, 125),
)
def test_no_value_is_split_between_requests(registers, gap, most):
    values = {
        f"v{number}": {"address": address, "type": kind} for number, (address, kind) in enumerate(registers)
    }
    profile = ModbusProfile(
        protocol="modbus",
        modbus={"max_gap": gap, "max_registers": most},
        values={**values, "count": {"address": 7}},
        states=[{"state": "running", "value": name} for name in values],
    )
    blocks = profile.blocks()
    assert sorted(name for block in blocks for name in block.names) == sorted(profile.values)
    for block in blocks:
        assert block.size <= most
        for value in map(profile.values.get, block.names):
            assert (
                block.address <= value.address <= block.address + block.size - FORMATS[value.type].size // 2
            )


def rtu(frame):
    return frame + crc(frame)


def found(heard, size, framer=FramerRTU, request=b"\xff" * 8):
    reply = find_reply(heard, request, bytes([3, size]), 2 + size, framer(DecodePDU(False)), 1, 9)
    return reply and struct.pack(f">{len(reply.registers)}H", *reply.registers)


payloads = st.integers(1, 20).flatmap(lambda size: st.binary(min_size=2 * size, max_size=2 * size))


@given(payloads, st.binary(max_size=30), st.binary(max_size=30))
def test_an_rtu_reply_is_found_among_noise_an_echo_and_other_units(payload, before, after):
    request, size = rtu(bytes([1, 3, 0, 4, 0, len(payload) // 2])), len(payload)
    other = rtu(bytes([2, 3, size]) + bytes(size))
    heard = before + request + other + rtu(bytes([1, 3, size]) + payload) + after
    assert found(heard, size, request=request) == payload


@given(payloads, st.data())
def test_a_cut_or_corrupted_rtu_reply_is_never_found(payload, data):
    frame = bytearray(rtu(bytes([1, 3, len(payload)]) + payload))
    at = data.draw(st.integers(0, len(frame) - 1))
    assert found(bytes(frame[:at]), len(payload)) is None
    frame[at] ^= data.draw(st.integers(1, 255))
    assert found(bytes(frame), len(payload)) is None


@given(payloads, st.sampled_from([0, 8, 9, 10]))
def test_a_tcp_reply_counts_only_for_its_own_transaction(payload, transaction):
    frame = struct.pack(">HHHBBB", transaction, 0, 3 + len(payload), 1, 3, len(payload)) + payload
    assert found(frame, len(payload), FramerSocket) == (payload if transaction == 9 else None)


async def test_a_wrong_word_order_is_pointed_out_and_a_right_one_is_not(running, profile_of):
    rig = await running()
    profiles = [
        profile_of(f'extends = "sim-modbus"\ntimeout = 5\nmodbus.word_order = "{order}"')
        for order in ("high-first", "low-first")
    ]
    right, wrong = await asyncio.gather(*(inspect(profile, rig.url) for profile in profiles))
    assert right.warnings == ()
    assert 'word_order = "high-first" it reads 1,234,567 cycles' in wrong.warnings[0]


@pytest.mark.parametrize(
    ("earlier", "later", "suspect"),
    [
        ("04D2 0000", "04D2 0000", True),  # 1,234 at rest, which reads as a likely 80,871,424
        ("0100 0003", "011E 0003", True),  # likely either way, but it moves in its first word
        ("B2D0 0100", "B2D0 011E", False),  # a totaliser at three thousand million
        ("0098 9680", "0098 9680", False),
        ("0000 0000", "0000 0000", False),
    ],
)
def test_the_word_order_of_a_counter_is_judged_by_its_size_and_its_movement(
    profile_of, earlier, later, suspect
):
    profile = profile_of('protocol = "modbus"\nvalues.count = { address = 0, type = "uint32" }')
    said = hints(profile, RawSample(raw={"count": earlier}), RawSample(raw={"count": later}))
    assert ['word_order = "low-first"' in hint for hint in said] == [True] * suspect
