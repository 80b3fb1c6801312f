"""The choice of elements to protect against the outages known so far."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nkstudy.model.problems import best_protection
from nkstudy.operation.context import Context, OutOfTime
from nkstudy.operation.highs import solve_integer
from nkstudy.operation.state import State


@dataclass(frozen=True)
class Threat:
    """A state, and the choices of protection under which its events take out exactly the same elements."""

    state: State
    lost: frozenset[str]
    spared: frozenset[str]
    """Members of its groups that were protected. Losing them too could well shed less."""

    def survives(self, protected: Sequence[str]) -> bool:
        return self.lost.isdisjoint(protected) and self.spared.issubset(protected)


def choose_protection(context: Context, threats: Sequence[Threat], budget: int) -> tuple[str, ...]:
    """At most `budget` elements that leave the mildest worst threat."""
    elements = sorted({name for threat in threats for name in threat.lost | threat.spared})
    if not budget or not elements:
        return ()
    hits = np.array(
        [[(name in threat.lost) - (name in threat.spared) for name in elements] for threat in threats]
    )
    # Ranks in place of MW keep the solver's tolerances out of the choice.
    severity = np.unique([threat.state.shed for threat in threats], return_inverse=True)[1] + 1
    program = best_protection(sparse.csr_array(hits), severity.tolist(), budget)
    outcome = solve_integer(program, context)
    if not outcome.complete or outcome.values is None:
        raise OutOfTime
    return tuple(
        name
        for name, value in zip(elements, outcome.values[program.columns["chosen"]], strict=True)
        if value > 0.5
    )
