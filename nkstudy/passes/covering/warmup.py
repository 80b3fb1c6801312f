"""Compiling the kernel ahead of the first proof."""

import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from nkstudy.network.network import Buses, Lines, Network, Units
from nkstudy.network.problem import Event, Problem
from nkstudy.operation.context import Context
from nkstudy.passes.covering.kernel.codes import RESUME
from nkstudy.passes.covering.walker import Walker


def seems_compiled() -> bool:
    """Whether the kernel can be had without waiting for the compiler. It decides a small study's proof.

    NKSTUDY_ASSUME_COMPILED=0 or 1 fixes the answer, so that a test takes the same proof whatever ran before.
    """
    assumed = os.environ.get("NKSTUDY_ASSUME_COMPILED")
    if assumed in ("0", "1"):
        return assumed == "1"
    return is_cached()


@cache
def is_cached() -> bool:
    """Whether the kernel is in Numba's cache: a guess from its files, since Numba is slow to import."""
    kernel = Path(__file__).with_name("kernel")
    index = f"walk.*.py{sys.version_info.major}{sys.version_info.minor}.nbi"
    with suppress(OSError, RuntimeError):
        folder = os.environ.get("NUMBA_CACHE_DIR")
        if folder:
            found = list(Path(folder).glob(f"kernel_*/{index}"))
        else:
            home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
            found = [*kernel.glob(f"__pycache__/{index}"), *home.glob(f"numba/kernel_*/{index}")]
        written = max(source.stat().st_mtime for source in kernel.rglob("*.py"))
        return any(file.stat().st_mtime >= written and file.stat().st_size for file in found)
    return False


def load_kernel(context: Context) -> None:
    """Compile the kernel or load it from the cache, by calling it on a network of one line."""
    names = np.array(["a", "b"])
    one = np.ones(1)
    network = Network(
        Buses(names, names, np.ones(2), np.ones(2), names),
        Lines(names[:1], names[:1], np.array(["line"]), np.array([0]), np.array([1]), one, 0 * one, one, one),
        Units(names[1:], np.array([0]), 2 * one),
    )
    problem = Problem(network, (Event("a", lines=(0,)),), network.buses.load, network.buses.load)
    Walker(problem, 1).run(RESUME)
