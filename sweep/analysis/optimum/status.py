"""What holds an optimum in place, judged from cells at geometric distances to either side of each control.

A change that does not shrink with the distance is a jump. A cliff that no control's own direction crosses
nearby is not seen.
"""

from enum import IntEnum
from itertools import product
from math import inf
from typing import NamedTuple

import numpy as np

from sweep.analysis.optimum.criteria import CRITERIA
from sweep.analysis.optimum.objective import Feasibility, Position, Trial
from sweep.analysis.optimum.trials import Asking, Optimum
from sweep.arrays import Floats
from sweep.labels import Attractor
from sweep.numerics.coroutines import together


class Status(IntEnum):
    """The numbers are part of the file format."""

    INTERIOR = 0
    EDGE = 1
    CONSTRAINT = 2
    COLLAPSE = 3
    INFEASIBLE = 4
    UNDECIDED = 5


_PRECEDENCE = (Status.COLLAPSE, Status.CONSTRAINT, Status.UNDECIDED, Status.EDGE, Status.INTERIOR)
ALL_AT_STAKE = 1.0
"""The stake where all cells to one side are undecided. It is infinite where the optimum itself is."""


class Verdict(NamedTuple):
    status: Status
    stake: float
    """How much more, relative to the value, may lie in the undecided cells beside the optimum."""
    missed: float
    """How much more a feasible cell beside it does have."""
    undecided: list[Position]
    """Of the nearest cells."""


def rays(optimum: Optimum, position: Position, distances: tuple[float, ...]) -> list[list[Position]]:
    """Down and then up each control, as far as its range goes."""
    found = []
    for (place, span), side in product(enumerate(optimum.spans(position)), (-1, 1)):
        xs = (position[place] + side * distance * span.cell for distance in distances)
        found.append([(*position[:place], x, *position[place + 1 :]) for x in xs if x == span.clip(x)])
    return found


def off_the_edges(optimum: Optimum, best: Trial) -> Asking[Trial]:
    """A plateau may reach the end of an axis. The optimum then steps inside, as that end does not hold it."""
    for place, span in enumerate(optimum.spans(best.position)):
        x, step = best.position[place], min(span.cell, (span.high - span.low) / 2)
        margin = CRITERIA.distances[0] * span.cell
        if step and best.feasibility == Feasibility.FEASIBLE and min(x - span.low, span.high - x) < margin:
            x += step if x - span.low < margin else -step
            (inside,) = yield from optimum.trials([(*best.position[:place], x, *best.position[place + 1 :])])
            if inside.rank >= (best.feasibility, best.merit - CRITERIA.least_slope):
                best = inside
    return best


def judge(optimum: Optimum, position: Position) -> Asking[Verdict]:
    asked = [[position], *rays(optimum, position, CRITERIA.distances)]
    (centre,), *sides = yield from together(map(optimum.trials, asked))
    scale, names = optimum.starts.value_scale, optimum.objective.stocks
    trials = [centre, *(trial for side in sides for trial in side)]
    known = [list(map(trial.output, names)) for trial in trials if trial.feasibility]
    sizes = np.abs(known).max(axis=0, initial=np.finfo(float).tiny) if known else 1.0

    def change(side: list[Trial], place: int) -> Floats:
        """From the centre, in the value and in each stock; NaN where it is not known."""
        if place >= len(side) or not (side[place].feasibility and centre.feasibility):
            return np.array([np.nan])
        stocks = [side[place].output(name) - centre.output(name) for name in names]
        return np.append((side[place].value - centre.value) / scale, np.divide(stocks, sizes))

    found, stake, last = {Status.INTERIOR}, 0.0, len(CRITERIA.distances) - 1
    for place, side in enumerate(sides):
        opposite = sides[place + 1 if place % 2 == 0 else place - 1]
        if not side:
            if opposite or not any(sides):
                found.add(Status.EDGE)
            continue
        # Cells on a bifurcation are undecided, so the nearest that is known speaks for each direction.
        nearest = next((place for place, trial in enumerate(side[:last]) if trial.feasibility), None)
        undecided = side[0].community == Attractor.UNDECIDED
        if nearest is None:
            found.add(Status.UNDECIDED if undecided else Status.COLLAPSE)
        elif _jumps(abs(change(side, nearest)), abs(change(side, nearest + 1))):
            found.add(Status.COLLAPSE)
        elif side[nearest].feasibility == Feasibility.INFEASIBLE:
            found.add(Status.CONSTRAINT)
        if undecided and centre.feasibility != Feasibility.INFEASIBLE:
            hidden = ALL_AT_STAKE if nearest is None else -change(opposite, nearest)[0]
            stake = np.fmax(stake, hidden if centre.feasibility else inf)
    missed = (
        max((t.value for t in trials if t.feasibility == Feasibility.FEASIBLE), default=-inf) - centre.value
    )
    unknown = [side[0].position for side in sides if side and side[0].community == Attractor.UNDECIDED]
    return Verdict(min(found, key=_PRECEDENCE.index), stake, missed / scale, unknown)


def _jumps(near: Floats, far: Floats) -> bool:
    """A change that is as large close by as ten times further off. A slope or a square root is not one."""
    return bool(((near > CRITERIA.least_jump) & ~(near < far / 2)).any())
