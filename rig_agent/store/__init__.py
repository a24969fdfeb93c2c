"""The store: one SQLite file. These names read it from any process, also while an agent runs."""

from rig_agent.store.files import StoreError, back_up, is_database
from rig_agent.store.photos import read_photo
from rig_agent.store.reading import campaign_names, read_campaign
from rig_agent.store.records import CampaignRecord, PhotoRecord, RunRecord, SpecimenRecord

__all__ = [
    "CampaignRecord",
    "PhotoRecord",
    "RunRecord",
    "SpecimenRecord",
    "StoreError",
    "back_up",
    "campaign_names",
    "is_database",
    "read_campaign",
    "read_photo",
]
