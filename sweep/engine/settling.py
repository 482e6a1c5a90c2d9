"""Follow each orbit in rounds of doubling length, and stop it as soon as one of the tests is sure of its fate."""

import numpy as np

from kernels.layout import RETURNED
from sweep.arrays import Floats, Mask
from sweep.engine import aperiodic
from sweep.engine.batches import put, take
from sweep.engine.cohort import Cohort, absorb, as_candidate, depth, enrol, fading, next_round, resume, swing
from sweep.engine.dead_ends import END_OF_TIME, collapse_into_origin, find_dead_ends
from sweep.engine.findings import Findings, unmeasured
from sweep.engine.laps import Kind
from sweep.engine.periodic import Trial, try_roots
from sweep.engine.scouting import RADIUS, came_back, is_driven, scout
from sweep.engine.system import System
from sweep.labels import StopReason

_FIRST_ROUND = 64
_SMALLEST_RADIUS = 1e-6
_E_FOLDS_WITHOUT_LEAVING = 200


def find_attractors(system: System, constants: Floats, position: Floats) -> Findings:
    return _Search(system, constants, position).run()


class _Search:
    def __init__(self, system: System, constants: Floats, position: Floats) -> None:
        self.system = system
        self.findings = unmeasured(system, position)
        self.is_open = np.ones(position.shape[1], bool)
        self.cohort = enrol(system, constants, position)

    def run(self) -> Findings:
        self._try_rest_points(is_initial=True)
        steps = float(_FIRST_ROUND)
        while self._drop_closed():
            lost = fading(self.system, self.cohort)
            self.cohort = next_round(self.system, self.cohort)
            self._try_cycles(lost, steps)
            self._drift(steps)
            self._drop_closed()
            self._try_rest_points()
            self._try_windows()
            self._give_up_on_dead_ends()
            steps = min(2 * steps, self.system.solver.max_steps)
        return self.findings

    def _drop_closed(self) -> bool:
        is_open = self.is_open[self.cohort.cell]
        if not is_open.all():
            self.cohort = take(self.cohort, is_open)
        return bool(is_open.any())

    def _able(self) -> Mask:
        """The cells that are open, and that the kernel can take further."""
        able: Mask = self.is_open[self.cohort.cell] & (self.cohort.status <= RETURNED)
        return able

    def _close(self, group: Cohort, decided: Mask, findings: Findings) -> None:
        """`findings` are those of the decided cells of `group`."""
        cells = group.cell[decided]
        untrue = (group.underflowed[:, decided] & findings.orbits.present).any(axis=0)
        if untrue.any():
            put(
                findings,
                untrue,
                unmeasured(self.system, findings.orbits.position[:, untrue], reason=StopReason.UNDERFLOW),
            )
        findings.orbits.spent[:] = group.spent[decided]
        put(self.findings, cells, findings)
        self.is_open[cells] = False

    def _conclude(self, group: Cohort, trial: Trial, stuck: Mask) -> None:
        accepted = trial.accepted & ~_is_a_rounding_error(self.system, group, trial)
        self._close(group, accepted, take(trial.findings, accepted))
        stuck = stuck & ~accepted
        self._close(
            group, stuck, unmeasured(self.system, group.position[:, stuck], reason=StopReason.NOT_ATTRACTING)
        )

    def _try_rest_points(self, is_initial: bool = False) -> None:
        """For a strobed orbit, these are the orbits that repeat with every strobe."""
        system, drive = self.system, self.cohort.drive
        strobed = np.isfinite(drive.strobe)
        for kind, chosen in (Kind.REST, ~strobed), (Kind.STROBE, strobed & drive.repeats):
            if (chosen := chosen & self._able()).any():
                group = self.cohort if chosen.all() else take(self.cohort, chosen)
                nothing = np.zeros(group.position.shape, bool)
                trial = try_roots(
                    system,
                    kind,
                    as_candidate(system, group, kind),
                    nothing,
                    group.pace,
                    is_initial=is_initial,
                )
                # An orbit in a subspace that a symmetry preserves can come to rest on a saddle.
                stuck = (trial.distance < 1e-6) & (
                    trial.repulsion * group.recent.duration > _E_FOLDS_WITHOUT_LEAVING
                )
                if kind is Kind.REST or system.is_map:
                    stuck &= swing(system, group, group.recent).max(axis=0) < 1e-5
                else:
                    stuck &= trial.distance < 1e-12
                self._conclude(group, trial, stuck)

    def _try_cycles(self, lost: Mask, steps: float) -> None:
        system, cohort = self.system, self.cohort
        driven = is_driven(cohort, lost)
        turning = self._able() & ((cohort.turns >= 2) & ~lost & system.is_present(cohort.before.high)).any(
            axis=0
        )
        planar = (system.is_present(cohort.before.high) & ~lost).sum(axis=0) + system.has_trigger > 1
        np.minimum(1.5 * cohort.radius, 1, out=cohort.radius)
        for kind, chosen in (Kind.STROBE, driven & cohort.drive.repeats), (Kind.SECTION, ~driven & planar):
            cells = np.flatnonzero(chosen & turning)
            if not len(cells):
                continue
            group, group_lost = take((cohort, lost), cells)
            radius = np.maximum(
                RADIUS[kind] * group.radius, _SMALLEST_RADIUS * (1e-2 if system.is_map else 1)
            )
            scouted, candidate = scout(
                system, kind, group, group.before, group_lost, radius, np.asarray(steps)
            )
            absorb(system, group, scouted)
            back = came_back(scouted)
            # Should this return prove false, only a much closer one is worth the next try.
            group.radius[back] = scouted.distance[back] / (4 * RADIUS[kind])
            put(cohort, cells, group)
            back &= (candidate.returns > 1) | (kind is Kind.SECTION) | group_lost.any(axis=0)
            if back.any():
                group, candidate, group_lost, distance = take(
                    (group, candidate, group_lost, scouted.distance), back
                )
                trial = try_roots(system, kind, candidate, group_lost, group.pace)
                self._conclude(
                    group,
                    trial,
                    stuck=(distance == 0) & (trial.distance < 1e-9) & ~trial.attracts & system.is_map,
                )

    def _drift(self, steps: float) -> None:
        """Take the rest of the round's steps. A strobed orbit ends on a strobe."""
        system, cohort = self.system, self.cohort
        strobed = np.isfinite(cohort.drive.strobe)
        cells = np.flatnonzero(self._able() & ((cohort.recent.steps < steps) | strobed))
        if not len(cells):
            return
        group = cohort if len(cells) == len(strobed) else take(cohort, cells)
        drifting = resume(system, group, group.drive.strobe)
        drifting.set(
            pause_after=steps - group.recent.steps, until=np.where(strobed[cells], np.inf, _horizon(group))
        )
        system.advance(drifting)
        absorb(system, group, drifting)
        collapse_into_origin(system, group)
        if group is not cohort:
            put(cohort, cells, group)

    def _try_windows(self) -> None:
        if not self._drop_closed():
            return
        lost = fading(self.system, self.cohort)
        cells = np.flatnonzero(self._able() & aperiodic.looks_sustained(self.system, self.cohort, lost))
        if len(cells):
            group, lost = take((self.cohort, lost), cells)
            decided, findings = aperiodic.try_windows(self.system, group, lost)
            put(self.cohort, cells, group)
            self._close(group, decided, take(findings, decided))

    def _give_up_on_dead_ends(self) -> None:
        if self._drop_closed():
            self._close(self.cohort, *find_dead_ends(self.system, self.cohort))


def _horizon(cohort: Cohort) -> Floats:
    """Steps can grow so fast that one round would carry an orbit onto a fold and, by rounding, over it."""
    age = np.maximum(cohort.elapsed * cohort.pace, 30)
    horizon: Floats = np.minimum(np.where(age < 1e12, 30, 1e20) * age / cohort.pace, END_OF_TIME)
    return horizon


def _is_a_rounding_error(system: System, cohort: Cohort, trial: Trial) -> Mask:
    """Exactly at its threshold, a dwindling species can stop where its growth rate is lost in rounding."""
    orbits = trial.findings.orbits
    tiny = (
        orbits.present & ~system.signed & (depth(system, orbits.position) < depth(system, cohort.peak) - 25)
    )
    return trial.is_neutral & tiny.any(axis=0)
