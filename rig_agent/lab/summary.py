"""A lab in words, for a person to compare with what was meant."""

from planner.requirement import requirement_text
from rig_agent.count import spell
from rig_agent.lab.related import related_keys
from rig_agent.lab.setup import CampaignSetup, LabSetup, RigSetup, read_rigs
from rig_agent.lab.stations import sharing_warnings
from rig_agent.store.rig_limits import limit_text
from rig_agent.supervisor.signals import watched
from rig_agent.url_parts import without_password


def summary(lab: LabSetup) -> str:
    lines = [f"Agent {lab.name}, with the database {lab.database}."]
    for rig in lab.rigs.values():
        lines.append(_rig(rig))
        lines += [f"  Its {key} was lowered to {limit_text(key, most)}." for key, most in rig.lowered.items()]
    lines += sharing_warnings(read_rigs(lab.rigs), lab.folder)
    for campaign in lab.campaigns.values():
        lines.append(_campaign(campaign))
        if requirement := requirement_text(campaign.plan, campaign.unit):
            lines.append(f"  {requirement}")
        if related := related_keys(campaign):
            lines.append(f"  Borrows slope, scatter and curve shape from {', '.join(related)}.")
        lines += [f"  On {name}: {_failure(lab.rigs[name], campaign)}." for name in campaign.rigs]
    return "\n".join(lines)


def _rig(rig: RigSetup) -> str:
    keys = rig.keys
    if rig.profile is None:
        return f"Rig {keys.name}: manual, {keys.frequency:g} Hz."
    mode = "unattended" if keys.unattended else "control on" if keys.control else "read-only"
    mode += ", one station on a shared counter" * keys.shared_counter
    caution = f" {rig.profile.caution}" if rig.profile.caution else ""
    if keys.control and rig.profile.control_problem:
        caution += f" Warning: it cannot be started. {rig.profile.control_problem}"
    elif keys.control and not keys.unattended:
        caution += " Before its first start, commission it with `woehler operate commission`."
    address = without_password(keys.url or "")
    return f"Rig {keys.name}: {keys.profile} at {address}, {keys.frequency:g} Hz, {mode}.{caution}"


def _campaign(campaign: CampaignSetup) -> str:
    plan, highest = campaign.plan, campaign.plan.highest_range()
    measure, set_points = campaign.measure, plan.set_points(highest)
    kind = "" if plan.load == "axial" else f"{plan.load.replace('-', ' ')}, "
    levels = f"{kind}{measure.plural} up to {measure.from_range(highest):.6g} {campaign.unit}"
    load = f" ({set_points})" if set_points else ""
    ratio = "" if plan.stress_ratio is None else f" at R = {plan.stress_ratio:g}"
    return (
        f"Campaign {campaign.name}: {levels}{ratio}{load}, "
        f"runout at {spell(plan.runout_cycles)} cycles, {plan.specimens or 'any number of'} specimens."
    )


def _failure(rig: RigSetup, campaign: CampaignSetup) -> str:
    if rig.profile is None:
        return "a person enters each result"
    criteria = rig.criteria(campaign)
    words = {
        "frequency": f"a frequency drop of {100 * (criteria.frequency_drop or 0):g} %",
        "stiffness": f"a stiffness drop of {100 * (criteria.stiffness_drop or 0):g} %",
        "displacement": f"a displacement range of {criteria.displacement_limit or 0:g} mm",
    }
    trip = "its break signal" if rig.keys.shared_counter else "the machine's trip"
    signs = [trip] * criteria.trip + [words[signal] for signal in watched(criteria)]
    signs += [f"a count that stands still for {criteria.quiet_seconds:g} s"] * criteria.stop_is_failure
    return f"a failure is {' or '.join(signs)}" if signs else "nothing shows a failure, so a person is asked"
