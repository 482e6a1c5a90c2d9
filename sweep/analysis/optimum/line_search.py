"""A local search over any number of controls, by nested line searches (the objective is profiled).

The merit of a sample along the first control is the best that the remaining controls can do there. The inner
search thus finds a constraint or a cliff exactly, and the outer one sees a smooth function along it, where
Nelder–Mead or a pattern search would jam. Inner searches are warm-started by interpolating their neighbours'
optima, and are refined only as far as the outer one needs. Each further control costs about ten times the
trials, and a branch that no warm start touches is missed.
"""

from collections.abc import Sequence
from heapq import nlargest
from math import inf
from typing import NamedTuple

from sweep.analysis.optimum.bracket import Bracket, Sample
from sweep.analysis.optimum.criteria import CRITERIA
from sweep.analysis.optimum.objective import Feasibility, Position, Span, Trial
from sweep.numerics.coroutines import Batched, together

Search = Batched[Position, Trial, None]


class Guess(NamedTuple):
    """Where the optimum of one control is likely to be, and how far to either side to try first."""

    x: float
    offsets: tuple[float, ...]

    def widened(self, furthest: float, rungs: int) -> "Guess":
        """With a geometric ladder of further offsets."""
        last = self.offsets[-1]
        ladder = [last * (furthest / last) ** (rung / rungs) for rung in range(1, rungs + 1)]
        return Guess(self.x, (*self.offsets, *ladder)) if furthest > 2 * last else self


class LineSearch:
    """The search along one control, with those before it held at `held` and those after it optimised."""

    best: Trial

    def __init__(self, spans: Sequence[Span], held: Position, guesses: Sequence[Guess], lag: float) -> None:
        self.spans, self.held, self.guesses = spans, held, guesses
        self.lag = lag
        """How far away, along the previous control, the optima were that the guesses came from."""
        self.span, self.depth = spans[len(held)], len(spans) - len(held)
        self.trials: dict[float, Trial] = {}
        self.inner: dict[float, LineSearch] = {}
        self.x = self.span.clip(guesses[0].x)
        self.error = self.tolerance = self._expected_gain = inf
        self.gaps: Position = ()
        """How closely this control and the later ones are bracketed."""
        self.at_barrier = self.beside_undecided = False
        self._iterations = 0

    def refine(self, tolerance: float) -> Search:
        """Goes on until the merit is within `tolerance` of the best on this line."""
        self.tolerance, finer = tolerance, CRITERIA.inner_accuracy
        if not self.trials:
            around = (self.x + side * offset for offset in self.guesses[0].offsets for side in (-1, 1))
            xs = self._untried([self.x, *around])
            yield from self._sample(xs, max(tolerance, CRITERIA.first_accuracy) / finer)
        while True:
            bracket = self._bracket()
            self.beside_undecided = self._is_beside_undecided(bracket)
            enough = self._attainable(tolerance)
            needed = max(enough, min(bracket.gain, CRITERIA.first_accuracy) / finer) / finer
            if rough := self._inner_refinements(bracket, needed):
                yield from together(rough)
            elif not self._is_finished(bracket, enough) and (xs := self._next_samples(bracket, enough)):
                self._iterations += 1
                yield from self._sample(xs, needed)
            else:
                break
        self.error = min(bracket.gain, enough) + bracket.error
        self.at_barrier = bracket.is_at_barrier(enough) or (
            bool(self.inner) and self.inner[self.x].at_barrier
        )
        widest = max(bracket.sides, key=lambda side: side.gain)
        self.gaps = (abs(widest.end - self.x), *(self.inner[self.x].gaps if self.inner else ()))

    @property
    def first_community(self) -> int:
        """At the position where the search began."""
        first = next(iter(self.trials))
        return self.inner[first].first_community if self.inner else self.trials[first].community

    def flat_controls(self) -> set[int]:
        """Those, from this one on, that make no difference around the best samples."""
        highest = nlargest(3, self.trials, key=lambda x: self.trials[x].rank)
        merits = [self.trials[x].merit for x in highest[:2]]
        level = len(merits) == 2 and merits[0] - merits[1] <= self.best.noise
        later = (self.inner[x].flat_controls() for x in highest if self.inner)
        return ({len(self.held)} if level else set()).union(*later)

    def _attainable(self, tolerance: float) -> float:
        if self.best.feasibility != Feasibility.FEASIBLE:
            tolerance = min(tolerance, CRITERIA.feasibility_accuracy)
        blur = self.beside_undecided * CRITERIA.undecided_accuracy / CRITERIA.inner_accuracy ** len(self.held)
        return max(tolerance, self.best.noise * CRITERIA.inner_accuracy**self.depth, blur)

    def _is_finished(self, bracket: Bracket, enough: float) -> bool:
        infeasible = self.best.feasibility == Feasibility.INFEASIBLE
        hopeless = infeasible and self.best.merit + CRITERIA.safety * bracket.gain < 0
        return bracket.gain <= enough or hopeless or self._iterations >= CRITERIA.most_iterations

    def _sample(self, xs: list[float], tolerance: float) -> Search:
        if self.depth == 1:
            self.trials.update(zip(xs, (yield [(*self.held, x) for x in xs]), strict=True))
            return
        lines = [LineSearch(self.spans, (*self.held, x), *self._warm_start(x)) for x in xs]
        yield from together(line.refine(tolerance) for line in lines)
        for x, line in zip(xs, lines, strict=True):
            if x in self.inner and self.inner[x].best.rank >= line.best.rank:
                self.inner[x].lag = line.lag
            else:
                self.inner[x] = line

    def _bracket(self) -> Bracket:
        self.trials.update((x, line.best) for x, line in self.inner.items())
        # The earlier sample keeps a tie, so that a search on a flat ridge stays where it is.
        x, top = max(self.trials.items(), key=lambda sample: sample[1].rank)
        if (top.feasibility, top.merit - top.noise) > self.trials[self.x].rank:
            self.x = x
        self.best, xs = self.trials[self.x], sorted(self.trials)
        place = xs.index(self.x)
        samples = [Sample(x, self.trials[x]) for x in xs[max(place - 2, 0) : place + 3]]
        error = self.inner[self.x].error if self.inner else self.best.noise
        return Bracket(samples, min(place, 2), error, self.span[:2], CRITERIA.narrowest_gap * self.span.cell)

    def _inner_refinements(self, bracket: Bracket, needed: float) -> list[Search]:
        """Of the inner searches that shape the bracket, or might yet win, and are too rough."""
        shaping = {sample.x for side in bracket.sides for sample in side.ahead}
        return [
            line.refine(needed)
            for x, line in self.inner.items()
            if min(line.error, line.tolerance / 2) > needed
            and (x in shaping or (line.best.feasibility, line.best.merit + line.error) >= self.best.rank)
        ]

    def _is_beside_undecided(self, bracket: Bracket) -> bool:
        if len(self.spans) == 1:
            return False  # One control takes so few trials that they may be slow.
        if not self.inner:
            return self.beside_undecided or bracket.undecided_within(
                CRITERIA.undecided_distance * self.span.cell
            )
        ends = (side.end for side in bracket.sides if side.ahead and side.gain == bracket.gain)
        return any(self.inner[x].beside_undecided for x in (self.x, *ends))

    def _next_samples(self, bracket: Bracket, enough: float) -> list[float]:
        xs = self._untried(bracket.interpolate(enough)) if bracket.gain < self._expected_gain else []
        self._expected_gain = bracket.gain / CRITERIA.least_progress if xs else inf
        count = CRITERIA.subdivisions[self.depth > 1]
        # A neighbour that was warm-started from afar may have missed the branch, and pose as a cliff.
        ends = [side.end for side in bracket.sides if side.end in self.inner and side.gain == bracket.gain]
        nearer = [CRITERIA.restart_nearer[self.trials[x].branch != self.best.branch] for x in ends]
        again = [
            x for x, by in zip(ends, nearer, strict=True) if 0 < by * abs(x - self.x) < self.inner[x].lag
        ]
        return (xs or self._untried(bracket.subdivide(enough, count))) + again

    def _untried(self, xs: list[float]) -> list[float]:
        return [x for x in dict.fromkeys(map(self.span.clip, xs)) if x not in self.trials]

    def _warm_start(self, x: float) -> tuple[list[Guess], float]:
        """Interpolates the optima of the highest inner searches that are on the best one's branch."""
        later, widest = self.spans[len(self.held) + 1 :], CRITERIA.widest_offset
        if not self.inner:
            lag, given = abs(x - self.x), zip(self.guesses[1:], later, strict=True)
            return [guess.widened(widest * span.cell * lag / self.span.cell, 1) for guess, span in given], lag
        known = [at for at, trial in self.trials.items() if at != x and trial.branch == self.best.branch]
        # A near neighbour may have fallen off a cliff, but the highest have not.
        known = nlargest(3, known, key=lambda at: (self.trials[at].merit, -abs(at - x)))
        known.sort(key=lambda at: abs(at - x))
        lag, nearest, guesses = abs(x - known[0]), self.inner[known[0]], []
        flat = nearest.flat_controls()
        for control, (span, gap) in enumerate(zip(later, nearest.gaps, strict=True), len(self.held) + 1):
            optima = [self.trials[at].position[control] for at in known]
            step = span.cell * lag / self.span.cell
            guess = _interpolate(x, known, optima, step, gap)
            if control in flat:  # On a plateau the optima are arbitrary, and make no trend.
                guess = Guess(optima[0], (step, CRITERIA.plateau_offset * step))
            if x in self.inner:
                guess = Guess(guess.x, (min(guess.offsets[0], step),))
                guess = guess.widened(widest * span.cell, CRITERIA.offset_rungs)
            guesses.append(guess)
        return guesses, lag


def _interpolate(x: float, xs: list[float], optima: list[float], step: float, gap: float) -> Guess:
    """Newton's divided differences; the last term is the estimate of the error."""
    guess, error = optima[0], step / 2
    if len(xs) > 1:
        slope = (optima[1] - optima[0]) / (xs[1] - xs[0])
        guess += slope * (x - xs[0])
    if len(xs) > 2:
        bend = ((optima[2] - optima[1]) / (xs[2] - xs[1]) - slope) / (xs[2] - xs[0])
        error = bend * (x - xs[0]) * (x - xs[1])
        guess += error
    near = max(abs(error) + gap, CRITERIA.least_offset * step)
    return Guess(guess, (near, max(2 * abs(guess - optima[0]), step, CRITERIA.widest_offset * near)))
