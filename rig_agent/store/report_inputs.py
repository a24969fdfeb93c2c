"""All that a test report takes from the database, as it stood at one moment."""

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

from sqlite_utils import Database

from rig_agent.store.events import StoredEvent, events_where
from rig_agent.store.lab_details import LabDetails, MachineDetails, lab_details_in
from rig_agent.store.reading import campaign_in
from rig_agent.store.records import CampaignRecord, RunRecord
from rig_agent.store.reports import IssuedReport, reports_in

_TYPES = (
    "run_started",
    "run_finished",
    "run_corrected",
    "run_withdrawn",
    "run_annotated",
    "specimen_corrected",
    "plan_changed",
)
_OF_CAMPAIGN = (
    "FROM runs JOIN specimens ON specimens.id = specimen_id JOIN campaigns ON campaigns.id = campaign_id "
    "WHERE campaigns.name = ?"
)


def day_of(ts: float) -> date:
    return datetime.fromtimestamp(ts, UTC).date()


def days_of(run: RunRecord) -> list[date]:
    """Its first and last day, as far as they are known."""
    return [day_of(ts) for ts in (run.started_ts, run.ended_ts) if ts]


@dataclass(frozen=True)
class ReportInputs:
    campaign: CampaignRecord
    lab: LabDetails
    criteria: Mapping[int, Mapping[str, Any]]  # by run, where the agent judged it
    measured_frequencies: frozenset[int]  # the runs whose frequency is not just their rig's usual one
    events: tuple[StoredEvent, ...]
    issued: tuple[IssuedReport, ...]

    def setting(self, key: str) -> str:
        """A campaign's free text; empty if it was not given."""
        return str(self.campaign.settings.get(key) or "").strip()

    @property
    def knows_load(self) -> bool:
        """False for a campaign that only an import has made: nobody chose its kind of load."""
        return bool(self.campaign.settings) or any(run.set_points for run in self.campaign.records)

    @property
    def machines(self) -> dict[str, MachineDetails]:
        """Those that the finished runs used."""
        names = sorted({run.rig for run in self.campaign.results if run.rig})
        return {name: self.lab.machines.get(name, MachineDetails()) for name in names}

    @property
    def lapsed_calibrations(self) -> dict[tuple[str, date | None], list[int]]:
        """The runs that had no calibration in force on one of their days, by rig and by the day on which the
        last one had ended. Machines without any calibration are left out: that is a missing detail."""
        machines, lapsed = self.machines, defaultdict(list)
        for run in self.campaign.results:
            machine, days = machines.get(run.rig or ""), days_of(run)
            if (
                run.rig
                and machine
                and machine.calibrations
                and days
                and not machine.calibrated(days[0], days[-1])
            ):
                ends = (one.valid_until for one in machine.calibrations if one.valid_until < days[-1])
                lapsed[run.rig, max(ends, default=None)].append(run.id)
        return lapsed


def report_inputs_in(db: Database, name: str | None, lab: LabDetails | None = None) -> ReportInputs:
    """`lab` replaces the details that the agent stored at its last start."""
    campaign, stored = campaign_in(db, name), lab_details_in(db)
    criteria = db.execute(f"SELECT runs.id, criteria {_OF_CAMPAIGN} AND source = 'machine'", [campaign.name])
    sampled = db.execute(
        f"SELECT runs.id {_OF_CAMPAIGN} "
        "AND EXISTS (SELECT 1 FROM samples WHERE run_id = runs.id AND samples.frequency IS NOT NULL)",
        [campaign.name],
    ).fetchall()
    usual = {rig.name: rig.frequency for rig in campaign.plan.rigs}
    return ReportInputs(
        campaign,
        lab.over(stored) if lab else stored,
        {run_id: json.loads(text) for run_id, text in criteria if text},
        frozenset(
            run.id
            for run in campaign.records
            if (run.id,) in sampled and run.frequency != usual.get(run.rig or "")
        ),
        tuple(events_where(db, f"campaign = ? AND type IN {_TYPES}", campaign.name)),
        tuple(reports_in(db, campaign.name)),
    )
