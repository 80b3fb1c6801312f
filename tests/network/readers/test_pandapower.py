import copy
import json
import sys

import numpy as np
import pandapower as pp
import pandapower.networks as examples
import pandas as pd
import pytest
from pytest import approx

import nkstudy

from .samples import column, dc_flows, read, refusal, remarks, shed

pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::FutureWarning", "ignore::RuntimeWarning"
)

UNITS = ("ext_grid", "gen", "sgen")
FLOWS = {"line": "p_from_mw", "trafo": "p_hv_mw", "impedance": "p_from_mw"}


@pytest.fixture(scope="module")
def two_buses():
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 110, name=["North", "South"])
    pp.create_ext_grid(net, 0)
    pp.create_load(net, 1, 100)
    pp.create_line_from_parameters(net, 0, 1, 10, 0.1, 0.4, 0, max_i_ka=80 / 110 / np.sqrt(3))
    return net


@pytest.fixture
def net(two_buses):
    return copy.deepcopy(two_buses)


def meshed():
    """Transformers of every kind in loops, where a wrong tap or shift moves the flows."""
    net = pp.create_empty_network(sn_mva=7)
    pp.create_buses(net, 7, [110, 110, 20, 20, 10, 10, 20], index=[10, 20, 30, 40, 50, 60, 70])
    pp.create_ext_grid(net, 10)
    pp.create_loads(net, [30, 40, 50, 60, 70], [9, 8, 5, 3, 2], scaling=0.9)
    pp.create_line(net, 10, 20, 15, "149-AL1/24-ST1A 110.0", parallel=2)
    pp.create_lines(net, [30, 50, 40, 30], [40, 60, 70, 70], 2, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pp.create_switch(net, 30, 4, "l", closed=False)
    pp.create_switch(net, 30, 70, "b", z_ohm=0.3)
    for ends, tap, at_star in [((10, 30, 50), 3, False), ((20, 40, 60), -2, True), ((20, 30, 60), 0, False)]:
        pp.create_transformer3w(
            net, *ends, "63/25/38 MVA 110/20/10 kV", tap_pos=tap, tap_at_star_point=at_star
        )
    net.trafo3w.loc[1, ["shift_mv_degree", "shift_lv_degree"]] = [2.0, -1.0]
    pp.create_switch(net, 60, 2, "t3", closed=False)
    for kind, side, percent, degree in [
        ("Ideal", "hv", 0, 1),
        ("Ratio", "lv", 1.5, 20),
        ("Symmetrical", "hv", 1, 90),
    ]:
        tap = {
            "tap_side": side,
            "tap_step_percent": percent,
            "tap_step_degree": degree,
            "tap_changer_type": kind,
        }
        pp.create_transformer_from_parameters(
            net, 20, 40, 25, 115, 21, 0.3, 11, 14, 0.07, tap_pos=2, tap_neutral=0, **tap
        )
    net.trafo.loc[0, "parallel"] = 3
    pp.create_transformer(net, 10, 30, "25 MVA 110/20 kV", in_service=False)
    pp.create_impedance(net, 10, 20, 0.01, 0.05, 50)
    pp.create_shunt(net, 40, 1, p_mw=0.2, vn_kv=21, step=2, max_step=2)
    pp.create_ward(net, 30, 1, 0, 0.5, 0)
    pp.create_motor(net, 50, 1.0, 0.9, efficiency_percent=90, loading_percent=80)
    pp.create_sgen(net, 60, 4, scaling=0.5)
    return net


@pytest.mark.parametrize(
    "make",
    [
        meshed,
        examples.example_multivoltage,
        examples.create_cigre_network_hv,
        examples.create_cigre_network_mv,
        examples.case89pegase,
        examples.case300,
    ],
    ids=lambda make: make.__name__,
)
def test_flows_agree_with_pandapower(make, tmp_path):
    net = make()
    for table in (*FLOWS, "trafo3w", "bus"):
        net[table]["name"] = [f"{table} {index}" for index in net[table].index]
    pp.to_json(net, str(tmp_path / "net.json"))
    network = read(tmp_path / "net.json")

    pp.rundcpp(net, numba=False)
    injection = pd.Series(-network.buses.load, network.buses.name)
    for table in UNITS:
        output = net[f"res_{table}"].p_mw
        if table == "sgen":
            # A fixed, negative one is part of the load.
            output = output[(output > 0) | net.sgen.get("controllable", False)]
        for bus, power in output.groupby(net[table].bus).sum().items():
            injection[f"bus {bus}"] += power
    assert injection.sum() == approx(0, abs=1e-6)
    flows = pd.Series(dc_flows(network, injection.to_numpy()), network.lines.name)
    flows = flows.groupby(flows.index.str.replace(r"#\d", "", regex=True)).sum()

    expected = {
        f"{table} {row}": p for table, end in FLOWS.items() for row, p in net[f"res_{table}"][end].items()
    }
    for winding, side in enumerate(("hv", "mv", "lv"), start=1):
        expected |= {f"trafo3w {row}/{winding}": p for row, p in net.res_trafo3w[f"p_{side}_mw"].items()}
    expected = pd.Series(expected).fillna(0)
    found = flows.reindex(expected.index, fill_value=0)
    assert found.to_numpy() == approx(expected.to_numpy(), abs=1e-6 * expected.abs().max())


def test_the_net_is_left_as_it_is_and_nothing_is_said(capfd, recwarn):
    net = meshed()
    before = pp.to_json(net)
    capfd.readouterr(), recwarn.clear()
    assert read(net).sha256 == read(copy.deepcopy(net)).sha256
    assert (capfd.readouterr(), len(recwarn)) == (("", ""), 0)
    assert pp.to_json(net) == before


def test_ratings_and_parallel_circuits(net):
    net.line[["parallel", "df", "max_loading_percent"]] = [2, 0.9, 50.0]
    network = read(net)
    assert column(network.lines, "rating") == approx({"North-South#1": 36, "North-South#2": 36})
    assert (shed(network), shed(network, "North-South#2")) == approx((28, 64))
    assert "only one rating" in refusal(net, rating="B")


@pytest.mark.parametrize("spelling", ["max_loading_percent_nminus1", "max_loading_nminus1_percent"])
def test_two_lines_may_carry_their_limit_for_after_an_outage(net, tmp_path, spelling):
    net.load["p_mw"] = 120.0
    net.line[["parallel", "max_i_ka", "max_loading_percent"]] = [2, 100 / 110 / np.sqrt(3), 100.0]
    assert shed(read(net), "North-South#1") == approx(20)
    net.line[spelling] = 130.0
    pp.to_json(net, str(tmp_path / "net.json"))
    network = read(tmp_path / "net.json")
    assert shed(network, "North-South#1") == approx(0)
    assert network.warnings == (
        f"{spelling} is the limit in every state, including that with nothing out: net.line 0.",
    )


@pytest.mark.parametrize(("k", "expected"), [(0, 20), (1, 0)])
def test_a_study_without_outages_keeps_the_normal_limit(net, k, expected):
    net.line["max_loading_percent_nminus1"] = 130.0
    assert nkstudy.evaluate({"contingencies": {"k": k}}, network=net)["shed"].item() == approx(expected)


def test_every_table_of_branches_takes_the_limit_for_after_an_outage():
    net = meshed()
    normal = read(net).lines
    for table in ("line", "trafo", "trafo3w", "impedance"):
        net[table]["max_loading_percent"] = 80.0
        net[table]["max_loading_percent_nminus1"] = 120.0
    net.line.loc[[1, 2], "max_loading_percent_nminus1"] = [np.nan, 0]
    is_unset = (normal.source_table == "line") & np.isin(normal.source_index, ["1", "2"])
    network = read(net)
    assert network.lines.rating == approx(normal.rating * np.where(is_unset, 0.8, 1.2))
    (derated,) = [warning for warning in network.warnings if "counts twice" in warning]
    assert derated.endswith("net.line 1, 2.")


def test_generation_at_a_load_bus_stays_a_unit(net):
    pp.create_sgen(net, 1, 10, scaling=0.5, max_p_mw=50, name="Wind")
    pp.create_sgen(net, 1, 1, max_p_mw=7, controllable=True, name="Twice")
    pp.create_gen(net, 1, 3, name="Twice")
    pp.create_sgen(net, 1, -2)
    pp.create_storage(net, 1, -30, 100)
    network = read(net)
    assert column(network.units, "capacity") == {"GNorth": np.inf, "GSouth#1": 3, "Wind": 5, "GSouth#3": 7}
    assert (network.buses.load[1], shed(network)) == approx((102, 7))
    assert "With no max_p_mw" in remarks(network)
    assert "Storage neither charges nor discharges" in remarks(network)


def test_buses_are_numbered_where_names_repeat(net):
    net.bus["name"] = "Same"
    assert column(read(net).buses, "title") == {"0": "Same", "1": "Same"}


def test_switches_and_dc_lines(net):
    pp.create_switch(net, 0, 0, "l", closed=False)
    pp.create_dcline(net, 0, 1, 10, 1, 0, 1, 1, max_p_mw=30)
    pp.create_dcline(net, 0, 1, -10, 0, 0, 1, 1, max_p_mw=20)
    switch = pp.create_switch(net, 0, 1, "b", closed=False, name="Coupler")
    assert shed(read(net)) == approx(70)
    net.switch.loc[switch, "closed"] = True
    assert (column(read(net).lines, "kind")["Coupler"], shed(read(net))) == ("switch", approx(0))


def test_what_cannot_be_modelled_is_refused_unless_it_is_out(net):
    pp.create_tcsc(net, 0, 1, 1, -10, 5, 140)
    assert "net.tcsc 0 is a series FACTS device" in refusal(net)
    net.tcsc["in_service"] = False
    assert shed(read(net)) == approx(20)


@pytest.mark.parametrize(
    ("table", "field", "value", "message"),
    [
        ("load", "p_mw", np.nan, "net.load 0 has a power that is missing"),
        ("load", "bus", 5, "net.load 0 refers to bus '5'"),
        ("line", "in_service", "no", "net.line 0 has 'no' for in_service"),
        ("line", "x_ohm_per_km", np.nan, "net.line 0 has a reactance that is missing"),
    ],
)
def test_faults_name_their_row(net, tmp_path, table, field, value, message):
    net[table][field] = value
    pp.to_json(net, str(tmp_path / "net.json"))
    assert message in refusal(net)
    assert message in refusal(tmp_path / "net.json")


def test_no_object_that_a_file_names_is_built(net, tmp_path, monkeypatch):
    (tmp_path / "named_by_the_file.py").write_text("class Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    thing = {"_module": "named_by_the_file", "_class": "Thing", "_object": "{}"}
    document = json.loads(pp.to_json(net))
    tables = document["_object"]
    tables["extra"] = thing
    tables["controller"]["_object"] = json.dumps({"columns": ["object"], "index": [0], "data": [[thing]]})
    path = tmp_path / "net.json"
    path.write_text(json.dumps(document))
    assert "Controllers are not run" in remarks(read(path))

    (tmp_path / "table.json").write_text(tables["load"]["_object"])
    for stand_in in (thing, tables["load"] | {"_object": str(tmp_path / "table.json")}):
        path.write_text(json.dumps(document | {"_object": tables | {"load": stand_in}}))
        assert "net.load is not stored as a table" in refusal(path)
    assert "named_by_the_file" not in sys.modules


def test_an_unknown_electrical_column_gives_a_warning_by_name():
    import pandapower.networks

    net = pandapower.networks.example_multivoltage()
    assert "not known here" not in remarks(read(net))
    net.trafo["max_shift_degree"], net.line["owner"], net.line["spare_mw"] = [20.0, np.nan], 7, 0.0
    assert [warning for warning in read(net).warnings if "not known here" in warning] == [
        "max_shift_degree is set, but is not known here and is ignored: net.trafo 0."
    ]
