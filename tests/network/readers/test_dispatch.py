"""Today's dispatch in every format, held against each tool's own DC power flow."""

import numpy as np
import pandapower
import pypowsybl
import pypsa
import pytest
from pandapower.networks import case39
from pytest import approx

from nkstudy.analyses.overloads.power_flow import PowerFlow
from nkstudy.network.dispatch import why_no_dispatch
from nkstudy.network.problem import Problem

from .samples import MATPOWER, PGLIB, RTS24, as_raw, column, read, remarks, written_table

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def flows(network):
    load = network.buses.load
    flow = PowerFlow(Problem(network, (), load, load), ()).flows(load)
    return dict(zip(network.lines.name.tolist(), flow.tolist(), strict=True))


def test_matpower_and_raw_have_the_outputs_as_written(tmp_path):
    written = written_table(RTS24, "gen")
    (tmp_path / "rts.raw").write_text(as_raw(RTS24))
    for source in (RTS24, tmp_path / "rts.raw"):
        assert read(source).units.output == approx(written[written[:, 8] > 0, 1])


def test_matpowers_dc_lines_have_their_set_points():
    source = MATPOWER / "lib" / "t" / "t_case9_dcline.m"
    written = written_table(source, "dcline")
    lines = read(source).lines
    assert lines.set_point[lines.is_link] == approx(written[written[:, 2] > 0, 3])
    assert lines.set_point.any()


def test_a_raw_dc_line_has_the_set_point_of_matpowers_conversion():
    ours, theirs = (read(MATPOWER / "lib" / "t" / f"t_psse_case2{suffix}") for suffix in (".raw", ".m"))
    assert ours.units.output == approx(theirs.units.output)
    assert ours.lines.set_point.sum() == approx(theirs.lines.set_point.sum())


@pytest.mark.parametrize("name", ["case5_pjm", "case24_ieee_rts", "case118_ieee", "case500_goc"])
def test_pglibs_outputs_are_placeholders(name):
    assert "placeholders" in why_no_dispatch(read(PGLIB / "opf" / f"pglib_opf_{name}.m"))


def test_pandapower_with_a_slack_storage_scaling_and_a_dc_line():
    net = case39()
    pandapower.create_storage(net, 3, p_mw=40, max_e_mwh=100)
    pandapower.create_sgen(net, 7, p_mw=100, scaling=0.5)
    pandapower.create_dcline(net, 2, 20, 80, 0, 0, 1, 1)
    network = read(net)
    pandapower.rundcpp(net)
    ours = np.array(list(flows(network).values()))[network.lines.source_table == "line"]
    assert ours == approx(net.res_line["p_from_mw"], abs=1e-6)


def test_powsybl_with_hvdc_lines_either_way_and_a_battery(tmp_path):
    source = pypowsybl.network.create_four_substations_node_breaker_network()
    source.update_hvdc_lines(id="HVDC1", converters_mode="SIDE_1_INVERTER_SIDE_2_RECTIFIER")
    source.save(tmp_path / "grid.xiidm")
    network = read(tmp_path / "grid.xiidm")
    assert column(network.units, "output") == approx(source.get_generators()["target_p"].to_dict())
    set_points = column(network.lines, "set_point")
    assert (set_points["HVDC1"], set_points["HVDC2"]) == (-10, 80)

    source = pypowsybl.network.create_ieee14()
    source.create_batteries(
        id="store", voltage_level_id="VL4", bus_id="B4", min_p=-50, max_p=50, target_p=-30, target_q=0
    )
    source.save(tmp_path / "battery.xiidm")
    assert read(tmp_path / "battery.xiidm").buses.other_output.sum() == -30


@pytest.fixture
def triangle():
    network = pypsa.Network()
    network.set_snapshots([0, 1])
    network.add("Bus", ["a", "b", "c"], v_nom=110)
    network.add("Line", ["ab", "bc", "ca"], bus0=list("abc"), bus1=list("bca"), x=[1, 2, 3], s_nom=70)
    network.add("Generator", "cheap", bus="a", p_nom=200, marginal_cost=1, control="Slack")
    network.add("Generator", "dear", bus="b", p_nom=200, marginal_cost=9)
    network.add("StorageUnit", "battery", bus="c", p_nom=10, max_hours=2)
    network.add("Link", "cable", bus0="a", bus1="c", p_nom=15)
    network.add("Load", "town", bus="c", p_set=[40, 150])
    return network


def test_pypsa_as_optimised_in_memory_and_as_saved(triangle, tmp_path):
    triangle.optimize(log_to_console=False)
    triangle.export_to_netcdf(tmp_path / "grid.nc")
    triangle.export_to_csv_folder(tmp_path / "grid")
    assert triangle.storage_units_t.p.iloc[1].item() > 0
    expected = triangle.lines_t.p0.iloc[1].to_dict() | triangle.links_t.p0.iloc[1].to_dict()
    for source in (triangle, tmp_path / "grid.nc", tmp_path / "grid"):
        assert flows(read(source)) == approx(expected)

    (tmp_path / "grid" / "generators-p.csv").write_text(",cheap,dear\n0,1,2\n1,much,3\n")
    network = read(tmp_path / "grid")
    assert "The saved dispatch is passed over" in remarks(network)
    assert why_no_dispatch(network) == "the source gives no unit an output"


def test_pypsa_as_scheduled_with_its_slack(triangle):
    triangle.generators.loc["dear", "p_set"] = 30
    triangle.links["p_set"] = 10.0
    triangle.storage_units["p_set"] = -5.0
    ours = flows(read(triangle))
    triangle.lpf()
    assert ours == approx(triangle.lines_t.p0.iloc[1].to_dict() | {"cable": 10})
