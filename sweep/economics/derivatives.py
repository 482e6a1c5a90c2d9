"""A model's growth, profit and catch with their exact derivatives, as functions of arrays."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import sympy as sp

from sweep.arrays import Floats
from sweep.compiler.functions import Expr
from sweep.compiler.symbolic import SymbolicModel
from sweep.study.model import Model

_CHOICES = {"where": np.where, "at_most": np.minimum, "at_least": np.maximum}


class Local(NamedTuple):
    """The functions near some points. The variables are the states and then the controls."""

    value: Floats
    """(point, function)"""
    gradient: Floats
    """(point, function, variable)"""
    hessian: Floats
    """(point, function, variable, variable)"""


class Derivatives:
    """Growth is a flow's rate, or the change in one step of a map.

    Arguments are (point, variable), (point, parameter) in the model's order, and for each state 1 if its
    catch counts and 0 if it is absent.
    """

    def __init__(self, model: Model, controls: Sequence[str]) -> None:
        assert model.economics is not None
        symbolic = SymbolicModel(model)
        states = list(symbolic.states.values())
        variables = [*states, *(symbolic.parameters[name] for name in controls)]
        counted = [sp.Symbol(f"k{i}", real=True) for i in range(len(states))]
        # A control is passed twice, and its place among the parameters is ignored.
        fixed = [sp.Symbol(f"_{s}") if s in variables else s for s in symbolic.parameters.values()]
        self._arguments = [variables, fixed, counted]

        growth = symbolic.by_state(model.equations)
        if model.kind == "map":
            growth = [following - state for following, state in zip(growth, states, strict=True)]
        catches = [k * catch for k, catch in zip(counted, symbolic.by_state(model.harvest), strict=True)]
        profit = symbolic.translate(model.economics.profit)
        profit = profit.xreplace(dict(zip(symbolic.yields.values(), catches, strict=True)))
        functions = [*growth, profit, sp.Add(*catches)]

        gradients = [[function.diff(variable) for variable in variables] for function in functions]
        second = {
            (row, i, j): entry
            for row, gradient in enumerate(gradients)
            for i, j in combinations_with_replacement(range(len(variables)), 2)
            if (entry := gradient[i].diff(variables[j])) != 0
        }
        self._shape = (len(functions), len(variables))
        self._filled = np.array(list(second), dtype=int).reshape(-1, 3).T
        first = [*functions, *(entry for gradient in gradients for entry in gradient)]
        self._first, self._all = (
            _Table(self._arguments, first),
            _Table(self._arguments, [*first, *second.values()]),
        )
        self.catches = _Table(self._arguments, catches)

    def __call__(self, variables: Floats, parameters: Floats, counted: Floats, curved: bool = True) -> Local:
        """Without `curved`, the Hessians are left out."""
        table = (self._all if curved else self._first)(variables, parameters, counted)
        functions, size = self._shape
        value, gradient, entries = np.split(table, [functions, functions * (size + 1)], axis=1)
        hessian = np.zeros((len(table) * curved, functions, size, size))
        if curved:
            row, i, j = self._filled
            hessian[:, row, i, j] = hessian[:, row, j, i] = entries
        return Local(value, gradient.reshape(-1, functions, size), hessian)


class _Table:
    def __init__(self, arguments: list[list[Expr]], entries: list[Expr]) -> None:
        self._function = sp.lambdify(
            arguments, list(map(_for_numpy, entries)), [_CHOICES, "numpy"], cse=True, docstring_limit=0
        )
        self._size = len(entries)

    def __call__(self, variables: Floats, parameters: Floats, counted: Floats) -> Floats:
        table = np.empty((self._size, len(variables)))
        for row, entry in zip(table, self._function(variables.T, parameters.T, counted), strict=True):
            row[:] = entry
        return table.T


def _for_numpy(entry: Expr) -> Expr:
    """Without integers that are too long for numpy."""
    long = [number for number in entry.atoms(sp.Rational) if max(abs(number.p), number.q) > 2**53]
    return entry.xreplace({number: sp.Float(number, 17) for number in long})
