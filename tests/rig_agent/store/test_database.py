import csv
import io
import math
import sqlite3
import threading
from contextlib import closing
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sqlite_utils import Database

from fatigue_core import InputError, Run
from planner import Plan, Rig
from rig_agent.actions import ImportResults
from rig_agent.store import StoreError, back_up, read_campaign
from rig_agent.store.async_store import agent_store
from rig_agent.store.campaigns import save_campaign
from rig_agent.store.events import log_event
from rig_agent.store.export import events_csv
from rig_agent.store.files import open_to_write, transaction
from rig_agent.store.importing import import_into
from rig_agent.store.samples import TAIL, StoredSample, add_samples, samples_of, thinned
from rig_agent.store.schema import FORMAT, migrations

RUNS = [Run("A", 240, 812_400, "failure", 0.1), Run("B", 180, 1e7, "runout", 0.1)]


@pytest.fixture
def database(tmp_path):
    import_into(tmp_path / "lab.db", ImportResults(runs=RUNS))
    return tmp_path / "lab.db"


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


def test_the_file_is_in_wal_mode_and_knows_its_format(database):
    assert execute(database, "PRAGMA journal_mode") == [("wal",)]
    assert execute(database, "PRAGMA user_version") == [(FORMAT,)]


@pytest.mark.parametrize("statement", ["UPDATE events SET text = ''", "DELETE FROM events"])
def test_the_event_log_is_append_only(database, statement):
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        execute(database, statement)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda path: execute(path, f"PRAGMA user_version = {FORMAT + 1}"), "newer woehler"),
        (lambda path: execute(path, "PRAGMA application_id = 7"), "another program's"),
        (lambda path: path.write_text("specimen,cycles\n" * 50), "not a woehler database"),
    ],
)
def test_a_file_that_is_not_ours_to_write_is_refused_and_untouched(database, damage, words):
    damage(database)
    before = database.read_bytes()
    for use in (open_to_write, read_campaign, lambda path: back_up(path, path.with_name("copy.db"))):
        with pytest.raises(InputError, match=words):
            use(database)
    assert database.read_bytes() == before
    assert list(database.parent.iterdir()) == [database]


async def test_a_second_agent_is_refused_also_under_another_name_of_the_file(database):
    async with agent_store(database):
        with pytest.raises(InputError, match="Another agent"):
            async with agent_store(database.parent / ".." / database.parent.name / database.name):
                pass
    async with agent_store(database):
        pass


async def test_a_write_that_fails_leaves_nothing_and_tells_nothing(database):
    def half(db):
        log_event(db, "note", "x")
        raise InputError("No.")

    told = []
    async with agent_store(database) as store:
        store.on_events = told.extend
        with pytest.raises(InputError):
            await store.write(half)
        await store.write(lambda db: db.execute("PRAGMA max_page_count = 1").fetchall())
        with pytest.raises(StoreError, match="Free some space"):
            await store.write(lambda db: log_event(db, "note", "x" * 100_000))
        assert "full" in store.trouble
        await store.write(lambda db: log_event(db, "note", "fits"))
    assert [event.text for event in told] == ["fits"]
    assert execute(database, "SELECT text FROM events WHERE type = 'note'") == [("fits",)]


def test_a_backup_holds_whole_transactions_while_another_connection_writes(database):
    done = threading.Event()

    def write():
        for number in range(15):
            import_into(
                database, ImportResults(runs=[Run(f"{number}{x}", 200, 1e6, "failure") for x in "ab"])
            )
        done.set()

    writer = threading.Thread(target=write)
    writer.start()
    sizes = []
    while len(sizes) < 200 and not (done.is_set() and sizes):
        back_up(database, copy := database.with_name(f"copy-{len(sizes)}.db"))
        sizes.append(len(read_campaign(copy).runs))
        assert execute(copy, "SELECT count(*) FROM events WHERE type = 'run_finished'") == [(sizes[-1],)]
    writer.join()
    assert all(size % 2 == 0 for size in sizes) and len(read_campaign(database).runs) == 32
    with pytest.raises(InputError, match="replaces nothing"):
        back_up(database, copy)


def test_a_database_altered_by_hand_is_refused_in_words(database):
    execute(database, "ALTER TABLE runs RENAME COLUMN note TO remark")
    with pytest.raises(InputError, match="altered by another program"):
        read_campaign(database)


def test_a_plan_comes_back_as_it_was_and_its_meaning_cannot_change(database):
    plan = Plan(320, levels=[200, 300], life_range=(1e5, 1e6), stress_ratio=-float("inf"), rigs=[Rig("a", 5)])
    with closing(open_to_write(database)) as db, transaction(db):
        save_campaign(db, "other", "ksi", plan)
        save_campaign(db, "lab", "MPa", Plan(400, stress_ratio=0.1))
        for unit, ratio in (("ksi", 0.1), ("MPa", -1)):
            with pytest.raises(InputError, match="Change it back"):
                save_campaign(db, "lab", unit, Plan(400, stress_ratio=ratio))
    assert read_campaign(database, "other").plan == plan
    assert read_campaign(database, "lab").plan.max_stress_range == 400


def test_a_name_stays_text_in_sql_and_in_a_spreadsheet(database):
    name = "=1+1'); DROP TABLE runs; --"
    import_into(database, ImportResults(runs=[Run(name, 200, 1e6, "failure")]))
    assert read_campaign(database).runs[-1].specimen == name
    assert list(csv.DictReader(io.StringIO(events_csv(database, None))))[-2]["text"].startswith("'=1+1")


@settings(max_examples=4)
@given(st.lists(st.integers(1, 9_000), min_size=3, max_size=5), st.sampled_from([1, 10, 3_000]))
def test_samples_keep_the_last_stretch_whole_and_the_rest_every_tenth_of_a_per_cent(batches, step):
    samples = [
        StoredSample(n, n * step, 100.0, 1.0, 0.0, 1.0, 0.0) for n in range(1, sum(batches) + TAIL + 1)
    ]
    with closing(Database(memory=True)) as db:
        migrations.apply(db)
        rest = samples
        for size in (*batches, TAIL):
            add_samples(db, 1, rest[:size])
            rest = rest[size:]
        kept = samples_of(db, 1)
    assert kept[-TAIL:] == samples[-TAIL:] and kept[0] == samples[0]
    assert kept == thinned(samples)
    assert all(b.cycles - a.cycles <= step + 1.01 + 0.00101 * a.cycles for a, b in pairwise(kept))
    assert len(kept) <= TAIL + 1 + 1000 * math.log1p(samples[-1].cycles / 1000)


def test_a_flood_of_samples_takes_no_more_room_than_those_that_are_kept():
    samples = [StoredSample(n, 105 * n, 100.0, 1.0, 0.0, 1.0, 0.0) for n in range(1, 10 * TAIL)]
    with closing(Database(memory=True)) as db:
        migrations.apply(db)
        add_samples(db, 1, samples)
        assert samples_of(db, 1) == thinned(samples)
        assert db.execute("PRAGMA freelist_count").fetchone() == (0,)
