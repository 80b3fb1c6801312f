"""The tolerances of the kernel, and the small integers that stand in it for enumerations."""

from typing import cast

import numpy as np

NO_LIMIT = 1e30
"""Stands for infinity, which would give NaN in a difference."""
ZERO_FLOW = 1e-6
"""MW that may remain on a lost line, or as an island's imbalance."""
ROUNDING = 1e-9
"""MW by which a rating, or a bound at a bus, may be passed."""
SAFE_PIVOT = 1e-5
"""An LODF is used only if its denominator, the pivot, keeps this share of its value in the intact network.
Below that, the line is checked to be a bridge, or left to the LP."""

ZERO, ONE = cast(list[int], np.arange(2))
"""As NumPy integers, since Numba compiles a function once for each plain constant that it is called with."""

# How the loss of an element is modelled
MESHED = 0  # a line in a loop: by its LODFs
BRIDGE = 1  # a line whose loss splits its island: both sides are balanced, so that it carries nothing
LINK = 2  # a DC link: its two ends are balanced
IRREGULAR = 3  # a line in a loop without impedance: it has no LODFs, and is left to the LP
UNIT = 4  # a generator: its output is made up nearby
UNKNOWN = 5  # an event that has no response

ROOMS = 5
RAISE, SHED, LOWER, RESTORE, FOLLOW = cast(list[int], np.arange(ROOMS))
"""Moves at a bus, each with its own room. Raising generation and shedding load add to its injection.
Lowering generation and restoring load take from it. The last has sources follow more of its load."""

# Places in `Work.counter`: the walk
DEPTH = 0  # the number of events in the current outage
FORCED = 1  # every outage begins with this many given events
LAST = 2  # the depth at which the walk ends
BLOCK = 3  # the part of the walk that is ours
BLOCKS = 4  # the number of parts
SPLIT = 5  # the depth at which nodes are shared out among the blocks
VISITS = 6  # the number of nodes visited
# The breadth-first search
HEAD = 7  # the place in the queue of the next bus
TAIL = 8  # the end of the queue
STAMP = 9  # the number of the current search
# The length of each list
FLAGGED = 10  # lost elements that `is_lost` marks
TRANSFERRED = 11  # transfers, with any that did not fit their table
WORKING = 12  # working lines
WATCHED = 13  # watched lines, with any that did not fit their table
COUNTERS = 14

# Commands to the kernel
ADOPT = 0  # take over the offered dispatch
RECORD = 1  # record an event's response
DESCEND = 2  # walk below the current node, and then on
RESUME = 3  # walk on from where it stopped

# Why the kernel returned
DONE = 0
PAUSED = 1  # it has made the visits that it was allowed
STUCK = 2  # it found no cover, or could not record the response
