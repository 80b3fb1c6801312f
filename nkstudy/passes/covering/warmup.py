"""Compiling the kernel ahead of the first proof."""

import numpy as np

from nkstudy.network.network import Buses, Lines, Network, Units
from nkstudy.network.problem import Event, Problem
from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.state import State
from nkstudy.passes.covering.plan import make_plan
from nkstudy.passes.covering.sweep import Sweeper
from nkstudy.passes.judges import Worst


def load_kernel(context: Context) -> None:
    """Cover a network of one line. Numba compiles on first use, and keeps the result on disk."""
    from nkstudy.passes.covering.kernel.walk import advance

    if advance.signatures:  # type: ignore[attr-defined]
        return
    names, one = np.array(["a", "b"]), np.ones(1)
    network = Network(
        Buses(names, names, np.ones(2), np.ones(2), names),
        Lines(names[:1], names[:1], np.array(["line"]), np.array([0]), np.array([1]), one, 0 * one, one, one),
        Units(names[1:], np.array([0]), 2 * one),
    )
    problem = Problem(network, (Event("a", lines=(0,)),), network.buses.load, network.buses.load)
    Sweeper(Evaluator(problem), make_plan(context, problem, 1.0, False)).sweep(Worst(State((), 1.0)), 1)
