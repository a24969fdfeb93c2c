"""From the planner's advice to the messages of a campaign."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from fatigue_core.families import FAMILIES
from fatigue_core.forces import LoadSetPoints
from fatigue_core.posterior import Posterior
from fatigue_core.runs import Run, histories
from fatigue_core.summary.borrowing import borrowed_entries, borrowed_share, borrowing_text
from fatigue_core.summary.quantiles import is_provisional
from fatigue_core.summary.shapes import drawn_families, shape_text
from fatigue_core.summary.survivors import drawn_cycles
from planner import Advice, Plan, Proposal, target_of
from planner.requirement import requirement_text, verdict_fields
from rig_agent.publishing.messages import (
    Curve,
    Curves,
    FamilyCurve,
    FamilyRow,
    Message,
    Model,
    NextTest,
    NoRetest,
    Offer,
    Proposals,
    RetestLife,
)
from rig_agent.retest_groups import group_retests

PROBABILITIES = (0.05, 0.5, 0.95)
CURVE_POINTS = 40

ProposalForces = Callable[[Proposal], LoadSetPoints | tuple[float, float] | None]
"""A proposal's set-points, or its static force and force amplitude in kN; None where they are not known."""


def advice_messages(
    campaign: str,
    advice: Advice,
    plan: Plan,
    forces: ProposalForces = lambda _: None,
    unit: str = "MPa",
    runs: Sequence[Run] | None = None,
) -> list[Message]:
    """The model, curves, advice and proposals. Drawing the curves takes time: call it beside the fit.

    `runs` are the results to be drawn, where those are more than the fit took.
    """
    groups = {
        retest.specimen: number
        for number, group in enumerate(group_retests(advice.retests), 1)
        for retest in group
    }
    proposals = Proposals(
        campaign=campaign,
        next=None if advice.next is None else _offer(advice.next, forces),
        assignments=tuple(_offer(proposal, forces) for proposal in advice.assignments),
        retests=tuple(_offer(proposal, forces, groups[proposal.specimen]) for proposal in advice.retests),
        declined=tuple(NoRetest(specimen=no.specimen, reason=no.reason) for no in advice.declined),
    )
    summary = {"reason": "No new specimen is left or needed."}
    if proposals.next is not None:
        summary = proposals.next.model_dump(exclude={"retest", "specimen"})
    if advice.finished:
        summary["reason"] = advice.finished
    summary_message = NextTest.model_validate(
        summary
        | {"campaign": campaign, "finished": advice.finished is not None}
        | {"retests": len(advice.retests), "forecast": advice.forecast.text}
        | _qualification(advice, plan, unit)
    )
    if advice.fit is None:
        return [summary_message, proposals]
    lives = _lives(advice.fit, plan)
    curves = Curves(
        campaign=campaign,
        curves=_curves(advice.fit, lives),
        family_curves=_family_curves(advice.fit, lives),
        retest_lives=_retest_lives(advice.fit, advice.fit.runs if runs is None else runs),
    )
    return [_model(campaign, advice, advice.fit, plan, unit), curves, summary_message, proposals]


def _offer(proposal: Proposal, forces: ProposalForces, group: int | None = None) -> Offer:
    found = forces(proposal) or LoadSetPoints()
    set_points = LoadSetPoints("axial", *found) if isinstance(found, tuple) else found
    shortest, longest = proposal.hours_range or (None, None)
    return Offer(
        retest=proposal.specimen is not None,
        specimen=proposal.specimen,
        rig=proposal.rig,
        stress_range=proposal.stress_range,
        stop_cycles=proposal.stop_cycles,
        failure_probability=proposal.failure_probability,
        expected_cycles=proposal.expected_cycles,
        expected_hours=proposal.expected_hours,
        hours_lower=shortest,
        hours_upper=longest,
        **set_points.to_dict(),
        reason=proposal.reason,
        group=group,
        runners_up=tuple(other.stress_range for other in proposal.runners_up),
    )


def _qualification(advice: Advice, plan: Plan, unit: str) -> dict[str, object]:
    if plan.required_strength is None:
        return {}
    alone = advice.without_related.probability_met if advice.without_related else None
    return {
        "required_strength": plan.required_strength,
        "detail_category": plan.detail_category,
        "requirement_text": requirement_text(plan, unit),
        "verdict_text": advice.verdict_text,
        "probability_met_without_related": verdict_fields(None, alone).get("probability_met"),
        **verdict_fields(advice.verdict, advice.probability_met),
    }


def _borrowing(advice: Advice, fit: Posterior) -> dict[str, Any]:
    if (alone := advice.without_related) is None:
        return {}
    return {
        "related": borrowed_entries(fit),
        "borrowed": borrowed_share(fit),
        "related_text": borrowing_text(fit),
        "characteristic_without_related": alone.characteristic,
        "estimate_without_related": alone.estimate.value,
        "lower_without_related": alone.estimate.lower,
        "upper_without_related": alone.estimate.upper,
    }


def _model(campaign: str, advice: Advice, fit: Posterior, plan: Plan, unit: str) -> Model:
    cycles, probability = target_of(plan)
    leading = max(fit.families, key=lambda family: family.weight)
    return Model(
        campaign=campaign,
        model=fit.model,
        method=fit.method,
        unit=unit,
        specimens=fit.counts.specimens,
        failures=fit.counts.failures,
        runouts=fit.counts.runouts,
        retests=fit.counts.retests,
        target_cycles=cycles,
        target_probability=probability,
        estimate=advice.estimate.value,
        lower=advice.estimate.lower,
        upper=advice.estimate.upper,
        half_width=advice.estimate.half_width,
        characteristic=advice.characteristic if fit.counts.failures else None,
        confidence=plan.confidence,
        provisional=is_provisional(fit, advice.estimate.value),
        families=tuple(FamilyRow(**asdict(family)) for family in fit.families),
        leading_family=leading.name,
        leading_weight=leading.weight,
        shape_text=shape_text(fit),
        warnings=len(advice.warnings),
        warning_text="\n".join(advice.warnings),
        **asdict(fit.field),
        **_borrowing(advice, fit),
    )


def _lives(fit: Posterior, plan: Plan) -> list[float]:
    target, _ = target_of(plan)
    shortest = min([target / 50, *(run.cycles / 2 for run in fit.runs if run.failed)])
    longest = 2 * max([target, plan.runout_cycles, *(run.cycles for run in fit.runs)])
    return [float(f"{life:.4g}") for life in np.geomspace(shortest, longest, CURVE_POINTS)]


def _curves(
    fit: Posterior, lives: Sequence[float], probabilities: Sequence[float] = PROBABILITIES
) -> tuple[Curve, ...]:
    curves = []
    for probability in probabilities:
        points = [
            (life, *(float(f"{value:.5g}") for value in (strength.value, strength.lower, strength.upper)))
            for life, strength in zip(lives, fit.curve(lives, probability), strict=True)
            if strength is not None and math.isfinite(strength.upper)
        ]
        if points:
            cycles, middle, lower, upper = zip(*points, strict=True)
            curves.append(
                Curve(probability=probability, cycles=cycles, stress_range=middle, lower=lower, upper=upper)
            )
    return tuple(curves)


def _family_curves(fit: Posterior, lives: Sequence[float]) -> tuple[FamilyCurve, ...]:
    return tuple(
        FamilyCurve(
            **asdict(family),
            title=FAMILIES[family.name].title,
            cycles=median.cycles,
            stress_range=median.stress_range,
        )
        for family, alone in drawn_families(fit)
        for median in _curves(alone, lives, [0.5])
    )


def _retest_lives(fit: Posterior, runs: Sequence[Run]) -> tuple[RetestLife, ...]:
    longest = max((run.cycles for run in runs), default=0.0)
    return tuple(
        RetestLife(
            specimen=run.specimen, stress_range=run.stress_range, cycles=run.cycles, total_cycles=total
        )
        for history in histories(runs).values()
        for end, run in enumerate(history[1:], 2)
        if (total := drawn_cycles(fit, history[:end], longest)) is not None
    )
