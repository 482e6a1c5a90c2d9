"""A local search over any number of controls, as searches along one control nested in each other.

The height of a sample along the first control is the best that the remaining controls can do there. The
inner search thus finds a constraint or a cliff exactly, and the outer one sees a smooth function along
it, where a search that moves all controls at once would jam. Inner searches start from their neighbours'
answers, and are refined only as far as the outer one needs.

A search is a generator that yields positions and is sent their probes, so any number of them can share
each call of the engine.
"""

from collections.abc import Generator, Iterable, Sequence
from heapq import nlargest
from math import inf, ulp
from typing import NamedTuple

from sweep.analysis.optimum.bracket import Bracket, Position, Probe, Sample, Standing

Search = Generator[list[Position], list[Probe], None]

_FINEST = 1e-11
"""The narrowest gap, in grid cells."""
_SLIVER = 1e-9
"""How closely the margin is maximised while it is open whether the requirement can be met."""
_BLUR, _BLURRED_WITHIN = 3e-5, 0.1
"""With undecided cells this near, in grid cells, more precision than that would be slow, and spurious."""
_MOST_STEPS = 60
_OF_THE_DROP = 1 / 256
"""A sample that is well below the best need only be known to this share of the difference."""
_INNER_ACCURACY = 8
"""How many times more accurate a height must be than the answer that is built on it."""


class Span(NamedTuple):
    """The range of one control, in the coordinate in which it is searched."""

    low: float
    high: float
    cell: float
    """The grid's spacing near the start."""


class Hint(NamedTuple):
    """Where the optimum of one control is likely to be, and how far to either side to look first."""

    guess: float
    offsets: tuple[float, ...]

    def reaching(self, furthest: float, rungs: int) -> "Hint":
        """With a geometric ladder of further offsets."""
        last = self.offsets[-1]
        ladder = [last * (furthest / last) ** (rung / rungs) for rung in range(1, rungs + 1)]
        return Hint(self.guess, (*self.offsets, *ladder)) if furthest > 2 * last else self


def together(searches: Iterable[Search]) -> Search:
    """Runs searches side by side."""
    waiting = [(search, asked) for search in searches if (asked := next(search, None))]
    while waiting:
        probes = yield [position for _, asked in waiting for position in asked]
        served, waiting, start = waiting, [], 0
        for search, asked in served:
            try:
                waiting.append((search, search.send(probes[start : start + len(asked)])))
            except StopIteration:
                continue
            finally:
                start += len(asked)


class Line:
    """The search along one control, with those before it held at `held` and those after it optimised."""

    best: Probe

    def __init__(self, spans: Sequence[Span], held: Position, hints: Sequence[Hint], reach: float) -> None:
        self.spans, self.held, self.hints = spans, held, hints
        self.reach = reach
        """How far away, along the previous control, the answers were that the hints came from."""
        self.span = spans[len(held)]
        self.depth = len(spans) - len(held)
        self.probes: dict[float, Probe] = {}
        self.inner: dict[float, Line] = {}
        self.top = self._clip(hints[0].guess)
        self.doubt = self.tolerance = inf
        self.gaps: Position = ()
        """How closely this control and the later ones are bracketed."""
        self.at_wall = self.blurred = False
        self._steps = 0
        self._promised = inf

    def refine(self, tolerance: float) -> Search:
        """Goes on until the height is within `tolerance` of the best on this line."""
        self.tolerance = tolerance
        if not self.probes:
            yield from self._begin()
        while True:
            bracket = self._bracket()
            wanted = tolerance if self.best.standing == Standing.FEASIBLE else min(tolerance, _SLIVER)
            enough = max(wanted, self.best.noise * _INNER_ACCURACY**self.depth)
            self.blurred = self._is_blurred(bracket)
            enough = max(enough, self.blurred * _BLUR / _INNER_ACCURACY ** len(self.held))
            needed = max(enough, min(bracket.gain, 1e-2) / _INNER_ACCURACY) / _INNER_ACCURACY
            if rough := self._too_rough(bracket, needed):
                yield from together(rough)
            elif bracket.gain <= enough or self._out_of_reach(bracket) or self._steps >= _MOST_STEPS:
                break
            elif fresh := self._next_samples(bracket, enough):
                self._steps += 1
                yield from self._sample(fresh, needed)
            else:
                break
        self.doubt = min(bracket.gain, enough) + bracket.doubt
        self.at_wall = self._steps >= _MOST_STEPS or bracket.touches_wall(1e-3 * self.span.cell, enough)
        self.at_wall |= bool(self.inner) and self.inner[self.top].at_wall
        widest = max(bracket.sides, key=lambda side: side.gain)
        self.gaps = (abs(widest.end - self.top), *(self.inner[self.top].gaps if self.inner else ()))

    @property
    def first_regime(self) -> int:
        """At the position where the search began."""
        first = next(iter(self.probes))
        return self.inner[first].first_regime if self.inner else self.probes[first].regime

    def flat_controls(self) -> set[int]:
        """Those, from this one on, that make no difference around the best samples."""
        highest = nlargest(3, self.probes, key=lambda x: self.probes[x][:2])
        heights = [self.probes[x].height for x in highest[:2]]
        level = len(heights) == 2 and heights[0] - heights[1] <= self.best.noise
        later = (self.inner[x].flat_controls() for x in highest if self.inner)
        return ({len(self.held)} if level else set()).union(*later)

    def _begin(self) -> Search:
        guess, offsets = self.top, self.hints[0].offsets
        xs = self._unseen([guess, *(guess + side * offset for offset in offsets for side in (-1, 1))])
        yield from self._sample(xs, max(self.tolerance, 1e-2) / _INNER_ACCURACY)

    def _sample(self, xs: list[float], tolerance: float) -> Search:
        if self.depth == 1:
            probes = yield [(*self.held, x) for x in xs]
            self.probes.update(zip(xs, probes, strict=True))
            return
        lines = [Line(self.spans, (*self.held, x), *self._hints_at(x)) for x in xs]
        yield from together(line.refine(tolerance) for line in lines)
        for x, line in zip(xs, lines, strict=True):
            if x in self.inner and self.inner[x].best[:2] >= line.best[:2]:
                self.inner[x].reach = line.reach
            else:
                self.inner[x] = line

    def _bracket(self) -> Bracket:
        self.probes.update((x, line.best) for x, line in self.inner.items())
        # The earlier sample keeps a tie, so that a search on a flat ridge stays where it is.
        challenger = max(self.probes, key=lambda x: self.probes[x][:2])
        holder, rival = self.probes[self.top], self.probes[challenger]
        if (rival.standing, rival.height - rival.noise) > holder[:2]:
            self.top = challenger
        self.best = self.probes[self.top]
        xs = sorted(self.probes)
        top = xs.index(self.top)
        first = max(top - 2, 0)
        samples = [Sample(x, self.probes[x]) for x in xs[first : top + 3]]
        doubt = self.inner[self.top].doubt if self.inner else self.best.noise
        finest = max(_FINEST * self.span.cell, 16 * ulp(self.top))
        return Bracket(samples, top - first, doubt, self.span[:2], finest)

    def _too_rough(self, bracket: Bracket, needed: float) -> list[Search]:
        """Refinements of the inner searches that shape the bracket, or might yet win."""
        shaping = {sample.x for side in bracket.sides for sample in side.ahead}
        refinements = []
        for x, line in self.inner.items():
            behind = self.best.height - line.best.height if line.best.standing == self.best.standing else inf
            accuracy = max(needed, min(behind, 1.0) * _OF_THE_DROP)
            if (x in shaping or line.doubt >= behind) and min(line.doubt, line.tolerance / 2) > accuracy:
                refinements.append(line.refine(accuracy))
        return refinements

    def _is_blurred(self, bracket: Bracket) -> bool:
        if len(self.spans) == 1:
            return False  # One control takes so few probes that they may be slow.
        if not self.inner:
            return self.blurred or bracket.undecided_within(_BLURRED_WITHIN * self.span.cell)
        ends = (side.end for side in bracket.sides if side.ahead and side.gain == bracket.gain)
        return any(self.inner[x].blurred for x in (self.top, *ends))

    def _out_of_reach(self, bracket: Bracket) -> bool:
        """Whether it is clear that the requirement cannot be met here."""
        return self.best.standing == Standing.INFEASIBLE and self.best.height + 4 * bracket.gain < 0

    def _next_samples(self, bracket: Bracket, enough: float) -> list[float]:
        xs = self._unseen(bracket.predicted(enough)) if bracket.gain < self._promised else []
        self._promised = bracket.gain / 4 if xs else inf
        # With one control a call of the engine costs more than its cells do.
        xs = xs or self._unseen(
            bracket.sections(enough, 8 if len(self.spans) == 1 else 4 if self.depth == 1 else 3)
        )
        return xs + self._stale(bracket)

    def _unseen(self, xs: list[float]) -> list[float]:
        return [x for x in dict.fromkeys(map(self._clip, xs)) if x not in self.probes]

    def _stale(self, bracket: Bracket) -> list[float]:
        """A neighbour searched from far-off hints may have missed the branch, and pose as a cliff."""
        ends = [side.end for side in bracket.sides if side.end in self.inner and side.gain == bracket.gain]
        return [x for x in ends if 0 < self._staleness(x) * abs(x - self.top) < self.inner[x].reach]

    def _staleness(self, x: float) -> float:
        """How much nearer the hints must be for a second try: less so if the first looks like a fall."""
        probe = self.probes[x]
        return 16 if (probe.standing, probe.regime) == (self.best.standing, self.best.regime) else 3

    def _hints_at(self, x: float) -> tuple[list[Hint], float]:
        """Interpolates the answers of the highest inner searches that are on the best one's branch."""
        later = self.spans[len(self.held) + 1 :]
        if not self.inner:
            reach = abs(x - self.top)
            hints = [
                hint.reaching(3 * span.cell * reach / self.span.cell, 1)
                for hint, span in zip(self.hints[1:], later, strict=True)
            ]
            return hints, reach
        kin = [
            known
            for known, probe in self.probes.items()
            if known != x and (probe.standing, probe.regime) == (self.best.standing, self.best.regime)
        ]
        # A near neighbour may have fallen off a cliff, but the highest have not.
        kin = nlargest(3, kin, key=lambda known: (self.probes[known].height, -abs(known - x)))
        kin.sort(key=lambda known: abs(known - x))
        reach = abs(x - kin[0])
        nearest, hints = self.inner[kin[0]], []
        flat = nearest.flat_controls()
        for control, (span, gap) in enumerate(zip(later, nearest.gaps, strict=True), len(self.held) + 1):
            answers = [self.probes[known].position[control] for known in kin]
            stride = span.cell * reach / self.span.cell
            # On a plateau the answers are arbitrary, and make no trend.
            hint = (
                Hint(answers[0], (stride, 4 * stride))
                if control in flat
                else _interpolate(x, kin, answers, stride, gap)
            )
            if x in self.inner:
                hint = Hint(hint.guess, (min(hint.offsets[0], stride),)).reaching(3 * span.cell, 5)
            hints.append(hint)
        return hints, reach

    def _clip(self, x: float) -> float:
        return min(max(x, self.span.low), self.span.high)


def _interpolate(x: float, xs: list[float], answers: list[float], stride: float, gap: float) -> Hint:
    """Newton's divided differences; the last term is the estimate of the error."""
    guess, error = answers[0], stride / 2
    if len(xs) > 1:
        slope = (answers[1] - answers[0]) / (xs[1] - xs[0])
        guess += slope * (x - xs[0])
    if len(xs) > 2:
        bend = ((answers[2] - answers[1]) / (xs[2] - xs[1]) - slope) / (xs[2] - xs[0])
        error = bend * (x - xs[0]) * (x - xs[1])
        guess += error
    near = max(abs(error) + gap, 1e-4 * stride)
    return Hint(guess, (near, max(2 * abs(guess - answers[0]), stride, 3 * near)))
