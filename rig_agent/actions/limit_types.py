"""The action that lowers a rig's limits."""

from pydantic import Field, field_validator

from rig_agent.action_types import Action, Name, Positive, Reason


class ChangeLimits(Action):
    """Lower a rig's `max_force` (kN) or `max_moment` (N·m), for every campaign and from the next start on.

    Null takes one back to the lab file's value. Only the lab file goes above that, or turns control on.
    """

    rig: Name
    max_force: Positive | None = None
    max_moment: Positive | None = None
    reason: Reason = Field(description="Why; it is kept in the event log.")

    @field_validator("max_force", "max_moment", mode="before")
    @classmethod
    def _check_limit(cls, value: object) -> object:
        return None if value == "" else cls._check_number(value)
