"""The text of a file, in whichever encoding and line ending it was saved."""

import codecs
import os
import re
import unicodedata
from pathlib import Path

from sweep.study import limits
from sweep.study.mistakes import Mistake

# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY = re.compile(r"[\udc80-\udcff]")
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_FOREIGN_RUN = re.compile(r"[^\x00-\x7f]{4,}")
"""Western words have plain letters among their accents; other code pages read as Windows-1252 have none."""
_NOT_TEXT = "this is not a text file in UTF-8, UTF-16 or Windows-1252; save it as plain text in UTF-8"


def find_file(reference: str, folder: Path) -> Path | None:
    """A path from `folder`, however its slashes and accents were typed."""
    slashed = reference.replace("\\", "/")
    composed, decomposed = unicodedata.normalize("NFC", slashed), unicodedata.normalize("NFD", slashed)
    for spelling in (reference, slashed, composed, decomposed):
        path = folder / os.path.expanduser(spelling)  # noqa: PTH111 (pathlib's raises on an unknown user)
        if os.path.isfile(path):  # noqa: PTH113 (pathlib's raises on a name that is too long)
            return path
    return None


def read_text(path: Path, most_bytes: int = limits.FILE_BYTES) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except FileNotFoundError:
        raise Mistake("there is no such file") from None
    except (OSError, ValueError) as error:
        raise Mistake(f"the file cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > most_bytes:
        raise Mistake(f"the file is larger than the limit of {most_bytes:,} bytes")
    return decode(data)


def decode(data: bytes) -> str:
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _decode_unmarked(data.removeprefix(codecs.BOM_UTF8))
    except UnicodeDecodeError:
        raise Mistake(_NOT_TEXT) from None
    if "\0" in text:
        raise Mistake(_NOT_TEXT)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 also shows in the zero that accompanies each ASCII character.
    if data[1::2].count(0) > len(data) / 4:
        return "utf-16-le"
    return "utf-16-be" if data[::2].count(0) > len(data) / 4 else None


def _decode_unmarked(data: bytes) -> str:
    """UTF-8, Windows-1252, or the first with a few bytes of the second pasted in."""
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text))
    if 2 * strays <= len(_NOT_ASCII.findall(text)):
        return _STRAY.sub(lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252"), text)
    text = data.decode("cp1252")
    for number, line in enumerate(text.splitlines(), start=1):
        if any(sum(map(str.isalpha, run)) >= 3 for run in _FOREIGN_RUN.findall(line.partition("#")[0])):
            raise Mistake(f"line {number} is in an encoding that cannot be told; save the file as UTF-8")
    return text
