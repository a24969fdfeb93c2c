"""The agent's messages in sentences, for a terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

from fatigue_core.errors import InputError
from rig_agent.web.client import AgentClient

Fields = Mapping[str, Any]


def _forces(test: Fields) -> str:
    if test.get("static_force") is None:
        return ""
    return f" (static {test['static_force']:.4g} kN, amplitude {test['force_amplitude']:.4g} kN)"


def _test(test: Fields, unit: str) -> str:
    return f"at {test['stress_range']:g} {unit}{_forces(test)}, to {test['stop_cycles']:,.0f} cycles"


def _rig(state: Fields, units: Mapping[str, str]) -> Iterator[str]:
    yield f"Rig {state['rig']}: {state['state']}{'' if state['connected'] else ', no connection'}"
    if "run_id" in state:
        yield f"  run {state['run_id']}: {state['specimen']} {_test(state, units.get(state['campaign'], ''))}"
        if not state["manual"]:
            yield f"  {'about ' * state['cycles_uncertain']}{state.get('cycles', 0):,.0f} cycles so far"
    if "attention" in state:
        yield f"  {state['attention']}"


def _campaign(parts: Mapping[str, Fields]) -> Iterator[str]:
    records, model, advice = parts["records"], parts.get("model"), parts.get("advice", {})
    unit, results = records["unit"], sum("outcome" in run for run in records["runs"])
    yield f"Campaign {records['campaign']}: {results} result{'s' * (results != 1)}"
    if model and results:
        yield (
            f"  {100 * model['target_probability']:g} % strength at {model['target_cycles']:,.0f} cycles: "
            f"{model['estimate']:.4g} {unit} (90 % interval {model['lower']:.4g} to {model['upper']:.4g})"
        )
        yield from (f"  Warning: {warning}" for warning in model["warning_text"].splitlines())
    if "stress_range" in advice:
        yield f"  Next: a new specimen {_test(advice, unit)}"
    yield f"  {advice.get('reason', 'The advice is being worked out.')}"
    for retest in parts.get("proposals", {}).get("retests", ()):
        yield f"  Retest: {retest['specimen']} {_test(retest, unit)}"


def summary(state: Fields) -> str:
    """Every rig and campaign in an answer of /api/state, under its agent."""
    agents: dict[str, dict[str, list[Fields]]] = {}
    for entry in sorted(state["entries"], key=lambda entry: entry["topic"]):
        kind, message = entry["topic"].rpartition("/")[2], entry["message"]
        agents.setdefault(message["agent"], {}).setdefault(kind, []).append(message)
    lines = []
    for name, kinds in agents.items():
        lines += [
            f"Agent {name}: {status['state']}. {status.get('problem', '')}".strip()
            for status in kinds.get("status", ())
        ]
        units = {records["campaign"]: records["unit"] for records in kinds.get("records", ())}
        for rig in kinds.get("state", ()):
            lines += _rig(rig, units)
        for campaign in units:
            lines += _campaign(
                {kind: one for kind, all_ in kinds.items() for one in all_ if one.get("campaign") == campaign}
            )
    return "\n".join(lines)


def spelled_out(agent: AgentClient, start: Fields) -> tuple[dict[str, Any], str]:
    """A start with its specimen, level and stopping count filled in, and the sentence to confirm."""
    campaigns = {records["campaign"]: records for records in agent.messages("records")}
    usable = [
        name for name, records in campaigns.items() if start["rig"] in (records["rigs"] or [start["rig"]])
    ]
    name = start["campaign"] or (usable[0] if len(usable) == 1 else None)
    if name not in campaigns:
        raise InputError(f"Choose a campaign with --campaign: {', '.join(sorted(campaigns))}.")
    records = campaigns[name]
    states = {row["specimen"]: row["state"] for row in records["specimens"]}
    specimen = start["specimen"] or next((one for one, state in states.items() if state == "new"), None)
    retested = specimen if states.get(specimen) == "unbroken" else None
    offers = [
        offer
        for proposals in agent.messages("proposals")
        if proposals["campaign"] == name
        for offer in (
            *(assigned for assigned in proposals["assignments"] if assigned.get("rig") == start["rig"]),
            *proposals["retests"],
            proposals.get("next"),
        )
        if offer and offer.get("specimen") == retested
    ]
    advised = offers[0] if offers else {"stop_cycles": round(records["runout_cycles"])}
    chosen = {
        key: advised.get(key) if start[key] is None else start[key] for key in ("stress_range", "stop_cycles")
    }
    if chosen["stress_range"] is None:
        raise InputError("No test is advised for this specimen at present. Give --stress-range.")
    forces = agent.get("forces", campaign=name, specimen=specimen, stress_range=chosen["stress_range"]).json()
    sentence = (
        f"{start['rig']} will run {specimen or 'a new specimen'} {_test(chosen | forces, records['unit'])}."
    )
    return {**start, **chosen, "campaign": name, "specimen": specimen}, sentence
