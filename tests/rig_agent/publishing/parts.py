"""Small parts for tests of what an agent tells."""

import asyncio

from rig_agent.publishing.messages import Event


async def until(condition, seconds=30):
    async with asyncio.timeout(seconds):
        while not (found := condition()):
            await asyncio.sleep(0.01)
    return found


class ListOutbox:
    """An outbox in a list. `commit` stores an event and posts it, as the agent does."""

    def __init__(self):
        self.events = []
        self.marks = {}
        self.refuses_marks = False

    def commit(self, cache, type="run_finished", **fields):
        seq = len(self.events) + 1
        event = Event(id=f"e-{seq}", seq=seq, type=type, **{"text": f"Event {seq}."} | fields)
        self.events.append(event)
        cache.post(event)
        return event

    async def unsent(self, consumer, limit):
        return self.events[self.marks.get(consumer, 0) :][:limit]

    async def mark_sent(self, consumer, seq):
        if self.refuses_marks:
            raise OSError("database or disk is full")
        self.marks[consumer] = seq
