"""Coefficients of normal forms, by projection on the centre manifold.

The first Lyapunov coefficient of a Hopf point, and its like for Neimark–Sacker and period-doubling points,
tell whether the orbit that is born is stable on that manifold. The quadratic coefficient tells a pitchfork
from a transcritical point. A cycle is a fixed point of its return map. Second and third derivatives are
central differences of the exact Jacobian, with Richardson's extrapolation for an estimate of the error.

A coefficient that does not exceed its error, as at a Bautin point or in a linear model, decides nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from sweep.arrays import Complexes, Floats
from sweep.bifurcations.criteria import CRITERIA
from sweep.bifurcations.dynamics import Kind
from sweep.bifurcations.points import Point
from sweep.bifurcations.shots import Search, shoot
from sweep.bifurcations.spectra import Test, nearest_critical
from sweep.labels import BoundaryType, Criticality

HAVE_CRITICALITY = (Test.PAIR, Test.FLIP)
_SECTION_ITERATIONS = 4


class Taylor(NamedTuple):
    """Of the vector field or the return map, about an orbit with the critical eigenvector q."""

    value: complex
    right: Complexes
    left: Complexes
    """Its product with `right` is 1."""
    jacobian: Floats
    quadratic: Complexes
    """The matrix B(q, ·)."""
    cubic: Complexes
    """The matrix C(q, q, ·)."""


def criticality(point: Point, test: int | None) -> Search[Criticality]:
    value, is_certain = (
        (yield from cubic_coefficient(point, Test(test))) if test in HAVE_CRITICALITY else (0.0, False)
    )
    return Criticality.NONE if not is_certain else Criticality(1 + (value > 0))


def cubic_coefficient(point: Point, test: Test) -> Search[tuple[float, bool]]:
    """Negative if the bifurcation is supercritical; and whether that sign is certain."""
    value = math.nan
    for step in CRITERIA.taylor_steps:
        is_too_wide = point.system.kind is Kind.FREE and step > CRITERIA.taylor_share * point.amplitude
        if is_too_wide or not (both := (yield from _taylors(point, test, step))):
            continue
        try:
            fine, coarse = (_CUBIC[test](point.system.kind, taylor) for taylor in both)
        except np.linalg.LinAlgError:  # exactly at a point of codimension 2
            break
        value, size = fine + (fine - coarse) / 3, np.abs(_shifted(point.system.kind, both[0].jacobian)).max()
        if abs(fine - coarse) < abs(value):
            return value, bool(abs(value) > CRITERIA.taylor_noise * size / step**2)
    return value, False


def branching(point: Point) -> Search[BoundaryType]:
    """The type of a point at which two branches cross."""
    if not (both := (yield from _taylors(point, Test.FOLD, CRITERIA.taylor_steps[-1]))):
        return BoundaryType.UNKNOWN
    _, right, left, _, quadratic, cubic = both[0]
    size = abs(left @ cubic @ right) + np.abs(left @ quadratic).max()
    if abs(left @ quadratic @ right) > CRITERIA.pitchfork * size:
        return BoundaryType.TRANSCRITICAL
    return BoundaryType.PITCHFORK if size > 0 else BoundaryType.UNKNOWN


def centre_direction(point: Point) -> Search[tuple[Floats, float]]:
    """At a fold: the eigenvector along which orbits leave, and the coefficient a > 0 in ξ' = a ξ²."""
    if not (both := (yield from _taylors(point, Test.FOLD, CRITERIA.taylor_steps[-1]))):
        return point.nodes[0], math.nan
    _, right, left, _, quadratic, _ = both[0]
    coefficient = float((left @ quadratic @ right).real) / 2
    return right.real * np.sign(coefficient), abs(coefficient)


def critical_mode(kind: Kind, jacobian: Floats, test: Test) -> tuple[complex, Complexes, Complexes]:
    """The eigenvalue, with its right and left eigenvectors."""
    values, vectors = np.linalg.eig(jacobian)
    critical = nearest_critical(kind, values.astype(complex), test)
    index = int(np.abs(values - critical[critical.imag.argmax()]).argmin())
    left = np.linalg.svd(jacobian - values[index] * np.eye(len(values)))[0][:, -1].conj()
    right = vectors[:, index].astype(complex)
    return complex(values[index]), right, left / (left @ right)


def _lyapunov(kind: Kind, taylor: Taylor) -> float:
    value, right, left, jacobian, quadratic, cubic = taylor
    doubled, turn = (2 * value, 1) if kind is Kind.STEADY else (value**2, value)
    mean = -np.linalg.solve(_shifted(kind, jacobian), quadratic @ right.conj())
    overtone = np.linalg.solve(doubled * np.eye(len(right)) - jacobian, quadratic @ right)
    return float(
        (left @ (cubic @ right.conj() + 2 * quadratic @ mean + quadratic.conj() @ overtone) / turn).real
    )


def _flip(kind: Kind, taylor: Taylor) -> float:
    _, right, left, jacobian, quadratic, cubic = taylor
    mean = -np.linalg.solve(_shifted(kind, jacobian), quadratic @ right)
    return -float((left @ (cubic @ right + 3 * quadratic @ mean)).real)


_CUBIC = {Test.PAIR: _lyapunov, Test.FLIP: _flip}


def _shifted(kind: Kind, jacobian: Floats) -> Floats:
    return jacobian - np.eye(len(jacobian)) * (kind is not Kind.STEADY)


def _taylors(point: Point, test: Test, step: float) -> Search[list[Taylor]]:
    """From differences over the step, and over twice that. Empty where the Jacobian is not defined."""
    (jacobian,) = yield from _jacobians(point, np.zeros_like(point.nodes[:1]))
    if not np.isfinite(jacobian).all():
        return []
    value, right, left = critical_mode(point.system.kind, jacobian, test)
    directions = np.array([right.real, right.imag, right.real + right.imag])
    shifts = step * np.array([1, -1, 2, -2])[:, None, None] * directions
    found = yield from _jacobians(point, shifts.reshape(-1, len(right)))
    taylors = []
    for length, (ahead, behind) in zip(
        (step, 2 * step), found.reshape(2, 2, 3, *jacobian.shape), strict=True
    ):
        real, imaginary, _ = (ahead - behind) / (2 * length)
        first, second, both = (ahead + behind - 2 * jacobian) / length**2
        cubic = first - second + 1j * (both - first - second)
        taylors.append(Taylor(value, right, left, jacobian, real + 1j * imaginary, cubic))
    return taylors if np.isfinite(found).all() else []


def _jacobians(point: Point, shifts: Floats) -> Search[Floats]:
    """Of the vector field or the return map, at these displacements of the first node."""
    system, values, starts = point.system, point.values, point.nodes[0] + shifts
    if system.kind is not Kind.FREE:
        jacobians = np.eye(shifts.shape[1])
        for _ in range(system.nodes):
            found = yield from shoot(system, values, starts)
            starts, jacobians = found.value, found.matrix @ jacobians
        return jacobians
    durations, normal = np.full(len(starts) + 1, point.period), None
    for _ in range(_SECTION_ITERATIONS):
        found = yield from shoot(system, values, np.vstack([point.nodes[0], starts]), durations)
        normal = found.rate[0] if normal is None else normal
        delays = normal / (found.rate @ normal)[:, None]
        durations = durations - ((found.value - point.nodes[0]) * delays).sum(axis=1)
    onto_section: Floats = found.matrix - found.rate[:, :, None] * (delays[:, None] @ found.matrix)
    return onto_section[1:]
