"""The profile of a machine that writes a log file: which columns hold what."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rig_agent.drivers.profile import ONE_OR_MORE, Profile, ProfileSection, Value
from rig_agent.drivers.quantities import MEASURED, SAMPLED, UNITS


class LogSettings(ProfileSection):
    files: Annotated[tuple[str, ...], ONE_OR_MORE] = Field(default=("*.csv",), min_length=1)
    """One or more patterns, for a rig whose address is a folder. The newest file that fits, in it or in
    any subfolder, is followed."""
    units_row: bool = False
    """The units stand in a row below the headings, not in brackets after them."""
    unit_names: dict[str, str] = Field(default_factory=dict)
    """The file's words for units, as in `Zyklen = "cycles"`."""


class LogColumn(Value):
    """Number `column`, from 1; or else the first whose heading fits a pattern and whose unit suits it."""

    column: int | None = Field(default=None, ge=1)
    """The column's number, counted from 1."""
    heading: Annotated[tuple[str, ...], ONE_OR_MORE] = ()
    """Or else one or more patterns with `*` and `?`, in any case. The first column that fits, in a suitable
    unit, is read."""

    @model_validator(mode="after")
    def _check_column_given(self) -> Self:
        if self.column is None and not self.heading:
            raise ValueError('Say which column it is, as in column = 3 or heading = "*Load*Max*".')
        return self


class LogProfile(Profile):
    protocol: Literal["log"]
    timeout: float = Field(default=10.0, ge=0.01, le=600)
    """Seconds to wait for the file."""
    log: LogSettings = LogSettings()
    """Which files to read, and how."""
    values: dict[str, LogColumn]
    """One table for each value that is read."""

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        self.check_names([*MEASURED, *SAMPLED])
        for word, unit in self.log.unit_names.items():
            if not any(unit in units for units in UNITS.values()):
                raise ValueError(
                    f"log.unit_names gives {word} as {unit!r}, which is no unit. Use one like kN."
                )
        return self

    @property
    def named_values(self) -> Mapping[str, LogColumn]:
        return self.values
