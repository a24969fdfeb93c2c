"""One campaign's worker: publishes its records, and refits when its results change."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from fatigue_core.errors import InputError
from planner import Advice
from rig_agent.campaigns.fitter import Fitter, RefitError
from rig_agent.campaigns.refit import Refit
from rig_agent.campaigns.stored_refit import save_refit, stored_messages
from rig_agent.campaigns.triggers import CampaignTriggers
from rig_agent.lab import CampaignSetup
from rig_agent.publishing.messages import NextTest, Proposals
from rig_agent.publishing.state_cache import AgentStateCache
from rig_agent.publishing.to_messages import records
from rig_agent.store import CampaignRecord, StoreError
from rig_agent.store.async_store import Store
from rig_agent.store.events import log_event
from rig_agent.store.reading import campaign_in
from rig_agent.store.related import follow_related, related_now

ADVICE_TIMEOUT_SECONDS = 60.0
FIRST_RETRY_SECONDS = 1.0
STORE_RETRY_SECONDS = 5.0
LAST_RETRY_SECONDS = 300.0
# Survival is information too: there is a refit when a test's count has doubled, but no more often than this.
SURVIVAL_SECONDS = 600.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class StoredAdvice:
    """Advice that is stored as `fit_id`, and what it was made from. Its fit is dropped, to save memory."""

    inputs: CampaignRecord
    advice: Advice
    fit_id: int
    began: float


def _advice_inputs(campaign: CampaignRecord) -> object:
    """All that advice depends on, but for the counts of the tests under way."""
    under_way = [(run.id, run.status) for run in campaign.records if run.under_way]
    return campaign.runs, under_way, campaign.specimens, campaign.plan, campaign.unit, campaign.related


class CampaignWorker:
    """Acts when one of its `triggers` is set. `on_refit` is given each refit once it is stored."""

    def __init__(
        self,
        setup: CampaignSetup,
        store: Store,
        cache: AgentStateCache,
        fitter: Fitter,
        triggers: CampaignTriggers,
        on_refit: Callable[[Refit], None],
    ) -> None:
        self.setup, self.triggers = setup, triggers
        self._store, self._cache, self._fitter, self._on_refit = store, cache, fitter, on_refit
        self.latest_advice: StoredAdvice | None = None
        self._stored_inputs: object = None  # of a fit that is shown without being made again
        self._failure: tuple[float, InputError] | None = None  # of the last try, with when that began
        self._reported_failure: str | None = None
        self._tried = asyncio.Condition()

    async def read(self) -> CampaignRecord:
        return await self._store.read(partial(campaign_in, name=self.setup.name))

    async def publish_records(self) -> None:
        self.triggers.records_outdated.clear()
        campaign = await self.read()
        fitted = _advice_inputs(self.latest_advice.inputs) if self.latest_advice else self._stored_inputs
        self._cache.post(records(campaign, awaits_fit=fitted != _advice_inputs(campaign)))

    async def publish_last_fit(self) -> None:
        """A finished campaign is shown as it was stored, and is not fitted again until it is triggered."""
        campaign = await self.read()
        if messages := await self._store.read(partial(stored_messages, campaign=campaign)):
            self._stored_inputs = _advice_inputs(campaign)
            self._cache.post(*messages)

    async def advice(self) -> StoredAdvice:
        """Advice that knows of all that was committed before this call. Raises InputError."""
        asked, inputs = time.monotonic(), _advice_inputs(await self.read())

        def fresh() -> StoredAdvice | None:
            stored = self.latest_advice
            return (
                stored
                if stored and (stored.began >= asked or _advice_inputs(stored.inputs) == inputs)
                else None
            )

        def failure() -> InputError | None:
            return self._failure[1] if self._failure and self._failure[0] >= asked else None

        if fresh() is None:
            self.triggers.check_advice()
            with suppress(TimeoutError):
                async with asyncio.timeout(ADVICE_TIMEOUT_SECONDS), self._tried:
                    await self._tried.wait_for(lambda: fresh() or failure())
        if stored := fresh():
            return stored
        raise failure() or InputError("The advice is not ready yet. Try again, or give a stress range.")

    async def publish_records_forever(self) -> None:
        while True:
            await self.triggers.records_outdated.wait()
            try:
                await self.publish_records()
            except StoreError:
                self.triggers.records_outdated.set()
                await asyncio.sleep(FIRST_RETRY_SECONDS)

    async def advise_forever(self, on_advice: Callable[[StoredAdvice], Awaitable[None]]) -> None:
        """Awaits `on_advice` with new advice, and with the same again whenever it is triggered."""
        retry = FIRST_RETRY_SECONDS
        if self._stored_inputs is not None:
            await self.triggers.advice_due.wait()
        while True:
            self.triggers.advice_due.clear()
            began = time.monotonic()
            try:
                stored = await self._refit_if_needed(began)
            except (RefitError, StoreError) as error:
                self._failure = began, await self._report_failure(error)
                pause = min(retry, STORE_RETRY_SECONDS) if isinstance(error, StoreError) else retry
                retry = min(2 * retry, LAST_RETRY_SECONDS)
                await self._notify_waiters()
            else:
                self._failure, self._reported_failure = None, None
                pause, retry = SURVIVAL_SECONDS, FIRST_RETRY_SECONDS
                await self._notify_waiters()
                await on_advice(stored)
            with suppress(TimeoutError):
                async with asyncio.timeout(pause):
                    await self.triggers.advice_due.wait()

    async def _notify_waiters(self) -> None:
        async with self._tried:
            self._tried.notify_all()

    async def _read_with_related(self) -> CampaignRecord:
        """The campaign, once it has taken over the latest results of its related campaigns."""
        campaign = await self.read()
        if (
            campaign.related
            and await self._store.read(partial(related_now, campaign=campaign)) != campaign.related
        ):
            return await self._store.write(partial(follow_related, name=campaign.name))
        return campaign

    async def _refit_if_needed(self, began: float) -> StoredAdvice:
        campaign, last = await self._read_with_related(), self.latest_advice
        if last is not None and _advice_inputs(last.inputs) == _advice_inputs(campaign):
            tests = zip(last.inputs.pending, campaign.pending, strict=True)
            doubled = any(now.cycles > 2 * then.cycles for then, now in tests)
            if not (doubled and began - last.began >= SURVIVAL_SECONDS):
                return last
        refit = await self._fitter.refit(campaign)
        fit_id = await self._store.write(partial(save_refit, campaign=campaign, refit=refit))
        self.latest_advice = StoredAdvice(campaign, replace(refit.advice, fit=None), fit_id, began)
        self._on_refit(refit)
        if campaign.related and campaign.finished and not refit.advice.finished:
            self.triggers.check_advice()  # it is open again, and so follows its related campaigns again
        await self.publish_records()
        return self.latest_advice

    async def _report_failure(self, error: RefitError | StoreError) -> InputError:
        """Withdraw advice that is out of date, and log the reason once."""
        self.latest_advice, self._stored_inputs = None, None
        self.triggers.records_outdated.set()
        if isinstance(error, StoreError):
            return error
        name = self.setup.name
        text = f"The fit of campaign {name} failed, so there is no advice. The results are safe. {error.text}"
        if text != self._reported_failure:
            self._cache.post(NextTest(campaign=name, reason=text), Proposals(campaign=name))
            if error.details:
                log.error("The fit of campaign %s failed.\n%s", name, error.details)
            with suppress(StoreError):  # the next try logs it
                await self._store.write(
                    lambda db: log_event(db, "fit_failed", text, needs_person=True, campaign=name)
                )
                self._reported_failure = text
        return InputError(f"{text} Give a stress range yourself.")
