"""The computer sleeps, or the machine loses power, and nothing is read meanwhile."""

import pytest

from rig_agent.rigs import clock
from tests.faults.bench import SURVIVES, assert_bounded, assert_true


@pytest.fixture(autouse=True)
def no_power_ups(bench, monkeypatch):
    """The harder case: machines that do not say whether they had power."""
    add = bench.lab.add
    monkeypatch.setattr(bench.lab, "add", lambda *how, **keys: add(*how, **keys, tells_power_ups=False))


@pytest.mark.parametrize("transport", ["modbus-tcp", "stream-tcp"])
@pytest.mark.parametrize("system_tells", [True, False])
async def test_an_hour_that_the_monotonic_clock_leaves_out_costs_no_cycle(
    bench, monkeypatch, transport, system_tells
):
    rig = await bench.running(SURVIVES, 385_000, seconds=15, transport=transport)
    rig.run_cycles(3600 * 105)
    bench.clock.wrong_by = 3600
    if system_tells:
        asleep = clock.seconds_asleep()
        monkeypatch.setattr(clock, "seconds_asleep", lambda: asleep + 3600)
    assert_true(*await bench.verdict(rig))
    assert not [event.text for event in bench.events if event.needs_person]


@pytest.mark.parametrize("agent_runs", [True, False])
async def test_a_power_cut_a_restart_and_the_failure_in_one_gap_give_bounds(bench, agent_runs):
    rig = await bench.running(control=False)
    if not agent_runs:
        await bench.quit()
    rig.fault("power_cut")
    await bench.wait(90, step=30)
    rig.clear()
    rig.fault("cable_out")
    await bench.until(lambda: rig.state == "tripped", step=30)
    rig.clear()
    if not agent_runs:
        await bench.launch()
    assert_bounded(*await bench.verdict(rig))
    assert bench.events_of("count_uncertain")[-1].needs_person
