"""The first release wrote tests/data/format-1.db, and every later one must go on from it. Never remake it."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from fatigue_core import Run
from rig_agent.actions import AddSpecimens, Settle
from rig_agent.store.export import events_csv, samples_csv
from rig_agent.store.schema import FORMAT
from tests.rig_agent.agent.room import CONTROL


@pytest.fixture
def stored(room, awkward):
    shutil.copyfile(awkward.parent / "format-1.db", room.database)
    return room


async def test_the_first_format_is_read_whole(stored):
    campaign = stored.campaign()
    assert (campaign.name, campaign.unit, campaign.plan.max_stress_range) == ("welds", "MPa", 320)
    assert campaign.runs == (
        Run("A", 240, 421_400, "failure", 0.1),
        Run("B", 150, 1e7, "runout", 0.1),
        Run("B", 300, 31_000, "failure", 0.1),
    )
    assert "digits swapped" in campaign.records[0].remarks[0]
    assert [(run.specimen, run.rig, run.status, run.cycles) for run in campaign.records[3:]] == [
        ("C", "b", "doubtful", 207_476),
        ("D", "a", "open", 80_000),
        ("Prüfling", "m", "open", 0),
    ]
    assert campaign.specimen("Prüfling").area == pytest.approx(78.54, abs=0.01)
    assert campaign.estimates[-1].results == 3
    assert len(events_csv(stored.database, None).splitlines()) == 1 + 14
    assert len(samples_csv(stored.database, 6).splitlines()) == 1 + 8


async def test_an_agent_goes_on_from_the_first_format(stored):
    machine = await stored.rig("a", counter="retentive", criteria={"frequency_drop": 0.05}, **CONTROL)
    await stored.rig("b", **CONTROL)
    stored.manual()
    machine.start_by_hand("D", 120, stop_cycles=900_000)
    machine.run_cycles(10**7)
    async with stored.agent() as agent:
        assert stored.state("a").threshold == pytest.approx(0.95 * 105, rel=0.002)
        assert (await agent.perform(AddSpecimens(names=["Prüfling"], diameter=10), "add-1")).repeated
        await agent.perform(Settle(run_id=5, outcome="failure"))
        assert (await stored.results(2))[3:] == [("C", 207_476, "failure"), ("D", 900_000, "runout")]
    with closing(sqlite3.connect(stored.database)) as db:
        assert db.execute("PRAGMA user_version").fetchall() == [(FORMAT,)]
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert db.execute("PRAGMA foreign_key_check").fetchall() == []
