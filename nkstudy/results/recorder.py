"""The rows of a run as they come in, and their way to the disk."""

import time
from collections.abc import Mapping
from dataclasses import replace
from math import inf
from pathlib import Path

import xarray as xr

from nkstudy.errors import Fault, InputError
from nkstudy.milp.limits import local_supply_bound
from nkstudy.network.problem import Problem
from nkstudy.operation.explain import Explanation
from nkstudy.operation.row import Row
from nkstudy.operation.tolerances import meets, mw_scale_for
from nkstudy.results.dataset import build_dataset, verdict_of_row
from nkstudy.results.differences import differences, has_same_ac_data
from nkstudy.results.netcdf import open_results, write_results
from nkstudy.results.resume import restore_ac, restore_explanation, restore_rows
from nkstudy.study.schema import Study

LEAST_PAUSE = 1.0
"""Seconds between checkpoints. A slow write lengthens the pause, to stay a small share of the run."""


class UnsavedResult(InputError):
    """The study was solved but could not be written, so the error carries the result."""

    def __init__(self, *faults: Fault, dataset: xr.Dataset | None = None) -> None:
        super().__init__(*faults)
        self.dataset = dataset


class Recorder:
    def __init__(self, study: Study, problems: Mapping[str, Problem], path: Path | None) -> None:
        self._study, self._problems, self._path = study, problems, path
        no_bound = 0.0 if study.state == "best" else float("inf")
        self._rows = {
            (name, k): Row(name, k, bound=no_bound) for name in problems for k in study.contingencies.k
        }
        self._explanations: dict[tuple[str, int], Explanation] = {}
        self._has_news, self._next_checkpoint = False, time.monotonic() + LEAST_PAUSE

    @property
    def rows(self) -> list[Row]:
        return list(self._rows.values())

    def resume(self, path: Path) -> None:
        """Rows that more time could not improve stay finished."""
        stored = open_results(path)
        if changes := differences(stored, self._study, self._problems):
            cause = "cannot be resumed, because the study has changed:" + "".join(
                f"\n  - {change}" for change in changes
            )
            raise InputError(
                Fault(cause, str(path), suggestion="Run without --resume, or write to another file with -o.")
            )
        for restored in restore_rows(stored, self._problems):
            row = _without_false_bound(restored, self._problems[restored.scenario], self._study)
            is_final = self._is_final(row)
            if is_final and has_same_ac_data(stored, self._study, self._problems, row.scenario):
                row = replace(row, ac=restore_ac(stored, row, row.changed(self._problems[row.scenario])))
            self._rows[row.scenario, row.k] = (
                replace(row, error="") if is_final else replace(row, finished=False, warnings=[], error="")
            )
            if is_final:
                self._explanations[row.scenario, row.k] = restore_explanation(
                    stored, row, row.changed(self._problems[row.scenario])
                )

    def _is_final(self, row: Row) -> bool:
        problem, criterion = self._problems[row.scenario], self._study.criterion
        if not (row.finished and row.state and (row.ranking_complete or not self._study.rank)):
            return False
        if row.plan and not (row.plan.is_proven or row.plan.bound == inf):
            return False
        if (
            criterion
            and row.status == "proven"
            and verdict_of_row(row, criterion.limit(row.k), problem) == "undecided"
        ):
            return False
        unit = mw_scale_for(float(problem.upper.sum()))
        is_met = row.status == "conditional" or meets(row.bound / unit, row.state.shed / unit)
        return is_met and row.status != "unproven" and all(choice.proven for choice in row.protections)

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
        if not (self._path and self._has_news and (now or started >= self._next_checkpoint)):
            return None
        try:
            write_results(self._dataset(), self._path)
        except InputError as error:
            return str(error)
        finally:
            self._next_checkpoint = time.monotonic() + max(LEAST_PAUSE, 5 * (time.monotonic() - started))
        self._has_news = False
        return None

    def finish(self) -> xr.Dataset:
        dataset = self._dataset()
        try:
            if self._path:
                write_results(dataset, self._path)
        except InputError as error:
            raise UnsavedResult(*error.faults, dataset=dataset) from error
        return dataset

    def _dataset(self) -> xr.Dataset:
        return build_dataset(self._study, self._problems, self.rows, self._explanations)


def _without_false_bound(row: Row, problem: Problem, study: Study) -> Row:
    """A stored file may claim a bound by local supply for a network that has none."""
    if (
        study.state == "best"
        or row.plan
        or row.proof != "local supply"
        or local_supply_bound(problem, row.k) < inf
    ):
        return row
    protections = tuple(replace(choice, bound=inf, proven=False) for choice in row.protections)
    return replace(row, bound=inf, proof="", status="unproven", protections=protections)
