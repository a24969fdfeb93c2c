"""The actions that complete a specimen's or a run's record, at any time."""

from typing import Annotated, Self

from pydantic import ConfigDict, Field, StringConstraints, model_validator

from rig_agent.action_types import Action, Finding, Moment, Name, Note, Positive, Reason, RunId, SectionAction

LongNote = Annotated[str, StringConstraints(strip_whitespace=True, max_length=20_000)]
FileName = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=255)]


class CorrectSpecimen(SectionAction):
    """Change a specimen's dimensions (mm, or an `area` in mm²) or its name. Dimensions count as measured.

    A dimension that is left out is kept. Finished runs keep their stress, and the answer says what it
    would be on the new section; with `correct_stress`, now or later, they get that stress.
    """

    campaign: Name | None = None
    specimen: Name
    area: Positive | None = None
    diameter: Positive | None = None
    inner_diameter: float | None = Field(default=None, ge=0, le=1e15, description="0 for a solid bar.")
    width: Positive | None = None
    thickness: Positive | None = None
    measured: bool | None = Field(default=None, strict=True)
    new_name: Name | None = None
    correct_stress: bool = Field(default=False, strict=True)
    reason: Note = ""


class Annotate(Action):
    """Record what was found on a run, under way or finished. What is left out is kept; empty text clears it.

    A `note` is added to the run's notes, or with `replace_note` takes their place. `ended` is when the
    specimen broke or was stopped. Former entries stay in the event log.
    """

    run_id: RunId
    note: LongNote | None = None
    replace_note: bool = Field(default=False, strict=True)
    fracture_location: Finding | None = None
    fracture_origin: Finding | None = None
    ended: Moment | None = None
    rig: Name | None = Field(default=None, description="Where a result that was entered or imported ran.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if {self.note, self.fracture_location, self.fracture_origin, self.ended, self.rig} == {None}:
            raise ValueError(
                "Give a note, the fracture's location or origin, the time of the end, or the rig."
            )
        return self


class AddPhoto(Action):
    """Keep a PNG, JPEG or WebP image of up to 10 MB with a run."""

    model_config = ConfigDict(ser_json_bytes="base64")

    run_id: RunId
    content: bytes = Field(repr=False, strict=True)
    name: FileName = "photo"
    caption: Finding = ""


class RemovePhoto(Action):
    """Delete a photo. Its name and checksum stay in the event log."""

    photo_id: RunId
    reason: Reason
