"""Find and prove the worst N-k outage of a power system under uncertain load."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nkstudy.errors import InputError
    from nkstudy.evaluation import evaluate
    from nkstudy.presenting import open_results, report, table
    from nkstudy.runner import run
    from nkstudy.study.loading import load_study
    from nkstudy.study.schema import Study

__all__ = ["InputError", "Study", "evaluate", "load_study", "open_results", "report", "run", "table"]

# Imported on first use, so that `nkstudy --help` and each worker load only what they need.
_HOMES = {
    "InputError": "errors",
    "Study": "study.schema",
    "evaluate": "evaluation",
    "load_study": "study.loading",
    "open_results": "presenting",
    "report": "presenting",
    "run": "runner",
    "table": "presenting",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'nkstudy' has no attribute {name!r}")
    return getattr(import_module(f"nkstudy.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
