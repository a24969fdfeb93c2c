"""The runs of a results file, with what the reader has to say about them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import overload

from fatigue_core.fitted import Notice
from fatigue_core.runs import OUTCOMES, Run


@dataclass(frozen=True, eq=False)
class Results(Sequence[Run]):
    """Runs in the order of their file. Equal to any sequence of the same runs."""

    runs: tuple[Run, ...]
    unit: str = "MPa"
    summary: str = ""  # one line on how the file was read
    named: bool = True  # False: the file names no specimens, so each row is one
    warnings: tuple[Notice, ...] = ()
    source: str = ""

    @overload
    def __getitem__(self, index: int) -> Run: ...
    @overload
    def __getitem__(self, index: slice) -> list[Run]: ...
    def __getitem__(self, index: int | slice) -> Run | list[Run]:
        return list(self.runs[index]) if isinstance(index, slice) else self.runs[index]

    def __len__(self) -> int:
        return len(self.runs)

    def __iter__(self) -> Iterator[Run]:
        return iter(self.runs)

    def __eq__(self, other: object) -> bool:
        return list(self) == list(other) if isinstance(other, Sequence) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(self.runs))


def some(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 or noun in ('suspended', 'invalid') else 's'}"


def tally(runs: Sequence[Run]) -> str:
    """As in "19 runs of 18 specimens (15 failures, 4 runouts)"."""
    outcomes = [run.outcome for run in runs]
    kinds = ", ".join(some(outcomes.count(kind), kind) for kind in OUTCOMES if kind in outcomes)
    specimens = len({run.specimen for run in runs})
    return f"{some(len(runs), 'run')} of {some(specimens, 'specimen')} ({kinds})" if runs else "no runs"
