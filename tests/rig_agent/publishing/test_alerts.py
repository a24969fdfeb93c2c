"""Alerts through the real apprise, to an SMTP server and an HTTP receiver on loopback."""

import asyncio
import json
import logging
import socket
import threading
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from aiosmtpd.smtp import SMTP, AuthResult
from apprise import NotifyBase
from typer.testing import CliRunner

from fatigue_core.errors import InputError
from rig_agent.actions import EnterResult
from rig_agent.agent import start_agent
from rig_agent.cli.main import app
from rig_agent.lab import load_lab
from rig_agent.publishing import alert_channels as channels_module
from rig_agent.publishing.alert_channels import Alert, alert_channels
from rig_agent.publishing.alerts import alert_for
from rig_agent.publishing.destination import DestinationUnavailable
from rig_agent.publishing.messages import Event, Status
from tests.rig_agent.publishing.parts import until
from tests.rig_agent.web.labs import fixed_advice

SECRET = "s3cretword"
LAB = """
name = "hall 1"
mqtt.embedded_port = 0
[[campaigns]]
name = "welds"
max_stress_range = 320
[[rigs]]
name = "Prüfstand 2"
profile = "manual"
frequency = 5
"""


class Mailbox(list):
    """Takes the password SECRET, and any recipient but "gone"."""

    def url(self, to="night@example.org", password=SECRET):
        return f"mailto://127.0.0.1:{self.port}?user=lab&pass={password}&from=lab@example.org&to={to}"

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("gone@"):
            return f"550 No such user, {SECRET}"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"


@pytest.fixture
async def mailbox():
    def check(server, session, envelope, mechanism, login):
        return AuthResult(success=login.password == SECRET.encode(), handled=False, auth_data=None)

    box = Mailbox()
    logging.getLogger("mail.log").setLevel(logging.ERROR)  # the server's own log
    async with await asyncio.get_running_loop().create_server(
        lambda: SMTP(box, hostname="localhost", authenticator=check, auth_require_tls=False), "127.0.0.1", 0
    ) as server:
        box.port = server.sockets[0].getsockname()[1]
        yield box


@pytest.fixture
def chat():
    """It refuses a message with the word "refused", quoting the address as real services do."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            text = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["text"]
            server.answering.wait(30)
            if "refused" not in text:
                server.posted.append(text)
            self.send_response(400 if "refused" in text else 200)
            self.end_headers()
            self.wfile.write(self.path.encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.posted, server.answering = [], threading.Event()
        server.answering.set()
        server.url = f"mmost://127.0.0.1:{server.server_port}/{SECRET}"
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.answering.set()
        server.shutdown()


@pytest.fixture
def unreachable():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"json://lab:{SECRET}@127.0.0.1:{held.getsockname()[1]}/{SECRET}"


@pytest.fixture
def lab_file(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("WOEHLER_ALERT_URLS", raising=False)
    monkeypatch.setattr(NotifyBase, "throttle", lambda *_, **__: None)
    (tmp_path / "lab.toml").write_text(LAB, encoding="utf-8")
    return tmp_path / "lab.toml"


def agent_for(lab_file):
    return start_agent(load_lab(lab_file), page=False, advise=fixed_advice)


def broke(specimen):
    return EnterResult(specimen=specimen, stress_range=200, cycles=5e5, outcome="failure", rig="Prüfstand 2")


def problems(agent):
    return next(agent.cache.of_kind(Status)).problem or ""


async def test_each_alert_arrives_once_whatever_else_fails_and_no_secret_is_shown(
    lab_file, mailbox, chat, unreachable, monkeypatch, caplog
):
    caplog.set_level(logging.DEBUG)
    urls = [unreachable, mailbox.url("gone@example.org,night@example.org"), chat.url]
    monkeypatch.setenv("WOEHLER_ALERT_URLS", " ".join(urls))
    async with agent_for(lab_file) as agent:
        await agent.perform(broke("refused"))
        await agent.perform(broke("<b>S2</b>"), operator="night shift")
        await until(lambda: len(mailbox) == 2 and chat.posted and problems(agent).count("\n") == 2)
        shown = problems(agent)
        published = "".join(entry.payload for entry in agent.cache.since(0))
    assert [(mail["To"], mail["Subject"]) for mail in mailbox] == [
        ("night@example.org", "Prüfstand 2: refused failed (hall 1)"),
        ("night@example.org", "Prüfstand 2: <b>S2</b> failed (hall 1)"),
    ]
    assert mailbox[1].get_content_type() == "text/plain"
    (text,) = chat.posted
    assert "Machine: Prüfstand 2" in text and "Operator: night shift" in text
    assert "address 1 (JSON) failed: the server cannot be reached" in shown
    assert "address 2 (E-Mail, recipient 1) failed: the mail server answers 550" in shown
    assert "address 3 (Mattermost) failed: the service answers HTTP 400" in shown
    assert "HTTP 400" in caplog.text
    assert SECRET not in published + caplog.text
    assert not any(SECRET.encode() in file.read_bytes() for file in lab_file.parent.iterdir())


async def test_an_alert_waits_through_a_restart_for_the_right_password(lab_file, mailbox, monkeypatch):
    monkeypatch.setenv("WOEHLER_ALERT_URLS", mailbox.url())
    async with agent_for(lab_file) as agent:
        await agent.perform(broke("S1"))
    monkeypatch.setenv("WOEHLER_ALERT_URLS", mailbox.url(password="expired"))
    async with agent_for(lab_file) as agent:
        await agent.perform(broke("S2"))
        await until(lambda: "Check the user name and password" in problems(agent))
    monkeypatch.setenv("WOEHLER_ALERT_URLS", mailbox.url())
    async with agent_for(lab_file) as agent:
        await until(lambda: len(mailbox) >= 2)
    assert [mail["Subject"].split()[2] for mail in mailbox] == ["S1", "S2"]


async def test_results_can_be_left_out(lab_file, chat):
    lab_file.write_text(f'{LAB}[alerts]\nurls = "{chat.url}"\nresults = false', encoding="utf-8")
    async with agent_for(lab_file) as agent:
        await agent.perform(broke("S1"))
    assert chat.posted == []
    lab_file.write_text(f'{LAB}[alerts]\nurls = "{chat.url}"', encoding="utf-8")
    async with agent_for(lab_file) as agent:
        await agent.perform(broke("S2"))
        await until(lambda: chat.posted)
    assert ["S2 failed" in text for text in chat.posted] == [True]


async def test_a_slow_server_is_reported_and_not_sent_the_alert_twice(lab_file, chat, monkeypatch):
    (channel,) = alert_channels([chat.url])
    chat.answering.clear()
    with monkeypatch.context() as patched, pytest.raises(DestinationUnavailable, match="hangs"):
        patched.setattr(channels_module, "TIMEOUT_SECONDS", 0.05)
        await channel.send(Alert("Title", "Body"))
    chat.answering.set()
    await channel.send(Alert("Title", "Body"))
    assert len(chat.posted) == 1


def test_the_title_says_which_machine_needs_a_person():
    event = Event(id="e", seq=1, type="run_interrupted", text="Oil alarm.", needs_person=True, rig="servo")
    alert = alert_for(event.model_copy(update={"agent": "hall 1"}))
    assert (alert.title, alert.body.splitlines()[0]) == ("servo needs a person (hall 1)", "Oil alarm.")


def test_the_test_command_reports_each_address(lab_file, chat, unreachable, monkeypatch):
    def run():
        return CliRunner().invoke(app, ["alerts", "test", str(lab_file)])

    assert "WOEHLER_ALERT_URLS" in str(run().exception)
    monkeypatch.setenv("WOEHLER_ALERT_URLS", chat.url)
    assert run().exit_code == 0
    assert "Machines: Prüfstand 2" in chat.posted[0]
    monkeypatch.setenv("WOEHLER_ALERT_URLS", f"{chat.url},{unreachable}")
    done = run()
    sent, failed = done.output.splitlines()
    assert (done.exit_code, "Sent to" in sent, "cannot be reached" in failed) == (1, True, True)
    assert SECRET not in done.output


@pytest.mark.parametrize(
    "keys",
    [
        f'alerts.urls = ["nosuch://{SECRET}"]',
        f'alerts.urls = ["{SECRET}"]',
        f"alerts.urls = [nosuch://{SECRET}]",
        f'alerts = "nosuch://{SECRET}"',
    ],
)
def test_a_wrong_address_is_refused_without_being_repeated(lab_file, keys, caplog):
    caplog.set_level(logging.DEBUG)
    lab_file.write_text(keys + LAB, encoding="utf-8")
    error = CliRunner().invoke(app, ["run", str(lab_file), "--check"]).exception
    assert isinstance(error, InputError)
    assert "alert" in str(error).lower()
    assert SECRET not in str(error) + caplog.text
