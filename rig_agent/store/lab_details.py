"""What a test report says of the lab and its machines. An agent copies it from the lab file at its start,
so that a report needs the database alone."""

import datetime
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, StringConstraints, model_validator
from sqlite_utils import Database

from rig_agent.action_types import Name
from rig_agent.languages import Language

DetailText = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500)]


class Calibration(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    date: datetime.date
    """The day of the calibration, as in `2026-03-01`."""
    valid_until: datetime.date
    """The last day on which it is valid."""
    certificate: Name | None = None
    """The certificate's number."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.valid_until < self.date:
            raise ValueError("valid_until is before date. Give the last day on which it is valid.")
        return self


class MachineDetails(BaseModel):
    model_config = ConfigDict(frozen=True)

    description: str | None = None
    calibrations: tuple[Calibration, ...] = ()

    def calibrated(self, first: datetime.date, last: datetime.date) -> bool:
        """Whether some calibration was valid on each of these days."""
        for calibration in sorted(self.calibrations, key=lambda one: one.date):
            if calibration.date <= first <= calibration.valid_until:
                if last <= calibration.valid_until:
                    return True
                first = calibration.valid_until + datetime.timedelta(days=1)
        return False


class LabDetails(BaseModel):
    """The lab's part of a test report. `load_lab(path).details` gives that of a lab file."""

    model_config = ConfigDict(frozen=True, ser_json_bytes="base64", val_json_bytes="base64")

    name: str | None = None
    address: str | None = None
    logo: bytes | None = None
    logo_problem: str | None = None  # why the logo that the lab file names cannot be shown
    language: Language = "en"
    signatures: tuple[str, ...] = ()
    machines: dict[str, MachineDetails] = {}

    def over(self, earlier: "LabDetails") -> "LabDetails":
        """These details, with the machines that have since left the lab file: their runs still need them."""
        return self.model_copy(update={"machines": earlier.machines | self.machines})


def lab_details_in(db: Database) -> LabDetails:
    row = db.execute("SELECT content FROM lab_details").fetchone()
    return LabDetails.model_validate_json(row[0]) if row else LabDetails()


def save_lab_details(db: Database, details: LabDetails) -> None:
    stored = lab_details_in(db)
    if (merged := details.over(stored)) != stored:
        db.execute("INSERT OR REPLACE INTO lab_details VALUES (1, ?)", [merged.model_dump_json()])
