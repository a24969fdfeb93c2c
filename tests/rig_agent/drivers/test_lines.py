import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig_agent.drivers import load_profile
from rig_agent.drivers.contract import LinkError, SetPoints
from rig_agent.drivers.lines.dialect import Dialect
from rig_agent.drivers.lines.template import Template

DIALECT = Dialect(load_profile("sim-stream"))
NUMBERS = {"count", "frequency"}


@pytest.mark.parametrize(
    ("pattern", "line", "fields"),
    [
        ("{count}", " +12 ", {"count": "+12"}),
        ("N={count} f={frequency} Hz", "N=  17   f=1.05E+02 Hz", {"count": "17", "frequency": "1.05E+02"}),
        ("{},{count},{status},{}", "12:00:01,5,LIMIT HIT,a,b", {"count": "5", "status": "LIMIT HIT"}),
        ("{status} {} {count}", "RUN\t08:15\t9", {"status": "RUN", "count": "9"}),
        ('{{"n": {count}}}', '{"n": 31}', {"count": "31"}),
        ("{count}", "12x", None),
        ("{count}", "1 2", None),
        ("{count}", "1,234", None),
        ("{count}", "nan", None),
        ("{count}", "1_000", None),
        ("{count}", "\xb2", None),
        ("{status}", "RU\xce", None),
        ("{count},{frequency}", "5,", None),
    ],
)
def test_a_line_fits_its_pattern_whole_or_not_at_all(pattern, line, fields):
    assert Template(pattern, NUMBERS).match(line) == fields


@given(st.integers(0, 2**53), st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(";, \t|/"))
def test_any_numbers_come_back_from_their_line(count, frequency, mark):
    fields = Template(f"{{count}}{mark}{{frequency}}", NUMBERS).match(f"{count}{mark}{frequency!r}")
    assert (int(fields["count"]), float(fields["frequency"])) == (count, frequency)


@given(
    st.lists(st.text("ABN019=", min_size=1, max_size=20), max_size=10),
    st.sampled_from(["\r\n", "\n", "\r"]),
    st.data(),
)
def test_lines_are_the_same_however_the_bytes_arrive(lines, ending, data):
    stream, heard, taken = "".join(line + ending for line in lines).encode() + b"unfinished", bytearray(), []
    while stream:
        size = data.draw(st.integers(1, len(stream)))
        heard += stream[:size]
        stream = stream[size:]
        taken += filter(None, DIALECT.take_lines(heard))
    assert (taken, heard) == (lines, b"unfinished")


def test_the_checksum_is_that_of_nmea_0183():
    # 0x41 ^ 0x42 ^ 0x2C ^ 0x31, without the dollar
    assert DIALECT.unsealed("$AB,1*1E") == "$AB,1"


@given(st.integers(0, 10**9), st.data())
def test_a_changed_character_fails_the_checksum(count, data):
    text = f"STATE=RUN N={count}"
    line = DIALECT.sealed(text)
    at = data.draw(st.integers(0, len(line) - 1))
    corrupt = line[:at] + chr(ord(line[at]) ^ data.draw(st.integers(1, 255))) + line[at + 1 :]
    assert DIALECT.unsealed(line) == text
    assert DIALECT.unsealed(corrupt) in (None, text)  # a hex digit may change its case


@given(st.binary(max_size=200))
def test_noise_is_never_a_status_line(noise):
    template = DIALECT.template(load_profile("sim-stream").line)
    assert not any(template.match(line) for line in DIALECT.take_lines(bytearray(noise + b"\n")))


@pytest.mark.parametrize(
    ("code", "state"),
    list(enumerate(["stopped", "running", "paused", "running", "stopped", "alarm"])),
)
async def test_the_instron_profile_sends_nothing_but_its_queries(scripted, connections, code, state):
    asked = set()

    async def machine(reader, writer):
        while query := await reader.readline():
            asked.add(query)
            writer.write({b"Q200": b"%d" % code, b"Q210": b"4002", b"Q202": b"2.5"}[query[:4]] + b"\r\n")

    profile = load_profile("instron-ascii")
    (reading,) = await connections.open(profile, f"tcp://{await scripted(machine)}").driver.read()
    assert (reading.state, reading.count, reading.frequency) == (state, 1000.5, 2.5)
    assert asked == {b"Q200\r\n", b"Q210\r\n", b"Q202,2\r\n"}
    assert "Untried on hardware" in profile.caution


async def test_chatter_is_passed_over_and_a_strange_reply_is_quoted(scripted, connections, profile_of):
    async def machine(reader, writer):
        for reply in (b"INFO oil 41 C;17 0x04;", b"?SYNTAX;"):
            await reader.readuntil(b";")
            writer.write(reply)

    profile = profile_of("""
        protocol = "query"
        timeout = 5
        lines = { terminator = ";", ignore = "INFO {}" }
        queries = [{ send = "N?", reply = "{count} {bits}" }]
        values.count.scale = 100
        states = [{ state = "running", value = "bits", bit = 2 }]
    """)
    driver = connections.open(profile, f"tcp://{await scripted(machine)}").driver
    assert [(reading.count, reading.state) for reading in await driver.read()] == [(1700, "running")]
    with pytest.raises(LinkError, match=r"answered N\? with '\?SYNTAX'"):
        await driver.read()


async def test_a_machine_that_acknowledges_nothing_is_checked_by_reading_back(
    scripted, connections, profile_of
):
    memory = {"N": "55", "R": "0"}

    async def machine(reader, writer):
        while line := (await reader.readline()).decode().strip():
            if line.endswith("?"):
                writer.write(" ".join(memory[key] for key in line[:-1]).encode() + b"\n")
            else:
                memory[line[0]] = line[2:]

    profile = profile_of("""
        protocol = "query"
        timeout = 0.5  # it is waited out after each command
        lines.decimal = "comma"
        queries = [{ send = "NR?", reply = "{count} {on}" }]
        states = [{ state = "running", value = "on" }, { state = "stopped" }]
        [control]
        static_force = { write = "S {value}", send = "S?", unit = "N", decimals = 1 }
        force_amplitude = { write = "A {value}", send = "A?", unit = "N", decimals = 1 }
        stop_cycles = { write = "L {value}", send = "L?", scale = 100 }
        zero = "N 0"
        start = "R 1"
        stop = "R 0"
    """)
    link = connections.open(profile, f"tcp://{await scripted(machine)}", control=True)
    await link.controller.prepare(SetPoints("S1", -3.66, 12.82, 2_000_001))
    await link.controller.start()
    assert (await link.driver.read())[0].state == "running"
    assert memory == {"N": "0", "R": "1", "S": "-3660,0", "A": "12820,0", "L": "20001"}
