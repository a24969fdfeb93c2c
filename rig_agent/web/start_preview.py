"""Fills in a start's values before a person confirms it, so that what is confirmed is what is sent."""

import time
from typing import Any

from fatigue_core.errors import InputError
from fatigue_core.measures import MEASURES, given_range
from fatigue_core.messages import option
from rig_agent.web.client import AgentClient
from rig_agent.web.summary import Fields, describe_test, measure_of

ADVICE_WAIT_SECONDS = 60.0
POLL_SECONDS = 0.25
NO_LEVEL = {f"stress_{name}": None for name in MEASURES}


def _campaign_name(agent: AgentClient, start: Fields) -> str:
    rigs = {records["campaign"]: records["rigs"] for records in agent.messages("records")}
    served = sorted(name for name, own in rigs.items() if start["rig"] in own or not own)
    name = start["campaign"] or (served[0] if len(served) == 1 else None)
    if name not in served:
        raise InputError(
            f"Choose a campaign of this rig with {option('campaign')}: {', '.join(served) or 'it has none'}."
        )
    return str(name)


def _records_and_offers(agent: AgentClient, name: str, start: Fields) -> tuple[Fields, list[Fields]]:
    """The offers come best first. They are waited for, unless the person has given the level."""
    deadline = time.monotonic() + ADVICE_WAIT_SECONDS * all(start.get(key) is None for key in NO_LEVEL)
    while True:
        parts = {
            entry["topic"].rpartition("/")[2]: entry["message"]
            for entry in agent.state()["entries"]
            if "/campaigns/" in entry["topic"] and entry["message"]["campaign"] == name
        }
        records, proposals = parts["records"], parts.get("proposals")
        if proposals and not records["awaits_fit"]:
            assigned = [offer for offer in proposals["assignments"] if offer.get("rig") == start["rig"]]
            return records, [one for one in (*assigned, proposals.get("next"), *proposals["retests"]) if one]
        if time.monotonic() >= deadline:
            return records, []
        time.sleep(POLL_SECONDS)


def preview_start(agent: AgentClient, start: Fields) -> tuple[dict[str, Any], str]:
    """A start with its specimen, level and stopping count filled in, and the sentence to confirm."""
    name = _campaign_name(agent, start)
    records, offers = _records_and_offers(agent, name, start)
    states = {row["specimen"]: row["state"] for row in records["specimens"]}
    specimen = start["specimen"]
    retested = None if states.get(specimen, "new") == "new" else specimen
    advised = next((offer for offer in offers if offer.get("specimen") == retested), {})
    given = given_range(start, records.get("stress_ratio"))
    level = advised.get("stress_range") if given is None else given
    if level is None:
        level_option = option(f"stress_{measure_of(records).name}")
        raise InputError(f"No test is advised for this specimen at present. Give {level_option}.")
    fresh = (one for one, state in states.items() if state == "new")
    usual = advised["stop_cycles"] if advised.get("stress_range") == level else records["runout_cycles"]
    chosen = {
        "campaign": name,
        "specimen": specimen or next(fresh, None),
        "stress_range": level,
    }
    forces = agent.get("forces", **chosen).json()
    chosen["stop_cycles"] = round(usual) if start["stop_cycles"] is None else start["stop_cycles"]
    test = describe_test(chosen | forces, records, brief=True)
    measure = measure_of(records)
    named = f" The level is a {measure.label}." if measure.name == "range" else ""
    return {
        **start,
        **NO_LEVEL,
        **chosen,
        **forces,
    }, f"{start['rig']} will run {chosen['specimen'] or 'a new specimen'} {test}.{named}"
