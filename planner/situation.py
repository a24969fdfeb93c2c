"""Where a campaign stands: what is known, what is under way and what is left."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fatigue_core.errors import InputError
from fatigue_core.families.coordinates import Origin
from fatigue_core.field import Block
from fatigue_core.posterior import Posterior, fit_posterior
from fatigue_core.posterior.averaging import QUICK_DRAWS
from fatigue_core.posterior.related import RelatedSeries, related_series
from fatigue_core.posterior.sampler import resample
from fatigue_core.runs import Run, at_one_ratio, histories
from planner.costs import frequency_of, hours_for
from planner.levels import limits
from planner.plan import Pending, Plan, Rig

# The error of a guess, in logarithms: Student's t with three degrees of freedom, so that results soon
# overrule a guess that is far off.
_GUESS_SPREAD = 0.2

# Without a guess, the strength at the target life is sought around this share of the highest range.
_USUAL_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class Situation:
    """The runs of a campaign at its stress ratio, with its plan."""

    runs: tuple[Run, ...]
    plan: Plan
    pending: tuple[Pending, ...]
    unavailable: frozenset[str]
    fit_draws: int | None
    related: tuple[RelatedSeries, ...] = ()

    @classmethod
    def of(
        cls,
        runs: Iterable[Run],
        plan: Plan,
        pending: Iterable[Pending],
        unavailable: Collection[str],
        draws: int | None = None,
        related: Iterable[Iterable[Run]] | None = None,
    ) -> Self:
        chosen = tuple(at_one_ratio(list(runs), plan.stress_ratio))
        situation = cls(chosen, plan, tuple(pending), frozenset(unavailable), draws, related_series(related))
        names = [test.specimen for test in situation.pending]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"Specimen {name!r} is under test twice. List each running test once.")
            if name in situation.histories and situation.histories[name][-1].failed:
                raise InputError(f"Specimen {name!r} is under test, but has failed. Check its name.")
        return situation

    @cached_property
    def histories(self) -> dict[str, tuple[Run, ...]]:
        return histories(self.runs)

    @cached_property
    def invalidated(self) -> frozenset[str]:
        return frozenset(run.specimen for run in self.runs if run.outcome == "invalid")

    @cached_property
    def fit(self) -> Posterior:
        """The default fit, with the cycles of tests under way as survival. The guess has no part in it,
        except to centre the prior until something has failed."""
        plan = self.plan
        so_far = [Run(test.specimen, test.stress_range, test.cycles, "suspended") for test in self.pending]
        runs = [*self.runs, *so_far]
        counted = [history[-1] if plan.use_retests else history[0] for history in self.histories.values()]
        origin = None
        if not any(run.failed for run in counted):
            origin = Origin(self.expected_strength, plan.target_cycles)
        return fit_posterior(
            runs,
            plan.seed,
            plan.use,
            draws=self.fit_draws,
            origin=origin,
            families=plan.families,
            related=self.related,
        )

    def with_fit(self, fit: Posterior) -> Self:
        """The same situation, judged by a fit to its runs that is already made."""
        situation = replace(self, related=fit.related)
        vars(situation)["fit"] = fit
        return situation

    @property
    def expected_strength(self) -> float:
        lowest, highest = limits(self.plan)
        guess = self.plan.strength_guess or self.plan.required_strength
        return guess or max(_USUAL_SHARE * highest, (lowest * highest) ** 0.5)

    @cached_property
    def working_fit(self) -> Posterior:
        """What choices are made under: the first draws of the fit, leaning towards the guess."""
        fit, guess = self.fit, self.plan.strength_guess
        draws = fit.sample.mixture(QUICK_DRAWS)
        if guess is not None:
            error = draws.log_strength(self.plan.target_cycles, 0.5) - draws.origin.level(guess)
            weights = (1 + np.square(np.minimum(error, 10) / _GUESS_SPREAD) / 3) ** -2
            draws = draws.take(resample(weights, len(draws)))
        return replace(fit, draws=draws)

    @property
    def failures(self) -> int:
        return self.fit.counts.failures

    @cached_property
    def specimens_used(self) -> int:
        return len({run.specimen for run in self.runs} | {test.specimen for test in self.pending})

    @property
    def specimens_left(self) -> int | None:
        total = self.plan.specimens
        return None if total is None else max(total - self.specimens_used, 0)

    @cached_property
    def unbroken(self) -> list[str]:
        """The specimens that could be retested now."""
        barred = self.invalidated | self.unavailable | {test.specimen for test in self.pending}
        return sorted(
            name for name, runs in self.histories.items() if not runs[-1].failed and name not in barred
        )

    def blocks(self, specimen: str | None) -> tuple[Block, ...]:
        """What a specimen has survived in its finished runs."""
        runs = () if specimen is None else self.histories.get(specimen, ())
        return tuple((run.stress_range, run.cycles) for run in runs if run.cycles > 0)

    def stop_of(self, test: Pending) -> float:
        return test.stop_cycles or self.plan.runout_cycles

    @property
    def rigs(self) -> Sequence[Rig | None]:
        """The plan's rigs, fastest first. A plan that lists none has one that is always free."""
        return sorted(self.plan.rigs, key=lambda rig: -rig.frequency) or [None]

    @property
    def free_rigs(self) -> Sequence[Rig | None]:
        busy = {test.rig for test in self.pending}
        return [rig for rig in self.rigs if rig is None or rig.name not in busy]

    @cached_property
    def hours_left(self) -> float | None:
        """Of the plan's machine hours, if the tests under way run to their stopping counts."""
        plan = self.plan
        if plan.hours is None:
            return None
        by_name = {rig.name: rig for rig in plan.rigs}
        spent = 0.0
        for run in self.runs:
            spent += (
                run.hours if run.hours is not None else hours_for(run.cycles, frequency_of(plan, None) or 1.0)
            )
        for test in self.pending:
            frequency = frequency_of(plan, by_name.get(test.rig or "")) or 1.0
            spent += hours_for(max(self.stop_of(test), test.cycles), frequency)
        return max(plan.hours - spent, 0.0)
