"""Divide a rate by its state, so that the state can be followed in its logarithm at any depth."""

from functools import partial

import sympy as sp

from sweep.compiler.functions import Expr, at_least, at_most, exprel, logrel, where

SMALLEST_DIVISOR = 1e-150
_LARGEST_LOG = 1e200
"""Far beyond any true logarithm, and far within that of 0, which therefore outweighs it."""


def per_capita(rate: Expr, state: Expr) -> Expr | None:
    """`rate / state` in a form that is exact however small the state, or None if the rate at 0 is not 0."""
    if rate == 0 or rate == state:
        return rate / state
    if not rate.has(state):
        return None
    if isinstance(rate, sp.Mul):
        factors = sorted(rate.args, key=lambda factor: factor != state)
        for i, factor in enumerate(factors):
            if (quotient := per_capita(factor, state)) is not None:
                return sp.Mul(quotient, *factors[:i], *factors[i + 1 :])
        return None
    if isinstance(rate, sp.Pow):
        return _divide_power(rate, state)
    if isinstance(rate, where | at_most | at_least):
        return _divide_choice(rate, state)
    if isinstance(rate, sp.Add):
        terms = [per_capita(term, state) for term in rate.args]
        if all(term is not None for term in terms):
            return sp.Add(*terms)
    return _secant(rate, state) if rate.xreplace({state: sp.S.Zero}) == 0 else None


def _divide_choice(choice: Expr, state: Expr) -> Expr | None:
    *condition, first, second = choice.args
    quotients = [per_capita(first, state), per_capita(second, state)]
    if all(quotient is not None for quotient in quotients):
        return choice.func(*condition, *quotients)
    if condition and (large := _branch_of_large(condition[0], state)) is not None:
        # A quota that is taken only above a limit: it is never divided by a state below that.
        quotients[large] = (first, second)[large] / state
        return None if quotients[1 - large] is None else where(*condition, *quotients)
    if isinstance(choice, at_most) and any(quotient is not None for quotient in quotients):
        # A response that saturates: the cap, divided by a small state, is simply out of reach.
        quotient, cap = (quotients[0], second) if quotients[1] is None else (quotients[1], first)
        return (
            None
            if cap.has(state) or cap.could_extract_minus_sign()
            else at_most(quotient, cap / at_least(state, SMALLEST_DIVISOR))
        )
    return None


def _branch_of_large(condition: Expr, state: Expr) -> int | None:
    """Which branch of a choice needs the state to exceed a limit."""
    if isinstance(condition, sp.And):
        return 0 if any(_branch_of_large(part, state) == 0 for part in condition.args) else None
    if not isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        return None
    for branch, (large, limit) in enumerate([(condition.gts, condition.lts), (condition.lts, condition.gts)]):
        if large == state and not (limit.has(state) or limit.is_nonpositive):
            return branch
    return None


def _divide_power(power: Expr, state: Expr) -> Expr | None:
    base, exponent = power.args
    quotient = per_capita(base, state)
    if quotient is None or exponent.has(state) or exponent.could_extract_minus_sign():
        return None
    return base ** (exponent - 1) * quotient


def _secant(expression: Expr, state: Expr) -> Expr | None:
    """(f(x) - f(0)) / x without the subtraction, for rates such as 1 - exp(-b x)."""
    if not expression.has(state):
        return sp.S.Zero
    if expression == state:
        return sp.S.One

    def at_zero(part: Expr) -> Expr:
        return part.xreplace({state: sp.S.Zero})

    if isinstance(expression, sp.Add):
        terms = [_secant(term, state) for term in expression.args]
        return None if any(term is None for term in terms) else sp.Add(*terms)
    if at_zero(expression).has(sp.nan, sp.zoo):
        return None
    if isinstance(expression, sp.Mul):
        first, rest = expression.as_two_terms()
        of_first, of_rest = _secant(first, state), _secant(rest, state)
        return None if of_first is None or of_rest is None else of_first * rest + at_zero(first) * of_rest
    if not isinstance(expression, sp.Pow | sp.exp | sp.log | sp.tanh):
        return None
    inner = expression.args[0]
    slope, start = _secant(inner, state), at_zero(inner)
    if slope is None or any(other.has(state) for other in expression.args[1:]):
        return None
    if isinstance(expression, sp.exp):
        return sp.exp(start) * exprel(state * slope) * slope
    if isinstance(expression, sp.tanh):
        return 2 * slope * exprel(-2 * abs(inner)) / (1 + sp.exp(-2 * abs(inner))) if start == 0 else None
    if start == 0:
        return per_capita(expression, state) if isinstance(expression, sp.Pow) else None
    of_log = logrel(state * slope / start) * slope / start
    if isinstance(expression, sp.log):
        return of_log
    exponent = expression.args[1]
    if exponent == -1:
        return -slope / (inner * start)
    if exponent.is_Integer and exponent > 0:
        return slope * sum(inner**k * start ** (exponent - 1 - k) for k in range(exponent))
    return start**exponent * exprel(state * exponent * of_log) * exponent * of_log


def split_log(product: Expr, logs: dict[Expr, Expr]) -> tuple[Expr, Expr]:
    """A product as `exp(first) * second`, with the states of `logs` and all exponentials in the first."""
    exponent, rest = sp.S.Zero, sp.S.One
    for factor in sp.Mul.make_args(product):
        base, power = factor.as_base_exp()
        if base == sp.E:
            exponent += power
        elif base in logs:
            exponent += power * logs[base]
        else:
            rest *= factor
    return exponent, rest


def use_logs(expression: Expr, logs: dict[Expr, Expr]) -> Expr:
    """Take logarithms and fractional powers from a state's logarithm, which never underflows."""

    def has_logged_factor(product: Expr) -> bool:
        return any(factor.as_base_exp()[0] in logs for factor in sp.Mul.make_args(product))

    def logarithm(product: Expr) -> Expr:
        exponent, rest = split_log(product, logs)
        return exponent + sp.log(rest)

    def is_rewritten(part: Expr) -> bool:
        fractional = isinstance(part, sp.Pow) and not part.exp.is_Integer
        return (fractional or isinstance(part, sp.log)) and has_logged_factor(part.args[0])

    def rewrite(part: Expr) -> Expr:
        if isinstance(part, sp.log):
            return logarithm(part.args[0])
        return sp.exp(part.exp * logarithm(part.base), evaluate=False)

    def is_power_of_states(part: Expr) -> bool:
        return isinstance(part, sp.Mul | sp.exp) and len(_log_terms(part, logs)[0]) > 1

    def zero_wins(product: Expr) -> Expr:
        terms, rest = _log_terms(product, logs)
        return rest * sp.exp(sp.Add(*(at_most(term, _LARGEST_LOG) for term in terms)), evaluate=False)

    return expression.replace(is_rewritten, rewrite).replace(is_power_of_states, zero_wins)


def _log_terms(product: Expr, logs: dict[Expr, Expr]) -> tuple[list[Expr], Expr]:
    """The logarithm of each state's power in a product, if one may be negative; and the other factors."""
    exponents, rest = dict.fromkeys(logs.values(), sp.S.Zero), sp.S.One
    for factor in sp.Mul.make_args(product):
        if factor in logs:
            exponents[logs[factor]] += 1
        elif isinstance(factor, sp.exp):
            for term in sp.Add.make_args(factor.exp):
                coefficient, log = term.as_independent(*exponents, as_Add=False)
                if log in exponents:
                    exponents[log] += coefficient
                else:
                    rest *= sp.exp(term)
        else:
            rest *= factor
    if all(exponent.is_nonnegative for exponent in exponents.values()):
        return [], product
    return [exponent * log for log, exponent in exponents.items() if exponent != 0], rest


def merge_powers(expression: Expr, states: list[Expr]) -> Expr:
    """Write x·x^a as x^(a + 1), which is 0 at x = 0 where the product is 0·∞; also across a bracket."""

    def is_power(part: Expr, x: Expr) -> bool:
        return isinstance(part, sp.Pow) and part.base == x and not part.exp.is_Integer

    def has_power(term: Expr, x: Expr) -> bool:
        if isinstance(term, sp.Add | sp.Mul):
            return any(has_power(part, x) for part in term.args)
        return is_power(term, x)

    def merged(product: Expr, x: Expr) -> Expr:
        factors = sp.Mul.make_args(product)
        powers = [factor for factor in factors if factor.as_base_exp()[0] == x]
        others = [factor for factor in factors if factor not in powers]
        if not powers or not has_power(product, x):
            return product
        power = x ** sp.Add(*(factor.as_base_exp()[1] for factor in powers))
        for bracket in others:
            if has_power(bracket, x):
                others.remove(bracket)
                return sp.Mul(*others, sp.Add(*(merged(power * term, x) for term in bracket.args)))
        return sp.Mul(power, *others)

    bases = {part.base for part in expression.atoms(sp.Pow) if not part.exp.is_Integer}
    for x in filter(bases.__contains__, states):
        expression = expression.replace(lambda part: isinstance(part, sp.Mul), partial(merged, x=x))
    return expression
