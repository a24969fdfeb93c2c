"""The count at which a run ends, where a coarse counter or a thinned log does not show every cycle."""

import math

from rig_agent.count import Count
from rig_agent.supervisor.counter import Counter, longest_step
from rig_agent.supervisor.rules import Rules

THINNING = 10  # a log's row may have so many times the count of the one before


def with_unshown(count: Count, rules: Rules) -> Count:
    """A counter of hundreds that shows 12 stands anywhere from 1,200 to 1,299."""
    return _within_step(count, rules, rules.counter_step)


def last_count(counter: Counter, rules: Rules) -> Count:
    """The run's count if the machine never moves again."""
    count, mark, held = counter.count, counter.mark, counter.held
    if not rules.logged:
        return with_unshown(count, rules)
    if held is not None and held.reading.test == mark.test and held.reading.count > mark.value:
        more = held.reading.count - mark.value  # by a last row, which no other will confirm
        return count.plus(more if held.reading.count <= THINNING * mark.value else 0, least=0, most=more)
    if counter.row_left_out and count.cycles < rules.stop_cycles:
        return count.plus(0, most=THINNING * max(longest_step(counter), 1))
    # A log that ends on one of its regular rows has written none for the stop.
    spacing = max(math.ceil(longest_step(counter)), 1)
    return _within_step(count, rules, spacing) if mark.value % spacing == 0 else count


def _within_step(count: Count, rules: Rules, step: float) -> Count:
    exact = step <= 1 or count.cycles in (0, rules.stop_cycles) or count.cycles % step
    return count if exact else count.plus(0, most=step - 1)
