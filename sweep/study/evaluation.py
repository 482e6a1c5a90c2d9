"""The plain meaning of an expression, in numpy."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from sweep.arrays import Floats
from sweep.study.operators import Backend, Operator
from sweep.study.tree import Call, Expression, Name, Node, Number


def _floats(value: ArrayLike) -> Floats:
    return np.asarray(value, dtype=np.float64)


def _floor(value: Floats) -> Floats:
    """As `kernels.maths.floor`, which forgives a shortfall that is only rounding."""
    whole = np.rint(value)
    return np.where(whole - value > 1e-15 * np.abs(whole), whole - 1, whole)


def _call(operator: Operator, operands: tuple[Floats, ...]) -> Floats:
    return _floats((_OWN.get(operator.numpy) or getattr(np, operator.numpy))(*operands))


_OWN = {"floor": _floor}
_NUMPY = Backend(_floats, _call)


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


def subtrees(tree: Node) -> Iterator[Call]:
    """Every operation in it, outermost first."""
    if isinstance(tree, Call):
        yield tree
        for operand in tree.operands:
            yield from subtrees(operand)


def written_out(tree: Node, definitions: Mapping[str, Expression]) -> Node:
    """With the definitions in place of their names."""
    while isinstance(tree, Name) and tree.name in definitions:
        tree = definitions[tree.name].tree
    if not isinstance(tree, Call):
        return tree
    return Call(tree.operator, tuple(written_out(operand, definitions) for operand in tree.operands))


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
