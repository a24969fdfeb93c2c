"""Who did what: names, named tokens and the page's question, on a real agent."""

import asyncio
import csv
import io
import json
from contextlib import asynccontextmanager

import httpx
import pytest
from playwright.async_api import expect
from typer.testing import CliRunner
from websockets.exceptions import ConnectionClosed

from fatigue_core.errors import InputError
from rig_agent.actions import Pause, Resume, Start, Stop
from rig_agent.attribution import acting_as, current_operator
from rig_agent.cli.main import app
from rig_agent.publishing.messages import Log
from rig_agent.publishing.settings import WebSettings
from rig_agent.store import read_campaign
from rig_agent.store.export import events_csv
from rig_agent.store.tokens import add_token, disable_tokens, read_tokens, revoke_token
from rig_agent.web.tokens import TokenChecker
from tests.rig_agent.publishing.parts import until
from tests.rig_agent.web.browser import open_page
from tests.rig_agent.web.labs import agent_on, machine, results, run_on, state_of
from tests.rig_agent.web.test_guard import live

RESULT = {"specimen": "A", "stress_range": 200, "cycles": 500_000, "outcome": "failure"}


@asynccontextmanager
async def lab(folder, control=True):
    async with (
        machine() as rig,
        agent_on(rig, folder, control=control) as agent,
        httpx.AsyncClient(base_url=agent.page, trust_env=False, verify=False, timeout=60) as client,
    ):
        yield rig, agent, client


def operators(agent, *types):
    rows = csv.DictReader(io.StringIO(events_csv(agent.database, None)))
    return [row["operator"] for row in rows if row["type"] in types]


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


async def woehler(*words, **env):
    done = await asyncio.to_thread(CliRunner().invoke, app, list(map(str, words)), env=env)
    assert done.exit_code == 0, (done.output, done.exception)
    return done.stdout


async def test_the_header_names_the_operator_in_any_alphabet_and_may_be_left_out(tmp_path):
    sent = [b"Pr%C3%BCffeld", "夜勤".encode(), "Prüffeld".encode("latin-1"), b"100% day", b"=1+1", b""]
    async with lab(tmp_path) as (_, agent, client):
        for number, name in enumerate(sent):
            result = RESULT | {"specimen": f"A{number}"}
            await client.post("/api/enter-result", json=result, headers={"X-Operator": name})
        for name in ("x" * 101, "a%00b"):
            answer = await client.post("/api/enter-result", json=RESULT, headers={"X-Operator": name})
            assert (answer.status_code, answer.json()["code"]) == (422, "invalid_operator")
        correction = {"run_id": 1, "cycles": 600_000, "reason": "Misread."}
        await client.post("/api/correct", json=correction, headers={"X-Operator": "day shift"})
        published = json.loads(next(agent.cache.of_kind(Log)).encode())["events"]
    assert operators(agent, "run_finished") == ["Prüffeld", "夜勤", "Prüffeld", "100% day", "'=1+1", ""]
    finished = [event for event in published if event["type"] == "run_finished"]
    assert (finished[1]["operator"], "operator" in finished[-1]) == ("夜勤", False)
    assert read_campaign(agent.database).records[0].remarks[-1].endswith("Misread. (by day shift)")


async def test_commands_to_a_machine_have_their_operator_and_a_fracture_has_none(tmp_path):
    async with lab(tmp_path) as (rig, agent, _):
        await agent.perform(Start(rig="resonance", stress_range=300), operator="starter")
        await run_on(rig, agent, 2000)
        await agent.perform(Pause(run_id=1), operator="pauser")
        await agent.perform(Resume(run_id=1), operator="resumer")
        await run_on(rig, agent, 2000)
        await agent.perform(Stop(run_id=1), operator="stopper")
        await agent.perform(Start(rig="resonance", stress_range=300), operator="starter")
        await run_on(rig, agent, 10_000_000)
        await until(lambda: len(results(agent)) == 2)
    assert [run[3] for run in results(agent)] == ["suspended", "failure"]
    kinds = ("run_started", "run_paused", "run_confirmed", "run_resumed", "run_finished")
    assert operators(agent, *kinds) == ["starter", "pauser", "resumer", "resumer", "stopper", "starter", ""]


async def test_a_stop_at_the_panel_after_a_restart_belongs_to_whoever_ordered_it(tmp_path):
    async with machine() as rig:
        async with agent_on(rig, tmp_path) as agent:
            await agent.perform(Start(rig="resonance", stress_range=200))
            await run_on(rig, agent, 2000)
        async with agent_on(rig, tmp_path, control=False) as agent:
            await until(lambda: state_of(agent).connected)
            await agent.perform(Stop(run_id=1), operator="stopper")
        async with agent_on(rig, tmp_path, control=False) as agent:
            rig.stop_by_hand()
            await until(lambda: results(agent))
    assert operators(agent, "run_finished") == ["stopper"]


async def test_actions_on_campaigns_and_records_have_their_operator(tmp_path):
    requests = {
        "add-campaign": {"name": "shafts", "max_stress_range": 500, "rigs": ["bench"]},
        "change-plan": {"campaign": "shafts", "runout_cycles": 2e6, "reason": "As ordered."},
        "add-specimens": {"campaign": "welds", "names": ["B"]},
        "correct-specimen": {"campaign": "welds", "specimen": "B", "diameter": 7.9, "reason": "Measured."},
        "enter-result": RESULT | {"campaign": "shafts"},
        "annotate": {"run_id": 1, "note": "A pore."},
    }
    async with lab(tmp_path) as (_, agent, client):
        for path, body in requests.items():
            answer = await client.post(f"/api/{path}", json=body, headers={"X-Operator": path})
            assert answer.is_success, answer.text
    rows = csv.DictReader(io.StringIO(events_csv(agent.database, None)))
    assert [row["operator"] for row in rows if row["operator"]] == list(requests)


async def test_a_task_that_outlives_an_action_does_not_keep_its_operator():
    async def worker():
        return current_operator()

    with acting_as("day shift"):
        task = asyncio.create_task(worker())
    assert await task is None


async def test_the_flag_stands_before_or_after_the_command_and_beats_the_environment(tmp_path):
    async with lab(tmp_path) as (_, agent, _):
        add = ["add-specimens", "--count", 1, "--url", agent.page]
        await woehler("operate", "--operator", "Früh", *add, WOEHLER_OPERATOR="default")
        await woehler("operate", *add, "--operator", "Spät", WOEHLER_OPERATOR="default")
        await woehler("operate", *add, WOEHLER_OPERATOR="default")
        await woehler("operate", *add, WOEHLER_OPERATOR=None)
    assert operators(agent, "specimens_added") == ["Früh", "Spät", "default", ""]


async def test_a_named_token_gives_the_name_and_a_read_only_one_reaches_no_action(tmp_path, monkeypatch):
    monkeypatch.setenv("WOEHLER_TOKEN", shared := "a-token-of-some-length")
    async with lab(tmp_path) as (_, agent, client):
        night = (await woehler("token", "add", agent.database, "night shift")).strip()
        screen = (await woehler("token", "add", agent.database, "screen", "--read-only")).strip()
        for token in (night, shared):
            headers = bearer(token) | {"X-Operator": "day shift"}
            assert (await client.post("/api/add-specimens", json={"count": 1}, headers=headers)).is_success
        paths = (await client.get("/openapi.json", headers=bearer(screen))).json()["paths"]
        for path, method in [(key, one) for key in paths for one in paths[key] if one != "get"]:
            answer = await client.request(method, path, json={}, headers=bearer(screen))
            assert (answer.status_code, answer.json()["code"]) == (403, "read_only_token"), path
        assert (await client.get("/api/state", headers=bearer(screen))).json()["read_only"]
        stored = read_tokens(agent.database)[0].hash
        cookie = (await client.post("/sign-in", data={"token": night})).headers["set-cookie"]
        client.cookies.clear()
        for headers in (bearer(stored), {"Cookie": f"{cookie.split('=')[0]}={stored}"}):
            assert (await client.get("/api/state", headers=headers)).status_code == 401
        listed = await woehler("token", "list", agent.database)
    assert operators(agent, "specimens_added") == ["night shift", "day shift"]
    assert "screen       read-only" in listed
    assert night not in listed and night.encode() not in agent.database.read_bytes()


async def test_revoking_ends_open_feeds_and_the_last_token_leaves_the_agent_closed(tmp_path):
    async def closed(feed):
        with pytest.raises(ConnectionClosed, match="1008"):
            while True:
                await feed.recv()

    async with lab(tmp_path) as (_, agent, client), live(client) as anonymous:
        token = add_token(agent.database, "night shift")
        with pytest.raises(InputError, match="has a token already"):
            add_token(agent.database, "Night Shift")
        with pytest.raises(InputError, match="Revoke them first"):
            disable_tokens(agent.database)
        async with live(client, additional_headers=bearer(token)) as feed:
            assert json.loads(await feed.recv())["operator"] == "night shift"
            await woehler("token", "revoke", agent.database, "night shift")
            for headers in (bearer(token), bearer(""), {}):
                stripped = {name: value.strip() for name, value in headers.items()}
                assert (await client.get("/api/state", headers=stripped)).status_code == 401
            await asyncio.gather(closed(feed), closed(anonymous))
        assert TokenChecker(WebSettings(), agent.database).required  # as after a restart
        beyond_loopback = TokenChecker(WebSettings(host="0.0.0.0"), agent.database)
        disable_tokens(agent.database)
        assert (await client.get("/api/state")).is_success
        await beyond_loopback.refresh()
        assert beyond_loopback.required


@pytest.mark.asyncio(loop_scope="module")
async def test_the_page_asks_for_a_name_once_and_a_token_replaces_it(browser, tmp_path):
    async def enter(specimen):
        await page.get_by_role("button", name="Enter a result…").click()
        form = page.get_by_role("dialog")
        await form.get_by_label("Specimen", exact=True).fill(specimen)
        await form.get_by_label("Stress range").fill("200")
        await form.get_by_label("Cycles").fill("500000")
        await form.get_by_label("Outcome").select_option("failure")
        await form.get_by_role("button", name="Add the result").click()
        await expect(form).to_be_hidden()

    async def sign_in(token):
        await page.get_by_label("Token").fill(token)
        await page.keyboard.press("Enter")

    async with lab(tmp_path) as (_, agent, _), open_page(browser, agent.page, 360, field=False) as page:
        await page.get_by_label("Operator", exact=True).fill("<b>夜勤</b>")
        await page.keyboard.press("Enter")
        await page.reload()
        await enter("A")
        await expect(page.locator("#log")).to_contain_text("by <b>夜勤</b>")
        await expect(page.locator("#operator")).to_be_empty()
        day, screen = add_token(agent.database, "day shift"), add_token(agent.database, "screen", True)
        await sign_in(screen)
        await expect(page.locator("#top")).to_contain_text("Read-only")
        await expect(page.get_by_role("button", name="Enter a result…")).to_have_count(0)
        await expect(page.get_by_role("button", name="Download…")).to_be_enabled()
        await page.get_by_role("link", name="Open run 1").click()
        await expect(page.get_by_role("dialog")).to_contain_text("Section as run")
        await expect(page.get_by_role("dialog").get_by_role("button")).to_have_text(["Close"])
        await page.keyboard.press("Escape")
        await page.get_by_role("button", name="Sign out").click()
        await sign_in(day)
        await enter("B")
        revoke_token(agent.database, "day shift")
        await expect(page.get_by_label("Token")).to_be_visible()
    assert operators(agent, "run_finished") == ["<b>夜勤</b>", "day shift"]
