"""Give up a linearised run for the cost of its orbit, and not for that of its tangents.

A run is allowed a few times the steps that its orbit is expected to take, so that a wild guess is given up
soon. But an implicit method steps over a fast, damped oscillation that the tangents must follow, and then
they need any number of steps more. Only a run that ends within a scale of its start gets them, and only one
of known duration: on the way to a section, an orbit that has come to rest can cross it by rounding.
"""

import numpy as np

from kernels.layout import BUDGET_SPENT, DONE, RETURNED, RUNNING, Cells
from sweep.engine.system import System

_ASKED = "tolerance", "until", "max_steps", "return_limit", "radius", "size", "weight"


def advance_with_tangents(system: System, cells: Cells) -> None:
    """From their anchors at time 0. One whose bare orbit fits in its `max_steps` gets the whole budget."""
    system.advance(cells)
    spent = np.flatnonzero((cells.status == BUDGET_SPENT) & (cells.max_steps < system.solver.max_steps))
    if system.is_map or cells.job.has_section or not cells.job.tangents or not len(spent):
        return
    asked = cells.take(spent)
    bare = system.cells(asked.constants, asked.anchor, strobe=asked.strobe_interval, tracks_range=True)
    bare.set(**{name: getattr(asked, name) for name in _ASKED})
    system.advance(bare)
    fitting = spent[((bare.status == DONE) | (bare.status == RETURNED)) & (bare.distance < 1)]
    cells.status[fitting], cells.max_steps[fitting] = RUNNING, system.solver.max_steps
    system.advance(cells, fitting)
