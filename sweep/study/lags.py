"""Which states an expression looks back at, and how far."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from sweep.study.grammar import spell
from sweep.study.tree import TIME, Call, Name, Node

DELAYED = "delayed"


class Delay(NamedTuple):
    state: str
    lag: Node
    """Of parameters alone."""

    def __str__(self) -> str:
        return f"{DELAYED}({self.state}, {spell(self.lag)})"


def with_taps(
    tree: Node, states: Collection[str], tap: Callable[[Delay], Node], lag: Node | None = None
) -> Node:
    """With `tap` in place of each delayed state. The delay of an expression is that of all its parts."""
    if isinstance(tree, Call) and tree.operator == DELAYED:
        value, further = tree.operands
        return with_taps(value, states, tap, further if lag is None else Call("+", (lag, further)))
    if isinstance(tree, Call):
        return Call(tree.operator, tuple(with_taps(operand, states, tap, lag) for operand in tree.operands))
    if lag is None or not isinstance(tree, Name):
        return tree
    if tree.name == TIME:
        return Call("-", (tree, lag))
    return tap(Delay(tree.name, lag)) if tree.name in states else tree


def delays_in(tree: Node, states: Collection[str]) -> list[Delay]:
    found: list[Delay] = []

    def note(delay: Delay) -> Node:
        found.append(delay)
        return Name(delay.state)

    with_taps(tree, states, note)
    return found
