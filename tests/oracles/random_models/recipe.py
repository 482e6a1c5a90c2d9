"""A set of equations under construction, and the draws of its coefficients and starts."""

import math
import re
from dataclasses import dataclass, field
from random import Random

WINDOW = 250
"""The first window of the plain run, in units of 1/rate, or in steps of a map."""


@dataclass
class Recipe:
    random: Random
    kind: str
    ranges: dict[str, tuple[float, float, str]] = field(default_factory=dict)
    """Least and greatest value, and unit, in terms of `rate` and `size`. `a` also serves `a1`, `a2`, ..."""
    starts: dict[str, tuple[float, float, str]] = field(default_factory=dict)
    equations: dict[str, str] = field(default_factory=dict)
    extras: dict = field(default_factory=dict)
    """The other keys of the model."""
    traits: set[str] = field(default_factory=set)
    linear: list[str] = field(default_factory=list)
    """States that can be exactly 0 after the start."""
    edges: list[str] = field(default_factory=list)
    """The times in a season at which the rates jump."""
    tallies: list[str] = field(default_factory=list)
    sizes: tuple[float, float] = (0.1, 1e5)

    def pick(self, *choices):
        return self.random.choice(choices)

    def chance(self, probability):
        return self.random.random() < probability

    def add_state(self, name, equation, start=(0.1, 3, "size")):
        self.equations[name], self.starts[name] = equation, start

    def parameters(self):
        """The range of each name in the expressions that is not a state, a definition or a function."""
        texts = " ".join(_texts([self.equations, self.extras]))
        known = {*self.equations, *self.extras.get("definitions", ()), "t", "pi", "and"}
        names = dict.fromkeys(re.findall(r"\b[A-Za-z]\w*\b(?!\()", texts))
        return {name: self.ranges[name.rstrip("0123456789")] for name in names if name not in known}

    def draw(self):
        """Coefficients and starts, even in the logarithm, in random units of time and of stock."""
        units = {
            "rate": 1 if self.kind == "map" else self._between(0.02, 50),
            "size": self._between(*self.sizes),
        }
        ranges = self.parameters() | {f"{name}_initial": start for name, start in self.starts.items()}
        values = {
            name: float(f"{self._between(low, high) * eval(unit, {}, units):.4g}")
            for name, (low, high, unit) in ranges.items()
        }
        return values, WINDOW / units["rate"]

    def _between(self, low, high):
        return low if low == high else math.exp(self.random.uniform(math.log(low), math.log(high)))

    def model(self, values):
        """As the `[model]` table of a study, with these values as its own."""
        return {
            "kind": self.kind,
            "parameters": {name: values[name] for name in self.parameters()},
            "initial": {name: values[f"{name}_initial"] for name in self.starts},
            "equations": self.equations,
            **self.extras,
        }


def _texts(item):
    if isinstance(item, str):
        yield item
    elif isinstance(item, dict | list):
        for part in item.values() if isinstance(item, dict) else item:
            yield from _texts(part)
