"""The routes that compare campaigns."""

import asyncio
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Response

from fatigue_core.measures import MeasureName
from rig_agent.actions import Name, Operator
from rig_agent.actions.comparisons import comparison_report, comparison_view
from rig_agent.languages import Language
from rig_agent.store.reports import ReportFormat
from rig_agent.web.action_routes import REFUSALS
from rig_agent.web.file_routes import download, file_responses


@dataclass(frozen=True)
class ComparisonQuery:
    campaign: Annotated[list[Name], Query(description="Once for each. The first is the reference.")]
    lives: Annotated[list[float] | None, Query(description="Cycles to compare at, once for each.")] = None
    probability: Annotated[float, Query(description="Of failure, for the strengths compared.")] = 0.5
    measure: Annotated[MeasureName | None, Query(description="Default: the campaigns' own.")] = None

    @property
    def options(self) -> dict[str, Any]:
        return {"lives": self.lives or (), "probability": self.probability, "measure": self.measure}


def comparison_routes(operator: Operator) -> APIRouter:
    routes = APIRouter(prefix="/api/compare", responses=REFUSALS)
    # Requests wait here, and not each in a thread that the agent may need.
    one_at_a_time = asyncio.Lock()

    @routes.get("", operation_id="compare_campaigns")
    async def compare(query: Annotated[ComparisonQuery, Depends()]) -> dict[str, Any]:
        """What `woehler compare --json` prints. `shown` has it as text and curves. It takes some seconds."""
        async with one_at_a_time:
            return await comparison_view(operator.database, query.campaign, **query.options)

    @routes.get(
        "/report",
        operation_id="download_comparison",
        response_class=Response,
        responses=file_responses("html", "pdf"),
    )
    async def download_comparison(
        query: Annotated[ComparisonQuery, Depends()], format: ReportFormat = "html", language: Language = "en"
    ) -> Response:
        """The report on that comparison."""
        async with one_at_a_time:
            content = await comparison_report(
                operator.database, query.campaign, format, language, **query.options
            )
        return download(content, query.campaign[0], "comparison", format)

    return routes
