"""Which curve shapes the results support, in words."""

from fatigue_core.families import FAMILIES
from fatigue_core.family_names import FIELD
from fatigue_core.fitted import FittedModel
from fatigue_core.posterior import FamilyWeight, Posterior
from fatigue_core.posterior.checks import ENOUGH_FAILURES

# A family with this weight is favoured, and one below the second is all but ruled out.
FAVOURED, UNLIKELY = 0.75, 0.05
# A knee is located once its 90 % interval spans no more than this factor in life.
WIDEST_KNEE = 10.0
# A family with less weight than this is left out of figures.
LEAST_DRAWN = 0.02


def weight_text(weight: float) -> str:
    """No shape is ever shown as certain, or as impossible."""
    if weight > 0.99:
        return "over 99 %"
    return "under 1 %" if weight < 0.01 else f"{100 * weight:.0f} %"


def short_name(fitted: FittedModel) -> str:
    """For a legend or a column: "Average", or the one family or model."""
    names = fitted.family_names if isinstance(fitted, Posterior) else (fitted.model,)
    return "Average" if len(names) > 1 else names[0].replace("-", " ").capitalize()


def drawn_families(fitted: FittedModel) -> list[tuple[FamilyWeight, Posterior]]:
    """The families of an average that are worth a line of their own, each with its own posterior."""
    if not isinstance(fitted, Posterior) or len(fitted.families) < 2:
        return []
    return [(family, fitted.only(family.name)) for family in fitted.families if family.weight >= LEAST_DRAWN]


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _cycles(cycles: float) -> str:
    return f"{float(f'{cycles:.2g}'):,.0f}"


def shape_text(posterior: Posterior) -> str:
    """One to three sentences: the families with their weights, and the knee where the results locate one."""
    ranked = sorted(posterior.families, key=lambda family: -family.weight)
    if len(ranked) == 1:
        return (
            f"One curve shape is assumed, {_title(ranked[0].name)}. The intervals hold only if the material "
            f"follows it. {_knee_text(posterior)}"
        ).strip()
    named = [f"{_title(family.name)} ({weight_text(family.weight)})" for family in ranked]
    if posterior.counts.failures < ENOUGH_FAILURES:
        return f"There are too few failures to show the curve's shape. The weights are: {_listed(named)}."
    if ranked[0].weight >= FAVOURED:
        text = f"The results favour {named[0]} over {_listed(named[1:])}."
    else:
        likely = max(sum(family.weight >= UNLIKELY for family in ranked), 2)
        text = f"The results do not decide between {_listed(named[:likely])}."
        if named[likely:]:
            text += f" They speak against {_listed(named[likely:])}."
    return f"{text} {_knee_text(posterior)}".strip()


def _title(name: str) -> str:
    return f"the {FAMILIES[name].title}"


def _knee_text(posterior: Posterior) -> str:
    """A family with a knee holds the straight line too, so its weight alone does not prove a knee."""
    knee = posterior.knee_cycles
    with_knee = sum(family.weight for family in posterior.families if family.name != FIELD)
    if knee is None or with_knee < 0.5 or posterior.counts.failures < ENOUGH_FAILURES:
        return ""
    shortest = min(run.cycles for run in posterior.runs if run.failed)
    longest = max(run.cycles for run in posterior.runs)
    if knee.upper > WIDEST_KNEE * knee.lower or knee.lower < shortest or knee.upper > longest:
        return "No knee is located within the tested lives."
    return (
        f"The knee lies near {_cycles(knee.value)} cycles "
        f"(90 % interval {_cycles(knee.lower)} to {_cycles(knee.upper)})."
    )
