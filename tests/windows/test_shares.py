"""A database on a network share. The share is a local folder that is taken for one."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from fatigue_core import Run
from rig_agent.actions import ImportResults
from rig_agent.shares import file_system, is_on_share, is_share_name
from rig_agent.store import StoreError, back_up, files, is_database, read_campaign
from rig_agent.store.async_store import agent_store
from rig_agent.store.importing import import_into

A, B = Run("A", 240, 812_400, "failure", 0.1), Run("B", 180, 1e7, "runout", 0.1)
MOUNTS = r"""/dev/sda1 / ext4 rw 0 0
systemd-1 /mnt/lab\040data autofs rw 0 0
//nas/lab /mnt/lab\040data cifs rw 0 0
/dev/sdb1 /mnt/lab\040data/local xfs rw 0 0
"""


@pytest.fixture
def database(tmp_path):
    import_into(tmp_path / "lab.db", ImportResults(runs=[A]))
    return tmp_path / "lab.db"


@pytest.fixture
def share(monkeypatch):
    return lambda on=True: monkeypatch.setattr(files, "is_on_share", lambda path: on)


def journal(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA journal_mode").fetchone()[0]


def specimens(path):
    return [run.specimen for run in read_campaign(path).runs]


@contextmanager
def its_own_computer(path):
    """Another process has the file open, with a commit that is only in the write-ahead log."""
    program = (
        "import sqlite3, sys; db = sqlite3.connect(sys.argv[1], isolation_level=None); "
        "db.execute(\"UPDATE specimens SET name = 'renamed'\"); print(flush=True); input()"
    )
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", program, path], stdin=pipe, stdout=pipe) as process:
        try:
            assert process.stdout.readline()
            yield
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (r"\\nas\lab\lab.db", True),
        ("//nas/lab/lab.db", True),
        (r"\\?\UNC\nas\lab\lab.db", True),
        (r"\\?\C:\lab\lab.db", False),
        (r"C:\lab\lab.db", False),
    ],
)
def test_a_share_is_known_by_its_windows_name(name, expected):
    assert is_share_name(name) is expected


def test_a_share_is_known_by_its_mount(tmp_path):
    assert file_system("/mnt/lab data/lab.db", MOUNTS) == "cifs"
    assert file_system("/mnt/lab data/local/lab.db", MOUNTS) == "xfs"
    assert file_system("/mnt/lab database/lab.db", MOUNTS) == "ext4"
    assert not is_on_share(tmp_path / "lab.db")


def test_a_path_that_begins_like_a_share_is_opened_and_backed_up_to(database, monkeypatch):
    """Windows's long form of a path has a host in its URI too, and needs no server."""
    folder = Path(f"\\\\?\\{database.parent}" if os.name == "nt" else f"/{database.parent}")
    monkeypatch.setattr(Path, "resolve", lambda path, strict=False: path)
    back_up(folder / "lab.db", folder / "Prüfung 50%25 #1.db")
    assert specimens(folder / "Prüfung 50%25 #1.db") == ["A"]
    assert sorted(os.listdir(database.parent)) == ["Prüfung 50%25 #1.db", "lab.db"]


async def test_an_agent_on_a_share_uses_no_write_ahead_log_and_says_where_to_keep_it(database, share, caplog):
    share()
    async with agent_store(database):
        import_into(database, ImportResults(runs=[B]))
        back_up(database, database.with_name("copy.db"))
        assert not list(database.parent.glob("*-shm"))
        share(False)  # the computer that has the disk must not turn it on either
        import_into(database, ImportResults(runs=[B]))
        assert journal(database) == "delete"
    assert specimens(database.with_name("copy.db")) == ["A", "B"]
    assert "Keep it on a local disk" in caplog.text
    async with agent_store(database):
        assert journal(database) == "wal"


def test_reading_through_a_share_changes_nothing(database, share):
    before = database.read_bytes()
    share()
    with files.snapshot(database):
        assert specimens(database) == ["A"]
        assert os.listdir(database.parent) == ["lab.db"]
    assert database.read_bytes() == before


def test_a_reader_that_may_not_write_still_waits_for_a_writer(database, share, monkeypatch):
    share()
    monkeypatch.setattr(files, "BUSY_SECONDS", 0.05)
    with closing(files.open_to_write(database)) as db:
        monkeypatch.setattr(os, "access", lambda *_: False)
        db.execute("BEGIN EXCLUSIVE")
        with pytest.raises(StoreError, match="locked"):
            specimens(database)


def test_a_database_that_its_own_computer_has_open_is_refused_and_loses_nothing(database, share, monkeypatch):
    share()
    with its_own_computer(database), monkeypatch.context() as patch:
        patch.setattr(files, "BUSY_SECONDS", 0.05)
        assert is_database(database)
        for use in (specimens, files.open_to_write):
            with pytest.raises(StoreError, match="in use on another computer"):
                use(database)
    assert specimens(database) == ["renamed"]
