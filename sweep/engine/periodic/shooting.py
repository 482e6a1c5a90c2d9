"""Single shooting: a damped Newton method on the residual of a return map.

The Jacobian is shifted a little (Tikhonov regularisation), so that it can be inverted on a line of equilibria
or in a family of cycles. Single shooting fails on a cycle whose largest multiplier is too great for the
tolerance, which an attractor's never is.
"""

from typing import NamedTuple

import numpy as np

from kernels import algebra
from sweep.arrays import Floats, Mask
from sweep.engine.criteria import CRITERIA
from sweep.engine.periodic.floquet import jacobian, spectrum
from sweep.engine.periodic.return_map import Candidate, Kind, Shot, shoot
from sweep.engine.system import SMALLEST, System
from sweep.numerics.batches import all_states, largest, put, take
from sweep.numerics.stability import spectral_scale

_ORDER = 5  # of the steppers, which tells what a tighter tolerance will cost


class Root(NamedTuple):
    candidate: Candidate
    shot: Shot
    converged: Mask
    first_step: Floats


def is_exact(system: System, kind: Kind) -> bool:
    """Whether the residual needs no integration."""
    return kind is Kind.EQUILIBRIUM or system.is_map


def shifted_step(kind: Kind, shot: Shot, residual: Floats, shift: Floats | float) -> Floats:
    """Solve (shift - Jacobian) step = residual, in scales: implicit Euler, and with no shift Newton."""
    matrix = np.ascontiguousarray(jacobian(kind, shot, shot.free))
    step = np.ascontiguousarray(np.where(shot.free, -residual, 0.0))
    np.einsum("iic->ic", matrix)[:] -= np.where(shot.free, shift, 1.0)
    algebra.solve_in_place(matrix, step)
    return step


def newton_step(system: System, kind: Kind, shot: Shot, *, natural: bool = False) -> Floats:
    """A `natural` step treats logarithmic states as they are, so that -1 means "to 0"."""
    matrix = jacobian(kind, shot, shot.free)
    size = CRITERIA.section_jacobian_scale if kind is Kind.POINCARE else spectral_scale(matrix)
    if kind is Kind.EQUILIBRIUM:  # Row by row, or the shift would swamp the slow states of a stiff system.
        size = np.minimum(size, np.abs(matrix).max(axis=1))
    regularisation = CRITERIA.regularisation * size + SMALLEST
    shift = regularisation - system.logarithmic * shot.residual if natural else regularisation
    step = shifted_step(kind, shot, np.where(is_noise(system, kind, shot), 0.0, shot.residual), shift)
    if is_exact(system, kind):
        return step
    # Along a family of cycles the shift magnifies the integrator's error; a second solve takes that out.
    return step - shifted_step(kind, shot, regularisation * step, shift)


def residual_error(system: System, kind: Kind, shot: Shot) -> Floats:
    if kind is Kind.EQUILIBRIUM:
        slopes: Floats = np.abs(jacobian(kind, shot, shot.free)).max(axis=1)
        return CRITERIA.rate_noise * slopes
    if system.is_map:
        return CRITERIA.iteration_noise * shot.steps
    return shot.tolerance * shot.steps / CRITERIA.steps_per_error


def is_noise(system: System, kind: Kind, shot: Shot, margin: float = 1.0) -> Mask:
    """Whether the residual is within the error of computing it."""
    return all_states(~shot.free | (np.abs(shot.residual) <= margin * residual_error(system, kind, shot)))


def _has_small_residual(kind: Kind, shot: Shot, fastest_rate: Floats, error: float) -> Mask:
    """Newton's steps also vanish where a slope is huge, and where a species dwindles at every return.

    So a rate is judged by what does not grow with such a slope: the effect of the weakest state.
    """
    residual = largest(np.abs(shot.free * shot.residual))
    if kind is not Kind.EQUILIBRIUM:
        return residual <= max(CRITERIA.largest_residual, error)
    effects = np.abs(jacobian(kind, shot, shot.free)).max(axis=0)
    weakest = np.minimum(np.where(effects > 0, effects, np.inf).min(axis=0), fastest_rate)
    small: Mask = residual <= np.maximum(
        CRITERIA.largest_residual * weakest, CRITERIA.rounding * fastest_rate
    )
    return small


def tightened(system: System, factor: Floats) -> Floats:
    wanted = system.solver.tolerance * np.clip(factor, CRITERIA.most_tightening, 1)
    return np.maximum(wanted, CRITERIA.tightest_tolerance)


def tighten_tolerance(
    system: System, kind: Kind, candidate: Candidate, shot: Shot, repeat: float, per_gap: float
) -> None:
    """Repeat, more exactly, the shots whose errors would be magnified by a multiplier near 1."""
    if is_exact(system, kind):
        return
    gap = np.fmin.reduce(np.abs(spectrum(kind, shot, shot.free).values - 1), axis=0, initial=1.0)
    wanted = tightened(system, per_gap * gap)
    loose = shot.completed & (wanted < candidate.tolerance / CRITERIA.tightening)
    if loose.any():
        candidate.steps[loose] = (shot.steps * (candidate.tolerance / wanted) ** (1 / _ORDER))[loose]
        candidate.tolerance[loose] = wanted[loose]
        put(shot, loose, shoot(system, kind, take(candidate, loose), repeat=repeat))


def damped_newton(
    system: System,
    kind: Kind,
    start: Candidate,
    shot: Shot,
    *,
    iterations: int,
    trust_radius: float = np.inf,
    repeat: float = 0.0,
) -> Root:
    """From `start`, whose shot is given, and is overwritten.

    Within a `trust_radius`, in amplitudes, steps must also shrink.
    """
    tighten_tolerance(system, kind, start, shot, repeat, CRITERIA.tightening)
    precision, stagnation = CRITERIA.exact_precision, CRITERIA.stagnation_exact
    if not is_exact(system, kind):
        precision = system.solver.tolerance
        stagnation = CRITERIA.stagnation_in_tolerances * precision
    cells = np.arange(len(shot.steps))
    root = Root(take(start, cells), shot, np.zeros(len(cells), bool), np.zeros_like(shot.scale))
    current, previous = start, np.full(len(cells), np.inf)
    for iteration in range(iterations):
        step = newton_step(system, kind, shot)
        size = largest(np.abs(step))
        stagnates = (size <= stagnation) & (size > CRITERIA.stagnation_ratio * previous)
        done = shot.completed & ((size <= precision) | stagnates)
        if done.any():
            done &= _has_small_residual(kind, shot, current.fastest_rate, stagnation)
        current = current._replace(position=shot.position)
        current.returns[:] = np.where(shot.completed, shot.returns, current.returns)
        # A shot is allowed many times the expected steps, which a wild guess must not compound.
        expected = np.maximum(current.steps, shot.steps) if iteration == 0 else current.steps
        current.steps[:] = np.where(done, shot.steps, expected)
        if iteration == 0:
            root.first_step[:] = step
        if done.any():
            put(root.candidate, cells[done], take(current, done))
            root.converged[cells[done]] = True
            if iteration > 0:
                put(root.shot, cells[done], take(shot, done))
        trusted = all_states(np.abs(step) <= trust_radius * current.amplitude)
        trusted &= size < CRITERIA.contraction * previous
        going = np.flatnonzero(shot.completed & ~done & (trusted | (trust_radius == np.inf)))
        if not len(going):
            break
        current = take(current._replace(position=_damped(system, kind, current.position, shot, step)), going)
        cells, previous = cells[going], size[going]
        shot = shoot(system, kind, current, repeat=repeat)
    return root


def _damped(system: System, kind: Kind, position: Floats, shot: Shot, step: Floats) -> Floats:
    """For guesses from afar: no longer than a scale or than the residual, and never below 0."""
    longest = 1.0 if kind is Kind.EQUILIBRIUM else np.maximum(largest(np.abs(shot.free * shot.residual)), 1.0)
    moved = position + step * np.minimum(longest / largest(np.abs(step)), 1.0) * shot.scale
    return np.where(system.linear, np.maximum(moved, CRITERIA.boundary_fraction * position), moved)
