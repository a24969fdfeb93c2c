"""Counters that wrap, are reset and are misread."""

import asyncio
from pathlib import Path

import pytest

from rig_agent.actions import Resume, Settle, Start, Stop
from simulators.wire.logs import WaveMatrixLayout
from tests.faults.bench import SURVIVES, assert_bounded, assert_true

SHORT = {"profile": "sim-modbus-16bit", "poll_seconds": 10}


@pytest.mark.parametrize("control", [True, False])
async def test_a_16_bit_counter_is_followed_round_and_round(bench, control):
    rig = await bench.running(230, control=control, **SHORT)
    record, truth = await bench.verdict(rig, step=10)
    assert truth.cycles > 2 * 2**16
    assert_true(record, truth)


@pytest.mark.parametrize("transport", ["modbus-tcp", "query-tcp"])
async def test_a_32_bit_totaliser_wraps_in_mid_run(bench, transport):
    rig = await bench.add(transport=transport, control=False, counter="total")
    near = 2**32 - 10_000
    rig.start_by_hand("earlier", SURVIVES, stop_cycles=7, counter=near - 7)
    rig.run_cycles(7)
    await bench.launch()
    await bench.start(rig, counter=near)
    record, truth = await bench.verdict(rig)
    assert truth.cycles > 10_000
    assert_true(record, truth)


@pytest.mark.parametrize("counter", ["retentive", "volatile"])
async def test_a_wrap_in_a_short_gap_is_certain_only_if_it_cannot_have_been_a_reset(bench, counter):
    rig = await bench.running(SURVIVES, 80_000, counter=counter, **SHORT)
    await bench.until(lambda: rig.cycles > 60_000, step=10)
    rig.fault("cable_out")
    await bench.wait(90, step=30)
    rig.clear()
    record, truth = await bench.verdict(rig)
    assert record.cycles == truth.cycles
    (assert_true if counter == "retentive" else assert_bounded)(record, truth)


async def test_a_failure_after_unseen_wraps_is_stored_with_bounds_and_a_person_asked(bench):
    rig = await bench.running(250, **SHORT)
    rig.fault("cable_out")
    await bench.until(lambda: rig.state == "tripped", step=300)
    rig.clear()
    record, truth = await bench.verdict(rig)
    assert_bounded(record, truth)
    assert (record.status, bench.campaign().runs) == ("doubtful", ())
    assert bench.events_of("run_doubtful")[0].needs_person
    await bench.agent.perform(Settle(run_id=record.id, outcome="failure", cycles=truth.cycles))
    assert_true(*await bench.verdict(rig))


async def test_a_runout_after_unseen_wraps_is_known_from_the_stopping_count(bench):
    rig = await bench.running(SURVIVES, 300_000, **SHORT)
    rig.fault("cable_out")
    await bench.until(lambda: rig.state == "count_reached", step=300)
    rig.clear()
    assert_true(*await bench.verdict(rig))


@pytest.mark.parametrize("after", [10, 200])
async def test_a_power_cycle_that_nobody_saw_leaves_the_truth_within_the_bounds(bench, after):
    """The counter comes back lower, or has already passed its old value."""
    rig = await bench.running(300)
    rig.fault("cable_out")
    await bench.wait(60, step=30)
    rig.fault("power_cut")
    rig.clear()
    rig.fault("cable_out")
    await bench.step(after)
    rig.clear()
    await bench.until(lambda: rig.state == "tripped", step=10)
    assert_bounded(*await bench.verdict(rig))


async def test_a_power_cut_just_after_the_start_is_not_missed(bench):
    """The agent has not yet seen how fast the machine runs."""
    rig = await bench.running(seconds=5)
    rig.fault("power_cut")
    await bench.wait(120, step=60)
    rig.clear()
    rig.fault("cable_out")
    await bench.step(30)
    rig.clear()
    assert_bounded(*await bench.verdict(rig))


@pytest.mark.parametrize("control", [True, False])
async def test_a_power_cut_before_the_first_reading_is_not_missed(bench, control):
    rig = await bench.add(control=control)
    await bench.launch()
    run_id = await bench.start(rig)
    rig.fault("cable_out")
    await bench.step(20)
    rig.fault("power_cut")
    await bench.wait(60, step=30)
    rig.clear(restart=False)
    await bench.wait(30)
    await bench.agent.perform(Resume(run_id=run_id))
    rig.resume_by_hand()
    assert_bounded(*await bench.verdict(rig))


ENDINGS = [Stop(run_id=1), Settle(run_id=1, outcome="suspended")]


async def begin_unread(bench, control):
    rig = await bench.add(control=control)
    await bench.launch()
    await bench.start(rig)
    rig.fault("cable_out")
    await bench.step(20)
    rig.fault("power_cut")
    await bench.wait(60, step=30)
    rig.clear(restart=False)
    await bench.wait(30)
    return rig


@pytest.mark.parametrize("control", [True, False])
@pytest.mark.parametrize("ending", ENDINGS)
async def test_a_run_whose_only_cycles_were_lost_is_not_withdrawn(bench, control, ending):
    rig = await begin_unread(bench, control)
    receipt = await bench.agent.perform(ending)
    record, truth = bench.record(rig), rig.runs[-1]
    assert (record.status, record.outcome, record.cycles) == ("finished", "suspended", 0)
    assert truth.cycles > 0 and "may have run unread" in receipt.text
    assert_bounded(record, truth)


async def test_a_person_may_say_that_a_run_after_a_power_cut_never_ran(bench):
    await begin_unread(bench, control=False)
    assert "withdrawn" in (await bench.agent.perform(Settle(run_id=1, outcome="suspended", cycles=0))).text


@pytest.mark.parametrize("ending", ENDINGS)
async def test_a_run_is_withdrawn_after_a_gap_if_the_machine_kept_its_power_and_shows_no_cycle(bench, ending):
    rig = await bench.add(control=False)
    await bench.launch()
    await bench.agent.perform(Start(rig="rig", specimen="S1", stress_range=400))
    rig.fault("cable_out")
    await bench.until(lambda: bench.events_of("link_lost"), step=30)
    rig.clear()
    await bench.until(lambda: bench.events_of("link_restored"))
    assert "withdrawn" in (await bench.agent.perform(ending)).text


async def test_a_power_cut_and_a_restart_at_the_panel_before_the_first_reading_are_not_missed(bench):
    rig = await bench.add(control=False)
    await bench.launch()
    await bench.start(rig)
    rig.run_cycles(90)
    rig.fault("power_cut")
    await bench.wait(50, step=25)
    rig.clear()
    rig.run_cycles(200)
    assert_bounded(*await bench.verdict(rig))


async def test_a_power_cut_is_not_missed_on_a_machine_that_was_paused_when_last_seen(bench):
    rig = await bench.running(300, seconds=15)
    rig.fault("pause")
    await bench.shown(rig, "paused")
    rig.fault("power_cut")
    await bench.step()
    rig.clear()
    rig.fault("cable_out")
    await bench.wait(300, step=60)
    rig.clear()
    assert_bounded(*await bench.verdict(rig))


async def test_a_wild_first_block_of_a_log_is_not_the_runs_count(bench):
    rig = await bench.add(transport="mts-log")
    await bench.launch()
    rig.fault("wild_count")
    await bench.start(rig, SURVIVES, 10_000)
    record, truth = await bench.verdict(rig)
    assert record.cycles_lower <= truth.cycles == record.cycles


@pytest.mark.parametrize("transport", ["wavematrix-log", "mts-log"])
async def test_the_cycles_after_a_logs_last_row_before_a_power_cut_are_within_the_bounds(bench, transport):
    rig = await bench.running(SURVIVES, 10**6, transport=transport)
    rig.run_cycles(200)
    rig.fault("power_cut")
    rig.clear()
    await bench.wait(30)
    rig.stop_by_hand()
    record = await bench.shown(rig, "interrupted")
    await bench.agent.perform(Settle(run_id=record.id, outcome="suspended"))
    assert_bounded(*await bench.verdict(rig))


@pytest.mark.parametrize("profile", ["sim-modbus", "sim-modbus-16bit"])
async def test_wild_counts_at_the_start_in_the_middle_and_at_the_trip_are_ignored(bench, profile):
    rig = await bench.add(profile=profile)
    await bench.launch()
    await bench.start(rig)
    while rig.cycles + 2500 < rig.runs[-1].life:
        rig.fault("wild_count")
        await bench.wait(20)
    rig.run_cycles(2500)
    rig.fault("wild_count")
    assert_true(*await bench.verdict(rig))
    assert bench.events_of("reading_ignored")


async def test_a_test_begun_at_the_panel_in_a_gap_is_not_added_to_the_last(bench):
    rig = await bench.running(control=False)
    rig.fault("cable_out")
    await bench.until(lambda: rig.state == "tripped", step=60)
    truth = rig.runs[-1]
    rig.start_by_hand("next", SURVIVES)
    await bench.wait(600, step=300)
    rig.clear()
    record, _ = await bench.verdict(rig)
    assert record.status == "doubtful"
    assert_bounded(record, truth)


async def test_a_run_declared_late_has_all_its_cycles(bench):
    rig = await bench.add(control=False)
    await bench.launch()
    rig.start_by_hand("S1", 400)
    await bench.wait(60)
    await bench.agent.perform(Start(rig="rig", specimen="S1", stress_range=400))
    assert_true(*await bench.verdict(rig))


async def test_a_counter_of_hundreds_gives_bounds(bench):
    (bench.folder / "coarse.toml").write_text('extends = "sim-modbus"\nvalues.count.scale = 100')
    rig = await bench.add(control=False, profile="coarse.toml", max_frequency=20_000)
    await bench.launch()
    await bench.start(rig, SURVIVES)
    await bench.wait(15)
    rig.fault("pause")
    record = await bench.shown(rig, "paused")
    await bench.agent.perform(Settle(run_id=record.id, outcome="suspended"))
    record, truth = await bench.verdict(rig)
    assert (record.cycles_lower, record.cycles_upper) == (100 * truth.cycles, 100 * truth.cycles + 99)


async def test_a_first_log_that_was_written_whole_while_no_agent_ran_is_counted(bench):
    rig = await bench.add(transport="wavematrix-log")
    await bench.launch()
    await bench.agent.perform(Start(rig="rig", specimen="rig", stress_range=SURVIVES, stop_cycles=3_000))
    await bench.quit()
    rig.start_by_hand("rig", SURVIVES, stop_cycles=3_000)
    while rig.state == "running":
        rig.run_cycles(500)
        await asyncio.sleep(0.06)
    await asyncio.sleep(0.1)
    await bench.launch()
    assert_true(*await bench.verdict(rig, step=30))


@pytest.mark.parametrize(
    "last_row", ["2917,2917,1,0.3,0.1,9.1,1.\xff,\r\n", "29\xff7,2917,1,0.3,0.1,9,1,\r\n", "2917,29"]
)
async def test_a_log_whose_last_row_is_corrupt_gives_bounds(bench, last_row):
    rig = await bench.add(transport="wavematrix-log")
    await bench.launch()
    started = await bench.agent.perform(Start(rig="rig", specimen="rig", stress_range=SURVIVES))
    rows = "".join(f"{count},{count},1,0.3,0.1,9.1,1.0,\r\n" for count in range(7, 2900, 20))
    log = Path(rig.url, "test.steps.trends.csv")
    log.write_bytes(WaveMatrixLayout.heading + (rows + last_row).encode("latin-1"))
    await bench.until(lambda: bench.state(rig).cycles == 2887)
    await bench.agent.perform(Settle(run_id=started.run_id, outcome="failure"))
    (record,) = bench.campaign().records
    assert record.cycles_lower == record.cycles == 2887
    assert 2917 <= record.cycles_upper < 3200
