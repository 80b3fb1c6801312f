"""What the core knows of an analysis: a further question, asked on top of the worst state.

The core calls the three parts without knowing whose they are. Each is described in the layer that calls it.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nkstudy.display.presentation import Presentation
    from nkstudy.results.storage import Storage
    from nkstudy.solve.work import Work

Keys = Mapping[str, Any]
"""A study's top-level keys: `dict(study)`, or the study as a result has stored it."""


@dataclass(frozen=True)
class Analysis:
    is_asked: Callable[[Keys], bool]
    load_work: Callable[[], "Work"]
    """A function, so that showing a result need not import the solvers."""
    storage: "Storage"
    presentation: "Presentation"
    takes_one_outage: bool = False
    """It also serves `evaluate`, where nothing is searched."""


def in_any_scenario(key: str) -> Callable[[Keys], bool]:
    """An `is_asked` for a key that a scenario may have where the study has not."""
    return lambda keys: any(each.get(key) is not None for each in (keys, *keys["scenarios"].values()))


def asked(analyses: Iterable[Analysis], keys: Keys, is_evaluation: bool = False) -> list[Analysis]:
    """The analyses that a study asks for, in their order."""
    chosen = [analysis for analysis in analyses if analysis.is_asked(keys)]
    if is_evaluation:
        return [analysis for analysis in chosen if analysis.takes_one_outage]
    return chosen
