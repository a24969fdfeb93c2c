"""From a lab file's keys to what an agent runs on: profiles loaded, plans made and paths resolved."""

import difflib
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from fatigue_core.errors import InputError
from fatigue_core.measures import Measure
from fatigue_core.messages import python_spelling
from fatigue_core.sections import DIMENSIONS
from planner import Plan, Rig
from rig_agent.drivers import Connections, Profile, built_in_profiles, load_profile
from rig_agent.drivers.address import parse_url
from rig_agent.drivers.relayed import RELAY, UNHEARD, relay_address
from rig_agent.lab.broker_logins import check_broker_login
from rig_agent.lab.campaign_settings import settings_of
from rig_agent.lab.stations import ReadRig, check_station
from rig_agent.lab.tables import MANUAL, CampaignTable, LabFile, RigTable
from rig_agent.publishing.settings import (
    AlertSettings,
    MqttSettings,
    WebhookSettings,
    WebSettings,
    is_loopback,
)
from rig_agent.store.lab_details import LabDetails, MachineDetails
from rig_agent.supervisor import Criteria
from rig_agent.supervisor.signals import LIMITS, Signal, watched
from rig_agent.toml_file import read_toml, validate


@dataclass(frozen=True)
class RigSetup:
    """A rig's keys from the lab file, with its profile loaded."""

    keys: RigTable
    profile: Profile | None  # None: a manual rig
    lowered: Mapping[str, float] = field(default_factory=dict)  # limits from the page; `keys` are the file's

    def limit(self, key: str) -> float | None:
        """The `max_force` or `max_moment` that is in force."""
        return self.lowered.get(key, getattr(self.keys, key))

    @property
    def max_frequency(self) -> float:
        return self.keys.max_frequency or 2 * self.keys.frequency

    def criteria(self, campaign: "CampaignSetup") -> Criteria:
        """The rig's with the campaign's in their place, less what this machine cannot show."""
        criteria = self.keys.criteria.overlaid(campaign.criteria)
        blind: dict[str, object] = {key: None for signal, key in LIMITS.items() if not self.tells(signal)}
        trips = self.profile is not None and any(rule.state == "tripped" for rule in self.profile.states)
        if self.keys.shared_counter or self.profile is None:
            blind["stop_is_failure"] = False
        return criteria.model_copy(update=blind | {"trip": criteria.trip and trips})

    def tells(self, signal: Signal) -> bool:
        if self.profile is None:
            return False
        if signal == "stiffness":
            return self.profile.tells("force") and self.profile.tells("displacement")
        return self.profile.tells(signal)


@dataclass(frozen=True)
class CampaignSetup:
    """A campaign after its keys are checked: its plan, and the criteria that end a run."""

    name: str
    unit: str
    plan: Plan
    criteria: Criteria
    settings: Mapping[str, Any] = field(default_factory=dict)  # the keys that were given, as JSON values

    @property
    def measure(self) -> Measure:
        return self.plan.level_measure(self.unit)

    @property
    def rigs(self) -> tuple[str, ...]:
        return tuple(rig.name for rig in self.plan.rigs)


@dataclass(frozen=True)
class LabSetup:
    """A lab file after it is checked, with its campaigns and rigs by name."""

    name: str
    database: Path
    folder: Path  # what the paths in URLs are relative to
    campaigns: Mapping[str, CampaignSetup]
    rigs: Mapping[str, RigSetup]
    mqtt: MqttSettings
    web: WebSettings
    webhook: WebhookSettings
    alerts: AlertSettings = field(default_factory=AlertSettings)
    details: LabDetails = field(default_factory=LabDetails)  # for test reports


def load_lab(path: str | os.PathLike[str]) -> LabSetup:
    """Read and check a lab file. No machine is contacted. Every fault raises InputError."""
    return lab_from(read_toml(path), Path(path))


def lab_from(keys: Mapping[str, Any], path: Path) -> LabSetup:
    """The lab that a file at `path` with these keys would describe."""
    file, folder = validate(keys, str(path), LabFile), path.parent
    rigs: dict[str, RigSetup] = {}
    campaigns: dict[str, CampaignSetup] = {}
    connections = Connections()
    for number, rig in enumerate(file.rigs, 1):
        with _within(f"{path}: rigs[{number}] ({rig.name})"):
            _check_new(rig.name, rigs)
            check_broker_login(rig.url, file.mqtt)
            _check_own_relay(rig, rigs, folder)
            setup = _rig(rig, folder, connections)
            if setup.profile is not None:
                check_station(rig, setup.profile, read_rigs(rigs))
            rigs[rig.name] = setup
    for number, campaign in enumerate(file.campaigns, 1):
        with _within(f"{path}: campaigns[{number}] ({campaign.name})"):
            _check_new(campaign.name, campaigns)
            campaigns[campaign.name] = _campaign(campaign, rigs)
    mqtt = file.mqtt
    if mqtt.ca_file is not None:
        mqtt = mqtt.model_copy(update={"ca_file": folder / mqtt.ca_file})
    database = folder / (file.database or Path(f"{path.stem}.db")).expanduser()
    machines = {
        rig.name: MachineDetails(description=rig.description, calibrations=rig.calibrations)
        for rig in file.rigs
    }
    return LabSetup(
        *(file.name or path.stem, database, folder, campaigns, rigs, mqtt, file.web, file.webhook),
        alerts=file.alerts,
        details=file.report.details(folder, machines),
    )


def read_rigs(rigs: Mapping[str, RigSetup]) -> list[ReadRig]:
    """The keys and the profile of each rig that is not manual."""
    return [(rig.keys, rig.profile) for rig in rigs.values() if rig.profile is not None]


def campaign_from(name: str, settings: Mapping[str, Any], rigs: Mapping[str, RigSetup]) -> CampaignSetup:
    """The campaign that a lab file with these keys and rigs would describe."""
    place = f"Campaign {name}"
    table = validate({**settings, "name": name}, place, CampaignTable)
    with _within(place):
        return _campaign(table, rigs)


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        # A plan's options are keys of the lab file here, whichever interface reads it.
        raise InputError(f"{place}: {error.message.text(python_spelling)}", code=error.code) from None


def _check_new(name: str, known: Mapping[str, object]) -> None:
    if name in known:
        raise InputError("An earlier one has the same name. Give each its own.")


def _check_own_relay(keys: RigTable, earlier: Mapping[str, RigSetup], folder: Path) -> None:
    if keys.profile != RELAY:
        return
    address = relay_address(keys.url or "", folder)
    for other in (rig.keys for rig in earlier.values() if rig.keys.profile == RELAY):
        named_alike = address.topic in unquote(other.url or "")
        if named_alike and str(relay_address(other.url or "", folder)) == str(address):
            raise InputError(f"Rig {other.name!r} has the same relay. Give each rig a relay of its own.")


def _rig(keys: RigTable, folder: Path, connections: Connections) -> RigSetup:
    if keys.profile == MANUAL or keys.url is None:
        return RigSetup(keys, None)
    if keys.profile == RELAY:
        relay_address(keys.url, folder)
        return RigSetup(keys, UNHEARD)
    profile = load_profile(keys.profile, folder)
    connections.open(profile, keys.url, keys.control, folder, shared_counter=keys.shared_counter)
    rig = RigSetup(keys, profile)
    for signal in watched(keys.criteria):
        if not rig.tells(signal):
            raise InputError(
                f"Its criteria watch the {signal}, which profile {profile.name} does not tell. "
                "Remove that criterion, or add the values to the profile."
            )
    if keys.unattended and not _is_simulated(keys, profile, folder):
        raise InputError(
            "Only a simulated machine on this computer may run unattended: a person confirms each start "
            "of a real one. Remove unattended."
        )
    return rig


def _is_simulated(keys: RigTable, profile: Profile, folder: Path) -> bool:
    if keys.profile not in built_in_profiles() or not keys.profile.startswith("sim-"):
        return False
    place, _ = parse_url(keys.url or "", profile, folder)
    if place.scheme == "serial":  # a simulator's port is a pseudo-terminal
        return os.path.realpath(place.name).startswith(("/dev/pts/", "/dev/ttys"))
    return place.scheme != "usb" and is_loopback(place.name)


def _campaign(table: CampaignTable, rigs: Mapping[str, RigSetup]) -> CampaignSetup:
    keys = table.plan_keys()
    chosen = _chosen(table.rigs, rigs)
    axial = keys["load"] == "axial"
    # The plan is not complete without its rigs: prices, for one, need their frequencies.
    load_keys = {name: keys[name] for name in ("load", "unit", "stress_ratio", "section_area", *DIMENSIONS)}
    knows_forces = Plan(max_stress_range=1.0, **load_keys).set_points(1.0) is not None
    if table.max_force is not None and not axial:
        raise InputError(f"max_force limits an axial load, and the load is {keys['load']}. Remove it.")
    if table.max_moment is not None and axial:
        raise InputError("max_moment limits bending and torsion, and the load is axial. Remove it.")
    for rig in chosen:
        if rig.keys.control and not axial:
            raise InputError(
                f"Rig {rig.keys.name!r} has control on, and control is for an axial load only, not "
                f"{keys['load']}. Name only rigs without control in the campaign's rigs."
            )
        if rig.keys.control and not knows_forces:
            raise InputError(
                f"Rig {rig.keys.name!r} has control on, and its set-points are forces. "
                "Give stress_ratio, and diameter or section_area."
            )
    for signal in watched(table.criteria):
        if not any(rig.tells(signal) for rig in chosen):
            raise InputError(
                f"Its criteria watch the {signal}, which none of its rigs reports. Remove that one."
            )
    planned = [
        Rig(
            rig.keys.name,
            rig.keys.frequency,
            min(filter(None, (rig.limit("max_force"), table.max_force)), default=None)
            if knows_forces
            else None,
            rig.keys.hour_price,
            min(filter(None, (rig.limit("max_moment"), table.max_moment)), default=None)
            if knows_forces
            else None,
            rig.keys.lever_arm,
        )
        for rig in chosen
    ]
    return CampaignSetup(
        table.name, table.unit, Plan(**keys, rigs=planned), table.criteria, settings_of(table)
    )


def _chosen(names: Sequence[str] | None, rigs: Mapping[str, RigSetup]) -> list[RigSetup]:
    for name in names or ():
        if name not in rigs:
            near = difflib.get_close_matches(name, rigs, n=1)
            cure = f"Did you mean {near[0]}?" if near else "Add it under [[rigs]], or remove it here."
            raise InputError(f"Its rigs name {name!r}, and there is no such rig. {cure}")
    return [rig for name, rig in rigs.items() if names is None or name in names]
