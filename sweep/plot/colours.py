"""One look for each regime, boundary and optimum, the same in every figure.

The hue of a regime tells its attractor, and the shade tells who survives.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_hex, to_rgb
from matplotlib.patheffects import withStroke

from sweep.labels import Attractor, BoundaryType

Style = dict[str, Any]
"""Options of a matplotlib line."""

INK = "#1a1a1a"
FAINT = "#8c8c8c"
LINE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#666666")
"""For curves that are not regimes, such as states and controls."""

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

_BOUNDARIES: dict[BoundaryType, tuple[str, str, Any]] = {
    BoundaryType.HOPF: ("Hopf", INK, "solid"),
    BoundaryType.FOLD: ("fold", INK, (0, (4, 1.6))),
    BoundaryType.TRANSCRITICAL: ("transcritical", INK, (0, (1, 1.2))),
    BoundaryType.PITCHFORK: ("pitchfork", "#332288", (0, (4, 1.2, 1, 1.2))),
    BoundaryType.PERIOD_DOUBLING: ("period doubling", "#332288", (0, (2.2, 1))),
    BoundaryType.NEIMARK_SACKER: ("Neimark–Sacker", "#332288", (0, (8, 1.5))),
    BoundaryType.HOMOCLINIC: ("homoclinic", "#b2182b", (0, (4, 1.2, 1, 1.2))),
    BoundaryType.BASIN_BOUNDARY: ("basin boundary", "#00573f", (0, (3, 1, 1, 1, 1, 1))),
    BoundaryType.UNKNOWN: ("unnamed change", "#666666", (0, (1, 2.4))),
}
_UNBROKEN = {"dash_offset": 0, "dash_list": None}
_BIFURCATIONS = "osDPv^h8X"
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


def boundary_name(kind: int) -> str:
    return _BOUNDARIES[BoundaryType(kind)][0]


def boundary_style(kind: int, scale: float = 1.0, reached: bool = True) -> Style:
    """Options of a line, with a pale casing so that it shows on any fill."""
    _, colour, dashes = _BOUNDARIES[BoundaryType(kind)]
    if not reached:
        return {"color": colour, "linestyle": dashes, "linewidth": 0.8 * scale, "alpha": 0.55}
    casing = withStroke(linewidth=2.7 * scale, foreground="white", alpha=0.75, dashes=_UNBROKEN)
    return {"color": colour, "linestyle": dashes, "linewidth": 1.6 * scale, "path_effects": [casing]}


def optimum_style(index: int, scale: float = 1.0) -> Style:
    """Options of the marker for the study's `index`th optimum. Later ones are smaller, and lie on top."""
    marker, size, _ = _OPTIMA[index % len(_OPTIMA)]
    return _marker(marker, size * scale, _OPTIMA[(index + index // len(_OPTIMA)) % len(_OPTIMA)][2], scale)


def bifurcation_style(kind: int, scale: float = 1.0) -> Style:
    return _marker(_BIFURCATIONS[kind], 5 * scale, "white", scale)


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
