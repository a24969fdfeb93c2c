import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig_agent.drivers import load_profile
from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.logs.growing import GrowingFile
from rig_agent.drivers.logs.table import LogTable
from tests.rig_agent.drivers.log_texts import block, heading, rows
from tests.rig_agent.drivers.polling import first_error, read_until

WAVEMATRIX, MTS = load_profile("instron-wavematrix"), load_profile("mts-dat")


def append(path, text):
    with path.open("ab") as file:
        file.write(text.encode())


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "a.steps.trends.csv"
    append(path, heading() + rows([1, 2, 3]))
    return path


async def counts_up_to(driver, last):
    readings, errors = await read_until(driver, lambda reading: reading.count == last)
    assert errors == []
    return [reading.count for reading in readings], [reading.test for reading in readings]


@pytest.mark.parametrize(
    ("delimiter", "point", "quote", "encoding"),
    [
        (",", ".", '"', "latin-1"),
        (",", ".", "", "latin-1"),
        (";", ".", '"', "utf-8-sig"),
        (";", ",", '"', "utf-8-sig"),
        ("\t", ",", "", "utf-16"),
    ],
)
async def test_wavematrix_is_read_in_each_of_its_dialects(
    tmp_path, connections, delimiter, point, quote, encoding
):
    path = tmp_path / "t.steps.trends.csv"
    path.write_bytes((heading(delimiter, quote) + rows([1, 10, 10, 2500], delimiter, point)).encode(encoding))
    driver = connections.open(WAVEMATRIX, str(path)).driver
    (reading,) = await driver.read()
    assert (reading.count, reading.state) == (2500, "unknown")
    assert (reading.force_max, reading.force_min, reading.stiffness) == pytest.approx((8.0005, 0.8005, 14.4))
    assert "Prüfrahmen" in driver.source.origin("force_max")
    assert await driver.read() == []


@pytest.mark.parametrize("unit", ["cycles", "segments"])
async def test_an_mts_block_gives_the_peaks_of_its_cycle(tmp_path, connections, unit):
    path = tmp_path / "specimen.dat"
    path.write_bytes(("MTS793|MPT|FRA" + block(99, unit) + block(199, unit) + "\r\n").encode("latin-1"))
    (reading,) = await connections.open(MTS, str(path)).driver.read()
    assert (reading.count, reading.displacement_max, reading.displacement_min) == (199.5, 3, 1)
    assert (reading.force_max, reading.force_min) == pytest.approx((0.980665, 0.0980665))


def test_an_mts_block_without_a_count_is_passed_over():
    other = "\n\nTimed\nTime\tA\tB\tC\nSec\tmm\tkgf\tmm\n" + "1\t2\t3\t7000\n" * 30
    table = LogTable(MTS)
    samples = table.feed((block(9) + other + block(19)).splitlines())
    assert ([sample.values["count"] for sample in samples], table.trouble) == ([9.5, 19.5], None)


def test_half_a_cycle_gives_a_count_but_no_peaks():
    table = LogTable(MTS)
    lines = (block(9) + block(19)).splitlines()
    assert [sample.values.get("displacement_max") for sample in table.feed(lines[:-2])] == [3, None]
    assert [sample.values.get("displacement_max") for sample in table.feed(lines[-2:])] == [3]


@given(
    st.sampled_from(["utf-8-sig", "latin-1", "utf-16"]),
    st.booleans(),
    st.lists(st.integers(1, 150), min_size=1),
)
def test_a_log_reads_the_same_however_it_is_cut_while_growing(encoding, is_mts, sizes):
    counts = [9, 19, 1999, 123456]
    text = "".join(map(block, counts)) + "\r\n" if is_mts else heading() + rows(counts)
    data, samples = text.encode(encoding), []
    with (
        tempfile.TemporaryDirectory() as folder,
        (path := Path(folder, "log")).open("wb", buffering=0) as file,
    ):
        growing = GrowingFile(MTS if is_mts else WAVEMATRIX, path, backlog=10**6)
        for size in [*sizes, len(data)]:
            file.write(data[file.tell() :][:size])
            samples += growing.read()
    peaks = [
        (sample.values["count"], sample.values["force_max"])
        for sample in samples
        if "force_max" in sample.values
    ]
    assert peaks == [
        (count + 0.5 * is_mts, pytest.approx(0.980665 if is_mts else 8.0005)) for count in counts
    ]
    assert {sample.values["count"] // 1 for sample in samples} == set(counts)


@given(
    st.booleans(),
    st.text(
        st.characters(exclude_categories=["Nd", "Cs"], exclude_characters="\r\n"), min_size=1, max_size=40
    ),
    st.data(),
)
def test_garbage_in_a_row_costs_that_row_at_most(is_mts, garbage, data):
    lines = (block(11) + block(22) + block(33) if is_mts else heading() + rows([11, 22, 22, 33])).splitlines()
    corrupt = next(
        index for index, line in enumerate(lines) if line.startswith("22;") or line.endswith("\t44")
    )
    at = data.draw(st.integers(0, len(lines[corrupt])))
    lines[corrupt] = lines[corrupt][:at] + "\xff" + garbage + lines[corrupt][at:]
    samples = LogTable(MTS if is_mts else WAVEMATRIX).feed(lines)
    assert {sample.values["count"] // 1 for sample in samples} == {11, 22, 33}
    assert "force_max" in samples[-1].values


async def test_a_half_written_row_waits_for_its_end(log, connections):
    driver = connections.open(WAVEMATRIX, str(log)).driver
    assert (await counts_up_to(driver, 3))[0] == [3]
    append(log, rows([4]) + rows([5000])[:2])
    assert (await counts_up_to(driver, 4))[0] == [4]
    append(log, rows([5000])[2:])
    assert (await counts_up_to(driver, 5000))[0] == [5000]


async def test_only_new_bytes_are_read_even_of_a_long_log(log, connections, monkeypatch):
    append(log, rows(range(4, 40_000)))
    lines = []
    feed = LogTable.feed
    monkeypatch.setattr(
        LogTable, "feed", lambda table, new: feed(table, (lines.append(line) or line for line in new))
    )
    driver = connections.open(WAVEMATRIX, str(log)).driver
    assert (await counts_up_to(driver, 39_999))[0] == [39_999]
    assert len(lines) < 5000
    lines.clear()
    append(log, rows([40_000]))
    await counts_up_to(driver, 40_000)
    assert len(lines) == 1


@pytest.mark.parametrize("renamed", ["a.steps.trends.csv.1", "a.1.steps.trends.csv", None])
async def test_a_rotated_or_truncated_log_carries_the_same_test_on(log, connections, renamed):
    driver = connections.open(WAVEMATRIX, str(log.parent)).driver
    _, (test,) = await counts_up_to(driver, 3)
    append(log, rows([4]))
    if renamed:
        log.rename(log.with_name(renamed))
    log.write_bytes((heading() + rows(range(5, 11))).encode())
    counts, tests = await counts_up_to(driver, 10)
    assert (counts, set(tests)) == (list(range(4 if renamed else 5, 11)), {test})
    assert await driver.read() == []


async def test_a_log_truncated_without_new_headings_keeps_its_columns(log, connections):
    driver = connections.open(WAVEMATRIX, str(log)).driver
    await counts_up_to(driver, 3)
    log.write_bytes(rows([4, 5]).encode())
    readings, _ = await read_until(driver, lambda reading: reading.count == 5)
    assert [(reading.count, reading.force_max) for reading in readings] == [(4, 8.0005), (5, 8.0005)]


@pytest.mark.parametrize("force", [9000, 8000.5])
async def test_a_log_written_anew_from_the_start_is_another_test(log, connections, force):
    driver = connections.open(WAVEMATRIX, str(log)).driver
    _, (test,) = await counts_up_to(driver, 3)
    log.write_bytes((heading() + rows([1], force=force) + rows(range(2, 9), force=9000)).encode())
    counts, tests = await counts_up_to(driver, 8)
    assert counts == list(range(1, 9))
    assert test not in tests


async def test_each_test_is_finished_before_the_next_file_is_begun(log, connections):
    driver = connections.open(WAVEMATRIX, str(log.parent)).driver
    await counts_up_to(driver, 3)
    append(log, rows([4]))
    (log.parent / "next").mkdir()
    append(log.parent / "next" / log.name, heading() + rows([1, 50]))
    counts, tests = await counts_up_to(driver, 50)
    assert counts == [4, 1, 50]
    assert tests[0] != tests[1] == tests[2]
    os.utime(log)  # someone saves the old file
    assert await driver.read() == []


async def test_after_a_restart_the_rows_that_were_missed_follow(log, connections):
    _, (test,) = await counts_up_to(connections.open(WAVEMATRIX, str(log.parent)).driver, 3)
    append(log, rows([4, 5]))
    os.utime(log, (1, 1))
    append(log.with_name("b.steps.trends.csv"), heading() + rows([1, 9]))
    counts, tests = await counts_up_to(
        connections.open(WAVEMATRIX, str(log.parent), after=(test, 3)).driver, 9
    )
    assert counts == [4, 5, 1, 9]
    assert tests[0] == tests[1] == test != tests[2]


async def test_after_a_restart_an_old_wild_count_is_not_reported_again(log, connections):
    _, (test,) = await counts_up_to(connections.open(WAVEMATRIX, str(log)).driver, 3)
    append(log, rows([9_000_000, 5, 6, 7]))
    assert (await counts_up_to(connections.open(WAVEMATRIX, str(log), after=(test, 6)).driver, 7))[0] == [7]


async def test_after_a_restart_a_log_that_is_shorter_than_it_was_is_another_test(log, connections):
    _, (test,) = await counts_up_to(connections.open(WAVEMATRIX, str(log)).driver, 3)
    counts, tests = await counts_up_to(connections.open(WAVEMATRIX, str(log), after=(test, 50)).driver, 3)
    assert counts == [1, 2, 3]
    assert test not in tests


async def test_an_empty_folder_is_silent_and_a_missing_one_an_error(tmp_path, connections):
    assert await connections.open(MTS, str(tmp_path)).driver.read() == []
    assert await connections.open(MTS, "run-*.dat", folder=tmp_path).driver.read() == []
    with pytest.raises(LinkError, match="no file or folder"):
        await connections.open(MTS, str(tmp_path / "typo")).driver.read()


async def test_a_log_of_another_kind_is_an_error(log, connections):
    with pytest.raises(LinkError, match="does not fit profile mts-dat"):
        await connections.open(MTS, str(log)).driver.read()


async def test_a_profile_of_ones_own_names_columns_units_and_states(tmp_path, connections, profile_of):
    profile = profile_of("""
        protocol = "log"
        states = [{ state = "tripped", value = "mode", equals = "BRUCH" }, { state = "running" }]
        [values]
        count = { heading = "Lastwechsel", scale = 1000 }
        frequency = { heading = "f [Hz]" }
        force_mean = { column = 4, unit = "kN" }
        force_amplitude = { column = 5, unit = "kN" }
        mode = { column = 6 }
    """)
    append(
        tmp_path / "x.csv",
        "Prüfung 7\nZeit;Lastwechsel;f [Hz];Fm;Fa;Status\n1 May 08:00;12,345;99,5;3;2;BRUCH\n",
    )
    (reading,) = await connections.open(profile, str(tmp_path)).driver.read()
    assert (reading.count, reading.frequency, reading.force_max, reading.state) == (12345, 99.5, 5, "tripped")


@pytest.mark.parametrize("transport", ["wavematrix-log", "mts-log"])
async def test_a_simulated_log_is_followed_through_every_fault(lab, connect, transport):
    rig = await lab.add("rig", "servo", transport)
    driver = connect(rig).driver
    rig.start_by_hand("S1", 100)
    seen = []
    for fault in [None, "short", "rotate", "truncate", "garbled", "vanish", None]:
        if fault:
            rig.fault(fault)
        if fault == "vanish":
            await first_error(driver)
            rig.clear()
        if fault == "garbled":  # its row is lost, so log one more
            rig.run_cycles(1000)
            rig.stop_by_hand()
            rig.resume_by_hand()
        rig.run_cycles(1000)
        seen += (await read_until(driver, lambda reading: reading.count == rig.cycles))[0]
    counts = [reading.count for reading in seen]
    assert counts == sorted(counts)
    assert all(count % 1000 in (0, 999, 999.5) for count in counts)
    assert len({reading.test for reading in seen}) == 1
