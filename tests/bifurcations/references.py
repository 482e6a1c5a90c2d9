"""The published systems of tests/data/bifurcations.json."""

import json
from pathlib import Path

from tests.analysis.lines import words

DATA = Path(__file__).parent.parent / "data"
SYSTEMS = {each["name"]: each for each in json.loads((DATA / "bifurcations.json").read_text())}


def precision(point):
    return 1e-4 if point["type"] in ("homoclinic", "heteroclinic") else 1e-6


def is_named(point, kind, orbit, criticality):
    wanted = ("fold", "cycle") if point["type"] == "fold_of_cycles" else (point["type"], orbit)
    return (kind, orbit) == wanted and point.get("criticality", criticality) == criticality


def rows(result, dimension, *axes):
    """(type, orbit, criticality, value of each axis) of each point."""
    flags = (words(result[f"{dimension}_{name}"]) for name in ("type", "orbit", "criticality"))
    return list(zip(*flags, *(result[f"{dimension}_{axis}"].values.tolist() for axis in axes), strict=True))


def missing(points, found, *axes):
    """The reference points that are not among the rows."""

    def matches(point, row):
        wanted = [point["coordinates"][axis] for axis in axes]
        near = all(abs(a - b) <= precision(point) * abs(b) for a, b in zip(row[3:], wanted, strict=True))
        return near and is_named(point, *row[:3])

    return [point for point in points if not any(matches(point, row) for row in found)]
