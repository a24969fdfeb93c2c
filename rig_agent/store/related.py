"""A campaign's copy of its related series. Every fit and report takes them from there, never from a file."""

from collections.abc import Sequence
from dataclasses import asdict

from sqlite_utils import Database

from fatigue_core.errors import Notice
from fatigue_core.files import Results
from fatigue_core.files.related import split_by_ratio
from rig_agent.store.reading import campaign_in, names_in, to_json
from rig_agent.store.records import CampaignRecord, RelatedRecord
from rig_agent.store.related_files import lent_by


def records_of(key: str, series: Sequence[Results], warnings: Sequence[Notice] = ()) -> list[RelatedRecord]:
    """`warnings` are the reader's, of which only the findings are kept."""
    texts = tuple(warning.message.without_options() for warning in warnings)
    return [RelatedRecord(key, one.source, one.runs, texts) for one in series]


def campaign_records(db: Database, name: str) -> list[RelatedRecord]:
    """What this campaign can lend now, which may be nothing yet."""
    return records_of(name, split_by_ratio(lent_by(campaign_in(db, name), name)))


def save_related(db: Database, campaign: str, related: Sequence[RelatedRecord]) -> None:
    text = to_json([asdict(one) for one in related]) if related else None
    db.execute("UPDATE campaigns SET related = ? WHERE name = ?", [text, campaign])


def related_now(db: Database, campaign: CampaignRecord) -> tuple[RelatedRecord, ...]:
    """With the present results of the related campaigns. A finished campaign keeps those that it had."""
    followed = () if campaign.finished else names_in(db)
    return tuple(
        record
        for key in dict.fromkeys(one.key for one in campaign.related)
        for record in (campaign_records(db, key) if key in followed else campaign.related_under(key))
    )


def follow_related(db: Database, name: str) -> CampaignRecord:
    """Store `related_now`, and give the campaign with it."""
    save_related(db, name, related_now(db, campaign_in(db, name)))
    return campaign_in(db, name)
