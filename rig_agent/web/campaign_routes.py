"""The route that lists the campaigns with their settings, archived ones included."""

from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, Field

from rig_agent.actions import Operator
from rig_agent.lab.campaign_fields import CampaignField, campaign_fields
from rig_agent.lab.campaign_settings import settings_in_force
from rig_agent.store.campaign_settings import stored_settings
from rig_agent.store.files import snapshot
from rig_agent.web.action_routes import REFUSALS


class ListedCampaign(BaseModel):
    name: str
    archived: bool
    finished: bool
    results: int
    created_ts: float
    in_lab_file: bool
    settings: dict[str, Any] = Field(description="The keys that were given, as they are in force.")


class CampaignList(BaseModel):
    campaigns: list[ListedCampaign]
    fields: list[CampaignField] = Field(description="The keys that a campaign can have.")


def campaign_routes(operator: Operator) -> APIRouter:
    routes = APIRouter(prefix="/api", responses=REFUSALS)

    @routes.get("/campaigns", operation_id="campaigns", summary="List the campaigns")
    def campaigns() -> CampaignList:
        """Every campaign with its settings, oldest first, and the keys that a campaign can have."""
        with snapshot(operator.database) as db:
            stored = stored_settings(db)
        listed = [
            ListedCampaign(
                name=one.name,
                archived=bool(one.archived) or one.settings is None,
                finished=one.finished,
                results=one.results,
                created_ts=one.created_ts,
                in_lab_file=one.file_settings is not None,
                settings=dict(settings_in_force(one)),
            )
            for one in stored.values()
        ]
        return CampaignList(campaigns=listed, fields=list(campaign_fields().values()))

    return routes
