"""The buffer alone: its limit, its file, and what it gives for a position."""

import random
import shutil
import sqlite3
from contextlib import closing

import pytest

from fatigue_core.errors import InputError
from rig_agent.drivers import load_profile
from rig_agent.drivers.contract import Reading
from rig_agent.drivers.relayed import RelayedProfile
from rig_agent.relay import buffer_file
from rig_agent.relay.buffer import RelayBuffer
from rig_agent.relay.protocol import Position, RelayEntry

LIMIT = 200_000


@pytest.fixture
def path(tmp_path):
    return tmp_path / "relay.buffer"


def opened(path):
    return closing(RelayBuffer(path, LIMIT, RelayedProfile.of(load_profile("sim-modbus")), "tcp://plc"))


def record(buffer, readings, first=1):
    entries = [
        RelayEntry(number=number, asked=number, answered=number + 0.01, readings=[reading])
        for number, reading in enumerate(readings, first)
    ]
    for start in range(0, len(entries), 100):
        buffer.add(entries[start : start + 100])


def held(buffer, position=None):
    entries = []
    while (found := buffer.after(position, 16_000)).entries:
        entries += found.entries
        position = Position(found.session.id, found.entries[-1].number)
    return entries


def running(number):
    return [Reading(100.0 * n, "running", 105.0, 16.4, -9.1) for n in range(number)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tells_state", [True, False])
def test_a_full_buffer_keeps_its_limit_and_the_end_of_every_test(path, seed, tells_state):
    chance, readings, ends = random.Random(seed), [], []
    moving, resting = ("running", "tripped") if tells_state else ("unknown", "unknown")
    for _ in range(6):
        counts = [100.0 * n for n in range(1, chance.randint(20, 1500))]
        readings += [Reading(count, moving, 105.0, 16.4, -9.1) for count in counts]
        ends.append(len(readings))
        readings += [Reading(counts[-1], resting)] * chance.randint(2, 1000)
    with opened(path) as buffer:
        record(buffer, readings)
        numbers = {entry.number for entry in held(buffer)}
    assert len(numbers) < len(readings) / 2
    assert all(numbers >= set(range(end - 8, end + 3)) for end in ends)
    assert path.stat().st_size <= LIMIT + 25_000  # the last hundred entries came at once


def test_what_the_agent_has_stored_goes_first(path):
    with opened(path) as buffer:
        record(buffer, running(800))
        buffer.acknowledge(Position(buffer.session.id, 800))
        assert len(held(buffer, Position(buffer.session.id, 0))) == 800
        record(buffer, running(1600)[800:], first=801)
        assert [entry.number for entry in held(buffer)] == list(range(801, 1601))
        assert held(buffer, Position(buffer.session.id, 0))[0].number > 1
        assert buffer.dropped == 0


def test_a_full_disk_is_bridged_in_memory_and_written_later(path, monkeypatch, caplog):
    monkeypatch.setattr("rig_agent.relay.buffer.RETRY_SECONDS", -1)
    with opened(path) as buffer:
        buffer._disk.db.execute("PRAGMA max_page_count = 10")
        record(buffer, running(600))
        assert "disk is full" in buffer.trouble
        assert len(held(buffer)) == 600
        buffer._disk.db.execute("PRAGMA max_page_count = 1000")
        record(buffer, running(601)[600:], first=601)
        assert buffer.trouble is None
    with opened(path) as buffer:
        assert [entry.number for entry in held(buffer)] == list(range(1, 602))


@pytest.mark.posix("deleting an open file")
def test_a_buffer_that_is_deleted_while_it_is_used_is_written_again(path):
    with opened(path) as buffer:
        record(buffer, running(5))
        path.unlink()
        record(buffer, running(1), first=6)
    with opened(path) as buffer:
        assert len(held(buffer)) == 6


def test_an_old_copy_of_a_buffer_does_not_repeat_what_the_agent_has_had(path, tmp_path):
    with opened(path) as buffer:
        record(buffer, running(5))
    shutil.copy(path, tmp_path / "copy")
    with opened(path) as buffer:
        record(buffer, running(5))
    with opened(tmp_path / "copy") as copy:
        assert held(copy, Position(buffer.session.id, 5)) == []


def test_a_second_relay_cannot_use_the_same_buffer(path, monkeypatch):
    monkeypatch.setattr(buffer_file, "LOCK_SECONDS", 0)
    with opened(path), pytest.raises(InputError, match="Another relay is running"):
        opened(path)


def test_another_file_is_never_overwritten(path):
    with closing(sqlite3.connect(path)) as db:
        db.execute("CREATE TABLE runs (id)")
    for content in (path.read_bytes(), b"cycles,force\n" * 100):
        path.write_bytes(content)
        with pytest.raises(InputError, match="not a relay's buffer"):
            opened(path)
        assert path.read_bytes() == content


def test_a_damaged_buffer_is_set_aside(path):
    with opened(path) as buffer:
        record(buffer, running(300))
    path.write_bytes(path.read_bytes()[:20_000])
    with opened(path) as buffer:
        assert held(buffer) == []
    assert path.with_name("relay.buffer.damaged").stat().st_size == 20_000
