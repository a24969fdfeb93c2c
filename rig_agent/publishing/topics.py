"""Topics: where a message goes, and what a received one is."""

import re
from functools import lru_cache
from urllib.parse import quote

from pydantic import ValidationError

from rig_agent.publishing.messages import MESSAGES, Message

ROOT = "woehler"
MAX_PAYLOAD_BYTES = 4 * 2**20

_PATTERNS = [
    (re.compile(f"{ROOT}/[^/]+/" + re.sub(r"{\w+}", "[^/]+", kind.topic)), kind) for kind in MESSAGES
]


@lru_cache(maxsize=4096)
def level(name: str) -> str:
    """A name as one level of a topic: percent-encoded, so that `/`, `+` and `#` in it change nothing."""
    return quote(name, safe="")


def topic_of(message: Message) -> str:
    names = {
        key: level(getattr(message, key)) for key in ("rig", "campaign") if f"{{{key}}}" in message.topic
    }
    return f"{ROOT}/{level(message.agent)}/{message.topic.format_map(names)}"


def decode(topic: str, payload: bytes) -> Message | None:
    """The message in a payload; None if it is oversized, malformed or names another topic than its own."""
    kind = next((kind for pattern, kind in _PATTERNS if pattern.fullmatch(topic)), None)
    if kind is None or len(payload) > MAX_PAYLOAD_BYTES:
        return None
    try:
        message = kind.model_validate_json(payload, strict=True)
    except ValidationError:
        return None
    return message if topic_of(message) == topic else None
