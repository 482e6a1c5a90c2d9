"""An expression as plain data."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    """An operator or a function.

    Two operands: `+ - * / ^ < <= > >= == != and or min max`. One: `neg exp log sqrt sin cos tanh abs`.
    Three: `where`. A comparison is 1 or 0 where a number is wanted, and a number is true unless it is 0.
    """

    operator: str
    operands: tuple[Node, ...]


Node = Number | Name | Call


@dataclass(frozen=True)
class Expression:
    text: str
    """In the normal spelling, which parses to the same tree."""
    tree: Node
