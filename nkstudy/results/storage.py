"""How an analysis keeps its findings in the result file."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr
from numpy.typing import NDArray

from nkstudy.analysis import Keys
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row
from nkstudy.results.labelled_arrays import LabelledArrays
from nkstudy.results.plain_values import Answer, Change, Result
from nkstudy.results.variables import Variable
from nkstudy.study.schema import Study

Labels = Mapping[str, NDArray[Any]]
"""By dimension."""


@dataclass(frozen=True)
class ComparedAxis:
    """A dimension of the study's input, whose values must be unchanged for a result to be resumed."""

    dim: str
    plural: str
    variables: tuple[str, ...]
    has_units: bool = True
    """A changed value is told with the variable's units."""


class OutdatedProof(Exception):
    """A stored row rests on a proof that has been corrected since, and must start afresh."""


class Storage:
    """An analysis overrides what it needs: first for writing, then for reading, then for resuming."""

    def variables(self, keys: Keys) -> Mapping[str, Variable]:
        """Its variables in the result of this study. A released name keeps its meaning for good."""
        return {}

    def labels(self, study: Study, problems: Mapping[str, Problem], rows: Sequence[Row]) -> Labels:
        """The labels of the dimensions that it adds."""
        return {}

    def listed(self, problem: Problem) -> Problem:
        """The problem with any further lines and units that its variables refer to, after those present."""
        return problem

    def store(self, arrays: LabelledArrays, study: Study, problem: Problem, row: Row) -> None:
        """Write one row's findings, which may not exist yet. `problem` is the scenario's."""

    def derived(self, dataset: xr.Dataset) -> Mapping[str, xr.DataArray]:
        """The variables that an older file lacks, as far as they follow from it. The others stay blank."""
        return {}

    def change(self, answer: Answer) -> Change | None:
        """How the row's network differs from today's, if the analysis changes networks."""
        return None

    def verdict(self, answer: Answer) -> str:
        """Its own verdict on the row, or an empty text. Any but `secure` fails the run."""
        return ""

    compared: Sequence[ComparedAxis] = ()

    def differences(self, stored: Result, study: Study) -> Iterable[str]:
        """Why the stored rows do not answer this study. It is called whether or not either asks for it."""
        return ()

    def restore(self, answer: Answer, study: Study, problem: Problem, row: Row) -> None:
        """Put the stored findings back into the row, as far as they still hold. Raises OutdatedProof."""
