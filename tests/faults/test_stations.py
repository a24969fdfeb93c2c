"""Several specimens on one counter, each with its own break signal."""

import pytest

from rig_agent.actions import Settle, Stop
from tests.faults.bench import POLL_SECONDS, SURVIVES, assert_bounded

TRANSPORTS = [
    "stations-modbus",
    pytest.param("stations-serial", marks=pytest.mark.posix("a pseudo-terminal")),
]


async def stations(bench, transport, number=2, **keys):
    keys = {"shared_counter": True, "counter": "retentive", **keys}
    rigs = [await bench.add("s1", transport=transport, **keys)]
    rigs += [await bench.add(f"s{n}", beside=rigs[0], **keys) for n in range(2, number + 1)]
    await bench.launch()
    return rigs


def assert_near(record, truth, rig):
    assert (record.status, record.outcome) == ("finished", truth.outcome)
    assert record.cycles_lower <= truth.cycles <= record.cycles_upper
    assert record.cycles_upper - record.cycles_lower < 8 * POLL_SECONDS * rig.frequency


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_each_station_gets_its_own_result_also_one_that_joins_later(bench, transport):
    breaks, survives, joins = await stations(bench, transport, 3)
    await bench.start(breaks)
    await bench.start(survives, SURVIVES, 40_000)
    await bench.wait(60)
    await bench.start(joins)
    for rig in (breaks, joins):
        assert_near(*await bench.verdict(rig), rig)
    record, truth = await bench.verdict(survives)
    assert (record.outcome, record.cycles) == (truth.outcome, 40_000)
    assert not [event.text for event in bench.events if event.needs_person]


@pytest.mark.parametrize("outage", ["cable_out", "vanish", "restart"])
@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_a_station_that_broke_in_an_outage_gets_bounds(bench, transport, outage):
    breaks, survives = await stations(bench, transport)
    await bench.start(breaks)
    await bench.start(survives, SURVIVES)
    await bench.wait(30)
    await bench.quit() if outage == "restart" else breaks.fault(outage)
    await bench.wait(900, step=60)
    await bench.launch() if outage == "restart" else breaks.clear()
    record, truth = await bench.verdict(breaks)
    assert (record.status, truth.outcome) == ("doubtful", "failure")
    await bench.wait(30)
    await bench.agent.perform(Settle(run_id=record.id, outcome="failure"))
    assert_bounded(bench.record(breaks), truth)
    assert bench.record(breaks).cycles_upper == record.cycles_upper < survives.cycles
    assert bench.state(survives).state == "running"


async def test_a_specimen_is_taken_out_while_the_others_run_on(bench):
    leaves, stays = await stations(bench, "stations-modbus")
    for rig in (leaves, stays):
        await bench.start(rig, SURVIVES)
    await bench.wait(10)
    await bench.wait(240, step=60)
    await bench.agent.perform(Stop(run_id=bench.record(leaves).id))
    leaves.stop_by_hand()
    await bench.wait(30)
    record = bench.record(leaves)
    assert (record.outcome, record.cycles) == ("suspended", pytest.approx(leaves.cycles, abs=300))
    assert not [event.text for event in bench.events if event.needs_person]


async def test_a_break_that_nobody_declared_raises_an_alert(bench):
    rig, _ = await stations(bench, "stations-modbus")
    rig.start_by_hand("S1", 400)
    (alert,) = await bench.until(lambda: bench.events_of("undeclared_break"), step=20)
    assert (alert.rig, alert.needs_person) == ("s1", True)


async def test_without_the_key_a_counter_that_runs_on_after_a_trip_is_pointed_out(bench):
    rig = await bench.add("s1", transport="stations-modbus")
    other = await bench.lab.add("s2", beside=rig)
    await bench.launch()
    other.start_by_hand("S2", SURVIVES)
    (alert,) = await bench.until(lambda: bench.events_of("counter_runs_on"))
    assert "shared_counter = true" in alert.text
