"""A Weibull field found by a point estimate: what the two-step and maximum-likelihood fits return."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace

from fatigue_core.errors import FitError, InputError
from fatigue_core.field import Block, WeibullField
from fatigue_core.fit_base import FitBase
from fatigue_core.fitted import Estimate, Notice, check_confidence
from fatigue_core.messages import option
from fatigue_core.models.bootstrap import refit_replicates, with_interval
from fatigue_core.models.options import Options, check_fixed, check_size
from fatigue_core.runs import Counts, Run, count, histories

PARAMETERS = ("B", "C", "a", "b", "c")
_LOGARITHM_OF = {"threshold_life": "B", "endurance_limit": "C"}


def fixed_parameters(fix: Mapping[str, float]) -> dict[str, float]:
    """The fixed values among B, C, a, b and c. `threshold_life` stands for e^B, `endurance_limit` for e^C."""
    check_fixed(fix, (*PARAMETERS, *_LOGARITHM_OF), positive=("b", "c", *_LOGARITHM_OF))
    check_size("The fixed c", fix.get("c", 1.0), 0.1)
    fixed = {name: float(value) for name, value in fix.items() if name in PARAMETERS}
    for name, logarithm in _LOGARITHM_OF.items():
        if name in fix and logarithm in fix:
            raise InputError(f"{name} and {logarithm} are the same parameter. Fix only one of them.")
        if name in fix:
            fixed[logarithm] = math.log(fix[name])
    return fixed


def check_asymptotes(runs: Sequence[Run], fixed: Mapping[str, float]) -> None:
    """Refuse a fixed B or C under which one of the failures could not have happened."""
    for specimen, history in histories(runs).items():
        last = history[-1]
        if last.failed and math.log(last.stress_range) <= fixed.get("C", -math.inf):
            raise FitError(
                f"Specimen {specimen!r} failed at {last.stress_range:g}, not above the fixed asymptote. C "
                f"is a natural logarithm: give one below {math.log(last.stress_range):.4g}, or the stress "
                f"range itself as {option('fix', {'endurance_limit': 'X'})}.",
                code="outside_model",
            )
        total = sum(run.cycles for run in history)
        if last.failed and math.log(total) <= fixed.get("B", -math.inf):
            raise FitError(
                f"Specimen {specimen!r} failed after {total:g} cycles, within the fixed threshold life. B "
                f"is a natural logarithm: give one below {math.log(total):.4g}, or the cycles themselves "
                f"as {option('fix', {'threshold_life': 'N'})}.",
                code="outside_model",
            )


def damage_of(field: WeibullField, history: Sequence[Run]) -> float:
    return field.damage_after((run.stress_range, run.cycles) for run in history)


def carried_cycles(field: WeibullField, history: Sequence[Run]) -> float:
    """N_eq: what the runs before the last are worth in cycles at the last run's level."""
    *earlier, last = history
    return field.carried_cycles(((run.stress_range, run.cycles) for run in earlier), last.stress_range)


def imputed_hazards(field: WeibullField, unbroken: Sequence[Sequence[Run]]) -> list[float]:
    """Where each survivor is taken to fail: for the r-th of q alike, its own hazard − ln(1 − r/(q + 1))."""
    keys = [tuple((run.stress_range, run.cycles) for run in history) for history in unbroken]
    alike, seen, hazards = Counter(keys), Counter[tuple[Block, ...]](), []
    for key in keys:
        seen[key] += 1
        hazards.append(field.hazard(field.damage_after(key)) - math.log1p(-seen[key] / (alike[key] + 1)))
    return hazards


@dataclass(frozen=True)
class FieldLaw:
    """A Weibull field as a `LifeLaw`."""

    field: WeibullField

    def hazard(self, history: Sequence[Run]) -> float:
        return self.field.hazard(damage_of(self.field, history))

    def damage_at(self, hazard: float) -> float:
        return max(self.field.a + self.field.b * math.pow(hazard, 1 / self.field.c), math.ulp(1.0))

    def cycles_until(self, hazard: float, history: Sequence[Run]) -> float:
        life = self.field.equivalent_cycles(self.damage_at(hazard), history[-1].stress_range)
        return life if math.isinf(life) else max(life - carried_cycles(self.field, history), 0.0)


@dataclass(frozen=True)
class FieldFit(FitBase):
    """`specimen_field` describes the tested specimens, and `field` a piece `length_ratio` times as long."""

    method: str
    runs: tuple[Run, ...]
    specimen_field: WeibullField
    warnings: tuple[Notice, ...]
    solve: Callable[[Sequence[Run]], WeibullField]
    replicates: tuple[WeibullField, ...] = ()
    length_ratio: float = 1.0
    squares: float | None = None
    model: str = "weibull"

    @property
    def counts(self) -> Counts:
        return count(self.runs)

    @property
    def field(self) -> WeibullField:
        return self.specimen_field.longer(self.length_ratio)

    @property
    def law(self) -> FieldLaw:
        return FieldLaw(self.specimen_field)

    def refit(self, runs: Sequence[Run]) -> FieldLaw:
        return FieldLaw(self.solve(runs))

    @property
    def parameters(self) -> dict[str, float]:
        """B, C, a, b, c; e^B and e^C; the exact log-likelihood, if finite; step 1's sum of squares."""
        values = asdict(self.field)
        for name, logarithm in _LOGARITHM_OF.items():
            if abs(values[logarithm]) < 700:
                values[name] = math.exp(values[logarithm])
        if self.runs and math.isfinite(likelihood := self.specimen_field.log_likelihood(self.runs)):
            values["log_likelihood"] = likelihood
        return values if self.squares is None else values | {"sum_of_squares": self.squares}

    def strength(self, cycles: float, probability: float) -> Estimate:
        return self._bounded(cycles, probability, 0.95)

    def characteristic(self, cycles: float, probability: float, confidence: float = 0.95) -> float | None:
        """The one-sided lower confidence bound of `strength`; None where the replicates are too few."""
        check_confidence(confidence)
        return self._bounded(cycles, probability, confidence).lower

    def _bounded(self, cycles: float, probability: float, confidence: float) -> Estimate:
        def strength(field: WeibullField, share: float) -> float:
            if not (value := field.strength(cycles, share)):
                raise FitError(f"The field is too steep to give a strength at {cycles:g} cycles. Fix C.")
            return value

        return with_interval(strength, self.field, self.replicates, probability, confidence)


def given_field(runs: Sequence[Run], fixed: Mapping[str, float], options: Options) -> FieldFit:
    """The field whose five parameters are all fixed. It needs no results, and has no intervals."""
    field = WeibullField(**fixed)
    return field_fit(field, runs, (), lambda _: field, replace(options, method="given", bootstrap=0))


def field_fit(
    field: WeibullField,
    runs: Sequence[Run],
    warnings: Sequence[Notice],
    solve: Callable[[Sequence[Run]], WeibullField],
    options: Options,
) -> FieldFit:
    """The finished fit: checked against the results, with its bootstrap replicates from `solve`."""
    notices = list(warnings)
    law = FieldLaw(field)
    early = [
        name for name, history in histories(runs).items() if history[-1].failed and not law.hazard(history)
    ]
    if early:
        text = (
            f"The field gives no chance of failing as early as {', '.join(early[:5])} did: its location a is "
            "too high, so its low quantiles are optimistic."
        )
        notices.append(Notice("impossible_result", text))
    replicates, lost = refit_replicates(law, runs, solve, options)
    longer = tuple(replicate.longer(options.length_ratio) for replicate in replicates)
    return FieldFit(
        options.method, tuple(runs), field, (*notices, *lost), solve, longer, options.length_ratio
    )
