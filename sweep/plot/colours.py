"""One look for each regime, boundary and optimum, the same in every figure.

The hue of a regime tells its attractor, and the shade tells who survives.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import to_hex, to_rgb
from matplotlib.patheffects import withStroke

from sweep.labels import Attractor

Style = dict[str, Any]
"""Options of a matplotlib line."""

INK = "#1a1a1a"
FAINT = "#8c8c8c"
LINE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#666666")
"""For curves that are not regimes, such as states and controls."""
NULLCLINE_COLOURS = ("#009e73", "#cc79a7")
UNFINISHED = "curve not followed further"

_HUES = {
    Attractor.EXTINCTION: "#d0d0d0",
    Attractor.EQUILIBRIUM: "#2c7cd6",
    Attractor.LIMIT_CYCLE: "#f9a900",
    Attractor.NEUTRAL_CYCLE: "#45c85c",
    Attractor.QUASIPERIODIC: "#b2458f",
    Attractor.CHAOS: "#7a1000",
    Attractor.UNBOUNDED: "#3f3f3f",
    Attractor.UNDECIDED: "#ffffff",
}
_WITHOUT_SURVIVORS = (Attractor.EXTINCTION, Attractor.UNBOUNDED, Attractor.UNDECIDED)
_SHADES = (0.0, 0.55, -0.45, 0.8)
_HATCHES = ("///", "...", "\\\\\\", "xxx", "---", "|||", "+++")
_CLASSES = ("#f4f1de", "#99ddc8", "#6f4c9b", "#ee8866", "#225555", "#eedd66", "#aa4499", "#777711")
_GOLDEN = (5**0.5 - 1) / 2

_CHANGES: dict[str, tuple[str, str, Any, str]] = {
    # the name, the colour and dashes of its curves, and the marker of its points
    "hopf": ("Hopf", INK, "solid", "o"),
    "fold": ("fold", INK, (0, (4, 1.6)), "s"),
    "transcritical": ("transcritical", INK, (0, (1, 1.2)), "D"),
    "pitchfork": ("pitchfork", "#332288", (0, (4, 1.2, 1, 1.2)), "P"),
    "period_doubling": ("period doubling", "#332288", (0, (2.2, 1)), "v"),
    "neimark_sacker": ("Neimark–Sacker", "#332288", (0, (8, 1.5)), "^"),
    "homoclinic": ("homoclinic", "#b2182b", (0, (4, 1.2, 1, 1.2)), ">"),
    "heteroclinic": ("heteroclinic", "#b2182b", (0, (3, 1, 1, 1, 1, 1)), "<"),
    "saddle_node_on_cycle": ("saddle-node on a cycle", "#b2182b", (0, (4, 1.6)), "d"),
    "basin_boundary": ("basin boundary", "#00573f", (0, (3, 1, 1, 1, 1, 1)), "8"),
    "unknown": ("unnamed change", "#666666", (0, (1, 2.4)), "X"),
}
_OF_EITHER_ORBIT = ("fold", "transcritical", "pitchfork")
_OF_CYCLES, _SUBCRITICAL = "#00796b", "#e8175d"
_SPECIAL_POINTS = {
    "bogdanov_takens": ("BT", "Bogdanov–Takens", "o"),
    "cusp": ("CP", "cusp", "^"),
    "bautin": ("GH", "Bautin", "s"),
    "zero_hopf": ("ZH", "zero–Hopf", "D"),
    "double_hopf": ("HH", "double Hopf", "P"),
    "fold_transcritical": ("FT", "fold–transcritical", "v"),
    "fold_flip": ("LPPD", "fold–flip", "X"),
    "generalised_flip": ("GPD", "generalised flip", "d"),
    "chenciner": ("CH", "Chenciner", "H"),
    "fold_neimark_sacker": ("LPNS", "fold–Neimark–Sacker", "D"),
    "flip_neimark_sacker": ("PDNS", "flip–Neimark–Sacker", "8"),
    "double_neimark_sacker": ("NSNS", "double Neimark–Sacker", "P"),
    **{f"resonance_1_{n}": (f"R{n}", f"1:{n} resonance", shape) for n, shape in enumerate("<>ph", start=1)},
}
_UNBROKEN = {"dash_offset": 0, "dash_list": None}
_OPTIMA = (("*", 15, "#ffffff"), ("D", 6, "#f0e442"), ("o", 4.6, "#e8175d"), ("^", 6, "#009e73"))


def shade(colour: str, amount: float) -> str:
    """Towards white for an amount up to 1, and towards black for one down to −1."""
    rgb = np.array(to_rgb(colour))
    red, green, blue = rgb + abs(amount) * ((amount > 0) - rgb)
    return to_hex((red, green, blue))


def regime_colour(attractor: int, survives: Sequence[bool] = ()) -> str:
    """`survives` is in the model's order of states; leave it out if all do."""
    lost = _lost(attractor, survives)
    amount = _SHADES[lost] if lost < len(_SHADES) else 1.2 * (lost * _GOLDEN % 1) - 0.45
    return shade(_HUES[Attractor(attractor)], amount)


def regime_hatch(attractor: int, survives: Sequence[bool] = ()) -> str | None:
    """A pattern for the sets of survivors that shades alone cannot tell apart."""
    beyond = _lost(attractor, survives) - len(_SHADES)
    return _HATCHES[beyond % len(_HATCHES)] if beyond >= 0 else None


def _lost(attractor: int, survives: Sequence[bool]) -> int:
    """The lost states as binary digits, so that the loss of the top predator comes first."""
    if attractor in _WITHOUT_SURVIVORS:
        return 0
    return sum(2**place for place, alive in enumerate(reversed(survives)) if not alive)


def other_hatch(order: int) -> str | None:
    """Tells apart attractors of one regime; the first is plain."""
    return _HATCHES[order - 1] if order else None


def class_colour(number: int) -> str:
    """For flags and counts, in colours that no regime has."""
    return _CLASSES[number % len(_CLASSES)]


class Change(NamedTuple):
    """A kind of bifurcation or boundary, in the words of a result's flags."""

    kind: str
    orbit: str = "none"
    criticality: str = "none"
    reached: bool = True
    """False where it does not change the fate of the initial state."""

    @property
    def text(self) -> str:
        name = self._look()[0] + " of cycles" * self._of_cycles()
        return name if self.criticality == "none" else f"{self.criticality} {name}"

    @property
    def rank(self) -> tuple[int, ...]:
        """Its place in a legend."""
        return [*_CHANGES, self.kind].index(self.kind), self._of_cycles(), self.criticality == "subcritical"

    def style(self, scale: float = 1.0) -> Style:
        """Options of a line, with a pale casing so that it shows on any fill."""
        _, colour, dashes, _ = self._look()
        style = {"color": self._accent() or colour, "linestyle": dashes}
        if not self.reached:
            return style | {"linewidth": 0.8 * scale, "alpha": 0.55}
        casing = withStroke(linewidth=2.7 * scale, foreground="white", alpha=0.75, dashes=_UNBROKEN)
        return style | {"linewidth": 1.6 * scale, "path_effects": [casing]}

    def marker(self, scale: float = 1.0) -> Style:
        return _marker(self._look()[3], 5 * scale, self._accent() or "white", scale)

    def _look(self) -> tuple[str, str, Any, str]:
        return _CHANGES.get(self.kind) or (self.kind.replace("_", " "), *_CHANGES["unknown"][1:])

    def _of_cycles(self) -> bool:
        return self.orbit == "cycle" and self.kind in _OF_EITHER_ORBIT

    def _accent(self) -> str | None:
        return (
            _SUBCRITICAL if self.criticality == "subcritical" else _OF_CYCLES if self._of_cycles() else None
        )


def special_name(kind: str) -> tuple[str, str]:
    """The letters of a point of codimension 2, and its name."""
    return _SPECIAL_POINTS.get(kind, ("?", kind.replace("_", " ")))[:2]


def special_style(kind: str, scale: float = 1.0) -> Style:
    shape = _SPECIAL_POINTS[kind][2] if kind in _SPECIAL_POINTS else "8"
    return _marker(shape, 6 * scale, INK, scale) | {"markeredgecolor": "white"}


def unfinished_style(scale: float = 1.0) -> Style:
    return _marker("o", 3.5 * scale, "white", scale)


def optimum_style(index: int, scale: float = 1.0) -> Style:
    """Options of the marker for the study's `index`th optimum. Later ones are smaller, and lie on top."""
    marker, size, _ = _OPTIMA[index % len(_OPTIMA)]
    return _marker(marker, size * scale, _OPTIMA[(index + index // len(_OPTIMA)) % len(_OPTIMA)][2], scale)


def equilibrium_style(kind: str, stable: bool, scale: float = 1.0) -> Style:
    """Filled if stable, half filled for a saddle, and round unless orbits spiral."""
    shape = "D" if "focus" in kind or "centre" in kind else "o" if kind.endswith(("node", "saddle")) else "s"
    style = _marker(shape, (7 if shape == "o" else 5.8) * scale, INK if stable else "white", scale)
    return style | ({"fillstyle": "left", "markerfacecoloralt": INK} if "saddle" in kind else {})


def _marker(shape: str, size: float, face: str, scale: float) -> Style:
    return {
        "marker": shape,
        "markersize": size,
        "markerfacecolor": face,
        "markeredgecolor": INK,
        "markeredgewidth": 0.8 * scale,
        "linestyle": "none",
        "zorder": 5,
        "clip_on": False,
    }
