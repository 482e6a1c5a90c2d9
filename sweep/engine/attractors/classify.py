"""Follow orbits in rounds of doubling length, and stop each as soon as a test is sure of its fate.

A round skips ahead along a slow spiral, looks for a close return and shoots from it, averages a sustained
oscillation, and integrates for the rest of its steps. A slow cycle under a fast drive is followed for whole
revolutions instead. The round then shoots for an equilibrium, applies the termination criteria, and continues
a slow drift. There is no fixed horizon. A cell whose budget is spent first is `undecided`.
"""

import numpy as np

from kernels.layout import RETURNED
from sweep.arrays import Floats, Ints, Mask
from sweep.engine.attractors import aperiodic, invariant_circle, recurrence, spirals, termination
from sweep.engine.attractors.acceptance import Approach, Trial, try_roots
from sweep.engine.attractors.history import (
    ActiveBatch,
    as_candidate,
    record,
    relocate,
    resume,
    start_batch,
)
from sweep.engine.attractors.pseudo_transient import continue_drift, is_worth_continuing
from sweep.engine.attractors.schedule import Plan, plan_next_round
from sweep.engine.classification import Classification, undecided
from sweep.engine.criteria import CRITERIA
from sweep.engine.periodic.return_map import Candidate, Kind
from sweep.engine.system import UNDERFLOWING, System
from sweep.labels import StopReason
from sweep.numerics.batches import all_states, any_state, join, put, split, take


def classify(system: System, constants: Floats, position: Floats) -> Classification:
    return _Classifier(system, constants, position).run()


class _Classifier:
    def __init__(self, system: System, constants: Floats, position: Floats) -> None:
        self.system = system
        self.found = undecided(system, position)
        self.is_open = np.ones(position.shape[1], bool)
        self.batch = start_batch(system, constants, position)

    def run(self) -> Classification:
        self._try_fixed_points(recurrence.may_be_at_rest(self.system, self.batch), is_initial=True)
        self._drop_closed()
        queue = plan_next_round(self.system, self.batch)
        while len(queue[0].cell):
            (self.batch, plan), waiting = split(queue, queue[1].is_ready)
            self._run_round(plan)
            queue = join(plan_next_round(self.system, self.batch), waiting)
        return self.found

    def _run_round(self, plan: Plan) -> None:
        is_planar = self._try_spirals(plan.spirals)
        self._try_circles(plan.circles)
        self._try_cycles(~plan.circles, plan.declining)
        self._try_averages(plan.averages & ~is_planar, plan.declining)
        self._integrate(~plan.circles)
        self._try_fixed_points()
        self._terminate()
        self._continue_drifts()
        self._try_fixed_points(among=self.batch.was_continued)
        self._drop_closed()

    def _drop_closed(self) -> None:
        is_open = self.is_open[self.batch.cell]
        if not is_open.all():
            self.batch = take(self.batch, is_open)

    def _choose(self, wanted: Mask) -> Ints:
        """Those of the wanted cells that are open, and that the kernel can take further."""
        return np.flatnonzero(wanted & self.is_open[self.batch.cell] & (self.batch.status <= RETURNED))

    def _group(self, cells: Ints) -> ActiveBatch:
        return self.batch if len(cells) == len(self.batch.cell) else take(self.batch, cells)

    def _update(self, cells: Ints, group: ActiveBatch) -> None:
        if group is not self.batch:
            put(self.batch, cells, group)

    def _close(self, group: ActiveBatch, decided: Mask, found: Classification) -> None:
        """`found` is of the decided cells of `group`."""
        found.orbits.spent[:] = group.spent[decided]
        put(self.found, group.cell[decided], found)
        self.is_open[group.cell[decided]] = False
        # A state that came back from the floor of the number range has not followed its true orbit.
        untrue = decided & any_state(group.underflowed & self.found.orbits.present[:, group.cell])
        self._abandon(group, untrue, StopReason.UNDERFLOW)

    def _abandon(self, group: ActiveBatch, cells: Mask, reason: StopReason) -> None:
        if cells.any():
            self._close(group, cells, undecided(self.system, group.position[:, cells], reason))

    def _conclude(self, group: ActiveBatch, trial: Trial, stuck: Mask) -> None:
        if trial.accepted.any():
            self._close(group, trial.accepted, take(trial.found, trial.accepted))
        self._abandon(group, stuck & ~trial.accepted, StopReason.NOT_ATTRACTING)

    def _fixed_point_kinds(self) -> dict[Kind, Mask]:
        """For a driven orbit, the simplest root is one that repeats with every strobe."""
        strobed = np.isfinite(self.batch.drive.strobe)
        return {Kind.EQUILIBRIUM: ~strobed, Kind.STROBOSCOPIC: strobed & self.batch.drive.repeats}

    def _try_fixed_points(self, among: Mask | bool = True, is_initial: bool = False) -> None:
        system = self.system
        for kind, wanted in self._fixed_point_kinds().items():
            if not len(cells := self._choose(wanted & among)):
                continue
            group = self._group(cells)
            floored = system.linear & (group.position > 0) & (group.position < UNDERFLOWING)
            approach = Approach.of(system, group, as_candidate(system, group, kind), floored)
            trial = try_roots(system, kind, approach, is_initial=is_initial)
            # Exactly at its threshold, a species can stop where its decline is lost in rounding.
            stalled = approach.negligible & system.is_present(group.position) & trial.is_neutral
            if len(again := np.flatnonzero(any_state(stalled))):
                without = try_roots(system, kind, take(approach._replace(declining=stalled | floored), again))
                put(trial, again[without.accepted], take(without, without.accepted))
            self._conclude(group, trial, termination.rests_on_a_saddle(system, kind, group, trial))

    def _try_spirals(self, among: Mask) -> Mask:
        """Says which were free-running spirals. With only one frequency, those are on no torus."""
        has_arrived, is_planar = np.zeros((2, len(among)), bool)
        for kind, wanted in self._fixed_point_kinds().items():
            if len(cells := self._choose(wanted & among)):
                which, share, position = spirals.skip_ahead(self.system, kind, self._group(cells))
                relocate(self.batch, *take((cells[which], position), share != 1), anew=True)
                has_arrived[cells[which]], is_planar[cells[which]] = share == 0, kind is Kind.EQUILIBRIUM
        self._try_fixed_points(among=has_arrived)
        return is_planar

    def _try_circles(self, among: Mask) -> None:
        is_on_circle = self.batch.is_on_circle.copy()
        for is_known in False, True:
            if len(cells := self._choose(among & (is_on_circle == is_known))):
                group = self._group(cells)
                decided, found = invariant_circle.try_circles(self.system, group, is_known)
                self._update(cells, group)
                self._close(group, decided, take(found, decided))

    def _try_cycles(self, among: Mask, declining: Mask) -> None:
        system = self.system
        for kind, wanted in recurrence.may_recur(system, self.batch, declining).items():
            if not len(cells := self._choose(wanted & among)):
                continue
            group, lost = self._group(cells), take(declining, cells)
            candidate, distance = recurrence.find_close_returns(system, kind, group, lost)
            self._update(cells, group)
            if not (back := np.isfinite(distance)).any():
                continue
            cells, group, candidate, lost = take((cells, group, candidate, lost), back)
            trial = try_roots(system, kind, Approach.of(system, group, candidate, lost))
            landed = (distance[back] == 0) & (trial.distance < CRITERIA.saddle_distance)
            self._conclude(group, trial, system.is_map & landed & ~trial.attracts)
            may_drift = is_worth_continuing(system, group.round_steps) & ~trial.accepted
            if kind is Kind.POINCARE and may_drift.any():
                self._continue(kind, *take((cells, candidate, candidate.steps), may_drift))

    def _integrate(self, among: Mask) -> None:
        """Take the rest of the round's steps. A driven orbit ends on a strobe."""
        batch = self.batch
        cells = self._choose(
            among & ((batch.recent.steps < batch.round_steps) | np.isfinite(batch.drive.strobe))
        )
        if not len(cells):
            return
        group = self._group(cells)
        moving = resume(self.system, group, group.drive.strobe)
        moving.set(pause_after=group.round_steps - group.recent.steps)
        self.system.advance(moving)
        record(self.system, group, moving)
        termination.collapse_into_origin(self.system, group)
        self._update(cells, group)

    def _try_averages(self, among: Mask, declining: Mask) -> None:
        is_coarse = aperiodic.is_coarse(self.system, self.batch)
        for coarse in False, True:
            if len(cells := self._choose(among & (is_coarse == coarse))):
                group = self._group(cells)
                decided, found = aperiodic.try_averages(self.system, group, take(declining, cells), coarse)
                self._update(cells, group)
                self._close(group, decided, take(found, decided))

    def _terminate(self) -> None:
        self._drop_closed()
        self._close(self.batch, *termination.terminate(self.system, self.batch))

    def _continue_drifts(self) -> None:
        batch = self.batch
        drifts = any_state(self.system.is_present(batch.position) & (batch.recent.turns < 2))
        batch.is_relaxation[:] |= batch.was_continued & ~drifts
        batch.was_continued[:] = False
        for kind, wanted in self._fixed_point_kinds().items():
            is_worth = is_worth_continuing(self.system, batch.round_steps)
            if len(cells := self._choose(wanted & drifts & is_worth & ~batch.is_relaxation)):
                group = self._group(cells)
                start = as_candidate(self.system, group, kind)
                cost = group.recent.steps / group.recent.duration if kind is Kind.EQUILIBRIUM else start.steps
                self._continue(kind, cells, start, cost)

    def _continue(self, kind: Kind, cells: Ints, start: Candidate, cost: Floats) -> None:
        # A tally counts the time on the way, which is what these steps get wrong.
        cells, start, cost = take((cells, start, cost), ~any_state(start.tallies))
        if not len(cells):
            return
        position, time = continue_drift(self.system, kind, start, cost)
        self.batch.elapsed[cells] += time
        moved = all_states(np.isfinite(position))
        relocate(self.batch, cells[moved], position[:, moved], anew=kind is Kind.POINCARE)
