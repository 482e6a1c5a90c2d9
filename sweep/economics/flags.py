"""The labels in the result of a policy. They are part of the file format: add, but never renumber."""

from enum import IntEnum, StrEnum


class Kind(StrEnum):
    BIONOMIC = "bionomic"
    GOLDEN_RULE = "golden_rule"
    STATIONARY_RENT = "stationary_rent"
    STATIONARY_YIELD = "stationary_yield"


class Curvature(IntEnum):
    NOT_STATIONARY = 0
    MAXIMUM = 1
    SADDLE = 2
    MINIMUM = 3
    DEGENERATE = 4


class PathStatus(IntEnum):
    VERIFIED = 0
    UNVERIFIED = 1
    NOT_FOUND = 2
