"""Bytes to text, in the encodings that editors and spreadsheets write."""

import codecs
import io
import re
from dataclasses import dataclass

from fatigue_core.errors import InputError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF32_BE, "utf-32", "UTF-32"),
    (codecs.BOM_UTF16_LE, "utf-16", "UTF-16"),
    (codecs.BOM_UTF16_BE, "utf-16", "UTF-16"),
    (codecs.BOM_UTF8, "utf-8-sig", "UTF-8"),
)
_PIECE = 1 << 20
_MIXED = "UTF-8 mixed with Windows-1252"
_UTF8_LETTER = re.compile(rb"[\xc2\xc3\xce\xcf][\x80-\xbf]")


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("woehler-windows", _as_windows)


@dataclass(frozen=True)
class Text:
    """Bytes known to be text. They are decoded as they are read, so a long file is never held twice."""

    data: bytes
    codec: str
    encoding: str  # as a person knows it

    def open(self) -> io.TextIOWrapper:
        """The text, with every kind of line end turned into a line feed."""
        errors = "woehler-windows" if self.encoding == _MIXED else "strict"
        return io.TextIOWrapper(io.BytesIO(self.data), self.codec, errors)


def _candidates(data: bytes) -> list[tuple[str, str]]:
    for mark, codec, encoding in _MARKS:
        if data.startswith(mark):
            return [(codec, encoding), *([(codec, _MIXED)] if encoding == "UTF-8" else [])]
    start = data[:400]
    for codec, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return [(codec, "UTF-16")]
    # Rows added in another editor must not turn the letters of the others into different ones.
    mixed = [("utf-8", _MIXED)] if _UTF8_LETTER.search(data, 0, _PIECE) else []
    # Latin-1 takes the five bytes that Windows-1252 leaves out.
    return [("utf-8", "UTF-8"), *mixed, ("cp1252", "Windows-1252"), ("latin-1", "Latin-1")]


def _is_text(text: Text) -> bool:
    try:
        with text.open() as stream:
            return not any("\0" in piece for piece in iter(lambda: stream.read(_PIECE), ""))
    except UnicodeError:
        return False


def as_text(data: bytes, name: str) -> Text:
    """Find the encoding: by its byte-order mark, else UTF-16, UTF-8 or Windows-1252 by the content."""
    for codec, encoding in _candidates(data):
        text = Text(data.removesuffix(b"\x1a") if encoding != "UTF-16" else data, codec, encoding)
        if _is_text(text):
            return text
    raise InputError(f"{name} is not a text file, or is damaged. Save it again as UTF-8 text.")
