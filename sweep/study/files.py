"""The text of a file, in whichever encoding and line ending it was saved."""

import codecs
from pathlib import Path

from sweep.study import limits
from sweep.study.mistakes import Mistake

# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NOT_TEXT = "this is not a text file in UTF-8, UTF-16 or Windows-1252; save it as plain text in UTF-8"


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        raise Mistake("there is no such file") from None
    except (OSError, ValueError) as error:
        raise Mistake(f"the file cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > limits.FILE_BYTES:
        raise Mistake(f"the file is larger than the limit of {limits.FILE_BYTES:,} bytes")
    return decode(data)


def decode(data: bytes) -> str:
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise Mistake(_NOT_TEXT)


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return [encoding]
    # Unmarked UTF-16 shows in the zero that accompanies each ASCII character.
    if data[1::2].count(0) > len(data) / 4:
        return ["utf-16-le"]
    if data[::2].count(0) > len(data) / 4:
        return ["utf-16-be"]
    return ["utf-8", "cp1252"]
