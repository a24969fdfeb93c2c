"""The series of a comparison: their names, unit and fits, and what speaks against comparing."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import PurePath

from fatigue_core.errors import FitError, InputError, Notice
from fatigue_core.files import Results
from fatigue_core.files.frames import DataFrame, is_frame, runs_and_warnings
from fatigue_core.files.results import some
from fatigue_core.fit_base import as_results
from fatigue_core.measures import KN_PER_UNIT, MPA_PER_UNIT, NM_PER_UNIT
from fatigue_core.messages import option
from fatigue_core.posterior import Posterior, checks
from fatigue_core.runs import Run, Use, at_one_ratio, same_ratio, select, stress_extremes, stress_ratios

GivenRuns = Iterable[Run] | DataFrame
GivenSeries = Mapping[str, GivenRuns] | Sequence[GivenRuns] | Sequence[Run]

# Two failures fit any line, so the prior alone would set the scatter, and with it the interval.
FEWEST_FAILURES = 3
MOST_SERIES = 12
FARTHEST = 1000  # a factor in life


@dataclass(frozen=True)
class ComparedSeries:
    """One series with its own fit. `stress_ratio` and `load` are None where they are not known."""

    name: str
    results: Results
    fitted: Posterior
    stress_ratio: float | None = None
    load: str | None = None

    @property
    def mean_per_amplitude(self) -> float | None:
        """σm/σa = (1 + R)/(1 − R)."""
        return None if self.stress_ratio is None else sum(stress_extremes(1.0, self.stress_ratio))

    def reaches(self, cycles: float) -> bool:
        """Whether its strength at this life rests on results, and is no extrapolation."""
        return not checks.extrapolation(self.fitted.runs, cycles)


def ratio_name(stress_ratio: float) -> str:
    """As in "R = −1"."""
    return f"R = {stress_ratio:.3g}".replace("inf", "∞").replace("-", "−")


def about(name: str, notice: Notice) -> Notice:
    return Notice(notice.code, f"Series “{name}”: {notice.message}")


def named_results(given: GivenSeries, ratio: float | None) -> dict[str, Results]:
    """Each series by name, at one stress ratio. A single series of several ratios gives one for each."""
    if isinstance(given, Mapping):
        named = {str(name): _results(runs, ratio) for name, runs in given.items()}
    elif is_frame(given) or isinstance(given, Results | str | PurePath):
        named = _by_source([_results(given, ratio)])
    else:
        listed = list(given)
        alone = bool(listed) and all(isinstance(run, Run) for run in listed)
        named = _by_source([_results(runs, ratio) for runs in ([listed] if alone else listed)])
    if len(named) == 1 and ratio is None:
        named = split_by_ratio(*named.values()) or named
    if len(named) < 2:
        raise InputError(
            f"A comparison needs at least two series, and there {'is one' if named else 'are none'}. Give "
            f"another, or split a file by a column with {option('series')}.",
            code="too_few_series",
        )
    if len(named) > MOST_SERIES:
        raise InputError(
            f"There are {len(named):,} series, and a comparison takes at most {MOST_SERIES}. Check "
            f"{option('series')}, or choose rows with {option('where')}.",
            code="too_many_series",
        )
    return {name: _checked(name, results, ratio) for name, results in named.items()}


def _results(runs: object, ratio: float | None) -> Results:
    if isinstance(runs, str | bytes | PurePath | Run) or not isinstance(runs, Iterable):
        raise InputError(
            f"Each series is a list of runs, and one is {runs!r}. Read a file with read_results() first.",
            code="invalid_option",
        )
    read, warnings = runs_and_warnings(runs, ratio)
    results = as_results(read)
    return replace(results, warnings=tuple(dict.fromkeys((*results.warnings, *warnings))))


def _by_source(listed: Sequence[Results]) -> dict[str, Results]:
    """Named after their files if those tell them apart, and otherwise by number."""
    names = [PurePath(results.source).stem for results in listed]
    if not all(names) or len(set(names)) < len(names):
        names = [f"series {number}" for number in range(1, len(listed) + 1)]
    return dict(zip(names, listed, strict=True))


def split_by_ratio(results: Results) -> dict[str, Results]:
    """In the order in which the ratios first appear."""
    first_runs = [run.stress_ratio for run in select(results, "runouts") if run.stress_ratio is not None]
    distinct = stress_ratios(select(results, "runouts"))
    if len(distinct) > MOST_SERIES:
        raise InputError(
            f"The results hold {len(distinct)} stress ratios, too many to compare one by one. Fit them "
            f"together: {option('model', 'gumbel', function='fit')}.",
            code="too_many_series",
        )
    ratios = dict.fromkeys(next(one for one in distinct if same_ratio(one, ratio)) for ratio in first_runs)
    return {ratio_name(one): replace(results, runs=tuple(at_one_ratio(results, one))) for one in ratios}


def _checked(name: str, results: Results, ratio: float | None) -> Results:
    if ratio is None and (number := len(stress_ratios(select(results)))) > 1:
        raise InputError(
            f"Series “{name}” holds {number} stress ratios, and one S-N curve holds for one. Choose one with "
            f"{option('ratio')}, or split the file by its column of ratios with {option('series')}.",
            code="several_ratios",
        )
    try:
        return replace(results, runs=tuple(at_one_ratio(results, ratio)))
    except InputError as error:
        raise error.within(f"Series “{name}”: ") from None


def with_enough_failures(named: Mapping[str, Results], use: Use) -> tuple[dict[str, Results], list[Notice]]:
    """The others are left out with a warning. Refused if that would take the reference, or leave it alone."""
    failures = {name: sum(run.failed for run in select(results, use)) for name, results in named.items()}
    kept = {name: results for name, results in named.items() if failures[name] >= FEWEST_FAILURES}
    reasons = [
        f"Series “{name}” has {some(failures[name], 'failure')}, and a comparison needs {FEWEST_FAILURES}."
        for name in named
        if name not in kept
    ]
    if len(kept) < 2 or next(iter(named)) not in kept:
        raise FitError(
            f"{reasons[0]} Test more specimens to failure, or choose other series.", code="too_few_results"
        )
    return kept, [Notice("left_out", f"{reason} It is left out.") for reason in reasons]


def check_life(name: str, runs: Sequence[Run], cycles: float) -> None:
    """Refuse a life so far outside the results that the ratio would be the prior's."""
    shortest, longest = min(run.cycles for run in runs if run.failed), max(run.cycles for run in runs)
    if not shortest / FARTHEST <= cycles <= longest * FARTHEST:
        raise InputError(
            f"A life of {cycles:g} cycles is far outside the results of series “{name}”, which reach from "
            f"{shortest:,.0f} to {longest:,.0f}. Choose a nearer one with {option('lives')}.",
            code="outside_results",
        )


def in_one_unit(named: Mapping[str, Results]) -> dict[str, Results]:
    """In the unit of the first. Refused where there is no factor, as between a force and a stress."""
    reference, unit = next((name, results.unit) for name, results in named.items())
    factors = next((table for table in (MPA_PER_UNIT, KN_PER_UNIT, NM_PER_UNIT) if unit in table), {})
    converted = dict(named)
    for name, results in named.items():
        if results.unit == unit:
            continue
        if results.unit not in factors:
            raise InputError(
                f"Series “{name}” is in {results.unit or 'no unit'} and “{reference}” in "
                f"{unit or 'no unit'}, so their strengths have no ratio. Give all series in one unit.",
                code="other_unit",
            )
        factor = factors[results.unit] / factors[unit]
        runs = tuple(replace(run, stress_range=run.stress_range * factor) for run in results)
        notice = Notice("converted_unit", f"Its levels were converted from {results.unit} to {unit}.")
        converted[name] = replace(results, runs=runs, unit=unit, warnings=(*results.warnings, notice))
    return converted


def mismatches(series: Sequence[ComparedSeries]) -> Iterator[Notice]:
    """What else differs between the series, and would be taken for a difference in strength."""
    loaded = [one for one in series if one.load]
    for one in loaded[1:]:
        if one.load != loaded[0].load:
            own, other = f"{one.load} load", f"{loaded[0].load} load"
            yield Notice(
                "other_load",
                f"“{one.name}” was tested under {own} and “{loaded[0].name}” under {other}. The ratio "
                "includes the effect of the load type.",
            )
    if any(one.stress_ratio is not None for one in series):
        for one in series:
            if one.stress_ratio is None:
                text = "It states no stress ratio. Check that it was tested at the same one as the others."
                yield about(one.name, Notice("missing_ratio", text))
    for first, second in combinations(series, 2):
        failures = [
            {(run.stress_range, run.cycles) for run in one.fitted.runs if run.failed}
            for one in (first, second)
        ]
        # Rounded lives can coincide by chance, but not half of them.
        if (shared := len(failures[0] & failures[1])) > max(1, min(map(len, failures)) / 2):
            yield Notice(
                "shared_results",
                f"“{first.name}” and “{second.name}” have {shared} failures in common. The intervals hold "
                "only for series of different specimens.",
            )
