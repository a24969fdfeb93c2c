"""The section that says how the numbers were found: each curve shape, its damage rule and its priors."""

from collections.abc import Iterator

from fatigue_core.families import FAMILIES
from fatigue_core.family_names import FIELD
from fatigue_core.posterior import Posterior
from rig_agent.report.analysis import Analysis
from rig_agent.report.document import Bullets, ContentBlock, Prose, ReportSection, Verbatim

_KNEE_LAW = (
    "z follows Burr's law, whose tail t is fitted. A retested specimen has N·ρe/(1 + ρe) cycles left, where "
    "N is its life if new, e = N/N′ − 1, and N′ is the life with the same z as its earlier runs."
)
_FORMULAS: dict[str, tuple[str, str, str]] = {
    FIELD: (
        "The Weibull field is that of Castillo and Fernández-Canteli (International Journal of Fracture 107, "
        "2001). A specimen fails within N cycles at the stress range Δσ with probability",
        "P = 1 − exp(−((V − a)/b)^c), where V = (ln N − B)(ln Δσ − C)",
        "V is also the specimen's damage, and carries over when its level changes.",
    ),
    "knee": (
        "The sharp knee joins two straight lines with the slopes k₁ and k₂ and the scatters s₁ and s₂. With "
        "u and x the logarithms of stress range and life, measured from the knee, a specimen lies at",
        "z = min(z₁, z₂), where z₁ = (u + x/k₁)/s₁ and z₂ = (u + x/k₂)/s₂",
        f"in the scatter. {_KNEE_LAW}",
    ),
    "rounded-knee": (
        "The rounded knee joins two straight lines by a hyperbola. With u and x the logarithms of stress "
        "range and life, measured from the knee, a specimen lies at the lower root z of",
        "(z₁ − z)(z₂ − z) = r², where z₁ = (u + x/k₁)/s₁ and z₂ = (u + x/k₂)/s₂",
        f"k₁ and k₂ are the slopes, and s₁ and s₂ the scatters. {_KNEE_LAW}",
    ),
}


def _overview(fitted: Posterior) -> str:
    text = (
        "Each specimen enters the likelihood once, with its whole history: by the density if it failed, and "
        "by the probability of survival if it did not. The posterior is sampled by a tempered particle "
        "sampler. A best estimate is the posterior median, and an interval runs from the 5 % to the 95 % "
        "point. A characteristic value is the point that the strength exceeds with the stated confidence."
    )
    if len(fitted.families) == 1:
        return text
    priors = {FAMILIES[name].title: FAMILIES[name].prior_weight for name in fitted.family_names}
    listed = ", ".join(
        f"{title} {100 * weight / sum(priors.values()):.0f} %" for title, weight in priors.items()
    )
    return (
        f"{text} The posteriors of {len(priors)} curve shapes are pooled. A shape's weight follows from its "
        f"marginal likelihood and its prior weight ({listed})."
    )


def _families(fitted: Posterior) -> Iterator[ContentBlock]:
    described: set[str] = set()
    if FIELD not in fitted.family_names:
        yield Prose("The reference life Nᵣ is the geometric mean of the lives of the failures.")
    for name in fitted.family_names:
        priors = FAMILIES[name].prior_description
        new = [sentence for sentence in priors if sentence not in described]
        described.update(priors)
        lead = (
            "The priors are wide, and follow the scale of the results:"
            if len(new) == len(priors)
            else "The priors are those above, and:"
        )
        if name in _FORMULAS:
            before, formula, after = _FORMULAS[name]
            yield from (Prose(before), Verbatim(formula), Prose(f"{after} {lead}"))
        else:
            yield Prose(f"One curve shape is the {FAMILIES[name].title}. {lead}")
        yield Bullets([sentence.replace("N_r", "Nᵣ") for sentence in new])
        if name == FIELD:
            values = fitted.parameters
            yield Prose(
                "The field's parameters lie on a ridge, so they mean little one by one; its asymptote e^C is "
                "not a fatigue strength. This set is the draw whose curves lie closest to its medians:"
            )
            yield Verbatim("; ".join(f"{key} = {values[key]:.6g}".replace("-", "−") for key in "BCabc"))


def section(analysis: Analysis) -> ReportSection:
    return ReportSection("Method", [Prose(_overview(analysis.fitted)), *_families(analysis.fitted)])
