"""The lab file: an agent's campaigns, rigs and connections, in TOML."""

from rig_agent.lab.setup import CampaignSetup, LabSetup, RigSetup, lab_from, load_lab

__all__ = ["CampaignSetup", "LabSetup", "RigSetup", "lab_from", "load_lab"]
