"""Grid axes drawn true, however their values are spaced."""

from matplotlib.axes import Axes

from sweep.plot.facets import Panel
from sweep.plot.text import quantity_label


def frame(ax: Axes, panel: Panel, x: str, y: str | None = None) -> None:
    """Labels, scales and limits, from the first value of each axis to its last."""
    view = panel.view
    for side, axis in (("x", x), ("y", y)):
        if axis is not None:
            values = view.values(axis)
            ax.set(**{f"{side}scale": view.scale(axis)})
            label = quantity_label(view.model, axis, brief=panel.small)
            ax.set(**{f"{side}label": label, f"{side}lim": (values.min(), values.max())})


def padded(low: float, high: float, margin: float = 0.05) -> tuple[float, float]:
    """Limits a little beyond these, and apart even if these are not."""
    span = high - low if high - low > 1e-6 * abs(high) else 4 * abs(high) or 1.0
    return low - margin * span, high + margin * span
