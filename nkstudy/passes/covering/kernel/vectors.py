"""Operations on whole vectors, as plain loops, since NumPy's own would allocate."""

from typing import Any

from numpy.typing import NDArray

from nkstudy.network.network import Floats
from nkstudy.passes.covering.kernel.jit import kernel


@kernel
def fill(target: Floats, value: float) -> None:
    for i in range(len(target)):
        target[i] = value


@kernel
def copy(target: NDArray[Any], source: NDArray[Any]) -> None:
    """Fill the target from the start of the source, which may be longer."""
    for i in range(len(target)):
        target[i] = source[i]


@kernel
def add_scaled(target: Floats, scale: float, source: Floats) -> None:
    """Add a multiple of the start of the source, which may be longer."""
    for i in range(len(target)):
        target[i] += scale * source[i]
