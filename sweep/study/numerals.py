"""Numbers as spreadsheets write them: with a decimal point or a decimal comma, and with grouped digits."""

import re
import unicodedata

from sweep.study.tokens import DASHES, INVISIBLE

POINT, COMMA = ".", ","

_MISSING = {"", "na", "n/a", "#n/a", "#nv", "<na>", "n.a.", "nan", "null", "none", ".", "..", "-", "--", "?"}
_PLAIN = str.maketrans(dict.fromkeys(DASHES + "—", "-") | dict.fromkeys(INVISIBLE + "\x1a", "") | {"’": "'"})
_BARE = re.compile(r"[-+.,0-9A-Za-z]*")
_AS_TEXT = re.compile(r"""^'|^="(.*)"$""")
"""How a spreadsheet is told to leave a number as it is typed."""


def _numeral(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_NUMERALS = {POINT: _numeral(POINT, COMMA), COMMA: _numeral(COMMA, POINT)}
_AS_FLOAT = {POINT: str.maketrans("", "", ", '"), COMMA: str.maketrans(",", ".", ". '")}


def cleaned(cell: str) -> str:
    """Without the spaces, signs and marks that make no difference to a reader."""
    if _BARE.fullmatch(cell):
        return cell
    return _AS_TEXT.sub(r"\1", unicodedata.normalize("NFKC", cell).translate(_PLAIN).strip())


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def readings(cell: str) -> dict[str, float]:
    """The value under each decimal mark that makes it a number: `1,234` has two, and `a` has none."""
    return {
        mark: float(cell.translate(_AS_FLOAT[mark]))
        for mark, numeral in _NUMERALS.items()
        if numeral.fullmatch(cell)
    }
