"""ASTM E739: log N = A + B·log S, with its intervals, its confidence band and the test of linearity."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
from scipy import special

from fatigue_core.errors import Notice
from fatigue_core.models.basquin import BasquinFit, transition_warnings
from fatigue_core.runs import Run
from fatigue_core.standards.evaluation import (
    NOT_A_FAILURE,
    StandardCurve,
    StandardEvaluation,
    StandardInput,
    StandardStrength,
    StandardValue,
    power_of,
    run_groups,
)
from fatigue_core.standards.finite_life import line_through

TITLE = "ASTM E739"
FEWEST_SPECIMENS = 6
# Where levels do not repeat exactly, those within this share of the tested span of log S count as one.
_SAME_LEVEL = 0.05
_PROCEDURE = (
    "The line log N = A + B·log S is the least-squares fit to the failures of first runs, with logarithms to "
    "base 10 and S the stress range. The intervals and the band are for 95 % confidence. The band holds the "
    "median line, not single lives. ASTM withdrew this standard in 2024."
)
_WHY = (
    "They differ because the standard draws one straight line through the failures alone, while the default "
    "fit also learns from runouts and retests, and lets the curve bend."
)


@dataclass(frozen=True)
class LinearityTest:
    """The lack-of-fit F test at 5 %, over `levels` groups of tests."""

    F: float
    critical_value: float
    p_value: float
    levels: int
    rejected: bool


def band_half_width(line: BasquinFit, stress_range: float) -> float:
    """Of log₁₀N: √(2F(2, n − 2))·s·√(1/n + (x − x̄)²/Sxx), at 95 % confidence for the whole line."""
    n = len(line.runs)
    error = math.sqrt(1 / n + (math.log10(stress_range) - line.centre) ** 2 / line.spread)
    return math.sqrt(2 * special.fdtri(2, n - 2, 0.95)) * line.deviation * error


def _level_groups(failures: Sequence[Run]) -> list[list[Run]]:
    ordered = sorted(failures, key=lambda run: run.stress_range)
    repeated = sum(many for many in Counter(run.stress_range for run in ordered).values() if many > 1)
    span = ordered[-1].stress_range / ordered[0].stress_range
    width = 1.0 if 2 * repeated > len(ordered) else span**_SAME_LEVEL
    groups: list[list[Run]] = []
    for run in ordered:
        if groups and run.stress_range <= groups[-1][0].stress_range * width:
            groups[-1].append(run)
        else:
            groups.append([run])
    return groups


def linearity_test(line: BasquinFit) -> LinearityTest | None:
    """The scatter of the levels' means about the line, over that within levels. None without repeats."""
    groups = [np.log10([(run.stress_range, run.cycles) for run in one]).T for one in _level_groups(line.runs)]
    between, within = len(groups) - 2, len(line.runs) - len(groups)
    scatter = sum(float(((y - y.mean()) ** 2).sum()) for _, y in groups)
    if between < 1 or within < 1 or scatter < 1e-18:
        return None
    misfit = sum(len(y) * float(line.intercept - line.slope * x.mean() - y.mean()) ** 2 for x, y in groups)
    ratio = (misfit / between) / (scatter / within)
    critical, p_value = special.fdtri(between, within, 0.95), special.fdtrc(between, within, ratio)
    return LinearityTest(ratio, float(critical), float(p_value), len(groups), bool(ratio > critical))


def _band(line: BasquinFit, levels: Sequence[float]) -> list[dict[str, float]]:
    rows = []
    for level in levels:
        middle, half = line.intercept - line.slope * math.log10(level), band_half_width(line, level)
        rows.append({"stress_range": level, "log_cycles": middle, "half_width": half})
    return rows


def _curves(line: BasquinFit) -> tuple[StandardCurve, ...]:
    """Over the tested levels alone, since the standard advises against extrapolation."""
    tested = [run.stress_range for run in line.runs]
    levels = tuple(map(float, np.geomspace(max(tested), min(tested), 25)))
    band = _band(line, levels)

    def lives(side: int) -> tuple[float, ...]:
        return tuple(10 ** min(max(row["log_cycles"] + side * row["half_width"], -30), 30) for row in band)

    return (
        StandardCurve(f"{TITLE}, median", lives(0), levels),
        *(StandardCurve("95 % confidence band", lives(side), levels, "bound") for side in (-1, 1)),
    )


def _warnings(line: BasquinFit, test: LinearityTest | None, unbroken: int) -> list[Notice]:
    texts = []
    if unbroken:
        texts.append(
            f"The standard holds for tests that all fail, and {unbroken} did not. Leaving them out makes the "
            "lives at their levels too short."
        )
    if len(line.runs) < FEWEST_SPECIMENS:
        texts.append(
            f"{len(line.runs)} failures are too few: even exploratory tests need {FEWEST_SPECIMENS}, and "
            "design values 12 or more."
        )
    if test is None:
        texts.append(
            "Linearity cannot be tested: that needs three levels, and repeated tests at one of them."
        )
    elif test.rejected:
        texts.append(
            f"The test rejects the straight line: F is {test.F:.3g}, above {test.critical_value:.3g}. The "
            "intervals and the band do not hold."
        )
    return [Notice("standard", text) for text in texts]


def evaluate(given: StandardInput) -> StandardEvaluation:
    failures, unbroken = ([run for run in given.runs if run.failed == failed] for failed in (True, False))
    line = line_through(failures, TITLE)
    n, test = len(failures), linearity_test(line)
    margin = float(special.stdtrit(n - 2, 0.975)) * line.deviation
    a, a_margin = line.intercept, margin * math.sqrt(1 / n + line.centre**2 / line.spread)
    b, b_margin = -line.slope, margin / math.sqrt(line.spread)
    values = (
        StandardValue("A", "Intercept A", a, interval=(a - a_margin, a + a_margin)),
        StandardValue("B", "Slope B", b, interval=(b - b_margin, b + b_margin)),
        StandardValue("s", "Deviation s of log N", line.deviation),
        StandardValue("F", "Linearity test F", test.F if test else None, main=False),
        StandardValue(
            "F_critical", "Critical value of F at 5 %", test.critical_value if test else None, main=False
        ),
    )
    levels = sorted({run.stress_range for run in failures}, reverse=True)
    # The line says nothing beyond the tested levels, so the comparison stays within them.
    wanted = (a - math.log10(given.cycles)) / line.slope
    level = min(max(wanted, math.log10(levels[-1])), math.log10(levels[0]))
    cycles = given.cycles if level == wanted else float(f"{power_of(a + b * level) or given.cycles:.2g}")
    median = power_of((a - math.log10(cycles)) / line.slope) or 10**level
    own = [Notice(one.code, one.message.without_options()) for one in line.warnings]
    return StandardEvaluation(
        "astm-e739",
        TITLE,
        _PROCEDURE,
        values,
        used=run_groups({"the line": failures}),
        left_out=run_groups({NOT_A_FAILURE: unbroken}),
        warnings=(*own, *_warnings(line, test, len(unbroken)), *transition_warnings(line, given.runs)),
        curves=_curves(line),
        strength=StandardStrength("median strength", cycles, 0.5, median, _WHY),
        details={"n": n, "band": _band(line, levels), "linearity": test and asdict(test)},
    )
