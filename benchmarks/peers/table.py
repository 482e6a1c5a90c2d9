"""The rows of the comparison, and their Markdown."""

from dataclasses import dataclass

import numpy as np

COLUMNS = ("work", "beside", "ours", "theirs", "result", "range (rounds)", "target", "met")


@dataclass(frozen=True)
class Row:
    work: str
    beside: str
    ours: str
    theirs: str
    """Each side's time and measured error."""
    figures: np.ndarray
    """One for each round."""
    target: float | None
    unit: str = "×"
    at_most: bool = False

    def cells(self):
        result = np.median(self.figures)
        spread = f"{short(min(self.figures))}–{short(max(self.figures))} ({len(self.figures)})"
        verdict = ["", ""]
        if self.target is not None:
            met = result <= self.target if self.at_most else result >= self.target
            verdict = [
                f"{'≤' if self.at_most else '≥'} {self.target:g}{self.unit}",
                "yes" if met else "**no**",
            ]
        return [
            self.work,
            self.beside,
            self.ours,
            self.theirs,
            f"**{short(result)}{self.unit}**",
            spread,
            *verdict,
        ]


def short(number):
    return np.format_float_positional(number, precision=3, fractional=False, trim="-")


def per_cell(seconds, error):
    return f"{short(np.median(seconds) * 1e6)} µs a cell, {error}"


def line(cells):
    return f"| {' | '.join(cells)} |"


def heading():
    return f"{line(COLUMNS)}\n{line(['---'] * len(COLUMNS))}"
