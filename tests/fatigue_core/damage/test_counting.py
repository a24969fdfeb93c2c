import math
from collections import Counter

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from fatigue_core import InputError
from fatigue_core.damage import count_cycles

ASTM_E1049 = [-2, 1, -3, 5, -1, 3, -4, 4, -2]
histories = st.lists(st.integers(-9, 9), min_size=3, max_size=40)


def tally(loading):
    found = Counter()
    for size, cycles in zip(loading.ranges, loading.cycles, strict=True):
        found[size] += cycles
    return found


def test_the_example_of_the_standard():
    assert tally(count_cycles(ASTM_E1049).once) == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}


@given(histories)
def test_plateaus_and_points_on_a_slope_change_nothing(history):
    expected = {size: cycles for size, cycles in rainflow.count_cycles(history) if size}
    finer = np.interp(np.arange(0, len(history) - 0.9, 0.5), np.arange(len(history)), history)
    assert tally(count_cycles(np.repeat(finer, 2)).once) == expected


@given(histories)
def test_a_further_pass_adds_what_the_history_played_again_adds(history):
    twice, thrice = (tally(count_cycles(history * times).once) for times in (2, 3))
    assert tally(count_cycles(history).repeated) == thrice - twice


@given(histories, st.integers(0, 12))
def test_the_filtered_sequence_holds_just_the_larger_cycles(history, limit):
    counted = count_cycles(history)
    larger = {size: cycles for size, cycles in tally(counted.once).items() if size > limit}
    assert tally(count_cycles(counted.filtered(limit)).once) == larger


def test_the_matrix_sorts_cycles_by_range_and_mean():
    counts, ranges, means = count_cycles(ASTM_E1049).matrix(classes=2)
    assert (ranges.tolist(), means.tolist()) == ([0, 4.5, 9], [-4, 0.5, 5])
    assert counts.tolist() == [[1, 1], [0.5, 1.5]]


@pytest.mark.parametrize("history", [[], [5], [5, 5, 5]])
def test_a_flat_signal_has_no_cycles(history):
    counted = count_cycles(history)
    assert (counted.once.total, counted.repeated.total, counted.matrix()[0].sum()) == (0, 0, 0)


@pytest.mark.parametrize("gap", [math.nan, math.inf])
def test_a_gap_is_refused_by_its_place(gap):
    with pytest.raises(InputError, match="Point 3"):
        count_cycles([0, 5, gap, 2])
