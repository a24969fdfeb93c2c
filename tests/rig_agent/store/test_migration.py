"""From format 1 to format 2. The first release wrote the file, with open, doubtful and corrected runs."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from fatigue_core import InputError
from rig_agent.store import back_up, read_campaign
from rig_agent.store.events import delivered, events_to_retry
from rig_agent.store.export import events_csv, export_csv
from rig_agent.store.files import exclusive_agent_lock, open_to_write, stored_format
from rig_agent.store.schema import FORMAT

# With so small a cache, the half-made changes are on the disk when the process ends.
KILLED_HALF_WAY = """
import os, sqlite3, sys
from pathlib import Path
from rig_agent.store.files import open_to_write

def connect(*arguments, real=sqlite3.connect, **options):
    connection = real(*arguments, **options)
    connection.execute("PRAGMA cache_size = 1")
    connection.set_trace_callback(lambda statement: "CREATE TABLE reports" in statement and os._exit(9))
    return connection

sqlite3.connect = connect
open_to_write(Path(sys.argv[1]))
"""


@pytest.fixture
def database(tmp_path, awkward):
    shutil.copyfile(awkward.parent / "format-1.db", path := tmp_path / "lab.db")
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("INSERT OR REPLACE INTO deliveries VALUES ('webhook', 12), ('webhook#7', 7)")
    return path


def columns(path):
    with closing(sqlite3.connect(path)) as db:
        tables = db.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB '_*'")
        return {
            table: [name for (name,) in db.execute("SELECT name FROM pragma_table_info(?)", [table])]
            for (table,) in tables.fetchall()
        }


def rows(path, columns):
    with closing(sqlite3.connect(path)) as db:
        return {
            table: db.execute(f"SELECT {', '.join(names)} FROM {table} ORDER BY 1, 2").fetchall()
            for table, names in columns.items()
        }


def test_the_migration_keeps_every_value_and_takes_one_backup(database):
    layout = columns(database)
    before = rows(database, layout)
    assert {row[layout["runs"].index("status")] for row in before["runs"]} >= {"open", "doubtful", "finished"}
    for _ in range(2):
        with closing(open_to_write(database)) as db:
            assert delivered(db, "webhook") == 12
            assert [event.seq for event in events_to_retry(db, "webhook")] == [7]
    (backup,) = database.parent.glob("*.bak")
    assert (backup.name, stored_format(backup), stored_format(database)) == ("lab.db.format-1.bak", 1, FORMAT)
    assert rows(database, layout) == before == rows(backup, layout)


def test_a_migration_that_is_killed_leaves_the_first_format_whole_and_is_done_again(database):
    layout = columns(database)
    before = rows(database, layout)
    assert subprocess.run([sys.executable, "-c", KILLED_HALF_WAY, database], timeout=100).returncode == 9
    assert database.with_name("lab.db-wal").stat().st_size > 0
    assert (stored_format(database), columns(database), rows(database, layout)) == (1, layout, before)
    open_to_write(database).close()
    assert (stored_format(database), rows(database, layout)) == (FORMAT, before)
    assert [rows(backup, layout) for backup in database.parent.glob("*.bak")] == [before, before]


@pytest.mark.parametrize("read_only", [False, True])
def test_reading_the_first_format_changes_nothing_and_gives_what_the_migration_would(
    database, tmp_path_factory, read_only
):
    copy, content = tmp_path_factory.mktemp("other") / "copy.db", database.read_bytes()
    if read_only:
        database.chmod(0o444)
    campaign, events = read_campaign(database), events_csv(database, None)
    back_up(database, copy)
    assert database.read_bytes() == content and list(database.parent.iterdir()) == [database]
    assert stored_format(copy) == 1
    open_to_write(copy).close()
    assert (read_campaign(copy), events_csv(copy, None)) == (campaign, events)
    assert "digits swapped" in export_csv(campaign)


def test_a_file_is_not_migrated_under_an_agent_of_the_first_release(database):
    with exclusive_agent_lock(database), pytest.raises(InputError, match="Another agent"):
        open_to_write(database)
    assert stored_format(database) == 1


def test_a_migration_that_fails_leaves_no_backup_behind(database):
    with closing(sqlite3.connect(database, isolation_level=None)) as other:
        other.execute("ALTER TABLE events RENAME TO log")
    with pytest.raises(InputError, match="altered by another program"):
        open_to_write(database)
    assert stored_format(database) == 1 and not list(database.parent.glob("*.bak"))
