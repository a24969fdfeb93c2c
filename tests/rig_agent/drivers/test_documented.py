"""The docs' profiles load, and their tables name all that there is."""

import re
from pathlib import Path

import pytest

from rig_agent.drivers import built_in_profiles
from rig_agent.drivers.catalogue import PROTOCOLS
from rig_agent.drivers.quantities import UNITS
from simulators import FAULTS, TRANSPORTS

DOCS = Path(__file__).parents[3] / "docs"


def page(name):
    return (DOCS / f"{name}.md").read_text(encoding="utf-8")


def profiles_in(name):
    return re.findall(r"```toml\n(protocol.*?)```", page(name), re.DOTALL)


def test_each_protocol_has_an_example_that_loads(profile_of):
    assert {profile_of(text).protocol for text in profiles_in("profiles")} == set(PROTOCOLS)


async def test_the_guides_profiles_read_the_simulator(lab, connect, profile_of):
    rig = await lab.add("plc")
    rig.start_by_hand("S1", 300)
    rig.run_cycles(10**7)
    readings = []
    for text in profiles_in("connecting"):
        driver = connect(rig, profile=profile_of(text)).driver
        readings += [(reading.count, reading.state) for reading in await driver.read()]
        await driver.close()
    assert readings == [(rig.cycles, "unknown"), (rig.cycles, "tripped")]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_key_of_a_profile_is_in_the_reference(protocol):
    schema = PROTOCOLS[protocol].model_json_schema()
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table["properties"]}
    units = {unit for table in UNITS.values() for unit in table}
    assert {*keys, *units, *built_in_profiles()} <= set(re.findall(r"[\w-]+", page("profiles")))


def test_every_fault_and_transport_is_listed():
    assert {*FAULTS, *TRANSPORTS} <= set(re.findall(r"`([\w-]+)`", page("simulators")))
