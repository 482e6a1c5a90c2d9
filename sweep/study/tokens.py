"""The words of an expression, whether it was typed or pasted from a paper."""

import re
import unicodedata
from itertools import groupby
from typing import Literal, NamedTuple

from sweep.study.mistakes import Mistake
from sweep.study.names import canonical, is_superscript, quoted

INVISIBLE = "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\u2061\ufeff"
DASHES = "−–—‐‑‒－"
_SIGNS = str.maketrans(
    dict.fromkeys(DASHES, "-")
    | dict.fromkeys("×·⋅∙•∗✕\u0387\u2062", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys(INVISIBLE, "")
    | {"≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!=", "√": " sqrt "}
)
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[^\W\d][\w\u0300-\u036f]*)"
    r"|(?P<sign>\*\*|[<>=!]=|[-+*/^<>(),])"
    r"|(?P<other>\S)"
)
_ADVICE = {
    "=": "write the right-hand side alone, or == to compare",
    "&": "write 'and'",
    "|": "write 'or', or abs(...)",
    **dict.fromkeys("[]{}", "use round brackets"),
}


class Token(NamedTuple):
    kind: Literal["number", "name", "sign", "end"]
    text: str


def tokenize(text: str) -> list[Token]:
    """Always ends in a token of the kind `end`."""
    plain = _write_out_superscripts(text).translate(_SIGNS)
    return [*map(_token, _TOKEN.finditer(plain)), Token("end", "")]


def _write_out_superscripts(text: str) -> str:
    runs = ((raised, "".join(run)) for raised, run in groupby(text, is_superscript))
    return "".join(f"^({unicodedata.normalize('NFKC', run)})" if raised else run for raised, run in runs)


def _token(match: re.Match[str]) -> Token:
    text = match[0]
    if match["number"]:
        return Token("number", text)
    if match["name"]:
        return Token("sign", text) if text in ("and", "or") else Token("name", canonical(text))
    if match["sign"]:
        return Token("sign", "^" if text == "**" else text)
    advice = f"; {_ADVICE[text]}" if text in _ADVICE else ""
    raise Mistake(f"{quoted(text)} cannot be part of an expression{advice}")
