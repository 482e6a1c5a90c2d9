"""The shape of a plan: where each control is at a bound, and a mesh that suits it."""

import numpy as np

from sweep.arrays import Floats, Ints
from sweep.economics.criteria import CRITERIA
from sweep.economics.transcription import Limits, Plan, Setting

LOW, FREE, HIGH = -1, 0, 1


def arcs_of(plan: Plan, setting: Setting, tidy: bool) -> Ints:
    """LOW, FREE or HIGH for each (interval, control).

    A switch inside an interval makes the control ring there, which `tidy` does not take for an arc.
    """
    above, below = plan.controls - setting.lowest, setting.highest - plan.controls
    mean = np.average(above, axis=0, weights=np.diff(plan.times))
    width = setting.highest - setting.lowest
    low = above <= CRITERIA.at_bound * np.maximum(mean, CRITERIA.least_control * width)
    arcs = np.select([low, below <= CRITERIA.at_bound * width], [LOW, HIGH], FREE)
    for arc in arcs.T if tidy else ():
        before, middle, after = arc[:-2], arc[1:-1], arc[2:]
        middle[(before == FREE) & (after == FREE)] = FREE
        between = (middle == FREE) & (before != FREE) & (after != FREE)
        middle[between] = after[between]
    return arcs


def switch_times(plan: Plan, arcs: Ints) -> list[Floats]:
    """For each control, the times at which it reaches or leaves a bound."""
    return [plan.times[1:-1][np.diff(arc) != 0] for arc in arcs.T]


def open_limits(plan: Plan, setting: Setting) -> Limits:
    """A fixed mesh, and controls that may take any allowed value."""
    ends = (np.broadcast_to(end, plan.controls.shape) for end in (setting.lowest, setting.highest))
    return Limits((plan.times, plan.times), (next(ends), next(ends)))


def sharp_limits(plan: Plan, setting: Setting) -> Limits:
    """Controls held on their bounds, and each node at a switch free to slide between its neighbours."""
    arcs = arcs_of(plan, setting, tidy=True)
    sliding = np.r_[False, np.diff(arcs, axis=0).any(axis=1), False]
    # Two sliding nodes share the interval between them.
    room = np.diff(plan.times) * (np.where(sliding[:-1] & sliding[1:], 0.5, 1) - CRITERIA.shortest_interval)
    times = (plan.times - sliding * np.r_[0, room], plan.times + sliding * np.r_[room, 0])
    least = np.where(arcs == HIGH, setting.highest, setting.lowest)
    return Limits(times, (least, np.where(arcs == LOW, setting.lowest, setting.highest)))


def remeshed(plan: Plan, intervals: int) -> Plan:
    """The plan on a mesh that spends half its nodes on time, and half on the movement of the states."""
    sizes = np.abs(plan.states).max(axis=0)
    moved = (np.abs(np.diff(plan.states, axis=0)) / np.where(sizes > 0, sizes, 1)).sum(axis=1)
    effort = np.diff(plan.times) / np.ptp(plan.times) + moved / max(moved.sum(), CRITERIA.least_movement)
    progress = np.r_[0, effort.cumsum()]
    times = np.interp(np.linspace(0, progress[-1], intervals + 1), progress, plan.times)
    states = np.column_stack([np.interp(times, plan.times, state) for state in plan.states.T])
    old = np.searchsorted(plan.times, (times[:-1] + times[1:]) / 2) - 1
    profits = np.diff(np.interp(times, plan.times, np.r_[0, plan.profits.cumsum()]))
    return Plan(times, states, plan.controls[old], profits)
