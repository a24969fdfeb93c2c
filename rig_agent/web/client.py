"""The HTTP API of a running agent, as the command line uses it."""

import os
import time
import uuid
from typing import Any
from urllib.parse import quote, urlsplit

import httpx
from pydantic import ValidationError

from fatigue_core.errors import InputError
from fatigue_core.messages import option
from rig_agent.attribution import OPERATOR_HEADER, current_operator
from rig_agent.publishing.certificates import https_context
from rig_agent.publishing.settings import TOKEN_VARIABLE, is_loopback
from rig_agent.web.refusal import Refusal
from rig_agent.web.summary import Fields

TRIES = 3
RETRY_SECONDS = 1.0
TIMEOUT = httpx.Timeout(120.0, connect=5.0)


def _given(fields: Fields) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


class AgentClient:
    """Raises InputError for a refusal, and when no agent answers."""

    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
            httpx.URL(url)
        except (ValueError, httpx.InvalidURL):
            usable = False
        if not usable or "@" in url:
            raise InputError(
                f"{option('url')} cannot be used. Give the address that the agent printed: http://HOST:PORT."
            )
        token = os.environ.get(TOKEN_VARIABLE, "").strip()
        if not (token.isascii() and token.isprintable()):
            raise InputError(f"{TOKEN_VARIABLE} holds characters beyond ASCII. Give the agent's token.")
        self.url = url.rstrip("/")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        if operator := current_operator():
            self._headers[OPERATOR_HEADER] = quote(operator)
        # An office's proxy cannot reach this computer's loopback.
        self._proxies = not is_loopback(parts.hostname or "")
        self._secure = parts.scheme == "https"

    def get(self, path: str, **query: object) -> httpx.Response:
        return self._send("GET", path, {}, params=_given(query))

    def messages(self, kind: str) -> list[dict[str, Any]]:
        """The present messages of every topic that ends in `kind`."""
        return [entry["message"] for entry in self.state()["entries"] if entry["topic"].endswith(f"/{kind}")]

    def state(self) -> dict[str, Any]:
        return self._json(self.get("state"))

    def act(self, path: str, key: str | None, fields: Fields, file: bytes | None = None) -> dict[str, Any]:
        """Post an action and give its receipt. A lost answer is asked for again, under the same key."""
        key = key or uuid.uuid4().hex
        if not (key.isascii() and key.isprintable() and key == key.strip()):
            raise InputError(
                f"{option('key')} holds characters that cannot be sent. Use letters, digits and dashes."
            )
        content = {"json": _given(fields)} if file is None else {"params": _given(fields), "content": file}
        return self._json(self._send("POST", path, {"Idempotency-Key": key}, **content))

    def _send(self, method: str, path: str, headers: dict[str, str], **content: Any) -> httpx.Response:
        sent = False
        with httpx.Client(
            timeout=TIMEOUT,
            trust_env=self._proxies,
            headers=self._headers | headers,
            verify=https_context() if self._secure else True,
        ) as client:
            for _ in range(TRIES):
                try:
                    return self._checked(client.request(method, f"{self.url}/api/{path}", **content))
                except (httpx.ConnectError, httpx.ConnectTimeout) as error:
                    if "CERTIFICATE_VERIFY_FAILED" in str(error) and not sent:
                        raise InputError(
                            f"The certificate of {self.url} is not trusted. Add the CA that signed it to the "
                            "system's store, or set SSL_CERT_FILE to its file."
                        ) from None
                    if not sent:
                        raise InputError(
                            f"No agent answers at {self.url}. Start one with `woehler run`, or give the "
                            f"address that it printed with {option('url')}."
                        ) from None
                except httpx.TransportError:
                    sent = True
                except InputError:
                    raise
                except ValueError:
                    raise InputError("A value cannot be sent. Give finite numbers and plain text.") from None
                time.sleep(RETRY_SECONDS)
        key = headers.get("Idempotency-Key")
        cure = (
            f"It may have acted: repeat the command with {option('key', key)}, which acts once."
            if key
            else "Try again."
        )
        raise InputError(f"The agent at {self.url} stopped answering. {cure}")

    def _checked(self, answer: httpx.Response) -> httpx.Response:
        if answer.is_success:
            return answer
        if answer.status_code in (404, 405):
            raise InputError(
                f"{self.url} is a read-only dashboard, or no agent. Give the agent's own address."
            )
        try:
            refused = Refusal.model_validate(self._json(answer))
        except ValidationError:
            raise InputError(f"The agent answered {answer.status_code}.") from None
        raise refused.error()

    def _json(self, answer: httpx.Response) -> dict[str, Any]:
        try:
            content = answer.json()
        except ValueError:
            content = None
        if not isinstance(content, dict):
            raise InputError(
                f"{self.url} answers (HTTP {answer.status_code}), but not as an agent does. "
                f"Check {option('url')}."
            )
        return content
