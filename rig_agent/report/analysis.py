"""The fits behind a report."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeVar

from fatigue_core.errors import FitError, InputError
from fatigue_core.files import Results
from fatigue_core.fitted import FittedModel, Interval, Notice, check_confidence, check_quantile
from fatigue_core.fitting import check_replicates, fit
from fatigue_core.goodness import Goodness, goodness_of_fit
from fatigue_core.measures import Measure, use_measure
from fatigue_core.messages import option
from fatigue_core.models.options import Progress
from fatigue_core.posterior import Posterior
from fatigue_core.posterior.checks import far_tail
from fatigue_core.posterior.related import RelatedSeries, related_series
from fatigue_core.runs import Run, Use, at_one_ratio, select, stress_ratios
from fatigue_core.standards import StandardEvaluation, evaluate_standard
from fatigue_core.standards.names import standard_named_in
from fatigue_core.summary.quantiles import DEFAULT_CONFIDENCE, DEFAULT_LIFE, far_above, is_provisional
from planner.goals import target_of
from planner.plan import Plan
from planner.qualification import Qualification, qualification
from planner.situation import Situation
from rig_agent.report.request import ReportRequest
from rig_agent.report.translation import literal
from rig_agent.store import RunRecord

USES: tuple[Use, ...] = ("failures", "runouts", "all")
REPLICATES = 39  # the fewest that give a 5 % test two ranks to reject at
# Each replicate is a refit, so beyond this many specimens the tests are made only when asked for.
MOST_SPECIMENS_TESTED = 200
WELD_SLOPE = 3.0
_FOLDERS = re.compile(r"^.*[\\/](?=[^\\/]*\.\w+(:|$| \(R))")

T = TypeVar("T")


def _result_or_reason(work: Callable[[], T]) -> T | str:
    """The result, or the reason that there is none. A secondary fit that fails must not stop the report."""
    try:
        return work()
    except FitError as error:
        return str(error)


def cause(reason: str) -> str:
    """An error's first sentence. The rest is the cure, which a report's reader cannot apply."""
    return reason.split(". ")[0].rstrip(".") + "."


def listed_runs(runs: Iterable[RunRecord]) -> str:
    return ", ".join(f"run {run.id} ({literal(run.specimen)})" for run in runs)


def _without_options(notice: Notice) -> Notice:
    """Without the sentences on options, which a report's reader cannot set."""
    text = notice.message.without_options()
    if notice.code == "retests":
        text += " The fits with and without them stand side by side below."
    return Notice(notice.code, text)


def _related(request: ReportRequest) -> list[RelatedSeries]:
    """Named without their folders, as the report's own source is."""
    given = request.related
    if given is None and request.campaign:
        given = request.campaign.related_series
    return [replace(one, name=_FOLDERS.sub("", one.name)) for one in related_series(given)]


def _required(
    request: ReportRequest, measure: Measure, point: tuple[float, float], confidence: float
) -> Plan | None:
    """A plan that holds the requirement. A campaign's own is judged at the life that its plan names."""
    level, category = request.required_strength, request.detail_category
    if level is None and category is None:
        if request.campaign is None or (own := request.campaign.plan).required_strength is None:
            return None
        point, category = target_of(own), own.detail_category
        stress_range = None if category else own.required_strength
    else:
        stress_range = None if level is None else measure.to_range(level)
    return Plan(
        max(run.stress_range for run in request.results),
        target_cycles=point[0],
        target_probability=point[1],
        required_strength=stress_range,
        detail_category=category,
        confidence=confidence,
        measure=measure.name,
        unit=measure.unit,
        stress_ratio=measure.stress_ratio if measure.name == "maximum" else None,
        load="torsion" if measure.shear else "axial",
    )


@dataclass(frozen=True)
class Analysis:
    """The fits that the sections show. A fit that failed is replaced by the reason, as text."""

    request: ReportRequest
    cycles: float
    probability: float
    confidence: float
    use: Use
    seed: int
    replicates: int
    runs: list[Run]  # at the chosen ratio
    fitted: Posterior
    by_use: dict[Use, Posterior | str]
    basquin: FittedModel | str
    fixed_slope: FittedModel | str
    goodness: Goodness | str
    measure: Measure  # in which the report states every level
    required: Plan | None = None

    @classmethod
    def of(cls, request: ReportRequest, progress: Progress | None = None) -> Self:
        plan = request.campaign.plan if request.campaign else None
        cycles, probability = target_of(plan) if plan else (DEFAULT_LIFE, 0.05)
        cycles = cycles if request.cycles is None else request.cycles
        probability = probability if request.probability is None else request.probability
        check_quantile(cycles, probability)
        confidence = request.confidence
        if confidence is None:
            confidence = plan.confidence if plan else DEFAULT_CONFIDENCE
        check_confidence(confidence)
        families = request.families or (plan.families if plan else None)
        use = request.use or (plan.use if plan else "all")
        seed = (plan.seed if plan else 0) if request.seed is None else request.seed
        if not any(run.cycles > 0 for run in select(request.results)):
            raise InputError("There is no valid finished run to report on. Add a result.")
        if request.ratio is None and len(ratios := stress_ratios(select(request.results))) > 1:
            listed = ", ".join(f"{ratio:.3g}" for ratio in ratios[:8]) + ", …" * (len(ratios) > 8)
            raise InputError(
                f"The results hold {len(ratios)} stress ratios ({listed}), and a report is on one "
                f"S-N field. Choose one with {option('ratio')}.",
                code="several_ratios",
            )
        runs = at_one_ratio(request.results, request.ratio)
        measure = Measure.of_runs(
            request.measure or (plan.measure if plan else "range"),
            runs,
            request.results.unit,
            plan.stress_ratio if plan else request.ratio,
        )
        measure = replace(measure, shear=plan is not None and plan.load == "torsion")
        required, related = _required(request, measure, (cycles, probability), confidence), _related(request)
        with use_measure(measure):
            fitted = fit(runs, seed, use=use, families=families, related=related)
            _ = fitted.warnings  # worded when first asked for
        replicates = request.replicates
        if replicates is None:
            replicates = REPLICATES if fitted.counts.specimens <= MOST_SPECIMENS_TESTED else 0
        check_replicates(replicates)

        fits: dict[tuple[Run, ...], Posterior | str] = {fitted.runs: fitted}

        def fit_with(other: Use) -> Posterior | str:
            chosen = tuple(select(runs, other))
            if chosen not in fits:
                fits[chosen] = _result_or_reason(
                    lambda: fit(runs, seed, use=other, families=families, related=related)
                )
            return fits[chosen]

        return cls(
            *(request, cycles, probability, confidence, use, seed, replicates, runs, fitted),
            by_use={other: fit_with(other) for other in USES},
            basquin=_result_or_reason(lambda: fit(runs, model="basquin", use="failures")),
            fixed_slope=_result_or_reason(
                lambda: fit(runs, model="basquin", use="failures", fix={"m": WELD_SLOPE})
            ),
            goodness=_result_or_reason(lambda: goodness_of_fit(fitted, replicates, seed, progress)),
            measure=measure,
            required=required,
        )

    @property
    def unit(self) -> str:
        return self.request.results.unit

    @cached_property
    def qualification(self) -> Qualification:
        if self.required is None:
            return Qualification()
        return qualification(Situation.of(self.runs, self.required, (), ()).with_fit(self.fitted))

    @cached_property
    def standard(self) -> StandardEvaluation | str | None:
        """By the standard that was asked for, or else by the one that the campaign names."""
        request = self.request
        named = request.campaign.settings.get("standard") if request.campaign else None
        if not (name := request.standard or standard_named_in(named)):
            return None
        return _result_or_reason(
            lambda: evaluate_standard(
                Results(tuple(self.runs), self.unit),
                name,
                fitted=self.fitted,
                cycles=self.cycles,
                confidence=self.confidence,
                shear=request.shear or self.measure.shear,
            )
        )

    @property
    def measure_name(self) -> str:
        """As in "stress amplitude"."""
        return self.measure.label

    @property
    def symbol(self) -> str:
        return self.measure.symbol

    @property
    def letter(self) -> str:
        """σ, τ, F or M."""
        return self.symbol.removeprefix("Δ")[0]

    def shown(self, stress_range: float) -> float:
        return self.measure.from_range(stress_range)

    @property
    def estimate(self) -> Interval | str:
        """The best estimate of the strength that the report is about."""
        if not self.fitted.counts.failures:
            return "Nothing has failed, so the results bound the strength only from below."
        return _result_or_reason(lambda: self.fitted.strength(self.cycles, self.probability))

    @property
    def ratio(self) -> float | None:
        return next(iter(stress_ratios(self.fitted.runs)), None)

    def characteristic(self, fitted: Posterior | str, cycles: float, probability: float) -> float | None:
        if (
            isinstance(fitted, str)
            or not fitted.counts.failures
            or not fitted.curve([cycles], probability)[0]
        ):
            return None
        return fitted.characteristic(cycles, probability, self.confidence)

    @property
    def lives(self) -> list[float]:
        """Round lives across the results, and the design life."""
        failures = [run.cycles for run in self.fitted.runs if run.failed] or [self.cycles]
        shortest, longest = min(failures), 1.01 * max(run.cycles for run in self.fitted.runs)
        decades = range(max(math.floor(math.log10(shortest)), 0), math.ceil(math.log10(longest)) + 1)
        for steps in ((1, 2, 5), (1, 5), (1,)):
            lives = [
                life
                for power in decades
                for step in steps
                if shortest <= (life := step * 10.0**power) <= longest
                if not far_above(self.fitted, self.fitted.interval(life, 0.5).value)
            ]
            if len(lives) <= 8:
                break
        # The standards quote their strengths at two million cycles.
        quoted = [DEFAULT_LIFE] if lives and lives[0] < DEFAULT_LIFE < lives[-1] else []
        return sorted({*lives, *quoted, self.cycles})

    @property
    def provisional(self) -> bool:
        estimate = self.estimate
        return isinstance(estimate, str) or is_provisional(self.fitted, estimate.value)

    @cached_property
    def outliers(self) -> frozenset[str]:
        """The specimens that the warnings name."""
        points = self.goodness.points if isinstance(self.goodness, Goodness) else ()
        return frozenset(self.fitted.outliers or (point.specimen for point in points if point.outlier))

    @cached_property
    def warnings(self) -> list[Notice]:
        """Everything that bears on the characteristic value, each kind of warning once."""
        found = [*self.fitted.warnings, *self.fitted.warnings_at(self.cycles)]
        found += far_tail(self.fitted.runs, self.probability)
        if isinstance(self.goodness, Goodness):
            codes = {notice.code for notice in found}
            found += [notice for notice in self.goodness.warnings if notice.code not in codes]
        if not isinstance(estimate := self.estimate, str) and far_above(self.fitted, estimate.value):
            text = "The strength is far above every stress range tested. Do not design with it."
            found.append(Notice("extrapolation", text))
        found = [_without_options(notice) for notice in found]
        read = self.request.results.warnings
        if self.request.language != "en":
            read = tuple(_without_options(notice) for notice in read)
        if self.request.campaign and self.request.related is None:
            read += self.request.campaign.related_warnings
        return [*found, *read, *self._campaign_warnings()]

    def _campaign_warnings(self) -> list[Notice]:
        campaign = self.request.campaign
        records = campaign.records if campaign else ()
        problems = {
            "Under way, and so not in the fit": [run for run in records if run.status == "open"],
            "Awaiting a person's verdict, and so not in the fit": [
                run for run in records if run.status == "doubtful"
            ],
            "The count of cycles is uncertain": [
                run for run in records if run.uncertain and not run.under_way
            ],
            "The load strayed from its set-point": [run for run in records if "load_strayed" in run.flags],
        }
        return [
            Notice("record", f"{problem}: {listed_runs(runs)}.") for problem, runs in problems.items() if runs
        ]
