"""Locate the next switch in time, so that a step can end on it.

Each switch has a margin, smooth in time, that stays positive until it comes. A margin cannot run out before
its value, divided by its steepest fall over a window ahead; interval arithmetic bounds that fall. A front
advances by the least such time, again and again. This is the interval Newton method, from one side: it passes
no zero, however short the season, and converges fast on a simple one.

A step then holds the time that the model sees just inside the season, so no stage falls on the wrong side.
Seasons shorter than about 1e-14 of the time so far are lost in rounding. A margin that only touches 0
takes some dozens of rounds, and one that stays next to 0 by cancellation makes the steps very short.
"""

from math import inf
from typing import NamedTuple

from kernels.compiling import inlined
from kernels.criteria import SEASONS
from kernels.intervals import Interval
from kernels.lanes import Lanes, Mask, Rows, at_least, at_most, call, lanes, no_lane, where
from kernels.layout import Block, Job

EARLIEST, LATEST, STEP = range(3)
"""The rows that a search writes: the range of times that lie inside the season, and the step to its end."""
SEASON = 3
"""The first two are kept among the constants from this row on, after the clocks."""


class Search(NamedTuple):
    time: Lanes
    longest: Lanes
    start: Lanes
    """Just after `time`, which may itself be a switch. The branches are those that hold here."""
    inside: Lanes
    """The latest time at which every margin is known to exceed its rounding error."""
    front: Lanes
    """No margin is below 0 by more than its rounding error until this time."""
    width: Lanes
    rounds: Lanes
    is_open: Mask


class Reach(NamedTuple):
    """How far from the front."""

    inside: Lanes
    front: Lanes
    has_run_out: Mask


@inlined
def _resolution(time: Lanes) -> Lanes:
    return SEASONS.resolution * time + SEASONS.least_time


@inlined
def just_after(time: Lanes) -> Lanes:
    return time + _resolution(time)


@inlined
def begin(time: Lanes, longest: Lanes) -> Search:
    start = just_after(time)
    return Search(time, longest, start, start, start, longest, lanes(0.0), start < time + longest)


@inlined
def far(search: Search) -> Lanes:
    """A time unrelated to the start. A margin that is 0 both there and here is 0 throughout."""
    return search.start + 0.381966 * (search.start + 1)


@inlined
def window(search: Search) -> Interval:
    return search.front, search.front + search.width


@inlined
def unlimited() -> Reach:
    return Reach(lanes(inf), lanes(inf), no_lane())


@inlined
def limit(reach: Reach, margin: Lanes, magnitude: Lanes, distant: Lanes, slope: Interval) -> Reach:
    """By one more margin. `distant` is its size at a `far` time, as a share of its magnitude there."""
    noise, fall = SEASONS.rounding * magnitude, -slope[0]
    vanishes = (abs(margin) <= noise) & ~(distant > SEASONS.rounding)
    falls = (fall > 0) & (margin == margin) & ~vanishes
    return Reach(
        at_most(reach.inside, where(falls, (margin - noise) / fall, inf)),
        at_most(reach.front, where(falls, at_least((margin + noise) / fall, 0.0), inf)),
        reach.has_run_out | (falls & (margin < -0.5 * noise)),
    )


@inlined
def advance(search: Search, reach: Reach) -> Search:
    moving, least = search.is_open & ~reach.has_run_out, _resolution(search.front)
    inside = search.front + at_most(reach.inside, search.width)
    front = search.front + at_least(at_most(reach.front, search.width), least)
    # The bounds are best over a window that just holds the next advance.
    width = at_least(2 * reach.front, search.width * (1 / SEASONS.width_factor))
    width = at_most(at_most(width, search.width * SEASONS.width_factor), search.time + search.longest - front)
    return Search(
        search.time,
        search.longest,
        search.start,
        where(moving & (reach.inside > 0), inside, search.inside),
        where(moving, front, search.front),
        at_least(width, least),
        search.rounds + 1,
        moving & (front < search.time + search.longest) & (search.rounds < SEASONS.most_rounds),
    )


@inlined
def finish(search: Search, out: Rows) -> None:
    out[EARLIEST], out[LATEST] = search.start, search.inside
    out[STEP] = where(search.front < search.time + search.longest, search.front - search.time, search.longest)


@inlined
def end_at_switch(block: Block, job: Job, step: Lanes, running: Mask) -> Lanes:
    """The step, cut short at the next switch. Until the next call, the model sees only times before it."""
    block.stage_time[0], block.trial_step[0] = block.time, where(running, step, 0.0)
    call(job.next_switch, block.trial_step, block.constants, block.stage_time, block.season, 0)
    for row in range(STEP):
        block.constants[SEASON + row] = where(running, block.season[row], block.constants[SEASON + row])
    return block.season[STEP]


@inlined
def leave(block: Block, leaving: Mask) -> None:
    """Let the model see any time again."""
    block.constants[SEASON + EARLIEST] = where(leaving, -inf, block.constants[SEASON + EARLIEST])
    block.constants[SEASON + LATEST] = where(leaving, inf, block.constants[SEASON + LATEST])
