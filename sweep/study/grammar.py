"""The syntax of expressions, as it follows from the table of operators, and their normal spelling."""

import math

from sweep.study.operators import OPERATORS
from sweep.study.tree import Name, Node, Number

PRECEDENCE = {sign: each.precedence for sign, each in OPERATORS.items() if each.precedence is not None}
FUNCTIONS = {name: each for name, each in OPERATORS.items() if each.precedence is None}
COMPARISONS = tuple(sign for sign, level in PRECEDENCE.items() if level == PRECEDENCE["<"])
CONSTANTS = {"pi": math.pi}
RESERVED = frozenset(
    {*CONSTANTS, "and", "or"} | {name for name, each in FUNCTIONS.items() if each.is_reserved}
)
_ATOM = max(PRECEDENCE.values()) + 1


def spell(node: Node) -> str:
    """With only the brackets that it takes to parse to the same tree."""
    if isinstance(node, Number):
        return "pi" if node.value == math.pi else spell_number(node.value)
    if isinstance(node, Name):
        return node.name
    if node.operator in FUNCTIONS:
        return f"{node.operator}({', '.join(map(spell, node.operands))})"
    level = PRECEDENCE[node.operator]
    if node.operator == "neg":
        return "-" + _bracketed(node.operands[0], level)
    left, right = node.operands
    if node.operator == "^":
        return f"{_bracketed(left, _ATOM)}^{_bracketed(right, PRECEDENCE['neg'])}"
    sign = node.operator if node.operator in "*/" else f" {node.operator} "
    return _bracketed(left, level + (node.operator in COMPARISONS)) + sign + _bracketed(right, level + 1)


def spell_number(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(value)).removesuffix(".0")


def precedence(node: Node) -> int:
    return _ATOM if isinstance(node, Number | Name) else PRECEDENCE.get(node.operator, _ATOM)


def _bracketed(node: Node, level: int) -> str:
    return spell(node) if precedence(node) >= level else f"({spell(node)})"
