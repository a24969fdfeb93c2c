"""What a test report on a campaign would lack."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from fatigue_core.measures import MPA_PER_UNIT
from rig_agent.store.files import snapshot
from rig_agent.store.lab_details import LabDetails
from rig_agent.store.records import RunRecord
from rig_agent.store.report_inputs import ReportInputs, days_of, report_inputs_in

_CAMPAIGN_KEYS = {
    "customer": "Customer",
    "order": "Order",
    "material": "Material",
    "environment": "Environment",
}


def run_list(numbers: Sequence[int]) -> str:
    """Rising numbers of runs, in short.

    >>> run_list([1, 2, 3, 4, 7, 8])
    'runs 1 to 4, 7, 8'
    """
    spans: list[list[int]] = []
    for number in numbers:
        if spans and spans[-1][-1] == number - 1:
            spans[-1].append(number)
        else:
            spans.append([number])
    parts = [f"{span[0]} to {span[-1]}" if len(span) > 2 else ", ".join(map(str, span)) for span in spans]
    return f"{'run' if len(numbers) == 1 else 'runs'} {', '.join(parts)}" if parts else ""


@dataclass(frozen=True)
class MissingDetail:
    """`what` is missing, for the `runs` or the `rig` named, if any. `cure` says how to supply it."""

    what: str
    cure: str = ""
    runs: tuple[int, ...] = ()
    rig: str = ""

    def __str__(self) -> str:
        where = self.rig or run_list(self.runs)
        return f"{self.what}{f': {where}' * bool(where)}. {self.cure}".strip()


def _for_runs(what: str, runs: Sequence[RunRecord], cure: str = "") -> list[MissingDetail]:
    return [MissingDetail(what, cure, tuple(run.id for run in runs))] if runs else []


def find_missing(inputs: ReportInputs) -> Iterator[MissingDetail]:
    campaign, lab = inputs.campaign, inputs.lab
    runs = campaign.results
    failures = [run for run in runs if run.outcome == "failure"]
    if not lab.name:
        yield MissingDetail(
            "Laboratory", cure="Give lab under [report] in the lab file, and restart the agent."
        )
    if lab.logo_problem:
        yield MissingDetail(
            "Logo", cure=f"{lab.logo_problem}. Correct logo in the lab file, and restart the agent."
        )
    for key, name in _CAMPAIGN_KEYS.items():
        if not inputs.setting(key):
            yield MissingDetail(name, cure=f"Give the campaign's {key}.")
    if not inputs.knows_load:
        yield MissingDetail("Load type", cure="Give the campaign's load.")
    if campaign.plan.stress_ratio is None and all(run.stress_ratio is None for run in runs):
        yield MissingDetail("Stress ratio", cure="Give the campaign's stress_ratio.")
    if not inputs.setting("failure_criterion"):
        unjudged = [run for run in runs if run.id not in inputs.criteria]
        yield from _for_runs("Failure criterion", unjudged, cure="Give the campaign's failure_criterion.")
    for name, machine in inputs.machines.items():
        if not machine.calibrations:
            yield MissingDetail(
                "Calibration",
                cure="Give the rig's calibrations in the lab file, and restart the agent.",
                rig=name,
            )
    unplaced = [run for run in runs if not run.rig]
    yield from _for_runs("Machine and frequency", unplaced, cure="Open the run, and record its rig.")
    undated = [run for run in runs if not days_of(run)]
    yield from _for_runs("Date of the test", undated, cure="Open the run, and record when it ended.")
    if campaign.unit in MPA_PER_UNIT:
        bare = [run for run in runs if run.section is None]
        yield from _for_runs("Dimensions", bare, cure="Correct the specimen.")
    unlocated = [run for run in failures if not run.fracture_location]
    yield from _for_runs("Fracture location", unlocated, cure="Open the run, and record it.")
    yield from _for_runs(
        "Photo", [run for run in failures if not run.photos], cure="Open the run, and add one."
    )
    unfinished = [run for run in campaign.records if run.under_way]
    yield from _for_runs("Outcome", unfinished, cure="Wait for the run to end, or settle it.")


def calibration_warnings(inputs: ReportInputs, name: Callable[[str], str] = str) -> list[str]:
    """`name` is applied to the name of each rig."""
    return [
        f"The calibration of {name(rig)} was valid only until {end}: none was in force for {run_list(runs)}."
        if end
        else f"No calibration of {name(rig)} is recorded from before {run_list(runs)}."
        for (rig, end), runs in inputs.lapsed_calibrations.items()
    ]


def missing_details(
    path: str | os.PathLike[str], campaign: str | None = None, lab: LabDetails | None = None
) -> list[MissingDetail]:
    """What a test report on a campaign would lack. `str()` of each says what, and how to supply it."""
    with snapshot(Path(path)) as db:
        return list(find_missing(report_inputs_in(db, campaign, lab)))
