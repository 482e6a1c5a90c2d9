"""Several starts for one optimum, of which only those that may still win are refined."""

from collections.abc import Generator, Sequence
from typing import NamedTuple

from sweep.analysis.optimum.bracket import Position, Probe
from sweep.analysis.optimum.search import Hint, Line, Search, Span, together

Race = Generator[list[Position], list[Probe], Probe]

_HEATS = (3e-2, 1e-3, 1e-6)
"""The tolerances after which starts are given up."""


class Start(NamedTuple):
    position: Position
    spans: Sequence[Span]

    def line(self, thorough: bool = True) -> Line:
        hints = [Hint(x, (span.cell / 2, span.cell)[: 1 + thorough]) for x, span in zip(*self, strict=True)]
        return Line(self.spans, (), hints, 0.0)


def race(starts: Sequence[Start], tolerance: float, bar: float) -> Race:
    """`bar` is the height of an optimum that is known already, or minus infinity."""
    lines = [start.line(thorough=start is starts[0]) for start in starts]
    for heat in (*(rough for rough in _HEATS if rough > tolerance), tolerance):
        yield from together(line.refine(heat) for line in lines)
        lines.sort(key=lambda line: line.best[:2], reverse=True)
        lines = [
            line
            for place, line in enumerate(lines)
            if (line.best.standing, line.best.height + 4 * line.doubt + heat / 4) >= lines[0].best[:2]
            and not (place and _has_defected(line, lines[0]))
            and not any(_same_peak(line, better) for better in lines[:place])
        ]
        if not any(_may_clear(line, bar) for line in lines):
            return lines[0].best
    return (yield from _with_flat_controls_first(lines[0], tolerance))


def _may_clear(line: Line, bar: float) -> bool:
    """One that has left its regime is on its way to an optimum that other starts have found."""
    return line.best.height + 4 * line.doubt * (line.first_regime == line.best.regime) > bar


def _has_defected(line: Line, leader: Line) -> bool:
    """Whether it has left its own regime for the leader's, which has starts of its own."""
    return line.first_regime != line.best.regime == leader.best.regime


def _same_peak(one: Line, other: Line) -> bool:
    positions = zip(one.best.position, other.best.position, one.spans, strict=True)
    on_one_plateau = abs(one.best.height - other.best.height) <= 8 * one.best.noise
    return on_one_plateau or (
        one.best.regime == other.best.regime and all(abs(a - b) < span.cell / 2 for a, b, span in positions)
    )


def _with_flat_controls_first(winner: Line, tolerance: float) -> Race:
    """A control may do nothing to the objective but move a cliff, as a second fleet moves the best quota.

    An inner search along it has nothing to climb, so the search is repeated with that control outermost.
    """
    flat, best = winner.flat_controls(), winner.best
    order = sorted(range(len(winner.spans)), key=lambda control: control not in flat)
    if order == sorted(order) or not winner.at_wall:
        return best
    back = [order.index(control) for control in range(len(order))]
    turned = Start(_pick(best.position, order), [winner.spans[control] for control in order]).line()
    yield from _reordered(turned.refine(tolerance), back)
    if (turned.best.standing, turned.best.height - best.noise) <= best[:2]:
        return best
    return turned.best._replace(position=_pick(turned.best.position, back))


def _reordered(search: Search, back: list[int]) -> Search:
    asked = next(search)
    while True:
        probes = yield [_pick(position, back) for position in asked]
        try:
            asked = search.send([p._replace(position=own) for p, own in zip(probes, asked, strict=True)])
        except StopIteration:
            return


def _pick(position: Position, order: list[int]) -> Position:
    return tuple(position[control] for control in order)
