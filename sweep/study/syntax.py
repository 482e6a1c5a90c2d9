"""TOML, with messages that say how to mend what people commonly type."""

import re
import tomllib
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from sweep.errors import StudyError
from sweep.study import limits
from sweep.study.names import canonical, quoted
from sweep.study.parser import decimal_comma
from sweep.study.tokens import DASHES, INVISIBLE

_STRING_OR_COMMENT = re.compile(
    r'"""(?s:.*?)"""|\'\'\'(?s:.*?)\'\'\'|"(?:[^"\\\n]|\\.)*+"?|\'[^\'\n]*+\'?|#.*'
)
_ODD_SPACES = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys(INVISIBLE + "\x1a", "")
)
_ENDLESS_KEY = re.compile(r"""(?:\.[ \t]*+[\w"'-]++[ \t]*+){64}""")
_POSITION = re.compile(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", re.DOTALL)
_WHOLE_NUMBERS = re.compile(r"\[([-\d, \t]++)\]")
_MOST_DIAGNOSED = 500

_SLIPS: list[tuple[str, Callable[[re.Match[str]], str]]] = [
    (r"[“”„‘’]", lambda m: f'{m[0]} is a typographic quote; write a straight "'),
    (
        r"(?:^|[{,.\[])\s*(\w*[^\W\x00-\x7f]\w*)\s*[=.\]]",
        lambda m: (
            f'a key with a Greek or accented letter needs quotes: write "{m[1]}"'
            + (f" or {canonical(m[1])}" if canonical(m[1]).isascii() else "")
        ),
    ),
    (rf"[=\[,\deE]\s*([{DASHES}])\s*[\d.]", lambda m: f"{m[1]} is a typographic minus; in a number write -"),
    (r"=\s*[-+]?(\d+),(\d+)", lambda m: decimal_comma(m[1], m[2])),
    (r"[\[;, ]-?(\d+),(0\d+|\d+(?=\s*;))", lambda m: decimal_comma(m[1], m[2])),
    (r"[=\[,]\s*[-+]?(\.\d+|\d+\.)(?![\d.])", lambda m: f"{m[1]} needs a digit on each side of its point"),
    (r"(?i)[=\[,]\s*[-+]?(nan|inf|infinity)\s*(?:$|[,\]}])", lambda m: f"{m[1]} is not a finite number"),
    (r"=\s*(True|False|TRUE|FALSE)\b", lambda m: f"write {m[1].lower()} in small letters"),
    (r";", lambda _: "separate values with commas and keys with new lines, not with semicolons"),
    (r"^\s*[\w\"]+\s*:", lambda _: "write = between a key and its value, not a colon"),
    (r"^\s*(\w+'|d\w+/dt)\s*=", lambda _: "the key of an equation is the bare name of its state"),
    (r"=\s*\{[^}]*$", lambda _: "a table in { } must close on the line where it opens"),
    (
        r"[=\[]\s*(?!true|false)(?:[^\W\d]|[-\d.]+\s*[-+*/^(×·])(?<!^\[.)",
        lambda _: 'a name or an expression needs "quotes"',
    ),
]


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    if len(text) > limits.STORED_CHARACTERS:
        raise StudyError(
            f"{origin}: the study is longer than the limit of {limits.STORED_CHARACTERS:,} characters"
        )
    # Spaces pasted from a web page look like any other, and TOML refuses them.
    text = text if text.isascii() and "\x1a" not in text else _plain_spaces(text)
    code = _STRING_OR_COMMENT.sub(_blank, text)
    try:
        if _ENDLESS_KEY.search(code):  # tomllib takes quadratic time and memory over it
            raise RecursionError
        tables = tomllib.loads(text + "\n")  # so that a mistake in the last line has a line number
    except tomllib.TOMLDecodeError as error:
        raise StudyError(_diagnosis(str(error), text, code, origin)) from None
    except RecursionError:
        raise StudyError(f"{origin}: the tables or lists are nested too deeply") from None
    except ValueError:
        raise StudyError(f"{origin}: a number has too many digits") from None
    _refuse_decimal_commas_in_lists(code, origin)
    return tables


def _plain_spaces(text: str) -> str:
    """Outside strings, whose content is the user's."""
    pieces, position = [], 0
    for kept in _STRING_OR_COMMENT.finditer(text):
        pieces += [text[position : kept.start()].translate(_ODD_SPACES), kept[0]]
        position = kept.end()
    return "".join([*pieces, text[position:].translate(_ODD_SPACES)])


def _blank(match: re.Match[str]) -> str:
    return "" if match[0].startswith("#") else '""' + "\n" * match[0].count("\n")


def _diagnosis(message: str, text: str, code: str, origin: str) -> str:
    position = _POSITION.fullmatch(message)
    if position is None or position[2] is None:
        return f"{origin}: the file ends before a quote or a bracket is closed"
    reason, number = position[1], int(position[2])
    line = text.split("\n")[number - 1].strip()
    cause = _cause(reason, line, code.split("\n")[number - 1][:_MOST_DIAGNOSED])
    return f"{origin}, line {number}: {quoted(line)}: {cause}"


def _cause(reason: str, line: str, code: str) -> str:
    if reason.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        return "this key or table is given twice"
    if reason.endswith("character '\\n'"):
        return "a quote is not closed"
    if "\\" in line and reason.startswith(("Unescaped", "Invalid hex", "Escaped")):
        return "a backslash cannot stand in double quotes; in a path write /"
    for pattern, advice in _SLIPS:
        if match := re.search(pattern, code):
            return advice(match)
    return f"not valid TOML: {reason[:1].lower()}{reason[1:_MOST_DIAGNOSED]}"


def _refuse_decimal_commas_in_lists(code: str, origin: str) -> None:
    """`[0,5, 1,2]` is valid TOML for four values. Spaced in pairs and out of order, it was meant as two."""
    for found in _WHOLE_NUMBERS.finditer(code):
        groups = [group.strip().split(",") for group in re.split(r",\s", found[1].strip(", \t"))]
        if len(groups) < 2 or max(map(len, groups)) != 2:
            continue
        try:
            values = [int(value) for group in groups for value in group]
        except ValueError:
            continue
        if len({(a > b) - (a < b) for a, b in pairwise(values)}) > 1:
            line = code.count("\n", 0, found.start()) + 1
            pair = next(group for group in groups if len(group) == 2)
            cause = f"{decimal_comma(*pair)}, or put a space after every comma of the list"
            raise StudyError(f"{origin}, line {line}: {cause}")
