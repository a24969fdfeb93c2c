"""The lab file's [mqtt], [web], [webhook] and [alerts] tables. Secrets belong in the environment."""

import ipaddress
import os
import re
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator, model_validator

from fatigue_core.errors import InputError
from rig_agent.mqtt_client.address import BrokerLogin, environment_login
from rig_agent.mqtt_client.address import broker_address as broker_address

TOKEN_VARIABLE = "WOEHLER_TOKEN"
WEBHOOK_VARIABLE = "WOEHLER_WEBHOOK_URL"
ALERTS_VARIABLE = "WOEHLER_ALERT_URLS"

MIN_TOKEN_LENGTH = 16


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class SettingsTable(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, hide_input_in_errors=True)


class MqttSettings(SettingsTable):
    broker: str | None = None
    """`mqtt://HOST:PORT`, or `mqtts://HOST:PORT` for TLS, where the certificate and its host name are always
    checked. Default: an embedded broker on loopback."""
    embedded_port: int | None = Field(default=None, ge=0, le=65535)
    """Of the embedded broker; 0 for any free port. Default: 1883, or a free port if that is taken."""
    username: str | None = None
    """`WOEHLER_MQTT_USERNAME` in the environment replaces it."""
    ca_file: Path | None = None
    """The PEM certificate that signed the broker's. Default: the system's authorities."""
    telemetry_seconds: float = Field(default=1.0, ge=0.05, le=5.0)
    """Between a rig's telemetry messages, 0.05 to 5."""

    @model_validator(mode="after")
    def _check_broker(self) -> Self:
        secure = self.broker is not None and broker_address(self.broker)[2]
        if self.ca_file is not None and not secure:
            raise InputError("A CA file is given, but the broker's address does not begin with mqtts://.")
        return self

    def login(self, url: str) -> BrokerLogin:
        return environment_login(url, self.username, self.ca_file)


class WebSettings(SettingsTable):
    host: str = Field(default="127.0.0.1", min_length=1)
    """The address to serve on. Any but loopback needs named tokens, or `WOEHLER_TOKEN` in the environment."""
    port: int | None = Field(default=None, ge=0, le=65535)
    """0 for any free port. Default: 8150, or a free port if that is taken."""

    def token(self, named_tokens: bool = False) -> str | None:
        """The shared token, if any. Refused if the page would be open beyond this computer."""
        token = os.environ.get(TOKEN_VARIABLE, "").strip()
        needed = not (named_tokens or is_loopback(self.host))
        if (token or needed) and not (len(token) >= MIN_TOKEN_LENGTH and token.isascii()):
            raise InputError(
                f"The page on {self.host} needs a token. Set {TOKEN_VARIABLE} in the environment to a secret "
                f"of at least {MIN_TOKEN_LENGTH} ASCII characters, or unset it and serve on 127.0.0.1. An "
                "agent can use named tokens instead: see `woehler token add`."
            )
        return token or None


def _check_webhook(url: str) -> str:
    try:
        parts = urlsplit(url)
        usable = (
            parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and url.isprintable()
        )
    except ValueError:
        usable = False
    if not usable:
        raise InputError("The webhook's address cannot be used. Write it as https://HOST/PATH.")
    return url


class WebhookSettings(SettingsTable):
    url: str | None = Field(default=None, repr=False)
    """`WOEHLER_WEBHOOK_URL` in the environment replaces it. Default: no webhook."""

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: str | None) -> str | None:
        return url and _check_webhook(url)

    def address(self) -> str | None:
        """Where to post. The environment comes first, because such addresses often hold a secret."""
        url = os.environ.get(WEBHOOK_VARIABLE) or self.url
        return _check_webhook(url) if url else None


class AlertSettings(SettingsTable):
    urls: tuple[SecretStr, ...] = Field(default=(), repr=False)
    """Apprise addresses of mailboxes and chats. `WOEHLER_ALERT_URLS` in the environment replaces them, and
    is the place for any that holds a secret. Default: no alerts."""
    results: bool = Field(default=True, strict=True)
    """False sends only what needs a person, and not each finished run and campaign."""
    enabled: bool = Field(default=True, strict=True)
    """False sends no alerts, whatever the environment holds."""

    @field_validator("urls", mode="before")
    @classmethod
    def _one_text_as_list(cls, urls: object) -> object:
        return [urls] if isinstance(urls, str) else urls

    def addresses(self) -> list[str]:
        """Within one text, a space or a comma that is followed by a scheme begins the next address."""
        if not self.enabled:
            return []
        text = os.environ.get(ALERTS_VARIABLE, "").strip()
        texts = [text] if text else [url.get_secret_value().strip() for url in self.urls]
        return [url for text in texts for url in re.split(r"[\s,]+(?=[\w+.-]+://)", text)]
