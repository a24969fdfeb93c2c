"""The profile of a device that publishes a number, or JSON, on one topic."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field, model_validator

from rig_agent.drivers.profile import Profile, ProfileSection, Value


class MessageValue(Value):
    key: str | None = Field(default=None, min_length=1)
    """Where the value is in the JSON, as in `"data.n"` or `"channels[0].peak"`. Default: the value's name,
    or for `count` the whole message if that is a number."""


class MessageSettings(ProfileSection):
    time_key: str | None = None
    """The key of the time at which the device made the message: ISO 8601, Unix time, or the time since it
    started. Default: `ts`, `timestamp` or `time`, if that holds a date. `""` for none."""
    time_unit: Literal["s", "ms", "us"] = "s"
    """Of a time since the start. That of a Unix time is found from its size."""
    sequence_key: str | None = None
    """The key of a number that rises with each message. Default: `seq`, if it is there. `""` for none."""
    late_seconds: float = Field(default=10.0, ge=0.05, le=25)
    """A message that was held up for longer is no reading."""


class MqttProfile(Profile):
    protocol: Literal["mqtt"]
    timeout: float = Field(default=10.0, ge=0.01, le=600)
    """Seconds without a new message, after which the link is lost. Make it twice the time between two."""
    only_changes: bool = False
    """True for a device that is silent while nothing changes. Give its address a `status_topic`, or a device
    that has died looks like a machine at rest."""
    mqtt: MessageSettings = MessageSettings()
    """How late and repeated messages are known."""
    values: dict[str, MessageValue] = Field(default_factory=lambda: {"count": MessageValue()})
    """A table for each value. Default: `count` alone."""

    @property
    def named_values(self) -> Mapping[str, MessageValue]:
        return self.values

    @property
    def streamed(self) -> bool:
        return True

    @property
    def reports_once(self) -> bool:
        return self.only_changes

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        self.check_names()
        return self
