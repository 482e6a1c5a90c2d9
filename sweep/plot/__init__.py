"""Figures of results.

Each takes a dataset, or the path of a result, and returns a matplotlib Figure. Those that are drawn from the
model take a study too.
"""

from sweep.plot.basins import basin_map
from sweep.plot.canvas import save
from sweep.plot.cobwebs import cobweb
from sweep.plot.diagrams import bifurcation_diagram, orbit_diagram
from sweep.plot.economics import optimal_path, optimum_curve, yield_curve
from sweep.plot.fits import fit_figure
from sweep.plot.maps import regime_map, variable_map
from sweep.plot.overviews import atlas, overview
from sweep.plot.portraits import phase_portrait
from sweep.plot.projections import fan_chart, risk_curve
from sweep.plot.series import time_series

__all__ = [
    "atlas",
    "basin_map",
    "bifurcation_diagram",
    "cobweb",
    "fan_chart",
    "fit_figure",
    "optimal_path",
    "optimum_curve",
    "orbit_diagram",
    "overview",
    "phase_portrait",
    "regime_map",
    "risk_curve",
    "save",
    "time_series",
    "variable_map",
    "yield_curve",
]


def __dir__() -> list[str]:
    return __all__
