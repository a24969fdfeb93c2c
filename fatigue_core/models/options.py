"""What a caller can ask of a fit."""

import difflib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from fatigue_core.errors import InputError
from fatigue_core.family_names import FIELD
from fatigue_core.runs import Run, Use, is_finite_number

# A 5 % point cannot be read from fewer values.
FEWEST_REPLICATES = 19
# Far beyond any stress or life in any unit, and far within what the arithmetic bears.
LARGEST = 1e15
SUBMODELS = ("full", "linear", "fixed-asymptote", "four-parameter")

Progress = Callable[[int, int], None]
"""Called with the number of steps done, and the number in all."""


@dataclass(frozen=True)
class Options:
    """The settings of one fit, with every default filled in. `fatigue_core.fit` describes them."""

    model: str
    method: str
    use: Use
    seed: int = 0
    fix: Mapping[str, float] = field(default_factory=dict)
    ratio: float | None = None
    bootstrap: int = 0
    length_ratio: float = 1.0
    allow_negative_b: bool = False
    submodel: str = "full"
    tensile_strength: float | None = None
    fatigue_limit: float | None = None
    families: tuple[str, ...] = (FIELD,)
    related: Sequence[Iterable[Run]] = ()
    progress: Progress | None = None
    all_runs: Sequence[Run] = ()  # with those that `use` leaves out


def check_fixed(fix: Mapping[str, float], names: Collection[str], positive: Collection[str] = ()) -> None:
    """Refuse a fixed parameter that the model lacks, or a value that it cannot take."""
    for name, value in fix.items():
        if name not in names:
            close = difflib.get_close_matches(name, names, n=1)
            hint = f"Did you mean {close[0]}? " if close else ""
            raise InputError(
                f"This model has no parameter {name!r} to fix. {hint}Choose from {', '.join(names)}."
            )
        check_size(f"The fixed {name}", value, 1 / LARGEST if name in positive else -LARGEST)


def check_size(what: str, value: float, least: float, most: float = LARGEST) -> None:
    if not (is_finite_number(value) and least <= value <= most):
        wanted = "a number above zero," if least > 0 else "a finite number"
        raise InputError(f"{what} is {value!r}. Give {wanted} from {least:g} to {most:g}.")
