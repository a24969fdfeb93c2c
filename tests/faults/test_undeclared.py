"""Tests that nobody declared, and declared runs that nobody starts."""

import pytest

from fatigue_core.errors import InputError
from rig_agent.actions import DismissTest, RecordTest, Settle, Start
from tests.faults.bench import SURVIVES, assert_bounded, assert_true

RECORD = RecordTest(rig="rig", specimen="S1", stress_range=400)


async def broken_undeclared(bench, **keys):
    rig = await bench.add(control=False, **keys)
    await bench.launch()
    await bench.wait(15)
    rig.start_by_hand("S1", 400)
    await bench.until(lambda: bench.events_of("undeclared_test"))
    return rig


@pytest.mark.parametrize("transport", ["modbus-tcp", "stream-tcp", "changes-tcp", "state-log"])
async def test_it_is_reported_once_and_its_result_can_be_recorded_after_a_restart(bench, transport):
    rig = await broken_undeclared(bench, transport=transport)
    await bench.quit()
    await bench.launch()
    await bench.wait(30)
    (event,) = bench.events_of("undeclared_test")
    assert (event.cycles, event.outcome, event.needs_person) == (rig.cycles, "failure", True)
    assert (bench.state(rig).undeclared_cycles, bench.campaign().runs) == (rig.cycles, ())
    await bench.agent.perform(RECORD)
    assert_true(*await bench.verdict(rig))
    await bench.quit()
    await bench.launch()
    await bench.wait(30)
    assert bench.state(rig).attention is None
    with pytest.raises(InputError, match="no undeclared test"):
        await bench.agent.perform(RECORD)


async def test_a_machine_that_does_not_say_why_needs_the_outcome(bench):
    rig = await broken_undeclared(bench, transport="wavematrix-log")
    with pytest.raises(InputError, match="Give the outcome"):
        await bench.agent.perform(RECORD)
    await bench.agent.perform(RECORD.model_copy(update={"outcome": "failure"}))
    assert_true(*await bench.verdict(rig))


async def test_a_short_counter_needs_the_cycles(bench):
    await broken_undeclared(bench, profile="sim-modbus-16bit")
    with pytest.raises(InputError, match="does not show the test's cycles"):
        await bench.agent.perform(RECORD)


async def test_declaring_it_afterwards_offers_its_result(bench):
    rig = await broken_undeclared(bench)
    receipt = await bench.agent.perform(Start(rig="rig", specimen="S1", stress_range=400))
    assert f"tripped after {rig.cycles:,} cycles" in receipt.text
    await bench.agent.perform(Settle(run_id=receipt.run_id, outcome="failure"))
    assert_true(*await bench.verdict(rig))
    assert bench.state(rig).attention is None


@pytest.mark.parametrize("transport", ["modbus-tcp", "state-log"])
async def test_declaring_it_afterwards_with_its_cycles_ends_it(bench, transport):
    rig = await broken_undeclared(bench, transport=transport)
    await bench.agent.perform(Start(rig="rig", specimen="S1", stress_range=400, cycles=rig.cycles))
    assert_true(*await bench.verdict(rig))


async def test_the_next_specimen_takes_nothing_from_it(bench):
    rig = await broken_undeclared(bench)
    await bench.start(rig, SURVIVES, 3000, specimen="S2")
    assert_true(*await bench.verdict(rig))
    await bench.wait(30)
    assert (bench.state(rig).attention, len(bench.events_of("undeclared_test"))) == (None, 1)


async def test_a_dismissed_test_is_not_offered_again(bench):
    rig = await broken_undeclared(bench)
    await bench.agent.perform(DismissTest(rig="rig", reason="a trial"))
    await bench.quit()
    await bench.launch()
    await bench.wait(30)
    assert (bench.state(rig).attention, len(bench.events_of("undeclared_test"))) == (None, 1)


async def test_one_that_ran_and_ended_while_no_agent_did_is_found(bench):
    rig = await bench.running(SURVIVES, 2000, control=False)
    await bench.verdict(rig)
    await bench.quit()
    rig.start_by_hand("S1", 400)
    rig.run_cycles(10**7)
    await bench.launch()
    await bench.until(lambda: bench.events_of("undeclared_test"))
    await bench.agent.perform(RECORD)
    assert_true(*await bench.verdict(rig))


async def test_one_with_a_power_cut_in_it_has_bounds(bench):
    rig = await bench.add(control=False)
    await bench.launch()
    await bench.wait(15)
    rig.start_by_hand("S1", 400)
    await bench.wait(60)
    rig.fault("power_cut")
    rig.clear()
    await bench.until(lambda: bench.state(rig).undeclared_outcome)
    await bench.agent.perform(RECORD)
    assert_bounded(*await bench.verdict(rig))


async def test_a_machine_that_runs_on_after_its_run_was_closed_has_begun_no_other(bench):
    rig = await bench.running(control=False)
    await bench.agent.perform(Settle(run_id=1, outcome="invalid"))
    await bench.until(lambda: rig.state == "tripped")
    await bench.wait(300, step=30)
    assert bench.events_of("undeclared_test") == []


@pytest.mark.parametrize("transport", ["modbus-tcp", "wavematrix-log"])
async def test_a_declared_run_that_never_starts_raises_one_alert(bench, transport):
    rig = await bench.add(transport=transport, control=False, criteria={"start_seconds": 600})
    await bench.launch()
    await bench.agent.perform(Start(rig="rig", specimen="S1", stress_range=400))
    await bench.wait(500, step=50)
    assert bench.events_of("run_not_started") == []
    await bench.wait(1500, step=100)
    assert [event.needs_person for event in bench.events_of("run_not_started")] == [True]
    assert "No cycle" in bench.state(rig).attention
    await bench.wait(15)
    rig.start_by_hand("S1", 400)
    await bench.shown(rig, "running")
    assert bench.state(rig).attention is None


async def test_a_run_that_ends_unread_and_loses_its_count_raises_an_alert_and_gives_no_result(bench):
    rig = await bench.add(control=False)
    await bench.launch()
    await bench.agent.perform(Start(rig="rig", specimen="S1", stress_range=400))
    rig.fault("cable_out")
    rig.start_by_hand("S1", 400)
    await bench.until(lambda: rig.state == "tripped", step=30)
    rig.fault("power_cut", restart=False)
    rig.clear()
    (alert,) = await bench.until(lambda: bench.events_of("run_not_started"))
    assert alert.needs_person and "may have run and lost its count" in alert.text
    with pytest.raises(InputError, match="No cycle"):
        await bench.agent.perform(Settle(run_id=1, outcome="failure"))
    assert bench.campaign().runs == ()
