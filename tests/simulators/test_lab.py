import asyncio
import shutil

import pytest

from fatigue_core.errors import InputError
from simulators import FAULTS, Lab, Pace, read_truth
from simulators.console import execute

STILL = Pace(speed=0)


@pytest.fixture
async def lab(tmp_path):
    async with Lab(pace=STILL, truth_file=tmp_path / "truth.json") as lab:
        await lab.add("a")
        yield lab


async def test_the_truth_file_holds_a_result_as_soon_as_it_is_one(lab, tmp_path):
    lab.rigs["a"].start_by_hand("S1", 100, stop_cycles=500)
    lab.rigs["a"].run_cycles(9999)
    (run,) = read_truth(tmp_path / "truth.json")
    assert (run.rig, run.specimen, run.stress_range, run.cycles, run.outcome) == (
        "a",
        "S1",
        100,
        500,
        "runout",
    )


async def test_a_specimen_is_in_one_machine_at_a_time(lab):
    other = await lab.add("b")
    lab.rigs["a"].start_by_hand("S1", 100)
    with pytest.raises(InputError, match="another machine"):
        other.start_by_hand("S1", 100)


async def test_a_killed_simulator_is_never_behind_a_count_it_has_shown(tmp_path):
    state, left = tmp_path / "state.json", tmp_path / "left.json"
    async with Lab(state_file=state) as lab:
        rig = await lab.add("a")
        rig.start_by_hand("S1", 300)
        rig.run_cycles(5000)
        rig.run_cycles(10)
        shown, life = rig.cycles, lab.truth()[0].life
        shutil.copy(state, left)
    async with Lab(state_file=left) as lab:
        rig = await lab.add("a")
        assert rig.state == "running"
        assert shown <= rig.cycles
        rig.run_cycles(10**7)
        assert [(run.cycles, run.outcome) for run in lab.truth()] == [(life, "failure")]


@pytest.mark.parametrize(("content", "message"), [(None, "another seed"), ("[1]", "no simulator's state")])
async def test_a_foreign_state_file_is_refused_and_kept(tmp_path, content, message):
    state = tmp_path / "state.json"
    async with Lab(seed=1, state_file=state):
        pass
    state.write_text(before := content or state.read_text())
    with pytest.raises(InputError, match=message):
        async with Lab(seed=2, state_file=state):
            pass
    assert state.read_text() == before


async def test_a_timed_fault_ends_and_someone_restarts_the_machine(lab):
    rig = lab.rigs["a"]
    rig.start_by_hand("S1", 100)
    rig.fault("oil_alarm", seconds=0.01)
    assert rig.state == "oil_alarm"
    while rig.faulted:
        await asyncio.sleep(0.01)
    assert (rig.state, len(lab.truth())) == ("running", 1)


async def test_the_console_runs_a_test_and_causes_every_fault(lab):
    assert execute(lab, "start a 'bar 7' 250 2e6") == "a: running at 0 cycles"
    for fault in FAULTS:
        assert fault in execute(lab, f"fault a {fault} 5")
        assert fault in execute(lab, "faults")
    assert execute(lab, "status") == "a: emergency_stop at 0 cycles"
    assert execute(lab, "clear a") == "a: running at 0 cycles"
    execute(lab, "stop a")
    assert [(run.specimen, run.outcome) for run in lab.truth()] == [("bar 7", "suspended")]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("go", "no command"),
        ("stop z", "Choose one of a"),
        ("start a S1 much", "no number"),
        ("start a S1 0", "above zero"),
        ("start a 'S1 100", "quotation mark"),
        ("fault a flood", "Choose one of emergency_stop"),
        ("fault a pause nan", "no number"),
        ("resume a", "no specimen"),
    ],
)
async def test_a_mistyped_command_is_explained(lab, line, message):
    with pytest.raises(InputError, match=message):
        execute(lab, line)
