"""What an oracle says of one cell, and how the engine's answer is held against it."""

import math
from dataclasses import dataclass, field

from sweep.labels import Attractor

# A finite orbit pins down the averages of chaos only roughly.
CHAOS_TOLERANCE = {"lyapunov": 0.15, "other": 0.05}


@dataclass(frozen=True)
class Fate:
    attractor: str
    survivors: list[str] | None = None
    """None where it means nothing: for states that may be negative, and for undecided cells."""
    values: dict[str, float] = field(default_factory=dict)

    def differs_from(self, other):
        """Whether another answer, which may be None, is plainly not this attractor."""
        return (
            other is None
            or (self.attractor, self.survivors) != (other.attractor, other.survivors)
            or not all(
                _agrees(self, name, other.values.get(name, math.nan), 1e-2)
                for name in self.values
                if name.endswith("_mean")
            )
        )


def labels_of(columns):
    return [Attractor(code).name.lower() for code in columns["attractor"]]


def disagreements(fate, columns, cell, tolerance=1e-4):
    """How one cell of the engine's columns differs from its fate, in words; empty if it does not."""
    label = Attractor(columns["attractor"][cell]).name.lower()
    if label != fate.attractor:
        return [f"{label}, not {fate.attractor}"]
    states = [name.removesuffix("_survives") for name in columns if name.endswith("_survives")]
    survivors = [name for name in states if columns[f"{name}_survives"][cell]]
    if fate.survivors is not None and survivors != fate.survivors:
        return [f"survivors {survivors}, not {fate.survivors}"]
    return [
        f"{name} = {columns[name][cell]:.9g}, not {value:.9g}"
        for name, value in fate.values.items()
        if not _agrees(fate, name, columns[name][cell], tolerance)
    ]


def _agrees(fate, name, found, tolerance):
    expected = fate.values[name]
    if fate.attractor == "chaos":
        tolerance = CHAOS_TOLERANCE.get(name, CHAOS_TOLERANCE["other"])
    state, _, statistic = name.rpartition("_")
    if fate.survivors is None and statistic in ("mean", "min", "max"):
        # A state that may be negative is judged against its range: its mean is often 0.
        reach = max(abs(fate.values.get(f"{state}_{end}", 0)) for end in ("min", "max"))
        return math.isclose(found, expected, rel_tol=tolerance, abs_tol=tolerance * reach + 1e-12)
    if statistic == "min" and 0 < expected < 1e-6 * fate.values.get(f"{state}_max", 0) and found > 0:
        # A deep trough is known as well as its logarithm is.
        depth = math.log(fate.values[f"{state}_max"]) - math.log(expected)
        return abs(math.log(found) - math.log(expected)) <= tolerance * depth
    return math.isclose(found, expected, rel_tol=tolerance, abs_tol=1e-300)
