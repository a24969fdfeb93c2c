"""Campaigns as the series of a comparison, alone or beside results files."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from fatigue_core.comparison import SeriesComparison, compare_series
from fatigue_core.errors import InputError, Notice
from fatigue_core.files import Results
from fatigue_core.files.results import some
from fatigue_core.runs import Use, same_ratio, select
from planner.goals import target_of
from rig_agent.store.files import snapshot
from rig_agent.store.reading import campaign_in
from rig_agent.store.records import CampaignRecord


def compare_campaigns(
    database: str | os.PathLike[str], campaigns: Sequence[str], lives: Sequence[float] = (), **options: Any
) -> SeriesComparison:
    """`compare_series` on a database's campaigns, archived or not. The first is the reference."""
    if len(set(campaigns)) < max(len(campaigns), 2):
        raise InputError("Choose two or more campaigns, each of them once.", code="too_few_series")
    with snapshot(Path(database)) as db:
        records = {name: campaign_in(db, name) for name in campaigns}
    return compare_with_plans(records, lives, **options)


def compare_with_plans(
    series: Mapping[str, CampaignRecord | Results], lives: Sequence[float] = (), **options: Any
) -> SeriesComparison:
    """`compare_series`, where an option that is None or absent follows the campaigns' plans if they agree.

    Whether retests count is each campaign's own setting.
    """
    given = {name: value for name, value in options.items() if value is not None}
    plans = {name: one.plan for name, one in series.items() if isinstance(one, CampaignRecord)}
    planned: dict[str, set[Any]] = {
        "usual_life": {target_of(plan)[0] for plan in plans.values()},
        "families": {plan.families and tuple(plan.families) for plan in plans.values()},
        "measure": {plan.measure for plan in plans.values()},
        "seed": {plan.seed for plan in plans.values()},
    }
    agreed = {name: values.pop() for name, values in planned.items() if len(values) == 1}
    first, *others = [plan.stress_ratio for plan in plans.values()] or [None]
    one_ratio = first is not None and all(one is not None and same_ratio(one, first) for one in others)
    if agreed.get("measure") == "maximum" and not (one_ratio and len(plans) == len(series)):
        del agreed["measure"]
    results = {
        name: _results(one, given.get("use")) if isinstance(one, CampaignRecord) else one
        for name, one in series.items()
    }
    loads = {name: plan.load for name, plan in plans.items()}
    return compare_series(results, lives, loads=loads, **(agreed | given))


def _results(campaign: CampaignRecord, use: Use | None) -> Results:
    runs = campaign.runs if use or campaign.plan.use == "all" else select(campaign.runs, campaign.plan.use)
    warnings = list(_record_warnings(campaign))
    if len(runs) < len(select(campaign.runs)):
        warnings.append(Notice("left_out", "Its retests are left out, as in its plan."))
    return Results(tuple(runs), campaign.unit, warnings=tuple(warnings))


def _record_warnings(campaign: CampaignRecord) -> Iterator[Notice]:
    numbers = {
        "Under way, and so not in the fit": sum(run.status == "open" for run in campaign.records),
        "Awaiting a person's verdict, and so not in the fit": sum(
            run.status == "doubtful" for run in campaign.records
        ),
        "The count of cycles is uncertain": sum(run.uncertain for run in campaign.results),
        "The load strayed from its set-point": sum("load_strayed" in run.flags for run in campaign.results),
    }
    for problem, number in numbers.items():
        if number:
            yield Notice("record", f"{problem}: {some(number, 'run')}.")
