"""Campaigns that are made, changed and archived while the agent runs, and what a restart keeps of that."""

import asyncio
import json
from dataclasses import replace

import pytest

from fatigue_core import InputError
from rig_agent.actions import (
    AddCampaign,
    ArchiveCampaign,
    ChangePlan,
    EnterResult,
    Pause,
    RestoreCampaign,
    Resume,
    Start,
)
from rig_agent.lab import lab_from
from rig_agent.lab.stored_campaigns import lab_in_force
from rig_agent.publishing.messages import Contents, NextTest, Records
from tests.rig_agent.agent.room import CAMPAIGN, CONTROL, always_250, until

BOLTS = {"name": "bolts", "max_stress_range": 400, "stress_ratio": 0.1, "diameter": 10}


def change(campaign="welds", **keys):
    return ChangePlan(campaign=campaign, reason="agreed with the customer", **keys)


def result(campaign=None):
    return EnterResult(campaign=campaign, specimen="A", stress_range=200, cycles=5e5, outcome="failure")


def shown(room):
    (contents,) = room.cache.of_kind(Contents)
    assert set(contents.campaigns) == {one.campaign for one in room.cache.of_kind(Records)}
    return list(contents.campaigns)


async def test_the_first_campaign_is_made_in_an_empty_lab_and_its_run_outlasts_a_restart(room):
    room.keys["campaigns"] = []
    room.manual()
    async with room.agent() as agent:
        with pytest.raises(InputError, match="no campaign yet"):
            await agent.perform(Start(rig="m"))
        await agent.perform(AddCampaign(**BOLTS, customer="Brückenbau", order=4711), "first")
        assert (
            await agent.perform(AddCampaign(**BOLTS, customer="Brückenbau", order=4711), "first")
        ).repeated
        assert "at 250 MPa" in (await agent.perform(Start(rig="m"))).text
    async with room.agent():
        assert (shown(room), room.state("m").campaign) == (["bolts"], "bolts")
    assert room.campaign().settings["order"] == "4711"
    assert list(lab_in_force(lab_from(room.keys, room.path)).campaigns) == ["bolts"]


async def test_a_change_is_logged_with_both_values_and_brings_new_advice(room):
    def highest(runs, plan, **rest):
        advice = always_250(runs, plan, **rest)
        return replace(advice, next=replace(advice.next, stress_range=plan.max_stress_range))

    room.manual()
    async with room.agent(highest) as agent:
        await agent.perform(Start(rig="m"))
        await agent.perform(change(max_stress_amplitude=140, specimens=12))
        await until(lambda: [one.stress_range for one in room.cache.of_kind(NextTest)] == [280])
        await agent.perform(change(specimens=None))
    first, second = room.events_of("plan_changed")
    assert first.reason == "agreed with the customer" and first.reason in first.text
    assert {(one["key"], one["old"], one["new"]) for one in json.loads(first.changes)} == {
        ("max_stress_range", 320, None),
        ("max_stress_amplitude", None, 140),
        ("specimens", None, 12),
    }
    assert "specimens from 12 to the default" in second.text


async def test_a_copy_takes_the_settings_and_no_results(room):
    async with room.agent() as agent:
        await agent.perform(result())
        await agent.perform(
            AddCampaign(name="welds 2", copy_of="welds", stress_ratio="-inf", section_area=40)
        )
    copy = room.campaign("welds 2")
    assert (copy.runs, copy.plan.max_stress_range, copy.plan.section_area) == ((), 320, 40)
    assert copy.plan.stress_ratio == -float("inf")


async def test_a_refused_change_leaves_no_trace(room):
    room.manual()
    refused = {
        "already": AddCampaign(**BOLTS | {"name": "Welds"}),
        "max_stress_range is missing": AddCampaign(name="x"),
        "Did you mean specimens": change(specimnes=3),
        "no such rig": change(rigs=["n"]),
        "without quotes": change(runout_cycles="812.400"),
        "changes nothing": change(diameter=8),
        "keeps its name": change(name="other"),
        "results in MPa": change(unit="ksi"),
        "stress ratio 0.1": change(stress_ratio=0.5),
        "load axial": change(load="bending"),
        "measure": change(measure="peak"),
        "no campaign 'weld'": change("weld", specimens=3),
    }
    async with room.agent() as agent:
        await agent.perform(result())
        before = room.campaign().settings
        for words, action in refused.items():
            with pytest.raises(InputError, match=words):
                await agent.perform(action)
    assert room.campaign().settings == before and not room.events_of("plan_changed")


@pytest.mark.parametrize(
    ("in_file", "on_page", "edited", "expected"),
    [
        ({}, {"max_stress_range": 300}, {}, {"max_stress_range": 300}),
        ({}, {"max_stress_range": 300}, {"seed": 4}, {"max_stress_range": 300, "seed": 4}),
        ({}, {"max_stress_range": 300}, {"max_stress_range": 310}, {"max_stress_range": 310}),
        ({"specimens": 9}, {"specimens": None}, {}, {"specimens": None}),
        ({"specimens": 9}, {"specimens": 12}, {"specimens": None}, {"specimens": None}),
        ({}, {"section_area": 40}, {"diameter": 9}, {"diameter": 9}),
        ({"levels": [100]}, {"measure": "amplitude", "levels": [100]}, {}, {"levels": (200,)}),
        ({"levels": [100]}, {"measure": "amplitude"}, {"levels": [120]}, {"levels": (120,)}),
        ({}, {"levels": [200]}, {"measure": "amplitude"}, {"levels": (200,), "measure": "amplitude"}),
        (
            {},
            {"min_stress_range": 200, "seed": 4},
            {"max_stress_range": 150},
            {"max_stress_range": 150, "min_stress_range": None, "seed": 4},
        ),
    ],
)
async def test_a_key_of_the_file_applies_again_only_when_the_file_has_changed_it(
    room, in_file, on_page, edited, expected
):
    room.keys["campaigns"] = [CAMPAIGN | in_file]
    async with room.agent() as agent:
        await agent.perform(change(**on_page))
    keys = CAMPAIGN | in_file | edited
    room.keys["campaigns"] = [{name: value for name, value in keys.items() if value is not None}]
    for _ in range(2):
        async with room.agent():
            assert {name: getattr(room.campaign().plan, name) for name in expected} == expected
    assert len(room.events_of("plan_changed")) == 1 + bool(edited)


async def test_an_archived_campaign_stays_away_until_it_is_restored(room):
    async with room.agent() as agent:
        await agent.perform(result())
        await agent.perform(AddCampaign(**BOLTS))
        await agent.perform(ArchiveCampaign(campaign="welds", reason="invoiced"))
        assert shown(room) == ["bolts"]
        with pytest.raises(InputError, match="is archived"):
            await agent.perform(result("welds"))
        await agent.perform(change(customer="corrected later"))
    async with room.agent() as agent:
        assert shown(room) == ["bolts"]
        await agent.perform(RestoreCampaign(campaign="welds"))
        assert shown(room) == ["bolts", "welds"]
    assert (len(room.campaign("welds").runs), room.campaign("welds").settings["customer"]) == (
        1,
        "corrected later",
    )
    for in_file, expected in (([], ["bolts"]), ([CAMPAIGN], ["welds", "bolts"])):
        room.keys["campaigns"] = in_file
        async with room.agent():
            assert shown(room) == expected


async def test_a_campaign_of_the_page_never_keeps_the_agent_from_starting(room):
    await room.rig("a", criteria={"displacement_limit": 2.0})
    room.manual("m")
    room.manual("n")
    async with room.agent() as agent:
        await agent.perform(AddCampaign(**BOLTS, rigs=["a", "m"], criteria={"displacement_limit": 1.5}))
        await agent.perform(AddCampaign(**BOLTS | {"name": "lost"}, rigs=["m"]))
        await agent.perform(AddCampaign(name="shafts", max_stress_range=500, load="torsion"))
    del room.keys["rigs"][1]
    room.keys["rigs"][0]["criteria"] = {"displacement_limit": 1.0}
    async with room.agent() as agent:
        assert shown(room) == ["welds", "bolts", "shafts"]
        assert room.campaign("bolts").settings == {**_keys(BOLTS), "rigs": ["a"]}
        assert {one.campaign for one in room.events if one.needs_person} == {"bolts", "lost"}
        await agent.perform(change("lost", rigs=["n"]))
        await agent.perform(RestoreCampaign(campaign="lost"))
    await room.rig("c", **CONTROL)
    async with room.agent():
        assert room.campaign("shafts").settings["rigs"] == ["a", "n"]


def _keys(campaign):
    return {name: value for name, value in campaign.items() if name != "name"}


async def test_no_change_raises_a_rigs_limits_or_turns_control_on(room):
    await room.rig(
        "a", control=True, max_force=20, criteria={"displacement_limit": 2, "frequency_drop": 0.02}
    )
    loosened = [
        {"control": True},
        {"unattended": True},
        {"max_force": 21},
        {"criteria": {"displacement_limit": 2.1}},
        {"criteria.frequency_drop": 0.5},
        {"criteria": {"load_tolerance": 0.9}},
        {"criteria": {"settle_cycles": 10**9}},
        {"rigs": [{"name": "a", "max_force": 500}]},
        {"diameter": None},
        {"stress_ratio": None},
        {"load": "bending"},
    ]
    async with room.agent() as agent:
        for keys in loosened:
            for action in (change(**keys), AddCampaign(name="x", copy_of="welds", **keys)):
                with pytest.raises(InputError):
                    await agent.perform(action)
        # 250 MPa at R = 0.1 on 8 mm is a peak of 13.96 kN.
        await agent.perform(change(max_force=13, criteria={"displacement_limit": 1}))
        with pytest.raises(InputError, match=r"13\.96 kN, above the max_force of a \(13 kN"):
            await agent.perform(Start(rig="a"))
        for keys in ({"max_force": None, "diameter": 10}, {"diameter": 8, "unit": "ksi"}):
            await agent.perform(change(**keys))
            with pytest.raises(InputError, match=r"above the max_force of a \(20 kN"):
                await agent.perform(Start(rig="a"))
    assert room.campaign().records == ()


async def test_a_change_never_alters_a_test_under_way(room):
    machine = await room.rig("a", **CONTROL)
    room.manual()
    async with room.agent() as agent:
        started, changed = await asyncio.gather(
            agent.perform(Start(rig="a", stress_range=250)), agent.perform(change(diameter=12))
        )
        assert "keeps its level, section" in changed.text
        await room.step(machine, 2000)
        await agent.perform(Pause(run_id=started.run_id))
        await room.reaches("paused")
        for keys in ({"unit": "ksi"}, {"stress_ratio": -1}, {"rigs": ["m"]}, {"criteria": {"trip": False}}):
            with pytest.raises(InputError, match=r"under way|Change it back"):
                await agent.perform(change(**keys))
        with pytest.raises(InputError, match="under way"):
            await agent.perform(ArchiveCampaign(campaign="welds"))
        assert "outside the new limits" in (await agent.perform(change(max_force=10))).text
        with pytest.raises(InputError, match="above the max_force"):
            await agent.perform(Resume(run_id=started.run_id))
        await agent.perform(change(max_force=None))
        await agent.perform(Resume(run_id=started.run_id))
        await until(lambda: machine.state == "running")
        assert room.state().force_amplitude == pytest.approx(6.283, abs=0.001)


async def test_finished_campaigns_are_shown_after_a_restart_without_a_fit(room):
    fitted = []

    def finishing(runs, plan, **rest):
        fitted.append(plan.seed)
        advice = always_250(runs, plan, **rest)
        return advice if plan.seed == 0 else replace(advice, next=None, finished="All are used.")

    room.keys["campaigns"] = [CAMPAIGN | {"name": f"job {seed}", "seed": seed} for seed in (3, 2, 1, 0)]
    for expected in ([3, 2, 1, 0], [0]):
        fitted.clear()
        async with room.agent(finishing):
            await until(lambda: not any(one.awaits_fit for one in room.cache.of_kind(Records)))
            assert sum(one.finished for one in room.cache.of_kind(NextTest)) == 3
            assert fitted == expected
    async with room.agent(finishing) as agent:
        await agent.perform(result("job 2"))
        await until(lambda: 2 in fitted)


async def test_a_lowered_max_force_also_holds_for_the_measured_force(room):
    machine = await room.rig("a", **CONTROL)
    async with room.agent() as agent:
        await agent.perform(change(max_force=14.2))
        await agent.perform(Start(rig="a"))
        await room.step(machine, 5000)
        machine.fault("stray_load")  # 14.6 kN, far below the rig's own limit
        await until(lambda: room.events_of("overload") and machine.state == "stopped")
    assert "14.2 kN" in room.events_of("overload")[0].text
