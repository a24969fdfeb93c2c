"""The truth: what really happened to each specimen. None of it ever goes over the wire."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from fatigue_core.field import WeibullField
from simulators.specimen import VirtualSpecimen


@dataclass
class TrueRun:
    """`outcome` is None while the run is open. `life` is the cycle at which it fails, or would."""

    rig: str
    specimen: str
    stress_range: float
    cycles: int = 0
    outcome: Literal["failure", "runout", "suspended"] | None = None
    life: int | None = None


@dataclass
class Ledger:
    """The specimens and runs that the machines of one lab share. `area` is the section in mm²."""

    material: WeibullField
    seed: int
    area: float
    specimens: dict[str, VirtualSpecimen] = field(default_factory=dict)
    runs: list[TrueRun] = field(default_factory=list)
    under_load: set[str] = field(default_factory=set)

    def specimen(self, name: str) -> VirtualSpecimen:
        if name not in self.specimens:
            self.specimens[name] = VirtualSpecimen(name, self.material, self.seed)
        return self.specimens[name]


def read_truth(path: Path | str) -> list[TrueRun]:
    """The runs in a truth file, in the order started."""
    return [TrueRun(**run) for run in json.loads(Path(path).read_text(encoding="utf-8"))]
