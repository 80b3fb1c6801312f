"""Loadings before anybody acts, against published values, other tools and a brute force."""

from math import comb, inf, radians

import numpy as np
import pytest

import nkstudy
from nkstudy.analyses.overloads import screening
from nkstudy.operation.context import OutOfTime
from tests.analyses.brute_force import Grid, Line, Link, Unit
from tests.analyses.checks import check_overloads
from tests.display.outputs import conclusion_of, page_of, terminal_text
from tests.network.readers.samples import MATPOWER
from tests.networks import problem_of, seeds, with_k, write_case
from tests.product.support import cli, column, write_study

pytestmark = pytest.mark.usefixtures("in_process")

INTERVAL = {"interval": {"lower": 0.9, "upper": 1}}


def matpower_study(name, k, **keys):
    return {
        "network": {"source": str(MATPOWER / "data" / f"{name}.m")},
        "contingencies": {"k": k, "classes": ["lines", "generators"]},
        "overloads": True,
    } | keys


@pytest.fixture
def no_search(monkeypatch):
    """The shed is not the question here, so its stages are left out."""
    monkeypatch.setattr("nkstudy.solve.worst._in_order", lambda search, phases: [])


@pytest.mark.parametrize(
    ("name", "load", "expected"),
    [
        ("case24_ieee_rts", {}, [70.3878, 93.2440, 183.8187]),
        ("case24_ieee_rts", INTERVAL, [73.5802, 97.4272, 203.2443]),
        ("case30", {}, [77.3308, 103.0166, 169.1140]),
        ("case30", INTERVAL, [78.0703, 105.2174, 175.4865]),
        ("case39", {}, [75.5214, 159.1657, 217.0032]),
        ("case39", INTERVAL, [85.0702, 162.5813, 220.5674]),
        ("case_ACTIVSg200", {}, [70.4535, 81.5826]),
        ("case_ACTIVSg500", {}, [100.1853, 177.4623]),
        ("case_ACTIVSg500", INTERVAL, [105.5627]),
    ],
)
def test_the_values_of_an_independent_enumeration(no_search, name, load, expected):
    result = nkstudy.run(matpower_study(name, list(range(len(expected))), load=load))
    assert column(result, "overload") == pytest.approx(expected, abs=1e-4)
    if name == "case39":
        assert column(result, "overload_outage") == ["", "21-22", "5-6, 6-7"]


def random_case(folder, seed):
    """A mesh with spurs, an island, and at random: links, shifters, odd reactances, pumps and idle units."""
    rng = np.random.default_rng([23, seed])
    size = int(rng.integers(6, 13))
    ring = size - 3
    ends = [(bus, (bus + 1) % ring) for bus in range(ring)]
    ends += [rng.choice(ring, 2, replace=False) for _ in range(rng.integers(4))]
    ends += [(rng.integers(bus), bus) for bus in range(ring, size - (seed % 4 == 0))]
    lines = [[*pair, 10 ** rng.uniform(-2, -0.4), rng.choice([40, 70, 120, 200, 0]), 0] for pair in ends]
    lines[0][3] = 100
    lines.append(list(lines[rng.integers(len(lines))]))
    if rng.random() < 0.4:
        lines[rng.integers(len(lines))][4] = rng.choice([-4, 1.5])
    if rng.random() < 0.3:
        lines[rng.integers(ring)][2] *= -0.4
    if rng.random() < 0.3:
        lines[rng.integers(len(lines))][2] = 0
    links = []
    if seed % 4 == 0 or rng.random() < 0.3:
        links = [(rng.integers(size - 1), size - 1, -50, 50, rng.choice([-10, 20]))]

    load = rng.choice([0, 20, 45, 80, -10], size).astype(float)
    load[0] = 150
    units = [[rng.integers(size - 1), rng.choice([90, 160, 300]), share] for share in (0.5, 0.3, 0.2, 0)]
    for unit in units:
        unit[2] *= load.sum()
    if links:  # The far end may be an island, which must balance.
        units += [[size - 1, 100, 5], [0, 50, links[0][4]]]
        load[size - 1] = 5 + links[0][4]
        units[0][2] += load.sum() - sum(unit[2] for unit in units)
    return write_case(folder / "grid.m", load, units, lines, links), load, rng


def random_study(folder, seed):
    path, load, rng = random_case(folder, seed)
    classes = [["lines"], ["lines", "generators"], ["lines", "generators"], ["buses", "lines"]]
    contingencies = {"k": 1, "classes": classes[rng.integers(len(classes))]}
    study = {"network": {"source": str(path)}, "contingencies": contingencies}
    uncertain = rng.permutation(np.flatnonzero(load))[: rng.choice([0, 3])].tolist()
    study["load"] = {"buses": {bus + 1: [float(load[bus] - 30), float(load[bus])] for bus in uncertain}}
    if rng.random() < 0.4:
        network = problem_of(study).network
        names = rng.permutation([*network.lines.name, *network.units.name]).tolist()
        contingencies["groups"] = {"tower": names[:2], "plant": names[1:4]}
    if rng.random() < 0.3:
        events = problem_of(study).events
        study["unavailability"] = {"events": {each.name: float(rng.choice([0.1, 0.01])) for each in events}}
        contingencies["min_probability"] = float(rng.choice([1e-3, 1e-4]))
    return study | {"overloads": {"limit": float(rng.choice([0.3, 1, 2, 10]))}}


def as_grid(problem):
    """The problem's data for the brute force, with every event as a group."""
    lines = problem.network.lines
    units = problem.network.units
    ends = (lines.name, lines.from_bus, lines.to_bus)
    every_line = map(Line, *ends, lines.reactance, lines.rating, 100 * lines.shift)
    names = [event.name for event in problem.events]
    return OnlyGroups(
        lines=tuple(line for line, is_link in zip(every_line, lines.is_link, strict=True) if not is_link),
        links=tuple(link for link in map(Link, *ends, lines.set_point) if link.set_point),
        units=tuple(map(Unit, units.name, units.bus, units.capacity, units.output)),
        loads=tuple(zip(problem.load_lower, problem.load_upper, strict=True)),
        units_fail=False,
        ignores_isolated=False,
        groups={name: problem.elements([place]) for place, name in enumerate(names)},
        unavailability=dict(zip(names, problem.unavailability, strict=True))
        if problem.min_probability
        else {},
        min_probability=problem.min_probability,
    )


class OnlyGroups(Grid):
    def events(self):
        return self.groups


@pytest.mark.parametrize("seed", seeds(60))
def test_every_loading_is_that_of_trying_every_outage(tmp_path, no_search, seed):
    study = random_study(tmp_path, seed)
    problem = problem_of(study)
    grid = as_grid(problem)
    ks = [0, 1, 2, 3] if len(problem.events) < 18 else [2]
    result = nkstudy.run(with_k(study, ks))
    for k in ks:
        row = result.sel(scenario="base", k=k)
        check_overloads(row, grid, grid.losses(k), 100 * study["overloads"]["limit"])

    outage = grid.outages(2)[-1]
    row = nkstudy.evaluate(study, list(outage)).isel(scenario=0, k=0)
    worst = max(grid.loadings(grid.lost_by(outage)).values())
    assert row["overload"].item() == pytest.approx(worst, abs=1e-5)


def test_the_bound_clears_most_pairs_and_loses_none(no_search, monkeypatch):
    """On a network large enough for the bound to work, against compensation for each pair of a sample."""
    study = matpower_study("case_ACTIVSg200", 2, load=INTERVAL, overloads={"limit": 0.3})
    study["contingencies"]["only"] = [event.name for event in problem_of(study).events[::5]]
    cleared = nkstudy.run(study)
    monkeypatch.setattr("nkstudy.analyses.overloads.pairs.LEAST_PIVOT", inf)
    one_by_one = nkstudy.run(study)
    assert cleared["line_loading"].count() > 20
    np.testing.assert_allclose(cleared["line_loading"], one_by_one["line_loading"], rtol=1e-6)


def two_buses(folder, lines, **keys):
    path = write_case(folder / "two.m", [0, 100], [(0, 300, 100)], lines)
    return {"network": {"source": str(path)}, "contingencies": {"k": 1}, "overloads": True} | keys


def test_lines_without_reactance_share_their_flow(tmp_path):
    result = nkstudy.run(with_k(two_buses(tmp_path, [(0, 1, 0, 80, 0)] * 2), [0, 1]))
    assert column(result, "overload") == pytest.approx([62.5, 125])


def test_a_shifter_drives_a_flow_around_its_loop(tmp_path):
    study = two_buses(tmp_path, [(0, 1, 0.1, 100, 0), (0, 1, 0.1, 100, 3)])
    assert nkstudy.run(with_k(study, 0))["overload"].item() == pytest.approx(50 + 100 * radians(3) / 0.2)


def test_reactances_that_cancel_after_an_outage_are_never_secure(tmp_path):
    lines = [(0, 1, 0.1, 500, 0), (0, 1, -0.1, 500, 0), (0, 1, 0.2, 500, 0)]
    study = two_buses(tmp_path, lines, overloads={"limit": 1})
    done = cli("run", write_study(tmp_path, study), "-o", tmp_path / "r.nc", code=3)
    assert "after losing 1-2#3 the DC power flow has no solution" in " ".join(done.stderr.split())


def test_reactances_that_nearly_cancel(tmp_path, no_search):
    lines = [(0, 1, 0.1, 500, 0), (0, 1, -0.100001, 500, 0), (0, 1, 0.2, 500, 0), (0, 1, 0.3, 500, 0)]
    study = with_k(two_buses(tmp_path, lines), 2)
    grid = as_grid(problem_of(study))
    assert check_overloads(nkstudy.run(study).isel(scenario=0, k=0), grid, grid.losses(2), 100)


@pytest.mark.parametrize(("overloads", "code"), [(True, 0), ({"limit": "120%"}, 1), ({"limit": "160%"}, 0)])
def test_only_a_stated_limit_that_is_passed_fails_the_run(tmp_path, overloads, code):
    file = write_study(tmp_path, matpower_study("case39", 1, overloads=overloads))
    printed = " ".join(cli("run", file, "-o", tmp_path / "r.nc", code=code).stdout.split())
    assert "losing 21-22 loads 23-24 to 159.17%" in printed
    assert conclusion_of(nkstudy.open_results(tmp_path / "r.nc")).tone == ("insecure" if code else "proven")


def test_the_lines_are_in_the_terminal_the_exports_and_the_report():
    result = nkstudy.run(matpower_study("case_ACTIVSg500", 1))
    table = nkstudy.table(result, "overloads")
    assert len(table) == result["line_loading"].count() > 1
    assert table["loading"].is_monotonic_decreasing
    already = table[table["loading_intact"] > 100]
    assert already["loading_intact"].tolist() == pytest.approx([100.1853], abs=1e-4)
    page = page_of([result])
    for text in (" ".join(terminal_text(result).split()), page):
        assert "With nothing out, 1 line already is." in text
        assert all(line in text for line in table["line"])
    assert "above 100%</li>" in page


def test_a_run_out_of_time_says_what_it_covered_and_resumes(tmp_path, monkeypatch):
    study = matpower_study("case_ACTIVSg200", 2, overloads={"limit": "500%"})
    events = len(problem_of(study).events)
    screen_pairs = screening.screen_pairs

    def only_the_first_pairs(context, base, events, part, worst):
        if part.start:
            raise OutOfTime
        screen_pairs(context, base, events, part, worst)

    output = tmp_path / "r.nc"
    with monkeypatch.context() as patch:
        patch.setattr(screening, "screen_pairs", only_the_first_pairs)
        printed = " ".join(cli("run", write_study(tmp_path, study), "-o", output, code=1).stdout.split())
    stopped = nkstudy.open_results(output)
    share = (1 + events + comb(screening.EVENTS_A_PIECE, 2)) / (1 + events + comb(events, 2))
    assert (stopped["overload_complete_k"].item(), stopped["overload_covered"].item()) == (1, share)
    assert "That covers every outage of up to 1 event, and at least" in printed
    assert conclusion_of(stopped).tone == "undecided"

    resumed = nkstudy.run(study, output=output, resume=True)
    assert resumed["overload_covered"].item() == 1
    assert resumed["overload"].item() == pytest.approx(nkstudy.run(study)["overload"].item())


def test_a_loading_that_a_fresh_power_flow_contradicts_is_not_reported(monkeypatch):
    monkeypatch.setattr(screening.PowerFlow, "loadings", lambda self, lines: [0.5] * len(lines))
    result = nkstudy.run(matpower_study("case39", 1))
    assert "a fresh power flow loads" in result["error"].item()
    assert np.isnan(result["overload"].item())


def test_n_1_equals_pandapowers_contingency_analysis(tmp_path, no_search):
    import pandapower
    from pandapower.contingency import run_contingency
    from pandapower.networks import case118

    net = case118()
    # Its slack takes all imbalance, as an unlimited unit does here. It cannot solve an island of its own.
    net.ext_grid["max_p_mw"] = inf
    net.line["max_i_ka"] = 0.5
    pandapower.to_json(net, tmp_path / "grid.json")
    study = {"network": {"source": str(tmp_path / "grid.json")}, "contingencies": {"k": 1}}
    study["overloads"] = {"limit": 1e-6}
    network = problem_of(study).network
    lines = network.lines
    is_line = lines.source_table == "line"
    islands = [network.islands(np.arange(len(lines)) != line).max() + 1 for line in range(len(lines))]
    fails = is_line & (np.array(islands) == 1)
    study["contingencies"]["only"] = lines.name[fails].tolist()
    ours = nkstudy.run(study)["line_loading"].squeeze().to_numpy()[is_line]

    net.gen["vm_pu"] = 1.0
    net.ext_grid["vm_pu"] = 1.0
    cases = {"line": {"index": lines.source_index[fails].astype(int)}}
    theirs = run_contingency(net, cases, contingency_evaluation_function=pandapower.rundcpp)["line"]
    assert fails.sum() > 150
    assert np.nan_to_num(ours) == pytest.approx(theirs["max_loading_percent"], abs=1e-4)


def test_n_1_equals_pypowsybls_security_analysis(tmp_path, no_search):
    """With the loss of units, whose output the others take up by capacity there too."""
    import pypowsybl

    source = pypowsybl.network.create_ieee57()
    generators = source.get_generators()
    capacity = 2000 + 100 * np.arange(len(generators))
    source.update_generators(id=generators.index, max_p=capacity, min_p=0 * capacity)
    source.update_generators(id="B1-G", target_p=480)  # The slack, whose output the case leaves open.
    source.save(tmp_path / "grid.xiidm")
    study = {"network": {"source": str(tmp_path / "grid.xiidm")}, "contingencies": {"k": 1}}
    study["contingencies"]["classes"] = ["lines", "generators"]
    names = problem_of(study).network.lines.name.tolist()
    study["network"]["edits"] = [{"change": names, "rating": 100}]
    ours = nkstudy.run(study | {"overloads": {"limit": 1e-6}})["line_loading"].squeeze().to_series()

    analysis = pypowsybl.security.create_analysis()
    analysis.add_single_element_contingencies([*names, *generators.index])
    analysis.add_monitored_elements(branch_ids=names)
    parameters = pypowsybl.loadflow.Parameters(
        balance_type=pypowsybl.loadflow.BalanceType.PROPORTIONAL_TO_GENERATION_P_MAX
    )
    flows = analysis.run_dc(source, parameters).branch_results["p1"].abs()
    assert ours.to_dict() == pytest.approx(flows.groupby("branch_id").max().to_dict(), abs=1e-3)


def test_a_network_without_ratings_is_refused(tmp_path):
    with pytest.raises(nkstudy.InputError, match="no line has a rating"):
        nkstudy.run(two_buses(tmp_path, [(0, 1, 0.1, 0, 0)]))
