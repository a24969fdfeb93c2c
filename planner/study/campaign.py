"""One simulated campaign, in which every piece of advice is followed."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from fatigue_core.families.coordinates import Origin
from fatigue_core.fitted import Interval
from fatigue_core.posterior import Posterior, fit_posterior
from fatigue_core.posterior.averaging import QUICK_DRAWS
from fatigue_core.runs import Run
from planner.advice import Proposal, Verdict
from planner.costs import frequency_of, hours_for
from planner.goals import target_of
from planner.plan import Pending, Plan
from planner.qualification import qualification
from planner.situation import Situation
from planner.strategies import STRATEGIES
from planner.study.materials import Material, Specimen

# A mean over many campaigns needs less precision from each than a reported result does.
_FINAL_DRAWS = 10_000


@dataclass(frozen=True)
class Stage:
    """A campaign once it has used up a number of specimens and done their retests."""

    specimens: int
    runs: tuple[Run, ...]
    estimate: Interval
    truth: float
    elapsed_hours: float | None  # on the calendar, with all rigs at work; None without a frequency
    verdict: Verdict | None = None

    @property
    def cycles(self) -> float:
        return sum(run.cycles for run in self.runs)

    @property
    def specimens_used(self) -> int:
        return len({run.specimen for run in self.runs})

    @property
    def machine_hours(self) -> float | None:
        return None if self.elapsed_hours is None else sum(run.hours or 0.0 for run in self.runs)


@dataclass(frozen=True)
class _Test:
    proposal: Proposal
    run: Run
    start: float

    @property
    def end(self) -> float:
        return self.start + (self.run.hours or 0.0)

    def at(self, now: float) -> Pending:
        cycles = self.run.cycles * (now - self.start) / (self.end - self.start)
        return Pending(
            self.run.specimen, self.run.stress_range, cycles, self.proposal.stop_cycles, self.proposal.rig
        )


class _Unfitted(Situation):
    """For strategies that follow a rule: the chances quoted with their tests go unread, so none is fitted."""

    @cached_property
    def working_fit(self) -> Posterior:
        return _any_fit()


@cache
def _any_fit() -> Posterior:
    return fit_posterior([], draws=10, origin=Origin(1.0, 1.0))


def simulate(
    plan: Plan, material: Material, sizes: Sequence[int], seed: int, related: Sequence[Iterable[Run]] = ()
) -> Iterator[Stage]:
    """Follow the plan through rising numbers of specimens. A seed gives every plan the same specimens."""
    return (stage for stage, _ in fitted_stages(plan, material, sizes, seed, related))


def fitted_stages(
    plan: Plan, material: Material, sizes: Sequence[int], seed: int, related: Sequence[Iterable[Run]] = ()
) -> Iterator[tuple[Stage, Posterior]]:
    # A verdict is read from the same draws that ended the campaign.
    draws = QUICK_DRAWS if plan.goal == "qualify" else _FINAL_DRAWS
    truth = material.strength(*target_of(plan))
    for size, runs, hours in follow(plan, material, sizes, seed, related):
        situation = Situation.of(runs, plan, (), (), draws, related)
        estimate = situation.fit.interval(*target_of(plan))
        elapsed = None if frequency_of(plan, None) is None else hours
        yield Stage(size, runs, estimate, truth, elapsed, qualification(situation).verdict), situation.fit


def follow(
    plan: Plan, material: Material, sizes: Sequence[int], seed: int, related: Sequence[Iterable[Run]] = ()
) -> Iterator[tuple[int, tuple[Run, ...], float]]:
    """At each number of specimens: that number, the runs so far, and the hours on the calendar."""
    rng = np.random.default_rng(seed)
    stock = (material.specimen(rng) for _ in range(max(sizes)))
    specimens: dict[str, Specimen] = {}
    rigs = {rig.name: rig for rig in plan.rigs}
    # Choices depend only on the first draws of a fit, so these are the choices that `advise` makes.
    kind = Situation if plan.strategy == "adaptive" else _Unfitted
    runs: list[Run] = []
    running: list[_Test] = []
    now = 0.0
    for size in sorted(sizes):
        limited = replace(plan, specimens=size)
        while True:
            situation = kind.of(runs, limited, [test.at(now) for test in running], (), QUICK_DRAWS, related)
            decided = plan.goal == "qualify" and qualification(situation).verdict is not None
            for proposal in () if decided else STRATEGIES[plan.strategy](situation).assignments:
                name = proposal.specimen or f"S{len(specimens) + 1:02d}"
                if name not in specimens:
                    specimens[name] = next(stock)
                life = max(specimens[name].life(proposal.stress_range, situation.blocks(name)), 1.0)
                cycles = round(min(life, proposal.stop_cycles))
                hours = hours_for(cycles, frequency_of(plan, rigs.get(proposal.rig or "")) or 1.0)
                failed = life <= proposal.stop_cycles
                run = Run(name, proposal.stress_range, cycles, "failure" if failed else "runout", hours=hours)
                running.append(_Test(proposal, run, now))
            if not running:
                break
            first = min(running, key=lambda test: test.end)
            running.remove(first)
            runs.append(first.run)
            now = first.end
        yield size, tuple(runs), now
