"""What Eurocode 3 and the IIW share: a line of fixed slope, its characteristic strength and its class."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from fatigue_core.errors import Notice
from fatigue_core.measures import MPA_PER_UNIT
from fatigue_core.models.basquin import BasquinFit, slope_warnings
from fatigue_core.runs import Run, specimen_list, stress_ratios
from fatigue_core.standards.design_curves import (
    CLASS_CYCLES,
    DETAIL_CATEGORIES,
    NORMAL_SLOPE,
    SHEAR_SLOPE,
    DesignCurve,
)
from fatigue_core.standards.evaluation import (
    NOT_A_FAILURE,
    StandardCurve,
    StandardEvaluation,
    StandardInput,
    StandardStrength,
    StandardValue,
    life_span,
    run_groups,
)
from fatigue_core.standards.finite_life import line_through

_Numbers = tuple[float, ...]

FEWEST_FAILURES = 10
_WHY = (
    "They differ because the standard fixes the slope and uses the failures alone, while the default fit "
    "takes slope and shape from the results, and also learns from runouts and retests."
)


class ClassCurve(Protocol):
    def __call__(self, category: float, *, variable_amplitude: bool, shear: bool) -> DesignCurve: ...


@dataclass(frozen=True)
class WeldRule:
    """`factor` gives k for a number of failures, and `factor_text` is the sentence that states it."""

    name: str
    title: str
    category_label: str
    factor: Callable[[int], float]
    factor_text: str
    curve: ClassCurve


def detail_category(strength: float) -> int | None:
    """The highest category that a characteristic strength in MPa reaches; None below the lowest."""
    return next((category for category in DETAIL_CATEGORIES if category <= strength * (1 + 1e-12)), None)


def _drawn(curve: DesignCurve, span: tuple[float, float], scale: float = 1.0) -> tuple[_Numbers, _Numbers]:
    lives = (span[0], *(knee for knee in curve.knees if span[0] < knee < span[1]), span[1])
    return lives, tuple(float(level) / scale for level in curve.strength(lives))


def _warnings(given: StandardInput, line: BasquinFit, knee: float) -> list[Notice]:
    failures, texts = line.runs, []
    if len(failures) < FEWEST_FAILURES:
        texts.append(f"{len(failures)} failures are too few: a class needs {FEWEST_FAILURES} or more.")
    if late := [run for run in failures if run.cycles > knee]:
        texts.append(
            f"The fixed slope holds up to {knee:,.0f} cycles, and these failures came later: "
            f"{specimen_list(late)}. They are counted all the same."
        )
    if early := [run for run in failures if run.cycles < 1e4]:
        texts.append(
            "The classes hold from 10,000 cycles on, and these failures came earlier: "
            f"{specimen_list(early)}. They are counted all the same."
        )
    if given.shear:
        texts.append("The class is taken from the list for normal stress. Fewer classes exist for shear.")
    elif any(ratio < 0 or ratio > 1 for ratio in stress_ratios(failures)):
        texts.append(
            "The cycles were partly or wholly compressive. The classes assume high tensile residual "
            "stresses, which small specimens lack, so the class may be too high for a structure."
        )
    own = [Notice(one.code, one.message.without_options()) for one in line.warnings]
    return [*own, *slope_warnings(line), *(Notice("standard", text) for text in texts)]


def _no_category(unit: str, known_unit: bool) -> Notice:
    if known_unit:
        return Notice("standard", f"The strength is below the lowest class, {DETAIL_CATEGORIES[-1]} MPa.")
    return Notice("standard", f"There is no class: the classes are in MPa, and the results are in {unit!r}.")


def evaluate_weld(given: StandardInput, rule: WeldRule) -> StandardEvaluation:
    """Each failure gives log C = log N + m·log Δσ. The characteristic line is that of mean − k·s."""
    failures: Sequence[Run] = [run for run in given.runs if run.failed]
    slope = SHEAR_SLOPE if given.shear else NORMAL_SLOPE
    line, factor = line_through(failures, rule.title, slope), rule.factor(len(failures))
    mean = 10 ** ((line.intercept - math.log10(CLASS_CYCLES)) / slope)
    strength = mean * 10 ** (-factor * line.deviation / slope)
    scale = MPA_PER_UNIT.get(given.unit, 1.0 if given.unit in ("N/mm²", "N/mm2") else None)
    category = detail_category(strength * scale) if scale else None
    design = rule.curve(category or 1, variable_amplitude=False, shear=given.shear)
    span = life_span(given.runs, CLASS_CYCLES)
    straight = (span[0], min(span[1], max(design.knees[0], 2 * span[0])))
    curves = [
        StandardCurve(
            f"{rule.title}, mean line", *_drawn(DesignCurve(mean, CLASS_CYCLES, (slope,)), straight), "line"
        ),
        StandardCurve(
            f"{rule.title}, characteristic",
            *_drawn(DesignCurve(strength, CLASS_CYCLES, (slope,)), straight),
            "bound",
        ),
    ]
    warnings = _warnings(given, line, design.knees[0])
    if category and scale:
        curves.append(StandardCurve(design.name, *_drawn(design, span, scale), "class"))
    else:
        warnings.append(_no_category(given.unit, bool(scale)))
    values = (
        StandardValue("detail_category", rule.category_label, category, "class"),
        StandardValue("characteristic_strength", "Characteristic strength", strength, "stress"),
        StandardValue("mean_strength", "Mean strength", mean, "stress", main=False),
        StandardValue("m", "Fixed slope m", slope, main=False),
        StandardValue("log10_C", "Mean of log C", line.intercept, main=False),
        StandardValue("s", "Deviation s of log C", line.deviation, main=False),
        StandardValue("k", "Factor k", factor, main=False),
    )
    procedure = (
        f"Each failure of a first run gives log C = log N + {slope:g}·log Δσ, with logarithms to base 10. "
        "The characteristic strength is the stress range at 2,000,000 cycles on the line of mean − k·s. "
        f"{rule.factor_text} The class is the next lower one, and is drawn for constant amplitude. No "
        "partial factor and no correction for thickness or residual stress is applied."
    )
    return StandardEvaluation(
        rule.name,
        rule.title,
        procedure,
        values,
        used=run_groups({"the line": failures}),
        left_out=run_groups({NOT_A_FAILURE: [run for run in given.runs if not run.failed]}),
        warnings=tuple(warnings),
        curves=tuple(curves),
        strength=StandardStrength("characteristic strength", CLASS_CYCLES, 0.05, strength, _WHY),
        details={"n": len(failures)},
    )
