"""Rigs with a shared counter at one address."""

import asyncio

import pytest

from fatigue_core.errors import InputError
from rig_agent.drivers.contract import LinkError
from rig_agent.lab import lab_from
from rig_agent.lab.stations import states_hiding_break
from rig_agent.lab.summary import summary
from tests.rig_agent.drivers.polling import read_until

STATES = 'states = [{ state = "tripped", value = "broken" }, { state = "running" }]\n'
MODBUS = 'protocol = "modbus"\nvalues.count = { table = "input", address = 4, type = "uint32" }\n'


def modbus_station(coil):
    return f'{MODBUS}{STATES}values.broken = {{ table = "coil", address = {coil} }}\n'


async def test_a_late_reply_to_one_station_is_not_the_break_signal_of_another(lab, connections, profile_of):
    rig = await lab.add("rig", transport="modbus-rtu-tcp")
    rig.start_by_hand("S1", 100)  # coil 0 is on, and coil 1 off
    url = f"{rig.url}?timeout=0.1"
    drivers = [
        connections.open(profile_of(modbus_station(n)), url, shared_counter=True).driver for n in (0, 1)
    ]

    async def states(driver):
        return {reading.state for reading in (await read_until(driver, lambda reading: True))[0]}

    for _ in range(2):
        rig.fault("late", delay=0.13)
        assert await asyncio.gather(*map(states, drivers)) == [{"tripped"}, {"running"}]


async def test_stations_take_turns_with_their_queries(scripted, connections, profile_of):
    async def machine(reader, writer):
        while query := await reader.readline():
            writer.write(b"700 %d\n" % (query.strip() == b"S2?"))

    url = f"tcp://{await scripted(machine)}?timeout=5"
    text = f'protocol = "query"\n{STATES}queries = [{{ send = "S#?", reply = "{{count}} {{broken}}" }}]'
    drivers = [
        connections.open(profile_of(text.replace("#", n)), url, shared_counter=True).driver for n in "12"
    ]
    for _ in range(5):
        readings = await asyncio.gather(*(driver.read() for driver in drivers))
        assert [reading.state for (reading,) in readings] == ["running", "tripped"]


async def test_each_station_hears_its_own_lines_and_of_the_lost_link(scripted, connections, profile_of):
    async def machine(reader, writer):
        writer.write(b"S1 5 0\nS2 5 0\nS1 9 0\nS2 9 1\n")
        writer.close()

    url = f"tcp://{await scripted(machine)}"
    text = f'protocol = "stream"\nonly_changes = true\n{STATES}line = "S# {{count}} {{broken}}"'
    first, second = (
        connections.open(profile_of(text.replace("#", n)), url, shared_counter=True).driver for n in "12"
    )
    await read_until(first, lambda reading: reading.count == 9)
    await read_until(first, lambda reading: reading.count == 5)  # from a new connection
    assert [(one.count, one.state) for one in await second.read()] == [(5, "running"), (9, "tripped")]
    with pytest.raises(LinkError, match="closed the connection"):
        await second.read()


@pytest.fixture
def load(tmp_path):
    for number in (1, 2):
        (tmp_path / f"s{number}.toml").write_text(modbus_station(number), encoding="utf-8")
    (tmp_path / "bare.toml").write_text(MODBUS, encoding="utf-8")

    def lab(first=None, **second):
        usual = {"url": "COM3", "frequency": 50, "shared_counter": True}
        rigs = [usual | {"name": "a", "profile": "s1.toml"} | (first or {})]
        rigs += [usual | {"name": "b", "profile": "s2.toml"} | second]
        return lab_from({"rigs": rigs}, tmp_path / "lab.toml")

    return lab


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shared_counter": False}, "give each of them shared_counter = true"),
        ({"profile": "s1.toml"}, "same break signal as rig 'a'"),
        ({"profile": "bare.toml"}, "no break signal"),
        ({"criteria": {"stop_is_failure": True}}, "Remove criteria.stop_is_failure"),
        ({"control": True, "max_force": 10}, "Remove control"),
    ],
)
def test_a_station_that_could_not_be_judged_is_refused(load, keys, message):
    with pytest.raises(InputError, match=message):
        load(**keys)


def test_stations_may_be_marked_with_their_machines_name(load):
    assert summary(load(shared_counter="bench 1")).count("one station on a shared counter") == 2


def test_two_rigs_on_one_log_get_a_warning(load):
    keys = {"profile": "mts-dat", "shared_counter": False}
    assert "rigs a and b read the same counter" in summary(
        load(keys | {"url": "logs"}, **keys, url="./logs/")
    )
    assert "Warning" not in summary(load(keys | {"url": "left"}, **keys, url="right"))


def test_only_an_earlier_rule_on_another_signal_hides_a_break(profile_of):
    profile = profile_of(f"""{MODBUS}values.bits = {{ address = 0 }}
        states = [
            {{ state = "stopped", value = "bits", bit = 7, equals = 0 }},
            {{ state = "running", value = "bits", bit = 0, equals = 0 }},
            {{ state = "tripped", value = "bits", bit = 0 }},
        ]""")
    assert states_hiding_break(profile) == ("stopped",)
    unconditional = profile_of(f"""{MODBUS}values.bits = {{ address = 0 }}
        states = [
            {{ state = "stopped", value = "bits", bit = 7, equals = 0 }},
            {{ state = "running", value = "bits", bit = 0 }},
            {{ state = "tripped" }},
        ]""")
    assert states_hiding_break(unconditional) == ("stopped",)
