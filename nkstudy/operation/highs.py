"""The one place that talks to HiGHS."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from nkstudy.errors import SolverError
from nkstudy.model.program import Program
from nkstudy.network.network import Bools, Floats
from nkstudy.operation.context import Context
from nkstudy.operation.tolerances import TIE

_Status = highspy.HighsModelStatus
_FEASIBLE = int(highspy.SolutionStatus.kSolutionStatusFeasible)
_LIMITS = (_Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)
_DEVEX = 1
"""A value of the option `simplex_dual_edge_weight_strategy`."""
_ANY_SIMPLEX = 0
"""A value of the option `simplex_strategy`."""
_COLD_SOLVES = (("simplex", "off"), ("ipm", "on"), ("simplex", "on"))
"""The options `solver` and `presolve` of each attempt after a warm start has failed."""

# These models are solved by branching; primal heuristics and cuts below the root only slow that down.
BRANCHING = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
    "mip_allow_cut_separation_at_nodes": False,
}
# With a big-M the tree is large, and a little strong branching pays for itself.
DEEP_BRANCHING = BRANCHING | {"mip_pscost_minreliable": 2}
# The digits of the paper's load steps are closed by cuts, and hardly at all by branching.
CUTTING = DEEP_BRANCHING | {"mip_pool_soft_limit": 10_000, "mip_allow_cut_separation_at_nodes": True}


def _open(
    cost: Floats,
    column_bounds: tuple[ArrayLike, ArrayLike],
    matrix: sparse.sparray,
    row_bounds: tuple[ArrayLike, ArrayLike],
    options: Mapping[str, Any],
) -> highspy.Highs:
    """An instance of HiGHS on one thread that holds this minimisation."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "parallel": "off", **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolverError(f"HiGHS does not accept the option {name} = {value}")
    columns = sparse.csc_array(matrix)
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = columns.shape
    lp.col_cost_ = cost
    lp.col_lower_, lp.col_upper_ = (np.asarray(bound, float) for bound in column_bounds)
    lp.row_lower_, lp.row_upper_ = (np.asarray(bound, float) for bound in row_bounds)
    lp.a_matrix_.start_ = columns.indptr
    lp.a_matrix_.index_ = columns.indices
    lp.a_matrix_.value_ = columns.data
    if highs.passModel(lp) == highspy.HighsStatus.kError:
        raise SolverError("HiGHS rejected the model: a number in it is too large or is not a number")
    return highs


class LinearProgram:
    """A minimisation that is solved again and again, each time from the last basis."""

    def __init__(
        self,
        cost: Floats,
        column_bounds: tuple[ArrayLike, ArrayLike],
        matrix: sparse.sparray,
        row_bounds: tuple[ArrayLike, ArrayLike],
    ) -> None:
        # Steepest-edge weights are computed afresh after each change, which costs more than the few pivots.
        options = {"simplex_dual_edge_weight_strategy": _DEVEX}
        self._highs = _open(cost, column_bounds, matrix, row_bounds, options)

    def start_from(self, basic_columns: Bools, basic_rows: Bools) -> None:
        """Begin with this basis. HiGHS puts the others on a bound, and mends a basis that is singular."""
        basic = highspy.HighsBasisStatus.kBasic
        at_bound = highspy.HighsBasisStatus.kLower
        basis = highspy.HighsBasis()
        basis.col_status = [basic if is_basic else at_bound for is_basic in basic_columns.tolist()]
        basis.row_status = [basic if is_basic else at_bound for is_basic in basic_rows.tolist()]
        self._highs.setBasis(basis)

    def expect_columns(self) -> None:
        """Let HiGHS take the primal simplex method, which suits added columns, where it sees fit."""
        self._highs.setOptionValue("simplex_strategy", _ANY_SIMPLEX)

    def set_costs(self, columns: ArrayLike, cost: Floats) -> None:
        self._highs.changeColsCost(len(cost), np.asarray(columns, np.int32), cost)

    def bound_columns(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        self._highs.changeColsBounds(*_bounds(columns, lower, upper))

    def bound_rows(self, rows: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        self._highs.changeRowsBounds(*_bounds(rows, lower, upper))  # type: ignore[attr-defined]

    def add_columns(self, cost: Floats, matrix: sparse.sparray | None = None) -> int:
        """Append non-negative columns, with these entries in the rows. Returns the position of the first."""
        first = self._highs.getNumCol()
        count = len(cost)
        columns = sparse.csc_array((0, count) if matrix is None else matrix)
        entries = (columns.nnz, columns.indptr[:-1], columns.indices, columns.data)
        self._highs.addCols(count, cost, np.zeros(count), np.full(count, np.inf), *entries)
        return first

    def add_rows(self, matrix: sparse.sparray, upper: Floats) -> int:
        """Append `matrix @ x <= upper`, and return the position of the first row."""
        first = self._highs.getNumRow()
        rows = sparse.csr_array(matrix)
        lower = np.full(len(upper), -np.inf)
        self._highs.addRows(len(upper), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        return first

    def solve(self, context: Context) -> float:
        """The optimal value, infinite if nothing is feasible."""
        highs = self._highs
        context.check()
        highs.setOptionValue("time_limit", highs.getRunTime() + context.remaining())
        highs.run()
        if highs.getModelStatus() == _Status.kOptimal:
            return highs.getObjectiveValue()
        # A warm start can fail for numerical reasons, so only a cold solve may call a state infeasible.
        return self._solve_cold(context)

    def _solve_cold(self, context: Context) -> float:
        """The optimal value without the last basis, by the first method that gives an answer."""
        highs = self._highs
        for solver, presolve in _COLD_SOLVES:
            context.check()
            highs.clearSolver()
            highs.setOptionValue("solver", solver)
            highs.setOptionValue("presolve", presolve)
            highs.run()
            highs.setOptionValue("solver", "choose")
            highs.setOptionValue("presolve", "choose")
            if highs.getModelStatus() == _Status.kOptimal:
                return highs.getObjectiveValue()
            if highs.getModelStatus() == _Status.kInfeasible:
                return float("inf")
        raise SolverError(f"HiGHS could not solve an LP: {highs.modelStatusToString(highs.getModelStatus())}")

    def values(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    def duals(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual)

    def reduced_costs(self) -> Floats:
        return np.array(self._highs.getSolution().col_dual)


def _bounds(positions: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> tuple[int, Any, Any, Any]:
    """The arguments with which HiGHS changes the bounds of these rows or columns."""
    positions = np.asarray(positions, np.int32)
    count = len(positions)
    return count, positions, np.full(count, lower, float), np.full(count, upper, float)


@dataclass(frozen=True)
class Outcome:
    """How a mixed-integer solve ended, in the sense of the model's own objective."""

    values: Floats | None
    objective: float
    bound: float
    """No solution is better than this."""
    complete: bool
    """The search ended by itself, and not at a limit."""


def solve_integer(
    program: Program,
    context: Context,
    *,
    cutoff: float | None = None,
    nodes: int | None = None,
    gap: float = 0.0,
    on_solution: Callable[[Floats], bool | None] | None = None,
    options: Mapping[str, Any] = BRANCHING,
) -> Outcome:
    """Solve the MILP, looking only for solutions better than `cutoff`.

    `on_solution` sees each improving solution, and returns whether to stop there.
    """
    # HiGHS always minimises here, so a maximisation has its signs turned on the way in and out.
    sign = -1.0 if program.maximise else 1.0
    cost = sign * program.cost
    limit = np.inf if cutoff is None else sign * cutoff
    settings = {
        **options,
        "mip_rel_gap": gap,
        "mip_abs_gap": TIE,
        "time_limit": context.remaining(),
        "log_to_console": False,
        "output_flag": context.verbose,
    }
    if nodes is not None:
        settings["mip_max_nodes"] = min(nodes, highspy.kHighsIInf)
    column_bounds = (program.lower, program.upper)
    row_bounds = (program.row_lower, program.row_upper)
    highs = _open(cost, column_bounds, program.matrix, row_bounds, settings)
    if cutoff is not None:
        # As a row, because HiGHS 1.16 ignores the option `objective_bound` in a MILP.
        used = np.flatnonzero(cost).astype(np.int32)
        highs.addRow(-np.inf, limit, len(used), used, cost[used])
    integers = np.flatnonzero(program.integer).astype(np.int32)
    highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
    _run_with_callbacks(highs, context, on_solution)
    outcome = _outcome_of_minimising(highs, limit, has_integers=len(integers) > 0)
    return replace(outcome, objective=sign * outcome.objective, bound=sign * outcome.bound)


def _run_with_callbacks(
    highs: highspy.Highs, context: Context, on_solution: Callable[[Floats], bool | None] | None
) -> None:
    """Run until HiGHS ends, `on_solution` asks to stop, or the task is cancelled."""
    stop = False

    def take_solution(event: highspy.HighsCallbackEvent) -> None:
        nonlocal stop
        if on_solution is not None and on_solution(np.array(event.data_out.mip_solution)):
            stop = True

    highs.cbMipImprovingSolution.subscribe(take_solution)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop or context.cancelled()))
    highs.cbLogging.subscribe(lambda event: print(event.message, end="", file=sys.stderr))
    highs.run()


def _outcome_of_minimising(highs: highspy.Highs, limit: float, has_integers: bool) -> Outcome:
    """What HiGHS has found and proven about a minimisation whose objective was held to `limit`."""
    status = highs.getModelStatus()
    info = highs.getInfo()
    complete = status in (_Status.kOptimal, _Status.kInfeasible)
    if not complete and status not in _LIMITS:
        raise SolverError(f"HiGHS could not solve a MILP: {highs.modelStatusToString(status)}")
    found = info.primal_solution_status == _FEASIBLE
    objective = info.objective_function_value if found else np.inf
    if complete and not found:
        bound = limit
    elif has_integers:
        # Branches beyond the cutoff were dropped unexplored, so nothing is known past it.
        bound = min(info.mip_dual_bound, limit) if np.isfinite(info.mip_dual_bound) else -np.inf
    else:
        bound = objective if complete else -np.inf
    values = np.array(highs.getSolution().col_value) if found else None
    return Outcome(values, objective, bound, complete)
