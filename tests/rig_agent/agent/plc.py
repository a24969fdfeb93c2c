"""A controlled rig behind a PLC that scans, with pulsed coils or queries."""

from rig_agent.drivers.catalogue import built_in_path
from tests.rig_agent.agent.room import CONTROL

COMMANDS = ("zero", "start", "pause", "stop")


async def scanning_rig(room, transport="modbus-tcp", pause=True, trips=True, confirm=5.0, profile="", **keys):
    """`profile` holds further keys of the profile, in dotted form."""
    machine = await room.machines.add("a", "resonance", transport, trips=trips, scan_seconds=0.01)
    lines = [f'extends = "{machine.profile}"', profile]
    lines += ["control.hold_seconds = 0.03", f"control.confirm_seconds = {confirm}"]
    if transport.startswith("modbus"):
        lines += [
            f'control.{name} = {{ table = "coil", address = {16 + number}, write = [1, 0] }}'
            for number, name in enumerate(COMMANDS)
        ]
    text = "\n".join(lines)
    if not pause:
        text = built_in_path(machine.profile).read_text().replace("\npause =", "\n# pause =")
    (room.path.parent / "plc.toml").write_text(text)
    url = f"{machine.url}?timeout={keys.pop('timeout', 5)}"
    usual = {"name": "a", "profile": "plc.toml", "url": url, "frequency": 105, "max_frequency": 1e7}
    room.keys["rigs"].append(usual | {"poll_seconds": 0.02} | CONTROL | keys)
    return machine
