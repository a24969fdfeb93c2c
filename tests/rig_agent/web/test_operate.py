"""`woehler operate`, against a real agent."""

import asyncio
import json
import shlex
from contextlib import asynccontextmanager
from urllib.parse import urlsplit

import pytest
from typer.testing import CliRunner

from fatigue_core.errors import InputError
from rig_agent.cli.operate import operate
from rig_agent.publishing.messages import Records
from rig_agent.web import client
from tests.rig_agent.publishing.parts import until
from tests.rig_agent.web.labs import agent_on, machine, results, run_on, state_of

ENTER = "enter-result S07 failure --stress-range 240 --cycles 812400"


async def command(url, line, answer=None):
    """What it prints. A refusal is raised."""
    arguments = [*shlex.split(line), "--url", url]
    done = await asyncio.to_thread(CliRunner().invoke, operate, arguments, answer, catch_exceptions=False)
    return done.output


async def test_a_machine_moves_only_after_a_yes_to_what_was_shown(tmp_path):
    async with machine() as rig, agent_on(rig, tmp_path) as agent:
        await command(agent.page, "add-specimens B1 B2")
        asked = await command(agent.page, "start resonance", "n\n")
        assert "B1 at 240 MPa (static 7.372 kN, amplitude 6.032 kN), to 5,000,000 cycles" in asked
        assert rig.state == "stopped"

        await command(agent.page, "start resonance --specimen B2 --stress-range 200", "y\n")
        await run_on(rig, agent, 5000)
        assert "B2 at 200 MPa" in await command(agent.page, "status")
        await command(agent.page, "pause resonance")
        await command(agent.page, "resume resonance", "n\n")
        assert rig.state == "paused"
        await command(agent.page, "resume resonance --yes")
        await run_on(rig, agent, 3000)
        await command(agent.page, "stop resonance --key last")
        await until(lambda: [records for records in agent.cache.of_kind(Records) if records.runs[0].outcome])
        assert (await command(agent.page, "stop resonance --key last")).startswith("Done before")
        assert (rig.state, results(agent)) == ("stopped", [("B2", 200, 8000, "suspended")])


async def test_without_control_a_run_is_declared_and_its_doubt_settled(tmp_path):
    async with machine() as rig, agent_on(rig, tmp_path, control=False) as agent:
        assert "Declared A1" in await command(agent.page, "start resonance --specimen A1")
        assert rig.state == "stopped"
        rig.start_by_hand("A1", 240)
        await run_on(rig, agent, 5000)
        with pytest.raises(InputError, match="panel"):
            await command(agent.page, "pause resonance")
        rig.fault("emergency_stop")
        await until(lambda: state_of(agent).state == "interrupted")
        await command(agent.page, "settle resonance failure --reason 'crack at the toe'")
        assert results(agent) == [("A1", 240, 5000, "failure")]


async def test_results_are_entered_corrected_withdrawn_uploaded_and_saved(tmp_path):
    sheet, saved = tmp_path / "sheet.csv", tmp_path / "saved.csv"
    sheet.write_text("specimen,Stress,cycles,outcome\nU1,100,900000,failure\n")
    async with machine() as rig, agent_on(rig, tmp_path) as agent:
        await command(agent.page, f"{ENTER} --key one")
        assert (await command(agent.page, f"{ENTER} --key one")).startswith("Done before: S07 failed")
        assert "thousands" in await command(agent.page, ENTER.replace("812400", "812.400"))
        await command(agent.page, ENTER.replace("S07", "S08"))
        await command(agent.page, "correct 1 --outcome invalid --reason 'broke in the grip'")
        await command(agent.page, "withdraw 2 --reason 'never ran'")
        with pytest.raises(InputError, match="--stress"):
            await command(agent.page, f"upload '{sheet}'")
        await command(agent.page, f"upload '{sheet}' --stress amplitude")
        await command(agent.page, f"download '{saved}'")
    assert results(agent) == [("S07", 240, 812_400, "invalid"), ("U1", 200, 900_000, "failure")]
    assert [line.split(",")[0] for line in saved.read_text().splitlines()] == ["specimen", "S07", "U1"]


@asynccontextmanager
async def losing_the_first_answer(url):
    """A relay to the agent that passes on each request, and hangs up instead of giving the first answer."""
    answers = []

    async def relay(reader, writer):
        head = await reader.readuntil(b"\r\n\r\n")
        body = await reader.readexactly(int(head.lower().split(b"content-length:")[1].split()[0]))
        from_agent, to_agent = await asyncio.open_connection("127.0.0.1", urlsplit(url).port)
        to_agent.write(head + body)
        answers.append(await from_agent.readuntil(b"}"))
        if len(answers) > 1:
            writer.write(answers[-1])
        to_agent.close()
        writer.close()

    async with await asyncio.start_server(relay, "127.0.0.1", 0) as server:
        yield f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"


async def test_a_lost_answer_is_asked_for_again_and_the_thing_done_once(tmp_path, monkeypatch):
    monkeypatch.setattr(client, "RETRY_SECONDS", 0)
    async with machine() as rig, agent_on(rig, tmp_path) as agent, losing_the_first_answer(agent.page) as url:
        told = await command(url, ENTER.replace("failure", "runout"))
    assert told.startswith("Done before:")
    assert results(agent) == [("S07", 240, 812_400, "runout")]


async def test_the_token_comes_from_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("WOEHLER_TOKEN", "a-token-of-some-length")
    async with machine() as rig, agent_on(rig, tmp_path) as agent:
        assert json.loads(await command(agent.page, "status --json"))["read_only"] is False
        monkeypatch.delenv("WOEHLER_TOKEN")
        with pytest.raises(InputError, match="WOEHLER_TOKEN"):
            await command(agent.page, ENTER)


def test_without_an_agent_it_exits_2_and_says_how_to_start_one(woehler, free_port):
    done = woehler("operate", "status", "--url", f"http://127.0.0.1:{free_port()}")
    assert (done.returncode, "woehler run" in done.stderr, "Traceback" in done.stderr) == (2, True, False)


async def test_levels_are_given_as_amplitudes_and_a_report_that_lacks_details_is_not_issued(tmp_path):
    async with machine() as rig, agent_on(rig, tmp_path) as agent:
        for line in (
            "start bench --specimen A --stress-amplitude 100",
            "settle bench failure --cycles 5000 --stress-amplitude 110",
            "enter-result B failure --cycles 6000 --stress-maximum 200",
            "enter-result C failure --cycles 7000 --stress-amplitude 70",
            "correct 3 --stress-amplitude 75 --reason misread",
        ):
            await command(agent.page, line)
        assert [level for _, level, _, _ in results(agent)] == [220, 180, 150]
        with pytest.raises(InputError, match=r"(?s)not issued.*--allow-missing.*Photo: runs 1 to 3"):
            await command(agent.page, "issue-report --language de")
