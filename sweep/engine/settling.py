"""Follow orbits in rounds of doubling length, and stop each as soon as a test is sure of its fate."""

import numpy as np

from kernels.layout import RETURNED
from sweep.arrays import Floats, Ints, Mask
from sweep.engine import aperiodic, dead_ends, scouting
from sweep.engine.cohort import (
    Cohort,
    absorb,
    approach,
    as_candidate,
    enrol,
    fading,
    next_round,
    relocate,
    resume,
)
from sweep.engine.findings import Findings, unmeasured
from sweep.engine.laps import Candidate, Kind
from sweep.engine.leaping import leap
from sweep.engine.periodic import Trial, try_roots
from sweep.engine.system import UNDERFLOWING, System
from sweep.labels import StopReason
from sweep.numerics.batches import all_states, any_state, put, take

_FIRST_ROUND = 64
_FIRST_ROUND_WITH_LEAPS = {Kind.REST: 1024, Kind.STROBE: 1024, Kind.SECTION: 512}


def find_attractors(system: System, constants: Floats, position: Floats) -> Findings:
    return _Search(system, constants, position).run()


class _Search:
    def __init__(self, system: System, constants: Floats, position: Floats) -> None:
        self.system = system
        self.findings = unmeasured(system, position)
        self.is_open = np.ones(position.shape[1], bool)
        self.cohort = enrol(system, constants, position)
        self.round_steps = _FIRST_ROUND

    def run(self) -> Findings:
        self._try_rest_points(is_initial=True)
        while self._any_open():
            lost = fading(self.system, self.cohort)
            self.cohort = next_round(self.system, self.cohort)
            self._try_cycles(lost)
            self._drift()
            self._try_rest_points()
            self._try_windows()
            self._give_up_on_dead_ends()
            self._leap_along_drifts()
            self._try_rest_points(among=self.cohort.has_leapt)
            self.round_steps = min(2 * self.round_steps, self.system.solver.max_steps)
        return self.findings

    def _any_open(self) -> bool:
        """Also drops the closed cells from the cohort."""
        is_open = self.is_open[self.cohort.cell]
        if not is_open.all():
            self.cohort = take(self.cohort, is_open)
        return bool(is_open.any())

    def _choose(self, wanted: Mask) -> Ints:
        """Those of the wanted cells that are open, and that the kernel can take further."""
        return np.flatnonzero(wanted & self.is_open[self.cohort.cell] & (self.cohort.status <= RETURNED))

    def _group(self, cells: Ints) -> Cohort:
        return self.cohort if len(cells) == len(self.cohort.cell) else take(self.cohort, cells)

    def _update(self, cells: Ints, group: Cohort) -> None:
        if group is not self.cohort:
            put(self.cohort, cells, group)

    def _close(self, group: Cohort, decided: Mask, findings: Findings) -> None:
        """`findings` are those of the decided cells of `group`."""
        findings.orbits.spent[:] = group.spent[decided]
        put(self.findings, group.cell[decided], findings)
        self.is_open[group.cell[decided]] = False
        # A state that came back from the floor of the number range has not followed its true orbit.
        untrue = decided & any_state(group.underflowed & self.findings.orbits.present[:, group.cell])
        self._abandon(group, untrue, StopReason.UNDERFLOW)

    def _abandon(self, group: Cohort, cells: Mask, reason: StopReason) -> None:
        if cells.any():
            self._close(group, cells, unmeasured(self.system, group.position[:, cells], reason=reason))

    def _conclude(self, group: Cohort, trial: Trial, stuck: Mask) -> None:
        if trial.accepted.any():
            self._close(group, trial.accepted, take(trial.findings, trial.accepted))
        self._abandon(group, stuck & ~trial.accepted, StopReason.NOT_ATTRACTING)

    def _rest_kinds(self) -> dict[Kind, Mask]:
        """For a strobed orbit, the simplest root is one that repeats with every strobe."""
        strobed = np.isfinite(self.cohort.drive.strobe)
        return {Kind.REST: ~strobed, Kind.STROBE: strobed & self.cohort.drive.repeats}

    def _try_rest_points(self, among: Mask | bool = True, is_initial: bool = False) -> None:
        system = self.system
        for kind, wanted in self._rest_kinds().items():
            if not len(cells := self._choose(wanted & among)):
                continue
            group = self._group(cells)
            floored = system.linear & (group.position > 0) & (group.position < UNDERFLOWING)
            orbits = approach(system, group, as_candidate(system, group, kind), floored)
            trial = try_roots(system, kind, orbits, is_initial=is_initial)
            # Exactly at its threshold, a species can stop where its decline is lost in rounding.
            faint = orbits.faint & trial.findings.orbits.present & trial.is_neutral
            if (again := any_state(faint)).any():
                put(
                    trial,
                    again,
                    try_roots(system, kind, take(orbits._replace(fading=faint | floored), again)),
                )
            self._conclude(group, trial, again | dead_ends.rests_on_a_saddle(system, kind, group, trial))

    def _try_cycles(self, lost: Mask) -> None:
        system = self.system
        for kind, wanted in scouting.worth_scouting(system, self.cohort, lost).items():
            if not len(cells := self._choose(wanted)):
                continue
            group, group_lost = self._group(cells), take(lost, cells)
            candidate, distance = scouting.find_returns(system, kind, group, group_lost, self.round_steps)
            self._update(cells, group)
            if (back := np.isfinite(distance)).any():
                cells, group, candidate, group_lost = take((cells, group, candidate, group_lost), back)
                trial = try_roots(system, kind, approach(system, group, candidate, group_lost))
                # A map can land exactly on an unstable cycle, and rounding will never take it off.
                landed = system.is_map & (distance[back] == 0) & (trial.distance < 1e-9) & ~trial.attracts
                self._conclude(group, trial, landed)
                if kind is Kind.SECTION and self._may_leap(kind) and not trial.accepted.all():
                    self._leap(kind, *take((cells, candidate, candidate.steps), ~trial.accepted))

    def _drift(self) -> None:
        """Take the rest of the round's steps. A strobed orbit ends on a strobe."""
        cohort = self.cohort
        cells = self._choose((cohort.recent.steps < self.round_steps) | np.isfinite(cohort.drive.strobe))
        if not len(cells):
            return
        group = self._group(cells)
        drifting = resume(self.system, group, group.drive.strobe)
        drifting.set(pause_after=self.round_steps - group.recent.steps, until=dead_ends.round_horizon(group))
        self.system.advance(drifting)
        absorb(self.system, group, drifting)
        dead_ends.collapse_into_origin(self.system, group)
        self._update(cells, group)

    def _try_windows(self) -> None:
        if not self._any_open():
            return
        lost = fading(self.system, self.cohort)
        due = aperiodic.is_due(self.system, self.cohort, lost, self.round_steps)
        coarse = aperiodic.is_coarse(self.system, self.cohort)
        for is_coarse in False, True:
            if len(cells := self._choose(due & (coarse == is_coarse))):
                group = self._group(cells)
                decided, findings = aperiodic.try_windows(self.system, group, take(lost, cells), is_coarse)
                self._update(cells, group)
                self._close(group, decided, take(findings, decided))

    def _give_up_on_dead_ends(self) -> None:
        if self._any_open():
            self._close(self.cohort, *dead_ends.find_dead_ends(self.system, self.cohort))

    def _leap_along_drifts(self) -> None:
        recent = self.cohort.recent
        drifts = any_state(self.system.is_present(self.cohort.position) & (recent.turns < 2))
        self.cohort.relapses[:] |= self.cohort.has_leapt & ~drifts
        self.cohort.has_leapt[:] = False
        for kind, wanted in self._rest_kinds().items():
            if self._may_leap(kind) and len(cells := self._choose(wanted & drifts & ~self.cohort.relapses)):
                group = self._group(cells)
                start = as_candidate(self.system, group, kind)
                cost = group.recent.steps / group.recent.duration if kind is Kind.REST else start.steps
                self._leap(kind, cells, start, cost)

    def _may_leap(self, kind: Kind) -> bool:
        """A map's steps cost too little to be worth it, and a leap could clear a kink unseen."""
        return (
            self.system.is_smooth
            and not self.system.is_map
            and self.round_steps >= _FIRST_ROUND_WITH_LEAPS[kind]
        )

    def _leap(self, kind: Kind, cells: Ints, start: Candidate, cost: Floats) -> None:
        position = leap(self.system, kind, start, cost)
        moved = all_states(np.isfinite(position))
        relocate(self.cohort, cells[moved], position[:, moved], anew=kind is Kind.SECTION)
