"""Weighted totals of the states that never change, as the population of a closed epidemic does not."""

import numpy as np
import sympy as sp

from sweep.compiler.functions import Expr


def count_conserved(changes: list[list[Expr]], variables: list[Expr], parameters: list[Expr]) -> int:
    """The changes of the states, sampled at random points, span a space that lacks one direction for each."""
    n, random = len(changes[0]), np.random.default_rng(0)

    def draw(symbols: list[Expr]) -> dict[Expr, Expr]:
        return {symbol: sp.Float(random.uniform(0.1, 0.9)) for symbol in symbols}

    fixed, samples = draw(parameters), []
    for _ in range(n + 2):
        values = fixed | draw(variables)
        try:
            samples += [[float(change.xreplace(values)) for change in row] for row in changes]
        except (TypeError, OverflowError):  # complex or undefined at a point that means nothing
            return 0
    table = np.array(samples)
    if not np.isfinite(table).all():
        return 0
    scaled = table / np.maximum(np.abs(table).max(axis=0), 1e-300)
    return n - int(np.linalg.matrix_rank(scaled, tol=1e-11))
