"""Trouble with the machine is never a failure or a runout."""

import pytest

from rig_agent.actions import Resume, Settle, Stop
from tests.faults.bench import SURVIVES, assert_bounded, assert_true

HALTS = {"emergency_stop": "interrupted", "oil_alarm": "interrupted", "pause": "paused"}


@pytest.mark.parametrize("fault", HALTS)
async def test_a_halted_run_waits_and_its_count_carries_on(bench, fault):
    criteria = {"frequency_drop": 0.06, "stiffness_drop": 0.25}
    rigs = [
        await bench.add("by-agent", criteria=criteria),
        await bench.add("by-hand", "servo", control=False, criteria=criteria),
        await bench.add("streamed", transport="stream-tcp", criteria=criteria),
    ]
    await bench.launch()
    for rig in rigs:
        await bench.start(rig)
    await bench.wait(60)
    for rig in rigs:
        rig.fault(fault)
    await bench.wait(15)
    await bench.wait(3600, step=600)
    for rig in rigs:
        await bench.shown(rig, HALTS[fault])
        await bench.until(lambda rig=rig: bench.record(rig).cycles == rig.cycles)
        rig.clear(restart=False)
    await bench.wait(30)
    assert "running" not in [rig.state for rig in rigs]
    assert bench.campaign().runs == ()

    await bench.agent.perform(Resume(run_id=bench.record(rigs[0]).id))
    for rig in rigs[1:]:
        rig.resume_by_hand()
    for rig in rigs:
        assert_true(*await bench.verdict(rig))
        assert rig.runs[-1].outcome == "failure"
    assert len(bench.lab.truth()) == 3


@pytest.mark.parametrize("fault", HALTS)
async def test_a_resumed_run_stops_at_its_first_stopping_count(bench, fault):
    rig = await bench.running(SURVIVES, 10_000)
    rig.fault(fault)
    record = await bench.shown(rig, HALTS[fault])
    rig.clear(restart=False)
    await bench.agent.perform(Resume(run_id=record.id))
    record, truth = await bench.verdict(rig)
    assert_true(record, truth)
    assert (record.outcome, record.cycles) == ("runout", 10_000)


async def test_an_emergency_stop_a_few_cycles_short_of_the_stopping_count_is_no_runout(bench):
    rig = await bench.running(SURVIVES, 10**6, max_frequency=10**6)
    rig.run_cycles(10**6 - 500 - rig.cycles)
    rig.fault("emergency_stop")
    await bench.shown(rig, "interrupted")
    rig.clear(restart=False)
    await bench.wait(30)
    assert bench.campaign().runs == ()


@pytest.mark.parametrize("close", [Stop, lambda run_id: Settle(run_id=run_id, outcome="suspended")])
async def test_a_person_closes_an_interrupted_run(bench, close):
    rig = await bench.running()
    rig.fault("oil_alarm")
    record = await bench.shown(rig, "interrupted")
    await bench.agent.perform(close(run_id=record.id))
    rig.stop_by_hand()
    assert_true(*await bench.verdict(rig))


@pytest.mark.parametrize(
    ("transport", "by_agent"), [("modbus-tcp", True), ("query-serial", False), ("wavematrix-log", False)]
)
async def test_after_a_power_cut_the_count_carries_on_within_bounds(bench, transport, by_agent):
    rig = await bench.running(200, transport=transport, control=by_agent)
    await bench.wait(60)
    rig.fault("power_cut")
    await bench.wait(60, step=20)
    rig.clear(restart=False)
    record = await bench.shown(rig, "interrupted")
    assert (record.status, rig.state) == ("open", "stopped")
    if by_agent:
        await bench.agent.perform(Resume(run_id=record.id))
    else:
        rig.resume_by_hand()
    await bench.shown(rig, "running")
    if not by_agent:
        await bench.agent.perform(Resume(run_id=record.id))  # it is the same specimen
    await bench.until(lambda: rig.state == "tripped", step=600)
    if transport.endswith("log"):
        await bench.shown(rig, "interrupted")
        await bench.agent.perform(Settle(run_id=record.id, outcome="failure"))
    record, truth = await bench.verdict(rig)
    assert record.outcome == truth.outcome == "failure"
    assert_bounded(record, truth)
    assert record.cycles == pytest.approx(truth.cycles, abs=10 * 105)
    assert "counter_reset" in record.flags


async def test_a_load_that_strays_for_a_while_is_flagged(bench):
    rig = await bench.running(350)
    rig.fault("stray_load")
    (warning,) = await bench.until(lambda: bench.events_of("load_strayed"))
    rig.clear()
    record, truth = await bench.verdict(rig)
    assert_true(record, truth)
    assert warning.needs_person
    assert "load_strayed" in record.flags


async def test_a_run_at_the_wrong_load_throughout_stays_out_of_the_fit(bench):
    rig = await bench.running()
    rig.fault("stray_load")
    record, truth = await bench.verdict(rig)
    assert (record.status, record.cycles, bench.campaign().runs) == ("doubtful", truth.cycles, ())


async def test_single_readings_that_look_like_a_crack_are_no_failure(bench):
    criteria = {"frequency_drop": 0.05, "stiffness_drop": 0.2, "displacement_limit": 0.1}
    rig = await bench.add(criteria=criteria)
    await bench.launch()
    await bench.start(rig, SURVIVES, 20_000)
    # Also while the reference is being taken. Not at the end: a crack in the last reading is a question.
    for _ in range(7):
        rig.fault("wild_signal")
        await bench.wait(20)
    assert rig.state == "running"
    assert_true(*await bench.verdict(rig))
    assert rig.runs[-1].outcome == "runout"
