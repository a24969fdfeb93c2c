"""The materials that a study assumes, chosen from what the user has given."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from fatigue_core.errors import InputError
from fatigue_core.families import weibull
from fatigue_core.files import Results
from fatigue_core.messages import option
from fatigue_core.posterior.related import RelatedSeries
from fatigue_core.runs import is_finite_number
from planner.goals import GoalPoint, target_of
from planner.plan import Plan
from planner.study.materials import (
    FieldMaterial,
    Material,
    ScaledMaterial,
    assumed_field,
    materials_like,
    materials_related_to,
)


@dataclass(frozen=True)
class AssumedMaterials:
    """`text` describes them, and reads after "Material: "."""

    materials: Sequence[Material]
    text: str

    def with_strength(self, strength: float, point: GoalPoint, text: str) -> "AssumedMaterials":
        scaled = [ScaledMaterial(each, strength / each.strength(*point)) for each in self.materials]
        return AssumedMaterials(scaled, f"{self.text}, {text}")

    def typical_strength(self, point: GoalPoint) -> float:
        return statistics.median(each.strength(*point) for each in self.materials)


def assumed_materials(
    plan: Plan,
    number: int,
    like: Results | None,
    related: Sequence[RelatedSeries],
    slope: float | None,
    scatter: float | None,
    margin: float | None,
) -> AssumedMaterials:
    """The shape comes from `like`, else from `slope` and `scatter`, else from the `related` series."""
    _check_margin(margin, plan)
    measure, guess, shaped = plan.level_measure(), plan.strength_guess, (slope, scatter) != (None, None)
    guessed = f"a median strength of {measure.text(guess or 1.0, '.4g')} at {plan.target_cycles:,.0f} cycles"
    if like is not None:
        if shaped:
            raise InputError(
                f"The results give the slope and the scatter. Leave out {option('slope')} and "
                f"{option('scatter')}.",
                code="invalid_option",
            )
        assumed = _drawn_from(like, plan, number)
    elif related and not shaped:
        names = " and ".join(series.name for series in related)
        text = f"materials that differ from {names} by about 25 % in slope and scatter"
        assumed = AssumedMaterials(materials_related_to(related, plan, number), text)
        if guess is not None and margin is None:
            return assumed.with_strength(guess, (plan.target_cycles, 0.5), f"with {guessed}")
    elif guess is None and margin is None:
        either = f"{option('margin')} or " if plan.goal == "qualify" else ""
        raise InputError(
            f"A study needs a material. Give {either}{option('strength_guess')}, or a file of similar "
            "results.",
            code="invalid_option",
        )
    else:
        slope = weibull.SLOPE if slope is None else slope
        scatter = weibull.LIFE_SCATTER if scatter is None else scatter
        field = assumed_field(guess or plan.max_stress_range, plan.target_cycles, slope, scatter)
        text = f"a slope of {slope:g} and a deviation of ln N of {scatter:g}"
        assumed = AssumedMaterials([FieldMaterial(field)], f"{guessed}, {text}" if margin is None else text)
    if margin is None or plan.required_strength is None:
        return assumed
    strength = (1 + margin) * plan.required_strength
    text = f"where the strength that is judged is {measure.text(strength, '.4g')}"
    return assumed.with_strength(strength, target_of(plan), text)


def _drawn_from(results: Results, plan: Plan, number: int) -> AssumedMaterials:
    try:
        materials = materials_like(results, plan, number)
    except InputError as error:
        raise error.within(f"{results.source}: " if results.source else "") from None
    return AssumedMaterials(materials, f"materials drawn from the fit to {results.source or 'the results'}")


def _check_margin(margin: float | None, plan: Plan) -> None:
    if margin is None:
        return
    if plan.goal != "qualify":
        raise InputError(
            f"{option('margin')} is measured from a requirement. Give {option('goal', 'qualify')} and "
            f"{option('required_strength')}, or leave it out.",
            code="invalid_option",
        )
    if not (is_finite_number(margin) and -0.9 <= margin <= 3):
        raise InputError(
            f"{option('margin')} is {margin!r}. Give a fraction from -0.9 to 3, such as 0.15 for 15 % above "
            "the requirement.",
            code="invalid_option",
        )
