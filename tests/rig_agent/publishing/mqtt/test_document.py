"""docs/mqtt.md against the messages as they are defined, and as a real agent publishes them."""

import ast
import json
import re

from planner import advise
from rig_agent.actions import Correct, EnterResult, Start
from rig_agent.publishing import messages
from tests.conftest import ROOT
from tests.rig_agent.publishing.mqtt.brokers import listening
from tests.rig_agent.publishing.parts import until
from tests.rig_agent.web.labs import WELDS, agent_on, machine, run_on

PAGE = (ROOT / "docs" / "mqtt.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^##+ `?(.+?)`?\n(.*?)(?=^##|\Z)", PAGE, re.MULTILINE | re.DOTALL))
TOPICS = [title for title in SECTIONS if title.startswith("woehler/")]
TYPES = {
    "string": {str},
    "boolean": {bool},
    "integer": {int},
    "number": {int, float},
    "list": {list},
    "object": {dict},
}
PARTS = {
    "Curve": messages.Curve,
    "Family row": messages.FamilyRow,
    "Related row": messages.RelatedRow,
    "Family curve": messages.FamilyCurve,
    "Retest life": messages.RetestLife,
    "Offer": messages.Offer,
    "No retest": messages.NoRetest,
    "Specimen row": messages.SpecimenRow,
    "Run row": messages.RunRow,
    "Estimate row": messages.EstimateRow,
}
WITHIN = dict.fromkeys(("next", "assignments", "retests"), "Offer") | {
    "curves": "Curve",
    "families": "Family row",
    "related": "Related row",
    "family_curves": "Family curve",
    "retest_lives": "Retest life",
    "declined": "No retest",
    "specimens": "Specimen row",
    "runs": "Run row",
    "estimates": "Estimate row",
    "events": "woehler/<agent>/events",
}
EVENT_TYPES = set(re.findall(r"`(\w+)`", " ".join(re.findall(r"^\|.*?\|", SECTIONS["Event types"], re.M))))


def fields(title):
    rows = SECTIONS[title] + SECTIONS["Rules for every message"] * (title in TOPICS)
    return dict(re.findall(r"^\| `(\w+)` \| (\w+) \|", rows, re.MULTILINE))


def check(title, content):
    for key, value in content.items():
        assert type(value) in TYPES.get(fields(title).get(key), ()), f"{title}: {key} is {value!r}"
        for part in value if isinstance(value, list) else [value]:
            if isinstance(part, dict):
                check(WITHIN[key], part)


def title_of(topic):
    (title,) = [title for title in TOPICS if re.fullmatch(re.sub("<.*?>", "[^/]+", title), topic)]
    return title


def test_every_topic_and_field_that_can_be_published_is_described_and_no_other():
    kinds = {"woehler/<agent>/" + re.sub("{(.*?)}", r"<\1>", kind.topic): kind for kind in messages.MESSAGES}
    assert set(kinds) == set(TOPICS)
    for title, kind in (kinds | PARTS).items():
        defined = set(kind.model_json_schema(mode="serialization")["properties"])
        # An event carries further keys, which depend on its type.
        assert defined < set(fields(title)) if kind is messages.Event else defined == set(fields(title)), (
            title
        )


def test_every_type_of_event_is_described_and_no_other():
    tellers = {"log_event": 1, "log_run_event": 2, "emit": 0, "emit_once": 0, "add_event": 0}
    told = set()
    for path in (ROOT / "rig_agent").rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(call, ast.Call):
                place = tellers.get(getattr(call.func, "attr", getattr(call.func, "id", "")))
                if place is not None and isinstance(call.args[place], ast.Constant):
                    told.add(call.args[place].value)
    assert told == EVENT_TYPES


async def test_what_an_agent_publishes_is_as_described(mosquitto, tmp_path):
    campaign = WELDS | {"specimens": 2}
    async with machine() as rig, listening(mosquitto.url) as heard:
        async with agent_on(rig, tmp_path, advise, broker=mosquitto.url, campaigns=[campaign]) as agent:
            await agent.perform(EnterResult(specimen="A", stress_range=150, cycles=1e7, outcome="runout"))
            await agent.perform(Start(rig="resonance", stress_range=300))
            for _ in range(10):
                rig.run_cycles(2000)
                await until(lambda: any(one["cycles"] == rig.cycles for one in heard.on("/telemetry")))
            await until(lambda: any("hours_left" in state for state in heard.on("/state")), 90)
            await run_on(rig, agent, 10_000_000)
            await agent.perform(Correct(run_id=1, outcome="invalid", reason="Wrong batch."))
            await until(lambda: any(e["type"] == "campaign_finished" for e in heard.on("/events")), 90)
        await until(lambda: not heard.on("/status")[-1]["online"])
    async with listening(mosquitto.url) as late:
        retained = {title for title in TOPICS if SECTIONS[title].strip().startswith("Retained")}
        await until(lambda: {title_of(message.topic.value) for message in late} == retained)

    assert {title_of(message.topic.value) for message in heard} == set(TOPICS)
    for message in heard:
        title, content = title_of(message.topic.value), json.loads(message.payload)
        assert f"QoS {message.qos}" in SECTIONS[title], title
        assert {"schema", "ts", "agent"} <= set(content)
        check(title, content)
    events = heard.on("/events")
    assert [event["seq"] for event in events] == list(range(1, len(events) + 1))
    assert {"run_started", "run_corrected"} < {event["type"] for event in events} <= EVENT_TYPES
    assert {key for event in events for key in event} == set(fields("woehler/<agent>/events"))
    finished = [(e["specimen"], e["cycles"], e["outcome"]) for e in events if e["type"] == "run_finished"]
    assert finished == [("A", 10_000_000, "runout"), ("S01", rig.cycles, "failure")]
