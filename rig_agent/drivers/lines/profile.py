"""The profiles of machines that use lines of text."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from rig_agent.drivers.lines.template import names_in
from rig_agent.drivers.profile import ONE_OR_MORE, ControlTiming, Profile, ProfileSection, Value
from rig_agent.drivers.quantities import SET


def _sendable(text: str) -> str:
    if not text or max(text) > "\xff" or "\r" in text or "\n" in text:
        raise ValueError(f"{text!r} cannot be sent. Give one line of Latin-1 characters, without its ending.")
    return text


def _pattern(text: str) -> str:
    names = names_in(text)
    if len(set(names)) < len(names):
        raise ValueError(f"{text!r} names a value twice. Write {{}} for a field to pass over.")
    return text


def _holds(field: str) -> AfterValidator:
    def check(text: str) -> str:
        if names_in(text) != [field]:
            raise ValueError(f"{text!r} must hold {{{field}}} once, and no other field.")
        return text

    return AfterValidator(check)


RequestText = Annotated[str, AfterValidator(_sendable)]
Pattern = Annotated[str, AfterValidator(_pattern)]


class LineSettings(ProfileSection):
    terminator: str = Field(default="\r\n", pattern=r"^[\x00-\x7f]{1,4}$")
    """Ends each request. Replies may end in CR, LF or both, unless it holds another character."""
    checksum: Literal["xor"] | None = None
    """Each line ends in `*` and two hex digits, as in NMEA 0183."""
    tag: Annotated[RequestText, _holds("tag")] | None = None
    """Such as `"#{tag} "`: a number that begins each request and comes back in its reply."""
    decimal: Literal["point", "comma"] = "point"
    """The decimal mark."""
    power_ups_after: str | None = Field(default=None, min_length=1)
    """With `"@"`, a `test` of `7@2` is test 7 with `power_ups` 2."""
    ignore: Annotated[tuple[Pattern, ...], ONE_OR_MORE] = ()
    """Patterns of lines to skip, such as a prompt."""

    @property
    def point(self) -> str:
        return "." if self.decimal == "point" else ","


class Query(ProfileSection):
    send: RequestText
    """The line to send."""
    reply: Pattern
    """The pattern of its reply."""


class TextSetting(ProfileSection):
    """A setting of the machine: how to write it, how to ask for it, and how the answer looks."""

    write: Annotated[RequestText, _holds("value")]
    """The line that sets it, such as `"SET F {value}"`."""
    send: RequestText
    """The line that reads it back."""
    reply: Annotated[str, _holds("value")] = "{value}"
    """The pattern of the reply to that."""


class Setting(TextSetting, Value):
    decimals: int = Field(default=6, ge=0, le=12)
    """Decimal places to write."""


class LineControl(ControlTiming):
    acknowledge: Pattern | None = None
    """The pattern of the reply to a command, if the machine gives one."""
    static_force: Setting
    """A set-point. It also takes the `unit`, `scale` and `offset` of a value."""
    force_amplitude: Setting
    """The same, for the amplitude."""
    stop_cycles: Setting
    """The same, for the machine's cycle limit."""
    specimen: TextSetting | None = None
    """`write`, `send` and `reply` for the specimen's name, which is percent-encoded."""
    zero: RequestText
    """The line that must leave the machine `stopped`, with a count of 0."""
    start: RequestText
    """The line that starts it."""
    pause: RequestText | None = None
    """The line that pauses it. Without it, the agent halts the machine with `stop`."""
    stop: RequestText
    """The line that stops it."""


class TextValue(Value):
    type: Literal["int16", "uint16", "int32", "uint32"] | None = None
    """Of `count`: the integer that the device counts in, which says where it wraps. An Arduino Uno's `int` is
    `int16`, and goes from 32767 to -32768."""

    @model_validator(mode="before")
    @classmethod
    def _wraps_with_type(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and keys.get("type") in ("int16", "uint16", "int32", "uint32"):
            return {"wraps_at": 2 ** int(keys["type"][-2:]), **keys}
        return keys

    @property
    def may_be_signed(self) -> bool:
        return self.type.startswith("int") if self.type else super().may_be_signed

    def check(self, name: str) -> None:
        if self.type is not None and name != "count":
            raise ValueError(f"{name} has a type, which in a line of text only count has. Leave it out.")
        super().check(name)


class LineProfile(Profile):
    lines: LineSettings = LineSettings()
    """How lines are written."""
    values: dict[str, TextValue] = Field(default_factory=dict)
    """A table for each value of a pattern that needs a unit or a scale."""

    @property
    def patterns(self) -> list[str]:
        raise NotImplementedError

    @property
    def named_values(self) -> Mapping[str, Value]:
        return {name: self.values.get(name, Value()) for text in self.patterns for name in names_in(text)}

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        self.check_names()
        if unread := sorted(set(self.values) - set(self.named_values)):
            raise ValueError(
                f"values.{unread[0]} is in no line. Put {{{unread[0]}}} where the machine says it."
            )
        return self


class QueryProfile(LineProfile):
    protocol: Literal["query"]
    queries: tuple[Query, ...] = Field(min_length=1)
    """A list of what is asked at each poll."""
    control: LineControl | None = None
    """How to command the machine. Without it, the profile is read-only."""

    @property
    def patterns(self) -> list[str]:
        return [query.reply for query in self.queries]

    @property
    def set_points(self) -> Mapping[str, Setting]:
        return {name: getattr(self.control, name) for name in SET} if self.control else {}

    @property
    def can_pause(self) -> bool:
        return self.control is not None and self.control.pause is not None

    @property
    def timing(self) -> ControlTiming:
        return self.control or ControlTiming()

    def set_point_formats(self) -> dict[str, object]:
        return super().set_point_formats() | {"decimal": self.lines.decimal}


class StreamProfile(LineProfile):
    protocol: Literal["stream"]
    line: Pattern
    """The pattern of the line that the machine sends."""
    only_changes: bool = False
    """True for a machine that is silent while nothing changes. Silence is then no lost connection, and one
    line is enough to end a run."""
    direct_link: bool | None = None
    """With `only_changes`: true if the port or the connection ends with the device's cable or power, so that
    silence shows a count that stands. Default: true for `tcp://` and for a known board's own USB port."""

    @property
    def reports_once(self) -> bool:
        return self.only_changes

    @property
    def patterns(self) -> list[str]:
        return [self.line]
