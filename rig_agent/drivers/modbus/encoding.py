"""Numbers in registers. Modbus fixes neither the order of a number's words nor, in practice, of its bytes."""

import math
import struct
from dataclasses import dataclass
from typing import Literal

NumberType = Literal["uint16", "int16", "uint32", "int32", "uint64", "int64", "float32", "float64"]
Order = Literal["high-first", "low-first"]

FORMATS = {
    "uint16": struct.Struct(">H"),
    "int16": struct.Struct(">h"),
    "uint32": struct.Struct(">I"),
    "int32": struct.Struct(">i"),
    "uint64": struct.Struct(">Q"),
    "int64": struct.Struct(">q"),
    "float32": struct.Struct(">f"),
    "float64": struct.Struct(">d"),
}


@dataclass(frozen=True)
class Encoding:
    type: NumberType
    word_order: Order = "high-first"
    byte_order: Order = "high-first"

    @property
    def registers(self) -> int:
        return FORMATS[self.type].size // 2

    @property
    def is_float(self) -> bool:
        return self.type.startswith("float")

    def decode(self, data: bytes) -> float:
        number: float = FORMATS[self.type].unpack(self._reordered(data))[0]
        return number

    def encode(self, number: float) -> bytes:
        """Raises ValueError for a number that the type cannot hold."""
        if not math.isfinite(number):
            raise ValueError(f"{number} is no number")
        try:
            return self._reordered(FORMATS[self.type].pack(number if self.is_float else round(number)))
        except (struct.error, OverflowError) as error:
            raise ValueError(f"{number:.10g} does not fit a {self.type}") from error

    def _reordered(self, data: bytes) -> bytes:
        if self.word_order == "low-first":
            data = swap_bytes(data[::-1])
        return swap_bytes(data) if self.byte_order == "low-first" else data


def swap_bytes(data: bytes) -> bytes:
    """The two bytes of each register change places."""
    swapped = bytearray(len(data))
    swapped[::2], swapped[1::2] = data[1::2], data[::2]
    return bytes(swapped)
