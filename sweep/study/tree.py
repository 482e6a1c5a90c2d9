"""An expression as plain data."""

from __future__ import annotations

from dataclasses import dataclass

TIME = "t"


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    """An operator or a function, by its key in `sweep.study.operators.OPERATORS`."""

    operator: str
    operands: tuple[Node, ...]


Node = Number | Name | Call


@dataclass(frozen=True)
class Expression:
    text: str
    """In the normal spelling, which parses to the same tree."""
    tree: Node
