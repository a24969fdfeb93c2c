"""A campaign's finished runs as a results file."""

from collections.abc import Mapping
from datetime import UTC, datetime

from fatigue_core.files import results_csv, results_xlsx
from rig_agent.store.records import CampaignRecord


def _moment(ts: float | None) -> str:
    return "" if ts is None else datetime.fromtimestamp(ts, UTC).isoformat(timespec="seconds")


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
        }
        for record in campaign.results
    ]


def export_csv(campaign: CampaignRecord) -> str:
    return results_csv(campaign.runs, campaign.unit, details(campaign))


def export_xlsx(campaign: CampaignRecord) -> bytes:
    return results_xlsx(campaign.runs, campaign.unit, details(campaign))
