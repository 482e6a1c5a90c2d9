"""Results with known contents, made without the engine, and ways to read a figure."""

from enum import IntEnum
from itertools import combinations
from unittest.mock import patch

import numpy as np
import xarray as xr
from matplotlib.collections import QuadMesh
from matplotlib.colors import to_hex
from matplotlib.path import Path
from matplotlib.text import Text

from sweep.labels import Attractor, BoundaryType
from sweep.plot.canvas import styled
from sweep.results.dataset import grid_dataset
from sweep.results.layout import grid_outputs
from sweep.results.metadata import flag_attributes
from sweep.study.grid import points
from sweep.study.load import load_study

PLANE = {"E1": {"start": 0, "stop": 10.5, "num": 22}, "E2": {"start": 0, "stop": 2, "num": 17}}
FIVE_AXES = PLANE | {"beta": [0.05, 0.1, 0.2], "delta": [0, 0.0001], "s": [0, 1]}
COLLAPSE = 9.8


def hopf_radius(beta):
    return 0.43 + beta


def invented(grid, **tables):
    """Cycles inside a quarter ellipse, the predator lost above E2 = 1.6, and extinction beyond COLLAPSE."""
    study = load_study({"model": "holling4_pulsed", "grid": grid, **tables})
    size = int(np.prod(study.shape))
    at = {name: np.full(size, known.value) for name, known in study.model.parameters.items()}
    at |= points(study, 0, size)
    prey = at["E1"] < COLLAPSE
    cycles = np.hypot(at["E1"] / 10, at["E2"] / 2) < hopf_radius(at["beta"])
    stock = np.where(prey, 60 * (10 - at["E1"]), 0)
    columns = {name: np.zeros(size, output.dtype) for name, output in grid_outputs(study).items()}
    columns |= {
        "attractor": np.select([cycles, prey], [Attractor.LIMIT_CYCLE, Attractor.EQUILIBRIUM]).astype("int8"),
        "x_survives": prey,
        "y_survives": prey & (at["E2"] < 1.6),
        "x_mean": stock,
        "x_min": stock * (1 - cycles / 2),
        "x_max": stock * (1 + cycles / 2),
        "x_final": stock,
        "total_yield": stock * at["E1"] * at["beta"],
        "profit": stock * at["E1"] - 500,
        "period": np.where(cycles, 100 + at["E1"], np.nan),
    }
    result = grid_dataset(study, [columns])
    for name, goal in study.optimize.items():
        best = result["total_yield"].max(goal.over).assign_attrs(long_name="best yield")
        controls = {f"{name}_{axis}": xr.full_like(best, 5 if axis == "E1" else 1.7) for axis in goal.over}
        result = result.assign({name: best, **controls})
    return result.assign(_boundaries(study, result)) if study.boundaries else result


def _boundaries(study, result):
    names = [axis.name for axis in study.axes]
    rows = []
    for along in study.boundaries:
        others = [name for name in names if name != along]
        for values in np.ndindex(*(result.sizes[name] for name in others)):
            at = {name: result[name].values[index] for name, index in zip(others, values, strict=True)}
            known = {name: quantity.value for name, quantity in study.model.parameters.items()} | at
            other, size = (known["E2"] / 2, 10) if along == "E1" else (known["E1"] / 10, 2)
            if (square := hopf_radius(known["beta"]) ** 2 - other**2) > 0:
                rows.append((BoundaryType.HOPF, along, at | {along: size * square**0.5}))
            if along == "E1":
                rows.append((BoundaryType.TRANSCRITICAL, along, at | {along: COLLAPSE}))
    np.random.default_rng(0).shuffle(rows)
    kinds, alongs, places = zip(*rows, strict=True)
    axes = IntEnum("axes", names, start=0)
    along_flags = flag_attributes(axes) | {"flag_meanings": " ".join(names)}
    return {
        "boundary_type": ("boundary", np.array(kinds, "int8"), flag_attributes(BoundaryType)),
        "boundary_along": ("boundary", np.array([axes[name] for name in alongs], "int8"), along_flags),
        "boundary_reached": ("boundary", np.ones(len(kinds), bool)),
        **{f"boundary_{name}": ("boundary", [place[name] for place in places]) for name in names},
    }


def panels(figure):
    return [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]


def legend(figure):
    (found,) = figure.legends or [ax.get_legend() for ax in figure.axes if ax.get_legend()]
    return {text.get_text(): handle for text, handle in zip(found.texts, found.legend_handles, strict=True)}


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text) if text.get_text()]


def lines(ax, gid):
    return [line for line in ax.lines if line.get_gid() == gid]


def mesh(ax):
    (found,) = ax.findobj(QuadMesh)
    return found


def cell(ax, x, y):
    """The value of the mesh under a point."""
    quadrilaterals = np.asarray(mesh(ax).get_coordinates())
    low, high = quadrilaterals.min(axis=(0, 1)), quadrilaterals.max(axis=(0, 1))
    point = np.clip((x, y), low + 1e-9 * (high - low), high - 1e-9 * (high - low))
    for row, column in np.ndindex(mesh(ax).get_array().shape):
        corners = quadrilaterals[[row, row, row + 1, row + 1], [column, column + 1, column + 1, column]]
        if Path(corners).contains_point(point):
            return mesh(ax).get_array()[row, column]
    raise AssertionError(f"nothing is drawn at {point}")


def colour_at(ax, x, y):
    return to_hex(mesh(ax).to_rgba(cell(ax, x, y)))


def overlaps(figure):
    """Pairs of texts that touch, and texts that leave the page."""
    boxes = []
    draw = Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            boxes.append((text, text.get_window_extent(renderer)))

    with styled():
        figure.draw_without_rendering()
        with patch.object(Text, "draw", record):
            figure.draw_without_rendering()
    touching = [(one[0], other[0]) for one, other in combinations(boxes, 2) if one[1].overlaps(other[1])]
    return touching + [text for text, box in boxes if figure.bbox.count_contains(box.corners()) < 4]
