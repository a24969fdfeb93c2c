"""The adaptive strategy: the test with the most expected information per cost.

A new specimen sets the going rate of information per cost. A runout can be broken only once, so it is
retested at the level that gains most over that rate, or not at all if none does.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fatigue_core.families.contract import hazard_after
from fatigue_core.families.coordinates import Array
from planner.advice import Declined, Proposal, RunnerUp
from planner.costs import costs_of
from planner.goals import goal_points, goal_text
from planner.information import Outcomes, Outlook
from planner.plan import Rig
from planner.proposals import affordable_cycles, describe
from planner.situation import Situation
from planner.strategies import candidates
from planner.strategies.choice import HOURS_SPENT, SPECIMENS_SPENT, Choice

# No specimen or machine is spent on a test that would remove less of the goal's variance than this.
_LEAST_GAIN = 2e-4

# With more unbroken specimens than this, only the most worn are weighed: they give most information.
_MOST_RETESTS = 40


@dataclass(frozen=True)
class _Option:
    """The best test of one specimen on one rig."""

    specimen: str | None
    rig: Rig | None
    stress_range: float
    stop_cycles: float
    gain: float
    cost: float
    runners_up: tuple[RunnerUp, ...]

    @property
    def rate(self) -> float:
        return self.gain / self.cost


class _Ranking:
    """The tests that could be run, with their outcomes worked out once."""

    def __init__(self, situation: Situation) -> None:
        self.situation = situation
        draws = situation.working_fit.draws
        levels = candidates.new_levels(situation)
        stops = candidates.stopping_counts(
            situation, [affordable_cycles(situation, r) for r in situation.rigs]
        )
        self.outcomes: dict[str | None, Outcomes] = {None: Outcomes.of(draws, (), levels, stops)}
        self.declined: dict[str, str] = {}
        worn = {
            name: float(hazard_after(draws, situation.blocks(name)).mean()) for name in situation.unbroken
        }
        for name in sorted(worn, key=lambda name: -worn[name]):
            options = candidates.retest_levels(situation, name, levels)
            if not situation.plan.use_retests:
                self.declined[name] = "This campaign leaves retests out of its fit."
            elif not options:
                self.declined[name] = "It survived the highest level that the plan allows."
            elif len(self.outcomes) > _MOST_RETESTS:
                self.declined[name] = (
                    f"Not yet: {_MOST_RETESTS} specimens that have taken more damage come first."
                )
            else:
                self.outcomes[name] = self._twin(name) or Outcomes.of(
                    draws, situation.blocks(name), options, stops
                )
        self.cycles = {name: outcomes.expected_cycles() for name, outcomes in self.outcomes.items()}

    def _twin(self, name: str) -> Outcomes | None:
        blocks = self.situation.blocks
        twins = (found for other, found in self.outcomes.items() if other and blocks(other) == blocks(name))
        return next(twins, None)

    def best(
        self, name: str | None, gains: Array, rig: Rig | None, taken: Sequence[Proposal], rate: float | None
    ) -> _Option | None:
        """By information per cost; or, given the going `rate`, by the gain over it."""
        plan, outcomes = self.situation.plan, self.outcomes[name]
        prices = costs_of(plan, rig)
        costs = (
            prices.handling + prices.cycle * self.cycles[name] + (prices.specimen if name is None else 0.0)
        )
        stops = np.array(outcomes.stops)
        usable = stops <= affordable_cycles(self.situation, rig, taken)
        if not plan.early_stop:
            usable &= stops == stops[usable].max(initial=0)
        allowed = (np.array(outcomes.levels) <= plan.highest_range(rig))[:, None] & usable
        if not allowed.any():
            return None
        scores = np.where(allowed, gains / costs if rate is None else gains - rate * costs, -np.inf)
        columns, by_level = scores.argmax(axis=1), scores.max(axis=1)
        first, *rest = np.argsort(-by_level, kind="stable")
        others = tuple(
            RunnerUp(outcomes.levels[row], int(stops[columns[row]]), float(by_level[row] / by_level[first]))
            for row in rest[:3]
            if by_level[row] > 0
        )
        at = (first, columns[first])
        return _Option(
            name, rig, outcomes.levels[first], stops[at[1]], float(gains[at]), float(costs[at]), others
        )

    def weigh(self, outlook: Outlook, rigs: Sequence[Rig | None], taken: Sequence[Proposal]) -> list[_Option]:
        """For the new specimen and each unbroken one not yet taken, its best test on any of these rigs."""
        gains = {name: outlook.gains(outcomes) for name, outcomes in self.outcomes.items()}
        new = [option for rig in rigs if (option := self.best(None, gains[None], rig, taken, None))]
        found = [max(new, key=lambda option: option.rate)] if new else []
        rate = found[0].rate if found else 0.0
        for name in self.outcomes:
            if name is not None and all(test.specimen != name for test in taken):
                options = [
                    option for rig in rigs if (option := self.best(name, gains[name], rig, taken, rate))
                ]
                surplus = [(option.gain - rate * option.cost, option) for option in options]
                gained, option = max(surplus, key=lambda pair: pair[0], default=(0.0, None))
                if option is not None and gained > 0:
                    found.append(option)
        return [option for option in found if option.gain >= _LEAST_GAIN]

    def propose(self, option: _Option) -> Proposal:
        situation = self.situation
        test = describe(
            situation,
            option.specimen,
            option.stress_range,
            option.stop_cycles,
            option.rig,
            "",
            option.runners_up,
        )
        return replace(test, reason=_reason(situation, test, option.gain))


def choose(situation: Situation) -> Choice:
    menu = _Ranking(situation)
    required = situation.plan.required_strength if situation.plan.goal == "qualify" else None
    outlook = Outlook.of(situation.working_fit, goal_points(situation.plan), required)
    for test in situation.pending:
        remaining = situation.stop_of(test) - test.cycles
        if remaining >= 1:
            blocks = (*situation.blocks(test.specimen), (test.stress_range, test.cycles))
            outlook = outlook.awaiting(blocks, test.stress_range, remaining)

    weighed = menu.weigh(outlook, situation.free_rigs, ())
    assignments = _assign(menu, outlook, weighed)
    if len(situation.free_rigs) < len(situation.rigs):
        # What no free rig can do, or do cheaply enough, may still be worth waiting for.
        offered = {option.specimen for option in weighed}
        weighed += [
            option for option in menu.weigh(outlook, situation.rigs, ()) if option.specimen not in offered
        ]
    weighed.sort(key=lambda option: -option.rate)
    shown = {option.specimen: menu.propose(option) for option in weighed}
    shown |= {test.specimen: test for test in reversed(assignments)}

    short = situation.hours_left is not None and all(
        affordable_cycles(situation, rig) < situation.plan.runout_cycles for rig in situation.rigs
    )
    unwanted = HOURS_SPENT if short else "A retest would teach too little to be worth its machine time."
    exhausted = HOURS_SPENT if short else "No test within the plan's limits would teach any more."
    return Choice(
        next=None if situation.specimens_left == 0 else shown.get(None),
        retests=tuple(test for name, test in shown.items() if name is not None),
        declined=tuple(
            Declined(name, menu.declined.get(name, unwanted))
            for name in situation.unbroken
            if name not in shown
        ),
        assignments=assignments,
        end=SPECIMENS_SPENT if situation.specimens_left == 0 else exhausted,
        gain=next((option.gain for option in weighed if option.specimen is None), None),
    )


def _assign(menu: _Ranking, outlook: Outlook, weighed: list[_Option]) -> tuple[Proposal, ...]:
    """One test for each free rig, best first, each chosen with the earlier ones counted as under way."""
    situation = menu.situation
    free, left = list(situation.free_rigs), situation.specimens_left
    taken: list[Proposal] = []
    while True:
        spent = left is not None and sum(test.specimen is None for test in taken) >= left
        options = [option for option in weighed if not (spent and option.specimen is None)]
        if not options:
            break
        option = max(options, key=lambda option: option.rate)
        taken.append(menu.propose(option))
        free.remove(option.rig)
        if not free:
            break
        outlook = outlook.awaiting(situation.blocks(option.specimen), option.stress_range, option.stop_cycles)
        weighed = menu.weigh(outlook, free, taken)
    return _longest_to_fastest(situation, taken)


def _longest_to_fastest(situation: Situation, tests: list[Proposal]) -> tuple[Proposal, ...]:
    """Swap the rigs of any two tests where that is cheaper and both rigs have the force."""
    plan = situation.plan
    if plan.hours is not None:
        return tuple(tests)  # each stopping count was fitted to the hours on its own rig
    rigs = {rig.name: rig for rig in plan.rigs}
    for first in range(len(tests)):
        for second in range(first + 1, len(tests)):
            one, other = tests[first], tests[second]
            here, there = rigs[one.rig or ""], rigs[other.rig or ""]
            dearer = costs_of(plan, here).cycle - costs_of(plan, there).cycle
            fits = one.stress_range <= plan.highest_range(there) and other.stress_range <= plan.highest_range(
                here
            )
            if fits and dearer * (one.expected_cycles - other.expected_cycles) > 0:
                for index, test, rig in ((first, one, there), (second, other, here)):
                    tests[index] = describe(
                        situation, test.specimen, test.stress_range, test.stop_cycles, rig, test.reason
                    )
    return tuple(tests)


def _reason(situation: Situation, test: Proposal, gain: float) -> str:
    chance = test.failure_probability
    if test.specimen is not None:
        same = test.stress_range == situation.histories[test.specimen][-1].stress_range
        purpose = "Carrying on" if same else "A retest here"
        purpose += " shows how strong this survivor really is, at no cost in specimens"
    elif situation.failures == 0:
        purpose = "Nothing has failed yet, and this level is the most likely to find the curve"
    elif chance > 0.9:
        purpose = "A failure here shows the slope and the scatter"
    elif chance > 0.6:
        purpose = "A long life here fixes the curve near the goal"
    else:
        purpose = "Failure or survival here shows where the long-life strength lies"
    if situation.plan.goal == "qualify":
        return f"{purpose}: for its cost, it says most about whether the required strength is met."
    narrowing = 100 * (1 - (1 - min(gain, 0.99)) ** 0.5)
    amount = f"about {narrowing:.0f} %" if narrowing >= 1 else "under 1 %"
    goal = goal_text(situation.plan)
    return f"{purpose}: it should narrow the interval of {goal} by {amount}, the most for its cost."
