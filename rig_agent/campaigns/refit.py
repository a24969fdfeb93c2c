"""One refit: from a campaign as it stands to its advice and the messages that show it. No I/O."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import planner
from fatigue_core.errors import Notice
from fatigue_core.forces import LoadSetPoints
from planner import Advice, Proposal
from rig_agent.campaigns.survival import Survival
from rig_agent.publishing.advice_messages import advice_messages
from rig_agent.publishing.messages import Message
from rig_agent.store import CampaignRecord

Advise = Callable[..., Advice]


@dataclass(frozen=True)
class Refit:
    """The advice, with what takes too long to compute from it in the agent's own process."""

    advice: Advice
    messages: tuple[Message, ...]
    survivals: Mapping[str, Survival]  # by rig


def refit(campaign: CampaignRecord, advise: Advise = planner.advise) -> Refit:
    # A caller's own `advise` need not know of related series.
    related = {"related": series} if (series := campaign.related_series) else {}
    advice = advise(
        campaign.runs, campaign.plan, pending=campaign.pending, unavailable=campaign.unavailable, **related
    )

    def forces(proposal: Proposal) -> LoadSetPoints | None:
        specimen = proposal.specimen or campaign.next_specimen()
        return campaign.set_points(specimen, proposal.stress_range, proposal.rig)

    # Those who read the page or MQTT can change the lab file, but can give no option of a fit.
    warnings = (Notice(one.code, one.message.without_options(keep_group="lab")) for one in advice.warnings)
    advice = replace(advice, warnings=(*warnings, *campaign.related_warnings))
    survivals = {}
    for run in campaign.records:
        if run.status == "open" and run.rig is not None and advice.fit is not None:
            earlier = [(one.stress_range, one.cycles) for one in campaign.history(run.specimen)[:-1]]
            survivals[run.rig] = Survival.of(run, earlier, advice.fit)
    messages = advice_messages(campaign.name, advice, campaign.plan, forces, campaign.unit, campaign.runs)
    return Refit(advice, tuple(messages), survivals)
