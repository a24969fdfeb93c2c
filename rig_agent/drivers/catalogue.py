"""Finding and loading a profile: one that is built in, or a user's own file."""

import difflib
from pathlib import Path
from typing import Any

from fatigue_core.errors import InputError
from rig_agent.drivers.lines.profile import QueryProfile, StreamProfile
from rig_agent.drivers.logs.profile import LogProfile
from rig_agent.drivers.modbus.profile import ModbusProfile
from rig_agent.drivers.mqtt.profile import MqttProfile
from rig_agent.drivers.opcua.profile import OpcUaProfile
from rig_agent.drivers.profile import Profile
from rig_agent.toml_file import read_toml, validate

BUILT_IN = Path(__file__).parent / "profiles"
PROTOCOLS: dict[str, type[Profile]] = {
    "modbus": ModbusProfile,
    "query": QueryProfile,
    "stream": StreamProfile,
    "log": LogProfile,
    "mqtt": MqttProfile,
    "opcua": OpcUaProfile,
}


def built_in_profiles() -> list[str]:
    """The names that `load_profile` takes in place of a file."""
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def built_in_path(name: object, context: str = "") -> Path:
    names = built_in_profiles()
    if name not in names:
        close = difflib.get_close_matches(str(name), names, n=1)
        guess = f" Did you mean {close[0]}?" if close else ""
        raise InputError(
            f"{context}There is no built-in profile {name!r}.{guess} Built in: {', '.join(names)}."
        )
    return BUILT_IN / f"{name}.toml"


def load_profile(name: str, folder: Path = Path()) -> Profile:
    """A built-in profile by its name, or the file `name` if that ends in .toml, relative to `folder`."""
    if name.lower().endswith(".toml"):
        path = folder / name
    else:
        try:
            path = built_in_path(name)
        except InputError as error:
            raise InputError(f"{error} For your own, give the path of a file that ends in .toml.") from None
    content = _with_base(path)
    protocol = content.get("protocol")
    if not isinstance(protocol, str) or protocol not in PROTOCOLS:
        found = "is missing" if protocol is None else f"is {protocol!r}"
        raise InputError(f"{path}: protocol {found}. Use one of {', '.join(PROTOCOLS)}.")
    return validate(content, str(path), PROTOCOLS[protocol]).named(path.stem)


def _with_base(path: Path) -> dict[str, Any]:
    content = dict(read_toml(path))
    if "extends" not in content:
        return content
    base = _with_base(built_in_path(content.pop("extends"), f"{path}: extends: "))
    if path.parent != BUILT_IN:
        # Whatever another machine keeps at that address must not pass for proof that it had power.
        base["values"] = {name: one for name, one in base.get("values", {}).items() if name != "power_ups"}
    return _merged(base, content)


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, change in changes.items():
        both_tables = isinstance(change, dict) and isinstance(base.get(key), dict)
        merged[key] = _merged(base[key], change) if both_tables else change
    return merged
