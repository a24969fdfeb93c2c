"""The names of the curve families. They stand apart so that reading a plan needs no numpy."""

from collections.abc import Iterable

from fatigue_core.errors import InputError

FIELD = "weibull"
FAMILY_NAMES = (FIELD, "knee", "rounded-knee")


def check_families(names: str | Iterable[str] | None) -> tuple[str, ...]:
    """The chosen families, each once, in the order of `FAMILY_NAMES`. None chooses all.

    >>> check_families("knee, weibull")
    ('weibull', 'knee')
    """
    if names is None:
        return FAMILY_NAMES
    choices = ", ".join(FAMILY_NAMES)
    if not isinstance(names, Iterable):
        raise InputError(f"families is {names!r}. Give a list of names from {choices}.")
    chosen = [name.strip() for name in names.split(",")] if isinstance(names, str) else list(names)
    for name in chosen:
        if name not in FAMILY_NAMES:
            raise InputError(f"There is no curve family {name!r}. Choose families from {choices}.")
    if not chosen:
        raise InputError(f"families is empty. Choose at least one of {choices}.")
    return tuple(name for name in FAMILY_NAMES if name in chosen)
