"""How the rest of the agent asks a campaign's worker to act. Setting a trigger never waits."""

import asyncio


class CampaignTriggers:
    def __init__(self) -> None:
        self.records_outdated = asyncio.Event()
        self.advice_due = asyncio.Event()
        self.related: frozenset[str] = frozenset()  # a change in these campaigns bears on the advice too

    def records_changed(self) -> None:
        """Publish the records again, and refit if the change affects the advice."""
        self.records_outdated.set()
        self.advice_due.set()

    def check_advice(self) -> None:
        """Hand the advice on again, after a refit if it is out of date."""
        self.advice_due.set()
