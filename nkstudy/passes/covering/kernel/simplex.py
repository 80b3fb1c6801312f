"""A dense dual simplex method, for LPs so small that calling a solver would cost a hundred times more.

Variables are the moves, each from 0 at a positive cost, and then one for each row of the tableau. Its answer
is only a proposal: the dispatch that results is checked like any other.
"""

from nkstudy.passes.covering.kernel.arrays.work import Simplex
from nkstudy.passes.covering.kernel.jit import kernel
from nkstudy.passes.covering.kernel.vectors import add_scaled

FEASIBLE = 1e-9
SMALL_PIVOT = 1e-7
LEAST_COST = 1e-12
SPARE_PIVOTS = 100
PIVOTS_A_ROW = 20
"""With one for each move, these are the pivots after which the LP is given up."""


@kernel
def minimise(lp: Simplex, rows: int, moves: int) -> bool:
    """Bring every variable within its bounds at least cost, leaving it in `value`. Returns whether it did.

    The tableau says how each basic variable changes as a nonbasic one leaves its bound in its `direction`.
    """
    cost = lp.cost[:moves]
    for move in range(moves):
        lp.nonbasic[move] = move
        lp.direction[move] = 1.0
        lp.value[move] = 0.0
        lp.least[move] = 0.0
    for row in range(rows):
        lp.basic[row] = moves + row
    for _ in range(SPARE_PIVOTS + PIVOTS_A_ROW * rows + moves):
        row, shortfall = _most_infeasible(lp, rows)
        if row < 0:
            return True
        # The ratio test: the column that mends this row most for its cost enters.
        rates = lp.tableau[row * moves : (row + 1) * moves]
        sign = 1.0 if shortfall > 0 else -1.0
        entering = -1
        best_rate = 0.0
        best_cost = 1.0
        for column in range(moves):
            rate = sign * rates[column]
            if rate * best_cost > best_rate * cost[column] and rate > SMALL_PIVOT:
                entering = column
                best_rate = rate
                best_cost = max(cost[column], LEAST_COST)
        if entering < 0:
            return False
        _pivot(lp, rows, moves, row, entering, shortfall)
    return False


@kernel
def _most_infeasible(lp: Simplex, rows: int) -> tuple[int, float]:
    """The row whose variable is furthest outside its bounds, or -1, and by how much that must rise."""
    worst = -1
    largest = FEASIBLE
    for row in range(rows):
        variable = lp.basic[row]
        value = lp.value[variable]
        shortfall = min(max(value, lp.least[variable]), lp.most[variable]) - value
        if abs(shortfall) > abs(largest):
            worst = row
            largest = shortfall
    return worst, largest


@kernel
def _pivot(lp: Simplex, rows: int, moves: int, row: int, column: int, shortfall: float) -> None:
    """Move the column's variable until the row's is at its bound, and exchange the two."""
    rates = lp.tableau[row * moves : (row + 1) * moves]
    cost = lp.cost[:moves]
    pivot = rates[column]
    leaving = lp.basic[row]
    entering = lp.nonbasic[column]
    step = shortfall / pivot
    direction = lp.direction[column]
    away = 1.0 if shortfall > 0 else -1.0
    # A variable with equal bounds never comes back.
    comeback = away / pivot if lp.most[leaving] > lp.least[leaving] else 0.0
    for other in range(rows):
        other_rates = lp.tableau[other * moves : (other + 1) * moves]
        rate = other_rates[column]
        lp.value[lp.basic[other]] += rate * step
        if other != row and rate != 0:
            add_scaled(other_rates, -rate / pivot, rates)
            other_rates[column] = rate * comeback
    price = cost[column]
    add_scaled(cost, -price / pivot, rates)
    cost[column] = price * away / pivot
    for place in range(moves):
        rates[place] *= -direction / pivot
    rates[column] = direction * comeback
    lp.value[entering] += direction * step
    lp.basic[row] = entering
    lp.nonbasic[column] = leaving
    lp.direction[column] = away
