"""Putting large outages together from small ones. The sheds of outages far apart add up."""

from collections.abc import Iterable, Mapping
from itertools import product

from nkstudy.network.problem import Outage
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.state import State

KEPT = 5
"""Of each size, so many guesses and so many unions get an LP, and so many outages are kept."""


def combined(
    evaluator: Evaluator, k: int, seeds: Iterable[Outage], guesses: Mapping[Outage, float]
) -> list[State]:
    """The worst states among the seeds, the guesses and their unions, of up to k events and the worst first.

    It is a knapsack by size, in which an LP checks each sum. A guess comes with a rough shed.
    """
    is_credible = evaluator.problem.is_credible
    seeds = list(filter(is_credible, seeds))
    guesses = {outage: shed for outage, shed in guesses.items() if is_credible(outage)}
    intact = evaluator.shed(())
    worst: list[list[State]] = [[]]  # by size
    for size in range(1, k + 1):
        unions = {
            tuple(sorted({*one.outage, *other.outage})): one.shed + other.shed - intact
            for part in range(1, size // 2 + 1)
            for one, other in product(worst[part], worst[size - part])
            if is_credible({*one.outage, *other.outage})
        }
        outages = [seed for seed in seeds if len(seed) == size]
        outages += _greatest(guesses, size) + _greatest(unions, size)
        states = {outage: evaluator.state(outage) for outage in dict.fromkeys(outages)}
        kept = _greatest({outage: state.shed for outage, state in states.items()}, size)
        worst.append([states[outage] for outage in kept])
        if kept:
            evaluator.context.report(states[kept[0]])
    return sorted((state for states in worst for state in states), key=lambda state: -state.shed)


def _greatest(sheds: Mapping[Outage, float], size: int) -> list[Outage]:
    """The worst outages of this size. Of those that tie, which are mostly alike, only the first is taken."""
    distinct: dict[float, Outage] = {}
    for outage, shed in sheds.items():
        if len(outage) == size:
            distinct.setdefault(round(shed, 3), outage)
    return [distinct[shed] for shed in sorted(distinct, reverse=True)[:KEPT]]
