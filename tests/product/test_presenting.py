"""One outage as a stored result, and the tables and the page from Python."""

import numpy as np
import pandapower
import pandapower.networks
import pypsa
import pytest
from scipy.cluster.hierarchy import DisjointSet

import nkstudy
from nkstudy.display.conclusion import conclude
from nkstudy.display.report.diagram import draw_diagram
from nkstudy.display.report.neighbourhood import ends_of, neighbourhood
from nkstudy.presenting import as_result
from tests.display.outputs import page_of
from tests.display.test_report import text_of
from tests.product.support import cli, rts24, write_study
from tests.results.samples import problem_of, proven, result_of, study_of


def test_an_evaluation_is_stored_and_never_passes_for_a_search(tmp_path):
    file, stored = (
        write_study(tmp_path, rts24(2, criterion={"max_shed": {1: 0, 2: 150}})),
        tmp_path / "one.nc",
    )
    printed = cli("evaluate", file, "--out", "2-6,6-10", "-o", stored).stdout
    assert "That is within the limit of 150 MW for k = 2: secure." in printed
    assert "136 MW is isolated" in printed
    assert cli("show", stored).stdout == printed
    page = text_of(nkstudy.report(stored, tmp_path / "one.html").read_text())
    assert "Losing 2-6 and 6-10 sheds 136 MW." in page and "Others may be worse" in page
    assert "worst" not in page.partition("Provenance")[0].lower() and "no outage sheds" not in page
    assert "one named outage" in cli("run", file, "-o", stored, "--resume", code=2).stderr
    assert "no limit for k = 3" in cli("evaluate", file, "--out", "2-6,6-10,bus 1").stdout


def test_a_protected_network_leads_with_both_verdicts():
    result = as_result(nkstudy.run(rts24(2, protect={"budget": 1}, criterion={"max_shed": 150})))
    conclusion = conclude([result])
    assert conclusion.tone == "insecure"
    assert conclusion.headline == (
        "Today insecure at k = 2: losing 11-14 and 14-16 sheds 194 MW, above the limit of 150 MW. "
        "With the chosen protection, secure at k = 2."
    )
    assert "◆ protected" in text_of(page_of([result.dataset]))


def test_tables_lead_back_to_pandapower(tmp_path):
    net = pandapower.networks.case24_ieee_rts()
    pandapower.toolbox.reindex_elements(net, "line", net.line.index[::-1] * 10)
    result = nkstudy.run({"contingencies": {"k": [1, 2]}}, network=net)
    lines, buses = (nkstudy.table(result.sel(k=2), name) for name in ("lines", "buses"))
    index_of = buses.set_index("bus")["source_index"]
    for line in lines.itertuples():
        row = net[line.source_table].loc[line.source_index]
        assert row.get("from_bus", row.get("hv_bus")) == index_of[line.from_bus]
    assert set(nkstudy.table(result, "units")["source_table"]) == {"ext_grid", "gen", "sgen"}
    assert nkstudy.table(result)["shed"].tolist() == [0, 194]
    assert "194" in nkstudy.report([result], tmp_path / "page.html").read_text()
    with pytest.raises(nkstudy.InputError, match="Did you mean lines"):
        nkstudy.table(result, "line")


def test_tables_lead_back_to_pypsa():
    network = pypsa.Network()
    network.add("Bus", ["0", "1"], v_nom=380, x=[8, 9], y=[50, 51])
    network.add("Line", "0", bus0="0", bus1="1", x=10, s_nom=100)
    network.add("Generator", "0", bus="0", p_nom=100)
    network.add("Load", "0", bus="1", p_set=10)
    result = nkstudy.run({"contingencies": {"k": 1}}, network=network)
    assert nkstudy.table(result, "lines")[["source_table", "source_index"]].to_numpy().tolist() == [
        ["Line", "0"]
    ]
    assert result["bus_x"].to_numpy().tolist() == [[8, 9]]


@pytest.mark.parametrize("room", [30, 100])
def test_a_blackout_is_drawn_in_one_piece_where_it_lies(tmp_path, room):
    net = pandapower.networks.mv_oberrhein()
    net.sgen["in_service"] = False
    pandapower.to_json(net, tmp_path / "net.json")
    answer = as_result(
        nkstudy.run({"network": {"source": tmp_path / "net.json"}, "contingencies": {"k": 1}})
    ).answers[0]
    shown, pieces = neighbourhood(answer, room, []), DisjointSet(answer["bus"].tolist())
    for pair in [*np.reshape(ends_of(answer, ~answer["line_out"]), (-1, 2)).tolist(), *shown.shortcuts]:
        if set(pair) <= set(shown.buses):
            pieces.merge(*pair)
    dark = answer.shed_by_bus.keys() & shown.buses
    assert len(dark) > room / 4 and len({pieces[bus] for bus in dark}) == 1
    diagram = draw_diagram(answer)
    assert diagram.is_geographic and list(diagram.line_colours) == ["110 kV", "20 kV"]


def test_a_blackout_between_two_far_losses_is_joined_across_the_buses_left_out():
    ring = problem_of(
        list(map(str, range(400))), [1] * 400, [(b, (b + 1) % 400, 999) for b in range(400)], [(0, 999)]
    )
    answer = as_result(result_of(study_of([2]), ring, [proven(ring, 2, "100-101", "280-281")])).answers[0]
    ((one, other),) = neighbourhood(answer, 60, []).shortcuts
    assert 100 < int(one) < int(other) <= 280
