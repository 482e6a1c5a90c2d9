"""Whether one resolution of the histories does for an orbit that continuation has found.

Continuation needs the same states all along its way, so it cannot refine point by point. An equilibrium is
judged by the frequencies at which it could turn unstable. Any other orbit is judged by the last Legendre
coefficients of its histories, at the nodes of its mesh. A sharp turn that lies in none of those is missed.
"""

from enum import Enum, auto

import numpy as np

from sweep.arrays import Floats
from sweep.engine.delays.criteria import CRITERIA
from sweep.engine.delays.frequencies import follows_all_modes
from sweep.engine.delays.resolution import most_nodes
from sweep.engine.delays.system import DelayedSystem


class Resolution(Enum):
    ENOUGH = auto()
    TOO_COARSE = auto()
    """Begin again with the next."""
    OUT_OF_REACH = auto()
    """None that can be afforded is enough."""


def judge(
    system: DelayedSystem, constants: Floats, positions: Floats, typical: Floats, at_rest: bool
) -> list[Resolution]:
    """`positions` is (node of the mesh, state, orbit), and `typical` has a size for each state."""
    nodes, most = max(system.nodes), most_nodes(system.model)
    if at_rest:
        is_enough = follows_all_modes(system, constants, positions[0], CRITERIA.continued_phase)
    else:
        most = min(most, CRITERIA.most_continued_nodes)
        tails = system.tails(constants, positions, CRITERIA.share_of_start * typical)
        is_enough = tails <= (CRITERIA.continued_tail if nodes < most else CRITERIA.greatest_tail)
    otherwise = Resolution.TOO_COARSE if nodes < most else Resolution.OUT_OF_REACH
    return [Resolution.ENOUGH if each else otherwise for each in np.ravel(is_enough)]
