"""Machines that tell of a stop once, in a last row or a last line."""

import pytest

from rig_agent.actions import Resume, Settle, Start
from tests.faults.bench import SURVIVES, assert_bounded, assert_true

ONCE = ["state-log", "changes-tcp"]
HEADING = "Cycles;Frequency [Hz];State\n"


@pytest.mark.parametrize("transport", ONCE)
async def test_a_runout_and_a_failure_are_judged_from_one_report(bench, transport):
    rig = await bench.add(transport=transport)
    await bench.launch()
    for specimen, plan in [("S1", (SURVIVES, 4000)), ("S2", ())]:
        await bench.start(rig, *plan, specimen=specimen)
        assert_true(*await bench.verdict(rig))
    await bench.wait(600, step=60)
    assert not [event.text for event in bench.events if event.needs_person]


async def test_the_silence_of_a_machine_at_rest_is_no_gap(bench):
    rig = await bench.add(transport="changes-tcp", poll_seconds=10)
    await bench.launch()
    await bench.agent.perform(Start(rig="rig", specimen="S1", stress_range=400))
    await bench.wait(135, step=3)
    rig.start_by_hand("S1", 400)
    await bench.wait(30, step=3)
    rig.fault("pause")
    await bench.wait(135, step=3)
    assert (bench.state(rig).state, bench.state(rig).connected) == ("paused", True)
    rig.clear()
    assert_true(*await bench.verdict(rig, step=3))


async def test_a_last_line_that_was_lost_gives_bounds_and_an_alert(bench):
    rig = await bench.running(transport="changes-tcp")
    rig.fault("half_open")
    await bench.until(lambda: rig.state == "tripped")
    record = await bench.shown(rig, "interrupted")
    await bench.agent.perform(Settle(run_id=record.id, outcome="failure"))
    assert_bounded(*await bench.verdict(rig))


@pytest.fixture
async def log(bench):
    """A declared run, and a function that adds text to its log."""
    rig = await bench.add(transport="state-log")
    await bench.launch()
    await bench.agent.perform(Start(rig="rig", specimen="S1", stress_range=200, stop_cycles=90_000))

    def write(text, name="a.csv"):
        with (bench.folder / rig.url / name).open("a") as file:
            file.write(text if file.tell() else HEADING + text)

    return write


async def results(bench):
    await bench.until(lambda: bench.events_of("run_finished"))
    return [(run.count.lower, run.count.upper, run.outcome) for run in bench.campaign().records]


@pytest.mark.parametrize(
    "rows",
    [
        "2000;100;running\n4000;100;running\n4321;0;broken\n",
        "2000;100;running\n4000;100;running\n4321;0;broken",
        "2000;100;running\n4321;100;running\n4321;0;broken\n",
        "0;100;running\n4321;0;broken\n",
        "4321;0;broken\n",
        "10;100;running\n20;100;running\n4321;0;broken\n",
        "2000;100;running\n4000;100;running\n4321;0;broken\n4324;0;stopped\n",
        "2000;100;running\n4000;100;running\n4321;0;broken\n0;0;stopped\n",
    ],
)
async def test_one_row_that_says_broken_is_a_failure(bench, log, rows):
    log(rows)
    assert await results(bench) == [(4321, 4321, "failure")]


async def test_a_trip_that_the_next_row_contradicts_is_none(bench, log):
    log("2000;100;running\n3000;0;broken\n4000;100;running\n")
    await bench.until(lambda: bench.state(bench.lab.rigs["rig"]).cycles == 4000)
    await bench.wait(30)
    assert bench.campaign().runs == ()


@pytest.mark.parametrize("read", [2, 5])
async def test_a_reset_in_a_log_is_counted_once_across_a_restart(bench, log, read):
    """The agent quits before the reset, or after it, at a count that the log holds twice."""
    rows = [f"{count};100;running\n" for count in (1000, 2000, 3000, 1000, 2000, 3000, 4000)]
    log("".join(rows[:read]))
    await bench.until(lambda: bench.state(bench.lab.rigs["rig"]).cycles == 1000 * read)
    await bench.quit()
    log("".join(rows[read:]) + "4321;0;broken\n")
    await bench.launch()
    record = await bench.shown(bench.lab.rigs["rig"], "doubtful")
    assert record.cycles_lower == record.cycles == 7321 < record.cycles_upper


@pytest.mark.parametrize("next_test", [False, True])
async def test_a_last_row_written_while_no_agent_ran_is_judged(bench, log, next_test):
    log("2000;100;running\n4000;100;running\n")
    await bench.until(lambda: bench.state(bench.lab.rigs["rig"]).cycles == 4000)
    await bench.quit()
    log("4000;0;broken\n")
    if next_test:
        log("500;100;running\n900;0;done\n", "b.csv")
    await bench.launch()
    assert await results(bench) == [(4000, 4000, "failure")]
    if next_test:
        (event,) = await bench.until(lambda: bench.events_of("undeclared_test"))
        assert (event.cycles, event.outcome) == (900, "runout")


async def test_a_run_that_may_go_on_under_another_name_is_settled_with_what_could_not_be_read(bench):
    rig = await bench.running(kind="servo", transport="wavematrix-log", stress_range=SURVIVES)
    rig.stop_by_hand()
    record = await bench.shown(rig, "interrupted")
    await bench.agent.perform(Resume(run_id=record.id))
    rig.start_by_hand("rig", SURVIVES)  # the same specimen, in a new file
    await bench.shown(rig, "doubtful")
    rig.fault("vanish")
    await bench.wait(600, step=20)
    rig.stop_by_hand()
    await bench.agent.perform(Settle(run_id=record.id, outcome="suspended"))
    settled = bench.record(rig)
    assert (
        settled.cycles_lower
        <= rig.runs[0].cycles
        < sum(run.cycles for run in rig.runs)
        <= settled.cycles_upper
    )
