"""Multistart with pruning, in the manner of successive halving.

All starts are refined to a coarse tolerance. Those that cannot win within their error, or that repeat a
better one, are dropped, and the rest go on to a finer tolerance. A start is lost if its error was
underestimated, as at the foot of a narrow spike.
"""

from collections.abc import Sequence
from typing import NamedTuple

from sweep.analysis.optimum.criteria import CRITERIA
from sweep.analysis.optimum.line_search import Guess, LineSearch, Search
from sweep.analysis.optimum.objective import Position, Span, Trial
from sweep.numerics.coroutines import Batched, together

Optimisation = Batched[Position, Trial, Trial]


class Start(NamedTuple):
    position: Position
    spans: Sequence[Span]

    def search(self, thorough: bool = True) -> LineSearch:
        guesses = [
            Guess(x, (span.cell / 2, span.cell)[: 1 + thorough]) for x, span in zip(*self, strict=True)
        ]
        return LineSearch(self.spans, (), guesses, 0.0)


def best_of(starts: Sequence[Start], tolerance: float, incumbent: float) -> Optimisation:
    """`incumbent` is the merit of an optimum that is known already, or minus infinity."""
    searches, safety = [start.search(thorough=start is starts[0]) for start in starts], CRITERIA.safety
    for stage in (*(rough for rough in CRITERIA.pruning_tolerances if rough > tolerance), tolerance):
        yield from together(search.refine(stage) for search in searches)
        searches.sort(key=lambda search: search.best.rank, reverse=True)
        top = searches[0].best
        searches = [
            each
            for place, each in enumerate(searches)
            if (each.best.feasibility, each.best.merit + safety * each.error + stage / safety) >= top.rank
            # One that has left its community is on its way to an optimum that has starts of its own.
            and not (place and each.first_community != each.best.community == top.community)
            and not any(_same_peak(each, better) for better in searches[:place])
        ]
        hopes = (s.best.merit + safety * s.error * (s.first_community == s.best.community) for s in searches)
        if not any(hope > incumbent for hope in hopes):
            return top
    return (yield from _with_flat_controls_first(searches[0], tolerance))


def _same_peak(one: LineSearch, other: LineSearch) -> bool:
    positions = zip(one.best.position, other.best.position, one.spans, strict=True)
    near = all(abs(a - b) < CRITERIA.same_peak * span.cell for a, b, span in positions)
    level = abs(one.best.merit - other.best.merit) <= CRITERIA.inner_accuracy * one.best.noise
    return level or (near and one.best.community == other.best.community)


def _with_flat_controls_first(search: LineSearch, tolerance: float) -> Optimisation:
    """A control may do nothing to the objective but move a cliff, as a second fleet moves the best quota.

    An inner search along it has no slope to follow, so the search is repeated with that control outermost.
    """
    flat, best = search.flat_controls(), search.best
    order = sorted(range(len(search.spans)), key=lambda control: control not in flat)
    if order == sorted(order) or not search.at_barrier:
        return best
    back = [order.index(control) for control in range(len(order))]
    turned = Start(_pick(best.position, order), [search.spans[control] for control in order]).search()
    yield from _reordered(turned.refine(tolerance), back)
    if (turned.best.feasibility, turned.best.merit - best.noise) <= best.rank:
        return best
    return turned.best._replace(position=_pick(turned.best.position, back))


def _reordered(search: Search, back: list[int]) -> Search:
    asked = next(search)
    while True:
        trials = yield [_pick(position, back) for position in asked]
        try:
            asked = search.send([t._replace(position=own) for t, own in zip(trials, asked, strict=True)])
        except StopIteration:
            return


def _pick(position: Position, order: list[int]) -> Position:
    return tuple(position[control] for control in order)
