"""With no fault at all: a failure and a runout over each kind of connection."""

import pytest

from rig_agent.actions import Settle
from simulators import TRANSPORTS
from tests.faults.bench import SURVIVES, assert_true

SAYS_WHY = [name for name, transport in TRANSPORTS.items() if transport.profile.startswith("sim-")]
MUTE = [name for name in TRANSPORTS if name not in SAYS_WHY] + ["mqtt-counter"]
SAYS_WHY += ["mqtt", "opcua"]


@pytest.mark.parametrize("kind", ["resonance", "servo"])
async def test_a_runout_and_its_retest_are_stored_to_the_cycle(bench, kind):
    rigs = [await bench.add(name, kind, name) for name in SAYS_WHY]
    rigs.append(await bench.add("second-unit", kind, beside=bench.lab.rigs["modbus-rtu"], control=False))
    await bench.launch()
    for outcome, plan in [("runout", (SURVIVES, 2000)), ("failure", ())]:
        for rig in rigs:
            await bench.start(rig, *plan)
        for rig in rigs:
            record, truth = await bench.verdict(rig)
            assert truth.outcome == outcome
            assert_true(record, truth)
            assert record.stress_range == pytest.approx(truth.stress_range)
    assert len(bench.events_of("run_finished")) == len(bench.campaign().runs) == 2 * len(rigs)
    assert not [event.text for event in bench.events if event.needs_person]


async def test_where_the_machine_never_says_why_it_stopped_a_person_is_asked_of_a_failure(bench):
    rigs = [await bench.add(name, "resonance", name, criteria={"quiet_seconds": 60}) for name in MUTE]
    await bench.launch()
    for rig in rigs:
        await bench.start(rig, SURVIVES, 5000)
    for rig in rigs:
        assert_true(*await bench.verdict(rig))
    for rig in rigs:
        await bench.start(rig)
    for rig in rigs:
        await bench.until(lambda rig=rig: rig.runs[-1].outcome)
        record = await bench.shown(rig, "interrupted")
        assert record.outcome is None
        await bench.agent.perform(Settle(run_id=record.id, outcome="failure"))
        assert_true(*await bench.verdict(rig))


async def test_each_criterion_finds_the_crack_on_a_machine_with_no_trip(bench):
    # Each threshold is what the simulator shows at the end of the specimen's life.
    cases = [
        ("resonance", "modbus-tcp", {"frequency_drop": 0.05}),
        ("resonance", "instron-tcp", {"frequency_drop": 0.05}),
        ("servo", "query-serial", {"stiffness_drop": 0.2}),
        ("servo", "wavematrix-log", {"stiffness_drop": 0.2}),
        ("servo", "mts-log", {"stiffness_drop": 0.2}),
        ("servo", "stream-tcp", {"displacement_limit": 800 * bench.lab.area / 1000 / 80}),
    ]
    rigs = [
        await bench.add(transport, kind, transport, False, poll_seconds=2, criteria=criteria)
        for kind, transport, criteria in cases
    ]
    await bench.launch()
    for rig in rigs:
        await bench.start(rig)
    for rig in rigs:
        record, truth = await bench.verdict(rig, step=2)
        assert record.outcome == "failure", rig.name
        assert record.cycles == pytest.approx(truth.life, rel=0.02)
