"""A folder as the address: logs in its subfolders, and files that are no text."""

import os
import random
import shutil

import pytest

from rig_agent.drivers import load_profile
from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.inspection import inspect
from rig_agent.drivers.logs import follower
from rig_agent.drivers.logs.binary import binary_problem
from tests.rig_agent.drivers.polling import read_until

NOISE = random.Random(1).randbytes(5000)


@pytest.fixture
def profile(profile_of):
    return profile_of('protocol = "log"\nvalues.count = { heading = "Cycles" }')


def write(path, *counts, age=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("Cycles;Hz\n" + "".join(f"{count};10\n" for count in counts), encoding="utf-8")
    os.utime(path, (written := path.stat().st_mtime - age, written))
    return path


async def test_the_newest_log_is_found_at_any_depth_and_the_next_test_too(tmp_path, connections, profile):
    logs = tmp_path / "logs [2]"
    write(logs / "old.csv", 1, 900, age=100)
    write(logs / "2026" / "welds" / "S1" / "log.csv", 1, 50, age=10)
    write(logs / ".trash" / "log.csv", 1, 777)
    driver = connections.open(profile, str(logs)).driver
    (first,) = await driver.read()
    write(logs / "2026" / "welds" / "S2" / "log.csv", 1, 7)
    readings, _ = await read_until(driver, lambda reading: reading.count == 7)
    assert [first.count, *(reading.count for reading in readings)] == [50, 1, 7]
    assert readings[0].test != first.test


@pytest.mark.parametrize("file_away", [shutil.move, shutil.copy])
@pytest.mark.parametrize("name", ["old.csv", "now.csv"])
async def test_a_log_that_is_filed_away_is_no_new_test(
    tmp_path, connections, profile, monkeypatch, file_away, name
):
    monkeypatch.setattr(follower, "SCAN_SHARE", 1.0)
    write(tmp_path / "old.csv", 1, 900, age=100)
    write(tmp_path / "now.csv", 1, 50, age=1)
    driver = connections.open(profile, str(tmp_path)).driver
    await driver.read()
    (tmp_path / "archive").mkdir()
    file_away(tmp_path / name, tmp_path / "archive" / name)
    assert [await driver.read() for _ in range(3)] == [[]] * 3


@pytest.mark.parametrize("by_folder", [False, True])
@pytest.mark.parametrize(
    ("head", "words"),
    [(b"TDSm\x0e\0\0\0", "TDMS.*npTDMS"), (b"PK\x03\x04", "Excel.*CSV"), (b"", "binary file.*text or CSV")],
)
async def test_a_binary_file_is_named_with_the_way_round(tmp_path, by_folder, head, words):
    (path := tmp_path / "S1" / "test.bin").parent.mkdir()
    path.write_bytes(head + NOISE)
    with pytest.raises(LinkError, match=rf"test\.bin is .*{words}") as error:
        await inspect(load_profile("mts-dat"), str(tmp_path if by_folder else path))
    assert str(error.value).isascii() and str(error.value).isprintable()


async def test_a_folder_of_other_text_files_names_the_newest(tmp_path):
    write(tmp_path / "S1" / "log.txt", 1, 2)
    with pytest.raises(LinkError, match=r"no file like \*\.dat.*S1/log\.txt.*log\.files"):
        await inspect(load_profile("mts-dat"), str(tmp_path))


@pytest.mark.parametrize(
    "head",
    [
        b"",
        bytes(4096),
        bytes(900) + b"17;10\r\n",
        "Zyklen;µm\n1;2\n".encode("utf-16"),
        "最大\t1\x1a".encode(),
    ],
)
def test_text_is_not_taken_for_binary(head):
    assert binary_problem(head) is None
