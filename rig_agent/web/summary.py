"""The agent's messages in sentences, for a terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

from fatigue_core.forces import LoadSetPoints
from fatigue_core.measures import Measure
from rig_agent.store.rig_limits import LIMIT_UNITS, limit_text

Fields = Mapping[str, Any]

FEW_CAMPAIGNS = 3


def measure_of(records: Fields) -> Measure:
    """A campaign's, from its records. An older agent names none, and has only ranges."""
    name, ratio = records.get("measure", "range"), records.get("stress_ratio")
    return Measure(name, records.get("unit", ""), ratio, records.get("load") == "torsion")


def describe_test(test: Fields, records: Fields, brief: bool = False) -> str:
    found = LoadSetPoints.from_dict({**test, "load": records.get("load")})
    set_points = f" ({found})".replace("static force", "static") if found else ""
    measure = measure_of(records)
    level = (measure.brief if brief else measure.text)(test["stress_range"])
    return f"at {level}{set_points}, to {test['stop_cycles']:,.0f} cycles"


def _rig(state: Fields, campaigns: Mapping[str, Fields]) -> Iterator[str]:
    yield f"Rig {state['rig']}: {state['state']}{'' if state['connected'] else ', no connection'}"
    if "run_id" in state:
        test = describe_test(state, campaigns.get(state["campaign"], {}))
        yield f"  run {state['run_id']}: {state['specimen']} {test}"
        if not state["manual"]:
            yield f"  {'about ' * state['cycles_uncertain']}{state.get('cycles', 0):,.0f} cycles so far"
    for key in LIMIT_UNITS:
        if (most := state.get(key)) != (in_file := state.get(f"file_{key}")):
            yield f"  {key} is lowered to {limit_text(key, most)} (lab file: {limit_text(key, in_file)})"
    if "attention" in state:
        yield f"  {state['attention']}"
    if "warning" in state:
        yield f"  Warning: {state['warning']}"
    if "undeclared_state" in state:
        rig, outcome = state["rig"], state.get("undeclared_outcome", "OUTCOME")
        command = (
            f"settle {rig} {outcome}" if "run_id" in state else f"record-test {rig} SPECIMEN --stress-range S"
        )
        yield f"  To take it: woehler operate {command}"


def _campaign(parts: Mapping[str, Fields]) -> Iterator[str]:
    records, model, advice = parts["records"], parts.get("model"), parts.get("advice", {})
    results = sum("outcome" in run for run in records["runs"])
    measure = measure_of(records)
    unit = f"{measure.unit} {measure.name}"
    yield f"Campaign {records['campaign']}: {results} result{'s' * (results != 1)}, in {measure.plural}"
    if model and results:
        levels = {"estimate", "lower", "upper", "characteristic"} & set(model)
        model = {**model, **{name: measure.from_range(model[name]) for name in levels}}
        bound = ""
        if "characteristic" in model:
            bound = (
                f"characteristic value {model['characteristic']:.4g} {unit} with "
                f"{100 * model['confidence']:g} % confidence{' (provisional)' * model['provisional']}; "
            )
        yield (
            f"  {100 * model['target_probability']:g} % strength at {model['target_cycles']:,.0f} cycles: "
            f"{bound}best estimate "
            f"{model['estimate']:.4g} {unit} (90 % interval {model['lower']:.4g} to {model['upper']:.4g})"
        )
        if "related_text" in model:
            alone = measure.from_range(model["estimate_without_related"])
            yield f"  {model['related_text']} Best estimate without the related series: {alone:.4g} {unit}."
        yield from (f"  Warning: {warning}" for warning in model["warning_text"].splitlines())
    if records["awaits_fit"]:
        yield "  Not yet fitted again since the last change: the estimate and the advice are older."
    if "requirement_text" in advice:
        yield f"  {advice['requirement_text']}"
        if advice["verdict_text"] not in advice["reason"]:
            yield f"  {advice['verdict_text']}"
    if "stress_range" in advice:
        yield f"  Next: a new specimen {describe_test(advice, records)}"
    yield f"  {advice.get('reason', 'The advice is being worked out.')}"
    for retest in parts.get("proposals", {}).get("retests", ()):
        yield f"  Retest: {retest['specimen']} {describe_test(retest, records)}"


def summary(state: Fields, with_finished: bool = True) -> str:
    """Every rig and campaign in an answer of /api/state, under its agent.

    Without `with_finished`, finished campaigns are only counted once an agent has more than a few.
    """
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
        campaigns = {records["campaign"]: records for records in kinds.get("records", ())}
        for rig in kinds.get("state", ()):
            lines += _rig(rig, campaigns)
        finished = {one["campaign"] for one in kinds.get("advice", ()) if one["finished"]}
        running = {rig.get("campaign") for rig in kinds.get("state", ())}
        left_out = set() if with_finished or len(campaigns) <= FEW_CAMPAIGNS else finished - running
        for campaign in (name for name in campaigns if name not in left_out):
            lines += _campaign(
                {kind: one for kind, all_ in kinds.items() for one in all_ if one.get("campaign") == campaign}
            )
        if left_out:
            lines.append(f"Finished campaigns: {len(left_out)}. `woehler operate status --all` shows them.")
    return "\n".join(lines)
