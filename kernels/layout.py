"""What a kernel knows of each cell, and of the job that all the cells share.

A cell is one column of a table of numbers. The same names reach its rows from Python, through `Cells`,
and from a kernel, through a `Block`: the columns that are in the lanes now.
"""

from functools import lru_cache
from itertools import accumulate, pairwise
from math import inf, log
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Kinds: TypeAlias = NDArray[np.int64]
Indices: TypeAlias = NDArray[np.int64]
Block: TypeAlias = Any

# How a state is represented.
LOG = 0  # by its logarithm: it can come ever closer to 0, but not reach it
LOG_VANISHING = 1  # likewise, but a fractional power may take it to 0 in finite time
LINEAR = 2  # as it is, and never below 0
SIGNED = 3

ABSENT = -1e300  # the logarithm of 0: finite, so that differences of it are 0
TINY = 1e-280  # a positive linear state stays above this, so that 0 always means extinct
NEVER_ZERO = 1e-300  # the least value of a divisor

# Why a cell left its lane.
EMPTY, RUNNING, DONE, PAUSED, PULSED, RETURNED = range(-1, 5)
BUDGET_SPENT, STEP_TOO_SMALL, NOT_A_NUMBER, OVERFLOW = range(5, 9)
SWITCHING = 9  # to another stepper; the driver sends it on

BURST = 16
"""Steps between looks at the lanes. Cells enter only then, so their own steps fix when those looks come."""

SCALARS = (
    # What is asked.
    "tolerance",
    "until",
    "pause_after",  # steps; a strobed cell goes on to its next strobe
    "max_steps",  # steps
    "max_step",
    "pulse_interval",  # inf for none
    "strobe_interval",  # each strobe is a return; inf for none, and then crossing the section is one
    "return_limit",
    "radius",  # stop at a return that comes this close to the anchor
    "origin",  # when the weighted averages began
    # Where the cell is.
    "status",
    "time",
    "step",  # the next to try; 0 to have one chosen
    "steps",
    "next_pulse",
    "next_strobe",
    "returns",
    "distance",  # from the anchor, at the last return
    "log_growth",  # divided out of the tangents
    "last_sample_time",
    "last_error",
    "overshoot",  # how far, as a share of a step, a crossing may be passed; 0 for the usual
    "implicit",  # 1 while `auto` steps it implicitly
    "probed_steps",  # since the last test for stiffness
    "probed_time",
    "backoff",  # further steps to wait for the next
)


class Job(NamedTuple):
    """The addresses of the model's functions (0 for none), its numbers of rows, and what to keep track of."""

    rates: int
    jump: int
    trigger: int
    switch: int
    states: int
    constants: int
    tangents: int = 0
    integrals: int = 0
    variational_rates: int = 0
    """The rates with those of tangents, for the Jacobian. It also writes so many `integrands`."""
    integrands: int = 0
    depends_on_time: bool = True
    tracks_range: bool = False
    """Keep the range of each state, its turns, and the largest jump at a pulse."""
    finds_extremes: bool = False
    """Also look for them inside each step."""
    has_section: bool = False
    averages: bool = False
    coarse: bool = False
    """Weigh a map's averages burst by burst, and not step by step."""
    transverse: bool = False
    """Keep the tangents at right angles to the flow."""
    stops_at_pulse: bool = False
    threshold: float = 0.0
    ceiling: float = 1e100
    monitor: int = 0
    """The address of a function of the state, whose `monitored` rows have their range kept."""
    monitored: int = 0
    next_switch: int = 0
    """The address of the model's search for switches in time: see `kernels.seasons`."""
    stepper: int = 0
    order: int = 0
    may_switch: bool = False
    """To another stepper. The driver fills in these three."""

    @property
    def carried(self) -> int:
        """The rows of the state, its tangents and the integrals."""
        return self.states * (1 + self.tangents) + self.integrals

    @property
    def normalises(self) -> bool:
        """Whether an implicit step keeps the tangents at their length, and integrates their growth apart."""
        return self.tangents > 0 and not self.has_section

    @property
    def log_ceiling(self) -> float:
        return log(self.ceiling)

    @property
    def log_threshold(self) -> float:
        return log(self.threshold) if self.threshold else -inf


def _row_counts(job: Job) -> dict[str, int]:
    n = job.states
    tracked = n if job.tracks_range else 0
    sums = job.integrals + 2 * n + 2 if job.averages else 0
    return {
        # What is asked.
        "constants": job.constants,
        "size": n,  # the unit in which each state's changes are weighed
        "per_size": n if job.integrals else 0,
        "anchor": tracked,
        "weight": tracked,  # of each state in the distance from the anchor
        "normal": tracked,  # of the section through the anchor
        "floor": job.integrals,  # a rate below which an integral's error does not matter
        # Where the cell is.
        "state": n,
        "tangents": job.tangents * n,
        "integrals": job.integrals,
        "moments": 2 * n if job.averages else 0,  # of the state about the anchor
        "early": sums,  # weighted sums of the integrals, the moments, log_growth and time
        "late": sums,
        "low": tracked,
        "high": tracked,
        "least": job.monitored,
        "greatest": job.monitored,
        "kick": tracked,
        "turns": tracked,
        "last_sample": tracked,
        "last_change": tracked,
        "guards": 2,  # the section's and the trigger's values
        "guard_reach": 2,  # the time in which each should reach 0
        "before_pulse": n,
        "rate": n,
    }


def _scratch_counts(job: Job, stages: int) -> dict[str, int]:
    return {
        "stage_time": 2,
        "season": 3,  # as `kernels.seasons.finish` writes it
        "guard_out": 1,
        "extremum": job.states,
        "monitor_state": job.states if job.monitored else 0,
        "monitor_values": 4 * job.monitored,
        "trial_step": 1,
        "trial": job.carried + job.tangents,  # a triggered jump adds a delay for each tangent
        "error": job.carried,
        "unresolved_growth": 1,  # (h |λ|)², if an implicit step has damped a mode λ that grows
        "trial_growth": 1,  # the logarithm of a factor that the step has divided out of the tangents
        "first_slope": job.states,
        "last_slope": job.states,
        "derivative": job.carried,
        "stages": stages,  # the stepper's own
        "trial_derivative": job.carried,
        "jacobian_point": job.states * (1 + job.states),
        "jacobian": job.states * (1 + job.states) + job.integrands,
    }


SCRATCH = tuple(_scratch_counts(Job(0, 0, 0, 0, 0, 0), 0))
GROUPS = (*_row_counts(Job(0, 0, 0, 0, 0, 0)), *SCRATCH)
STATUS_ROW, TIME_ROW = SCALARS.index("status"), SCALARS.index("time")


@lru_cache
def group_starts(job: Job, stages: int) -> tuple[int, ...]:
    """Where each group of rows begins, and where the last ends."""
    counts = _row_counts(job) | _scratch_counts(job, stages)
    return tuple(accumulate(counts.values(), initial=len(SCALARS)))


@lru_cache
def _places(job: Job) -> tuple[dict[str, int | slice], int]:
    """Where each name lies in a table, and how many rows that has."""
    starts = group_starts(job, 0)
    groups = {name: slice(*ends) for name, ends in zip(_row_counts(job), pairwise(starts), strict=False)}
    return {**{name: i for i, name in enumerate(SCALARS)}, **groups}, starts[len(groups)]


class Cells:
    """The table of a job, zero to begin with. `cells.time` and `cells.state` are views of its rows."""

    def __init__(self, job: Job, count: int) -> None:
        self.job, (self._rows, rows) = job, _places(job)
        self.table = np.zeros((rows, count))

    def __getattr__(self, name: str) -> Floats:
        return self.table[self._rows[name]]

    def take(self, chosen: Indices) -> "Cells":
        cells = Cells(self.job, 0)
        cells.table = self.table.take(chosen, axis=1)
        return cells

    def set(self, **fields: ArrayLike) -> None:
        for name, value in fields.items():
            self.table[self._rows[name]] = value
