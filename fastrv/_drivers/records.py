"""The layouts of the records, arrays of int64, that Python and the compiled drivers share."""

from fastrv._compiler.sweep import VECTOR
from fastrv._engine.bits import TILE

MAX_INPUTS, MAX_PARAMETERS = 9, 8
MAX_COLUMNS = 4  # Parameters that can be arrays.
MAX_OPERANDS = MAX_INPUTS + MAX_PARAMETERS

# A column holds one value for each position of a tile. The slack lets loops run to a multiple
# of the vector width, and keeps columns from competing for the same cache sets.
COLUMN = TILE + 64 + VECTOR
COLUMN_BYTES = 8 * COLUMN

# A state starts with the key. So does a job, so that either can stand where a key is read.
KEY, SALT, POSITION = range(3)

# A job: one request to fill memory. Element i has position starts[i // run] + i % run.
(
    STARTS,
    RUN,
    ITEMSIZE,
    CAST,  # (job, n, source, target), from a plan's results to the output's items, or 0.
    LABELS,  # The items, if the results are their indices.
    TRIALS,  # Incremented by the number of retries.
    CULPRIT,  # Set to the value that caused a failure.
    VALUES,  # Each parameter's value, or the address of its array.
) = range(2, 10)
STRIDES = VALUES + MAX_PARAMETERS
JOB_SIZE = STRIDES + MAX_PARAMETERS

# A plan: one method, compiled. Functions and other plans appear as addresses.
(
    DRIVER,  # (plan, job, position, n, parameters, out), for positions within one tile.
    FIRST,  # The sweep over the whole tile, or the first plan of a chain or split.
    SECOND,  # The sweep over retries, a fold's finish, or the second plan of a chain or split.
    SETTLE,  # The retry loop, or 0 for a method that never rejects.
    TEST,  # The sweep that says which plan of a split each element takes.
    SHARED_INPUTS,  # How many inputs the two plans of a split have in common, from the first on.
    SQUEEZED,
    INPUTS,
    EAGER_INPUTS,
    PARAMETERS,
    COLUMNS,  # Bit k is set if parameter k is a column.
    PREPARE,  # Builds a table for the call, or 0.
    UNPREPARED,  # The plan that gives the same values without that table.
    SOURCES,
) = range(14)
# For each input, from SOURCES on:
DRAW, REDRAW, WIDTH = range(3)
SOURCE_SIZE = 3
PLAN_SIZE = SOURCES + SOURCE_SIZE * MAX_INPUTS

# What a driver returns.
DONE, FAULTED, EXHAUSTED, OVERFLOWED = range(4)
