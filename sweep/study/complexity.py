"""How much work an expression stands for, found without writing its definitions out."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from sweep.study import limits
from sweep.study.evaluation import evaluate_tree
from sweep.study.grammar import PRECEDENCE, precedence, spell
from sweep.study.mistakes import Mistake
from sweep.study.names import quoted
from sweep.study.tree import Call, Expression, Name, Node, Number

TOO_DEEP = f"the expression is nested more deeply than the limit of {limits.NESTING} levels"
_FLAT = {PRECEDENCE[operator] for operator in ("or", "and", "+", "*")}


class Complexity(NamedTuple):
    terms: int = 1
    nesting: int = 0
    power: float = 1.0
    """The product of the constant exponents that stand one around another."""
    constant: float | None = None


def measure(node: Node, definitions: Mapping[str, Complexity], level: int = 0) -> Complexity:
    """Refuses what is beyond the limits, and constant parts that are not finite."""
    if isinstance(node, Number):
        return Complexity(constant=node.value)
    if isinstance(node, Name):
        return definitions.get(node.name, Complexity())
    if level >= limits.CHAIN:
        raise Mistake(
            f"the expression chains more operations than the limit of {limits.CHAIN}; "
            "group its terms in brackets or definitions"
        )
    parts = [measure(operand, definitions, level + 1) for operand in node.operands]
    terms = 1 + sum(part.terms for part in parts)
    if terms > limits.TERMS:
        raise Mistake(
            f"written out in full, the expression has more terms than the limit of {limits.TERMS:,}"
        )
    return Complexity(terms, _nesting(node, parts), _power(node, parts), _constant(node, parts))


def measure_all(definitions: Mapping[str, Expression]) -> dict[str, Complexity]:
    """Of a model's definitions, each of which uses only those before it."""
    found: dict[str, Complexity] = {}
    for name, definition in definitions.items():
        found[name] = measure(definition.tree, found)
    return found


def _nesting(node: Call, parts: list[Complexity]) -> int:
    # A sum is one level however many terms it has, and so is a product.
    continues = precedence(node) in _FLAT and precedence(node.operands[0]) == precedence(node)
    nesting = max([parts[0].nesting + (not continues), *(part.nesting + 1 for part in parts[1:])])
    if nesting > limits.NESTING:
        raise Mistake(TOO_DEEP)
    return nesting


def _power(node: Call, parts: list[Complexity]) -> float:
    power = max(part.power for part in parts)
    if node.operator == "^" and parts[1].constant is not None:
        power = max(power, parts[0].power * abs(parts[1].constant))
    if power > limits.EXPONENT:
        raise Mistake(
            f"{quoted(spell(node))} has an exponent of {power:g}, and the limit is {limits.EXPONENT:,}"
        )
    return power


def _constant(node: Call, parts: list[Complexity]) -> float | None:
    if node.operator in ("/", "mod") and parts[1].constant == 0:
        raise Mistake(f"{quoted(spell(node))} divides by zero")
    numbers = tuple(Number(part.constant) for part in parts if part.constant is not None)
    if len(numbers) < len(parts):
        return None
    value = float(evaluate_tree(Call(node.operator, numbers), {}))
    if not math.isfinite(value):
        raise Mistake(f"{quoted(spell(node))} is not a finite number")
    return value
