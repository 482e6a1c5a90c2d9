"""Running tallies, such as a cumulative catch: states that nothing but other tallies depends on.

A state may be one only at some values of the parameters, as where its mortality is 0. So each gets a
*feedback*, the size of the coefficients of the terms that hold it, and is a tally where that is 0.
"""

import sympy as sp

from sweep.compiler.functions import Expr


def feedbacks(changes: dict[Expr, list[Expr]], trigger: Expr, time: Expr) -> list[Expr]:
    """For each state, from its rate and its change at a jump."""
    tallies: set[Expr] = set()
    while True:
        felt = [change for x, row in changes.items() if x not in tallies for change in row] + [trigger]
        sizes = {x: _coefficients(felt, x, [*changes, time]) for x in changes}
        found = {x for x, size in sizes.items() if size == 0}
        if found == tallies:
            return list(sizes.values())
        tallies = found


def _coefficients(expressions: list[Expr], x: Expr, variables: list[Expr]) -> Expr:
    terms = [term for each in expressions for term in sp.Add.make_args(sp.collect(each, x)) if term.has(x)]
    return sp.Add(*(term.as_independent(*variables, as_Add=False)[0] ** 2 for term in terms))
