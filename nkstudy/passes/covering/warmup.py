"""Compiling the kernel ahead of the first proof."""

import numpy as np

from nkstudy.network.network import Buses, Lines, Network, Units
from nkstudy.network.problem import Event, Problem
from nkstudy.operation.context import Context
from nkstudy.passes.covering.kernel.arrays import RESUME
from nkstudy.passes.covering.walker import Walker


def load_kernel(context: Context) -> None:
    """Call it on a network of one line. Numba compiles on first use, and keeps the result on disk."""
    names, one = np.array(["a", "b"]), np.ones(1)
    network = Network(
        Buses(names, names, np.ones(2), np.ones(2), names),
        Lines(names[:1], names[:1], np.array(["line"]), np.array([0]), np.array([1]), one, 0 * one, one, one),
        Units(names[1:], np.array([0]), 2 * one),
    )
    problem = Problem(network, (Event("a", lines=(0,)),), network.buses.load, network.buses.load)
    Walker(problem, 1).obey(RESUME)
