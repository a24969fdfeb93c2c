"""The demo in a terminal: drawn from the agent's cache alone, and at the end set beside the truth."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from fatigue_core.runs import count
from planner import target_of
from rig_agent.agent import Agent
from rig_agent.count import spell
from rig_agent.publishing.messages import EstimateRow, Log, Model, NextTest, Records, RigState, Telemetry
from rig_agent.publishing.state_cache import StateCache
from rig_agent.store import CampaignRecord
from simulators import Lab

ESTIMATE_ROWS = 6
RESULT_ROWS = 4
SCALE_WIDTH = 40
_STATE_STYLES = {"running": "green", "settling": "green", "idle": "dim", "waiting": "dim"}
_OUTCOME_MARKS = {"failure": "×", "runout": "→", "suspended": "‖", "invalid": "?"}


@contextmanager
def live_view(agent: Agent, animated: bool) -> Iterator[Callable[[], None]]:
    """Yields the function that redraws the view."""
    if not animated:
        yield lambda: None
        return
    with Live(console=Console(), auto_refresh=False, vertical_overflow="crop") as live:
        yield lambda: live.update(view(agent), refresh=True)


def view(agent: Agent) -> RenderableType:
    cache = agent.cache
    (records,) = cache.of_kind(Records)
    done = len({run.specimen for run in records.runs if run.outcome})
    title = Table.grid(padding=(0, 2))
    total = records.planned_specimens or done
    title.add_row(
        Text("woehler demo", "bold"),
        ProgressBar(total, done, width=30),
        f"{done} of {total} specimens tested",
    )
    where = Text.assemble("Page ", (agent.page or "", "bold cyan"), f"   MQTT {agent.broker}")
    parts: list[RenderableType] = [title, where, "", _rigs(cache, records.unit), ""]
    for model in cache.of_kind(Model):
        target = f"{100 * model.target_probability:g} % strength at {spell(model.target_cycles)} cycles"
        parts += [
            Text(f"{target}: {_characteristic(model, records.unit)}", "bold"),
            Text("Best estimate, with its 90 % interval", "dim"),
            _estimate_history(records.estimates, records.unit),
            "",
        ]
    results = [
        event for log in cache.of_kind(Log) for event in log.events if event.outcome or event.needs_person
    ]
    for event in results[-RESULT_ROWS:]:
        line = f"{_OUTCOME_MARKS.get(event.outcome or '', '!')} {event.text.partition('. ')[0].rstrip('.')}"
        parts.append(Text(line, "yellow" if event.needs_person else "", no_wrap=True, overflow="ellipsis"))
    for advice in cache.of_kind(NextTest):
        level = f"Next: {advice.stress_range:g} {records.unit}. " if advice.stress_range else ""
        parts += ["", Text.assemble((level, "bold"), (advice.reason, "dim"))]
    return Group(*parts)


def _characteristic(model: Model, unit: str) -> str:
    if model.characteristic is None or model.confidence is None:
        return "no characteristic value yet"
    remark = "provisional" if model.provisional else f"{100 * model.confidence:g} % confidence"
    return f"characteristic value {model.characteristic:.1f} {unit} ({remark})"


def _rigs(cache: StateCache, unit: str) -> Table:
    table = Table(box=None, pad_edge=False, header_style="bold")
    columns = {"rig": 9, "state": 8, "specimen": 10, unit: 4, "cycles": 10, "to runout": 12, "signal": 11}
    for name, width in columns.items():
        table.add_column(
            name, min_width=width, justify="right" if name in (unit, "cycles", "signal") else "left"
        )
    (records,) = cache.of_kind(Records)
    readings = {(reading.rig, reading.run_id): reading for reading in cache.of_kind(Telemetry)}
    for state in sorted(cache.of_kind(RigState), key=lambda state: state.rig):
        cells: list[RenderableType] = [state.rig, Text(state.state, _STATE_STYLES.get(state.state, "yellow"))]
        if state.run_id is not None:
            reading = readings.get((state.rig, state.run_id))
            cycles = reading.cycles if reading else state.cycles or 0.0
            retest = any(run.specimen == state.specimen and run.outcome for run in records.runs)
            value = getattr(reading, state.signal or "frequency", None)
            cells += [
                Text(f"{state.specimen}{' retest' * retest}"),
                f"{state.stress_range:g}",
                spell(cycles),
                ProgressBar(state.stop_cycles or 1, cycles, width=12),
                f"{value:.1f} {'Hz' if state.signal == 'frequency' else 'kN/mm'}" if value else "",
            ]
        table.add_row(*cells)
    return table


def _estimate_history(estimates: Sequence[EstimateRow], unit: str) -> RenderableType:
    """The first estimate, the newest and some between, as intervals on one scale."""
    rows = [row for row in estimates if row.results]
    if not rows:
        return Text("No result yet.", "dim")
    places = {round((len(rows) - 1) * (step / (ESTIMATE_ROWS - 1)) ** 1.5) for step in range(ESTIMATE_ROWS)}
    rows = [rows[place] for place in sorted(places)]
    low, high = min(row.lower for row in rows), max(row.upper for row in rows)

    def column(value: float) -> int:
        return round((value - low) / (high - low) * (SCALE_WIDTH - 1))

    table = Table.grid(padding=(0, 2))
    for justify in ("right", "left", "right", "right"):
        table.add_column(justify=justify, no_wrap=True)
    for row in rows:
        left, middle, right = column(row.lower), column(row.estimate), column(row.upper)
        bar = f"{' ' * left}{'─' * (middle - left)}●{'─' * (right - middle)}".ljust(SCALE_WIDTH)
        table.add_row(
            f"{row.results} result{'s' if row.results > 1 else ' '}",
            bar,
            f"{row.estimate:.1f} {unit}",
            f"± {50 * (row.upper - row.lower) / row.estimate:.1f} %",
            style="bold cyan" if row is rows[-1] else "",
        )
    return table


def final_summary(campaign: CampaignRecord, machines: Lab, database: Path | None, cache: StateCache) -> str:
    cycles, probability = target_of(campaign.plan)
    estimate, truth = campaign.estimates[-1], machines.field.strength(cycles, probability)
    counts, unit = count(campaign.runs), campaign.unit
    ours = Counter[object]((run.specimen, run.cycles, run.outcome) for run in campaign.runs)
    theirs = Counter[object]((run.specimen, run.cycles, run.outcome) for run in machines.truth())
    inside = (
        "inside the interval"
        if estimate.lower <= truth <= estimate.upper
        else "outside the interval, as it will one time in ten"
    )
    lines = [
        "",
        f"{counts.specimens} specimens in {len(campaign.runs)} runs: {counts.failures} failures, "
        f"{counts.runouts} runouts, {counts.retests} retests.",
        f"The agent counted {spell(sum(run.cycles for run in campaign.runs))} cycles, and the simulators ran "
        f"{spell(sum(run.cycles for run in machines.truth()))}.",
        f"{(ours & theirs).total()} of their {theirs.total()} runs are stored with that count and outcome.",
        "",
        f"{100 * probability:g} % strength at {spell(cycles)} cycles",
        *(f"  {_characteristic(model, unit)}" for model in cache.of_kind(Model)),
        f"  estimate           {estimate.estimate:.1f} {unit}  "
        f"(90 % interval {estimate.lower:.1f} to {estimate.upper:.1f})",
        f"  simulator's truth  {truth:.1f} {unit}",
        f"The estimate is {100 * abs(estimate.estimate / truth - 1):.1f} % off. The truth lies {inside}.",
    ]
    if database is not None:
        lines += ["", f"Next:  woehler export {database}    woehler report {database} -o report.html"]
    return "\n".join(lines)
