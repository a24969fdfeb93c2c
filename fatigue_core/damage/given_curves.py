"""The curves that a load can be held against: a class of a standard, or one's own slopes or points."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, Self, get_args

from fatigue_core.errors import InputError
from fatigue_core.files import Results, read_results
from fatigue_core.messages import option
from fatigue_core.runs import stress_ratios
from fatigue_core.standards.design_curves import CLASS_CYCLES, DesignCurve, eurocode_3_curve, iiw_curve

MinerRule = Literal["original", "elementary", "haibach"]

_CLASSES = {"eurocode-3": eurocode_3_curve, "iiw": iiw_curve}
_SLOPES_EXAMPLE = "range=90,cycles=2e6,slope=3,knee=1e7,slope=5"
# The points of a curve have no outcomes, so none is to be read as a runout.
_NO_RUNOUT = 1e15


@dataclass(frozen=True)
class GivenCurve:
    """A curve with what its source says of it. `standard` is set for a class of welded details."""

    curve: DesignCurve
    unit: str | None = None
    stress_ratio: float | None = None
    standard: str | None = None

    @classmethod
    def of(cls, source: str | Path | DesignCurve | Self, constant_amplitude: bool = False) -> Self:
        """From `eurocode-3:71`, `iiw:90`, either with `:shear`, a list of slopes, or a file of points."""
        if isinstance(source, DesignCurve):
            return cls(source)
        if not isinstance(source, str | Path):
            return source
        standard, _, rest = str(source).lower().partition(":")
        if standard in _CLASSES:
            number, _, kind = rest.partition(":")
            if kind not in ("", "shear"):
                raise _unreadable(source)
            # Eurocode's curve for variable amplitude is used for any load: it is never on the unsafe side.
            variable = standard != "iiw" or not constant_amplitude
            curve = _CLASSES[standard](_number(number, source), variable_amplitude=variable, shear=bool(kind))
            return cls(curve, "MPa", standard=standard)
        if Path(source).is_file():
            points = read_results(source, runout_cycles=_NO_RUNOUT)
            ratios = stress_ratios(points)
            if len(ratios) > 1:
                raise InputError(f"{source} holds several stress ratios. Give the points of one curve.")
            return cls(_through(points, source), points.unit, ratios[0] if ratios else None)
        if "=" in str(source):
            return cls(_of_slopes(str(source)))
        raise _unreadable(source)


def _unreadable(source: object) -> InputError:
    forms = option("curve", "eurocode-3:71", "iiw:90", _SLOPES_EXAMPLE)
    text = f"The curve {str(source)!r} is no class, no list of slopes and no file. Write it as in {forms}."
    return InputError(text, code="invalid_option")


def _number(text: str, source: object) -> float:
    try:
        return float(text)
    except ValueError:
        raise _unreadable(source) from None


def _through(points: Results, source: str | Path) -> DesignCurve:
    try:
        curve = DesignCurve.through(((run.cycles, run.stress_range) for run in points), Path(source).name)
    except InputError as error:
        raise error.within(f"{source}: ") from None
    if curve.knees:
        return curve
    # The last of two points is the knee, as in a table of N_D and S_D.
    return replace(curve, slopes=curve.slopes * 2, knees=(max(run.cycles for run in points),))


def _of_slopes(text: str) -> DesignCurve:
    found: dict[str, list[float]] = {"range": [], "cycles": [], "slope": [], "knee": []}
    for part in text.split(","):
        name, _, number = part.partition("=")
        if name.strip() not in found:
            raise _unreadable(text)
        found[name.strip()].append(_number(number, text))
    slopes, knees = found["slope"], found["knee"]
    if len(found["range"]) != 1 or len(found["cycles"]) > 1 or not slopes:
        raise _unreadable(text)
    (cycles,) = found["cycles"] or [CLASS_CYCLES]
    if knees and cycles > knees[0]:
        raise InputError(f"The curve {text} gives its range beyond the knee. Give one on the first slope.")
    if len(knees) == len(slopes):
        slopes.append(slopes[-1])
    return DesignCurve(found["range"][0], cycles, tuple(slopes), tuple(knees), "own curve")


def under_rule(curve: DesignCurve, rule: MinerRule) -> DesignCurve:
    """Below the first knee that flattens the curve: no damage, the same slope k, or 2k − 1."""
    if rule not in get_args(MinerRule):
        choices = option("miner", *get_args(MinerRule))
        raise InputError(f"There is no Miner's rule {rule!r}. Choose {choices}.", code="invalid_option")
    if not curve.knees:
        if rule == "elementary":
            return curve
        raise InputError(
            f"The {rule} rule changes a curve below its knee, and this one has none. Add one, as in "
            f"{option('curve', _SLOPES_EXAMPLE)}.",
            code="conflicting_options",
        )
    flattening = (place for place in range(len(curve.knees)) if curve.slopes[place + 1] > curve.slopes[place])
    place = next(flattening, len(curve.knees) - 1)
    slope = curve.slopes[place]
    below = {"original": math.inf, "elementary": slope, "haibach": 2 * slope - 1}[rule]
    return replace(curve, slopes=(*curve.slopes[: place + 1], below), knees=curve.knees[: place + 1])
