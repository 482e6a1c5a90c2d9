"""Running tallies, such as a cumulative catch, which gain for ever on the attractor of the other states.

Nothing depends on a tally, so the rest are classified without it. If it then gains steadily, the cell is
`unbounded`. If it does not, the orbit is followed until the tally has stopped, and takes their label.
"""

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.engine.birkhoff import Averages
from sweep.engine.classification import Classification
from sweep.engine.criteria import CRITERIA
from sweep.engine.periodic.floquet import jacobian
from sweep.engine.periodic.return_map import Kind, Shot, extent, shoot
from sweep.engine.periodic.shooting import Root, is_exact, residual_error
from sweep.engine.system import System
from sweep.labels import Attractor
from sweep.numerics.batches import all_states, any_state


def find_tallies(system: System, constants: Floats) -> Mask:
    tallies: Mask = system.feedbacks(constants) == 0
    return tallies


def gain_on_root(system: System, kind: Kind, shot: Shot, tallies: Mask) -> Floats:
    """The sign of each tally's gain; 0 where an error in the root, or in one period, could explain it."""
    sensitivity = np.abs(jacobian(kind, shot, shot.free | tallies) * shot.free).max(axis=1)
    error = CRITERIA.least_gain * np.maximum(sensitivity, extent(system, shot))
    return np.where(tallies & (np.abs(shot.residual) > error), np.sign(shot.residual), 0.0)


def have_stopped(system: System, kind: Kind, root: Root, position: Floats, age: Floats) -> Mask:
    """Whether the orbit at that position would add nothing to its tallies in as long again."""
    shot = shoot(system, kind, root.candidate._replace(position=position), linearise=False)
    periods = (age + 1 / root.candidate.fastest_rate) / shot.duration
    error = 0.0 if is_exact(system, kind) else residual_error(system, kind, shot) * extent(system, shot)
    stopped = np.abs(shot.residual) <= np.maximum(CRITERIA.least_gain / periods, error)
    return all_states(stopped | ~root.candidate.tallies)


def gain_in_window(window: Averages, tallies: Mask) -> Floats:
    """The sign of each tally's gain, where its mean moves by much of its spread between the estimates."""
    shift = window.late.centre - window.early.centre
    drifts = np.abs(shift) > CRITERIA.chaos_agreement * np.sqrt(window.late.variance)
    return np.where(tallies & drifts, np.sign(shift), 0.0)


def mark_unbounded(system: System, found: Classification, gain: Floats) -> None:
    """Relabel the cells with a gain. Their only measures are the infinite extremes of the tallies."""
    gain = np.where(system.signed | (gain > 0), gain, 0.0)  # any other stops at 0
    cells = any_state(gain != 0)
    found.attractor[cells], found.orbits.returns[cells] = Attractor.UNBOUNDED, -1
    for measure in found.averages, found.ranges, found.period, found.lyapunov:
        measure[..., cells] = np.nan
    found.low[:, cells] = np.where(gain < 0, -np.inf, np.nan)[:, cells]
    found.high[:, cells] = np.where(gain > 0, np.inf, np.nan)[:, cells]
