"""DIN 50100: the pearl string for finite life; Hück's staircase or probit for long life."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from fatigue_core.errors import FitError, Notice
from fatigue_core.models.basquin import BasquinFit
from fatigue_core.models.staircase import FEWEST_SPECIMENS, hueck, search_warnings
from fatigue_core.models.staircase_levels import STEP_TOLERANCE, Spacing
from fatigue_core.models.staircase_search import Staircase, find_staircase, outcomes_at, runout_counts
from fatigue_core.runs import Run
from fatigue_core.standards.evaluation import (
    StandardCurve,
    StandardEvaluation,
    StandardInput,
    StandardStrength,
    StandardValue,
    life_span,
    power_of,
    run_groups,
)
from fatigue_core.standards.finite_life import line_through
from fatigue_core.standards.probit import fit_probit

TITLE = "DIN 50100"
# From 10 % to 90 % failed, in standard deviations.
SCATTER_RANGE = 2.563
FEWEST_FINITE = 8
_PROCEDURE = (
    "Finite life is evaluated by the pearl string method: a straight line through the failures above the "
    "highest level with a runout. Long life is evaluated by Hück's method where the tests form a staircase, "
    "and otherwise by probit. TN and TS are the ratios between 90 % and 10 % failed. The standard speaks in "
    "amplitudes, which are half the ranges."
)
_WHY_LONG_LIFE = (
    "They differ because the standard counts only whether each specimen reached the runout count, while the "
    "default fit also uses the lives and the retests, and joins finite and long life in one curve."
)
_WHY_LINE = (
    "They differ because the standard draws one straight line through the finite-life failures alone, while "
    "the default fit learns from all results, and lets the curve bend."
)
_PURPOSES = {"hueck": "long life, Hück's staircase", "probit": "long life, probit", "midpoint": "long life"}


@dataclass(frozen=True)
class _LongLife:
    """`deviation` is that of log₁₀Δσ."""

    method: str
    cycles: float
    median: float
    deviation: float | None
    runs: Sequence[Run]
    warnings: Sequence[Notice]
    opening: Sequence[Run] = ()
    details: dict[str, Any] = field(default_factory=dict)


def _notice(text: str) -> Notice:
    return Notice("standard", text)


def _by_staircase(staircase: Staircase) -> _LongLife:
    spacing = Spacing.through(staircase.levels, by_factor=True)
    fitted = hueck(staircase, spacing)
    warnings = [*search_warnings(staircase), *fitted.warnings]
    if not staircase.spacing.by_factor and spacing.miss > STEP_TOLERANCE / 2:
        warnings.append(
            _notice(
                "The steps are a constant difference, and the standard asks for a constant factor. The "
                f"nearest factor, {10**spacing.step:.3f}, is used."
            )
        )
    details = {key: fitted.parameters[key] for key in ("factor", "F", "A", "B", "D")}
    opening = [test.run for test in staircase.tests if test.run not in fitted.runs]
    return _LongLife(
        "hueck", fitted.cycles, fitted.mean, fitted.log_deviation, fitted.runs, warnings, opening, details
    )


def _without_staircase(runs: Sequence[Run], cycles: float) -> _LongLife | None:
    results = outcomes_at(runs, cycles)
    failures, survivors = ([run.stress_range for run, broke in results if broke == b] for b in (True, False))
    if not failures:
        return None
    used, warnings = [run for run, _ in results], []
    if late := sum(run.failed and not broke for run, broke in results):
        warnings.append(_notice(f"{late} failure(s) after {cycles:,.0f} cycles count as runouts."))
    if found := fit_probit([run.stress_range for run in used], [broke for _, broke in results]):
        zone = sum(min(failures) <= run.stress_range <= max(survivors) for run in used)
        if zone < FEWEST_SPECIMENS:
            text = (
                f"Only {zone} results lie between the lowest failure and the highest runout. Probit needs "
                f"about {FEWEST_SPECIMENS} there for SD, and about 30 for TS."
            )
            warnings.append(_notice(text))
        if not min(survivors) <= found[0] <= max(failures):
            warnings.append(_notice("SD lies outside the tested levels: it is an extrapolation."))
        return _LongLife("probit", cycles, *found, used, warnings)
    if min(failures) < max(survivors):
        return None
    text = (
        "The tests form no staircase, and no failure lies below a runout, so probit has no answer. SD is put "
        "midway between the highest runout and the lowest failure, which is not the standard's procedure. "
        "There is no TS."
    )
    ends = (max(survivors), min(failures))
    near = [run for run in used if run.stress_range in ends]
    return _LongLife("midpoint", cycles, math.sqrt(math.prod(ends)), None, near, [*warnings, _notice(text)])


def _long_life(runs: Sequence[Run]) -> _LongLife | None:
    """Tests that may only seem a staircase are evaluated by probit, if that has an answer."""
    if not (counts := runout_counts(runs)):
        return None
    staircase, other = find_staircase(runs), _without_staircase(runs, counts[0])
    if staircase and (staircase.certain or not other or (staircase.ordered and other.method != "probit")):
        return _by_staircase(staircase)
    return other


def _finite_life(failures: Sequence[Run]) -> tuple[BasquinFit | None, list[Notice]]:
    try:
        line = line_through(failures, TITLE)
    except FitError:
        text = (
            f"There is no k, TN or ND: the {len(failures)} failure(s) above the highest level with a runout "
            "give no falling line. It needs three failures or more, at two levels or more."
        )
        return None, [_notice(text)]
    warnings = [Notice(one.code, one.message.without_options()) for one in line.warnings]
    if len(failures) < FEWEST_FINITE:
        warnings.append(_notice(f"k and TN rest on only {len(failures)} failures, and are very uncertain."))
    return line, warnings


def _curves(
    runs: Sequence[Run], line: BasquinFit | None, deviation: float, long: _LongLife | None, knee: float | None
) -> tuple[StandardCurve, ...]:
    """The median, and the lines of 10 % and 90 % failed, each part as far as it is known."""
    shortest, longest = life_span(runs)

    def curve(z: float) -> StandardCurve:
        level = long.median * 10 ** (z * (long.deviation or 0)) if long else 0.0
        points = [(long.cycles / 10, level), (longest, level)] if long else []
        if line:
            intercept = line.intercept + z * deviation
            lowest = level if knee else min(run.stress_range for run in line.runs)
            ends = (max(lowest, *(run.stress_range for run in line.runs)) * 1.05, lowest)
            points = [(power_of(intercept - line.slope * math.log10(end)) or shortest, end) for end in ends]
            points += [(max(longest, points[-1][0]), level)] * bool(knee)
        cycles, ranges = zip(*points, strict=True)
        if z:
            return StandardCurve("10 % and 90 % failed", cycles, ranges, "bound")
        return StandardCurve(f"{TITLE}, median", cycles, ranges)

    scattered = not long or long.deviation
    return tuple(map(curve, (0, -SCATTER_RANGE / 2, SCATTER_RANGE / 2) if scattered else (0,)))


def _left_out(runs: Sequence[Run], line_runs: Sequence[Run], long: _LongLife | None) -> dict[str, list[Run]]:
    used, groups = {*line_runs, *(long.runs if long else ())}, dict[str, list[Run]]()
    reached = {run for run, _ in outcomes_at(runs, long.cycles if long else math.inf)}
    for run in runs:
        if run in used:
            continue
        if long and run in long.opening:
            reason = "opening level of the staircase, never visited again"
        elif run not in reached:
            reason = "stopped before the runout count" if long else "did not fail"
        else:
            reason = "neither on the finite-life line nor in the long-life evaluation"
        groups.setdefault(reason, []).append(run)
    return groups


def evaluate(given: StandardInput) -> StandardEvaluation:
    runs = given.runs
    highest = max((run.stress_range for run in runs if run.outcome == "runout"), default=0.0)
    # A measured level may lie a little above the same level of a runout.
    finite = [run for run in runs if run.failed and run.stress_range > highest * 1.005]
    (line, warnings), long = _finite_life(finite), _long_life(runs)
    deviation = line.deviation * (len(finite) - 1.74) / (len(finite) - 2) if line else 0.0
    knee = power_of(line.intercept - line.slope * math.log10(long.median)) if line and long else None
    if long:
        warnings += long.warnings
        strength = StandardStrength("long-life strength SD", long.cycles, 0.5, long.median, _WHY_LONG_LIFE)
        if knee and knee > long.cycles:
            warnings.append(_notice("ND lies beyond the runout count, so the results show no knee."))
    elif line:
        text = (
            "There is no SD, ND or TS: that needs runouts, and failures that become more frequent as the "
            "level rises."
        )
        warnings.append(_notice(text))
        cycles = float(f"{10 ** (line.intercept - line.slope * line.centre):.2g}")
        median = power_of((line.intercept - math.log10(cycles)) / line.slope) or 10**line.centre
        strength = StandardStrength("median strength", cycles, 0.5, median, _WHY_LINE)
    else:
        raise FitError(
            f"The results give {TITLE} neither a finite-life line nor a long-life strength. Test until there "
            "are three failures at two levels or more, or both failures and runouts.",
            code="too_few_results",
        )
    long_deviation = long.deviation if long else None
    values = (
        StandardValue("k", "Slope k", line.slope if line else None),
        StandardValue("SD", "Long-life strength SD", long.median if long else None, "stress"),
        StandardValue("ND", "Knee ND", knee, "cycles"),
        StandardValue(
            "TN", "Scatter range of life TN", power_of(SCATTER_RANGE * deviation) if line else None
        ),
        StandardValue(
            "TS", "Scatter range of strength TS", long_deviation and power_of(SCATTER_RANGE * long_deviation)
        ),
        StandardValue("s_log_N", "Deviation of log N", deviation if line else None, main=False),
        StandardValue("s_log_S", "Deviation of log S", long_deviation, main=False),
    )
    used: dict[str, Sequence[Run]] = {"finite life, pearl string": finite if line else ()}
    probit = None
    if long:
        used[_PURPOSES[long.method]] = long.runs
        results = outcomes_at(runs, long.cycles)
        probit = fit_probit([run.stress_range for run, _ in results], [broke for _, broke in results])
    return StandardEvaluation(
        "din-50100",
        TITLE,
        _PROCEDURE,
        values,
        used=run_groups(used),
        left_out=run_groups(_left_out(runs, finite if line else (), long)),
        warnings=tuple(warnings),
        curves=_curves(runs, line, deviation, long, knee),
        strength=strength,
        details={
            "SD_amplitude": long and long.median / 2,
            "runout_cycles": long and long.cycles,
            "long_life_method": long and long.method,
            "staircase": (long and long.details) or None,
            "probit": probit and {"SD": probit[0], "s_log_S": probit[1]},
        },
    )
