import json
import sqlite3
from contextlib import closing
from dataclasses import replace

import psutil
import pytest

from fatigue_core import InputError, Run, read_results
from planner import Advice, Pending, Proposal, advise
from rig_agent.actions import Correct, EnterResult, ImportResults, Start
from rig_agent.campaigns.survival import Survival
from rig_agent.publishing.messages import Model, NextTest
from rig_agent.store.importing import import_into
from rig_agent.store.reading import plan_from_json
from tests.rig_agent.agent.room import CONTROL, always_250, until


def failure(name):
    return EnterResult(specimen=name, stress_range=240, cycles=500_000, outcome="failure")


async def model_of(agent, failures):
    return await until(lambda: next((m for m in agent.cache.of_kind(Model) if m.failures == failures), None))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:  # Windows has no zombies
        return True


async def test_the_worker_refits_after_each_change_and_its_advice_can_be_made_again(room, examples):
    room.manual()
    results = read_results(examples / "s690ql_uit_retests.csv")
    failures = sum(run.failed for run in results)
    others = set(psutil.Process().children())
    async with room.agent(advise=None) as agent:
        await agent.perform(ImportResults.of(None, results))
        await model_of(agent, failures)
        (worker,) = set(psutil.Process().children()) - others
        worker.kill()
        await until(lambda: has_ended(worker))
        await agent.perform(Correct(run_id=1, outcome="invalid", reason="broke in the grip"))
        await agent.perform(Start(rig="m"))
        await until(lambda: room.state("m").hours_left)
        model, (advice,) = await model_of(agent, failures - 1), agent.cache.of_kind(NextTest)
    assert set(psutil.Process().children()) == others
    assert room.events_of("fit_failed") == []

    with closing(sqlite3.connect(room.database)) as db:
        stored, inputs = map(
            json.loads, db.execute("SELECT advice, inputs FROM fits ORDER BY -id").fetchone()
        )
        (followed,) = db.execute("SELECT advice FROM fits JOIN runs ON fit_id = fits.id").fetchone()
    again = advise(
        [Run(**run) for run in inputs["runs"]],
        plan_from_json(json.dumps(inputs["plan"])),
        pending=[Pending(**test) for test in inputs["pending"]],
    )
    assert again.estimate.value == pytest.approx(stored["estimate"]["value"]) == model.estimate
    assert again.next.stress_range == stored["next"]["stress_range"] == advice.stress_range
    started, offered = room.campaign().records[-1], json.loads(followed)["assignments"][0]
    assert started.stress_range == offered["stress_range"]
    assert room.state("m").failure_probability == pytest.approx(offered["failure_probability"], abs=0.1)


async def test_a_fit_that_raises_loses_no_result_and_leaves_no_stale_advice(room):
    def fussy(runs, *more, **named):
        if len(runs) == 1:
            raise ZeroDivisionError
        return always_250(runs, *more, **named)

    room.manual()
    async with room.agent(fussy) as agent:
        await until(lambda: [*agent.cache.of_kind(NextTest)])
        await agent.perform(failure("A"))
        with pytest.raises(InputError, match=r"ZeroDivisionError.*Give a stress range"):
            await agent.perform(Start(rig="m"))
        assert next(agent.cache.of_kind(NextTest)).stress_range is None
        await agent.perform(Start(rig="m", stress_range=200))
        await agent.perform(failure("B"))
        await until(lambda: next(agent.cache.of_kind(NextTest)).stress_range == 250)
    assert [event.needs_person for event in room.events_of("fit_failed")] == [True]
    assert len(room.campaign().runs) == 2


async def test_an_import_from_another_process_is_published_and_fitted(room):
    async with room.agent():
        import_into(room.database, ImportResults(runs=[Run("A", 240, 500_000, "failure")]))
        await room.results()
        await until(lambda: room.campaign().estimates and room.campaign().estimates[-1].results == 1)


async def test_a_restart_stores_no_second_copy_of_the_same_fit(room):
    for _ in range(2):
        async with room.agent() as agent:
            await until(lambda: [*agent.cache.of_kind(NextTest)])
    with closing(sqlite3.connect(room.database)) as db:
        assert db.execute("SELECT count(*) FROM fits").fetchone() == (1,)


async def test_an_unattended_rig_takes_over_the_tests_of_one_that_is_down(room):
    def two_on_b(runs, plan, pending, unavailable):
        tests = [Proposal(250.0, 10**7, 0.9, 4e5, "", rig="b")] * (len(runs) + len(pending) < 2)
        return Advice(
            None, (), always_250(runs, plan, pending, unavailable).estimate, assignments=tuple(tests)
        )

    healthy, dead = [await room.rig(name, unattended=True, **CONTROL) for name in "ab"]
    dead.fault("vanish")
    async with room.agent(two_on_b):
        for number in (1, 2):
            await until(lambda: healthy.state == "running")
            healthy.run_cycles(10**7)
            assert await room.results(number) == room.truth()


def test_the_outlook_of_a_test_is_conditional_on_its_survival():
    # Half of all lives are spread evenly over 100 cycles; the rest outlast them.
    survival = Survival(1, (0.0, 50.0, 100.0), (1.0, 0.75, 0.5))
    assert survival.outlook(0) == pytest.approx((0.5, 75))
    assert survival.outlook(80) == pytest.approx((1 / 6, 20 * 0.55 / 0.6))
    assert survival.outlook(120) == (0, 0)


async def test_only_a_specimen_that_is_named_is_taken_for_a_retest(room):
    def retest_a(*given, **named):
        retest = Proposal(300.0, 10**6, 0.9, 4e4, "", specimen="A", rig="m")
        return replace(always_250(*given, **named), retests=(retest,), assignments=(retest,))

    room.manual("m")
    room.manual("n")
    async with room.agent(retest_a) as agent:
        await agent.perform(EnterResult(specimen="A", stress_range=150, cycles=1e7, outcome="runout"))
        await agent.perform(Start(rig="m"))
        await agent.perform(Start(rig="n", specimen="A"))
    begun = [(run.specimen, run.stress_range, run.stop_cycles) for run in room.campaign().records[1:]]
    assert begun == [("S01", 250, 5 * 10**6), ("A", 300, 10**6)]
