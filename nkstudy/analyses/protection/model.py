"""The MILP that chooses what to protect against the outages known so far."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from linopy import Model
from scipy import sparse

from nkstudy.analyses.protection.findings import Choice
from nkstudy.model.algebra import add_variable, along, combine, to_program
from nkstudy.model.program import Program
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

    def survives(self, protected: Choice) -> bool:
        return self.lost.isdisjoint(protected) and self.spared.issubset(protected)


def choose_protection(context: Context, threats: Sequence[Threat], budget: int) -> Choice:
    """At most `budget` elements that leave the mildest worst threat."""
    elements = sorted({name for threat in threats for name in threat.lost | threat.spared})
    if not budget or not elements:
        return ()
    hits = np.zeros((len(threats), len(elements)), int)
    for row, threat in enumerate(threats):
        hits[row, np.isin(elements, list(threat.lost))] = 1
        hits[row, np.isin(elements, list(threat.spared))] = -1
    # Ranks in place of MW keep the solver's tolerances out of the choice.
    severity = np.unique([threat.state.shed for threat in threats], return_inverse=True)[1] + 1
    program = best_protection(sparse.csr_array(hits), severity.tolist(), budget)
    outcome = solve_integer(program, context)
    if not outcome.complete or outcome.values is None:
        raise OutOfTime
    return tuple(elements[place] for place in program.chosen(outcome.values, "chosen"))


def best_protection(hits: sparse.csr_array, severity: Sequence[int], budget: int) -> Program:
    """Choose elements so that the most severe outage that remains is least, and then so that they are fewest.

    `hits` is outages by elements: 1 where the outage needs the element to fail, and −1 where it needs it not
    to. `severity` ranks the outages from 1.
    """
    model = Model()
    chosen = add_variable(model, "chosen", {"element": hits.shape[1]}, 0, 1, integer=True)
    remaining = add_variable(model, "remaining", {}, 0)
    level = along("outage", severity)
    spared = along("outage", (hits < 0).sum(axis=1))
    model.add_constraints(chosen.sum() <= budget, name="budget")
    model.add_constraints(
        level * combine(hits, chosen, "outage") + remaining >= level * (1 - spared), name="remaining"
    )
    model.add_objective((budget + 1) * remaining + chosen.sum(), sense="min")
    return to_program(model)
