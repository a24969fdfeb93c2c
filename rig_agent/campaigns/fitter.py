"""Refits in a process of their own, so that they delay neither the polling nor the publishing of a result.

The worker reads requests from a pipe, and so ends with the agent however that ends.
"""

import asyncio
import os
import pickle
import subprocess
import sys
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress

from fatigue_core.errors import InputError
from rig_agent.campaigns.refit import Advise, Refit, refit
from rig_agent.store import CampaignRecord

TIMEOUT_SECONDS = 600.0
# Ctrl+C belongs to the agent, also while the worker is still importing.
_WORKER = f"import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); import {__name__} as f; f.serve()"


class RefitError(Exception):
    """`details` is the traceback, where the cause is a fault of the program."""

    def __init__(self, text: str, details: str = "") -> None:
        super().__init__(text, details)
        self.text, self.details = text, details


def _attempt(campaign: CampaignRecord, *advise: Advise) -> Refit | RefitError:
    try:
        return refit(campaign, *advise)
    except InputError as error:
        return RefitError(str(error))
    except Exception as error:
        return RefitError(f"A fault in woehler itself: {error!r}.", traceback.format_exc())


class Fitter:
    """One refit at a time. Another `advise` than the planner's runs in a thread of this process."""

    def __init__(self, advise: Advise | None = None) -> None:
        self._advise = advise
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="fitter")
        self._lock, self._finished_lock = asyncio.Lock(), asyncio.Lock()
        self._worker: subprocess.Popen[bytes] | None = None

    async def refit(self, campaign: CampaignRecord) -> Refit:
        """Raises RefitError."""
        # Finished campaigns queue among themselves, so that an open one waits for one of them at most.
        async with self._finished_lock if campaign.finished else nullcontext(), self._lock:
            try:
                async with asyncio.timeout(TIMEOUT_SECONDS):
                    answer = await asyncio.get_running_loop().run_in_executor(
                        self._thread, self._ask, campaign
                    )
            except TimeoutError:
                self._kill()
                raise RefitError(f"It took longer than {TIMEOUT_SECONDS:g} s.") from None
        if isinstance(answer, RefitError):
            raise answer
        return answer

    async def close(self) -> None:
        self._kill()
        await asyncio.get_running_loop().run_in_executor(self._thread, self._reap)
        self._thread.shutdown()

    def _ask(self, campaign: CampaignRecord) -> Refit | RefitError:
        if self._advise is not None:
            return _attempt(campaign, self._advise)
        if self._worker is not None and self._worker.poll() is not None:
            self._reap()
        try:
            return self._exchange(campaign)
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            self._reap()
            return RefitError(f"The process that fits has ended ({error!r}).")

    def _exchange(self, campaign: CampaignRecord) -> Refit | RefitError:
        if self._worker is None:
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
            command = [sys.executable, "-P", "-c", _WORKER]
            pipe = subprocess.PIPE
            self._worker = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment)
        requests, answers = self._worker.stdin, self._worker.stdout
        assert requests is not None and answers is not None
        pickle.dump(campaign, requests)
        requests.flush()
        answer: Refit | RefitError = pickle.load(answers)
        return answer

    def _kill(self) -> None:
        if (worker := self._worker) is not None:
            worker.kill()

    def _reap(self) -> None:
        self._kill()
        worker, self._worker = self._worker, None
        if worker is not None:
            with suppress(OSError), worker:
                pass


def serve() -> None:
    """The main loop of the process that fits."""
    requests, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must stay out of the answers
    with suppress(EOFError, OSError, pickle.UnpicklingError), answers:
        while True:
            pickle.dump(_attempt(pickle.load(requests)), answers)
            answers.flush()
