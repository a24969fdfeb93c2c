import asyncio
import sqlite3
from contextlib import closing, contextmanager

import pytest

from fatigue_core import InputError, Run
from rig_agent.actions import (
    AddSpecimens,
    Correct,
    EnterResult,
    ImportResults,
    Resume,
    Settle,
    Start,
    Stop,
    Withdraw,
)
from rig_agent.publishing.messages import Records, Status, Trace
from rig_agent.store import StoreError
from tests.rig_agent.agent.room import CAMPAIGN, CONTROL, until

RESULT = EnterResult(specimen="A", stress_range=240, cycles=812_400, outcome="failure")


async def test_a_manual_rig_takes_its_result_from_a_person(room):
    room.manual()
    async with room.agent() as agent:
        await agent.perform(Start(rig="m"))
    async with room.agent() as agent:
        state = room.state("m")
        assert (state.manual, state.specimen, state.stop_cycles) == (True, "S01", 5_000_000)
        for action in (Settle(run_id=1, outcome="failure"), Stop(run_id=1), Resume(run_id=1)):
            with pytest.raises(InputError, match=r"cycles|manual"):
                await agent.perform(action)
        await agent.perform(Settle(run_id=1, outcome="runout", cycles=5e6))
        await agent.perform(Start(rig="m", specimen="S01", stress_range=300))
        await agent.perform(Settle(run_id=2, outcome="failure", cycles=61_000))
        assert room.state("m").state == "idle"
    assert room.campaign().runs == (
        Run("S01", 250, 5e6, "runout", 0.1),
        Run("S01", 300, 61_000, "failure", 0.1),
    )


async def test_a_request_is_done_once_at_once_later_and_after_a_restart(room):
    async with room.agent() as agent:
        action = AddSpecimens(count=2)
        receipts = await asyncio.gather(*(agent.perform(action, "k") for _ in range(3)))
        receipts.append(await agent.perform(action, "k"))
    async with room.agent() as agent:
        receipts.append(await agent.perform(action, "k"))
        with pytest.raises(InputError, match="another request"):
            await agent.perform(AddSpecimens(count=3), "k")
    assert [receipt.repeated for receipt in receipts] == [False, True, True, True, True]
    assert [specimen.name for specimen in room.campaign().specimens] == ["S01", "S02"]


async def test_a_start_is_seen_through_when_its_caller_has_gone(room):
    machine = await room.rig(**CONTROL)
    async with room.agent() as agent:
        asking = asyncio.create_task(agent.perform(Start(rig="a"), "k"))
        await asyncio.sleep(0)
        asking.cancel()
        assert (await agent.perform(Start(rig="a"), "k")).repeated
        assert machine.state == "running"


async def test_a_doubtful_run_stays_out_of_the_fit_until_it_is_settled(room):
    machine = await room.rig(criteria={"trip": False}, **CONTROL)
    async with room.agent() as agent:
        await agent.perform(Start(rig="a"))
        machine.run_cycles(10**7)
        await room.reaches("doubtful")
        await until(lambda: room.events_of("run_doubtful"))
    campaign = room.campaign()
    assert campaign.runs == () and campaign.pending[0].cycles == 0
    async with room.agent() as agent:
        assert "tripped" in room.state().attention
        await agent.perform(Settle(run_id=1, outcome="failure", reason="crack at the toe"))
        assert await room.results() == room.truth()
    assert "crack at the toe" in room.events_of("run_finished")[0].text


async def test_a_run_settled_without_its_machine_keeps_the_bounds_of_its_count(room):
    machine = await room.rig(timeout=0.2, **CONTROL)
    async with room.agent() as agent:
        await agent.perform(Start(rig="a", stress_range=120))
        await room.step(machine, 40_000)
        machine.fault("vanish")
        machine.run_cycles(10_000)
        await until(lambda: not room.state().connected)
        await agent.perform(Settle(run_id=1, outcome="suspended"))
    (run,) = room.campaign().records
    assert run.cycles_lower == run.cycles == 40_000 and run.cycles_upper >= 50_000
    assert room.events_of("link_lost")[0].needs_person


@pytest.mark.parametrize("transport", ["modbus-tcp", "stream-tcp"])
async def test_a_run_declared_late_has_the_cycles_on_the_counter(room, transport):
    machine = await room.rig(transport=transport)
    machine.start_by_hand("late", 250)
    machine.run_cycles(50_000)
    async with room.agent() as agent:
        await until(lambda: "no run is declared" in (room.state().attention or ""))
        assert "counted from 50,000" in (await agent.perform(Start(rig="a", specimen="late"))).text
        machine.run_cycles(10**7)
        assert await room.results() == room.truth()


async def test_a_total_counter_cannot_tell_a_late_run_its_cycles(room):
    machine = await room.rig(counter="total")
    machine.start_by_hand("late", 250, counter=9_000_000)
    machine.run_cycles(50_000)
    async with room.agent() as agent:
        with pytest.raises(InputError, match="Give the cycles"):
            await agent.perform(Start(rig="a", specimen="late"))
        await agent.perform(Start(rig="a", specimen="late", cycles=50_000))
        machine.run_cycles(10**7)
        assert await room.results() == room.truth()


async def test_corrections_are_new_events_and_spare_the_old(room):
    async with room.agent() as agent:
        await agent.perform(RESULT)
        await agent.perform(Correct(run_id=1, cycles=821_400, reason="digits swapped"))
        assert room.campaign().runs[0].cycles == 821_400
        await until(
            lambda: any("digits" in (run.note or "") for run in next(agent.cache.of_kind(Records)).runs)
        )
        await agent.perform(Withdraw(run_id=1, reason="another lab's"))
    assert room.campaign().runs == room.campaign().specimens == ()
    events = [(event.type, event.cycles) for event in room.events if event.run_id]
    assert events == [("run_finished", 812_400), ("run_corrected", 821_400), ("run_withdrawn", 821_400)]


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (RESULT, "has failed"),
        (Start(rig="m", specimen="A", stress_range=200), "has failed"),
        (Start(rig="x"), "no rig 'x'"),
        (Start(rig="m", campaign="bolts"), "no campaign 'bolts'"),
        (AddSpecimens(names=["B", "A"]), "'A' already"),
        (Correct(run_id=1, cycles=0, reason="mistake"), "above zero"),
        (Correct(run_id=1, outcome="failure", reason="mistake"), "changes nothing"),
        (Settle(run_id=9, outcome="failure"), "no run 9"),
        (RESULT.model_copy(update={"specimen": "B", "rig": "x"}), "no rig 'x'"),
        (ImportResults(runs=[Run("B", 1, 1, "failure")], unit="ksi"), "ksi"),
    ],
)
async def test_a_refused_action_changes_nothing(room, action, words):
    room.manual()
    async with room.agent() as agent:
        await agent.perform(RESULT)
        before, events = room.campaign(), len(room.events)
        with pytest.raises(InputError, match=words):
            await agent.perform(action)
        after = room.campaign()
        assert (after.records, after.specimens, len(room.events)) == (
            before.records,
            before.specimens,
            events,
        )


async def test_campaigns_keep_to_their_own_rigs(room):
    room.manual("m")
    room.manual("n")
    room.keys["campaigns"].append(CAMPAIGN | {"name": "bolts", "rigs": ["n"]})
    async with room.agent() as agent:
        with pytest.raises(InputError, match="not among the rigs"):
            await agent.perform(Start(rig="m", campaign="bolts"))
        with pytest.raises(InputError, match="several campaigns"):
            await agent.perform(Start(rig="n"))
        await agent.perform(Start(rig="m"))
        await agent.perform(Start(rig="n", campaign="bolts"))
    assert [room.campaign(name).records[0].specimen for name in ("welds", "bolts")] == ["S01", "S02"]


@contextmanager
def locked(database):
    with closing(sqlite3.connect(database, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        yield


async def test_a_locked_database_stops_no_stop_and_tells_no_result_early(room, monkeypatch):
    monkeypatch.setattr("rig_agent.store.async_store.BUSY_SECONDS", 0.05)
    machine, other = await room.rig(**CONTROL), await room.rig("b", **CONTROL)
    async with room.agent() as agent:
        await agent.perform(Start(rig="a", stress_range=120))
        await room.step(machine, 5_000)
        with locked(room.database):
            with pytest.raises(StoreError):
                await agent.perform(Start(rig="b", stress_range=120))
            assert other.state == "stopped"
            await agent.perform(Stop(run_id=1))
            assert machine.state == "stopped"
            assert room.events_of("run_finished") == [] and room.state().run_id == 1
            assert "locked" in next(agent.cache.of_kind(Status)).problem
        assert await room.results() == room.truth() == [("S01", 5_000, "suspended")]
        await until(lambda: next(agent.cache.of_kind(Status)).problem is None)


async def test_a_restarted_agent_shows_the_run_its_trace_and_the_log(room):
    machine = await room.rig(criteria={"frequency_drop": 0.05}, **CONTROL)
    async with room.agent() as agent:
        await agent.perform(Start(rig="a", stress_range=120))
        for _ in range(8):
            await room.step(machine, 10_000)
    async with room.agent() as agent:
        state, (trace,) = room.state(), agent.cache.of_kind(Trace)
        assert (state.state, state.cycles, state.signal) == ("running", 80_000, "frequency")
        assert state.threshold == pytest.approx(0.95 * 105, rel=0.002)
        assert trace.cycles == tuple(range(10_000, 80_001, 10_000))


async def test_a_run_under_way_is_not_left_behind_by_a_changed_lab_file(room):
    room.manual()
    async with room.agent() as agent:
        await agent.perform(Start(rig="m"))
    room.keys["rigs"][0]["name"] = "renamed"
    with pytest.raises(InputError, match=r"run 1 of S01 under way.*rig 'm'"):
        async with room.agent():
            pass
