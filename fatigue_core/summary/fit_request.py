"""All that is asked of a fit and of its summary, checked before any results are read."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field

from fatigue_core.errors import InputError
from fatigue_core.files import Results
from fatigue_core.fitted import check_confidence, check_quantile
from fatigue_core.fitting import MODELS, FitOptions, default_method, fit
from fatigue_core.measures import Measure, use_measure
from fatigue_core.messages import option
from fatigue_core.models.loading_path import Constant
from fatigue_core.models.options import Progress
from fatigue_core.summary.fit import FitSummary, summarize_fit

ProgressOfStep = Callable[[str], AbstractContextManager[Progress | None]]
"""Given a step's title, what follows its progress while it lasts."""


@dataclass(frozen=True)
class FitRequest:
    """`options` and `seed` are the arguments of `fit`, and the others those of `to_dict`.

    `percentiles` asks for each specimen's percentile even without the tests of `goodness`.
    """

    options: FitOptions = field(default_factory=lambda: FitOptions())
    seed: int = 0
    lives: Sequence[float] = ()
    probabilities: Sequence[float] = ()
    confidence: float | None = None
    constants: Sequence[Constant] = ()
    compare: bool = False
    goodness: bool = False
    percentiles: bool = False
    standard: str | None = None
    shear: bool = False

    def __post_init__(self) -> None:
        for life in self.lives or [1.0]:
            for probability in self.probabilities or [0.5]:
                check_quantile(life, probability)
        if self.confidence is not None:
            check_confidence(self.confidence)
        if self.compare and self.model != "weibull":
            raise InputError(
                f"{option('compare')} sets the default fit or the Weibull field beside Basquin's line. "
                f"Leave out {option('model')}.",
                code="conflicting_options",
            )

    @property
    def model(self) -> str:
        return self.options.get("model") or "weibull"

    @property
    def method(self) -> str:
        return self.options.get("method") or default_method(self.model, bool(self.options.get("fix")))

    @property
    def one_ratio(self) -> bool:
        """False for a model of mean stress."""
        return next(iter(MODELS[self.model].values())).one_ratio

    def summarize(
        self, results: Results, measure: Measure, progress_of: ProgressOfStep = lambda _: nullcontext()
    ) -> FitSummary:
        """Fit the results. Warnings state their levels in `measure`."""
        options, method = self.options.copy(), MODELS[self.model].get(self.method)
        # `bootstrap` also counts the replicates of the tests, which methods without a bootstrap have too.
        replicates = options.get("bootstrap") if self.goodness else 0
        if self.goodness and method is not None and "bootstrap" not in method.takes:
            options["bootstrap"] = None
        with use_measure(measure):
            with progress_of("Bootstrap") as options["progress"]:
                fitted = fit(results, self.seed, **options)
            with progress_of("Goodness of fit") as progress:
                return summarize_fit(
                    fitted,
                    self.lives,
                    self.probabilities,
                    self.confidence,
                    constants=self.constants,
                    compare=self.compare,
                    goodness=self.goodness or self.percentiles,
                    replicates=replicates,
                    measure=measure,
                    standard=self.standard,
                    shear=self.shear,
                    progress=progress,
                )
