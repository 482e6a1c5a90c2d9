"""Text for a terminal or a log, in which users' words stay words."""

import re
import sys
from collections.abc import Sequence

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class Text(str):
    """A notebook or a prompt shows it as it would be printed, and not as one quoted line."""

    def __repr__(self) -> str:
        return printable(self)


def printable(text: str) -> str:
    """Spells out the control characters, which a terminal would obey."""
    return _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def show(text: str) -> None:
    """Prints a result to standard output."""
    print(printable(text), flush=True)


def tell(message: str) -> None:
    """Prints a remark or an error to standard error."""
    print(printable(message), file=sys.stderr, flush=True)


def table(rows: Sequence[Sequence[str]], indent: str = "") -> str:
    """Rows of equal length, in left-aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def wrote(files: Sequence[object]) -> str:
    return f"Wrote {', '.join(map(str, files))}"


def count_text(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def size_text(size: float) -> str:
    for unit, scale in (("PB", 1e15), ("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{size / 1e3:.0f} kB"


def duration_text(seconds: float) -> str:
    for unit, scale in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * scale:
            return f"{seconds / scale:,.1f} {unit}"
    return f"{seconds:.1f} s"
