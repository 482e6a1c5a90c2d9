"""Newton's method on laps."""

from typing import NamedTuple

import numpy as np

from kernels import algebra
from sweep.arrays import Floats, Mask
from sweep.engine.laps import Candidate, Kind, Lap, is_pivot, run_lap, stays_absent
from sweep.engine.spectra import spectrum
from sweep.engine.system import System
from sweep.numerics.batches import all_states, largest, put, take
from sweep.numerics.stability import spectral_scale

# Shifting the matrix this little makes it invertible on a line of rest points or a family of cycles.
_SHIFT = 1e-7
_TIGHTEST_TOLERANCE = 1e-13
_OPEN_LAP = 1e-4


class Root(NamedTuple):
    candidate: Candidate
    lap: Lap
    converged: Mask
    first_step: Floats


def free_states(system: System, candidate: Candidate, lap: Lap) -> Mask:
    return ~stays_absent(system, lap) & ~is_pivot(system, candidate.pivot)


def jacobian(kind: Kind, lap: Lap, among: Mask) -> Floats:
    """Of the residual, with zeros outside `among`."""
    matrix = lap.matrix
    if kind is not Kind.REST:
        matrix = matrix * np.exp(lap.log_scale) - np.eye(len(among))[:, :, None]
    return np.where(among & among[:, None], matrix, 0.0)


def implicit_step(kind: Kind, lap: Lap, free: Mask, residual: Floats, inertia: Floats | float) -> Floats:
    """Solve (inertia - Jacobian) step = residual, in units. With no inertia this is Newton's step."""
    matrix = np.ascontiguousarray(jacobian(kind, lap, free))
    step = np.ascontiguousarray(np.where(free, -residual, 0.0))
    np.einsum("iic->ic", matrix)[:] -= np.where(free, inertia, 1.0)
    algebra.solve_in_place(matrix, step)
    return step


def newton_step(system: System, kind: Kind, lap: Lap, free: Mask, *, natural: bool = False) -> Floats:
    """A `natural` step treats logarithmic states as they are, so that -1 means "to 0"."""
    shift = _SHIFT * (10.0 if kind is Kind.SECTION else spectral_scale(jacobian(kind, lap, free))) + 1e-300
    inertia = shift - system.logarithmic * lap.residual if natural else shift
    residual = np.where(is_noise(system, kind, lap, free), 0.0, lap.residual)
    step = implicit_step(kind, lap, free, residual, inertia)
    if kind is Kind.REST or system.is_map:
        return step
    # Along a family of cycles the shift magnifies the integrator's error; a second solve takes that out.
    return step - implicit_step(kind, lap, free, shift * step, inertia)


def is_noise(system: System, kind: Kind, lap: Lap, free: Mask, margin: float = 1.0) -> Mask:
    """Whether the residual is within the error of computing it."""
    if kind is Kind.REST:
        noise = 1e-14 * np.abs(jacobian(kind, lap, free)).max(axis=1)
    elif system.is_map:
        noise = 4e-15 * lap.steps
    else:
        noise = lap.tolerance * lap.steps / 5
    return all_states(~free | (np.abs(lap.residual) <= margin * noise))


def shortcut(system: System) -> float:
    """Returns that come closer than this are repeats."""
    return 1e-7 if system.is_map else max(1e-5, 30 * system.solver.tolerance)


def sharpen(
    system: System, kind: Kind, candidate: Candidate, lap: Lap, close: float, slack: float = 3
) -> None:
    """Run again, more exactly, the laps whose errors would be magnified by a multiplier near 1."""
    if kind is Kind.REST or system.is_map:
        return
    free = free_states(system, candidate, lap)
    gap = np.fmin.reduce(np.abs(spectrum(kind, lap, free).values - 1), axis=0, initial=1.0)
    wanted = np.maximum(system.solver.tolerance * np.clip(slack * gap, 1e-4, 1), _TIGHTEST_TOLERANCE)
    loose = lap.completed & (wanted < candidate.tolerance / 3)
    if loose.any():
        candidate.tolerance[loose] = wanted[loose]
        put(lap, loose, run_lap(system, kind, take(candidate, loose), shortcut=close))


def polish(
    system: System, kind: Kind, start: Candidate, lap: Lap, *, leash: float, iterations: int, close: float
) -> Root:
    """From `start`, whose lap is given. On a `leash`, steps must shrink and stay within that many reaches."""
    exact = kind is Kind.REST or system.is_map
    precision = 1e-12 if exact else system.solver.tolerance
    coarsest = 1e-7 if exact else 1e3 * precision
    cells = np.arange(len(lap.steps))
    root = Root(take(start, cells), take(lap, cells), np.zeros(len(cells), bool), np.zeros_like(lap.unit))
    current, previous = start, np.full(len(cells), np.inf)
    for iteration in range(iterations):
        step = newton_step(system, kind, lap, free_states(system, current, lap))
        size = largest(np.abs(step))
        done = lap.completed & ((size <= precision) | ((size <= coarsest) & (size > 0.4 * previous)))
        # Steps also vanish where a species only dwindles, by the same factor in every lap.
        done &= (kind is Kind.REST) | (largest(np.abs(lap.residual)) <= max(_OPEN_LAP, coarsest))
        current.returns[:] = np.where(lap.completed, lap.returns, current.returns)
        current.steps[:] = lap.steps
        if iteration == 0:
            root.first_step[:] = step
        if done.any():
            put((root.candidate, root.lap), cells[done], (take(current, done), take(lap, done)))
            root.converged[cells[done]] = True
        is_near = all_states(np.abs(step) <= leash * current.reach) & (size < 0.7 * previous)
        going = np.flatnonzero(lap.completed & ~done & (is_near | (leash == np.inf)))
        if not len(going):
            break
        current = take(current._replace(position=_stepped(system, kind, current.position, lap, step)), going)
        cells, previous = cells[going], size[going]
        lap = run_lap(system, kind, current, shortcut=close)
    return root


def _stepped(system: System, kind: Kind, position: Floats, lap: Lap, step: Floats) -> Floats:
    """Damped, for guesses from afar: no longer than a unit or than the lap's own move, and never below 0."""
    longest = 1.0 if kind is Kind.REST else np.maximum(largest(np.abs(lap.residual)), 1.0)
    moved = position + step * np.minimum(longest / largest(np.abs(step)), 1.0) * lap.unit
    return np.where(system.linear, np.maximum(moved, 0.1 * position), moved)
