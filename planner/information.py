"""What a test is expected to teach: the fall in the posterior variance of the goal.

A test's outcomes are binned: failure in one of several intervals of life, or survival. If the goal T has
posterior mean zero, the expected fall in its variance is Σ E[T·P(bin)]²/E[P(bin)] over the bins.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from fatigue_core.families.contract import Draws
from fatigue_core.families.coordinates import FLOAT, Array, even_hazards, survival
from fatigue_core.field import Block
from fatigue_core.posterior import Posterior
from planner.goals import GoalPoint

# Bin edges, as shares of a level's failures: finer in the short lives, which say most about low quantiles.
_EDGES = np.array([0.015, 0.05, 0.11, 0.19, 0.29, 0.41, 0.54, 0.67, 0.8, 0.92])

_STEP_WIDTH = 0.2  # as a share of the 80 % interval

_FUTURES = 12
_LEAST_DRAWS = 60  # a future that fewer draws agree with is too thin to learn more in


@dataclass(frozen=True)
class Outcomes:
    """How tests of one specimen may end, at several levels and stopping counts."""

    levels: Sequence[float]
    stops: Sequence[float]
    ends: Array  # (level, stop): the edge at which each stopping count stands
    surviving: Array  # (level, edge, draw): the chance of outlasting each edge
    lives: Array  # (level, draw): one life for each draw, rising

    @classmethod
    def of(
        cls, draws: Draws, blocks: Sequence[Block], levels: Sequence[float], stops: Sequence[float]
    ) -> Self:
        level = draws.origin.level(levels)[:, None]
        lives = np.sort(draws.further_cycles(blocks, level, even_hazards(len(draws))), axis=1)
        failing = (lives < max(stops)).sum(axis=1, keepdims=True)
        inner = np.take_along_axis(lives, (_EDGES * failing).astype(int), axis=1).clip(1e-3, max(stops))
        edges = np.sort(np.hstack([inner, np.tile(np.array(stops, float), (len(levels), 1))]), axis=1)
        ends = (edges[:, None, :] <= np.array(stops)[:, None]).sum(axis=2) - 1
        surviving = np.empty((*edges.shape, len(draws)), FLOAT)
        for row, life in enumerate(draws.origin.life(edges)):
            surviving[row] = survival(draws.added_hazard(blocks, level[row], life[:, None]))
        return cls(levels, stops, ends, surviving, lives)

    def expected_cycles(self) -> Array:
        """(level, stop)"""
        return np.stack([np.minimum(self.lives, stop).mean(axis=1) for stop in self.stops], axis=1)


@dataclass(frozen=True)
class Outlook:
    """The goal under each draw, in several futures: ways in which the tests under way might end."""

    draws: Draws
    goal: Array  # (point, draw)
    weights: Array  # (future, draw), each row adding up to one
    awaited: int = 0

    @classmethod
    def of(cls, working_fit: Posterior, points: Sequence[GoalPoint], required: float | None = None) -> Self:
        """With a `required` strength, the goal is on which side of it the strength lies."""
        goal = np.array([working_fit.log_strengths(*point) for point in points])
        if required is not None:
            # A soft step, kept inside the posterior, so that a nearly decided question still ranks the tests.
            low, high = np.quantile(goal, [0.1, 0.9])
            step = np.clip(working_fit.draws.origin.level(required), low, high)
            goal = np.tanh((goal - step) / (_STEP_WIDTH * max(high - low, 1e-6)))
        # The interval is what is reported, so the farthest tails should not steer the choice.
        goal = np.clip(goal, *np.quantile(goal, [0.005, 0.995], axis=1, keepdims=True)).astype(FLOAT)
        return cls(working_fit.draws, goal, np.full((1, goal.shape[1]), 1 / goal.shape[1], FLOAT))

    def awaiting(self, blocks: Sequence[Block], stress_range: float, cycles: float) -> Self:
        """The outlook once one more test, of `cycles` at most, is under way."""
        outcomes = Outcomes.of(self.draws, blocks, [stress_range], [cycles]).surviving[0]
        chances = np.maximum(-np.diff(outcomes, axis=0, prepend=FLOAT(1), append=FLOAT(0)), 0)
        weights = np.broadcast_to(self.weights, (_FUTURES, len(self.draws)))
        # In each future the test ends as that future predicts, at percentiles spread evenly over the futures.
        strata = np.random.default_rng(self.awaited).permutation(_FUTURES)
        predicted = np.cumsum(weights @ chances.T, axis=1)
        ending = (predicted < (strata[:, None] + 0.5) / _FUTURES * predicted[:, -1:]).sum(axis=1)
        updated = weights * chances[ending] + 1e-12
        updated /= updated.sum(axis=1, keepdims=True)
        thick = 1 / np.square(updated).sum(axis=1, keepdims=True) >= _LEAST_DRAWS
        return type(self)(self.draws, self.goal, np.where(thick, updated, weights), self.awaited + 1)

    def gains(self, outcomes: Outcomes) -> Array:
        """(level, stop): the share of the goal's variance that each test is expected to remove."""
        futures, size = self.weights.shape
        centred = self.goal[None] - (self.weights @ self.goal.T)[:, :, None]
        moments = np.concatenate([self.weights[:, None], self.weights[:, None] * centred], axis=1)
        variance = float((moments[:, 1:] * centred).sum())
        outlasting = (outcomes.surviving @ moments.reshape(-1, size).T).astype(float)
        outlasting = outlasting.reshape(*outlasting.shape[:2], futures, -1)
        start = np.broadcast_to(moments.sum(axis=2), outlasting[:, :1].shape)
        failing = -np.diff(outlasting, axis=1, prepend=start)
        total = np.cumsum(_explained(failing), axis=1) + _explained(outlasting)
        return np.take_along_axis(total, outcomes.ends.astype(int), axis=1) / max(variance, math.ulp(1.0))


def _explained(bins: Array) -> Array:
    """Σ E[T·P]²/E[P] over the futures and the goal's points, for moments (…, future, 1 + point)."""
    chance = np.maximum(bins[..., 0], 1e-4)
    return np.asarray((np.square(bins[..., 1:]).sum(axis=-1) / chance).sum(axis=-1))
