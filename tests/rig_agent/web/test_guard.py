from contextlib import asynccontextmanager

import httpx
import pytest
from websockets.asyncio.client import connect
from websockets.exceptions import InvalidStatus

from fatigue_core.files import MAX_BYTES
from rig_agent.actions import Receipt
from rig_agent.publishing.settings import WebSettings
from rig_agent.publishing.state_cache import AgentStateCache
from rig_agent.web.access import MAX_BODY_BYTES
from rig_agent.web.assets import STATIC
from rig_agent.web.server import serve_page

TOKEN = "a-token-of-some-length"
STOP = {"run_id": 1}


class Recorder(list):
    """Stands where the agent would, to show what gets past the guard."""

    async def perform(self, action, key=None):
        self.append(action)
        return Receipt(text="Done.")


@asynccontextmanager
async def site(operator):
    async with (
        serve_page(AgentStateCache("lab"), WebSettings(port=0), operator) as url,
        httpx.AsyncClient(base_url=url, trust_env=False, verify=False, timeout=60) as client,
    ):
        yield client


def live(client, **options):
    return connect(str(client.base_url.copy_with(scheme="ws", path="/api/live")), proxy=None, **options)


async def test_only_this_sites_own_page_can_act_or_read():
    async with site(done := Recorder()) as client:
        own = str(client.base_url).rstrip("/")
        for headers in (
            {"Origin": "http://elsewhere.example"},
            {"Origin": "null"},
            {"Origin": "http://127.0.0.1:1"},
            {"Origin": own + ".elsewhere.example"},
            {"Sec-Fetch-Site": "cross-site"},
            {"Sec-Fetch-Site": "same-site"},
            {"Host": "rebound.example", "Origin": "http://rebound.example"},
            {"Host": "127.0.0.1.rebound.example"},
            {"Host": "["},
        ):
            assert (await client.post("/api/stop", json=STOP, headers=headers)).status_code in (400, 403), (
                headers
            )
            assert (await client.get("/api/state", headers=headers)).status_code in (400, 403), headers
        with pytest.raises(InvalidStatus, match="403"):
            await live(client, origin="http://elsewhere.example")
        assert done == []
        assert (await client.post("/api/stop", json=STOP, headers={"Origin": own})).is_success
        assert len(done) == 1


async def test_a_link_from_elsewhere_opens_the_page_but_no_frame_may_hold_it():
    async with site(None) as client:
        page = await client.get("/", headers={"Sec-Fetch-Site": "cross-site"})
    assert page.status_code == 200
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]


async def test_with_a_token_nothing_is_read_or_done_without_it(monkeypatch):
    monkeypatch.setenv("WOEHLER_TOKEN", TOKEN)
    async with site(done := Recorder()) as client:
        for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": b"Bearer \xe4"}):
            for path in (
                "/",
                "/api/state",
                "/api/results",
                "/api/report",
                "/openapi.json",
                f"/api/state?token={TOKEN}",
            ):
                assert (await client.get(path, headers=headers)).status_code == 401, path
            assert (await client.post("/api/stop", json=STOP, headers=headers)).status_code == 401
        with pytest.raises(InvalidStatus):
            await live(client)
        assert done == []
        bearer = {"Authorization": f"Bearer {TOKEN}"}
        assert (await client.post("/api/stop", json=STOP, headers=bearer)).is_success
        async with live(client, additional_headers=bearer) as feed:
            assert "woehler/lab/status" in await feed.recv()


async def test_signing_in_sets_a_cookie_that_scripts_and_other_sites_cannot_use(monkeypatch):
    monkeypatch.setenv("WOEHLER_TOKEN", TOKEN)
    async with site(done := Recorder()) as client:
        assert "set-cookie" not in (await client.post("/sign-in", data={"token": "wrong"})).headers
        cookie = (await client.post("/sign-in", data={"token": TOKEN})).headers["set-cookie"]
        assert TOKEN not in cookie
        assert {"HttpOnly", "SameSite=strict"} <= set(cookie.split("; "))
        assert (await client.get("/api/state")).is_success
        foreign = await client.post("/api/stop", json=STOP, headers={"Origin": "http://elsewhere.example"})
    assert (foreign.status_code, done) == (403, [])


async def test_an_oversized_body_is_refused_whether_or_not_its_length_is_declared():
    async def undeclared():
        yield b'{"run_id": 1' + b" " * MAX_BODY_BYTES + b"}"

    async with site(done := Recorder()) as client:
        json_type = {"Content-Type": "application/json"}
        declared = await client.post("/api/stop", content=b" " * (MAX_BODY_BYTES + 1), headers=json_type)
        assert (declared.status_code, "65,536 bytes" in declared.json()["detail"]) == (413, True)
        assert (await client.post("/api/stop", content=undeclared(), headers=json_type)).status_code == 413
        assert (await client.post("/api/results", content=bytes(MAX_BYTES + 1))).status_code == 413
    assert done == []


async def test_a_malformed_request_gets_a_sentence():
    bodies = [b"", b"{", b"[]", b"\xff", b'{"run_id": NaN}', b'{"run_id": 1, "\\ud800": 2}', b"[" * 50_000]
    async with site(done := Recorder()) as client:
        for body in bodies:
            answer = await client.post(
                "/api/stop", content=body, headers={"Content-Type": "application/json"}
            )
            assert (answer.status_code in (400, 422), type(answer.json()["detail"])) == (True, str), body[:30]
        as_form = await client.post("/api/stop", data=STOP)
        assert "Content-Type: application/json" in as_form.json()["detail"]
        answer = await client.post("/api/settle", json={"run_id": 1, "outcome": "broke"})
    assert answer.json()["detail"].startswith("outcome: Input should be 'failure'")
    assert done == []


async def test_text_or_a_truth_value_is_never_taken_for_a_number():
    async with site(done := Recorder()) as client:
        for mistake in ({"cycles": "812.400"}, {"run_id": True}):
            answer = await client.post("/api/settle", json={"run_id": 1, "outcome": "failure"} | mistake)
            assert (answer.status_code, answer.json()["detail"].split(":")[0]) == (422, *mistake)
    assert done == []


async def test_a_read_only_page_has_no_route_that_acts():
    async with site(None) as client:
        assert (await client.post("/api/stop", json=STOP)).status_code == 404
        assert list((await client.get("/openapi.json")).json()["paths"]) == ["/api/state"]


async def test_the_pages_files_come_packed_plain_or_not_again_and_no_other_file_comes():
    async with site(None) as client:
        packed = await client.get("/static/main.js")
        plain = await client.get("/static/main.js", headers={"Accept-Encoding": "identity"})
        again = await client.get("/static/main.js", headers={"If-None-Match": packed.headers["ETag"]})
        for path in ("/static/..%2Fguard.py", "/static/none.js", "/plotly/widgetbundle.js"):
            assert (await client.get(path)).status_code == 404
    assert packed.content == plain.content == (STATIC / "main.js").read_bytes()
    assert (packed.headers["Content-Encoding"], plain.headers.get("Content-Encoding")) == ("gzip", None)
    assert (again.status_code, again.content) == (304, b"")
