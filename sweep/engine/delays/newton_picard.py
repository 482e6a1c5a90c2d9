"""The Newton–Picard method with one slow mode: a cycle of many states, without their Jacobian.

Each shot carries a single tangent, which turns towards the leading Floquet mode as in the power method. The
step is Newton's along that mode, and the return map itself damps the rest. The mode is found at a loose
tolerance, and then kept while shots without a tangent finish the cycle.

It fails where a second multiplier is about as large as the first, as in a complex pair.
"""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats, Ints
from sweep.engine.criteria import CRITERIA as ENGINE
from sweep.engine.delays.criteria import CRITERIA
from sweep.engine.periodic.return_map import Candidate, Kind, Shot, is_section_state, shoot
from sweep.engine.periodic.shooting import Root
from sweep.engine.system import GOLDEN_SECTION, System
from sweep.numerics.batches import largest, put, take


class _Mode(NamedTuple):
    direction: Floats
    multiplier: Floats
    decay: Floats
    """The logarithm of its size, which stays exact where that underflows."""


def newton_picard(
    system: System, kind: Kind, guess: Candidate, decay: Floats, loose: float
) -> tuple[Ints, Root, Floats]:
    """The cells with a stable cycle near the guess, those cycles, and their leading exponents.

    `decay` is about the logarithm of the leading multiplier.
    """
    # With no symmetry among the states, which could hide a mode.
    direction = (GOLDEN_SECTION ** (system.owners / system.species))[:, None] * system.is_species
    mode = _Mode(direction * ~is_section_state(system, guess.section_state), 0 * decay, decay)
    rough, mode = _iterate(system, kind, guess, mode, loose, turns=True)
    if not len(cells := np.flatnonzero(rough.converged & (mode.decay < -ENGINE.multiplier_resolution))):
        return cells, take(rough, cells), decay[cells]
    root, mode = _iterate(system, kind, *take((rough.candidate, mode), cells), system.solver.tolerance)
    return take((cells, root, mode.decay / root.shot.duration), root.converged)


def _iterate(
    system: System, kind: Kind, current: Candidate, mode: _Mode, tolerance: float, turns: bool = False
) -> tuple[Root, _Mode]:
    """Until the cycle is right to that tolerance; and if the mode `turns`, until it has stopped turning."""
    share = np.clip(-ENGINE.tightening * np.expm1(mode.decay), ENGINE.most_tightening, 1)
    current = current._replace(tolerance=np.maximum(share * tolerance, ENGINE.tightest_tolerance))
    cells = np.arange(len(share))
    slack = np.where(system.logarithmic & ~system.is_species, CRITERIA.ratio_slack, 1.0)
    for iteration in range(CRITERIA.corrections):
        along, across = mode.direction if turns else None, turns and kind is Kind.POINCARE
        shot = shoot(system, kind, current, linearise=turns, along=along, transverse=across)
        mode, misfit = _turned(system, shot, mode.direction) if turns else (mode, 0.0)
        residual = np.where(shot.free, shot.residual, 0.0)
        allowed = CRITERIA.corrected_in_tolerances * tolerance * np.minimum(1 - mode.multiplier, 1)
        done = shot.completed & (largest(np.abs(residual) / slack) <= allowed)
        done &= misfit <= CRITERIA.mode_misfit * np.minimum(-mode.decay, 1)
        # What is left to go along the mode is a geometric series, once a tangent has found that mode.
        gain = 0.0 if turns and iteration == 0 else mode.multiplier / (1 - mode.multiplier)
        step = residual + gain * _component(residual, mode.direction) * mode.direction
        moved = shot.position + step * shot.scale
        current = current._replace(position=np.where(system.linear, moved.clip(0), moved), steps=shot.steps)
        latest = Root(current, shot, done, step), mode
        if iteration == 0:
            found = take(latest, cells)
        put(found, cells, latest)
        going = shot.completed & ~done & (largest(np.abs(step)) <= ENGINE.cycle_neighbourhood)
        if not going.any():
            break
        cells, current, mode = take((cells, current, mode), going)
    return found


def _turned(system: System, shot: Shot, direction: Floats) -> tuple[_Mode, Floats]:
    """One step of the power method, and how far the `direction` was from being the mode."""
    image = np.where(shot.free & ~system.idle(shot.position), shot.matrix[:, 0], 0.0)
    ratio = _component(image, direction)
    misfit = largest(np.abs(image / ratio - direction)) / largest(np.abs(direction))
    decay = np.log(np.abs(ratio)) + shot.log_factor
    return _Mode(image / largest(np.abs(image)), np.sign(ratio) * np.exp(decay), decay), misfit


def _component(change: Floats, direction: Floats) -> Floats:
    # Added state by state, since numpy's order of addition depends on the shape of the batch.
    return np.asarray(sum(change * direction) / sum(direction * direction))
