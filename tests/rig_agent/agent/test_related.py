"""A campaign that borrows from related campaigns and files, and one that qualifies a strength."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from fatigue_core import InputError, read_results
from planner import advise
from rig_agent.actions import AddCampaign, ArchiveCampaign, ChangePlan, EnterResult, ImportResults
from rig_agent.lab import lab_from
from rig_agent.lab.stored_campaigns import lab_in_force
from rig_agent.publishing.alerts import alert_for
from rig_agent.publishing.messages import Model, NextTest
from rig_agent.store.reading import plan_from_json, run_from_json
from tests.rig_agent.agent.room import CAMPAIGN, always_250, until

OLD = CAMPAIGN | {"name": "old"}


class Recorder:
    """Stands in for the planner, and keeps what it was lent last for each seed."""

    def __init__(self):
        self.lent = {}

    def __call__(self, runs, plan, pending, unavailable, related=()):
        self.lent[plan.seed] = [(series.source, len(series)) for series in related]
        return always_250(runs, plan, pending, unavailable)


def failure(campaign, number, stress_range=240):
    result = {"specimen": f"{campaign}{number}", "cycles": 400_000 + 37_000 * number, "outcome": "failure"}
    return EnterResult(campaign=campaign, stress_range=stress_range, **result)


def change(**keys):
    return ChangePlan(campaign="welds", reason="For the test.", **keys)


def last_fit(database):
    with closing(sqlite3.connect(database)) as db:
        rows = db.execute("SELECT advice, inputs FROM fits WHERE campaign_id = 1 ORDER BY -id")
        return map(json.loads, rows.fetchone())


@pytest.fixture
def earlier(room, examples):
    return shutil.copyfile(examples / "s690ql_butt_30mm.csv", room.path.parent / "earlier.csv")


async def test_a_campaign_follows_a_related_one_which_lends_its_own_results_only(room, earlier):
    room.keys["campaigns"] = [CAMPAIGN | {"related": "old"}, OLD | {"related": ["earlier.csv"], "seed": 1}]
    planner = Recorder()
    async with room.agent(planner) as agent:
        await until(lambda: planner.lent == {0: [], 1: [("earlier.csv", 30)]})
        assert (
            "Nothing is borrowed from the related campaign old" in room.campaign("welds").related_warnings[0]
        )
        for number in range(4):
            await agent.perform(failure("old", number))
        await until(lambda: planner.lent[0] == [("old", 4)])
        await agent.perform(ArchiveCampaign(campaign="old"))
        await agent.perform(AddCampaign(name="third", max_stress_range=300, seed=2, related=["old"]))
        await until(lambda: planner.lent.get(2) == [("old", 4)])
        await agent.perform(change(related=None))
        await until(lambda: planner.lent[0] == [])
        await until(lambda: "related" not in list(last_fit(room.database))[1])


async def test_a_file_is_read_again_at_a_start_and_its_copy_outlasts_it(room, earlier):
    room.keys["campaigns"][0]["related"] = ["earlier.csv"]
    planner = Recorder()

    async def lent():
        planner.lent.clear()
        async with room.agent(planner):
            return await until(lambda: planner.lent.get(0))

    assert await lent() == [("earlier.csv", 30)]
    earlier.write_text("\n".join(earlier.read_text().splitlines()[:21]))
    assert await lent() == [("earlier.csv", 20)]
    earlier.unlink()
    assert await lent() == [("earlier.csv", 20)]
    changed, gone = (event.text for event in room.events_of("related_changed"))
    assert "has changed" in changed and "goes on with the results that it last read" in gone
    async with room.agent(planner) as agent:
        await agent.perform(change(specimens=9))
        await agent.perform(AddCampaign(name="copy", copy_of="welds", seed=1))
        assert await until(lambda: planner.lent.get(1)) == [("earlier.csv", 20)]


def test_a_lab_file_that_names_nothing_known_or_the_campaign_itself_is_refused(room):
    room.keys["campaigns"] = [CAMPAIGN | {"related": ["olde"]}, OLD]
    with pytest.raises(InputError, match=r"Campaign welds: related names 'olde'.*Did you mean old"):
        lab_in_force(lab_from(room.keys, room.path))
    room.keys["campaigns"][0]["related"] = ["welds"]
    with pytest.raises(InputError, match="the campaign itself"):
        lab_from(room.keys, room.path)


async def test_the_page_may_name_only_campaigns_and_results_under_the_labs_folder(room, earlier, examples):
    outside = examples / "49mnvs3.csv"
    shutil.copyfile(earlier, room.path.with_name("settings.toml"))
    room.path.with_name("few.csv").write_text("stress_range,cycles,outcome\n200,1e5,failure\n")
    shutil.copyfile(outside, room.path.parent.parent / "above.csv")
    refusals = dict.fromkeys(["nowhere", str(outside), "../above.csv", "settings.toml"], "unknown_related")
    refusals |= {"earlier.csv:../saved.json": "unknown_related", "few.csv": "too_few_results"}
    refusals |= {"welds": "invalid_related", "lab.db:welds": "invalid_related"}
    async with room.agent(Recorder()) as agent:
        for name, code in refusals.items():
            with pytest.raises(InputError) as refused:
                await agent.perform(change(related=[name]))
            assert refused.value.code == code, name
        assert "related" not in room.campaign().settings
        await agent.perform(change(related="earlier.csv:cycles<1e6"))
    (kept,) = room.campaign().related
    assert list(kept.runs) == [run for run in read_results(earlier) if run.cycles < 1e6]


async def test_a_verdict_finishes_the_campaign_and_its_fit_reproduces_after_the_related_one_has_grown(
    room, examples
):
    keys = {"goal": "qualify", "detail_category": 71, "measure": "amplitude", "families": ["weibull"]}
    room.keys["campaigns"] = [CAMPAIGN | keys | {"related": ["old"]}, OLD | {"seed": 1}]

    def planner(runs, plan, pending, unavailable, **related):
        return (always_250 if plan.seed else advise)(
            runs, plan, pending=pending, unavailable=unavailable, **related
        )

    def shown(kind):
        return next((one for one in room.cache.of_kind(kind) if one.campaign == "welds"), None)

    async with room.agent(planner) as agent:
        first = await until(lambda: shown(NextTest))
        assert (first.verdict, first.verdict_code, first.probability_met) == (None, 0, None)
        await agent.perform(ImportResults.of("old", read_results(examples / "s690ql_butt_30mm.csv")))
        await agent.perform(ImportResults.of("welds", read_results(examples / "s355j2_butt_16mm.csv")))
        (finished,) = await until(lambda: room.events_of("campaign_finished"))
        await until(lambda: shown(NextTest).finished)
        advice, model = shown(NextTest), shown(Model)
        await agent.perform(failure("old", 1))
        await agent.perform(change(customer="A customer"))
        await until(
            lambda: len(room.campaign("old").estimates) and room.campaign("old").estimates[-1].results == 31
        )
        assert len(room.campaign("welds").related[0].runs) == 30
        await agent.perform(change(required_strength=120))
        turned = await until(lambda: room.events_of("campaign_finished")[1:])

    assert (advice.verdict, advice.verdict_code, advice.required_strength) == ("met", 1, 71)
    assert 0.95 <= advice.probability_met <= 0.999 and "amplitude of 35.5 MPa" in advice.requirement_text
    assert [(row.name, row.specimens) for row in model.related] == [("old", 30)]
    assert model.characteristic_without_related < model.characteristic
    assert alert_for(finished).title.startswith("welds: requirement met") and "category 71" in finished.text
    assert alert_for(turned[0]).title.startswith("welds: requirement not met")

    stored, inputs = last_fit(room.database)
    again = advise(
        map(run_from_json, inputs["runs"]),
        plan_from_json(json.dumps(inputs["plan"])),
        related=[list(map(run_from_json, series["runs"])) for series in inputs["related"]],
    )
    assert again.estimate.value == stored["estimate"]["value"] == model.estimate
    assert again.fit.borrowed[0].weight == stored["related"][0]["weight"] == model.borrowed
