"""The quantities that are integrated along an orbit, by name. Over its duration, they give averages."""

from typing import NamedTuple

import sympy as sp

from sweep.compiler.functions import Expr


class Observables(NamedTuple):
    """Rates in a flow, and increments at a jump. A list has a row for each state, and None has no row."""

    stock: list[Expr]
    catch: list[Expr]
    growth: list[Expr]
    """Of each logarithmic state, even if it is absent: then it is the rate at which that species invades."""
    profit: Expr
    divergence: Expr = sp.S.Zero
    derived: list[Expr] | None = None
    """Has a row for each definition that is an output."""
    present_value: Expr | None = None

    @property
    def rows(self) -> list[Expr]:
        return [row for part in self for row in _rows_of(part)]

    @property
    def places(self) -> dict[str, int | slice]:
        """Where each lies among the rows."""
        places: dict[str, int | slice] = {}
        first = 0
        for name, part in self._asdict().items():
            if part is not None:
                places[name] = slice(first, first + len(part)) if isinstance(part, list) else first
                first += len(_rows_of(part))
        return places

    def substituted(self, substitutions: dict[Expr, Expr]) -> "Observables":
        rows = [row.xreplace(substitutions) for row in self.rows]
        return self._replace(**{name: rows[place] for name, place in self.places.items()})


def _rows_of(part: list[Expr] | Expr | None) -> list[Expr]:
    return part if isinstance(part, list) else [] if part is None else [part]
