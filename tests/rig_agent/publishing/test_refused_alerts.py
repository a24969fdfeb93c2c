"""No alert holds up a later one, and none is lost without a word."""

import asyncio
import json
import random
import time
from contextlib import asynccontextmanager, closing, suppress

import pytest

from rig_agent.publishing import outbox as outboxes
from rig_agent.publishing import webhook
from rig_agent.publishing.destination import Destination, DestinationUnavailable, EventRefused
from rig_agent.publishing.messages import Status
from rig_agent.publishing.outbox import OutboxSender
from rig_agent.publishing.state_cache import AgentStateCache
from rig_agent.publishing.stored_outbox import StoredOutbox
from rig_agent.store.async_store import agent_store
from rig_agent.store.events import events_after, log_event
from tests.rig_agent.publishing.parts import until


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(outboxes, "FIRST_RETRY_SECONDS", 0.005)
    monkeypatch.setattr(outboxes, "POLL_SECONDS", 0.02)
    monkeypatch.setattr(outboxes, "UNAVAILABLE_RETRY_SECONDS", 0.02)
    monkeypatch.setattr(outboxes, "REFUSED_RETRY_SECONDS", (0.02, 0.05))


@pytest.fixture
async def store(tmp_path):
    async with agent_store(tmp_path / "lab.db") as store:
        yield store


async def alert(store, *texts, ts=None):
    for text in texts:
        await store.write(lambda db, text=text: log_event(db, "run_finished", text, ts=ts))


@asynccontextmanager
async def receiver(answer, port=0):
    """Yields its address and the texts that it took. `answer(text)` is a status, or None for silence."""

    async def serve(reader, writer):
        with closing(writer), suppress(OSError, asyncio.IncompleteReadError):
            head = (await reader.readuntil(b"\r\n\r\n")).lower()
            length = int(head.split(b"content-length:")[1].split()[0])
            text = json.loads(await reader.readexactly(length))["text"]
            if (status := answer(text)) is None:
                await reader.read()
                return
            taken.extend([text] * (status == 200))
            writer.write(f"HTTP/1.1 {status} X\r\nConnection: close\r\n\r\n".encode())

    taken = []
    async with await asyncio.start_server(serve, "127.0.0.1", port) as server:
        yield f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}/s3cret", taken


@asynccontextmanager
async def posting(store, url):
    """Yields a function that gives the status's problem."""
    cache, outbox = AgentStateCache("lab"), StoredOutbox(store)
    hook = webhook.Webhook(cache, outbox, url, outbox)
    task = asyncio.create_task(hook.run())
    try:
        yield lambda: next(cache.of_kind(Status)).problem or ""
    finally:
        hook.close()
        await task


@pytest.mark.parametrize("status", [302, 400, 500, None])
async def test_a_refused_alert_is_passed_shown_and_sent_after_a_restart(store, status, monkeypatch, caplog):
    monkeypatch.setattr(webhook, "TIMEOUT_SECONDS", 10 if status else 0.5)
    await alert(store, "bad", "second")
    async with (
        receiver(lambda text: status if text == "bad" else 200) as (url, taken),
        posting(store, url) as problem,
    ):
        await until(lambda: "second" in taken)
        await alert(store, "third")
        await until(lambda: "third" in taken and "tried again: 1 event" in problem())
        assert (f"HTTP {status}" if status else "no answer") in problem()
    monkeypatch.setattr(webhook, "TIMEOUT_SECONDS", 10)
    async with receiver(lambda text: 200) as (url, taken), posting(store, url) as problem:
        await until(lambda: taken and not problem())
    assert (taken, await StoredOutbox(store).retries("webhook")) == (["bad"], [])
    assert "s3cret" not in caplog.text


async def test_alerts_wait_in_order_for_a_receiver_that_is_down_and_then_busy(store, free_port):
    port, answers = free_port(), iter([429] * 3)
    await alert(store, *"abcde")
    async with posting(store, f"http://127.0.0.1:{port}/") as problem:
        await until(lambda: "The webhook cannot be reached. Check" in problem())
        async with receiver(lambda text: next(answers, 200), port) as (_, taken):
            await until(lambda: len(taken) == 5 and not problem())
    assert taken == list("abcde")


async def test_an_alert_that_grows_too_old_is_given_up_in_words_but_not_a_new_webhooks_past(store, caplog):
    await alert(store, "Last year.", ts=time.time() - 3e7)
    async with receiver(lambda text: 200) as (url, taken):
        async with posting(store, url) as problem:
            pass
        assert problem() == ""
        await alert(store, "S01 failed.", ts=time.time() - 90_000)
        async with posting(store, url) as problem:
            await until(problem)
    last = (await store.read(lambda db: events_after(db, 0)))[-1]
    assert (taken, last.type, last.text) == ([], "delivery_expired", problem())
    assert last.text.startswith("1 event did not reach the webhook within 24 hours")
    assert "S01 failed." in caplog.text


@pytest.mark.parametrize("seed", range(5))
async def test_under_random_failures_and_restarts_each_event_arrives_once(store, seed):
    async def send(event):
        if event.seq % 7 == 0 and not cured:
            raise EventRefused("Never.", temporary=event.seq % 2 == 0)
        if chance.random() < 0.3:
            raise chance.choice(
                [EventRefused("No."), EventRefused("No.", True), DestinationUnavailable("Down."), KeyError()]
            )
        taken.append(event.seq)

    chance, taken, outbox = random.Random(seed), [], StoredOutbox(store)
    for last in (10, 20, 30):
        cured, ending = last == 30, asyncio.Event()
        await alert(store, *"0123456789")
        sender = OutboxSender(AgentStateCache("lab"), outbox, Destination("pager", "the pager"), outbox)
        task = asyncio.create_task(sender.run(send, ending))
        expected = set(range(1, 31)) if cured else {last}
        await until(lambda expected=expected: expected <= set(taken))
        ending.set()
        await task
    assert sorted(taken) == list(range(1, 31))
