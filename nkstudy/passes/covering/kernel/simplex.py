"""A dense dual simplex method, for LPs so small that calling a solver would cost a hundred times more.

Variables are the moves, each from 0 at a positive cost, and then one for each row of the tableau. Its answer
is only a proposal: the dispatch that results is checked like any other.
"""

from nkstudy.passes.covering.kernel.arrays import Work
from nkstudy.passes.covering.kernel.flows import add_scaled
from nkstudy.passes.covering.kernel.jit import kernel

FEASIBLE = 1e-9
SMALL_PIVOT = 1e-7


@kernel
def minimise(work: Work, rows: int, moves: int) -> bool:
    """Bring every variable within its bounds at least cost, leaving it in `value`. Returns whether it did.

    The tableau says how each basic variable changes as a nonbasic one leaves its bound in its `direction`.
    """
    value, cost = work.value, work.cost[:moves]
    for move in range(moves):
        work.nonbasic[move], work.direction[move] = move, 1.0
        value[move] = work.least[move] = 0.0
    for row in range(rows):
        work.basic[row] = moves + row
    for _ in range(100 + 20 * rows + moves):
        row, shortfall = _most_infeasible(work, rows)
        if row < 0:
            return True
        rates, sign = work.tableau[row * moves : (row + 1) * moves], 1.0 if shortfall > 0 else -1.0
        entering, best_rate, best_cost = -1, 0.0, 1.0
        for column in range(moves):
            rate = sign * rates[column]
            if rate * best_cost > best_rate * cost[column] and rate > SMALL_PIVOT:
                entering, best_rate, best_cost = column, rate, max(cost[column], 1e-12)
        if entering < 0:
            return False
        _pivot(work, rows, moves, row, entering, shortfall)
    return False


@kernel
def _most_infeasible(work: Work, rows: int) -> tuple[int, float]:
    """The row, and by how much its variable must rise."""
    worst, largest = -1, FEASIBLE
    for row in range(rows):
        variable = work.basic[row]
        value = work.value[variable]
        shortfall = min(max(value, work.least[variable]), work.most[variable]) - value
        if abs(shortfall) > abs(largest):
            worst, largest = row, shortfall
    return worst, largest


@kernel
def _pivot(work: Work, rows: int, moves: int, row: int, column: int, shortfall: float) -> None:
    rates, cost = work.tableau[row * moves : (row + 1) * moves], work.cost[:moves]
    pivot, leaving, entering = rates[column], work.basic[row], work.nonbasic[column]
    step, direction = shortfall / pivot, work.direction[column]
    away = 1.0 if shortfall > 0 else -1.0
    # A variable with equal bounds never comes back.
    comeback = away / pivot if work.most[leaving] > work.least[leaving] else 0.0
    for other in range(rows):
        others = work.tableau[other * moves : (other + 1) * moves]
        rate = others[column]
        work.value[work.basic[other]] += rate * step
        if other != row and rate != 0:
            add_scaled(others, -rate / pivot, rates)
            others[column] = rate * comeback
    price = cost[column]
    add_scaled(cost, -price / pivot, rates)
    cost[column] = price * away / pivot
    for place in range(moves):
        rates[place] *= -direction / pivot
    rates[column] = direction * comeback
    work.value[entering] += direction * step
    work.basic[row], work.nonbasic[column], work.direction[column] = entering, leaving, away
