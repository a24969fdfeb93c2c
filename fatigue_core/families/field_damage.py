"""The Weibull field's damage rule: a history is worth the cycles that do the same damage at the next level.

It is written once, on arrays, for any coordinates of the field. Levels and lives are logarithms.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fatigue_core.families.coordinates import FLOAT, Array, log_sum


@dataclass(frozen=True)
class Wear:
    """What a load history has left: its damage, and its total life at the last level that did any."""

    damage: Array
    life: Array


NEW = Wear(np.asarray(-1e6, FLOAT), np.asarray(-np.inf, FLOAT))


class DamageCurves(Protocol):
    def excess(self, level: Array) -> Array:
        """Above zero where the level exceeds the asymptote e^C."""
        ...

    def damage(self, level: Array, life: Array) -> Array:
        """Of a new specimen."""
        ...

    def life_to(self, damage: Array, level: Array) -> Array:
        """The inverse of `damage`."""
        ...

    def past_threshold(self, wear: Wear) -> NDArray[np.bool_]: ...


def head_start(curves: DamageCurves, wear: Wear, level: Array) -> Array:
    """ln N_eq. Cycles short of the threshold life do no damage yet, but count towards it at any level."""
    return np.where(curves.past_threshold(wear), curves.life_to(wear.damage, level), wear.life)


def wear_after(curves: DamageCurves, steps: Iterable[tuple[Array, Array]], wear: Wear = NEW) -> Wear:
    """The wear after blocks of these levels and lives. A block at or below the asymptote adds nothing."""
    for level, life in steps:
        total = life if wear is NEW else log_sum(head_start(curves, wear, level), life)
        harmful = curves.excess(level) > 0
        # The maximum holds where the equivalent life was cut off as too long.
        damage = np.maximum(curves.damage(level, total), wear.damage)
        wear = Wear(np.where(harmful, damage, wear.damage), np.where(harmful, total, wear.life))
    return wear


@dataclass(frozen=True)
class Asymptotes:
    """The field in its published coordinates, V = (ln N − B)(ln Δσ − C), for numbers or arrays B and C."""

    B: Any
    C: Any

    def excess(self, level: Array) -> Array:
        return np.asarray(level - self.C)

    def damage(self, level: Array, life: Array) -> Array:
        return np.asarray(np.maximum(life - self.B, 0.0) * np.maximum(level - self.C, 0.0))

    def life_to(self, damage: Array, level: Array) -> Array:
        return np.asarray(self.B + damage / np.maximum(level - self.C, 1e-200))

    def past_threshold(self, wear: Wear) -> NDArray[np.bool_]:
        return wear.damage > 0


def published_wear(
    B: float, C: float, blocks: Iterable[tuple[float, float]], start: float
) -> tuple[float, float]:
    """`wear_after` for one field, and blocks of a stress range and cycles, from the damage V = `start`."""
    steps = np.log([block for block in blocks if block[1] > 0])
    wear = Wear(np.asarray(start), np.asarray(-np.inf)) if start > 0 else NEW
    wear = wear_after(Asymptotes(B, C), steps, wear)
    return max(float(wear.damage), 0.0), float(wear.life)
