"""The plain meaning of an expression, in numpy."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from sweep.arrays import Floats
from sweep.study.operators import Backend
from sweep.study.tree import Expression, Name, Node, Number


def _floats(value: ArrayLike) -> Floats:
    return np.asarray(value, dtype=np.float64)


_NUMPY = Backend(_floats, lambda operator, operands: _floats(getattr(np, operator.numpy)(*operands)))


def evaluate_tree(tree: Node, values: Mapping[str, ArrayLike]) -> Floats:
    """The values broadcast together. A comparison is 1 or 0, and what is undefined is NaN, silently."""
    with np.errstate(all="ignore"):
        return _floats(_NUMPY.evaluate(tree, {name: _floats(values[name]) for name in names_in(tree)}))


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
