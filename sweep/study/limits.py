"""The largest input that is accepted. docs/studies.md states each of these."""

FILE_BYTES = 2_000_000
STORED_CHARACTERS = 32_000_000
"""A study that was given in Python may list more values than a file can hold."""
NAME_CHARACTERS = 64
TEXT_CHARACTERS = 10_000
"""Of an expression, a description, a long name or a unit."""

NESTING = 50
CHAIN = 128
"""Operations that each wait for the one before, as in a long sum."""
TERMS = 20_000
"""Numbers, names and operations in one expression, with its definitions written out."""
EXPONENT = 1_000

STATES = 32
PARAMETERS = 2_000
DEFINITIONS = 1_000
DELAYS = 12
"""Pairs of a state and a lag."""
MAP_LAG = 100

TABLE_BYTES = 50_000_000
TABLE_ROWS = 100_000
TABLE_CELLS = 1_200_000
"""Written out in full, that many numbers still fit in the study that a result stores."""

FIT_ROWS = 2_000
FIT_DRAWS = 20_000
ESTIMATES = 16

AXES = 16
AXIS_POINTS = 10_000_000
LISTED_POINTS = 1_000_000
CELLS = 10**12
OPTIMA = 64
OUTPUTS = 100
NOISE_VARIABLES = 32
EVENTS = 32
QUANTILES = 101
REPLICATES = 10_000_000
FINAL_VALUES = 40_000_000
"""Replicates times states and outputs: all of one cell's are held, to find their quantiles."""
DRAWS = 1_000_000
"""Of all the noise variables together in one replicate; also the steps of a projected map."""
BASIN_SAMPLES = 65_536
STEPS = 10**15
