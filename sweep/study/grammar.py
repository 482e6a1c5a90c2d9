"""The operators and functions of an expression, and its normal spelling."""

import math

from sweep.study.tree import Name, Node, Number

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
BINDING = {
    "or": 1,
    "and": 2,
    **dict.fromkeys(COMPARISONS, 3),
    "+": 4,
    "-": 4,
    "*": 5,
    "/": 5,
    "neg": 6,
    "^": 7,
}
"""How tightly each operator holds its operands."""
ARGUMENTS = {
    **dict.fromkeys(("exp", "log", "sqrt", "sin", "cos", "tanh", "abs"), 1),
    "min": 2,
    "max": 2,
    "where": 3,
}
"""How many each function takes."""
CONSTANTS = {"pi": math.pi}
RESERVED = frozenset({*ARGUMENTS, *CONSTANTS, "and", "or"})
_ATOM = max(BINDING.values()) + 1


def spell(node: Node) -> str:
    """With only the brackets that it takes to parse to the same tree."""
    if isinstance(node, Number):
        return "pi" if node.value == math.pi else spell_number(node.value)
    if isinstance(node, Name):
        return node.name
    if node.operator in ARGUMENTS:
        return f"{node.operator}({', '.join(map(spell, node.operands))})"
    level = BINDING[node.operator]
    if node.operator == "neg":
        return "-" + _bracketed(node.operands[0], level)
    left, right = node.operands
    if node.operator == "^":
        return f"{_bracketed(left, _ATOM)}^{_bracketed(right, BINDING['neg'])}"
    sign = node.operator if node.operator in "*/" else f" {node.operator} "
    return _bracketed(left, level + (node.operator in COMPARISONS)) + sign + _bracketed(right, level + 1)


def spell_number(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(value)).removesuffix(".0")


def binding(node: Node) -> int:
    return _ATOM if isinstance(node, Number | Name) else BINDING.get(node.operator, _ATOM)


def _bracketed(node: Node, level: int) -> str:
    return spell(node) if binding(node) >= level else f"({spell(node)})"
