"""The part of the state space that a figure shows, and the equilibria in it."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sweep.arrays import Floats
from sweep.errors import StudyError
from sweep.plot.colours import equilibrium_style
from sweep.plot.computed import equilibria_of, is_pulsed
from sweep.plot.facets import Panel
from sweep.plot.frame import padded
from sweep.plot.key import Section
from sweep.plot.selection import View
from sweep.results.metadata import flag_meanings
from sweep.study.model import Model
from sweep.study.study import Study

Span = tuple[float, float]

_FARTHEST = 30
"""An equilibrium this many times beyond the orbit would squeeze it out of sight."""


def plane_states(view: View, x: str | None, y: str | None) -> list[str]:
    """The two states to draw, or the only one."""
    named = [name and view.state(name.removesuffix("_initial")) for name in (x, y)]
    if named[0] and named[0] == named[1]:
        raise StudyError(f"the state '{named[0]}' is used twice in the figure")
    spare = [state for state in view.model.states if state not in named]
    return [name or spare.pop(0) for name in named if name or spare]


def rest_points(study: Study) -> xr.Dataset:
    """Empty where the fixed points are those of a pulse or a forcing, and so not at rest."""
    if is_pulsed(study.model) or study.model.forcing_period:
        return xr.Dataset({name: ("equilibrium", []) for name in (*study.model.states, "equilibrium_type")})
    return equilibria_of(study)


def span_of(model: Model, state: str, course: xr.Dataset, rests: xr.Dataset) -> Span:
    """Covers the orbit and the equilibria near it."""
    levels = np.append(course[state].values, model.states[state].value)
    levels = levels[np.isfinite(levels)]
    near = np.abs(rests[state].values) <= _FARTHEST * (np.abs(levels).max() or np.inf)
    levels = np.append(levels, rests[state].values[near])
    if model.nonnegative:
        return 0.0, 1.15 * float(levels.max()) or 1.0
    return padded(levels.min(), levels.max(), 0.15)


def draw_rest_points(ax: Axes, panel: Panel, rests: xr.Dataset, positions: Sequence[Floats]) -> None:
    """Filled if stable. Call it once the limits are set."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    across, up = positions
    inside = (left <= across) & (across <= right) & (bottom <= up) & (up <= top)
    kinds = rests["equilibrium_type"]
    for kind in np.unique(kinds.values[inside]):
        chosen = inside & (kinds.values == kind)
        text = flag_meanings(kinds.attrs)[kind].replace("_", " ")
        style = equilibrium_style(text, bool(rests["stable"].values[chosen].all()), panel.scale)
        ax.plot(across[chosen], up[chosen], gid=text, in_layout=False, **style)
        panel.key.add(text, Line2D([], [], **style), Section.POINTS, [kind])
