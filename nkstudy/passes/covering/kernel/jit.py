"""How the kernel is compiled. With NUMBA_DISABLE_JIT=1, every function here leaves it as plain Python."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, njit, typeof

Function = TypeVar("Function", bound=Callable[..., Any])

# Reference counting would cost more than the arithmetic. NaN must stay NaN, so fastmath is partial.
OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
}
_WITHOUT_WRAPPER: dict[str, Any] = {**OPTIONS, "no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """A function that only other compiled functions call."""
    return cast(Function, njit(**_WITHOUT_WRAPPER)(function))


def inlined(function: Function) -> Function:
    """A function that is compiled only as part of its callers, so that calling it costs nothing."""
    return cast(Function, njit(inline="always", **OPTIONS)(function))


def entry(make: Callable[[str], Function]) -> Function:
    """A function that Python calls, kept on disk if it can be. No state of Numba's cache makes it fail.

    That cache notices changes to one file alone, but a closure's contents are part of its key. So `make`
    returns a closure over the digest of all the kernel's files.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    function = make(hashlib.sha256(sources).hexdigest())
    if config.DISABLE_JIT:  # type: ignore[attr-defined]
        # Compiled code overflows and divides by zero without a warning.
        return np.errstate(all="ignore")(function)
    compiled = None

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = _compile(function, tuple(map(typeof, arguments)))
        return compiled(*arguments)

    return cast(Function, call)


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    """The function from the cache; failing that with the cache emptied; failing that without a cache."""
    for is_damaged in (False, True):
        dispatcher = None
        with suppress(Exception):  # Reading a damaged pickle can raise anything.
            dispatcher = njit(cache=True, nogil=True, **OPTIONS)(function)
            if is_damaged:
                dispatcher.recompile()  # With nothing compiled yet, this only empties the cache.
            dispatcher.compile(signature)
        if dispatcher is not None and dispatcher.signatures:
            return dispatcher
    return njit(nogil=True, **OPTIONS)(function)
