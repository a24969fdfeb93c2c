"""The profile of a machine behind a PLC or a gateway: which registers hold what."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self, cast

from pydantic import Field, model_validator

from rig_agent.drivers.modbus.encoding import Encoding, NumberType, Order
from rig_agent.drivers.profile import ONE_OR_MORE, ControlTiming, Profile, ProfileSection, Value
from rig_agent.drivers.quantities import SET, UNITS

RegisterTable = Literal["holding", "input", "coil", "discrete"]
Address = Annotated[int, Field(ge=0, le=65535)]

BIT_TABLES = ("coil", "discrete")


class ModbusSettings(ProfileSection):
    unit: int = Field(default=1, ge=0, le=255)
    """The unit's address."""
    word_order: Order = "high-first"
    """The order of the registers within a number."""
    byte_order: Order = "high-first"
    """The order of the two bytes within a register."""
    max_gap: int = Field(default=0, ge=0, le=120)
    """Unlisted registers that one request may read across."""
    max_registers: int = Field(default=125, ge=4, le=125)
    """The longest request. No value is ever split between two."""


class Register(Value):
    address: Address
    """Counted from 0: the manual's 40001 is holding register 0, and 30005 is input register 4."""
    table: RegisterTable = "holding"
    """The Modbus table."""
    type: NumberType = "uint16"
    """A count is always read as unsigned."""
    word_order: Order | None = None
    """Default: that of `[modbus]`."""
    byte_order: Order | None = None
    """Default: that of `[modbus]`."""

    @property
    def size(self) -> int:
        return Encoding(self.type).registers

    def check(self, name: str) -> None:
        super().check(name)
        if self.table in BIT_TABLES and (name in UNITS or self.type != "uint16"):
            raise ValueError(f"{name} is a number, and a {self.table} holds one bit. Use holding or input.")
        if self.address + self.size > 65536:
            raise ValueError(f"{name} ends beyond register 65535. Check its address.")


class TextRegisters(ProfileSection):
    """Text in UTF-8, two bytes a register, filled up with zeros."""

    address: Address
    """The first holding register of the text."""
    registers: int = Field(ge=1, le=123)
    """How many registers it may fill."""


class CommandWrite(ProfileSection):
    """A command. Several values are written in turn: [1, 0] is a pulse."""

    address: Address
    """Where the command is written, counted from 0."""
    table: Literal["holding", "coil"] = "holding"
    """The Modbus table."""
    write: Annotated[tuple[Address, ...], ONE_OR_MORE] = Field(default=(1,), min_length=1, max_length=4)
    """A number, or a list that is written in turn, such as `[1, 0]` for a pulse."""

    @property
    def is_pulse(self) -> bool:
        """Whether the last value only turns bits off again, as in [1, 0] or [3, 2]."""
        return len(self.write) > 1 and self.write[-1] & ~self.write[-2] == 0


class ModbusControl(ControlTiming):
    static_force: Register
    """A holding register, with the keys of a value."""
    force_amplitude: Register
    """The same, for the amplitude."""
    stop_cycles: Register
    """The same, for the machine's cycle limit."""
    specimen: TextRegisters | None = None
    """Where to write the specimen's name, in UTF-8, filled up with zeros."""
    zero: CommandWrite
    """The command that must leave the machine `stopped`, with a count of 0."""
    start: CommandWrite
    """The command to start, with the same keys as `zero`."""
    pause: CommandWrite | None = None
    """The command to pause. Without it, the agent halts the machine with `stop`."""
    stop: CommandWrite
    """The command to stop."""


@dataclass(frozen=True)
class RegisterBlock:
    """One request, and the values that it brings."""

    table: RegisterTable
    address: int
    size: int
    names: tuple[str, ...] = ()


class ModbusProfile(Profile):
    protocol: Literal["modbus"]
    modbus: ModbusSettings = ModbusSettings()
    """Settings for all values."""
    values: dict[str, Register]
    """One table for each value that is read."""
    control: ModbusControl | None = None
    """How to command the machine. Without it, the profile is read-only."""

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        self.check_names()
        if any(setting.table != "holding" for setting in self.set_points.values()):
            raise ValueError("Only holding registers can be written. Leave table out of the set-points.")
        return self

    @property
    def named_values(self) -> Mapping[str, Register]:
        return self.values

    @property
    def set_points(self) -> Mapping[str, Register]:
        return {name: getattr(self.control, name) for name in SET} if self.control else {}

    @property
    def can_pause(self) -> bool:
        return self.control is not None and self.control.pause is not None

    @property
    def timing(self) -> ControlTiming:
        return self.control or ControlTiming()

    @property
    def control_problem(self) -> str | None:
        """A set-point in the wrong order reads back as it was written, so its order is never guessed."""
        for key, least in (("word_order", 2), ("byte_order", 1)):
            usual = getattr(self.modbus, key)
            numbers = {**self.values, **{f"control.{name}": one for name, one in self.set_points.items()}}
            stated = {
                name: getattr(one, key)
                for name, one in numbers.items()
                if one.size >= least and one.table not in BIT_TABLES
            }
            other = next((name for name, order in stated.items() if order not in (None, usual)), None)
            unstated = [name for name in self.set_points if stated.get(f"control.{name}", usual) is None]
            if other and unstated:
                return (
                    f'In profile {self.name}, {other} has {key} = "{stated[other]}", but the set-points '
                    f'would be written "{usual}". Give {", ".join(unstated)} in [control] their own {key}.'
                )
        return None

    def set_point_formats(self) -> dict[str, object]:
        orders = {name: vars(self.encoding(name, one)) for name, one in self.set_points.items()}
        return super().set_point_formats() | {"encodings": orders}

    @property
    def counter_span(self) -> float | None:
        count = self.values["count"]
        if count.wraps_at is not None or self.encoding("count", count).is_float:
            return super().counter_span
        return float(2 ** (16 * count.size)) * self.counter_step

    def encoding(self, name: str, register: Register) -> Encoding:
        # A signed counter turns negative halfway to its wrap. Read as unsigned, it goes on counting.
        unsigned = name == "count" and register.type.startswith("int")
        return Encoding(
            cast(NumberType, f"u{register.type}") if unsigned else register.type,
            register.word_order or self.modbus.word_order,
            register.byte_order or self.modbus.byte_order,
        )

    def blocks(self) -> list[RegisterBlock]:
        """The fewest requests that read every value. No value is ever split between two."""
        blocks: list[RegisterBlock] = []
        for name, value in sorted(self.values.items(), key=lambda item: (item[1].table, item[1].address)):
            last = blocks[-1] if blocks and blocks[-1].table == value.table else None
            if last and value.address <= last.address + last.size + self.modbus.max_gap:
                size = max(last.size, value.address + value.size - last.address)
                if size <= self.modbus.max_registers:
                    blocks[-1] = replace(last, size=size, names=(*last.names, name))
                    continue
            blocks.append(RegisterBlock(value.table, value.address, value.size, (name,)))
        return blocks
