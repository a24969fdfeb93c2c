"""The actions on a campaign as a whole. Their fields are the keys of the lab file's campaign table."""

import json
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import ConfigDict, Field, WithJsonSchema, create_model, model_validator

from rig_agent.action_types import Action, Name, Note, Reason
from rig_agent.lab.tables import CampaignTable

_KEYS = [name for name in CampaignTable.model_fields if name != "name"]


class _WithKeys(Action):
    # The table checks the keys once they are merged with the campaign's others, and names a misspelt one.
    model_config = ConfigDict(frozen=True, extra="allow")

    @model_validator(mode="before")
    @classmethod
    def _empty_as_null(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        json.dumps(keys, ensure_ascii=False, default=str).encode()  # refuses text that cannot be stored
        return {name: None if name in _KEYS and value == "" else value for name, value in keys.items()}

    def given_keys(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in _KEYS if name in self.model_fields_set}
        return own | (self.model_extra or {})


def _key_fields() -> dict[str, Any]:
    schema = CampaignTable.model_json_schema()
    described = schema["properties"] | {"criteria": schema["$defs"]["Criteria"]}
    return {name: (Annotated[Any, WithJsonSchema(described[name])], None) for name in _KEYS}


if TYPE_CHECKING:
    CampaignKeysAction = _WithKeys
else:
    CampaignKeysAction = create_model("CampaignKeysAction", __base__=_WithKeys, **_key_fields())


class AddCampaign(CampaignKeysAction):
    """Make a campaign from the keys that it would have in a lab file.

    With `copy_of` it takes that campaign's settings for the keys not given, and none of its results.
    """

    name: Name
    copy_of: Name | None = None
    reason: Note = ""


class ChangePlan(CampaignKeysAction):
    """Change some of a campaign's keys. Null takes one back to its default. The old values stay in the log.

    A run keeps the section and set-points that it began with. A rig's limits can be lowered, but not raised.
    """

    campaign: Name | None = None
    reason: Reason = Field(description="Why; it is kept in the event log.")


class ArchiveCampaign(Action):
    """Put a campaign away. Nothing is deleted, and its results and report can still be downloaded."""

    campaign: Name
    reason: Note = ""


class RestoreCampaign(Action):
    """Take an archived campaign up again."""

    campaign: Name
    reason: Note = ""


CampaignAction = AddCampaign | ChangePlan | ArchiveCampaign | RestoreCampaign
