"""A campaign's evaluation by a standard. It is made from the published state, so a dashboard has it too."""

import asyncio
import math
from typing import Any, TypeVar

import numpy as np
from fastapi import APIRouter

from fatigue_core.errors import InputError
from fatigue_core.files import Results
from fatigue_core.measures import Measure
from fatigue_core.messages import json_spelling, option, use_spelling
from fatigue_core.runs import Run
from fatigue_core.standards import evaluate_standard
from fatigue_core.standards.evaluation import OwnStrength, StandardStrength
from fatigue_core.standards.names import StandardName
from rig_agent.actions import Name
from rig_agent.publishing.messages import Curves, Model, Records
from rig_agent.publishing.state_cache import StateCache
from rig_agent.web.action_routes import REFUSALS

Published = TypeVar("Published", Records, Model, Curves)


def _published(
    cache: StateCache, kind: type[Published], agent: str | None, campaign: str | None
) -> list[Published]:
    return [
        one for one in cache.of_kind(kind) if agent in (None, one.agent) and campaign in (None, one.campaign)
    ]


def _own_strength(theirs: StandardStrength, model: Model, curves: Curves) -> OwnStrength | None:
    """The campaign's target, if that is the same strength; otherwise read off its published curves."""
    if (model.target_cycles, model.target_probability) == (theirs.cycles, theirs.probability):
        return OwnStrength(model.estimate, model.characteristic if theirs.probability < 0.5 else None)
    for curve in curves.curves:
        if curve.probability == theirs.probability and curve.cycles[0] <= theirs.cycles <= curve.cycles[-1]:
            level = np.interp(math.log(theirs.cycles), np.log(curve.cycles), np.log(curve.stress_range))
            return OwnStrength(math.exp(level))
    return None


def _evaluate(records: Records, standard: str, model: Model | None, curves: Curves | None) -> dict[str, Any]:
    runs = tuple(
        Run(row.specimen, row.stress_range, row.cycles, row.outcome, records.stress_ratio)
        for row in records.runs
        if row.outcome
    )
    shear = records.load == "torsion"
    measure = Measure(records.measure, records.unit, records.stress_ratio, shear)
    with use_spelling(json_spelling):
        cycles = model.target_cycles if model else 2e6
        found = evaluate_standard(Results(runs, records.unit), standard, cycles=cycles, shear=shear)
    if model and curves and not records.awaits_fit:
        found = found.beside(_own_strength(found.strength, model, curves))
    values = [
        {"label": value.label, "text": value.text(measure), "interval": value.interval_text}
        for value in found.values
    ]
    return found.to_dict() | {"shown": {"values": values, "comparison": found.comparison(measure)}}


def standard_routes(cache: StateCache) -> APIRouter:
    routes = APIRouter(prefix="/api", responses=REFUSALS)
    one_at_a_time = asyncio.Lock()

    @routes.get("/standard", operation_id="evaluate_standard")
    async def evaluate(
        standard: StandardName | None = None, campaign: Name | None = None, agent: Name | None = None
    ) -> dict[str, Any]:
        """The key `standard` of `woehler fit --json`. `shown` has it as text, in the campaign's measure.

        Default: the standard that the campaign names. `agent` chooses among those of a dashboard.
        """
        matching = _published(cache, Records, agent, campaign)
        if len(matching) != 1:
            names = ", ".join(sorted({one.campaign for one in cache.of_kind(Records)})) or "none"
            raise InputError(
                f"The request names no single campaign. Give {option('campaign')}, and on a dashboard "
                f"{option('agent')}. The campaigns are: {names}."
            )
        (records,) = matching
        if not (name := standard or records.standard):
            raise InputError(f"The campaign names no known standard. Give {option('standard')}.")
        model = next(iter(_published(cache, Model, records.agent, records.campaign)), None)
        curves = next(iter(_published(cache, Curves, records.agent, records.campaign)), None)
        async with one_at_a_time:
            return await asyncio.to_thread(_evaluate, records, name, model, curves)

    return routes
