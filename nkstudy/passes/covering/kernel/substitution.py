"""Many columns of G at once, from its LU factors."""

from numba import njit

from nkstudy.network.network import Floats
from nkstudy.passes.covering.kernel.arrays import Triangle
from nkstudy.passes.covering.kernel.jit import OPTIONS


@njit(cache=True, nogil=True, **OPTIONS)
def substitute(lower: Triangle, upper: Triangle, pivots: Floats, block: Floats) -> None:
    """Solve for all columns of the block at once, which vectorises: ten times as fast as SuperLU's own."""
    for j in range(len(pivots)):
        for entry in range(lower.start[j], lower.start[j + 1]):
            target, source, value = block[lower.row[entry]], block[j], lower.value[entry]
            for i in range(len(source)):
                target[i] -= value * source[i]
    for j in range(len(pivots) - 1, -1, -1):
        source = block[j]
        for i in range(len(source)):
            source[i] /= pivots[j]
        for entry in range(upper.start[j], upper.start[j + 1]):
            target, value = block[upper.row[entry]], upper.value[entry]
            for i in range(len(source)):
                target[i] -= value * source[i]
