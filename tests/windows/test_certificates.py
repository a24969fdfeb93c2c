"""HTTPS to a server whose authority is in the system's store alone, as a company's own is."""

import ssl
import subprocess
import tempfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from fatigue_core import InputError
from rig_agent.publishing import certificates
from rig_agent.publishing.alert_channels import Alert, alert_channels
from rig_agent.publishing.destination import DestinationUnavailable
from rig_agent.publishing.outputs import announce
from rig_agent.publishing.settings import MqttSettings, WebhookSettings
from rig_agent.publishing.state_cache import AgentStateCache
from rig_agent.web.client import AgentClient
from tests.rig_agent.publishing.parts import ListOutbox, until


@pytest.fixture(scope="module")
def certificate(program, tmp_path_factory):
    folder = tmp_path_factory.mktemp("authority")
    request = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=company "
        "-addext subjectAltName=IP:127.0.0.1 -keyout server.key -out server.pem"
    )
    subprocess.run([program("openssl"), *request.split()], cwd=folder, check=True, capture_output=True)
    return folder / "server.pem"


@pytest.fixture
def server(certificate, monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.bodies.append(self.rfile.read(int(self.headers.get("Content-Length", 0))))
            self.send_response(200)
            self.send_header("Content-Length", "2")
            self.end_headers()
            self.wfile.write(b"{}")

        do_GET = do_POST

        def log_message(self, *_):
            pass

    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.delenv(name, raising=False)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, certificate.with_suffix(".key"))
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        server.bodies, server.place = [], f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        certificates._as_pem.cache_clear()
        yield server
        certificates._as_pem.cache_clear()
        server.shutdown()


@pytest.fixture
def in_the_store(certificate, monkeypatch):
    monkeypatch.setattr(
        ssl.SSLContext, "load_default_certs", lambda context, *_: context.load_verify_locations(certificate)
    )


async def test_the_webhook_alerts_and_commands_trust_the_systems_store(server, in_the_store):
    cache, outbox = AgentStateCache("lab"), ListOutbox()
    webhook = WebhookSettings(url=f"https://{server.place}/")
    async with announce(cache, outbox, MqttSettings(embedded_port=0), webhook):
        outbox.commit(cache, "run_finished", text="S01 failed.")
        await until(lambda: server.bodies)
    (channel,) = alert_channels([f"jsons://{server.place}/"])
    for text in ("S02 failed.", "S03 failed."):
        await channel.send(Alert("lab", text))
    assert [f"S0{number}".encode() in body for number, body in enumerate(server.bodies, 1)] == [True] * 3
    assert AgentClient(f"https://{server.place}").state() == {}


async def test_an_authority_that_is_in_no_store_is_refused(server):
    (channel,) = alert_channels([f"jsons://{server.place}/"])
    with pytest.raises(DestinationUnavailable, match="system's store"):
        await channel.send(Alert("lab", "S01 failed."))
    with pytest.raises(InputError, match="system's store"):
        AgentClient(f"https://{server.place}").state()
    assert server.bodies == []


async def test_an_alert_goes_out_when_no_temporary_file_can_be_written(server, certificate, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(certificate / "no folder"))
    monkeypatch.setattr("requests.adapters.DEFAULT_CA_BUNDLE_PATH", str(certificate))
    (channel,) = alert_channels([f"jsons://{server.place}/"])
    await channel.send(Alert("lab", "The disk is full."))
    assert len(server.bodies) == 1
