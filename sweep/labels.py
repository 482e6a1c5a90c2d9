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
    HISTORY_UNRESOLVED = 8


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
    HETEROCLINIC = 9
    SADDLE_NODE_ON_CYCLE = 10


class OrbitType(IntEnum):
    """Of the orbit that bifurcates."""

    EQUILIBRIUM = 0
    CYCLE = 1
    NONE = 2


class Criticality(IntEnum):
    NONE = 0
    SUPERCRITICAL = 1
    SUBCRITICAL = 2


class SpecialType(IntEnum):
    """Bifurcations of codimension 2."""

    BOGDANOV_TAKENS = 0
    CUSP = 1
    BAUTIN = 2
    ZERO_HOPF = 3
    DOUBLE_HOPF = 4
    FOLD_TRANSCRITICAL = 5
    FOLD_FLIP = 6
    RESONANCE_1_1 = 7
    RESONANCE_1_2 = 8
    RESONANCE_1_3 = 9
    RESONANCE_1_4 = 10
    GENERALISED_FLIP = 11
    CHENCINER = 12
    FOLD_NEIMARK_SACKER = 13
    FLIP_NEIMARK_SACKER = 14
    DOUBLE_NEIMARK_SACKER = 15
