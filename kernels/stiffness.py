"""Stiffness detection, by which `auto` moves a cell between an explicit and an implicit method.

Every so often the mean step is compared with 1/ρ, where ρ is the spectral radius of the Jacobian. An explicit
step of about that length is held by stability and not by accuracy. A shorter one may be held by tangents
that decay far faster than the state moves. An implicit step that is not several times
longer does not repay its cost. A stiff stretch of only a few dozen steps is over before it is noticed, and a
cell that tried in vain waits twice as long before the next try.
"""

from kernels import control, jacobian, tangents
from kernels.compiling import inlined
from kernels.criteria import STIFFNESS
from kernels.lanes import Lanes, any_lane, at_least, at_most, sqrt, where
from kernels.layout import RUNNING, SWITCHING, Block, Job, Kinds


@inlined
def choose_method(block: Block, job: Job, kinds: Kinds, steps: Lanes, duration: Lanes) -> None:
    """After a burst of so many steps and so much time. A cell that changes its method leaves its lane."""
    block.probed_steps += steps
    block.probed_time += duration
    implicit = block.implicit > 0
    interval = at_least(STIFFNESS.steps_between_tests, STIFFNESS.steps_for_a_state * job.states)
    due = (block.status >= RUNNING) & (
        block.probed_steps >= where(implicit, STIFFNESS.implicit_trial, interval + block.backoff)
    )
    if not any_lane(due):
        return
    mean_step = block.probed_time / block.probed_steps
    cost = at_least(STIFFNESS.implicit_cost, STIFFNESS.implicit_cost_of_a_state * job.states)
    has_room = cost * mean_step <= at_most(block.max_step, block.pulse_interval)
    if any_lane(due & (implicit | has_room)):
        radius = jacobian.spectral_radius(jacobian.evaluate(block, job, block.state, block.time), job.states)
        stiffness, bound = mean_step * radius, STIFFNESS.stability_bound
        # Far beyond the bound, the fast mode is exactly at rest and holds nothing back.
        held = (stiffness > STIFFNESS.onset) & (stiffness < STIFFNESS.at_rest * bound * sqrt(job.states))
        if job.normalises:
            decay = -tangents.growth_rate(block, job, block.state, block.derivative)
            outruns = decay > STIFFNESS.tangent_lead * control.fastest_rate(block, job, kinds)
            held |= outruns & (mean_step * decay > STIFFNESS.tangent_onset)
        enters = due & ~implicit & has_room & held
        leaves = due & implicit & ~(stiffness > cost * STIFFNESS.onset)
        backoff = where(leaves, at_least(2 * block.backoff, interval), 0.0)
        block.backoff = where(due & implicit, backoff, block.backoff)
        block.implicit = where(enters, 1.0, where(leaves, 0.0, block.implicit))
        block.status = where((enters | leaves) & (block.status == RUNNING), SWITCHING, block.status)
    block.probed_steps = where(due, 0.0, block.probed_steps)
    block.probed_time = where(due, 0.0, block.probed_time)
