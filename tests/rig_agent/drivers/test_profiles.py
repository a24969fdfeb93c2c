import pytest

from fatigue_core.errors import InputError
from rig_agent.drivers import built_in_profiles, load_profile
from rig_agent.drivers.catalogue import BUILT_IN

MODBUS = 'protocol = "modbus"\nvalues.count = { address = 0 }\n'
STREAM = 'protocol = "stream"\n'


def test_only_the_simulators_profiles_can_command():
    profiles = [load_profile(name) for name in built_in_profiles()]
    assert {"instron-ascii", "instron-wavematrix", "mts-dat"} <= {profile.name for profile in profiles}
    assert [profile.name for profile in profiles if profile.can_control] == [
        "sim-modbus",
        "sim-modbus-16bit",
        "sim-query",
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_profile_saved_by_notepad_is_the_same(tmp_path, encoding):
    text = "# Prüfstand 2\n" + (BUILT_IN / "sim-query.toml").read_text(encoding="utf-8")
    (tmp_path / "Mine.TOML").write_text(text, encoding=encoding, newline="\r\n")
    assert load_profile("Mine.TOML", tmp_path).model_dump() == load_profile("sim-query").model_dump()


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(InputError, match=r"Did you mean mts-dat\?.*ends in \.toml"):
        load_profile("mts")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "protocol is missing"),
        ("protocol = ['modbus']", "Use one of modbus, query"),
        ('extends = "sim-modbs"', "Did you mean sim-modbus"),
        ('protocol = "modbus"\nvalues.count = { adress = 0 }', "values.count.adress .*Did you mean address"),
        ('protocol = "modbus"\nvalues.cuont = { address = 0 }', "Did you mean count"),
        ('protocol = "modbus"\nvalues.frequency = { address = 0 }', "no value named count"),
        ('protocol = "modbus"\nvalues.count = { address = 0, table = "coil" }', "one bit"),
        ('protocol = "modbus"\nvalues.count = { address = 65535, type = "uint32" }', "beyond register"),
        ('protocol = "modbus"\nvalues.count = { address = 0, scale = 0 }', "scale of 0"),
        ('protocol = "modbus"\nvalues.count = { address = 0, scale = nan }', "finite"),
        (MODBUS + "values.force_max = { address = 1 }", "force_max with force_min"),
        (MODBUS + 'values.frequency = { address = 1, unit = "kN" }', "Use one of Hz"),
        (MODBUS + 'states = [{ state = "running", value = "status" }]', "status, which is not read"),
        (MODBUS + 'states = [{ state = "running", bit = 1 }]', "which value"),
        (MODBUS + 'states = [{ state = "runing" }]', 'Did you mean "running"'),
        ('extends = "sim-modbus"\ncontrol.stop_cycles.table = "input"', "Only holding"),
        ('extends = "sim-query"\ncontrol.static_force.write = "SET"', "must hold {value}"),
        ('extends = "sim-query"\ncontrol.start = "A\\nB"', "one line"),
        (STREAM + 'line = "{count"', "lone brace"),
        (STREAM + 'line = "{count:d}"', "plain name"),
        (STREAM + 'line = "{count}{frequency}"', "nothing between"),
        (STREAM + 'line = "{count} {count}"', "twice"),
        (STREAM + 'line = "{count}"\nvalues.frequency.scale = 2', "in no line"),
        ('protocol = "log"\nvalues.count = {}', "which column"),
        ('extends = "mts-dat"\nlog.unit_names.Kilo = "kg"', "no unit"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_cure(profile_of, text, message):
    with pytest.raises(InputError, match=rf"(?s)mine\.toml.*{message}"):
        profile_of(text)
