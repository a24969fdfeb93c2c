"""Reading a related series from a results file, or from a campaign of a database."""

from fatigue_core.errors import InputError
from fatigue_core.files import Results
from fatigue_core.files.related import FileLayout, RelatedFile
from fatigue_core.files.results import tally
from fatigue_core.runs import select
from rig_agent.store.files import is_database
from rig_agent.store.reading import campaign_names, read_campaign
from rig_agent.store.records import CampaignRecord


def lent_by(campaign: CampaignRecord, name: str) -> Results:
    """The results of the campaign's own fit. What it has borrowed itself is not passed on."""
    runs = tuple(select(campaign.runs, campaign.plan.use))
    return Results(runs, campaign.unit, f'Read campaign "{campaign.name}": {tally(runs)}.', source=name)


def read_related(file: RelatedFile, layout: FileLayout | None = None) -> Results:
    if not is_database(file.path):
        return file.read(layout)
    names = campaign_names(file.path)
    if names and file.choice not in names and (file.choice or len(names) > 1):
        raise InputError(
            f"The related {file.text} names none of that database's campaigns: {', '.join(names)}. "
            f"Write one after a colon, as in {file.path.name}:{names[0]}.",
            code="unknown_campaign",
        )
    return lent_by(read_campaign(file.path, file.choice or None), file.text)
