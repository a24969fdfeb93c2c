"""Telling a binary file from a text log, and saying what to do about it."""

import codecs
import re

HEAD_BYTES = 4096
CONTROL_SHARE = 0.03  # of the bytes other than zero; in random bytes it is a tenth

_AS_TEXT = "Have the machine's software write a text or CSV log as well, and give that."
_FROM_SHEET = "Have the machine's software write CSV, or save the sheet as CSV."
_FROM_TDMS = (
    "Have the LabVIEW program write a text log as well (.lvm or CSV), or convert a finished file to CSV "
    "with NI's TDM Excel add-in or the Python package npTDMS."
)
# How each format begins, its name, and the way round.
_FORMATS = (
    (rb"TDS[mh]", "a TDMS file of National Instruments", _FROM_TDMS),
    (rb"\x89HDF\r\n", "an HDF5 file", _AS_TEXT),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _AS_TEXT),
    (rb"(MDF {5}|UnFinMF )\d", "an ASAM MDF file", _AS_TEXT),
    (rb"FORMAT[\0 ]{26}BINARY", "an RPC III file", _AS_TEXT),
    (rb"SQLite format 3\0", "an SQLite database", _AS_TEXT),
    (rb"\0\x01\0\0Standard (Jet|ACE) DB", "an Access database", _AS_TEXT),
    (rb"PAR1\x15", "a Parquet file", _AS_TEXT),
    (rb"%PDF-\d", "a PDF file", _AS_TEXT),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook or another Office file", _FROM_SHEET),
    (rb"PK\x03\x04", "an Excel workbook or a ZIP archive", f"{_FROM_SHEET} Unpack an archive."),
    (rb"\x1f\x8b\x08|7z\xbc\xaf", "a compressed archive", "Unpack it, and give the log itself."),
    (
        rb"([\t\n\r -\xff]\0){16}|(\0[\t\n\r -\xff]){16}",
        "UTF-16 with no byte order mark",
        "Save it as UTF-8.",
    ),
)
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f\x7f]")


def binary_problem(head: bytes) -> str | None:
    """What a file that begins so is, and what to do, as the rest of a sentence. None if it is text."""
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return None
    for beginning, name, cure in _FORMATS:
        if re.match(beginning, head):
            return f"is {name}, which cannot be read as a log. {cure}"
    filled = head.replace(b"\0", b"")  # space that a writer has claimed but not yet filled reads as zeros
    if len(_CONTROL.findall(filled)) > max(CONTROL_SHARE * len(filled), 3):
        return f"is a binary file of an unknown format, which cannot be read as a log. {_AS_TEXT}"
    return None


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)
