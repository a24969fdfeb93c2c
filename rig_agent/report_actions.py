"""What a person can ask about reports."""

from typing import Annotated, Literal

from pydantic import Field

from rig_agent.action_types import Action, Name, Note
from rig_agent.languages import Language

ReportKind = Literal["test", "statistical"]


class IssueReport(Action):
    """Issue the campaign's test report, and keep it with its checksum. It takes some seconds.

    `number` defaults to that of the campaign's last report, or else the year's next. A number that was
    issued before gets its next revision, and `reason` says why. A report that lacks details is refused
    unless `allow_missing` is true; it then lists them.
    """

    campaign: Name | None = None
    number: Annotated[Name, Field(max_length=40)] | None = None
    language: Language | None = None
    reason: Note = ""
    allow_missing: bool = False
