"""Spotting a profile that reads its registers in the wrong order."""

import math
from dataclasses import replace
from typing import get_args

from rig_agent.drivers.modbus.encoding import Encoding, Order
from rig_agent.drivers.modbus.profile import ModbusProfile, Register
from rig_agent.drivers.quantities import MEASURED, with_unit
from rig_agent.drivers.source import RawSample

USUAL_COUNT = 2e8
FLOAT32_EXACT = 2**24


def _plausible(name: str, value: float) -> bool:
    if not math.isfinite(value):
        return False
    if name == "count":
        return value == 0 or 0.25 <= value <= USUAL_COUNT
    if name == "frequency":
        return value == 0 or 0.01 <= value <= 25_000
    return value == 0 or 1e-7 <= abs(value) <= (20_000 if "force" in name else 2000)


def _other_orders(encoding: Encoding) -> list[Encoding]:
    """The likelier mistakes first. A lone register's bytes are hardly ever swapped."""
    orders = [
        replace(encoding, word_order=words, byte_order=pair)
        for pair in get_args(Order)
        for words in get_args(Order)
    ]
    others = [order for order in orders if order != encoding and encoding.registers > 1]
    return sorted(others, key=lambda order: order.byte_order != encoding.byte_order)


def _better_order(
    name: str, value: Register, encoding: Encoding, earlier: bytes, data: bytes
) -> Encoding | None:
    def step(order: Encoding) -> float:
        return order.decode(data) - order.decode(earlier)

    others = _other_orders(encoding)
    if name == "count" and not encoding.is_float and data != earlier:
        # A moving counter decides it: the right order shows the smallest step forward.
        best = min([encoding, *others], key=lambda order: step(order) if step(order) > 0 else math.inf)
        return best if step(best) > 0 and best != encoding else None
    number = encoding.decode(data)
    low_word_empty = name == "count" and not encoding.is_float and number and number % 65536 == 0
    if _plausible(name, value.to_working(name, number)) and not low_word_empty:
        return None
    return next(
        (order for order in others if _plausible(name, value.to_working(name, order.decode(data)))), None
    )


def hints(profile: ModbusProfile, earlier: RawSample, sample: RawSample) -> list[str]:
    """What looks wrong in two samples taken a moment apart."""
    found = []
    for name, value in profile.values.items():
        if name not in MEASURED:
            continue
        encoding, data = profile.encoding(name, value), bytes.fromhex(sample.raw[name])
        better = _better_order(name, value, encoding, bytes.fromhex(earlier.raw[name]), data)
        if better is not None:
            keys = [
                key for key in ("word_order", "byte_order") if getattr(better, key) != getattr(encoding, key)
            ]
            wrong = " and ".join(key.replace("_", " ") for key in keys)
            change = " and ".join(f'{key} = "{getattr(better, key)}"' for key in keys)
            reads = with_unit(name, value.to_working(name, better.decode(data)))
            found.append(f"The {wrong} of {name} is probably wrong: with {change} it reads {reads}.")
        elif name != "count" and not _plausible(name, float(sample.values[name])):
            found.append(f"The value of {name} is not likely. Check its address, type and scale.")
    if profile.values["count"].type == "float32":
        found.append(
            f"A float32 counts exactly only to {FLOAT32_EXACT:,}. Read an integer counter if there is one."
        )
    return found
