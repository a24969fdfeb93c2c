"""`compare_series`: fit each series alone, and hold each against the first."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from fatigue_core.comparison.mean_stress import haigh_order, sensitivities
from fatigue_core.comparison.ratios import strength_ratio
from fatigue_core.comparison.result import SeriesComparison, StrengthRatio
from fatigue_core.comparison.series import (
    ComparedSeries,
    GivenSeries,
    about,
    check_life,
    in_one_unit,
    mismatches,
    named_results,
    with_enough_failures,
)
from fatigue_core.comparison.shapes import ShapeRatio, failure_span, shape_ratios
from fatigue_core.errors import InputError, Notice
from fatigue_core.files import Results
from fatigue_core.fitted import check_quantile
from fatigue_core.fitting import fit
from fatigue_core.measures import Measure, MeasureName, use_measure
from fatigue_core.messages import option
from fatigue_core.posterior import checks
from fatigue_core.runs import Use, same_ratio, select, stress_ratios
from fatigue_core.summary.quantiles import DEFAULT_LIFE

MOST_LIVES = 12


def compare_series(
    series: GivenSeries,
    lives: Sequence[float] | float = (),
    probability: float = 0.5,
    *,
    usual_life: float = DEFAULT_LIFE,
    seed: int = 0,
    ratio: float | None = None,
    use: Use = "all",
    families: Sequence[str] | None = None,
    measure: MeasureName = "range",
    loads: Mapping[str, str | None] | None = None,
) -> SeriesComparison:
    """Compare the strength, slope and scatter of series with those of the first, each by its default fit.

    >>> from fatigue_core import read_results
    >>> welds = [read_results(f"examples/{name}.csv") for name in ("s690ql_butt_30mm", "s690ql_uit_retests")]
    >>> [ratio.series for ratio in compare_series(welds, lives=[2e6], families=["weibull"]).ratios]
    ['s690ql_uit_retests']

    - `series`: lists of runs or DataFrames, in a list or by name, as `read_series` gives them. A single
      series that holds several stress ratios is split by ratio.
    - `lives`: where to compare. By default `usual_life` or, if that lies outside the results, a life inside.
    - `probability`: of failure, for the strengths that are compared.
    - `ratio`: take the runs at this stress ratio. `seed`, `use` and `families` are those of `fit`.
    - `measure`: how strengths are shown. `loads`: the load type of each series by name, where it is known.

    Raises `InputError` for units that cannot be converted, and `FitError` for fewer than three failures.
    Such a series is only left out, with a warning, if the reference and one other remain.
    """
    asked = list(dict.fromkeys(lives if isinstance(lives, Iterable) else [lives]))
    for life in asked or [usual_life]:
        check_quantile(life, probability)
    if len(asked) > MOST_LIVES:
        raise InputError(
            f"{len(asked)} lives are too many. Give at most {MOST_LIVES}.", code="invalid_option"
        )
    named, notices = with_enough_failures(named_results(series, ratio), use)
    named = in_one_unit(named)
    loads = loads or {}
    ratios = {name: next(iter(stress_ratios(select(results))), ratio) for name, results in named.items()}
    shown = _measure(measure, named, ratios, loads)
    compared = []
    for name, results in named.items():
        try:
            fitted = fit(results, seed, use=use, families=families)
        except InputError as error:
            raise (error.within(f"Series “{name}”: ") if error.code == "no_fit" else error) from None
        compared.append(ComparedSeries(name, results, fitted, ratios[name], loads.get(name)))
    if not asked:
        asked = [_default_life(compared, usual_life)]
        if asked != [usual_life]:
            text = (
                f"The series are compared at {asked[0]:,.0f} cycles, because the usual {usual_life:,.0f} "
                f"lie outside the results. Choose other lives with {option('lives')}."
            )
            notices.append(Notice("other_life", text))
    with use_measure(shown):
        return _compare(compared, [float(life) for life in asked], probability, shown, notices)


def _measure(
    name: MeasureName,
    named: Mapping[str, Results],
    ratios: Mapping[str, float | None],
    loads: Mapping[str, str | None],
) -> Measure:
    first, *others = ratios.values()
    alike = first is not None and all(one is not None and same_ratio(one, first) for one in others)
    if name == "maximum" and not alike:
        raise InputError(
            "A maximum needs one known stress ratio for all series. Give "
            f"{option('measure', 'range', 'amplitude')}.",
            code="invalid_measure",
        )
    shear = all(loads.get(one) == "torsion" for one in named)
    return Measure(name, next(iter(named.values())).unit, first if alike else None, shear)


def _compare(
    series: Sequence[ComparedSeries],
    lives: Sequence[float],
    probability: float,
    measure: Measure,
    earlier: Sequence[Notice],
) -> SeriesComparison:
    reference, *others = series
    notices = [*earlier, *mismatches(series)]
    own = [about(one.name, notice) for one in series for notice in _warnings(one, lives, probability)]
    ratios = [_ratio(one, reference, life, probability) for life in lives for one in others]
    slopes, scatters = zip(*(shape_ratios(one, reference) for one in others), strict=True)
    haigh, remarks = haigh_order(series)
    at_lives = [sensitivities(haigh, life, probability) for life in lives]
    notices += [*remarks, *(notice for _, found in at_lives for notice in found)]
    notices += [*_crossings(ratios), *_shape_warnings(slopes), *own]
    return SeriesComparison(
        tuple(series),
        tuple(lives),
        probability,
        measure,
        tuple(ratios),
        slopes,
        scatters,
        tuple(haigh),
        tuple(one for found, _ in at_lives for one in found),
        tuple(dict.fromkeys(notices)),
    )


def _outside(series: Sequence[ComparedSeries], cycles: float) -> bool:
    return not all(one.reaches(cycles) for one in series)


def _default_life(series: Sequence[ComparedSeries], usual: float) -> float:
    """The usual life; or else the round life nearest to it that all series' failures reach."""
    if not _outside(series, usual):
        return usual
    spans = [failure_span(one.fitted) for one in series]
    low, high = max(span[0] for span in spans), min(span[1] for span in spans)
    target = min(max(usual, low), high) if low <= high else math.sqrt(low * high)
    decade = 10.0 ** math.floor(math.log10(target))
    rounds = [step * decade for step in (1, 2, 5, 10)]
    return min(rounds, key=lambda life: (_outside(series, life), abs(math.log(life / target))))


def _warnings(series: ComparedSeries, lives: Sequence[float], probability: float) -> Iterator[Notice]:
    """Those of reading and of the fit. Refuses a life at which the fit has no strength."""
    fitted = series.fitted
    yield from (*series.results.warnings, *fitted.warnings, *checks.far_tail(fitted.runs, probability))
    for life in lives:
        check_life(series.name, fitted.runs, life)
        try:
            fitted.strength(life, probability)
        except InputError as error:
            raise error.within(f"Series “{series.name}”: ") from None
        yield from fitted.warnings_at(life)


def _ratio(
    series: ComparedSeries, reference: ComparedSeries, cycles: float, probability: float
) -> StrengthRatio:
    found = strength_ratio(series.fitted, reference.fitted, cycles, probability)
    return StrengthRatio(
        series.name,
        reference.name,
        cycles,
        found.value,
        found.lower,
        found.upper,
        found.probability_above_one,
        found.different,
        extrapolated=_outside((series, reference), cycles),
        provisional=min(one.fitted.counts.failures for one in (series, reference)) < checks.ENOUGH_FAILURES,
    )


def _crossings(ratios: Sequence[StrengthRatio]) -> Iterator[Notice]:
    for name in dict.fromkeys(ratio.series for ratio in ratios):
        lives = {ratio.verdict: ratio.cycles for ratio in ratios if ratio.series == name}
        if {"stronger", "weaker"} <= lives.keys():
            yield Notice(
                "curves_cross",
                f"The curves cross: “{name}” is stronger than “{ratios[0].reference}” at "
                f"{lives['stronger']:,.0f} cycles, and weaker at {lives['weaker']:,.0f}.",
            )


def _shape_warnings(slopes: Sequence[ShapeRatio]) -> Iterator[Notice]:
    for slope in slopes:
        if slope.ratio and slope.ratio.different:
            yield Notice(
                "other_slope",
                f"“{slope.series}” and “{slope.reference}” differ in slope, so the ratio of their strengths "
                "changes with the life. Do not use it at another life.",
            )
