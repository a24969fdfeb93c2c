"""Who is acting. The name is set once, where a request enters, and every event that it causes reads it here.

So an action needs no code of its own to be attributed. What the agent or a machine does has no operator.
"""

from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from fatigue_core.errors import InputError

MAX_NAME_LENGTH = 100
OPERATOR_HEADER = "X-Operator"

A = TypeVar("A")
T = TypeVar("T")


@dataclass
class _Acting:
    operator: str | None


_acting: ContextVar[_Acting] = ContextVar("acting")


def operator_name(text: str | None) -> str | None:
    """A person's name as it is stored; None if it is blank.

    >>> operator_name("  night   shift ")
    'night shift'
    """
    name = " ".join((text or "").split())
    # Persian and Indic scripts need the two joiners, which Python does not count as printable.
    if len(name) > MAX_NAME_LENGTH or not name.replace("\u200c", "").replace("\u200d", "").isprintable():
        raise InputError(
            f"The operator's name cannot be used. Give up to {MAX_NAME_LENGTH} visible characters.",
            code="invalid_operator",
        )
    return name or None


def current_operator() -> str | None:
    return _acting.get(_Acting(None)).operator


@contextmanager
def acting_as(operator: str | None) -> Iterator[None]:
    """Attribute what happens within the block."""
    acting = _Acting(operator_name(operator))
    token = _acting.set(acting)
    try:
        yield
    finally:
        _acting.reset(token)
        # A task that was started within the block, such as a new campaign's worker, must not keep the name.
        acting.operator = None


def attributed(work: Callable[[A], T], operator: str | None) -> Callable[[A], T]:
    """`work` as this operator's, whenever and in whichever thread it is called."""

    def run(argument: A) -> T:
        with acting_as(operator):
            return work(argument)

    return run


async def await_as(operator: str | None, work: Awaitable[T]) -> T:
    """For a task that may outlast the request which started it."""
    with acting_as(operator):
        return await work
