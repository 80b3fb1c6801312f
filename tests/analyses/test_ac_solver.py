"""One state under AC: against known values, finite differences, and pandapower's own power flow."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest
from pandapower.pypower.makeYbus import makeYbus
from scipy import sparse

import nkstudy
from nkstudy.analyses.ac.check import holds, line_powers
from nkstudy.analyses.ac.grid import island_of
from nkstudy.analyses.ac.model import LoadDelivery
from nkstudy.analyses.ac.solver import base_of, solve_ac
from nkstudy.network.build import build_problems
from nkstudy.network.readers.matpower.script import interpret
from nkstudy.operation.context import Context
from nkstudy.operation.state import State
from nkstudy.study.loading import as_study
from tests.network.readers.samples import MATPOWER, as_raw, read

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def ac_study(source="pglib:case24_ieee_rts", k=1, **keys):
    return {"network": {"source": str(source)}, "contingencies": {"k": k}, "ac_check": True} | keys


def problem_for(study, network=None):
    return build_problems(as_study(study, network is not None), network)["base"]


@pytest.mark.parametrize(
    ("outage", "band", "expected"),
    [("15-24", None, 44.1), ("6-10", None, 41.4), ("15-24", [0.9, 1.1], 0), ("6-10", [0.9, 1.1], 0)],
)
def test_single_lines_that_dc_passes(outage, band, expected):
    result = nkstudy.evaluate(ac_study(ac_check={"voltage": band}), outage)
    assert (result["shed"].item(), result["ac_shed"].item()) == (0, pytest.approx(expected, rel=0.02))
    assert bool((result["ac_voltage_limit"] == "lower").any()) == (expected > 0)


@pytest.mark.parametrize("seed", range(2))
def test_the_derivatives(seed):
    net = pandapower.networks.example_multivoltage()
    net.shunt["p_mw"], net.switch["in_ka"] = 0.1, 2.0
    pp.create_dcline(net, 32, 36, 5, 0, 0, 1, 1)
    problem, rng = (
        problem_for({"contingencies": {"k": 1}, "ac_check": True}, net),
        np.random.default_rng(seed),
    )
    model = LoadDelivery(island_of(problem, problem.upper >= 0, *problem.masks(()), problem.upper, 100.0))
    size, rows = len(model.bounds[0]), len(model.row_bounds[0])
    point, step, weights = rng.uniform(0.5, 1, size), rng.normal(0, 1e-6, size), rng.normal(size=rows)

    def jacobian(at):
        return sparse.csr_array((model.jacobian(at), model.jacobianstructure()), (rows, size))

    lower = sparse.csr_array((model.hessian(point, weights, 1.0), model.hessianstructure()), (size, size))
    change = (model.constraints(point + step) - model.constraints(point - step)) / 2
    assert jacobian(point) @ step == pytest.approx(change, rel=1e-5, abs=1e-11)
    change = weights @ (jacobian(point + step) - jacobian(point - step)) / 2
    assert (lower + sparse.triu(lower.T, 1)) @ step == pytest.approx(change, rel=1e-4, abs=1e-9)


def assert_pandapower_agrees(problem, net, outage, index):
    """`index` is pandapower's for each of our buses. Its loads stay, and its sources take our set points."""
    solution = solve_ac(Context(), problem, State(outage, 0.0))
    count = len(index)
    served = dict(zip(index, solution.served, strict=False))
    net.load["scaling"] *= net.load["bus"].map(served)
    for table in ("gen", "ext_grid", "sgen"):
        net[table]["in_service"] = False
    net.shunt["p_mw"], net.shunt["q_mvar"] = net.shunt["p_mw"] * net.shunt["bus"].map(served), 0.0
    pp.create_shunts(net, index, -solution.shunt[:count])
    pp.create_sgens(net, index, solution.supply.real[:count], solution.supply.imag[:count])
    island = problem.network.islands(~problem.masks(outage)[0])[:count]
    is_lit = solution.voltage[:count] != 0
    for each in np.unique(island[is_lit]):
        slack = np.where(island == each, solution.supply.real[:count], -1).argmax()
        pp.create_ext_grid(
            net, index[slack], abs(solution.voltage[slack]), np.angle(solution.voltage[slack], deg=True)
        )
    pp.runpp(net, calculate_voltage_angles=True, init="dc", max_iteration=50, numba=False, tolerance_mva=1e-7)

    theirs = (net.res_bus["vm_pu"] * np.exp(1j * np.radians(net.res_bus["va_degree"]))).loc[index].to_numpy()
    assert theirs[is_lit] == pytest.approx(solution.voltage[:count][is_lit], abs=1e-4)
    assert net.res_ext_grid[["p_mw", "q_mvar"]].fillna(0).to_numpy() == pytest.approx(0, abs=0.02)
    ours, lines = line_powers(problem, outage, solution, base_of(problem)), problem.network.lines
    sent = {}
    for here, there, powers in (
        (lines.from_bus, lines.to_bus, ours[0]),
        (lines.to_bus, lines.from_bus, ours[1]),
    ):
        for pair, power in zip(zip(here, there, strict=True), powers, strict=True):
            sent.setdefault(pair, []).append(power)
    place = {bus: position for position, bus in enumerate(index)}
    for line in net.line[net.line["in_service"]].join(net.res_line).itertuples():
        if line.parallel == 1 and (pair := (place[line.from_bus], place[line.to_bus])) in sent:
            assert np.abs(np.array(sent[pair]) - (line.p_from_mw + 1j * line.q_from_mvar)).min() < 0.02
    return solution


@pytest.mark.parametrize("form", ["m", 33, 35])
@pytest.mark.parametrize(("name", "lost"), [("case30", (6, 8)), ("case39", (21, 22)), ("case14", (2, 4))])
def test_pandapower_reproduces_matpower_and_raw(tmp_path, name, lost, form):
    source, net = MATPOWER / "data" / f"{name}.m", getattr(pandapower.networks, name)()
    if form != "m":
        text, source = as_raw(source, form), tmp_path / "case.raw"
        source.write_text(text)
    problem = problem_for(ac_study(source))
    outage = ([event.name for event in problem.events].index("{}-{}".format(*lost)),)
    is_lost = (net.line["from_bus"] == lost[0] - 1) & (net.line["to_bus"] == lost[1] - 1)
    net.line.loc[is_lost, "in_service"] = False
    assert_pandapower_agrees(problem, net, outage, net.bus.index.to_numpy())


@pytest.mark.parametrize("name", ["example_multivoltage", "create_cigre_network_mv", "case118"])
def test_pandapower_reproduces_its_own(tmp_path, name):
    net = getattr(pandapower.networks, name)()
    net.xward["in_service"] = False
    opened = net.switch[(net.switch["et"] == "l") & ~net.switch["closed"]]
    net.line.loc[opened["element"], "in_service"] = False  # pandapower would keep their charging
    net.trafo3w["tap_pos"] = 2
    pp.to_json(net, tmp_path / "net.json")
    problem = problem_for(ac_study(tmp_path / "net.json"))
    outage = next((place,) for place, event in enumerate(problem.events) if event.lines == (3,))
    net.line.loc[int(problem.network.lines.source_index[3]), "in_service"] = False
    assert_pandapower_agrees(problem, net, outage, net.bus.index.to_numpy())


@pytest.mark.parametrize("name", ["case24_ieee_rts", "case89pegase", "case118", "case300"])
def test_taps_on_the_low_side_shifters_and_conductance(name):
    """pandapower's copies of these cases move taps or charging, so the file gives its admittance matrix."""
    source = MATPOWER / "data" / f"{name}.m"
    bus, branch = (interpret(source.read_text()).value(table).copy() for table in ("bus", "branch"))
    problem = problem_for(ac_study(source))
    solution = solve_ac(Context(), problem, State((), 0.0))
    branch[:, :2], bus[:, 0] = np.searchsorted(bus[:, 0], branch[:, :2]), range(len(bus))
    bus[:, 4], bus[:, 5] = bus[:, 4] * solution.served, solution.shunt
    admittance = makeYbus(100.0, bus, np.pad(branch[:, :13], [(0, 0), (0, 13)]))[0]
    injected = 100 * solution.voltage * (admittance @ solution.voltage).conj()
    assert injected == pytest.approx(
        solution.supply - solution.served * (bus[:, 2] + 1j * bus[:, 3]), abs=2e-3
    )


def test_the_check_refuses_a_solution_that_does_not_balance():
    problem = problem_for(ac_study())
    solution = solve_ac(Context(), problem, State((), 0.0))
    assert holds(problem, (), problem.upper, solution, 100.0)
    assert not holds(problem, (3,), problem.upper, solution, 100.0)
    for name in ("voltage", "served", "supply"):
        changed = getattr(solution, name) * np.where(np.arange(24) == 0, 0.999, 1)
        assert not holds(problem, (), problem.upper, replace(solution, **{name: changed}), 100.0)


RAW = """0, 50.0, 33

title
1,'A', 230.0,3,1,1,1,1.0,0.0,1.06,0.94
2,'B', 138.0,1
3,'C', 138.0,1
0
3,'1',1,1,1,40.0,10.0,0,2.0,0,-3.0
0
3,'1',1,2.0,-7.0
0
1,'1',0,0,60,-20,1.0,0,100,0,1,0,0,1,1,100,200,0
0
2,3,'1',0.01,0.05,0.04,0,0,0,0,0.01,0,0.02,1
0
1,2,0,'1',1,1,1,0.002,-0.01,2,'T',1
0.004,0.04,50
1.04,0,5.0
0.97,0
0
0
0
0
0
0
0
0
0
0
0
3,1,0,1,1.05,0.95,0,100.0,'',0.0,2,5.0,1,-4.0
0
Q
"""


def test_what_only_raw_has(write):
    """Two ratios, a magnetising branch, line shunts, a switched shunt, and a base of 50 MVA."""
    problem = problem_for(ac_study(write(RAW, "case.raw")))
    solution, buses = solve_ac(Context(), problem, State((), 0.0)), problem.network.buses
    assert (buses.reactors[2], buses.capacitors[2], buses.least_voltage.tolist()) == (
        -11,
        10,
        [0.94, 0.9, 0.9],
    )
    one, two, three = solution.voltage
    inner = one / (1.04 * np.exp(1j * np.radians(5)))
    through, along = (inner - two / 0.97) / (0.004 + 0.04j), (two - three) / (0.01 + 0.05j)
    assert 50 * (inner * through.conj() + abs(one) ** 2 * (0.002 + 0.01j)) == pytest.approx(
        solution.supply[0], abs=1e-3
    )
    assert through / 0.97 == pytest.approx(along + 0.03j * two, abs=1e-5)
    used = 40 + 15j + abs(three) ** 2 * (2 - 1j * solution.shunt[2])
    assert 50 * three * (along - 0.04j * three).conj() == pytest.approx(used, abs=1e-3)


def test_ac_data_are_read_only_when_asked_for(write):
    path = write(RAW.replace("1.06,0.94", "0.94,1.06").replace("2,5.0,1,-4.0", "two"), "case.raw")
    assert not hasattr(read(path).buses, "reactors")
    with pytest.raises(nkstudy.InputError, match="switched shunt 3 has 'two'"):
        problem_for(ac_study(path))
