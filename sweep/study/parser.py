"""From the text of an expression to its tree, by precedence climbing. Nothing is executed."""

import math
import re
from collections.abc import Collection
from functools import reduce

from sweep.study import limits
from sweep.study.complexity import TOO_DEEP, measure
from sweep.study.grammar import COMPARISONS, CONSTANTS, FUNCTIONS, PRECEDENCE, spell
from sweep.study.lags import DELAYED
from sweep.study.mistakes import Mistake
from sweep.study.names import quoted, suggestion
from sweep.study.tokens import Token, tokenize
from sweep.study.tree import TIME, Call, Expression, Name, Node, Number

_DECIMAL_COMMA = re.compile(r"(?<![\w.])([0-9]+),([0-9]+)")
_OTHER_SPELLINGS = {"ln": "log(x)", "pow": "x^y", "log10": "log(x)/log(10)", "e": "exp(x) for e^x"}


def parse_expression(text: str, names: Collection[str]) -> Expression:
    """`names` are the canonical names that it may use. A mistake raises StudyError."""
    _check_length(text)
    tree = _Parser(text, names).whole()
    measure(tree, {})
    normal = spell(tree)
    _check_length(normal)
    return Expression(normal, tree)


def _check_length(text: str) -> None:
    if len(text) > limits.TEXT_CHARACTERS:
        raise Mistake(f"the expression is longer than the limit of {limits.TEXT_CHARACTERS:,} characters")


class _Parser:
    def __init__(self, text: str, names: Collection[str]) -> None:
        self.text = text
        self.names = names
        self.tokens = tokenize(text)
        self.position = 0
        self.depth = 0

    def whole(self) -> Node:
        if self.next.kind == "end":
            raise Mistake("the expression is empty")
        tree = self.expression()
        self.close("")
        return tree

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def accept(self, sign: str) -> bool:
        found = self.next.text == sign
        self.position += found
        return found

    def expression(self, level: int = 0) -> Node:
        """Reads as far as the first operator that binds no more tightly than `level`."""
        self.depth += 1
        # This only guards the stack: an operator and its bracket each count, and `measure` holds the limit.
        if self.depth > 2 * limits.NESTING + 2:
            raise Mistake(TOO_DEEP)
        tree = self.operand()
        while self.next.kind == "sign" and PRECEDENCE.get(self.next.text, 0) > level:
            tree = self.comparisons(tree) if self.next.text in COMPARISONS else self.operation(tree)
        self.depth -= 1
        return tree

    def operation(self, left: Node) -> Call:
        operator = self.take().text
        groups_to_the_right = operator == "^"
        return Call(operator, (left, self.expression(PRECEDENCE[operator] - groups_to_the_right)))

    def comparisons(self, left: Node) -> Node:
        """`a < x < b` is `a < x and x < b`."""
        links = [self.operation(left)]
        while self.next.text in COMPARISONS:
            links.append(self.operation(links[-1].operands[1]))
        return _fold("and", list(links))

    def operand(self) -> Node:
        token = self.take()
        if token.kind == "number":
            return _number(token.text)
        if token.kind == "name":
            return self.call(token.text) if self.accept("(") else self.name(token.text)
        if token.text == "(":
            tree = self.expression()
            self.close(")")
            return tree
        if token.text in ("+", "-"):
            tree = self.expression(PRECEDENCE["neg"])
            return Call("neg", (tree,)) if token.text == "-" else tree
        where = "at the end" if token.kind == "end" else f"before {token.text!r}"
        raise self.mistake(f"a number or a name is missing {where}")

    def name(self, name: str) -> Node:
        if name in self.names:
            return Name(name)
        if name in CONSTANTS:
            return Number(CONSTANTS[name])
        if name in FUNCTIONS:
            raise self.mistake(f"{name} is a function and needs brackets, {name}(...),")
        raise self.unknown("name", name, [*self.names, *CONSTANTS])

    def call(self, function: str) -> Node:
        if function not in FUNCTIONS and (function in self.names or function in CONSTANTS):
            raise self.not_a_function(function)
        if function not in FUNCTIONS:
            raise self.unknown("function", function, FUNCTIONS)
        arguments = [self.expression()]
        while self.accept(","):
            arguments.append(self.expression())
        self.close(")")
        wanted = FUNCTIONS[function].arity
        if len(arguments) == wanted:
            return Call(function, tuple(arguments))
        if len(arguments) > wanted:
            self.refuse_decimal_comma()
            if FUNCTIONS[function].is_variadic:
                return _fold(function, arguments)
        raise self.mistake(f"{function} takes {wanted} argument{'s' * (wanted > 1)}, not {len(arguments)},")

    def not_a_function(self, name: str) -> Mistake:
        """`x(t - tau)` is how a delay is written on paper."""
        missing = self.mistake(f"{name!r} is not a function, so a * is missing after it")
        if not self.accept(TIME) or self.next.text not in ("-", ")"):
            return missing
        if self.next.text == ")":
            return Mistake(f"{missing}; for {name} at the time t, write {name} alone")
        lag = self.tokens[self.position + 1 : self.position + 3]
        shown = lag[0].text if lag[-1].text == ")" and len(lag) == 2 else "lag"
        return self.mistake(
            f"write {DELAYED}({name}, {shown}) for {name} at an earlier time, or else a * after it,"
        )

    def close(self, closing: str) -> None:
        if self.accept(closing):
            return
        found = self.next
        if found.kind == "end":
            raise self.mistake("a ')' is missing")
        if found.text == ",":
            self.refuse_decimal_comma()
        if found.text in (")", ","):
            raise self.mistake(f"there is a {found.text!r} too many")
        before = self.tokens[self.position - 1]
        raise self.mistake(
            f"an operator such as * is missing between {quoted(before.text)} and {quoted(found.text)}"
        )

    def refuse_decimal_comma(self) -> None:
        if comma := _DECIMAL_COMMA.search(self.text):
            raise Mistake(decimal_comma(comma[1], comma[2]))

    def unknown(self, kind: str, name: str, known: Collection[str]) -> Mistake:
        halves = ((name[:i], name[i:]) for i in range(1, min(len(name), limits.NAME_CHARACTERS)))
        products = [f"{a}*{b}" for a, b in halves if a in self.names and b in self.names]
        if name in _OTHER_SPELLINGS:
            advice = f"write {_OTHER_SPELLINGS[name]}"
        else:
            advice = f"did you mean {products[0]!r}?" if products else suggestion(name, known)
        return Mistake(f"unknown {kind} {quoted(name)} in {quoted(self.text)}; {advice}")

    def mistake(self, cause: str) -> Mistake:
        return Mistake(f"{cause} in {quoted(self.text)}")


def decimal_comma(whole: str, fraction: str) -> str:
    """The message for a comma between these digits."""
    typed, pointed = quoted(f"{whole},{fraction}"), quoted(f"{whole}.{fraction}")
    thousands = (
        f", or {whole}{fraction} if it marks thousands" if len(fraction) == 3 and whole[0] != "0" else ""
    )
    return f"{typed} has a decimal comma; write {pointed} with a point{thousands}"


def _number(text: str) -> Number:
    if not math.isfinite(float(text)):
        raise Mistake(f"{quoted(text)} is too large to be a finite number")
    return Number(float(text))


def _fold(operator: str, operands: list[Node]) -> Node:
    return reduce(lambda left, right: Call(operator, (left, right)), operands)
