"""Calling pandapower, PyPSA and pypowsybl, which are optional, talkative and raise whatever they like."""

import importlib
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from nkstudy.errors import Fault, InputError


@contextmanager
def library(name: str, extra: str | None = None) -> Iterator[ModuleType]:
    """The imported module, with its logging and warnings off and its failures reported as bad input."""
    with _silence():
        try:
            module = importlib.import_module(name)
        except ImportError as error:
            advice = (
                f'Run `pip install {name}`, or `pip install ".[{extra or name}]"` in the nkstudy checkout.'
            )
            cause = f"reading this network needs {name}, which cannot be imported: {error}"
            raise InputError(Fault(cause, suggestion=advice)) from error
        try:
            yield module
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                Fault(f"{name} cannot read this network: {type(error).__name__}: {error}")
            ) from error


@contextmanager
def _silence() -> Iterator[None]:
    """Switch off logging and warnings."""
    root = logging.getLogger()
    disabled = root.manager.disable
    placeholder = logging.NullHandler()
    root.addHandler(placeholder)  # Without a handler here, PyPSA would set up logging for the whole process.
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(disabled)
        root.removeHandler(placeholder)
