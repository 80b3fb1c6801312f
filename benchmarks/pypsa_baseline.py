"""What a user would write without nkstudy: a PyPSA optimisation with load shedding for each outage."""

import logging
import warnings
from collections.abc import Iterable

import numpy as np
import pypsa

from nkstudy.network.network import BASE_MVA, Floats
from nkstudy.network.problem import Problem

UNLIMITED = 1e6


def to_pypsa(problem: Problem, demand: Floats) -> pypsa.Network:
    """The intact network, with a generator at each bus that stands for its shed."""
    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    buses = problem.network.buses.name
    lines = problem.network.lines
    units = problem.network.units
    ac = lines.take(~lines.is_link)
    dc = lines.take(lines.is_link)
    network = pypsa.Network()
    network.add("Bus", buses)
    network.add("Load", buses, bus=buses, p_set=demand)
    network.add("Generator", units.name, bus=buses[units.bus], p_nom=problem.capacity)
    network.add("Generator", np.char.add("shed ", buses), bus=buses, p_nom=demand, marginal_cost=1.0)
    network.add("Generator", np.char.add("injection ", buses), bus=buses, p_nom=problem.injection)
    rating = np.minimum(ac.rating, UNLIMITED)
    # Only transformers have a shift, and their reactance is on their own rating.
    network.add(
        "Transformer",
        ac.name,
        bus0=buses[ac.from_bus],
        bus1=buses[ac.to_bus],
        x=ac.reactance * rating / BASE_MVA,
        s_nom=rating,
        phase_shift=np.degrees(ac.shift),
    )
    if len(dc):
        limits = {"p_nom": dc.rating, "p_min_pu": -dc.reverse_rating / dc.rating}
        network.add("Link", dc.name, bus0=buses[dc.from_bus], bus1=buses[dc.to_bus], **limits)
    return network


def least_shed(intact: pypsa.Network, problem: Problem, outage: Iterable[int]) -> float:
    """The shed after this outage, infinite if no dispatch exists."""
    network = intact.copy()
    lines = problem.network.lines
    line_out, unit_out = problem.masks(outage)
    network.remove("Transformer", lines.name[line_out & ~lines.is_link])
    network.remove("Link", lines.name[line_out & lines.is_link])
    network.remove("Generator", problem.network.units.name[unit_out])
    with warnings.catch_warnings(action="ignore"):
        status, _ = network.optimize(
            solver_name="highs", progress=False, log_to_console=False, output_flag=False
        )
    return float(network.objective) if status == "ok" else np.inf
