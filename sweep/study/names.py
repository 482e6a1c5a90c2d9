"""One spelling for each name, and the nearest to a misspelt one."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

_SPELT = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu "
    "nu xi omicron pi rho sigma tau upsilon phi chi psi omega"
)
_SMALL = dict(zip(_SPELT.split(), "αβγδεζηθικλμνξοπρστυφχψω", strict=True))
_LETTERS = _SMALL | {word.capitalize(): letter.upper() for word, letter in _SMALL.items()}
_WORDS = str.maketrans({letter: word for word, letter in _LETTERS.items()} | {"ς": "sigma"})
_INITIAL = "_initial"
_MOST_LISTED = 24
_MOST_QUOTED = 80


def canonical(name: str) -> str:
    """`β` is `beta`, `E₁` is `E1`, and an accent is the same however it was typed."""
    if name.isascii():
        return name.strip()
    # Folding a superscript would turn x² into the different name x2.
    folded = "".join(c if is_superscript(c) else unicodedata.normalize("NFKC", c) for c in name)
    return unicodedata.normalize("NFC", folded.translate(_WORDS)).strip()


def greek(name: str) -> str:
    """For display: `beta` is `β` and `delta_1` is `δ_1`, but `betamax` stays."""
    return re.sub(r"[^\W\d_]+", lambda word: _LETTERS.get(word[0], word[0]), name)


def is_superscript(character: str) -> bool:
    return unicodedata.decomposition(character).startswith("<super>")


def initial_name(state: str) -> str:
    """The name under which the initial value of a state is swept or set."""
    return state + _INITIAL


def quoted(text: object) -> str:
    """A user's text, short and without control characters, for a message."""
    whole = str(text)
    return repr(whole if len(whole) <= _MOST_QUOTED else whole[:_MOST_QUOTED] + "…")


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else all of them."""
    choices = list(known)
    by_lower = {choice.lower(): choice for choice in choices}
    typed = name[:_MOST_QUOTED]
    close = difflib.get_close_matches(typed.lower(), by_lower, n=1)
    if close:
        return f"did you mean {by_lower[close[0]]!r}?"
    if not choices:
        return "there are none"
    return "choose from " + ", ".join(choices[:_MOST_LISTED]) + (", …" if choices[_MOST_LISTED:] else "")
