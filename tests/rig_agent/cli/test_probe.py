import asyncio
import json

import pytest

from rig_agent.drivers import load_profile
from rig_agent.drivers.inspection import inspect
from simulators import Lab, Pace
from tests.rig_agent.drivers.log_texts import block, heading, rows


@pytest.fixture
async def rig():
    async with Lab(pace=Pace(speed=0)) as lab:
        rig = await lab.add("rig")
        rig.start_by_hand("S1", 100)
        rig.run_cycles(1_234_567)
        yield rig


async def test_a_value_that_is_part_of_another_field_is_shown_with_that_fields_query():
    async with Lab(pace=Pace(speed=0)) as lab:
        rig = await lab.add("rig", transport="query-tcp")
        inspection = await inspect(load_profile(rig.profile), f"{rig.url}?timeout=30")
    origins = {value.name: value.origin for value in inspection.values}
    assert origins["power_ups"] == origins["test"]


@pytest.mark.parametrize(
    ("profile", "text", "cycles"),
    [
        ("instron-wavematrix", heading() + rows([1, 10, 31_415]), 31_415),
        ("mts-dat", block(99) + block(499), 499.5),
    ],
)
def test_a_log_gives_its_last_count_as_json(woehler, tmp_path, profile, text, cycles):
    (tmp_path / "log").write_bytes(text.encode())
    answer = json.loads(woehler("probe", "--profile", profile, "log", "--json").stdout)
    assert (answer["cycles"], answer["state"]) == (cycles, "unknown")


@pytest.mark.parametrize(("corrupt", "status", "said"), [(1, 0, "may be behind"), (3, 2, "does not fit")])
def test_rows_that_cannot_be_read_are_never_passed_over_in_silence(woehler, tmp_path, corrupt, status, said):
    (tmp_path / "log").write_bytes((heading() + rows([1, 7] + ["44,911"] * corrupt)).encode())
    done = woehler("probe", "--profile", "instron-wavematrix", "log")
    assert done.returncode == status
    assert said in done.stdout + done.stderr
    assert "'44,911'" in done.stdout + done.stderr


async def test_raw_stands_beside_decoded_and_a_wrong_word_order_is_pointed_out(woehler, tmp_path, rig):
    (tmp_path / "plc.toml").write_text('extends = "sim-modbus"\nvalues.count.word_order = "low-first"')
    done = await asyncio.to_thread(woehler, "probe", "--profile", "plc.toml", f"{rig.url}?timeout=10")
    (row,) = [line.split() for line in done.stdout.splitlines() if line.startswith(" count")]
    assert row == ["count", "input", "4,", "uint32", "0012", "D687", f"{0xD6870012:,}", "cycles"]
    assert 'with word_order = "high-first" it reads 1,234,567 cycles' in done.stdout


async def test_a_silent_machine_is_status_1_with_one_message(woehler, rig):
    rig.fault("cable_out")
    done = await asyncio.to_thread(woehler, "probe", "--profile", "sim-modbus", f"{rig.url}?timeout=0.1")
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.count("\n") == 1
    assert "did not answer" in done.stderr


def test_a_printed_profile_is_a_start_for_ones_own(woehler, tmp_path):
    assert "Untried on hardware" in woehler("profiles").stdout
    (tmp_path / "mine.toml").write_text(woehler("profiles", "mts-dat").stdout, encoding="utf-8")
    done = woehler("probe", "--profile", "mine.toml", "missing.dat")
    assert (done.returncode, done.stderr) == (2, "Error: There is no file or folder missing.dat.\n")
