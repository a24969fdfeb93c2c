"""A cache in mid-campaign without an agent behind it: real advice on made-up results."""

import functools
import math

from fatigue_core.runs import Run
from planner import Plan, Rig, advise
from rig_agent.publishing.advice_messages import advice_messages
from rig_agent.publishing.messages import (
    EstimateRow,
    Event,
    Records,
    RigState,
    RunRow,
    SpecimenRow,
    Telemetry,
)
from rig_agent.publishing.state_cache import AgentStateCache

PLAN = Plan(max_stress_range=320, specimens=24, rigs=[Rig("resonance", 105), Rig("servo", 8)])
RESULTS = [
    (290, 121_400, "failure"),
    (220, 803_250, "failure"),
    (170, 4_710_900, "failure"),
    (150, 10_000_000, "runout"),
    (300, 131_020, "failure"),
    (180, 2_290_300, "failure"),
    (165, 10_000_000, "runout"),
    (185, 2_904_100, "failure"),
]


@functools.cache
def campaign_messages(campaign, stem):
    runs = [Run(f"{stem}{number}", *result) for number, result in enumerate(RESULTS, 1)]
    runs.append(Run(f"{stem}4", 240, 402_700, "failure"))
    advice = advise(runs, PLAN)
    states = {run.specimen: "broken" if run.failed else "unbroken" for run in runs}
    rows = [
        RunRow(
            run_id=number,
            specimen=run.specimen,
            stress_range=run.stress_range,
            cycles=run.cycles,
            outcome=run.outcome,
        )
        for number, run in enumerate(runs, 1)
    ]
    value = advice.estimate.value
    records = Records(
        campaign=campaign,
        stress_ratio=0.1,
        max_stress_range=320,
        runout_cycles=1e7,
        planned_specimens=24,
        specimens=[
            SpecimenRow(specimen=name, state=state)
            for name, state in (states | {f"{stem}9": "in_test"}).items()
        ],
        runs=[*rows, RunRow(run_id=10, specimen=f"{stem}9", stress_range=175, cycles=0)],
        estimates=[
            EstimateRow(results=n, estimate=value, lower=value - 60 / n, upper=value + 50 / n)
            for n in range(1, 10)
        ],
    )
    return [records, *advice_messages(campaign, advice, PLAN, lambda proposal: (6.1, 5.0))]


def running(rig="resonance", campaign="welds", specimen="S9", **changes):
    run = {"run_id": 10, "stress_range": 175, "stop_cycles": 10_000_000, "cycles": 1000, "hours_left": 6.5}
    watch = {"failure_probability": 0.82, "signal": "frequency", "reference": 105, "threshold": 99.75}
    return RigState(
        rig=rig, campaign=campaign, specimen=specimen, **{"state": "running"} | run | watch | changes
    )


def reading(cycles, rig="resonance", run_id=10):
    return Telemetry(rig=rig, run_id=run_id, cycles=cycles, frequency=105 + 0.05 * math.sin(cycles))


def mid_campaign(agent="lab", campaign="welds", rig="resonance", stem="S"):
    cache = AgentStateCache(agent)
    cache.post(running(rig, campaign, f"{stem}9"), RigState(rig="servo"), *campaign_messages(campaign, stem))
    cache.restore_trace(reading(cycles, rig) for cycles in range(10_000, 1_250_000, 10_000))
    cache.post(
        reading(1_250_000, rig), Event(id="e1", seq=1, type="run_started", text=f"{stem}9 started on {rig}.")
    )
    return cache
