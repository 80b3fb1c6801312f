"""The rows of a run as they come in, and their way to the disk."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path

import xarray as xr

from nkstudy.analysis import Analysis, asked
from nkstudy.errors import Fault, InputError
from nkstudy.network.problem import Problem
from nkstudy.operation.explain import Explanation
from nkstudy.operation.row import Row
from nkstudy.operation.scaling import mw_scale_of
from nkstudy.operation.tolerances import meets
from nkstudy.results.dataset import build_dataset, verdict_of_row
from nkstudy.results.differences import differences
from nkstudy.results.netcdf import read_results, write_results
from nkstudy.results.plain_values import Result
from nkstudy.results.resume import blank_row, restore_explanation, restore_row
from nkstudy.study.schema import Study

LEAST_PAUSE = 1.0
"""Seconds between checkpoints. A slow write lengthens the pause, to stay a small share of the run."""


class UnsavedResult(InputError):
    """The study was solved but could not be written, so the error carries the result."""

    def __init__(self, *faults: Fault, dataset: xr.Dataset | None = None) -> None:
        super().__init__(*faults)
        self.dataset = dataset


class Recorder:
    """Keeps the latest version of each row, and writes the result to `path` if there is one."""

    def __init__(
        self, study: Study, problems: Mapping[str, Problem], analyses: Sequence[Analysis], path: Path | None
    ) -> None:
        self._study = study
        self._problems = problems
        self._analyses = analyses
        self._path = path
        self._rows = {
            (name, k): blank_row(study, name, k) for name in problems for k in study.contingencies.k
        }
        self._explanations: dict[tuple[str, int], Explanation] = {}
        self._has_news = False
        self._next_checkpoint = time.monotonic() + LEAST_PAUSE

    @property
    def rows(self) -> list[Row]:
        return list(self._rows.values())

    def resume(self, path: Path) -> None:
        """Start from the rows of a stored result. Those that more time could not improve stay finished."""
        stored = Result(read_results(path, self._analyses), self._analyses)
        if changes := differences(stored, self._study, self._dataset()):
            cause = "cannot be resumed, because the study has changed:"
            cause += "".join(f"\n  - {change}" for change in changes)
            advice = "Run without --resume, or write to another file with -o."
            raise InputError(Fault(cause, str(path), suggestion=advice))
        for answer in stored.answers:
            problem = self._problems[answer.scenario]
            row = restore_row(answer, self._study, problem)
            row.error = ""
            if self._is_final(row):
                self._explanations[row.scenario, row.k] = restore_explanation(
                    answer, row, row.changed(problem)
                )
            else:
                row.finished = False
                row.warnings = []
                row.findings = {kind: each for kind, each in row.findings.items() if not each.is_follow_up}
            self._rows[row.scenario, row.k] = row

    def _is_final(self, row: Row) -> bool:
        """Whether more time could improve nothing but the row's follow-ups."""
        if not (row.finished and row.state) or row.status == "unproven":
            return False
        if not all(findings.is_final or findings.is_follow_up for findings in row.findings.values()):
            return False
        if row.status == "conditional":
            return True
        problem = self._problems[row.scenario]
        if self._study.criterion and verdict_of_row(row, self._study, problem) == "undecided":
            return False
        mw_scale = mw_scale_of(problem)
        return meets(row.bound / mw_scale, row.state.shed / mw_scale)

    def record(self, row: Row, explanation: Explanation | None) -> None:
        if not row.finished:
            self._explanations.pop((row.scenario, row.k), None)
        self._rows[row.scenario, row.k] = row
        if explanation:
            self._explanations[row.scenario, row.k] = explanation
        self._has_news = True

    def checkpoint(self, now: bool = False) -> str | None:
        """Write what is new, if it is time. A failure is returned, not raised: the run can still go on."""
        started = time.monotonic()
        is_due = now or started >= self._next_checkpoint
        if not (self._path and self._has_news and is_due):
            return None
        try:
            write_results(self._dataset(), self._path)
        except InputError as error:
            return str(error)
        finally:
            ended = time.monotonic()
            self._next_checkpoint = ended + max(LEAST_PAUSE, 5 * (ended - started))
        self._has_news = False
        return None

    def finish(self) -> xr.Dataset:
        """Write the result for the last time, and return it."""
        dataset = self._dataset()
        try:
            if self._path:
                write_results(dataset, self._path)
        except InputError as error:
            raise UnsavedResult(*error.faults, dataset=dataset) from error
        return dataset

    def _dataset(self) -> xr.Dataset:
        analyses = asked(self._analyses, dict(self._study))
        return build_dataset(self._study, self._problems, self.rows, self._explanations, analyses)
