"""The cheapest plan, beside one MILP that holds a copy of the network for every outage."""

from itertools import combinations
from typing import Any

import numpy as np

import nkstudy
from benchmarks.measure import Table, timed_run
from benchmarks.studies import Keys
from nkstudy.analyses.expansion.copies import damaged_copies
from nkstudy.analyses.expansion.expansion import Breach, expansion_of
from nkstudy.analyses.expansion.model import cheapest_plan
from nkstudy.operation.context import Context
from nkstudy.operation.highs import solve_integer
from tests.networks import STUDIES, problem_of

BASELINE_SECONDS = 60
USUAL_COSTS = {"add_line": 40, "add_unit": 90, "change": 15}
"""Of each kind of generated candidate."""


def example(name: str, k: int, seconds: float = 300) -> Keys:
    """One of the shipped studies, at this k."""
    overrides = {"contingencies.k": k, "solver.time_limit": seconds}
    keys = nkstudy.load_study(STUDIES / f"{name}.yaml", overrides).model_dump(mode="json")
    return keys | {"expand": {"candidates": str(STUDIES / keys["expand"]["candidates"])}}


def with_candidates(case: str, count: int, seconds: float, seed: int = 0) -> Keys:
    """A study of a PGLib case with about `count` generated candidates.

    They are twins and upratings of the lines that matter most, units where most is shed, and random short
    cuts. The limit is a tenth above the worst shed with all of them built.
    """
    study: Keys = {
        "network": {"source": f"pglib:{case}"},
        "contingencies": {"k": 2, "classes": ["lines", "generators"]},
        "load": {"interval": {"lower": 0.9, "upper": 1.0}},
    }
    rng = np.random.default_rng(seed)
    network = problem_of(study).network
    lines = network.lines
    buses = network.buses.name.tolist()
    neighbours = network.neighbours()
    edits: list[dict[str, Any]] = []

    def built() -> Keys:
        return study | {"network": study["network"] | {"edits": edits}}

    while len(edits) < count:
        worst = nkstudy.run(built()).squeeze(["scenario", "k"])
        price = (worst["line_price"] + worst["line_out"]).to_numpy()[: len(lines)]
        line = int((price * rng.uniform(0.5, 1, len(lines))).argmax())
        bus = int(worst["bus_shed"].argmax("bus"))
        ends = [buses[lines.from_bus[line]], buses[lines.to_bus[line]]]
        far = bus
        while far == bus:  # the end of a random walk over three lines
            for _ in range(3):
                far = neighbours[far][rng.integers(len(neighbours[far]))][0]
        rating = float(lines.rating[line])
        edits.append({"add_line": ends, "reactance": float(lines.reactance[line]), "rating": rating})
        others = [
            {"add_line": [buses[bus], buses[far]], "reactance": 0.1, "rating": 200},
            {"add_unit": buses[bus], "capacity": 100},
            {"change": str(lines.name[line]), "rating": 1.5 * rating},
        ]
        edits.append(others[rng.choice(3, p=[0.5, 0.3, 0.2])])
    limit = round(1.1 * nkstudy.run(built())["shed"].item())
    candidates = []
    for edit in edits:
        kind = next(iter(edit))
        candidates.append(edit | {"cost": round(USUAL_COSTS[kind] * rng.uniform(0.5, 1.5))})
    return study | {
        "criterion": {"max_shed": limit},
        "expand": {"candidates": candidates},
        "solver": {"time_limit": seconds},
    }


def one_milp(study: Keys) -> str:
    """The baseline's seconds, or its best cost and its bound if it does not finish. For k up to 2."""
    expansion = expansion_of(problem_of(study))
    k = max(study["contingencies"]["k"])
    chains = expansion.whole.chains
    outages = [()]
    if k >= 1:
        outages += [(chain[0],) for chain in chains]
    if k >= 2:
        outages += combinations(sorted(chain[0] for chain in chains), 2)
        outages += [tuple(chain[:2]) for chain in chains if len(chain) > 1]
    program = cheapest_plan(expansion, damaged_copies(expansion, [Breach(each, (), 0.0) for each in outages]))
    context = Context.lasting(BASELINE_SECONDS)
    found = solve_integer(program, context, options={})
    seconds = BASELINE_SECONDS - context.remaining()
    return f"{seconds:.1f} s" if found.complete else f"{found.objective:.0f} ({found.bound:.0f})"


def expansion() -> Table:
    yield ["study", "k", "cost", "bound", "its seconds", "seconds", f"one MILP, in {BASELINE_SECONDS} s"]
    ks = {"garver": (0, 1, 2), "garver_fixed": (0, 1), "tep24": (0, 1)}
    studies = [(name, example(name, k), True) for name in ks for k in ks[name]]
    counts = {"case118_ieee": 50, "case300_ieee": 50, "case1354_pegase": 14}
    studies += [(case, with_candidates(case, count, 600), False) for case, count in counts.items()]
    for name, study, has_baseline in studies:
        run = timed_run(study)
        k, cost, bound, own = (run.column(key)[0] for key in ("k", "plan_cost", "plan_bound", "seconds"))
        baseline = one_milp(study) if has_baseline else ""
        yield [f"`{name}`", k, f"{cost:g}", f"{bound:g}", f"{own:.1f}", f"{run.seconds:.1f}", baseline]
