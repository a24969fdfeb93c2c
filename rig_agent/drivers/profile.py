"""What all profiles share: named values with their units, and the rules that make a state of them."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PrivateAttr, model_validator

from rig_agent.drivers.contract import MachineState
from rig_agent.drivers.quantities import MEASURED, UNITS

Values = Mapping[str, float | str]

ONE_OR_MORE = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])


class ProfileSection(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class SerialSettings(ProfileSection):
    baud: int = Field(default=9600, ge=50, le=12_000_000)
    """Bits per second."""
    data_bits: int = Field(default=8, ge=7, le=8)
    """7 or 8."""
    parity: Literal["N", "E", "O"] = "N"
    """None, even or odd."""
    stop_bits: int = Field(default=1, ge=1, le=2)
    """1 or 2."""
    dtr: bool | None = None
    """On Windows: whether DTR and RTS are on. Default: off for the USB chips of boards that restart at it."""


class ControlTiming(ProfileSection):
    """`hold_seconds` must be longer than the machine's scan; it has `confirm_seconds` to show a command."""

    hold_seconds: float = Field(default=0.25, ge=0, le=10)
    """How long each value of a Modbus pulse is held, and the wait before set-points are read back. Make it at
    least two scans of the PLC."""
    confirm_seconds: float = Field(default=5.0, ge=0.1, le=600)
    """How long the machine's state may take to show a start, a pause or a stop. Raise it for a machine with
    long ramps."""


class Value(ProfileSection):
    """The machine's number times `scale`, plus `offset`, is the value in `unit`."""

    unit: str | None = None
    """The unit of the value. Default: the first that is listed for its name."""
    scale: float = 1.0
    """The machine's number times `scale`, plus `offset`, is the value in its `unit`."""
    offset: float = 0.0
    """Added after scaling."""
    wraps_at: int | None = Field(default=None, gt=1)
    """The number at which `count` returns to zero. Default: a Modbus integer wraps at the size of its type,
    and any other count never. With 65536, a count may also go from 32767 to -32768."""

    def factor(self, name: str) -> float:
        return UNITS[name][self.unit] if self.unit else 1.0

    @property
    def may_be_signed(self) -> bool:
        """Whether a count turns negative halfway to its wrap, as from 32767 to -32768."""
        return self.wraps_at in (2**15, 2**16)

    def to_working(self, name: str, number: float) -> float:
        if self.wraps_at and self.may_be_signed and -max(self.wraps_at // 2, 2**15) <= number < 0:
            number += self.wraps_at
        value = (number * self.scale + self.offset) * self.factor(name)
        return (
            round(value, 4) if name == "count" else value
        )  # 12.345 thousand is 12,345, without a rounding error

    def to_machine(self, name: str, value: float) -> float:
        return (value / self.factor(name) - self.offset) / self.scale

    def check(self, name: str) -> None:
        units = UNITS.get(name, {})
        if self.unit is not None and self.unit not in units:
            cure = f"Use one of {', '.join(units)}." if units else "Leave the unit out."
            raise ValueError(f"{name} cannot be in {self.unit!r}. {cure}")
        if self.scale == 0 or (self.scale < 0 and name in ("count", "stop_cycles")):
            raise ValueError(f"{name} has a scale of {self.scale:g}. Give what one step of it is worth.")
        if self.wraps_at is not None and name != "count":
            raise ValueError(f"{name} has wraps_at, which only count can have. Leave it out.")


class StateRule(ProfileSection):
    """Holds when `value`, or its `bit`, is one of `equals`; by default, is not zero. No value: always."""

    state: MachineState
    """The machine's state, if the rule holds."""
    value: str | None = None
    """The name of the value to test. Without it, the rule always holds."""
    bit: int | None = Field(default=None, ge=0, le=63)
    """Test this bit of it alone, counted from 0."""
    equals: Annotated[tuple[int | str, ...], ONE_OR_MORE] | None = None
    """A code, a word or a list of them. Without it, the rule holds for anything but zero."""
    alarm: str | None = None
    """Text to show with the state."""

    @model_validator(mode="after")
    def _names_its_value(self) -> Self:
        if self.value is None and (self.bit is not None or self.equals is not None):
            raise ValueError('The rule does not say which value to look at. Add one, as in value = "status".')
        return self

    def holds(self, values: Values) -> bool:
        if self.value is None:
            return True
        seen = values.get(self.value)
        if isinstance(seen, str) and self.bit is None and seen in (self.equals or ()):
            return True
        number = whole_number(seen)
        if number is None:
            return False
        if self.bit is not None:
            number = number >> self.bit & 1
        return number != 0 if self.equals is None else number in self.equals


def whole_number(seen: float | str | None) -> int | None:
    if not isinstance(seen, str):
        return int(seen) if seen is not None and seen % 1 == 0 else None
    try:
        return int(seen, 16 if seen[:2].lower() == "0x" else 10)
    except ValueError:
        return None


class Profile(ProfileSection):
    """How to read, and perhaps command, one kind of machine. Each protocol adds its own keys."""

    protocol: str
    """How the machine is read."""
    description: str = ""
    """Text for people, shown by `woehler profiles`."""
    caution: str | None = None
    """A warning that `woehler probe` prints."""
    timeout: float = Field(default=1.0, ge=0.01, le=600)
    """Seconds to wait for a reply or a streamed line."""
    serial: SerialSettings = SerialSettings()
    """The settings of a serial line. The rig's address can replace each."""
    states: tuple[StateRule, ...] = ()
    """A list of rules. The first that holds gives the machine's state."""
    _name: str = PrivateAttr("")

    @property
    def name(self) -> str:
        return self._name

    @property
    def named_values(self) -> Mapping[str, Value]:
        raise NotImplementedError

    @property
    def set_points(self) -> Mapping[str, Value]:
        """Empty for a profile that cannot command its machine."""
        return {}

    @property
    def can_control(self) -> bool:
        return bool(self.set_points)

    @property
    def streamed(self) -> bool:
        """Whether the machine sends its readings unasked, so that they may have waited to be read."""
        return self.protocol == "stream"

    @property
    def reports_once(self) -> bool:
        """Whether the machine reports only what has changed, so that no second reading may ever come."""
        return self.protocol == "log"

    @property
    def can_pause(self) -> bool:
        return False

    @property
    def timing(self) -> ControlTiming:
        return ControlTiming()

    @property
    def control_problem(self) -> str | None:
        """Why no set-point may be written and no start sent. The machine can still be read and stopped."""
        return None

    def set_point_formats(self) -> dict[str, object]:
        """All that decides where each set-point goes, and what its number means there."""
        return {name: value.model_dump(exclude_defaults=True) for name, value in self.set_points.items()}

    @property
    def tells_state(self) -> bool:
        return bool(self.states)

    @property
    def state_values(self) -> set[str]:
        return {rule.value for rule in self.states if rule.value is not None}

    @property
    def counter_step(self) -> float:
        count = self.named_values["count"]
        return count.scale * count.factor("count")

    @property
    def counter_span(self) -> float | None:
        count = self.named_values["count"]
        return None if count.wraps_at is None else count.wraps_at * self.counter_step

    def tells(self, what: Literal["frequency", "force", "displacement"]) -> bool:
        return any(name.startswith(what) and name in UNITS for name in self.named_values)

    def rule_for(self, values: Values) -> StateRule | None:
        """The first rule that holds."""
        return next((rule for rule in self.states if rule.holds(values)), None)

    def named(self, name: str) -> Self:
        self._name = name
        return self

    def check_names(self, quantities: Iterable[str] = MEASURED) -> None:
        names, known = self.named_values, [*quantities, "test", "power_ups"]
        for name, value in [*names.items(), *self.set_points.items()]:
            if name in names and name not in known and name not in self.state_values:
                close = difflib.get_close_matches(name, known, n=1)
                cure = f"Did you mean {close[0]}?" if close else f"Use one of {', '.join(known)}."
                raise ValueError(
                    f"The value {name} is not a known quantity, and no rule in states uses it. {cure}"
                )
            value.check(name)
        if "count" not in names:
            raise ValueError("The profile has no value named count. Say where the machine's counter is.")
        for name in sorted(self.state_values - set(names)):
            raise ValueError(
                f"A rule in states looks at {name}, which is not read. Use one of {', '.join(names)}."
            )
        for kind in ("force", "displacement"):
            given = {name.removeprefix(f"{kind}_") for name in names if name in MEASURED and kind in name}
            whole = [set(), {"max", "min"}, {"mean", "amplitude"}] + [{"amplitude"}] * (kind != "force")
            if given not in whole:
                raise ValueError(f"Give {kind}_max with {kind}_min, or {kind}_mean with {kind}_amplitude.")
        if self.can_control and not any(rule.state == "running" for rule in self.states):
            raise ValueError("A profile with control must know when the machine runs. Add that to states.")
