"""A whole study in one call, with its answer in words and as JSON."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from fatigue_core.files.frames import DataFrame, runs_and_warnings
from fatigue_core.fit_base import as_results
from fatigue_core.posterior.related import related_series
from fatigue_core.runs import Run
from planner.goals import strength_text, target_of
from planner.plan import Plan
from planner.study.assumptions import assumed_materials
from planner.study.comparison import Row, check_gain, study

DEFAULT_FREQUENCY = 10.0
DEFAULT_SPECIMENS = 24
# A job is quoted at the size that answers its question this often.
WANTED_SHARE = 0.8


@dataclass(frozen=True)
class StudyResult:
    """What `run_study` found. `margin` is the share by which the typical material exceeds a requirement."""

    plan: Plan
    material: str
    rows: tuple[Row, ...]
    gain: float | None = None
    margin: float | None = None

    @property
    def target(self) -> str:
        """What the rows' intervals and errors are of."""
        strength = strength_text(target_of(self.plan))
        return strength if self.gain is None else f"the ratio of {strength}"

    @property
    def conclusions(self) -> tuple[str, ...]:
        """The size and the days that the plan's own strategy needs, with and without related series."""
        own = [row for row in self.rows if row.strategy == self.plan.strategy]
        groups = [[row for row in own if row.related == related] for related in (None, True, False)]
        sentences = (self._conclusion(rows) for rows in groups if rows)
        return tuple(sentence for sentence in sentences if sentence)

    def _conclusion(self, rows: Sequence[Row]) -> str:
        subject = {None: "The", True: "With the related series, the", False: "Without them, the"}
        start = f"{subject[rows[0].related]} {self.plan.strategy} strategy"
        if self.gain is not None:
            return f"{start} {_gain_text(rows, self.gain)}"
        if self.margin is not None:
            return f"{start} {_verdict_text(rows, self.margin)}"
        if (precision := self.plan.precision) is None:
            return ""
        enough = [row for row in rows if row.half_width <= precision]
        size = f"with {enough[0].specimens} specimens" if enough else "with none of these numbers"
        return f"{start} typically reaches ± {100 * precision:g} % {size}."

    def to_dict(self) -> dict[str, Any]:
        """What `woehler study --json` prints."""
        asked = {"gain": self.gain, "margin": self.margin, "conclusions": list(self.conclusions) or None}
        return {
            "material": self.material,
            "target": self.target,
            "rows": [row.to_dict() for row in self.rows],
            **{key: value for key, value in asked.items() if value is not None},
        }


def _first_enough(rows: Sequence[Row], shares: Sequence[float]) -> tuple[Row, str, str]:
    """The smallest size that answers often enough, or else the largest; how often; and what to add."""
    enough = [index for index, share in enumerate(shares) if share >= WANTED_SHARE]
    index = enough[0] if enough else -1
    often = f"in {'' if enough else 'only '}{100 * shares[index]:.0f} % of jobs"
    return rows[index], often, "" if enough else " Try larger sizes."


def _gain_text(rows: Sequence[Row], gain: float) -> str:
    if gain == 0:
        false = max(row.shown_stronger or 0.0 for row in rows)
        return f"shows a gain that is not there in up to {100 * false:.0f} % of jobs."
    row, often, more = _first_enough(rows, [row.shown_stronger or 0.0 for row in rows])
    return (
        f"shows a gain of {100 * gain:g} % {often} with {row.specimens} specimens in each series: "
        f"{2 * row.specimens} specimens and {row.machine_days:,.1f} machine days in all.{more}"
    )


def _verdict_text(rows: Sequence[Row], margin: float) -> str:
    if abs(margin) < 0.005:
        met = max(row.met or 0.0 for row in rows)
        return f'says "met" of a strength exactly at the requirement in up to {100 * met:.0f} % of jobs.'
    word, side = ("met", "above") if margin > 0 else ("not met", "below")
    row, often, more = _first_enough(rows, [(row.met if margin > 0 else row.not_met) or 0.0 for row in rows])
    return (
        f'says "{word}" of a strength {100 * abs(margin):.0f} % {side} the requirement {often} within '
        f"{row.specimens} specimens: typically {row.specimens_used:g}, and {row.machine_days:,.1f} machine "
        f"days on average.{more}"
    )


def run_study(
    plan: Plan,
    like: Iterable[Run] | DataFrame | None = None,
    *,
    slope: float | None = None,
    scatter: float | None = None,
    sizes: Sequence[int] | None = None,
    campaigns: int = 40,
    related: Iterable[Iterable[Run]] | None = None,
    gain: float | None = None,
    margin: float | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> StudyResult:
    """What `woehler study` does: simulate the plan on materials `like` these results, or on an assumed one.

    `gain` asks how many specimens show that a second series is stronger by that share. With the goal
    `qualify`, `margin` puts the true strength that share above the requirement.
    """
    check_gain(gain, plan)
    if not (plan.rigs or plan.frequency):
        plan = replace(plan, frequency=DEFAULT_FREQUENCY)
    if sizes is None:
        most = plan.specimens or DEFAULT_SPECIMENS
        sizes = [max(round(most * share), 1) for share in (1 / 3, 1 / 2, 3 / 4, 1)]
    results = None if like is None else as_results(runs_and_warnings(like, plan.stress_ratio)[0])
    earlier = related_series(related)
    assumed = assumed_materials(plan, campaigns, results, earlier, slope, scatter, margin)
    if margin is None and plan.goal == "qualify" and plan.required_strength is not None:
        margin = assumed.typical_strength(target_of(plan)) / plan.required_strength - 1
    rows = study(
        plan,
        assumed.materials,
        sizes,
        campaigns,
        related=earlier,
        gain=gain,
        workers=workers,
        progress=progress,
    )
    return StudyResult(plan, assumed.text, tuple(rows), gain, margin)
