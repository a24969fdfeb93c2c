"""From the bytes of a message to a profile's values, and to the message's own time and number."""

import json
import re
from dataclasses import dataclass
from datetime import datetime

from rig_agent.drivers.mqtt.profile import MessageSettings, MqttProfile
from rig_agent.drivers.source import RawSample
from rig_agent.drivers.typed_values import finite_number, is_signal, working_value

MAX_PAYLOAD_BYTES = 256 * 1024
MISSING = "missing"
USUAL_TIME_KEYS = ("ts", "timestamp", "time", "Time", "Timestamp")
USUAL_SEQUENCE_KEY = "seq"
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
UNIX_YEARS = (1.5e9, 4e9)  # 2017 to 2096. In ms, a time since the start needs 47 years to get there.
_ABSENT = object()


class UnreadableMessage(Exception):
    """Its text completes "a message that …"."""


@dataclass(frozen=True)
class Stamp:
    """What a message says of itself. `time` is in seconds, and since 1970 if `is_date`."""

    time: float | None = None
    is_date: bool = False
    sequence: float | None = None
    keys: tuple[str, ...] = ()


def shown(payload: bytes) -> str:
    text = payload[:160].decode(errors="replace")
    return "".join(letter if letter.isprintable() else "?" for letter in text) + "…" * (len(payload) > 160)


def find(document: object, key: str) -> object:
    """The part of a JSON document at a key. A name may itself hold dots, as a gateway's tags do."""
    if isinstance(document, dict) and key in document:
        return document[key]
    return _walk(document, re.sub(r"\[(\d+)\]", r".\1", key.removeprefix("$")).lstrip(".").split("."))


def _walk(part: object, names: list[str]) -> object:
    if not names:
        return part
    if isinstance(part, list) and names[0].isdecimal() and int(names[0]) < len(part):
        return _walk(part[int(names[0])], names[1:])
    if isinstance(part, dict):
        for length in range(1, len(names) + 1):
            name = ".".join(names[:length])
            if name in part and (found := _walk(part[name], names[length:])) is not _ABSENT:
                return found
    return _ABSENT


def decode(profile: MqttProfile, payload: bytes) -> tuple[RawSample, Stamp]:
    """Raises UnreadableMessage. A signal that is absent, or no number, is left out of the values."""
    document = _parse(payload)
    sample = RawSample()
    for name, value in profile.values.items():
        bare = value.key is None and name == "count" and not isinstance(document, dict | list)
        given = document if bare else find(document, value.key or name)
        sample.raw[name] = MISSING if given is _ABSENT else _as_text(given)
        if (working := working_value(profile, name, given)) is not None:
            sample.values[name] = working
        elif not is_signal(profile, name):
            if given is _ABSENT:
                raise UnreadableMessage(f"has no key {value.key or name} (check values.{name}.key)")
            raise UnreadableMessage(f"has no usable {name}")
    return sample, _stamp(profile.mqtt, document)


def _as_text(given: object) -> str:
    return (
        "a table"
        if isinstance(given, dict)
        else "a list"
        if isinstance(given, list)
        else json.dumps(given)[:80]
    )


def _parse(payload: bytes) -> object:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise UnreadableMessage(f"is larger than {MAX_PAYLOAD_BYTES // 1024} kB")
    # Programs in C often send the zero that ends their text.
    text = payload.rstrip(b"\0").decode("utf-8-sig", errors="replace").strip()
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        if finite_number(text) is None:  # JSON allows neither 007 nor +7
            raise UnreadableMessage("is neither a number nor JSON") from None
        return text


def _stamp(settings: MessageSettings, document: object) -> Stamp:
    time, is_date, sequence, keys = None, False, None, []
    if settings.time_key:
        given = find(document, settings.time_key)
        if (time := _date(given)) is not None:
            is_date = True
        elif (number := finite_number(given)) is not None:
            time = number * SECONDS[settings.time_unit]
        else:
            raise UnreadableMessage(f"has no time at {settings.time_key} (check mqtt.time_key)")
        keys.append(settings.time_key)
    elif settings.time_key is None and isinstance(document, dict):
        for key in USUAL_TIME_KEYS:
            if (time := _date(document.get(key))) is not None:
                is_date = True
                keys.append(key)
                break
    if key := USUAL_SEQUENCE_KEY if settings.sequence_key is None else settings.sequence_key:
        if (sequence := finite_number(find(document, key))) is not None:
            keys.append(key)
        elif settings.sequence_key:
            raise UnreadableMessage(f"has no number at {key} (check mqtt.sequence_key)")
    return Stamp(time, is_date, sequence, tuple(keys))


def _date(given: object) -> float | None:
    """Seconds since 1970. A date with no zone is taken to be in this computer's."""
    if (number := finite_number(given)) is not None:
        sizes = (number / per_second for per_second in (1, 1e3, 1e6, 1e9))
        return next((seconds for seconds in sizes if UNIX_YEARS[0] < seconds < UNIX_YEARS[1]), None)
    if not isinstance(given, str) or ":" not in given:
        return None
    try:
        moment = datetime.fromisoformat(given)
        # Windows has no local time for the first hours of 1970, where a clock that is not set begins.
        return (
            moment if moment.tzinfo else moment.replace(tzinfo=datetime.now().astimezone().tzinfo)
        ).timestamp()
    except (ValueError, OverflowError):
        return None
