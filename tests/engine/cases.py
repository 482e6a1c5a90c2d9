"""Short ways to ask the engine about one cell."""

import json
import tomllib
from pathlib import Path

import numpy as np

from sweep import engine
from sweep.labels import Attractor, StopReason
from sweep.study.load import load_study

DATA = Path(__file__).parent.parent / "data"
REFERENCE = json.loads((DATA / "reference.json").read_text())
CLASSICS = {entry["name"]: entry for entry in json.loads((DATA / "classic_models.json").read_text())}


def ode(equations, initial, parameters=None, **keys):
    return {"equations": equations, "initial": initial, "parameters": parameters or {}, **keys}


def fault(name):
    """A study from tests/data/faults, as a dict."""
    return tomllib.loads((DATA / "faults" / f"{name}.toml").read_text())


def problem_of(model, **tables):
    return load_study({"model": model, **tables}).problem


def sweep_points(model, points, **tables):
    arrays = {name: np.asarray(values, float) for name, values in points.items()}
    return engine.evaluate(problem_of(model, **tables), arrays)


def one_cell(model, **tables):
    """The outputs as plain values, with the flags by name."""
    cell = {name: values[0].item() for name, values in sweep_points(model, {}, **tables).items()}
    cell["stop_reason"] = StopReason(cell["stop_reason"]).name.lower()
    if "attractor" in cell:
        cell["attractor"] = Attractor(cell["attractor"]).name.lower()
    cell["survivors"] = [
        name.removesuffix("_survives") for name in cell if name.endswith("_survives") and cell[name]
    ]
    return cell


def labels(columns):
    return [Attractor(code).name.lower() for code in columns["attractor"]]
