"""Trouble on the agent's own side: the broker, the database, the clock and the fit."""

import json
import sqlite3
import subprocess
from contextlib import closing

import pytest

from fatigue_core.errors import InputError
from rig_agent.actions import Start
from rig_agent.publishing.messages import Status
from tests.faults.bench import SURVIVES, assert_bounded, assert_true, no_advice
from tests.rig_agent.publishing.mqtt.brokers import Mosquitto
from tests.rig_agent.publishing.parts import until


def problem(bench):
    return next(bench.agent.cache.of_kind(Status)).problem


async def test_events_outlast_a_long_broker_outage_and_a_restart_in_order(
    bench, program, free_port, tmp_path
):
    settings = f"allow_anonymous true\npersistence true\npersistence_location {tmp_path}/"
    broker = Mosquitto(program("mosquitto"), tmp_path, free_port(), settings)
    # The broker keeps this subscriber's messages for it, so what it hears is all that the broker was sent.
    listen = [
        program("mosquitto_sub"),
        "-h",
        "127.0.0.1",
        "-p",
        str(broker.port),
        "-i",
        "lab",
        "-c",
        "-q",
        "1",
    ]
    listen += ["-t", "woehler/+/events"]
    rig = await bench.add()
    with broker:
        subprocess.run([*listen, "-E"], check=True, timeout=30)
        await bench.launch(mqtt={"broker": broker.url})
        await bench.start(rig, SURVIVES, 3000, specimen="before")
        await bench.verdict(rig)
    for specimen in ("during", "across", "after"):
        await bench.start(rig, SURVIVES, 3000, specimen=specimen)
        if specimen == "across":
            await bench.quit()
            await bench.launch(mqtt={"broker": broker.url})
        assert_true(*await bench.verdict(rig))
        await bench.wait(7200, step=1800)
    with closing(sqlite3.connect(bench.agent.database)) as db:
        stored = [id for (id,) in db.execute("SELECT id FROM events ORDER BY seq")]

    path = tmp_path / "heard"
    with broker, path.open("w") as file, subprocess.Popen(listen, stdout=file) as subscriber:
        try:
            await bench.step(300)
            await until(lambda: stored[-1] in path.read_text())
        finally:
            subscriber.terminate()
    received = {event["id"]: event for event in map(json.loads, path.read_text().splitlines())}
    assert list(received)[: len(stored)] == stored
    results = [event for event in received.values() if event["type"] == "run_finished"]
    assert [(event["specimen"], event["cycles"], event["outcome"]) for event in results] == [
        (run.specimen, run.cycles, run.outcome) for run in bench.lab.truth()
    ]


async def test_a_result_is_not_published_while_the_database_is_locked(bench):
    rig = await bench.add(trips=False, poll_seconds=1, criteria={"frequency_drop": 0.05})
    idle = await bench.add("idle")
    await bench.launch()
    await bench.start(rig)
    await bench.wait(30)
    with closing(sqlite3.connect(bench.agent.database, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        await bench.until(lambda: rig.cycles > 0.9 * rig.runs[-1].life)
        await bench.until(lambda: rig.state != "running", step=1)
        await until(lambda: problem(bench))
        # It was polled all along, or the agent would not have stopped it before it came apart.
        assert rig.cycles < 1.05 * rig.runs[-1].life
        assert "locked" in problem(bench)
        assert bench.events_of("run_finished") == []
        assert bench.state(rig).state == "running"
        with pytest.raises(InputError, match="locked"):
            await bench.start(idle)
        assert idle.state == "stopped"
    record, truth = await bench.verdict(rig)
    assert record.outcome == truth.outcome == "failure"
    assert record.cycles == pytest.approx(truth.life, rel=0.01)
    assert (len(bench.events_of("run_finished")), problem(bench)) == (1, None)


@pytest.mark.parametrize("hours", [-30, 30])
@pytest.mark.parametrize("across_a_restart", [False, True])
async def test_a_clock_that_jumps_changes_no_count(bench, hours, across_a_restart):
    rig = await bench.running()
    if across_a_restart:
        await bench.quit()
        await bench.step(20)
    bench.clock.wrong_by = 3600 * hours
    if across_a_restart:
        await bench.launch()
    await bench.wait(30)
    record, truth = await bench.verdict(rig)
    if across_a_restart:  # a day seems to have passed unseen, in which the counter may have been reset
        assert (record.status, record.cycles) == ("doubtful", truth.cycles)
        assert_bounded(record, truth)
    else:
        assert_true(record, truth)


async def test_a_computer_that_slept_through_the_failure_has_its_count(bench):
    rig = await bench.running()
    await bench.step(8 * 3600)
    assert_true(*await bench.verdict(rig))


async def test_a_fit_that_raises_costs_the_advice_and_no_result(bench, caplog):
    repaired = []

    def advise(runs, *arguments, **options):
        if runs and not repaired:
            raise FloatingPointError("overflow")
        return no_advice()

    rig = await bench.add()
    await bench.launch(advise=advise)
    for specimen in ("S1", "S2"):
        await bench.start(rig, specimen=specimen)
        assert_true(*await bench.verdict(rig))
        with pytest.raises(InputError, match="overflow"):
            await bench.agent.perform(Start(rig="rig"))
    (warning,) = bench.events_of("fit_failed")
    assert warning.needs_person
    repaired.append(True)
    await bench.until(lambda: 2 in [one.results for one in bench.campaign().estimates], step=60)
    assert "FloatingPointError" in caplog.text
    caplog.clear()
