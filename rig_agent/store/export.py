"""A campaign's finished runs as a results file; and the event log and a run's readings as tables."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path

from fatigue_core.files import results_csv, results_xlsx
from fatigue_core.files.writing import guard
from rig_agent.store.events import events_after
from rig_agent.store.files import snapshot
from rig_agent.store.reading import choose_campaign, names_in, run_in
from rig_agent.store.records import CampaignRecord, RunRecord
from rig_agent.store.samples import StoredSample, samples_of


def _moment(ts: float | None, timespec: str = "seconds") -> str:
    return "" if ts is None else datetime.fromtimestamp(ts, UTC).isoformat(timespec=timespec)


def _as_run(record: RunRecord) -> dict[str, str | float]:
    """Only what is known of the run, so that a campaign without any of it gets no empty columns."""
    columns: dict[str, str | float] = {}
    if section := record.section:
        columns |= {f"{name}_mm": size for name, size in section.dimensions.items()}
        columns["area_mm2"] = float(f"{section.area:.6g}")
        columns["dimensions"] = "measured" if record.section_measured else "nominal"
    texts = {
        "set_points": record.set_points and str(record.set_points),
        "fracture_location": record.fracture_location,
        "fracture_origin": record.fracture_origin,
        "photos": ", ".join(photo.name for photo in record.photos),
    }
    return columns | {name: text for name, text in texts.items() if text}


def details(campaign: CampaignRecord) -> list[Mapping[str, str | float]]:
    """The columns beyond those of a plain results file, for each finished run."""
    return [
        {
            "run_id": record.id,
            "rig": record.rig or "",
            "started": _moment(record.started_ts),
            "ended": _moment(record.ended_ts),
            "cycles_lower": record.cycles_lower,
            "cycles_upper": record.cycles_upper,
            "note": " ".join(record.remarks),
            **_as_run(record),
        }
        for record in campaign.results
    ]


def export_csv(campaign: CampaignRecord) -> str:
    return results_csv(campaign.runs, campaign.unit, details(campaign))


def export_xlsx(campaign: CampaignRecord) -> bytes:
    return results_xlsx(campaign.runs, campaign.unit, details(campaign))


def _csv(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(heading)
    writer.writerows([guard(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    return text.getvalue()


def events_csv(path: Path, campaign: str | None) -> str:
    """All events or, given a campaign, its own."""
    with snapshot(path) as db:
        if campaign is not None:
            choose_campaign(names_in(db), campaign)
        events = [event for event in events_after(db, 0) if campaign in (None, event.campaign)]
    names = ("seq", "id", "type", "campaign", "rig", "run_id", "needs_person", "text", "operator")
    rows = (
        [_moment(event.ts, "milliseconds"), *(getattr(event, name) for name in names)] for event in events
    )
    return _csv(("time", *names), rows)


def _sample_row(sample: StoredSample) -> list[object]:
    signals = (None if value is None else float(f"{value:.7g}") for value in sample[2:])
    return [_moment(sample.ts, "milliseconds"), sample.cycles, *signals]


def samples_csv(path: Path, run_id: int) -> str:
    with snapshot(path) as db:
        samples = samples_of(db, run_in(db, run_id).id)
    return _csv(("time", *StoredSample._fields[1:]), map(_sample_row, samples))
