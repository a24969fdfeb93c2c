"""The routes that act: one for each of the operator's actions."""

import inspect
import re
from typing import Annotated, Any

from fastapi import APIRouter, Header

from rig_agent import actions
from rig_agent.actions import MAX_KEY_LENGTH, Action, Operator, Receipt
from rig_agent.report_actions import IssueReport
from rig_agent.web.refusal import Refusal

ACTIONS: tuple[type[Action], ...] = (
    *(actions.AddSpecimens, actions.Start, actions.Pause, actions.Resume, actions.Stop),
    *(actions.Settle, actions.EnterResult, actions.Correct, actions.Withdraw),
    *(actions.CorrectSpecimen, actions.Annotate, actions.RemovePhoto),
    *(actions.RecordTest, actions.DismissTest, actions.TrySetPoints, actions.ConfirmSetPoints),
    *(actions.AddCampaign, actions.ChangePlan, actions.ArchiveCampaign, actions.RestoreCampaign),
    *(actions.ChangeLimits, IssueReport),
)

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=MAX_KEY_LENGTH,
        description="Any text of your own. A request sent again with the same key is done once.",
    ),
]


REFUSALS: dict[int | str, dict[str, Any]] = {
    400: {"model": Refusal, "description": "Refused; nothing was done"},
    422: {"model": Refusal, "description": "The request is malformed"},
    503: {"model": Refusal, "description": "The database is full or locked; try again with the same key"},
}


def action_routes(operator: Operator) -> APIRouter:
    routes = APIRouter(prefix="/api", responses=REFUSALS)

    def add(kind: type[Action]) -> None:
        async def perform(action: Action, key: IdempotencyKey = None) -> Receipt:
            return await operator.perform(action, key)

        # FastAPI takes the body's model from the annotation.
        perform.__annotations__["action"] = kind
        words = re.findall("[A-Z][a-z]+", kind.__name__)
        routes.post(
            "/" + "-".join(words).lower(),
            operation_id="_".join(words).lower(),
            summary=" ".join(words).capitalize(),
            description=inspect.getdoc(kind),
        )(perform)

    for kind in ACTIONS:
        add(kind)
    return routes
