"""Finding a staircase among other results, whether or not they are listed in test order."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from statistics import fmean, median_low

from fatigue_core.models.staircase_levels import STEP_TOLERANCE, Spacing, level_sets
from fatigue_core.runs import Run

# Machines overrun their stopping count a little.
SAME_LIFE = 0.05
_FEWEST_TESTS = 5
# The share of the results in the transition zone that must follow the up-and-down rule.
_LEAST_SHARE = 0.75
# So many tests in a row do not follow the rule by chance, if they are half of that zone or more.
_LONG_SEQUENCE = 10


@dataclass(frozen=True)
class StaircaseTest:
    """`number` counts the levels upwards. `broke` is false for a failure after the runout count."""

    run: Run
    number: int
    broke: bool

    @property
    def following(self) -> int:
        """The level that the rule gives the next test."""
        return self.number + (-1 if self.broke else 1)


@dataclass(frozen=True)
class Staircase:
    """The tests of a staircase to the runout count `cycles`; in test order, if `ordered`.

    `first` is the level of the first test, and `following` that of the test that would come next. Both are
    None where the results do not tell. `strays` is the number of tests that break the rule, and
    `others` that of the results that are no part of it, although they do not lie above its `levels`.
    """

    tests: tuple[StaircaseTest, ...]
    cycles: float
    ordered: bool
    first: int | None
    following: int | None
    strays: int
    others: int = 0

    @property
    def long(self) -> bool:
        """Whether so many tests follow the rule in order that chance cannot explain it."""
        regular = len(self.tests) - self.strays
        return self.ordered and regular >= _LONG_SEQUENCE and self.strays <= regular / 5

    @property
    def certain(self) -> bool:
        """Otherwise the tests may only seem a staircase, as a part of those at a few fixed levels can."""
        return self.long or not (self.strays or self.others)

    @property
    def opening(self) -> tuple[StaircaseTest, ...]:
        """The first tests, at levels that the staircase never visits again."""
        visits = Counter([self.following, *(test.number for test in self.tests)])
        alone = {test.number: test for test in self.tests if visits[test.number] == 1}
        found, number = [], self.first
        while number is not None and (test := alone.pop(number, None)):
            found.append(test)
            number = test.following
        return tuple(found)

    @property
    def settled(self) -> tuple[StaircaseTest, ...]:
        """The tests after the opening; all of them, if that would leave fewer than two levels."""
        opening = self.opening
        rest = tuple(test for test in self.tests if test not in opening)
        return rest if len({test.number for test in rest}) > 1 else self.tests

    @property
    def levels(self) -> dict[int, float]:
        """The stress range of each level after the opening."""
        tests = self.settled
        return {
            number: fmean(test.run.stress_range for test in tests if test.number == number)
            for number in sorted({test.number for test in tests})
        }

    @property
    def spacing(self) -> Spacing:
        return Spacing.best(self.levels)


def outcomes_at(first_runs: Sequence[Run], cycles: float) -> list[tuple[Run, bool]]:
    """Each run and whether it broke within `cycles`, without those that were stopped unbroken before."""
    return [
        (run, run.failed and run.cycles <= cycles)
        for run in first_runs
        if run.failed or run.cycles >= cycles * (1 - SAME_LIFE)
    ]


def runout_counts(first_runs: Sequence[Run]) -> list[float]:
    """The counts that the long-life tests may have been run to, the likeliest first."""
    counts = sorted(run.cycles for run in first_runs if run.outcome == "runout")
    if not counts:
        return []
    usual = median_low(counts)
    floors = (0.6 * usual, usual * (1 - SAME_LIFE), 0, counts[-1] * (1 - SAME_LIFE))
    return list(dict.fromkeys(next(count for count in counts if count >= floor) for floor in floors))


def find_staircase(first_runs: Sequence[Run], cycles: float | None = None) -> Staircase | None:
    """The evenly spaced tests that best explain the transition zone by the up-and-down rule, if any do.

    The transition zone reaches from the lowest failure to the highest runout. Results at other levels, such
    as finite-life tests, are no part of the staircase.
    """
    best: tuple[tuple[float, ...], Staircase] | None = None
    for life in [cycles] if cycles else runout_counts(first_runs):
        results = outcomes_at(first_runs, life)
        levels, broke = [run.stress_range for run, _ in results], [failed for _, failed in results]
        if all(broke) or not any(broke):
            continue
        low, high = sorted(
            (
                min(run.stress_range for run, failed in results if failed),
                max(run.stress_range for run, failed in results if not failed),
            )
        )
        stopped = sum(run.outcome == "runout" and run.cycles < life * (1 - SAME_LIFE) for run in first_runs)
        for numbers in level_sets(levels, broke):
            tests = [
                StaircaseTest(run, numbers[run.stress_range], failed)
                for run, failed in results
                if run.stress_range in numbers
            ]
            zone = {number for level, number in numbers.items() if low <= level <= high}
            size = sum(
                numbers[level] in zone if level in numbers else low <= level <= high for level in levels
            )
            for found in (_in_order(tests, zone, life), _in_any_order(tests, zone, life)):
                rank = found and _rank(found, zone, size + stopped, levels)
                if found and rank and (best is None or rank > best[0]):
                    top = max(test.run.stress_range for test in found.settled)
                    members = sum(test.run.stress_range <= top for test in found.tests)
                    others = sum(level <= top for level in levels) - members
                    best = (rank, replace(found, others=others))
    return best[1] if best else None


def _rank(found: Staircase, zone: set[int], size: int, levels: Sequence[float]) -> tuple[float, ...] | None:
    """Higher is better, and None is no staircase. `levels` are those of all results.

    `size` counts the results that a staircase should explain: those in the transition zone, and the runouts
    that its runout count leaves out.
    """
    regular = len(found.tests) - found.strays
    if regular < _FEWEST_TESTS or len({test.broke for test in found.tests}) < 2 or len(found.levels) < 2:
        return None
    explained = sum(test.number in zone for test in found.tests) - found.strays
    long, miss = found.long, found.spacing.miss
    # Without an order, uneven levels and broken rules together leave nothing that marks a staircase.
    least = _LEAST_SHARE if found.ordered or miss <= STEP_TOLERANCE / 2 else 0.9
    # Among many levels, some are evenly spaced by chance.
    spacing, numbers = found.spacing, found.levels
    places = [place for level in levels if min(numbers) < (place := spacing.number(level)) < max(numbers)]
    between = sum(abs(place - round(place)) > 0.3 for place in places)
    if explained < (0.5 if long else least) * size or (not long and between > regular / 3):
        return None
    # Counts can balance by chance, so an order that the rule explains outweighs one result.
    score = 2 * explained - size + 3 * long
    return (score, found.ordered, regular - 20 * miss)


def _name_order(test: StaircaseTest) -> list[tuple[int, str]]:
    """So that A9 comes before A10."""
    return [(len(part) * part.isdigit(), part) for part in re.split(r"(\d+)", test.run.specimen)]


def _in_order(tests: Sequence[StaircaseTest], zone: set[int], cycles: float) -> Staircase | None:
    """By the order of the rows, of the specimens' names, or of the rows from the last to the first."""
    orders = (list(tests), sorted(tests, key=_name_order), list(tests)[::-1])
    order, places = max(
        ((order, _longest_sequence(order, zone)) for order in orders),
        key=lambda pair: (sum(pair[0][place].number in zone for place in pair[1]), len(pair[1])),
    )
    if not places:
        return None
    # A test in the transition zone that breaks the rule still counts: dropping it would select by outcome.
    members = tuple(
        order[place]
        for place in range(places[0], places[-1] + 1)
        if place in places or order[place].number in zone
    )
    return Staircase(
        members, cycles, True, members[0].number, members[-1].following, len(members) - len(places)
    )


def _longest_sequence(tests: Sequence[StaircaseTest], zone: set[int]) -> tuple[int, ...]:
    """The places of the tests, not always neighbours, that follow the rule and hold most of the zone."""
    leading_to: dict[int, tuple[tuple[int, int], tuple[int, ...]]] = {}
    for place, test in enumerate(tests):
        (inside, length), places = leading_to.get(test.number, ((0, 0), ()))
        size = (inside + (test.number in zone), length + 1)
        known = leading_to.get(test.following)
        # Of two equal openings, the later is nearer to what follows.
        if known is None or size > known[0] or (size == known[0] and not places):
            leading_to[test.following] = (size, (*places, place))
    return max(leading_to.values(), default=((0, 0), ()))[1]


def _in_any_order(tests: Sequence[StaircaseTest], zone: set[int], cycles: float) -> Staircase | None:
    """By the counts alone: between two levels, a staircase goes up as often as down, give or take one."""
    counts = Counter((test.number, test.broke) for test in tests)
    ends = range(-1, max(test.number for test in tests) + 2)
    best: tuple[tuple[int, ...], int, int, Counter[tuple[int, bool]]] | None = None
    for first, following in product(ends, ends):
        if used := _tests_between(counts, first, following):
            inside = sum(many for (number, _), many in used.items() if number in zone)
            size = (inside, used.total(), -abs(first - following))
            if best is None or size > best[0]:
                best = (size, first, following, used)
    if best is None:
        return None
    (_, regular, _), first, following, used = best
    members = []
    for test in tests:
        used[test.number, test.broke] -= 1
        if test.number in zone or used[test.number, test.broke] >= 0:
            members.append(test)
    # A staircase that ends where it began could have begun at any of its levels.
    known = first != following and len(members) == regular
    start, end = (first, following) if known else (None, None)
    return Staircase(tuple(members), cycles, False, start, end, len(members) - regular)


def _tests_between(
    counts: Mapping[tuple[int, bool], int], first: int, following: int
) -> Counter[tuple[int, bool]] | None:
    """The most tests, by level and outcome, of a staircase with these ends; None if there is none."""
    low, high = sorted((first, following))
    used: Counter[tuple[int, bool]] = Counter()

    def cross(lower: int, surplus: int) -> bool:
        """Take the steps between a level and the next, `surplus` more of them up than down."""
        down = min(counts.get((lower + 1, True), 0), counts.get((lower, False), 0) - surplus)
        if min(down, down + surplus) < 0 or not (down or surplus):
            return False
        used.update({(lower + 1, True): down, (lower, False): down + surplus})
        return True

    surplus = int(math.copysign(1, following - first))
    if not all(cross(lower, surplus) for lower in range(low, high)):
        return None
    while cross(high, 0):
        high += 1
    while cross(low - 1, 0):
        low -= 1
    return used


def whole_staircase(results: Sequence[tuple[Run, bool]], spacing: Spacing, cycles: float) -> Staircase:
    """All of the results as one staircase in the order listed, with `strays` counting the broken steps."""
    tests = tuple(
        StaircaseTest(run, round(spacing.number(run.stress_range)), broke) for run, broke in results
    )
    strays = sum(before.following != after.number for before, after in pairwise(tests))
    return Staircase(tests, cycles, True, tests[0].number, tests[-1].following, strays)
