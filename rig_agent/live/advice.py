"""From the planner's advice to the messages of a campaign."""

import math
from collections.abc import Callable
from dataclasses import asdict

import numpy as np

from fatigue_core.posterior import Posterior
from planner import Advice, Plan, Proposal, target_of
from rig_agent.live.messages import Curve, Curves, Message, Model, NextTest, NoRetest, Offer, Proposals

PROBABILITIES = (0.05, 0.5, 0.95)
CURVE_POINTS = 40

Forces = Callable[[Proposal], tuple[float, float] | None]
"""The static force and the force amplitude of a proposal in kN; None where the section is not known."""


def advice_messages(
    campaign: str, advice: Advice, plan: Plan, forces: Forces = lambda _: None, unit: str = "MPa"
) -> list[Message]:
    """The model, curves, advice and proposals. Drawing the curves takes time: call it beside the fit."""
    proposals = Proposals(
        campaign=campaign,
        next=None if advice.next is None else _offer(advice.next, forces),
        assignments=tuple(_offer(proposal, forces) for proposal in advice.assignments),
        retests=tuple(_offer(proposal, forces) for proposal in advice.retests),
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
    )
    if advice.fit is None:
        return [summary_message, proposals]
    curves = Curves(campaign=campaign, curves=_curves(advice.fit, plan))
    return [_model(campaign, advice, advice.fit, plan, unit), curves, summary_message, proposals]


def _offer(proposal: Proposal, forces: Forces) -> Offer:
    static, amplitude = forces(proposal) or (None, None)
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
        static_force=static,
        force_amplitude=amplitude,
        reason=proposal.reason,
        runners_up=tuple(other.stress_range for other in proposal.runners_up),
    )


def _model(campaign: str, advice: Advice, fit: Posterior, plan: Plan, unit: str) -> Model:
    cycles, probability = target_of(plan)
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
        warnings=len(advice.warnings),
        warning_text="\n".join(advice.warnings),
        **asdict(fit.field),
    )


def _curves(fit: Posterior, plan: Plan) -> tuple[Curve, ...]:
    target, _ = target_of(plan)
    shortest = min([target / 50, *(run.cycles / 2 for run in fit.runs if run.failed)])
    longest = 2 * max([target, plan.runout_cycles, *(run.cycles for run in fit.runs)])
    lives = [float(f"{life:.4g}") for life in np.geomspace(shortest, longest, CURVE_POINTS)]
    curves = []
    for probability in PROBABILITIES:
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
