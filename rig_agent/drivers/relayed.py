"""A machine that another computer reads: its address, and what the agent knows of its profile."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from pydantic import Field

from fatigue_core.errors import InputError
from rig_agent.drivers.connections import Link
from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.profile import Profile, StateRule, Value
from rig_agent.drivers.quantities import MEASURED
from rig_agent.drivers.source import ProfileDriver, RawSample
from rig_agent.mqtt_client.address import MqttAddress, parse_mqtt_url

RELAY = "relay"
MAX_NAME_LENGTH = 100

# What concerns commands never crosses the broker, so a relayed profile keeps the read-only defaults.
_OF_CONTROL = {"can_control", "can_pause", "control_problem", "set_points", "timing"}
PropertyValues = dict[str, bool | float | str | None]


def _properties(kind: type) -> list[str]:
    return [name for name, member in vars(kind).items() if isinstance(member, property)]


def _facts(holder: object, names: Iterable[str]) -> PropertyValues:
    values = {name: getattr(holder, name) for name in names}
    return {name: value for name, value in values.items() if isinstance(value, int | float | str | None)}


def _answer_from_facts(kind: type, base: type, names: Iterable[str]) -> None:
    """Let these properties of `kind` give what the relay found for them."""

    def passed_on(name: str) -> property:
        usual = vars(base)[name].fget
        return property(lambda holder: holder.facts[name] if name in holder.facts else usual(holder))

    for name in names:
        setattr(kind, name, passed_on(name))


_OF_PROFILE = [name for name in _properties(Profile) if name not in {*_OF_CONTROL, "name", "named_values"}]
_OF_LINK = _properties(Link)


class RelayedProfile(Profile):
    """The part of a profile that all protocols share: the keys and the properties of `Profile`.

    A key or property that is added there is passed on with no change here. Registers, queries and columns
    stay with the relay.
    """

    title: str = RELAY
    values: dict[str, Value] = Field(default_factory=dict)
    facts: PropertyValues = Field(default_factory=dict)

    @classmethod
    def of(cls, profile: Profile) -> Self:
        return cls(
            **{key: getattr(profile, key) for key in Profile.model_fields if key != "serial"},
            title=profile.name,
            values={
                name: Value(**{key: getattr(value, key) for key in Value.model_fields})
                for name, value in profile.named_values.items()
            },
            facts=_facts(profile, _OF_PROFILE),
        )

    @property
    def name(self) -> str:
        return self.title

    @property
    def named_values(self) -> Mapping[str, Value]:
        return {"count": Value(), **self.values}


class _NoDirectAccess:
    async def samples(self) -> Sequence[RawSample]:
        raise LinkError("Only its relay can read this machine.")

    def origin(self, name: str) -> str:
        return RELAY

    async def close(self) -> None:
        """Nothing is open."""


@dataclass(frozen=True)
class RelayedLink(Link):
    """The properties of the relay's own `Link`, at one reading. It has no controller, and reads nothing."""

    facts: PropertyValues = field(default_factory=dict)

    @classmethod
    def unread(cls) -> Self:
        source = _NoDirectAccess()
        return cls(ProfileDriver(UNHEARD, source, source.close))


def link_facts(link: Link) -> PropertyValues:
    """Without those that are false or None, which is what a `RelayedLink` says by default."""
    return {
        name: fact for name, fact in _facts(link, _OF_LINK).items() if fact is not None and fact is not False
    }


_answer_from_facts(RelayedProfile, Profile, _OF_PROFILE)
_answer_from_facts(RelayedLink, Link, _OF_LINK)

# Until its relay has answered, a rig may show anything that a criterion can watch.
UNHEARD = RelayedProfile(
    caution="Of the signs of failure below, it shows those that its relay's profile reads.",
    protocol=RELAY,
    values=dict.fromkeys(MEASURED, Value()),
    states=(StateRule(state="tripped"),),
)


def checked_relay_name(name: str) -> str:
    """A name is one level of a topic, and a user name in the broker's ACL."""
    if not name.strip() or len(name) > MAX_NAME_LENGTH or not name.isprintable() or set(name) & set("/+#?"):
        raise InputError(
            f"{name!r} cannot be the name of a relay. Give up to {MAX_NAME_LENGTH} characters without "
            "/, +, # or ?, such as pulser-1."
        )
    return name


def relay_address(url: str, folder: Path = Path(), ca_file: Path | None = None) -> MqttAddress:
    """Its `topic` is the relay's name. `ca_file` serves an mqtts:// address that names none."""
    if not url.strip().lower().startswith(("mqtt://", "mqtts://")):
        raise InputError("A relay is reached through a broker. Give mqtt://HOST:PORT/NAME, with its name.")
    address = parse_mqtt_url(url, folder)
    if not address.topic:
        raise InputError(f"{address} does not name a relay. Add its name, as in {address}/pulser-1.")
    checked_relay_name(address.topic)
    if address.broker.ca_file is None and address.broker.url.startswith("mqtts:"):
        return replace(address, broker=replace(address.broker, ca_file=ca_file))
    return address
