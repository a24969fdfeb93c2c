"""What a strategy answers, and how a strategy with set levels puts its tests on rigs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from planner.advice import Declined, Proposal
from planner.plan import Rig
from planner.proposals import affordable_cycles, describe
from planner.situation import Situation

SPECIMENS_SPENT = "Every specimen has been tested, and no retest is left to do."
HOURS_SPENT = "The plan's machine hours are spent."


@dataclass(frozen=True)
class Choice:
    """What a strategy proposes: the next new specimen, retests, and a test for each free rig."""

    next: Proposal | None = None
    retests: tuple[Proposal, ...] = ()
    declined: tuple[Declined, ...] = ()
    assignments: tuple[Proposal, ...] = ()
    end: str = SPECIMENS_SPENT  # why the campaign is over, if nothing is proposed or under way
    gain: float | None = None  # the share of the goal's variance that `next` should remove


Strategy = Callable[[Situation], Choice]


@dataclass(frozen=True)
class SetTest:
    """A test to runout at a level that a rule has set."""

    specimen: str | None
    stress_range: float
    reason: str


def place(
    situation: Situation, test: SetTest, rigs: Iterable[Rig | None], taken: Sequence[Proposal] = ()
) -> Proposal | None:
    """The test on the first of the rigs that has the force and the hours for it."""
    plan = situation.plan
    for rig in rigs:
        if test.stress_range <= plan.highest_range(rig) and (
            affordable_cycles(situation, rig, taken) >= plan.runout_cycles
        ):
            return describe(situation, test.specimen, test.stress_range, plan.runout_cycles, rig, test.reason)
    return None


def schedule(
    situation: Situation, new: Sequence[SetTest], retests: Sequence[SetTest], declined: Sequence[Declined]
) -> Choice:
    """The choice for these tests, in their order. Of those to start now, the lowest get the fastest rigs."""
    free = list(situation.free_rigs)
    assignments: list[Proposal] = []
    waiting = [*retests, *new]
    while free and waiting:
        test = min(waiting[: len(free)], key=lambda test: test.stress_range)
        waiting.remove(test)
        if proposal := place(situation, test, free, assignments):
            assignments.append(proposal)
            free = [rig for rig in free if rig is not None and rig.name != proposal.rig]

    def shown(test: SetTest) -> Proposal | None:
        same = (p for p in assignments if (p.specimen, p.stress_range) == (test.specimen, test.stress_range))
        return next(same, None) or place(situation, test, [*situation.free_rigs, *situation.rigs])

    offered = [(test, shown(test)) for test in retests]
    unpaid = [Declined(test.specimen or "", HOURS_SPENT) for test, proposal in offered if proposal is None]
    return Choice(
        next=shown(new[0]) if new else None,
        retests=tuple(proposal for _, proposal in offered if proposal is not None),
        declined=(*declined, *unpaid),
        assignments=tuple(assignments),
        end=HOURS_SPENT if new or retests else SPECIMENS_SPENT,
    )
