"""Objectives with known maxima, written in the parameters of a model that does nothing else."""

from math import e, pi, sqrt
from typing import NamedTuple

MODEL = {"parameters": {"a": 0.5, "b": 0.5, "c": 0.5}, "initial": {"x": 1}, "equations": {"x": "1 - x"}}
UNIT = {"start": 0, "stop": 1, "num": 13}


class Landscape(NamedTuple):
    maximize: str
    value: float
    at: dict
    """None for a control that may have any value."""
    status: str
    require: str | None = None
    axes: dict | None = None

    def study(self):
        grid = dict.fromkeys(self.at, UNIT) | (self.axes or {})
        require = {"require": self.require} if self.require else {}
        optimize = {"best": {"maximize": self.maximize, "over": list(self.at), **require}}
        return {"model": MODEL, "grid": grid, "optimize": optimize}


LOG = {"start": 1e-8, "stop": 100, "num": 15, "scale": "log"}
DISC = {"a": 0.9 / sqrt(5), "b": 1.8 / sqrt(5)}
BALL = {"a": 0.3, "b": 0.6, "c": 0.6}

LANDSCAPES = {
    "peak": Landscape("a*exp(-pi*a)", 1 / pi / e, {"a": 1 / pi}, "interior"),
    "kink": Landscape("min(3*a, 1.3 - a)", 0.975, {"a": 0.325}, "interior"),
    "cliff": Landscape("where(a < 0.637, a, 0.1)", 0.637, {"a": 0.637}, "collapse"),
    "square-root cliff": Landscape("where(a < 0.61, 2 - sqrt(abs(0.61 - a)), 0)", 2, {"a": 0.61}, "collapse"),
    "low cliff": Landscape("where(a < 0.637, 1 + a/100, 0.99)", 1.00637, {"a": 0.637}, "collapse"),
    "mere step": Landscape("where(a < 0.637, 1 + a/100, 0.999)", 1.00637, {"a": 0.637}, "interior"),
    "level at an edge": Landscape("min(1, 1.1 - a)", 1, {"a": None}, "interior"),
    "level in the last cells": Landscape("min(1, a/0.9)", 1, {"a": None}, "interior"),
    "edge of a narrow band": Landscape("where(a > 0.97, a, 2)", 1, {"a": 1}, "edge", "a > 0.97"),
    "edge": Landscape("sqrt(a)", 1, {"a": 1}, "edge"),
    "peak in the last cell": Landscape("1 - (a - 0.993)^2", 1, {"a": 0.993}, "interior"),
    "constraint": Landscape("a", 0.5**0.5, {"a": 0.5**0.5}, "constraint", "a^2 <= 0.5"),
    "slack constraint": Landscape("1 - (a - 0.52)^2", 1, {"a": 0.52}, "interior", "a <= 0.53"),
    "feasible only between cells": Landscape(
        "a", 0.461, {"a": 0.461}, "constraint", "a > 0.46 and a < 0.461"
    ),
    "better sliver between cells": Landscape(
        "a", 0.8, {"a": 0.8}, "constraint", "a < 0.2 or abs(a - 0.79) < 0.01"
    ),
    "thin sliver between cells": Landscape(
        "a", 0.79001, {"a": 0.79001}, "constraint", "a < 0.2 or (a - 0.79)^2 < 1e-10"
    ),
    "taller peak between cells": Landscape(
        "max(1 - 9*(a - 0.25)^2, 1.1 - 150*(a - 0.79)^2)", 1.1, {"a": 0.79}, "interior"
    ),
    "negative": Landscape("-1e-12*(1 + (a - 0.3)^2)", -1e-12, {"a": 0.3}, "interior"),
    "log axis": Landscape("a*exp(-a/3e-7)", 3e-7 / e, {"a": 3e-7}, "interior", axes={"a": LOG}),
    "log edge": Landscape("a", 100, {"a": 100}, "edge", axes={"a": LOG}),
    "unsorted list": Landscape(
        "1 - (a - 0.3)^2", 1, {"a": 0.3}, "interior", axes={"a": [5, 0, 0.1, 1, 0.01]}
    ),
    "slanting valley": Landscape(
        "1 - 40*(b - a^2)^2 - (a - 0.77)^2", 1, {"a": 0.77, "b": 0.77**2}, "interior"
    ),
    "curved constraint": Landscape("a + 2*b", 0.9 * sqrt(5), DISC, "constraint", "a^2 + b^2 <= 0.81"),
    "curved cliff": Landscape("where(a^2 + b^2 < 0.81, a + 2*b, a/3)", 0.9 * sqrt(5), DISC, "collapse"),
    "steep cliff": Landscape(
        "where(b < 0.5 + 9*(0.4 - a) - 20*(a - 0.4)^2, 9*a + b, -a)", 4.1, {"a": 0.4, "b": 0.5}, "collapse"
    ),
    "cliff moved by an idle control": Landscape(
        "where(a < 0.6 - 8*(b - 0.47)^2, a, 0)", 0.6, {"a": 0.6, "b": 0.47}, "collapse"
    ),
    "tip of a wedge": Landscape(
        "where(a + 2*abs(b - 0.47 - a/9) < 0.9, a + b/7, a/5)",
        0.9 + 0.57 / 7,
        {"a": 0.9, "b": 0.57},
        "collapse",
    ),
    "curved kink": Landscape("1 - 3*abs(b - a^2) - (a - 0.7)^2", 1, {"a": 0.7, "b": 0.49}, "interior"),
    "two constraints meet": Landscape(
        "a + b/9", 0.63 + 0.37 / 9, {"a": 0.63, "b": 0.37}, "constraint", "a + b <= 1 and a - b <= 0.26"
    ),
    "constraint on the first": Landscape(
        "a - (b - 0.3)^2", 0.61, {"a": 0.61, "b": 0.3}, "constraint", "a <= 0.61"
    ),
    "along an edge": Landscape("2 - a - (b - 0.44)^2", 2, {"a": 0, "b": 0.44}, "edge"),
    "flat ridge": Landscape("1 - (a - 0.37)^2", 1, {"a": 0.37, "b": None}, "interior"),
    "slanting ridge": Landscape("1 - (a + b - 0.9)^2", 1, {"a": None, "b": None}, None),
    "three controls": Landscape("1 - (a - 0.3)^2 - (b - 2*a)^2 - 3*(c - b)^2*exp(a)", 1, BALL, "interior"),
    "ball": Landscape("a + 2*b + 2*c", 2.7, BALL, "constraint", "a^2 + b^2 + c^2 <= 0.81"),
    "ball as a cliff": Landscape("where(a^2 + b^2 + c^2 < 0.81, a + 2*b + 2*c, 0)", 2.7, BALL, "collapse"),
}
