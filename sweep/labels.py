"""The flags of a result file. Their numbers are part of the format: add, but never renumber."""

from enum import IntEnum


class Attractor(IntEnum):
    EXTINCTION = 0
    EQUILIBRIUM = 1
    LIMIT_CYCLE = 2
    NEUTRAL_CYCLE = 3
    QUASIPERIODIC = 4
    CHAOS = 5
    UNBOUNDED = 6
    UNDECIDED = 7


class StopReason(IntEnum):
    FINISHED = 0
    BUDGET_SPENT = 1
    STEP_TOO_SMALL = 2
    NOT_A_NUMBER = 3
    OVERFLOW = 4
    UNDERFLOW = 5
    HETEROCLINIC = 6
    NOT_ATTRACTING = 7


class BoundaryType(IntEnum):
    HOPF = 0
    FOLD = 1
    TRANSCRITICAL = 2
    PITCHFORK = 3
    PERIOD_DOUBLING = 4
    NEIMARK_SACKER = 5
    HOMOCLINIC = 6
    BASIN_BOUNDARY = 7
    UNKNOWN = 8
