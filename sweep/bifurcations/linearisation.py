"""The residuals and Jacobians of defining systems, for a batch of one kind.

Slopes in the states are exact. Those in parameters, and those of test functions, are finite differences; as
a segment depends on its own node alone, one displacement of all the nodes serves them all.
"""

from typing import NamedTuple

import numpy as np

from sweep.arrays import Floats, Mask
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Kind, Modes, Segments
from sweep.bifurcations.shots import Search, Shoot
from sweep.bifurcations.spectra import condition
from sweep.bifurcations.systems import Extra, System
from sweep.bifurcations.window import own_size, values_at


class Frames(NamedTuple):
    """The windows of a batch: their cells, and their tables with the batch on the second axis."""

    cells: Floats
    tables: Floats
    budgets: Floats
    """The solver's steps for each segment."""
    slacks: Floats
    sensitivities: Floats
    """As far as they are known."""

    def take(self, chosen: Mask) -> "Frames":
        cells, tables, *others = self
        return Frames(cells[chosen], tables[:, chosen], *(x[chosen] for x in others))


class Linearised(NamedTuple):
    """A batch of systems. The Jacobian lacks the last row, that of the hyperplane."""

    residual: Floats
    jacobian: Floats
    weights: Floats
    """Of each unknown in a distance."""
    segments: Segments
    sensitivity: Floats
    """The most that a segment's end moves, for a parameter's change by its own size."""


def linearise(
    system: System, frames: Frames, unknowns: Floats, normal: Floats, is_exact: bool
) -> Search[Linearised]:
    nodes, times, place = system.unpack(unknowns)
    (batch, count, states), is_free = nodes.shape, system.kind is Kind.FREE
    step = CRITERIA.wide_difference if count == 1 and not is_exact else CRITERIA.difference
    # A parameter's step must leave a long segment linear, and stand out from the error of a looser solver.
    relative = np.minimum(step, CRITERIA.largest_response / frames.sensitivities) * np.sqrt(frames.slacks)
    place_steps = (
        relative[:, None] * own_size(frames.tables, place) * np.where(place > 1 / 2, -1, 1)
    )  # inwards
    # Copies of the orbit: as it is, displaced in each parameter, and then in each coordinate of all nodes.
    ranges, local = place.shape[1], (states + is_free) * (system.test is not None)
    shifts = np.eye(1 + ranges + local, ranges + states + 1, -1)
    # Along a homoclinic curve the slopes in the two parameters all but cancel, so they are of second order.
    if is_second_order := system.extra is Extra.LONG_PERIOD:
        shifts = np.vstack([shifts, 2 * shifts[1:]])
    copies = yield from _segments(
        system,
        frames,
        nodes[:, None] + step * shifts[:, None, ranges:-1],
        times[:, None] + step * shifts[:, -1:],
        place[:, None] + shifts[:, :ranges] * place_steps[:, None],
    )
    own = copies.each(lambda part: part[:, 0])
    weights = np.ones_like(unknowns)
    of_nodes, of_times, _ = system.unpack(weights)
    # A dive by hundreds in the logarithm must not outweigh the rest of the orbit.
    of_nodes[:] = 1 / (1 + np.abs(own.high.max(axis=1, keepdims=True) - nodes)) / np.sqrt(count)
    of_times[:] = 1 / np.sqrt(count)

    each, closing = np.arange(count), np.zeros((batch, count, states, count, states))
    closing[:, each, :, each] = own.matrix.swapaxes(0, 1)
    gaps = own.value
    if system.kind is not Kind.STEADY:
        closing[:, each, :, (each + 1) % count] -= np.eye(states)
        gaps = gaps - np.roll(nodes, -1, axis=1)
    size = count * states
    by_time = (own.rate * own.duration[..., None])[..., None] * np.eye(count, times.shape[1])[:, None]
    moves = (copies.value[:, 1:] - own.value[:, None]).reshape(batch, len(shifts) - 1, size)
    by_place = 2 * moves[:, :ranges] - moves[:, ranges:] / 2 if is_second_order else moves[:, :ranges]
    sensitivity = np.abs(by_place * weights[:, None, :size]).max(axis=(1, 2), initial=0) / relative * is_free
    blocks = closing.reshape(batch, size, size), by_time.reshape(batch, size, times.shape[1])
    rows = [np.concatenate([*blocks, by_place.swapaxes(1, 2) / place_steps[:, None]], axis=2)]
    residuals = [gaps.reshape(batch, size)]
    if is_free:
        rows.append(_phase_conditions(own, of_nodes, ranges))
        residuals.append(np.zeros((batch, count)))
    if system.test is not None:
        value, changes = _test_and_changes(system, system.test, copies.modes, ranges)
        steps = np.hstack([np.full((batch, unknowns.shape[1] - ranges), step), place_steps])
        rows.append((changes / steps)[:, None])
        residuals.append(value[:, None])
    if system.extra is Extra.LONG_PERIOD:
        shares = own.duration / own.duration.sum(axis=1, keepdims=True)
        rows.append(np.hstack([np.zeros((batch, size)), shares, 0 * place])[:, None])
        residuals.append(np.zeros((batch, 1)))
    found = Linearised(np.hstack(residuals), np.concatenate(rows, axis=1), weights, own, sensitivity)
    if system.extra is Extra.BRANCH_POINT:
        return (yield from _with_moores_condition(system, frames, unknowns, normal, found))
    return found


def _segments(
    system: System, frames: Frames, nodes: Floats, times: Floats, places: Floats
) -> Search[Segments]:
    """Of copies of each orbit, which are on the second axis."""
    batch, copies, count, states = nodes.shape
    values = values_at(frames.cells[:, None], frames.tables[:, :, None], places).reshape(batch * copies, -1)
    durations = np.exp(times).ravel() if system.kind is Kind.FREE else None
    limits = (x.repeat(copies * count) for x in (frames.budgets, frames.slacks))
    flat = nodes.reshape(batch * copies * count, states)
    found: list[Segments] = yield [
        Shoot(system, False, values.repeat(count, axis=0), flat, durations, *limits)
    ]
    return found[0].each(lambda part: part.reshape(batch, copies, count, *part.shape[1:]))


def _phase_conditions(own: Segments, weights: Floats, ranges: int) -> Floats:
    """A change is at right angles to a slide of any one node along the orbit.

    Where the flow is fast that is a Poincaré section; beside a saddle it stretches both segments alike.
    """
    batch, count, _ = weights.shape
    same = np.eye(count)
    by_node = same[:, :, None] * (np.roll(own.rate, 1, axis=1) * weights**2 * count)[:, None]
    by_time = (np.roll(same, -1, axis=1) - same) / own.duration[:, None]
    return np.concatenate([by_node.reshape(batch, count, -1), by_time, np.zeros((batch, count, ranges))], 2)


def _test_and_changes(system: System, test: int, copies: Modes, ranges: int) -> tuple[Floats, Floats]:
    """Its change with each unknown: the orbit with just one segment taken from a displaced copy."""
    count, states, each = system.nodes, sum(system.present), np.arange(system.nodes)
    alone = np.eye(count, dtype=int)
    by_node = (alone[:, None] * (1 + ranges + np.arange(states))[:, None]).reshape(-1, count)
    by_time = alone[: count * (system.kind is Kind.FREE)] * (1 + ranges + states)
    whole = np.repeat(np.arange(1 + ranges)[:, None], count, axis=1)
    chosen = np.vstack([whole[:1], by_node, by_time, whole[1:]])
    values = condition(system.kind, Modes(*(block[:, chosen, each] for block in copies)), test)
    return values[:, 0], values[:, 1:] - values[:, :1]


def _with_moores_condition(
    system: System, frames: Frames, unknowns: Floats, normal: Floats, found: Linearised
) -> Search[Linearised]:
    """At a branch point the slope across the curve lies in the range of the Jacobian. For one node only."""
    batch, size = unknowns.shape
    states, step = size - 2, CRITERIA.nested_difference
    scale = np.hstack(
        [np.ones((batch, states)), np.minimum(own_size(frames.tables, unknowns[:, states:]), 1)]
    )
    across = np.zeros_like(unknowns)
    across[:, states:] = normal[:, :-3:-1] * [-1, 1]
    across *= step / np.linalg.norm(across / scale, axis=1, keepdims=True)
    displaced = unknowns[:, None] + step * scale[:, None] * np.eye(size + 1, size, -1)
    trials = np.concatenate([displaced + side * across[:, None] for side in (0, 1, -1)], axis=1)
    copies = yield from _segments(system, frames, *system.unpack(trials))
    _, ahead, behind = np.split(copies.value[:, :, 0], 3, axis=1)
    matrix = copies.matrix[:, : size + 1, 0] - np.eye(states) * (system.kind is not Kind.STEADY)
    left = np.linalg.svd(np.nan_to_num(matrix))[0][..., -1]
    left *= np.sign((left * left[:, :1]).sum(axis=-1, keepdims=True))
    values = (left * (ahead - behind)).sum(axis=-1)
    jacobian = np.concatenate(
        [found.jacobian, ((values[:, 1:] - values[:, :1]) / (step * scale))[:, None]], 1
    )
    unfolding = np.hstack([left[:, 0], np.zeros((batch, 2))])[:, :, None]
    residual = np.hstack([found.residual, values[:, :1]])
    return found._replace(residual=residual, jacobian=np.concatenate([jacobian, unfolding], axis=2))
