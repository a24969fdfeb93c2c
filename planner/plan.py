"""What a campaign is after, and what it may use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

from fatigue_core.errors import InputError
from fatigue_core.family_names import check_families
from fatigue_core.fitted import check_confidence
from fatigue_core.forces import LoadSetPoints, load_per_level, set_points_for
from fatigue_core.measures import MPA_PER_UNIT, Measure, MeasureName
from fatigue_core.messages import option
from fatigue_core.runs import Use, is_finite_number, stress_extremes
from fatigue_core.sections import DIMENSIONS, LoadType, Section

Priority = Literal["balanced", "specimens", "time"]
Goal = Literal["quantile", "curve", "median", "qualify"]
StrategyName = Literal["adaptive", "fixed", "staircase"]

# The share of the yield strength that the largest stress of a cycle may reach.
YIELD_SHARE = 0.9
# The life and the probability of failure at which a detail category is stated.
CATEGORY_POINT = (2e6, 0.05)


def _invalid(text: str) -> InputError:
    return InputError(text, code="invalid_plan")


def _named(owner: object, name: str) -> str:
    """Only a plan's own fields are options of a command."""
    return option(name) if isinstance(owner, Plan) else name


def _positive(owner: object, *names: str) -> None:
    for name in names:
        value = getattr(owner, name)
        if value is not None and not (is_finite_number(value) and value > 0):
            raise _invalid(f"{_named(owner, name)} is {value!r}. Give a number above zero.")


def _not_negative(owner: object, *names: str) -> None:
    for name in names:
        value = getattr(owner, name)
        if value is not None and not (is_finite_number(value) and value >= 0):
            raise _invalid(f"{_named(owner, name)} is {value!r}. Give zero or a number above it.")


@dataclass(frozen=True)
class Rig:
    """A machine as the planner sees it. `hour_price` and `lever_arm` replace the plan's.

    `max_force`, in kN, limits an axial load, and `max_moment`, in N·m, any other.
    """

    name: str
    frequency: float
    max_force: float | None = None
    hour_price: float | None = None
    max_moment: float | None = None
    lever_arm: float | None = None

    def __post_init__(self) -> None:
        _positive(self, "frequency", "max_force", "max_moment", "lever_arm")
        _not_negative(self, "hour_price")


@dataclass(frozen=True)
class Pending:
    """A test under way: it has survived `cycles` so far and will stop at `stop_cycles`."""

    specimen: str
    stress_range: float
    cycles: float = 0.0
    stop_cycles: float | None = None  # None: the plan's runout_cycles
    rig: str | None = None

    def __post_init__(self) -> None:
        _positive(self, "stress_range", "stop_cycles")
        _not_negative(self, "cycles")


@dataclass(frozen=True)
class Plan:
    """A campaign's goal, limits and costs. Stresses are ranges, in the unit of the results."""

    max_stress_range: float
    """No higher range is advised, started or declared."""
    min_stress_range: float | None = None
    """No lower range is advised, or started by the agent."""
    levels: Sequence[float] | None = None
    """A list of the only levels to advise. Like `strength_guess`, `staircase_step` and `required_strength`,
    a campaign gives them in its `measure`, and a `Plan` in Python as ranges."""
    strength_guess: float | None = None
    """A rough median strength at `target_cycles`. It guides the first tests; results soon outweigh it."""
    target_cycles: float = 2e6
    """The life of the strength that is sought."""
    target_probability: float = 0.05
    """The probability of failure of that strength."""
    runout_cycles: float = 1e7
    """The stopping count of an unbroken test."""
    specimens: int | None = None
    """How many there are in all, the tested ones included. Default: no limit."""
    priority: Priority = "balanced"
    """What is scarce. Prices replace it."""
    early_stop: bool = False
    """Also consider stopping a test at 10, 20, 30 and 50 % of `runout_cycles`."""
    seed: int = 0
    """Of the fit. The same seed gives the same advice."""
    goal: Goal = "quantile"
    """`quantile`: the strength at `target_cycles` and `target_probability`. `curve`: that quantile over
    `life_range`. `median`: the median strength at `runout_cycles`. `qualify`: decide whether the strength of
    `quantile` meets `required_strength`, and finish once that is decided."""
    life_range: tuple[float, float] | None = None
    """The shortest and longest life of the goal `curve`. Default: from `target_cycles`/20 to
    `target_cycles`."""
    strategy: StrategyName = "adaptive"
    """How the levels are chosen."""
    staircase_step: float | None = None
    """The step of the strategy `staircase`. Default: that of a staircase in the results, or else 5 % of
    the first level."""
    precision: float | None = None
    """Finish once the interval is within ± this fraction, and 6 specimens have failed."""
    hours: float | None = None
    """Machine hours in all, the spent ones included. Default: no limit."""
    specimen_price: float | None = None
    """The price of a specimen. Together with `hour_price` it replaces `priority`."""
    hour_price: float | None = None
    """The price of a machine hour."""
    frequency: float | None = None
    """In Hz, to give durations where no rigs are listed."""
    rigs: Sequence[Rig] = ()
    """The machines, each with its frequency, and optionally its largest force and its own hour price."""
    section_area: float | None = None
    """Of the specimens, in mm². With `stress_ratio` it gives the forces of an axial load."""
    stress_ratio: float | None = None
    """σmin/σmax; `-inf` for zero to compression."""
    yield_strength: float | None = None
    """Keeps the largest stress of a cycle within 90 % of it. Needs `stress_ratio`."""
    use_retests: bool = True
    """False leaves retests out of the fit, and advises none."""
    families: Sequence[str] | None = None
    """The curve families that the fit averages, as in `["knee", "rounded-knee"]`. Default: all."""
    confidence: float = 0.95
    """Of the characteristic value and of a verdict, 0.5 to 0.999."""
    measure: MeasureName = "range"
    """How levels are shown and rounded: `range`, `amplitude`, or `maximum`, which needs `stress_ratio`."""
    load: LoadType = "axial"
    """`axial`, `bending`, `rotating-bending` or `torsion`. All but the first are set as moments."""
    diameter: float | None = None
    """Of round or tubular specimens, in mm, in place of `section_area`."""
    inner_diameter: float | None = None
    """The bore of tubular specimens, in mm."""
    width: float | None = None
    """Of rectangular specimens, in mm."""
    thickness: float | None = None
    """Of rectangular specimens, in mm. They bend across it."""
    lever_arm: float | None = None
    """In rotating bending, the moment in the specimen over the weight that is hung, in mm."""
    unit: str | None = None
    """Of the levels. Default: that of the results, or MPa."""
    required_strength: float | None = None
    """The least strength that the goal `qualify` asks for, at `target_cycles` and `target_probability`. With
    another goal there is a verdict too, and the tests go on."""
    staircase_factor: float | None = None
    """In place of `staircase_step`: the constant factor between the levels, as DIN 50100 asks. Above 1."""
    detail_category: float | None = None
    """In place of `required_strength`: 90 requires a range of 90 MPa as the 5 % strength at 2e6 cycles, in
    any measure and unit of stress. The verdict is not the standard's own evaluation."""

    def __post_init__(self) -> None:
        for name in ("max_stress_range", "target_cycles", "runout_cycles"):
            if getattr(self, name) is None:
                raise _invalid(f"{option(name)} is missing. Give a number above zero.")
        _positive(self, "max_stress_range", "min_stress_range", "strength_guess", "target_cycles")
        _positive(self, "runout_cycles", "staircase_step", "precision", "hours", "frequency")
        _positive(self, "section_area", "yield_strength", "lever_arm", "required_strength", "detail_category")
        _not_negative(self, "specimen_price", "hour_price")
        named = {"priority": Priority, "goal": Goal, "strategy": StrategyName, "load": LoadType}
        for name, choices in named.items():
            if getattr(self, name) not in get_args(choices):
                options = ", ".join(get_args(choices))
                raise _invalid(f"{option(name)} is {getattr(self, name)!r}. Choose one of {options}.")
        for name, example in (("target_probability", "0.05 for 5 %"), ("precision", "0.03 for ± 3 %")):
            value = getattr(self, name)
            if (value is not None or name == "target_probability") and not (
                is_finite_number(value) and 0 < value < 1
            ):
                raise _invalid(
                    f"{option(name)} is {value!r}. Give a fraction between 0 and 1, such as {example}."
                )
        for name in ("specimens", "seed"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Integral) and int(value) >= 0):
                raise _invalid(f"{option(name)} is {value!r}. Give a whole number, zero or above.")
        check_confidence(self.confidence)
        self._check_requirement()
        if self.families is not None:
            object.__setattr__(self, "families", check_families(self.families))
        object.__setattr__(self, "rigs", tuple(self.rigs))
        self._check_staircase()
        self._check_lives()
        self._check_load()
        self._check_levels()
        self._check_machines()

    def _check_requirement(self) -> None:
        """A detail category fills in `required_strength`."""
        category, required = self.detail_category, self.required_strength
        if category is None:
            if self.goal == "qualify" and required is None:
                raise _invalid(
                    f"The goal qualify needs a value to meet. Give {option('required_strength')} or "
                    f"{option('detail_category')}."
                )
            return
        # A copy of a plan has both, perhaps from another unit.
        if required and not any(math.isclose(required * size, category) for size in MPA_PER_UNIT.values()):
            raise _invalid(
                f"{option('required_strength')} and {option('detail_category')} both state the requirement. "
                "Give only one."
            )
        if (self.target_cycles, self.target_probability) != CATEGORY_POINT or self.goal == "median":
            raise _invalid(
                f"{option('detail_category')} is the 5 % strength at 2 million cycles, and the plan seeks "
                f"another. Give {option('required_strength')} in its place, or leave out "
                f"{option('target_cycles')}, {option('target_probability')} and the goal median."
            )
        if (unit := self.unit or "MPa") not in MPA_PER_UNIT:
            raise _invalid(
                f"{option('detail_category')} is a stress range in MPa, and the levels are in {unit}. Give "
                f"{option('required_strength')} in its place."
            )
        object.__setattr__(self, "required_strength", category / MPA_PER_UNIT[unit])

    def _check_staircase(self) -> None:
        factor = self.staircase_factor
        if factor is not None and not (is_finite_number(factor) and 1.005 <= factor <= 1.3):
            raise _invalid(
                f"{option('staircase_factor')} is {factor!r}. Give the ratio of two neighbouring levels, "
                "from 1.005 to 1.3, such as 1.05."
            )
        if factor is not None and self.staircase_step is not None:
            raise _invalid(
                f"{option('staircase_factor')} and {option('staircase_step')} both set the step. Give only "
                "one."
            )

    def _check_lives(self) -> None:
        if self.runout_cycles < 1:
            raise _invalid(
                f"{option('runout_cycles')} is {self.runout_cycles:g}. Give at least one cycle, such as 1e7."
            )
        if self.life_range is not None:
            lives = tuple(self.life_range)
            if len(lives) != 2 or not all(map(is_finite_number, lives)) or not 0 < lives[0] < lives[1]:
                raise _invalid(
                    f"{option('life_range')} is {lives!r}. Give a short and a long life, such as 1e5, 5e6."
                )
            object.__setattr__(self, "life_range", lives)

    def _check_load(self) -> None:
        if self.load == "rotating-bending":
            if self.stress_ratio not in (None, -1):
                raise _invalid(
                    f"Rotating bending reverses the stress fully, and {option('stress_ratio')} is "
                    f"{self.stress_ratio:g}. Give -1, or leave it out."
                )
            object.__setattr__(self, "stress_ratio", -1.0)
        elif self.lever_arm is not None:
            raise _invalid(
                f"A hung weight loads a specimen only in rotating bending. Remove {option('lever_arm')}, "
                f"or give {option('load', 'rotating-bending')}."
            )
        self.level_measure()
        if (section := self.section) is None:
            return
        if self.section_area is not None and not math.isclose(self.section_area, section.area):
            first = next(iter(section.dimensions))
            raise _invalid(f"Both {option(first)} and {option('section_area')} are given. Remove one.")
        section.check_load(self.load)
        if self.unit not in (None, *MPA_PER_UNIT):
            raise _invalid(
                f"Forces are worked out from MPa, ksi or psi, and the unit is {self.unit}. "
                "Remove the section."
            )

    def _check_levels(self) -> None:
        if self.stress_ratio is not None and (math.isnan(self.stress_ratio) or self.stress_ratio == 1):
            raise _invalid(
                f"{option('stress_ratio')} is {self.stress_ratio!r}. Give σmin/σmax, which is never 1."
            )
        if self.stress_ratio is None and self.yield_strength is not None:
            raise _invalid(
                f"{option('yield_strength')} limits the largest stress of a cycle. Give "
                f"{option('stress_ratio')} too."
            )
        lowest, highest, measure = self.min_stress_range or 0.0, self.highest_range(), self.level_measure()
        shown = [f"{measure.from_range(limit):g}" for limit in (lowest, highest)]
        if lowest > highest:
            raise _invalid(
                f"{option(f'min_{measure.key}')} is {shown[0]}, above the highest {measure.name} allowed "
                f"({shown[1]}, from {option(f'max_{measure.key}')} and {option('yield_strength')}). Lower "
                "it."
            )
        if self.levels is not None:
            if not all(is_finite_number(level) and level > 0 for level in self.levels):
                raise _invalid(f"{option('levels')} is {self.levels!r}. Give levels above zero.")
            object.__setattr__(self, "levels", tuple(sorted({float(level) for level in self.levels})))
            if not any(lowest <= level <= highest for level in self.levels):
                raise _invalid(
                    f"None of levels lies within the plan's limits ({measure.plural} of "
                    f"{' to '.join(shown)}). "
                    "Add a level there, or widen the limits."
                )

    def _check_machines(self) -> None:
        if len({rig.name for rig in self.rigs}) < len(self.rigs):
            raise _invalid("Two rigs have the same name. Give each its own.")
        if any(map(self.load_limit, self.rigs)) and self.set_points(1.0) is None:
            limit, section = ("force", "section_area") if self.load == "axial" else ("moment", "diameter")
            raise _invalid(
                f"A rig's {limit} limit needs the section and the ratio. Give {option(section)} and "
                f"{option('stress_ratio')} too."
            )
        priced = [(self.hour_price if rig.hour_price is None else rig.hour_price) for rig in self.rigs]
        hour_prices = priced or [self.hour_price]
        if any((price is None) != (self.specimen_price is None) for price in hour_prices):
            raise _invalid(
                f"Prices come in pairs. Give both {option('specimen_price')} and {option('hour_price')}, "
                "or neither."
            )
        if self.specimen_price == 0 and not all(hour_prices):
            raise _invalid(
                f"{option('specimen_price')} and {option('hour_price')} are both zero. Give at least one a "
                "price."
            )
        if (self.hours or self.specimen_price is not None) and not (self.rigs or self.frequency):
            raise _invalid("Hours and their price need a test frequency. Give frequency, or list the rigs.")

    @property
    def use(self) -> Use:
        """The runs that the campaign's fit takes."""
        return "all" if self.use_retests else "runouts"

    @property
    def section(self) -> Section | None:
        """The specimens' nominal section."""
        dimensions = {name: getattr(self, name) for name in DIMENSIONS}
        return Section.from_dict(dimensions | {"area": self.section_area})

    def level_measure(self, unit: str | None = None) -> Measure:
        """Converts and names the levels. `unit` is that of the results, where the plan states none."""
        return Measure(self.measure, self.unit or unit or "MPa", self.stress_ratio, self.load == "torsion")

    def set_points(
        self,
        stress_range: float,
        section: Section | None = None,
        rig: str | None = None,
        unit: str | None = None,
    ) -> LoadSetPoints | None:
        """On a specimen's own section, or else the nominal one. None without a section or the ratio.

        With no `rig` named, a weight is given only if all rigs have the same lever arm.
        """
        arms = {one.lever_arm or self.lever_arm for one in self.rigs if rig in (None, one.name)}
        return set_points_for(
            stress_range,
            self.stress_ratio,
            section or self.section,
            load=self.load,
            unit=self.unit or unit or "MPa",
            lever_arm=None if len(arms) > 1 else next(iter(arms), self.lever_arm),
        )

    def load_limit(self, rig: Rig) -> float | None:
        """The rig's limit for this plan's load, in kN or N·m."""
        return rig.max_force if self.load == "axial" else rig.max_moment

    def highest_range(self, rig: Rig | None = None) -> float:
        """The highest stress range that the plan, the yield strength and the rig's force allow."""
        highest = float(self.max_stress_range)
        if self.stress_ratio is None:
            return highest
        peak_per_range = max(map(abs, stress_extremes(1.0, self.stress_ratio)))
        if self.yield_strength is not None:
            highest = min(highest, YIELD_SHARE * self.yield_strength / peak_per_range)
        limit = rig and self.load_limit(rig)
        if limit and (scale := load_per_level(self.load, self.section, self.unit or "MPa")):
            highest = min(highest, limit / scale / peak_per_range)
        return highest
