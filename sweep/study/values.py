"""The single values of a study as pydantic types: what TOML or Python may give for each."""

import math
import numbers
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, PlainValidator

from sweep.study import limits
from sweep.study.evaluation import evaluate_tree
from sweep.study.grammar import spell_number
from sweep.study.mistakes import Mistake
from sweep.study.names import canonical, quoted
from sweep.study.parser import parse_expression

_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def is_list(value: object) -> bool:
    if isinstance(value, str | bytes):
        return False
    return isinstance(value, Sequence) or (hasattr(value, "__array__") and np.asarray(value).ndim > 0)


def wrong_type(wanted: str, value: object) -> Mistake:
    if isinstance(value, Mapping):
        found = "a table"
    elif is_list(value):
        found = "a list"
    elif isinstance(value, bool):
        found = str(value).lower()
    elif isinstance(value, numbers.Real):
        found = "a number"
    else:
        found = quoted(value)
    return Mistake(f"expected {wanted}, not {found}")


def number(value: Any) -> float:
    """A finite number, or the text of a constant such as "8/3"."""
    if isinstance(value, str):
        return _constant(value)
    if hasattr(value, "__array__") and not is_list(value):
        value = np.asarray(value).item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise wrong_type("a number", value)
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise Mistake(f"expected a finite number, not {'NaN' if math.isnan(result) else 'infinity'}")
    return result + 0.0  # -0.0 becomes 0.0


def _constant(text: str) -> float:
    try:
        return number(evaluate_tree(parse_expression(text, ()).tree, {}))
    except Mistake as mistake:
        if mistake.cause.startswith("unknown"):
            raise wrong_type("a finite number", text) from None
        raise


def _whole(value: object) -> int:
    result = number(value)
    if not result.is_integer():
        raise Mistake(f"expected a whole number, not {spell_number(result)}")
    return int(result)


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise wrong_type("text in quotes", value)
    if len(value) > limits.TEXT_CHARACTERS:
        raise Mistake(f"the text is longer than the limit of {limits.TEXT_CHARACTERS:,} characters")
    if control := _UNPRINTABLE.search(value):
        raise Mistake(f"the text holds the control character {control[0]!r}")
    return unicodedata.normalize("NFC", value)


def formula(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Real):
        return spell_number(number(value))
    raise wrong_type("an expression in quotes", value)


def _names(value: Any) -> tuple[str, ...]:
    if not isinstance(value, str) and not is_list(value):
        raise wrong_type("a list of names", value)
    names = [canonical(_text(name)) for name in ([value] if isinstance(value, str) else value)]
    _refuse_repeats(names)
    return tuple(names)


def _interval(value: Any) -> tuple[float, float]:
    if not is_list(value) or len(value) != 2:
        raise Mistake("expected two numbers, [lowest, highest]")
    low, high = map(number, value)
    if low >= high:
        raise Mistake(f"the lower end, {spell_number(low)}, must be below the upper, {spell_number(high)}")
    return low, high


def _canonical_keys(table: object) -> dict[str, object]:
    if not isinstance(table, Mapping):
        raise wrong_type("a table", table)
    names = [canonical(_text(key)) for key in table]
    _refuse_repeats(names)
    return dict(zip(names, table.values(), strict=True))


def _refuse_repeats(names: list[str]) -> None:
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise Mistake(f"{quoted(name)} is given twice (a Greek letter and its spelling are one name)")
        seen.add(name)


def _positive(value: float) -> float:
    if value <= 0:
        raise Mistake(f"must be above 0, not {spell_number(value)}")
    return value


def between(low: float, high: float = math.inf) -> AfterValidator:
    def check(value: float) -> float:
        if not low <= value <= high:
            span = f"at least {low:,}" if high == math.inf else f"from {low:,} to the limit of {high:,}"
            raise Mistake(f"must be {span}, not {spell_number(value)}")
        return value

    return AfterValidator(check)


Entry = TypeVar("Entry")
Real = Annotated[float, PlainValidator(number)]
Positive = Annotated[Real, AfterValidator(_positive)]
Whole = Annotated[int, PlainValidator(_whole)]
Text = Annotated[str, PlainValidator(_text)]
Formula = Annotated[str, PlainValidator(formula)]
Names = Annotated[tuple[str, ...], PlainValidator(_names)]
Interval = Annotated[tuple[float, float], PlainValidator(_interval)]
ByName = Annotated[dict[str, Entry], BeforeValidator(_canonical_keys)]
Keyword = BeforeValidator(lambda value: _text(value).strip().lower())
