"""What is measured of a year's sheds. All measures travel together, as one array."""

import numpy as np

from nkstudy.network.network import Floats

LEAST_LOSS = 1e-4
"""MW. An hour with a greater shed counts towards LOLE."""
SIZES = np.array([LEAST_LOSS, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1e3, 3e3, 1e4, 3e4])
"""MW. The first measures are the hours with a shed above each of these."""

LOLE = 0
EENS = len(SIZES)
GENERATION_EENS = EENS + 1
"""What would remain if the network could carry any flow."""
MEASURES = EENS + 2
JUDGED = [LOLE, EENS]
"""The measures that have a standard error."""


def measures_of(sheds: Floats, shortfalls: Floats, counts: Floats) -> Floats:
    """The measures of hours that have these sheds, and these shortfalls of generation, so many times each."""
    measures = np.zeros(MEASURES)
    if sheds.any():
        sizes_passed = np.searchsorted(SIZES, sheds)
        hours = np.bincount(sizes_passed, counts, len(SIZES) + 1)
        measures[:EENS] = np.cumsum(hours[:0:-1])[::-1]
        measures[EENS] = counts @ sheds
    measures[GENERATION_EENS] = counts @ shortfalls
    return measures
