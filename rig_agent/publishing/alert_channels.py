"""E-mail and chat, through apprise. An address is a secret, and so is all that apprise says about it."""

import asyncio
import copy
import hashlib
import logging
import re
import threading
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from apprise import Apprise, AppriseAsset, NotifyBase, NotifyFormat, NotifyType

from fatigue_core.errors import InputError
from rig_agent.publishing.certificates import requests_bundle
from rig_agent.publishing.destination import DestinationUnavailable, EventRefused

TIMEOUT_SECONDS = 60.0
# Quick repeats of a wrong password would lock the account.
LOGIN_RETRY_SECONDS = 300.0
BUSY_RETRY_SECONDS = 30.0

# They log addresses, passwords and the answers of servers.
_LOGGERS = ("apprise", "urllib3", "requests_oauthlib", "oauthlib")


@dataclass(frozen=True)
class Alert:
    title: str
    body: str
    tone: Literal["info", "warning"] = "info"


class AlertChannel:
    """One mailbox or chat. Neither `name`, its key in the database, nor `title` holds a secret."""

    def __init__(self, name: str, title: str, service: NotifyBase) -> None:
        self.name, self.title, self._service = name, title, service
        self._apprise = Apprise(service, asset=service.asset)
        self._sending: tuple[Alert, Future[None]] | None = None

    async def send(self, alert: Alert) -> None:
        """Raises DestinationUnavailable or EventRefused."""
        if self._sending is not None and self._sending[0] != alert:
            await self._wait(self._sending[1])
            self._sending = None
        if self._sending is None:
            # A thread of its own: a server that hangs must hold up neither the agent's pool nor its exit.
            self._sending = alert, Future()
            threading.Thread(target=self._notify, args=self._sending, name="alert", daemon=True).start()
        outcome = self._sending[1]
        await self._wait(outcome)
        self._sending = None
        outcome.result()

    async def _wait(self, outcome: Future[None]) -> None:
        """After a time-out the attempt goes on, and the next one waits for it instead of sending twice."""
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS):
                while not outcome.done():  # noqa: ASYNC110 - the thread may outlive the event loop
                    await asyncio.sleep(0.02)
        except TimeoutError:
            raise DestinationUnavailable(f"Sending to {self.title} failed: its server hangs.") from None

    def _notify(self, alert: Alert, outcome: Future[None]) -> None:
        said: list[str] = []
        try:
            with (
                _trusting_the_system(self._service),
                self._apprise.notify(
                    alert.body,
                    alert.title,
                    NotifyType(alert.tone),
                    body_format=NotifyFormat.TEXT,
                    log_callback=lambda entry, _: said.append(entry.message),
                    log_level=logging.DEBUG,
                ) as result,
            ):
                sent = bool(result)
        except Exception:  # its text may hold the address
            sent = False
        if sent:
            outcome.set_result(None)
        else:
            outcome.set_exception(_failure(self.title, said))


@contextmanager
def _trusting_the_system(service: NotifyBase) -> Iterator[None]:
    """apprise hands `verify_certificate` to requests, which takes a file there. Mail needs no such help."""
    if service.verify_certificate is not True or service.service_name == "E-Mail":
        yield
        return
    with requests_bundle() as bundle:
        vars(service)["verify_certificate"] = bundle or True
        try:
            yield
        finally:
            service.verify_certificate = True


def _failure(title: str, said: Sequence[str]) -> DestinationUnavailable | EventRefused:
    """The cause in our own words. Of apprise's messages, nothing but a status number is passed on."""
    failed = f"Sending to {title} failed:"
    summary = "\n".join(line for line in said if not line.startswith("Socket Exception"))
    errors = "\n".join(line for line in said if line.startswith("Socket Exception"))
    if found := re.search(r"^Failed to .*\berror=(\d{3})\b", summary, re.MULTILINE):
        status = int(found[1])
        text = f"{failed} the service answers HTTP {status}."
        if status == 429:
            return DestinationUnavailable(f"{text} It takes no more messages just now.", BUSY_RETRY_SECONDS)
        cure = "Check that it is running." if status >= 500 else "Check the address, and the secret in it."
        return EventRefused(f"{text} {cure}", temporary=status >= 500)
    if found := re.search(r"\(([45]\d\d), b['\"]", errors):
        status = int(found[1])
        text = f"{failed} the mail server answers {status}."
        if status in (530, 534, 535):
            return DestinationUnavailable(f"{text} Check the user name and password.", LOGIN_RETRY_SECONDS)
        if status < 500:
            return EventRefused(f"{text} It asks to try again later.")
        return EventRefused(f"{text} Check the recipient, and that the sender may write to it.")
    if "CERTIFICATE_VERIFY_FAILED" in errors:
        return DestinationUnavailable(
            f"{failed} the server's certificate is not trusted. Add the CA that signed it to the system's "
            "store, or set SSL_CERT_FILE and REQUESTS_CA_BUNDLE to its file."
        )
    if re.search(r"\[SSL|extension not supported", errors):
        return DestinationUnavailable(
            f"{failed} the server does not offer that encryption or login. Check the port and the scheme."
        )
    # The message may have arrived, so quick repeats could deliver it many times.
    if re.search(r"Read timed out|RemoteDisconnected|Connection unexpectedly closed", errors):
        return EventRefused(f"{failed} the server gave no answer. Check the port, and the server's log.")
    if "connection error" in summary.lower():
        return DestinationUnavailable(
            f"{failed} the server cannot be reached. Check its host and port, and the network."
        )
    return EventRefused(f"{failed} the service did not take it. Check the address.")


def alert_channels(urls: Sequence[str]) -> list[AlertChannel]:
    """Check the addresses; nothing is sent. Loading apprise takes a second or two."""
    for name in _LOGGERS:
        logging.getLogger(name).propagate = False
        logging.getLogger(name).handlers = [logging.NullHandler()]
    logging.getLogger("apprise").setLevel(logging.DEBUG)  # the cause of a failure is logged at this level
    asset = AppriseAsset(
        app_id="woehler", app_desc="woehler", image_url_mask="", image_url_logo="", async_mode=False
    )
    channels, seen = [], Counter[str]()
    for number, url in enumerate(urls, 1):
        try:
            # Its plugins import modules that Python has deprecated.
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                service = Apprise.instantiate(url, asset)
        except Exception:  # its text may hold the address
            service = None
        if service is None:
            raise InputError(
                f"Alert address {number} cannot be used. Write it as apprise does, such as "
                "mailtos://USER:PASSWORD@HOST?from=SENDER&to=RECIPIENT, with special characters "
                "percent-encoded.",
                code="invalid_alert_address",
            )
        for what, single in _recipients(service):
            # Without the password, so that what has waited is sent once a wrong one is corrected.
            masked = single.url(privacy=True)  # type: ignore[no-untyped-call]
            key = hashlib.sha256(masked.encode(errors="replace")).hexdigest()[:8]
            seen[key] += 1
            channels.append(
                AlertChannel(f"alert-{key}-{seen[key]}", f"alert address {number} ({what})", single)
            )
    return channels


def _recipients(service: NotifyBase) -> Iterator[tuple[str, NotifyBase]]:
    """Each mailbox alone: otherwise one that is refused would have the others sent every repeat."""
    mailboxes = getattr(service, "targets", ()) if service.service_name == "E-Mail" else ()
    if len(mailboxes) < 2:
        yield str(service.service_name), service
        return
    for number, mailbox in enumerate(mailboxes, 1):
        single = copy.copy(service)
        vars(single)["targets"] = [mailbox]
        yield f"E-Mail, recipient {number}", single
