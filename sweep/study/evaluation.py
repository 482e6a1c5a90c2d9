"""The plain meaning of an expression, in numpy."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sweep.arrays import Floats
from sweep.study.tree import Expression, Name, Node, Number

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "and": np.logical_and,
    "or": np.logical_or,
    "min": np.minimum,
    "max": np.maximum,
    "neg": np.negative,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "abs": np.abs,
    "where": np.where,
}


def evaluate_tree(tree: Node, values: Mapping[str, ArrayLike]) -> Floats:
    """The values broadcast together. A comparison is 1 or 0, and what is undefined is NaN, silently."""
    with np.errstate(all="ignore"):
        return _evaluate(tree, values)


def _evaluate(node: Node, values: Mapping[str, ArrayLike]) -> Floats:
    result: ArrayLike
    if isinstance(node, Number):
        result = node.value
    elif isinstance(node, Name):
        result = values[node.name]
    else:
        result = _OPERATIONS[node.operator](*[_evaluate(operand, values) for operand in node.operands])
    return np.asarray(result, dtype=np.float64)


def names_in(tree: Node) -> set[str]:
    if isinstance(tree, Number):
        return set()
    if isinstance(tree, Name):
        return {tree.name}
    return set().union(*map(names_in, tree.operands))


def names_behind(tree: Node, definitions: Mapping[str, Expression]) -> set[str]:
    """The names in a tree and in every definition that it leads to. Definitions use only earlier ones."""
    found = names_in(tree)
    for name in reversed(list(definitions)):
        if name in found:
            found |= names_in(definitions[name].tree)
    return found


def evaluate_defined(
    tree: Node, definitions: Mapping[str, Expression], values: Mapping[str, ArrayLike]
) -> Floats:
    """Like `evaluate_tree`, for a tree that may use a model's definitions."""
    needed = names_behind(tree, definitions)
    scope = dict(values)
    for name, definition in definitions.items():
        if name in needed:
            scope[name] = evaluate_tree(definition.tree, scope)
    return evaluate_tree(tree, scope)
