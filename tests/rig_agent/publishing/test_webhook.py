import json
import logging
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from rig_agent.publishing.outputs import announce
from rig_agent.publishing.settings import MqttSettings, WebhookSettings
from rig_agent.publishing.state_cache import AgentStateCache
from tests.rig_agent.publishing.parts import ListOutbox, until


@pytest.fixture
def receiver():
    """An HTTP server that gives its `answers` in turn, then 200, and records what was posted."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.posted.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(server.answers.pop(0) if server.answers else 200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.posted, server.answers = [], []
        server.settings = WebhookSettings(url=f"http://127.0.0.1:{server.server_port}/hooks/s3cret-path")
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.shutdown()


async def test_it_tells_of_ended_runs_and_of_needs_and_of_nothing_else(receiver):
    cache, outbox = AgentStateCache("lab"), ListOutbox()
    async with announce(cache, outbox, MqttSettings(embedded_port=0), receiver.settings):
        outbox.commit(cache, "run_finished", text="Long ago.", ts=time.time() - 2 * 86400)
        outbox.commit(cache, "run_started")
        outbox.commit(cache, "run_finished", source="import")
        outbox.commit(cache, "run_finished", text="S01 failed.")
        outbox.commit(cache, "run_interrupted", text="Oil alarm.", needs_person=True)
    assert [(event["agent"], event["text"]) for event in receiver.posted] == [
        ("lab", "S01 failed."),
        ("lab", "Oil alarm."),
    ]
    assert outbox.marks["webhook"] == 5


async def test_it_tries_again_after_a_server_error_skips_a_refusal_and_logs_no_address(receiver, caplog):
    caplog.set_level(logging.DEBUG)
    receiver.answers[:] = [503, 200, 404]
    cache, outbox = AgentStateCache("lab"), ListOutbox()
    async with announce(cache, outbox, MqttSettings(embedded_port=0), receiver.settings):
        for _ in range(3):
            outbox.commit(cache)
        await until(lambda: len(receiver.posted) == 4)
    assert [event["seq"] for event in receiver.posted] == [1, 1, 2, 3]
    assert "HTTP 503" in caplog.text
    assert "s3cret-path" not in caplog.text


async def test_an_event_that_was_not_taken_stays_for_the_next_start_and_holds_up_no_mqtt(receiver):
    receiver.answers[:] = [500] * 100
    cache, outbox = AgentStateCache("lab"), ListOutbox()
    async with announce(cache, outbox, MqttSettings(embedded_port=0), receiver.settings):
        outbox.commit(cache)
        await until(lambda: receiver.posted)
    assert outbox.marks == {"mqtt": 1}
