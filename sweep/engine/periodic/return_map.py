"""Equilibria and cycles as one kind of thing: a root of the shooting residual P(x) - x.

P is the stroboscopic map of a driven flow or a map, or the Poincaré map of a free-running flow, iterated as
many times as the cycle has returns. For an equilibrium of a flow the residual is the vector field itself.
A *shot* evaluates the residual, its derivative by the variational equations, and the averages on the way.

The Poincaré section is a level of one state, so a shot fails where the cycle only grazes that level.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from kernels.layout import DONE, RETURNED, RUNNING
from sweep.arrays import Floats, Ints, Mask
from sweep.engine.allowance import advance_with_tangents
from sweep.engine.criteria import CRITERIA
from sweep.engine.periodic.conservation import level_set
from sweep.engine.system import HUGE, SMALLEST, System
from sweep.numerics.batches import all_states, any_state, largest, take
from sweep.numerics.stability import spectral_scale

_JUST_OVER_ONE = 1.01


class Kind(Enum):
    EQUILIBRIUM = auto()
    STROBOSCOPIC = auto()
    POINCARE = auto()


class Candidate(NamedTuple):
    """A point that may lie on an equilibrium or a cycle."""

    constants: Floats
    position: Floats
    magnitude: Floats
    """How large each state has been of late, in natural units."""
    amplitude: Floats
    """The share of its scale by which each state swings, at most 1. Closeness is judged against it."""
    strobe: Floats
    returns: Ints
    section_state: Ints
    """The state whose level is the section, or -1."""
    steps: Floats
    duration: Floats
    """About what a shot costs, and how long one to a section takes; inf if that is not known."""
    tolerance: Floats
    fastest_rate: Floats
    """Of the model at its initial state."""
    totals: Floats
    """The values of the conserved totals."""
    tallies: Mask
    """States that need not return, as nothing depends on them."""


class Shot(NamedTuple):
    """Changes are in `scale`s, so nothing that is made of them depends on the user's units."""

    completed: Mask
    position: Floats
    """Where it began: the candidate, moved onto the level set of its totals."""
    free: Mask
    """The unknowns: the states that are present, and that no section or total fixes, tallies aside."""
    scale: Floats
    residual: Floats
    matrix: Floats
    """(n, n, cells): the Jacobian of an equilibrium; else the map's, divided by exp(`log_factor`)."""
    log_factor: Floats
    duration: Floats
    returns: Ints
    steps: Floats
    tolerance: Floats
    averages: Floats
    low: Floats
    high: Floats
    ranges: Floats
    """(least or greatest, output, cell): of the definitions that are outputs."""
    jump: Floats
    """The largest change of each state at a pulse."""


def is_section_state(system: System, section_state: Ints) -> Mask:
    mask: Mask = np.arange(system.n)[:, None] == section_state
    return mask


def section_normal(system: System, rates: Floats, section_state: Ints) -> Floats:
    """It faces the way that the orbit is going."""
    return np.where(is_section_state(system, section_state), np.sign(rates), 0.0)


def repeat_distance(system: System) -> float:
    """Returns that come closer than this are repeats."""
    if system.is_map:
        return CRITERIA.repeat_distance_exact
    return max(CRITERIA.repeat_distance, CRITERIA.error_per_tolerance * system.solver.tolerance)


def shoot(
    system: System,
    kind: Kind,
    candidate: Candidate,
    *,
    linearise: bool = True,
    repeat: float = 0.0,
    transverse: bool = False,
    along: Floats | None = None,
) -> Shot:
    """A shot ends early at a return that comes within `repeat`, and so finds the least period.

    Given a change of the unknowns to go `along`, its matrix has one column: the Jacobian times that change.
    """
    position, on_section = candidate.position, kind is Kind.POINCARE
    bound, directions = is_section_state(system, candidate.section_state), np.eye(system.n)[:, :, None]
    if system.compiled.conserved:
        level = level_set(system, candidate.constants, position, candidate.totals, bound, candidate.tallies)
        position, bound = level.position, bound | level.dependent
        directions = directions * ~level.dependent + level.link
    unknown, scale = ~(bound | candidate.tallies), system.scale(position, candidate.magnitude)
    movable = (system.is_present(position) | system.linear) & ~candidate.tallies
    tangents = directions * (scale * movable)[:, None] if linearise else np.empty((0, *scale.shape))
    if kind is Kind.EQUILIBRIUM:
        return _vector_field(system, candidate.constants, position, unknown, scale, tangents)
    if along is not None:
        tangents = sum(tangents * along[:, None], np.zeros((1, *scale.shape)))
    elif on_section and linearise:  # The state that the section fixes needs no tangent.
        before_it = np.arange(system.n - 1)[:, None, None] < candidate.section_state
        tangents = np.where(before_it, tangents[:-1], tangents[1:])
    cells = system.cells(
        candidate.constants,
        position,
        strobe=np.inf if on_section else candidate.strobe,
        observed=True,
        tangents=len(tangents),
        tracks_range=True,
        has_section=on_section,
        transverse=transverse,
    )
    cells.set(size=scale, per_size=1 / scale, tangents=tangents.reshape(-1, scale.shape[1]))
    cells.set(
        return_limit=candidate.returns,
        radius=repeat,
        weight=~candidate.tallies / (scale * candidate.amplitude),
    )
    # Tangents across the flow need far shorter steps, and are asked for only on a cycle that is known.
    allowed = np.inf if transverse else CRITERIA.spare_steps + CRITERIA.step_allowance * candidate.steps
    budget = np.minimum(allowed, system.solver.max_steps)
    cells.set(
        tolerance=candidate.tolerance, max_steps=budget, until=CRITERIA.period_allowance * candidate.duration
    )
    if not system.is_map:
        rates = system.rates(position, candidate.constants)
        fastest = np.fmax.reduce(np.abs(rates) / scale, axis=0) + 1 / candidate.strobe
        cells.set(floor=system.error_floors(candidate.magnitude, fastest))
        cells.set(normal=section_normal(system, rates, candidate.section_state))
    advance_with_tangents(system, cells)

    moved = cells.tangents.reshape(tangents.shape)
    if on_section and linearise:
        moved = _onto_section(moved, cells.rate, candidate.section_state)
        moved = _with_none_for(candidate.section_state, moved) if along is None else moved
    return Shot(
        completed=(cells.returns >= candidate.returns) & (cells.status == DONE) | (cells.status == RETURNED),
        position=position.copy(),
        free=unknown & system.is_present(cells.high),
        scale=scale,
        residual=(cells.state - position) / scale,
        matrix=moved.transpose(1, 0, 2) / scale[:, None],
        log_factor=cells.log_growth,
        duration=cells.time,
        returns=cells.returns.astype(np.int64),
        steps=cells.steps,
        tolerance=cells.tolerance,
        averages=cells.integrals / cells.time,
        low=cells.low,
        high=cells.high,
        ranges=np.array([cells.least, cells.greatest]),
        jump=cells.kick / scale,
    )


def _onto_section(tangents: Floats, rate: Floats, fixed: Ints) -> Floats:
    """Project the tangents along the flow onto the level of the `fixed` state."""
    cells = np.arange(len(fixed))
    projected: Floats = tangents - rate * (tangents[:, fixed, cells] / rate[fixed, cells])[:, None]
    return projected


def _with_none_for(fixed: Ints, tangents: Floats) -> Floats:
    """Give the `fixed` state a tangent of 0, in its place among the others."""
    nothing, order = np.zeros((1, *tangents.shape[1:])), np.arange(len(tangents) + 1)[:, None, None]
    before, after = np.concatenate([tangents, nothing]), np.concatenate([nothing, tangents])
    return np.where(order < fixed, before, np.where(order > fixed, after, 0.0))


def _vector_field(
    system: System, constants: Floats, position: Floats, unknown: Mask, scale: Floats, tangents: Floats
) -> Shot:
    n, count = scale.shape
    state = np.concatenate([position, tangents.reshape(-1, count)])
    rows = len(state) + system.compiled.integrals
    out = system.apply("observed_rates", state, constants, rows, tangents=len(tangents))
    rates = out[:n]
    matrix = out[n : len(state)].reshape(tangents.shape).transpose(1, 0, 2) / scale[:, None]
    rises = system.linear & (position == 0) & (rates > 0)
    if rises.any():  # An inflow that is only rounding does not count.
        rises &= rates / scale > CRITERIA.rate_noise * np.abs(matrix).max(axis=1, initial=0)
    high = np.where(rises, np.inf, position)
    return Shot(
        completed=all_states(np.isfinite(rates)),
        position=position.copy(),
        free=unknown & system.is_present(high),
        scale=scale,
        residual=rates / scale,
        matrix=matrix,
        log_factor=np.zeros(count),
        duration=np.ones(count),
        returns=np.zeros(count, np.int64),
        steps=np.ones(count),
        tolerance=np.zeros(count),
        averages=out[len(state) :],
        low=position.copy(),
        high=high,
        ranges=np.array([system.observable("derived", out[len(state) :])] * 2),
        jump=np.zeros((n, count)),
    )


def fastest_rate(system: System, constants: Floats, position: Floats) -> Floats:
    """Among the relative rates and the eigenvalues: a scale of time that does not depend on units."""
    if system.is_map:
        return np.ones(position.shape[1])
    magnitude = np.abs(system.natural(position))
    scale, movable = system.scale(position, magnitude), system.is_present(position) | system.linear
    tangents = np.eye(system.n)[:, :, None] * (scale * movable)
    field = _vector_field(system, constants, position, movable, scale, tangents)
    rate = np.fmax(np.fmax.reduce(np.abs(field.residual), axis=0), spectral_scale(field.matrix))
    return np.where((rate > 0) & (rate < HUGE), rate, 1.0)


def lift_from_zero(system: System, kind: Kind, root: Candidate, stock: Floats) -> tuple[Shot, Mask]:
    """A shot with a small `stock` of absent linear states, and those that a negative rate puts back to 0."""
    shot = shoot(system, kind, root._replace(position=root.position + stock))
    falls_back = -CRITERIA.held_rate * root.fastest_rate if kind is Kind.EQUILIBRIUM else -1.0
    return shot, (stock > 0) & ~(shot.residual > falls_back)


def stays_absent(system: System, shot: Shot) -> Mask:
    return ~system.is_present(shot.high)


def extent(system: System, shot: Shot) -> Floats:
    """How far each state swings."""
    return np.where(system.is_present(shot.low) | system.linear, (shot.high - shot.low) / shot.scale, 0.0)


def amplitude_of(swing: Floats) -> Floats:
    capped = np.minimum(swing, 1.0)
    return np.maximum(capped, CRITERIA.least_amplitude * largest(capped) + SMALLEST)


def centre_section(system: System, candidate: Candidate, shot: Shot, off_by: float) -> Candidate:
    """The same cycles, with the sections that lie `off_by` their range from its middle moved there."""
    middle, span = (shot.low + shot.high) / 2, shot.high - shot.low
    off_centre = np.abs(candidate.position - middle) > off_by * span
    cells = np.flatnonzero(
        any_state(off_centre & is_section_state(system, candidate.section_state)) & shot.completed
    )
    position, returns = candidate.position.copy(), candidate.returns.copy()
    if len(cells):
        chosen, shot, middle = take((candidate, shot, middle), cells)
        normal = section_normal(system, system.rates(chosen.position, chosen.constants), chosen.section_state)
        moving = system.cells(chosen.constants, chosen.position, tracks_range=True, has_section=True)
        moving.set(normal=normal, anchor=middle, size=shot.scale, return_limit=1, until=2 * shot.duration)
        system.advance(moving)
        on_section, found = moving.state.copy(), moving.returns == 1
        one_period = moving.time + _JUST_OVER_ONE * shot.duration
        moving.set(status=RUNNING, returns=0, return_limit=np.inf, until=one_period)
        system.advance(moving)
        found &= moving.returns > 0
        position[:, cells[found]], returns[cells[found]] = on_section[:, found], moving.returns[found]
    return candidate._replace(position=position, returns=returns)
