"""A machine behind a relay, while the broker, the agent, the relay or its disk fails."""

import asyncio
import shutil
import sqlite3
import time
from collections import defaultdict
from contextlib import closing

import aiomqtt
import pytest

from fatigue_core.errors import InputError
from rig_agent.actions import RecordTest, Settle, Start
from rig_agent.publishing.messages import Telemetry
from rig_agent.relay import buffer
from rig_agent.relay.buffer import RelayBuffer
from rig_agent.relay.entry_table import EntryTable
from simulators import Lab
from tests.faults.bench import SURVIVES, Clock, assert_bounded, assert_true
from tests.faults.relay_bench import POLL_SECONDS, RelayBench
from tests.rig_agent.publishing.mqtt.brokers import Mosquitto, listening

ONE_READING = POLL_SECONDS + 5


@pytest.fixture
async def bench(monkeypatch, tmp_path, caplog, program, free_port):
    clock, recorded, add = Clock(monkeypatch), defaultdict(list), RelayBuffer.add

    def add_and_note(self, entries):
        add(self, entries)
        recorded[self.path] += entries

    monkeypatch.setattr(RelayBuffer, "add", add_and_note)
    with Mosquitto(program("mosquitto"), tmp_path, free_port()) as broker:
        async with Lab() as lab:
            bench = RelayBench(lab, clock, tmp_path, broker, recorded)
            yield bench
            await bench.close()
    assert not [record.getMessage() for record in caplog.get_records("call") if record.exc_info]


@pytest.fixture
def reboots(monkeypatch):
    """No start of a relay knows how long it was away, as after a restart of its computer."""
    monkeypatch.setattr(buffer, "boot_id", lambda: None)


@pytest.fixture
def disk(monkeypatch):
    class Disk:
        full = False

    add = EntryTable.add

    def add_if_there_is_room(self, rows):
        if Disk.full and self.db.execute("PRAGMA database_list").fetchone()[2]:
            raise sqlite3.OperationalError("database or disk is full")
        add(self, rows)

    monkeypatch.setattr(EntryTable, "add", add_if_there_is_room)
    return Disk


def assert_ended(record, ts, within=ONE_READING):
    assert record.ended_ts == pytest.approx(ts, abs=within)


@pytest.mark.parametrize(("away", "transport"), [("broker", "modbus-tcp"), ("agent", "state-log")])
async def test_a_test_that_ends_in_an_hour_of_outage_is_stored_exactly_and_once(bench, away, transport):
    rig = await bench.running(transport=transport)
    await asyncio.to_thread(bench.broker.stop) if away == "broker" else await bench.quit()
    ended = await bench.run_to_the_end(rig)
    await bench.wait(3600 - (time.time() - bench.started_ts))
    await asyncio.to_thread(bench.broker.start) if away == "broker" else await bench.launch()
    record, truth = await bench.verdict(rig)
    assert_true(record, truth)
    assert_ended(record, ended)
    assert record.flags == ()
    await bench.live(rig)
    await bench.quit()
    await bench.launch()
    await bench.live(rig)
    assert len(bench.events_of("run_finished")) == 1
    assert not bench.events_of("undeclared_test")


async def test_a_backlog_is_never_shown_as_live_and_allows_no_start(bench, monkeypatch):
    rig = await bench.running(SURVIVES, stop_cycles=12_000)
    await bench.quit()
    await bench.run_to_the_end(rig)
    await bench.wait(60)
    rig.start_by_hand("next", SURVIVES)
    await bench.wait(60)
    await bench.launch()
    shown, post = [], bench.agent.cache.post
    monkeypatch.setattr(
        bench.agent.cache, "post", lambda *messages: (shown.extend(messages), post(*messages))
    )
    assert not bench.state(rig).connected
    assert_true(*(await bench.verdict(rig))[:1], rig.runs[0])
    assert [one for one in shown if isinstance(one, Telemetry) and one.run_id] == []

    await bench.live(rig)
    await bench.agent.perform(Start(rig="rig", specimen="next", stress_range=SURVIVES))
    assert bench.record(rig).cycles == pytest.approx(rig.cycles, abs=2 * rig.frequency)
    await bench.agent.perform(Settle(run_id=bench.record(rig).id, outcome="invalid"))
    await bench.end_relay(rig)
    start = asyncio.create_task(
        bench.agent.perform(Start(rig="rig", specimen="third", stress_range=SURVIVES))
    )
    await bench.until(start.done)
    with pytest.raises(InputError, match="rig cannot be read"):
        start.result()


async def test_the_next_test_of_an_outage_is_offered_with_its_own_count_and_end(bench):
    rig = await bench.running(SURVIVES, stop_cycles=6000)
    bench.broker.stop()
    await bench.run_to_the_end(rig)
    await bench.wait(30)
    rig.start_by_hand("next", 400)
    bench.started_ts = time.time()
    ended = await bench.run_to_the_end(rig)
    await bench.wait(400)
    bench.broker.start()
    await bench.until(lambda: bench.state(rig).undeclared_outcome and bench.state(rig).connected)
    await bench.agent.perform(RecordTest(rig="rig", specimen="next", stress_range=400))
    first, second = bench.campaign().records
    assert_true(first, rig.runs[0])
    assert_true(second, rig.runs[1])
    assert_ended(second, ended)


async def test_a_log_that_tells_no_state_is_judged_by_its_own_silence(bench):
    rig = await bench.running(
        transport="wavematrix-log", kind="servo", stress_range=SURVIVES, stop_cycles=500
    )
    await bench.quit()
    ended = await bench.run_to_the_end(rig)
    await bench.wait(300)
    await bench.launch()
    record, truth = await bench.verdict(rig)
    assert_true(record, truth)
    assert_ended(record, ended)


async def test_a_bare_counter_that_stops_in_an_outage_fails_at_its_last_movement(bench):
    rig = await bench.running(transport="counter-modbus", criteria={"stop_is_failure": True})
    bench.broker.stop()
    ended = await bench.run_to_the_end(rig)
    await bench.wait(300)
    bench.broker.start()
    record, truth = await bench.verdict(rig)
    assert_true(record, truth)
    assert_ended(record, ended)


async def test_a_run_that_is_declared_before_the_relay_has_answered_gets_its_profiles_rules(bench):
    rig = await bench.add(transport="wavematrix-log", kind="servo")
    await bench.launch()
    await bench.agent.perform(Start(rig="rig", specimen="rig", stress_range=SURVIVES, stop_cycles=500))
    await bench.end_relay(rig)
    rig.start_by_hand("rig", SURVIVES, stop_cycles=500)
    while rig.state == "running":
        bench.clock.skipped += 5
        rig.port.tick()
    rig.port.tick()
    await bench.start_relay(rig)
    await bench.wait(200)
    record, truth = await bench.verdict(rig)
    assert_true(record, truth)
    assert record.flags == ()


async def test_an_undeclared_test_that_ended_while_the_relay_was_down_gets_no_end_time(bench):
    rig = await bench.add()
    await bench.launch()
    await bench.live(rig)
    await bench.quit()
    await bench.wait(300)
    await bench.end_relay(rig)
    rig.start_by_hand("unseen", 400)
    bench.clock.skipped += 3000
    await bench.start_relay(rig)
    await bench.wait(300)
    await bench.launch()
    await bench.until(lambda: bench.state(rig).undeclared_outcome)
    await bench.agent.perform(RecordTest(rig="rig", specimen="unseen", stress_range=400))
    assert bench.record(rig).cycles == rig.runs[0].cycles
    assert bench.record(rig).ended_ts is None


async def test_messages_that_come_again_change_nothing(bench):
    async with listening(bench.broker.url, keepalive=3600) as heard:
        rig = await bench.running(SURVIVES, stop_cycles=6000)
        await bench.run_to_the_end(rig)
        assert_true(*await bench.verdict(rig))
    await bench.start(rig, SURVIVES, 6000, "second")
    await bench.wait(20)
    async with aiomqtt.Client("127.0.0.1", bench.broker.port) as client:
        for message in [*heard, *reversed(heard)]:
            await client.publish(message.topic.value, message.payload, retain=True)
        for rubbish in (b"", b"\xff", b"[]", b'{"sender": 1}'):
            for kind in ("readings", "requests"):
                await client.publish(f"woehler-relay/rig/{kind}", rubbish, qos=1)
    await bench.run_to_the_end(rig)
    assert_true(*await bench.verdict(rig))
    assert len(bench.events_of("run_finished")) == 2
    assert not bench.events_of("undeclared_test") + bench.events_of("relay_conflict")
    assert rig.commands == []


@pytest.mark.parametrize("transport", ["modbus-tcp", "state-log"])
async def test_a_relay_whose_computer_restarts_twice_in_an_outage(bench, reboots, transport):
    rig = await bench.running(transport=transport, counter="retentive")
    bench.broker.stop()
    for pause in (70, 900):
        await bench.end_relay(rig)
        bench.clock.skipped += pause
        await bench.start_relay(rig)
        ended = await bench.run_to_the_end(rig)
        await bench.wait(20)
    bench.broker.start()
    record, truth = await bench.verdict(rig)
    assert_true(record, truth)
    assert record.flags == ("end_estimated",)
    assert_ended(record, ended, within=30)
    assert not bench.events_of("readings_lost")


async def test_an_end_before_the_restart_of_the_relays_computer_keeps_its_time(bench, reboots):
    rig = await bench.running()
    await bench.quit()
    ended = await bench.run_to_the_end(rig)
    await bench.end_relay(rig)
    bench.clock.skipped += 5000
    await bench.start_relay(rig)
    await bench.launch()
    record, truth = await bench.verdict(rig)
    assert_true(record, truth)
    assert_ended(record, ended)
    assert record.flags == ()


@pytest.mark.parametrize("transport", ["modbus-tcp", "state-log"])
async def test_an_end_that_went_with_a_deleted_buffer_gets_bounds_and_a_question(bench, transport):
    rig = await bench.running(transport=transport)
    await bench.quit()
    await bench.run_to_the_end(rig)
    await bench.end_relay(rig)
    bench.buffer(rig).unlink()
    rig.start_by_hand("next", SURVIVES)
    bench.clock.skipped += 20
    await asyncio.sleep(0.2)  # for the simulator to write its next log
    await bench.start_relay(rig)
    await bench.wait(30)
    await bench.launch()
    record, _ = await bench.verdict(rig)
    assert record.status == "doubtful"
    assert_bounded(record, rig.runs[0])
    assert len(bench.events_of("readings_lost")) == 1


@pytest.mark.parametrize("seconds_read", [0, 30])
async def test_a_relay_with_a_new_buffer_finds_the_rest_of_a_run_in_its_log(bench, seconds_read):
    rig = await bench.add(transport="state-log")
    await bench.launch()
    await bench.live(rig)
    await bench.agent.perform(Start(rig="rig", specimen="rig", stress_range=SURVIVES, stop_cycles=6000))
    rig.start_by_hand("rig", SURVIVES, stop_cycles=6000)
    if seconds_read:
        await bench.wait(seconds_read)
        await bench.until(lambda: bench.record(rig).cycles > 0)
    await bench.end_relay(rig)
    bench.buffer(rig).unlink()
    while rig.state == "running":
        bench.clock.skipped += 2
        rig.port.tick()
    rig.port.tick()
    await bench.start_relay(rig)
    await bench.wait(20)
    record, truth = await bench.verdict(rig)
    assert_true(record, truth)
    assert record.flags == ()


async def test_an_old_log_is_no_result_of_a_new_rig(bench):
    rig = await bench.add(transport="wavematrix-log", kind="servo")
    await bench.end_relay(rig)
    bench.buffer(rig).unlink()
    rig.start_by_hand("old", SURVIVES, stop_cycles=500)
    while rig.state == "running":
        bench.clock.skipped += 2
        rig.port.tick()
    rig.port.tick()
    await bench.start_relay(rig)
    await bench.wait(200)
    await bench.launch()
    await bench.live(rig)
    await bench.agent.perform(Start(rig="rig", specimen="new", stress_range=SURVIVES))
    assert bench.record(rig).cycles_upper == 0
    assert not bench.events_of("undeclared_test")


async def test_a_full_buffer_keeps_the_end_of_a_test(bench):
    rig = await bench.running(seconds=70)  # too many cycles for a reset to hide in the relay's restart
    await bench.quit()
    await bench.end_relay(rig)
    await bench.start_relay(rig, buffer_megabytes=0.04)
    ended = await bench.run_to_the_end(rig)
    await bench.wait(20)
    rig.start_by_hand("next", SURVIVES)
    await bench.wait(1500)
    assert bench.buffer(rig).stat().st_size <= 40_000 + 2 * 4096
    await bench.launch()
    record, _ = await bench.verdict(rig)
    assert_true(record, rig.runs[0])
    assert_ended(record, ended)
    await bench.live(rig)
    assert len(await bench.until(lambda: bench.events_of("readings_lost"))) == 1


async def test_a_full_disk_loses_nothing_while_the_relay_runs(bench, disk, caplog):
    rig = await bench.running()
    await bench.quit()
    disk.full = True
    await bench.run_to_the_end(rig)
    rig.start_by_hand("next", SURVIVES)
    await bench.launch()
    assert_true(*(await bench.verdict(rig))[:1], rig.runs[0])
    assert "Make room on the disk" in caplog.text


async def test_rows_that_a_relay_with_a_full_disk_reads_again_are_counted_once(bench, disk):
    rig = await bench.running(transport="state-log")
    disk.full = True
    await bench.wait(60)
    await bench.until(lambda: bench.record(rig).cycles > 80 * rig.frequency)
    await bench.end_relay(rig)
    disk.full = False
    await bench.start_relay(rig)
    await bench.run_to_the_end(rig)
    record, truth = await bench.verdict(rig)
    assert_true(record, truth)
    assert record.flags == ()


async def test_a_database_from_a_backup_catches_up(bench, tmp_path):
    rig = await bench.running()
    with (
        closing(sqlite3.connect(bench.agent.database)) as db,
        closing(sqlite3.connect(tmp_path / "old")) as copy,
    ):
        db.backup(copy)
    ended = await bench.run_to_the_end(rig)
    await bench.verdict(rig)
    rig.start_by_hand("next", SURVIVES)
    await bench.wait(60)
    await bench.quit()
    for file in tmp_path.glob("lab.db-*"):
        file.unlink()
    shutil.copy(tmp_path / "old", bench.agent.database)
    await bench.launch()
    assert bench.record(rig).status == "open"
    record, _ = await bench.verdict(rig)
    assert_true(record, rig.runs[0])
    assert_ended(record, ended)


async def test_a_second_relay_with_the_same_name_is_reported_and_never_counted(bench):
    rig = await bench.running()
    other = await bench.lab.add("other")
    other.start_by_hand("foreign", SURVIVES, counter=1000)
    await bench.start_relay(other, name="rig")
    await bench.until(lambda: "Two relays have the name rig" in (bench.state(rig).attention or ""))
    await bench.end_relay(rig)
    await bench.until(lambda: "--replace" in (bench.state(rig).attention or ""))
    await bench.start_relay(rig)
    await bench.run_to_the_end(rig)
    assert_true(*await bench.verdict(rig))
    await bench.until(lambda: "Two relays" in (bench.state(rig).attention or ""))
    with pytest.raises(InputError, match="Two relays"):
        await bench.agent.perform(Start(rig="rig", specimen="second", stress_range=SURVIVES))
    assert bench.events_of("relay_conflict")[0].needs_person


async def test_a_relay_on_another_computer_takes_over_when_told_to(bench, monkeypatch):
    rig = await bench.running(counter="retentive")
    await bench.end_relay(rig)
    bench.buffer(rig).unlink()
    monkeypatch.setattr("socket.gethostname", lambda: "new-pc")
    await bench.start_relay(rig, replaces=True)
    await bench.until(lambda: bench.events_of("readings_lost"))
    await bench.run_to_the_end(rig)
    assert_true(*await bench.verdict(rig))


async def test_a_cable_that_is_out_at_the_relay_is_told_with_its_own_time(bench):
    rig = await bench.running(SURVIVES, transport="query-tcp")
    await bench.quit()
    rig.fault("vanish")
    lost = time.time()
    await bench.wait(50)
    rig.clear()
    await bench.until(lambda: not rig.faulted)
    await bench.wait(600)
    earlier = len(bench.events)
    await bench.launch()
    await bench.until(lambda: "link_restored" in [event.type for event in bench.events[earlier:]])
    (event,) = [event for event in bench.events[earlier:] if event.type == "link_lost"]
    assert lost < event.ts < lost + 50
    assert rig.url in event.text
