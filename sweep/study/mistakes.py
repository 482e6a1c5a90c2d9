"""A mistake is raised with its cause, and gains its place and its file on the way out."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from sweep.errors import StudyError
from sweep.study.names import canonical, quoted, suggestion

Place = tuple[str, ...]
"""The keys that lead to a value, outermost first."""

_HEADER = re.compile(r"\s*\[([^\[\],]+)\]\s*(?:#|$)")
_KEY = re.compile(r"([^=#{\[]+)=")


class Mistake(StudyError):
    """A StudyError that does not yet name its file."""

    def __init__(self, cause: str, place: Place = ()) -> None:
        super().__init__(cause, place)
        self.cause = cause
        self.place = place

    def __str__(self) -> str:
        keys = [key if key.isprintable() and 0 < len(key) < 80 else quoted(key) for key in self.place]
        return f"{'.'.join(keys)}: {self.cause}" if keys else self.cause


@contextmanager
def inside(*keys: str) -> Iterator[None]:
    """Mistakes raised here lie under these keys."""
    try:
        yield
    except Mistake as mistake:
        raise Mistake(mistake.cause, keys + mistake.place) from None


@contextmanager
def reading(origin: str, text: str = "") -> Iterator[None]:
    """Mistakes raised here are in this file, whose text gives their line."""
    try:
        yield
    except Mistake as mistake:
        line = line_of(mistake.place, text)
        raise StudyError(f"{origin}, line {line}: {mistake}" if line else f"{origin}: {mistake}") from None


def require_known(name: str, known: Collection[str], kind: str) -> None:
    if name not in known:
        raise Mistake(f"{quoted(name)} is not {kind}; {suggestion(name, known)}")


def line_of(place: Place, text: str) -> int | None:
    """The first line whose keys go furthest towards a place."""
    best, depth = None, 0
    for number, keys in keyed_lines(text):
        shared = min(len(keys), len(place))
        if shared > depth and keys[:shared] == place[:shared]:
            best, depth = number, shared
    return best


def keyed_lines(text: str) -> Iterator[tuple[int, Place]]:
    """The numbers of the lines that open a table or set a key, each with its place."""
    table: Place = ()
    for number, line in enumerate(text.split("\n"), start=1):
        if header := _HEADER.match(line):
            table = _split(header[1])
            yield number, table
        elif key := _KEY.match(line):
            yield number, table + _split(key[1])


def _split(dotted: str) -> Place:
    return tuple(canonical(key.strip().strip("\"'")) for key in dotted.split("."))
