"""A counter and nothing else: a stop is a failure, and no fault of the link or the agent is one."""

import pytest

from rig_agent.actions import Pause, Stop
from tests.faults.bench import SURVIVES, assert_true

BARE = ["counter-serial", "counter-changes", "counter-modbus"]
CRITERIA = {"stop_is_failure": True, "quiet_seconds": 60}

pytestmark = pytest.mark.posix("a pseudo-terminal")


async def all_running(bench, *plan, transports=BARE, **keys):
    rigs = [await bench.add(name, transport=name, criteria=CRITERIA, **keys) for name in transports]
    await bench.launch()
    await bench.wait(10)
    for rig in rigs:
        await bench.start(rig, *plan)
    await bench.wait(30)
    return rigs


def states(bench, rigs):
    return [bench.state(rig).state for rig in rigs]


async def test_a_stop_is_a_failure_at_its_last_movement_after_the_count_has_turned_negative(bench):
    rigs = await all_running(bench, 330)
    for rig in rigs:
        record, truth = await bench.verdict(rig)
        assert (truth.outcome, record.outcome, record.cycles) == ("failure", "failure", truth.cycles)
        assert record.cycles_lower == truth.cycles > 32_768
        assert record.ended_ts - record.started_ts == pytest.approx(truth.cycles / rig.frequency, abs=25)
        assert ("ended_in_silence" in record.flags) == (rig.transport == "counter-changes")


async def test_a_stop_at_the_stopping_count_is_a_runout(bench):
    for rig in await all_running(bench, SURVIVES, 6001):
        assert_true(*await bench.verdict(rig))


@pytest.mark.parametrize("fault", ["vanish", "cable_out"])
async def test_a_lost_link_is_no_failure(bench, fault):
    # A board's own port cannot stay when its cable is out.
    transports = [name for name in BARE if (name, fault) != ("counter-changes", "cable_out")]
    rigs = await all_running(bench, SURVIVES, 20_001, transports=transports, counter="retentive")
    for rig in rigs:
        rig.fault(fault)
    await bench.wait(90, step=15)
    assert bench.campaign().runs == ()
    for rig in rigs:
        rig.clear()
    for rig in rigs:
        assert_true(*await bench.verdict(rig))


async def test_a_break_while_the_agent_is_away_is_recorded_only_if_the_count_can_be_read_again(bench):
    serial, changes, modbus = await all_running(bench, counter="total", max_frequency=110)
    await bench.quit()
    await bench.wait(400, step=100)
    await bench.launch()
    for rig in (serial, modbus):
        assert_true(*await bench.verdict(rig))
    assert bench.state(changes).state == "interrupted"


async def test_a_power_cut_is_no_failure(bench):
    rigs = await all_running(bench)
    for rig in rigs:
        rig.fault("power_cut", 30, restart=False)
    await bench.wait(200, step=10)
    await bench.until(lambda: states(bench, rigs) == ["interrupted"] * 3)


async def test_a_stop_that_was_asked_for_is_no_failure(bench):
    rigs = await all_running(bench, SURVIVES)
    for rig in rigs:
        await bench.agent.perform(Pause(run_id=bench.record(rig).id))
        rig.fault("pause")
    await bench.until(lambda: states(bench, rigs) == ["paused"] * 3)
    for rig in rigs:
        rig.clear()
    await bench.wait(30)
    for rig in rigs:
        await bench.agent.perform(Stop(run_id=bench.record(rig).id))
        rig.stop_by_hand()
    for rig in rigs:
        record, truth = await bench.verdict(rig)
        assert (record.outcome, record.cycles) == ("suspended", truth.cycles)


async def test_the_agents_own_halt_is_no_failure_where_it_shows_as_a_plain_stop(bench):
    text = 'extends = "sim-modbus"\ncontrol.pause = { address = 200, write = 4 }\n'
    (bench.folder / "plain.toml").write_text(text, encoding="utf-8")
    rig = await bench.running(SURVIVES, profile="plain.toml", criteria=CRITERIA)
    rig.set_by_hand(amplitude=2 * rig.job.amplitude)
    await bench.until(lambda: rig.state == "stopped")
    await bench.wait(200, step=10)
    assert bench.campaign().runs == ()
    assert bench.events_of("stop_expected")


async def test_a_count_that_goes_on_after_its_failure_raises_an_alert(bench):
    (rig,) = await all_running(bench, SURVIVES, transports=["counter-modbus"])
    rig.fault("pause")
    record, _ = await bench.verdict(rig)
    assert record.outcome == "failure"
    rig.clear()
    (alert,) = await bench.until(lambda: bench.events_of("counter_runs_on"))
    assert alert.needs_person


@pytest.mark.parametrize("away", [False, True])
async def test_a_log_that_ends_is_a_failure_only_if_it_was_seen_to_end(bench, away):
    (rig,) = await all_running(bench, transports=["wavematrix-log"])
    if away:
        await bench.quit()
        await bench.wait(400, step=100)
        await bench.launch()
        await bench.shown(rig, "interrupted")
    else:
        record, truth = await bench.verdict(rig)
        assert (record.outcome, record.cycles) == ("failure", truth.cycles)


async def test_the_first_lines_of_a_run_may_come_late(bench):
    rig = await bench.add("late", transport="counter-changes", criteria=CRITERIA)
    await bench.launch()
    await bench.wait(10)
    rig.fault("late", delay=0.3)
    await bench.start(rig, 330)
    record, truth = await bench.verdict(rig)
    assert (record.outcome, record.cycles) == ("failure", truth.cycles)


async def test_corrupt_lines_and_false_counts_in_mid_run_change_nothing(bench):
    rigs = await all_running(bench, counter="retentive")
    for fault in ("short", "garbled", "wild_count", "echo"):
        for rig in rigs:
            rig.fault(fault)
        await bench.wait(30)
    for rig in rigs:
        record, truth = await bench.verdict(rig)
        assert (record.outcome, record.cycles) == ("failure", truth.cycles)
