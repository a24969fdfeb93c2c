"""Adding a results file to a campaign, so that importing it again, or a longer version, doubles nothing."""

import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from sqlite_utils import Database

from fatigue_core.errors import InputError
from fatigue_core.messages import option
from fatigue_core.runs import Run, same_ratio, stress_ratios
from planner import Plan
from rig_agent.action_types import ImportResults
from rig_agent.count import spell
from rig_agent.store.campaigns import save_campaign
from rig_agent.store.column_choices import save_column_choice
from rig_agent.store.events import log_event
from rig_agent.store.files import as_store_error, open_to_write, transaction
from rig_agent.store.reading import campaign_in, names_in
from rig_agent.store.records import CampaignRecord, RunRecord
from rig_agent.store.runs import add_result, check_testable

# A specimen without a name is named by its result: row numbers would differ from file to file.
_MADE_UP = re.compile(r"\S+ [FRSI]\S+ #\d+")


def import_results(db: Database, action: ImportResults) -> str:
    """Add the runs that the campaign lacks. Call it within a transaction, which a refusal rolls back."""
    campaign = campaign_in(db, action.campaign)
    try:
        _check_meaning(campaign, action)
        runs = action.runs if action.named else _named_by_result(campaign, action.runs)
        new = _missing(campaign, runs, _former_values(db, campaign.name))
    except InputError as error:
        raise error.within(f"{action.source}: ", " Nothing was imported.") from None
    for run in new:
        add_result(db, campaign, run, "import")
    known = len(runs) - len(new)
    text = (
        f"Imported {len(new)} {'run' if len(new) == 1 else 'runs'} from {action.source} into {campaign.name}"
    )
    text += f"; {known} {'was' if known == 1 else 'were'} there already." if known else "."
    if new:
        log_event(db, "results_imported", text, campaign=campaign.name)
    if action.column_choice:
        save_column_choice(db, *action.column_choice)
        text += f" Saved how it was read as {action.column_choice[0]}."
    return text


def import_into(path: Path, action: ImportResults, described: tuple[str, Plan] | None = None) -> str:
    """Import from outside an agent. A campaign that is missing is made as `described`, by its unit and plan.

    Without that, only an empty database gets one, since a name is easily mistyped.
    """
    with closing(open_to_write(path)) as db, as_store_error(path), transaction(db):
        names, made = names_in(db), ""
        if action.campaign not in names and (described or not names):
            name = action.campaign or path.stem
            unit, plan = described or (action.unit, _plan_to_fit(action.runs))
            save_campaign(db, name, unit, plan)
            made = f"Made campaign {name} in {path}. "
        return made + import_results(db, action)


def _plan_to_fit(runs: Sequence[Run]) -> Plan:
    highest = max((run.stress_range for run in runs), default=None)
    if highest is None:
        raise InputError("The file holds no result to make a campaign of. Import into a lab file instead.")
    return Plan(highest, stress_ratio=next(iter(stress_ratios(runs)), None))


def _check_meaning(campaign: CampaignRecord, action: ImportResults) -> None:
    if action.unit != campaign.unit:
        raise InputError(
            f"The results are in {action.unit}, and campaign {campaign.name!r} is in {campaign.unit}. "
            f"Convert them or, if the file's unit was misread, give it with {option('unit')}.",
            code="other_unit",
        )
    ratios = stress_ratios([*campaign.runs, *action.runs])
    ours = campaign.plan.stress_ratio
    if len(ratios) > 1 or (ratios and ours is not None and not same_ratio(ratios[0], ours)):
        theirs = ", ".join(f"{ratio:.3g}" for ratio in stress_ratios(action.runs)[:8])
        raise InputError(
            f"The results are at stress ratio {theirs}, and a campaign has one ratio"
            f"{'' if ours is None else f': {ours:g}'}. Choose its runs with {option('ratio')}, or "
            "another campaign.",
            code="other_ratio",
        )


def _named_by_result(campaign: CampaignRecord, runs: Sequence[Run]) -> list[Run]:
    seen: Counter[str] = Counter()
    named = []
    for run in runs:
        result = f"{run.stress_range:.8g} {run.outcome[0].upper()}{run.cycles:.12g}"
        seen[result] += 1
        named.append(replace(run, specimen=f"{result} #{seen[result]}"))
    stored = {record.specimen for record in campaign.records if _MADE_UP.fullmatch(record.specimen)}
    shared = [run for run in named if run.specimen in stored]
    # Two failures never have the same life by chance. Two runouts usually do.
    unclear = shared and len(shared) < len(stored) and not any(run.failed for run in shared)
    under_a_name = {
        (record.stress_range, record.cycles) for record in campaign.results if record.specimen not in stored
    }
    twice = [run for run in named if run.failed and (run.stress_range, run.cycles) in under_a_name]
    if unclear or twice:
        run = (twice or shared)[0]
        raise InputError(
            f"The campaign has a {run.outcome} at {campaign.measure.text(run.stress_range)} after "
            f"{spell(run.cycles)} cycles already, and without names there is no telling whether this is the "
            "same specimen. Add a specimen column, and leave out the rows that are there."
        )
    return named


def _former_values(db: Database, campaign: str) -> dict[int, list[Run]]:
    """What each run was before it was corrected: a file that still says so holds nothing new."""
    former = defaultdict(list)
    rows = db.execute(
        "SELECT run_id, details FROM events WHERE type = 'run_corrected' AND campaign = ?", [campaign]
    )
    for run_id, text in rows:
        was = json.loads(text)
        former[run_id].append(
            Run(was["specimen"], was["former_stress_range"], was["former_cycles"], was["former_outcome"])
        )
    return former


def _same(first: Run, second: Run) -> bool:
    return (
        first.outcome == second.outcome
        and math.isclose(first.stress_range, second.stress_range, rel_tol=1e-6)
        and math.isclose(first.cycles, second.cycles, rel_tol=1e-9)
    )


def _missing(campaign: CampaignRecord, runs: Sequence[Run], former: dict[int, list[Run]]) -> list[Run]:
    """A specimen's rows must begin with the runs that it has. Those that follow are new."""
    stored: dict[str, list[RunRecord]] = defaultdict(list)
    for record in campaign.results:
        stored[record.specimen].append(record)
    place: Counter[str] = Counter()
    broken: set[str] = set()
    new = []
    for run in runs:
        history, number = stored[run.specimen], place[run.specimen]
        place[run.specimen] += 1
        if number < len(history):
            record = history[number]
            if not any(_same(run, known) for known in (record.as_run(), *former.get(record.id, ()))):
                raise InputError(
                    f"Specimen {run.specimen!r} is stored with a {record.outcome} at "
                    f"{campaign.measure.text(record.stress_range)} after {record.count} (run {record.id}), "
                    f"where the file has a {run.outcome} at {campaign.measure.text(run.stress_range)} after "
                    f"{spell(run.cycles)}. "
                    "List all of a specimen's runs in order, or correct the stored run."
                )
            continue
        if run.specimen in broken:
            raise InputError(f"Specimen {run.specimen!r} has a run after its failure. Check its name.")
        if number == len(history) and campaign.records:
            check_testable(campaign, run.specimen)
        if run.failed:
            broken.add(run.specimen)
        new.append(run)
    return new
