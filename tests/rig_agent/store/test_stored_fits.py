import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from sqlite_utils import Database

from fatigue_core import Run
from planner import Pending, advise
from rig_agent.store import read_campaign
from rig_agent.store.campaigns import save_fit
from rig_agent.store.reading import plan_from_json


@pytest.fixture
def database(awkward, tmp_path):
    return shutil.copyfile(awkward.parent / "format-1.db", tmp_path / "lab.db")


def last_fit(database):
    with closing(sqlite3.connect(database)) as db:
        return map(json.loads, db.execute("SELECT advice, inputs FROM fits ORDER BY -id").fetchone())


def test_a_fit_of_the_first_release_is_of_the_field_alone_and_reproduces(database):
    stored, inputs = last_fit(database)
    again = advise(
        [Run(**run) for run in inputs["runs"]],
        plan_from_json(json.dumps(inputs["plan"])),
        pending=[Pending(**test) for test in inputs["pending"]],
        unavailable=inputs["unavailable"],
    ).as_dict()
    assert again["families"] == [{"name": "weibull", "weight": 1.0}]
    assert again["estimate"] == pytest.approx(stored["estimate"], rel=1e-4)


def test_its_campaign_goes_on_with_the_average_and_new_fits_name_their_families(database):
    campaign = read_campaign(database)
    advice = advise(campaign.runs, campaign.plan)
    with closing(sqlite3.connect(database)) as connection, connection:
        save_fit(Database(connection), campaign, advice)
    stored, inputs = last_fit(database)
    assert inputs["plan"]["families"] == ["weibull", "knee", "rounded-knee"]
    assert [family["name"] for family in stored["families"]] == inputs["plan"]["families"]
