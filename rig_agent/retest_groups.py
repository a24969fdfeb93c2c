"""Retests that are nearly the same test, so that a long list of them can be shown in a few lines."""

from collections.abc import Sequence

from planner import Proposal

# Up to this many retests are shown one by one.
MOST_SHOWN_SINGLY = 4
# The levels of a group lie within this factor of its best retest's.
LEVEL_FACTOR = 1.05


def group_retests(retests: Sequence[Proposal]) -> list[list[Proposal]]:
    """Groups with one stopping count, one rig and nearly one level. The order, best first, is kept."""
    if len(retests) <= MOST_SHOWN_SINGLY:
        return [[retest] for retest in retests]
    groups: list[list[Proposal]] = []
    for retest in retests:
        if group := next((group for group in groups if _alike(group[0], retest)), None):
            group.append(retest)
        else:
            groups.append([retest])
    return groups


def _alike(first: Proposal, second: Proposal) -> bool:
    low, high = sorted((first.stress_range, second.stress_range))
    return high <= LEVEL_FACTOR * low and (first.stop_cycles, first.rig) == (second.stop_cycles, second.rig)
