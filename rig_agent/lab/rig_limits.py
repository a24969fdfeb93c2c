"""What keeps a machine safe is set in the lab file. The page and the API can tighten it, and no more."""

import math
from collections.abc import Iterator

from fatigue_core.errors import InputError
from rig_agent.lab.setup import CampaignSetup, LabSetup, RigSetup
from rig_agent.lab.tables import CampaignTable, RigTable
from rig_agent.store.campaign_settings import CampaignKeys

_LOAD_LIMITS = {"max_force": "kN", "max_moment": "N·m"}
# For each of these, a higher value or none at all lets a machine run on for longer.
_LIMITS = ("displacement_limit", "load_tolerance")
_LIMITS_WITH_CONTROL = (
    "frequency_drop",
    "stiffness_drop",
    "settle_cycles",
    "confirm_readings",
    "quiet_seconds",
)
_RIG_KEYS = set(RigTable.model_fields) - set(CampaignTable.model_fields)


def check_no_rig_keys(keys: CampaignKeys) -> None:
    for name in sorted(_RIG_KEYS & set(keys)):
        raise InputError(
            f"{name} is a key of a rig, and only the lab file sets those. Edit it there, and start the "
            "agent again.",
            code="rig_limit",
        )


def raised_limits(campaign: CampaignSetup, lab: LabSetup) -> Iterator[tuple[str, str]]:
    """Each key that allows a rig more than the lab file does, with a sentence that says so.

    `lab` is as the file describes it. Where the file gives this campaign on a rig, its keys count too.
    """
    in_file = lab.campaigns.get(campaign.name)
    rigs = [lab.rigs[name] for name in campaign.rigs]
    for key, unit in _LOAD_LIMITS.items():
        value, stated = campaign.settings.get(key), in_file.settings.get(key) if in_file else None
        if stated is not None and (value or math.inf) > stated:
            yield key, f"The lab file gives this campaign a {key} of {stated:g} {unit}."
        # A value above one rig's limit may still lower another's. Each rig keeps the lower of the two.
        strongest = max((getattr(rig.keys, key) or math.inf for rig in rigs), default=math.inf)
        if value is not None and value != stated and value > strongest:
            yield key, f"{key} is {value:g} {unit}, and the lab file allows its rigs {strongest:g} at most."
    for rig in rigs:
        yield from _loosened_criteria(rig, campaign, in_file)


def _loosened_criteria(
    rig: RigSetup, campaign: CampaignSetup, in_file: CampaignSetup | None
) -> Iterator[tuple[str, str]]:
    if rig.profile is None:
        return
    name, wanted = rig.keys.name, rig.criteria(campaign)
    allowed = rig.criteria(in_file) if in_file and name in in_file.rigs else rig.keys.criteria
    for key in _LIMITS + _LIMITS_WITH_CONTROL * rig.keys.control:
        most, value = getattr(allowed, key), getattr(wanted, key)
        if most is not None and (value is None or value > most):
            yield f"criteria.{key}", f"The lab file limits criteria.{key} on {name} to {most:g}."


def check_limits_not_raised(campaign: CampaignSetup, lab: LabSetup) -> None:
    for _, sentence in raised_limits(campaign, lab):
        raise InputError(
            f"{sentence} A rig's limits can be lowered here, and raised only in the lab file.",
            code="rig_limit",
        )
