"""Whether a person has seen a rig's set-points arrive as they are meant. The event log remembers it."""

import hashlib
import json
from pathlib import Path
from typing import Literal

from sqlite_utils import Database

from rig_agent.drivers.address import parse_url
from rig_agent.drivers.modbus.profile import ModbusProfile
from rig_agent.lab import RigSetup

Commissioning = Literal["due", "confirmed", "failed"]


def fingerprint(rig: RigSetup) -> str:
    """Of the machine's address and the profile's set-points. It is stored, so it must never change form."""
    profile, url = rig.profile, rig.keys.url
    assert profile is not None and url is not None
    place, options = parse_url(url, profile, Path())
    unit = profile.modbus.unit if isinstance(profile, ModbusProfile) else None
    facts = [Path(str(place)).as_posix(), unit if options.unit is None else options.unit]
    text = json.dumps([*facts, profile.protocol, profile.set_point_formats()], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def stored_commissioning(db: Database, rig: RigSetup) -> Commissioning | None:
    """None for a rig that needs none: one without control, or an unattended simulator."""
    if not rig.keys.control or rig.keys.unattended:
        return None
    rows = db.execute(
        "SELECT type, details FROM events WHERE type IN ('rig_commissioned', 'commissioning_failed') "
        "AND rig = ? ORDER BY seq DESC",
        [rig.keys.name],
    )
    present = fingerprint(rig)
    for age, (type, details) in enumerate(rows.fetchall()):
        if json.loads(details).get("fingerprint") == present:
            return "failed" if type == "commissioning_failed" else "due" if age else "confirmed"
    return "due"


def start_problem(rig: RigSetup, commissioning: Commissioning | None) -> str | None:
    """Why the agent will not set this machine moving."""
    if rig.keys.control and rig.profile is not None and rig.profile.control_problem:
        return rig.profile.control_problem
    if commissioning == "failed":
        return (
            "When it was commissioned, its display showed other set-points than were meant. "
            "Correct [control] in the profile, and commission it again."
        )
    return None


def warning(rig: RigSetup, commissioning: Commissioning | None) -> str | None:
    name = rig.keys.name
    if problem := start_problem(rig, commissioning):
        return f"{name} cannot be started. {problem}"
    if commissioning == "due":
        return (
            f"{name} is not commissioned: nobody has confirmed that its display shows the set-points "
            "that the agent writes. Do that on the page, or with `woehler operate commission`."
        )
    return None
