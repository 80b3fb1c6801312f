import socket

import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray as xr
from pytest import approx

from nkstudy import InputError

from .samples import PGLIB, as_pypsa, column, dc_flows, read, refusal, remarks, shed

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


@pytest.fixture
def grid():
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-01", periods=3, freq="h"))
    network.add("Bus", ["007", "NA"], v_nom=110)
    network.add("Line", "tie", bus0="007", bus1="NA", x=5, s_nom=100, s_max_pu=[1, 0.7, 1])
    network.add("Generator", "wind", bus="007", p_nom=200, p_max_pu=[0.1, 0.5, 1])
    network.add("Load", "01", bus="NA", p_set=[50, 120, 110])
    return network


def saved(network, folder):
    network.export_to_netcdf(folder / "grid.nc")
    network.export_to_csv_folder(folder / "grid")
    return [network, folder / "grid.nc", folder / "grid"]


def with_types():
    network = pypsa.Network()
    network.add("Bus", ["a", "b", "c", "d"], v_nom=[380, 380, 110, 110])
    network.add(
        "Line", "ab", bus0="a", bus1="b", type="Al/St 240/40 4-bundle 380.0", length=80, num_parallel=2
    )
    network.add("Line", "cd", bus0="c", bus1="d", type="149-AL1/24-ST1A 110.0", length=20)
    network.add("Line", "off", bus0="c", bus1="d", x=1, active=False)
    network.add("Transformer", "ac", bus0="a", bus1="c", type="160 MVA 380/110 kV", tap_position=3)
    network.add("Transformer", "bd", bus0="b", bus1="d", x=0.1, s_nom=200, tap_ratio=1.05, phase_shift=4)
    network.add("ShuntImpedance", "shunt", bus="d", g=2e-4)
    network.add("Bus", ["p", "q", "r"], v_nom=320, carrier="DC")
    network.add(
        "Line", ["pq", "qr", "rp"], bus0=["p", "q", "r"], bus1=["q", "r", "p"], r=[1, 2, 4], carrier="DC"
    )
    network.add("Generator", ["ga", "gp"], bus=["a", "p"], p_nom=500, p_set=0)
    network.add("Load", ["lc", "ld", "lq"], bus=["c", "d", "q"], p_set=[90, 60, 70])
    return network


def pegase():
    network = as_pypsa(PGLIB / "opf" / "pglib_opf_case89_pegase.m")
    network.generators["p_nom"] = 1000.0
    return network


@pytest.mark.parametrize("make", [with_types, pegase])
def test_flows_agree_with_pypsa(make, tmp_path):
    source = make()
    networks = [read(each) for each in saved(source, tmp_path)]
    source.lpf()
    expected = pd.concat([source.lines_t.p0.iloc[0], source.transformers_t.p0.iloc[0]])
    output = source.generators_t.p.iloc[0].groupby(source.generators.bus).sum()
    for network in networks:
        injection = output.reindex(network.buses.name, fill_value=0).to_numpy() - network.buses.load
        flows = dc_flows(network, injection)
        assert flows == approx(expected[network.lines.name].to_numpy(), abs=1e-6 * expected.abs().max())
        assert set(expected.index) - set(network.lines.name) <= {"off"}


def test_snapshots_and_names_survive_every_form(grid, tmp_path):
    for source in saved(grid, tmp_path):
        network = read(source)
        assert column(network.buses, "load") == {"007": 0, "NA": 120}
        assert (column(network.units, "capacity"), shed(network)) == ({"wind": 100}, approx(50))
        assert "2030-01-01 01:00:00 is read, that of peak load" in remarks(network)
        assert shed(read(source, snapshot="2030-01-01T02:00")) == approx(10)
    assert shed(read(grid, snapshot=0)) == approx(30)
    assert "no snapshot 3" in refusal(grid, snapshot=3)


def test_investment_periods_decide_what_is_built(grid, tmp_path):
    grid.investment_periods = [2030, 2040]
    grid.add("Generator", "new", bus="NA", p_nom=30, build_year=2035, lifetime=30)
    for source in saved(grid, tmp_path):
        assert shed(read(source)) == approx(50)
        assert shed(read(source, snapshot="2040 2030-01-01 01:00:00")) == approx(20)


def test_the_network_is_left_as_it_is():
    network = with_types()
    before = network.copy()
    read(network)
    assert network.equals(before)


def test_reading_is_silent_offline_and_sets_no_attribute(grid, tmp_path, monkeypatch, capfd, caplog):
    attempts = []
    monkeypatch.setattr(socket, "getaddrinfo", lambda *address, **_: attempts.append(address) or [])
    grid.export_to_netcdf().assign_attrs(
        network_calculate_dependent_values=1, network_components=1
    ).to_netcdf(tmp_path / "grid.nc")
    capfd.readouterr(), caplog.clear()
    assert shed(read(tmp_path / "grid.nc")) == approx(50)
    assert (attempts, capfd.readouterr(), caplog.records) == ([], ("", ""), [])


def test_a_rating_of_zero_is_a_limit(grid):
    grid.lines["s_nom"] = 0.0
    assert shed(read(grid)) == approx(120)
    assert "allows no flow" in remarks(read(grid))


def test_a_margin_on_any_kind_of_branch_gives_a_warning(grid):
    grid.add("Transformer", "step", bus0="007", bus1="NA", x=0.1, s_nom=50, s_max_pu=0.5)
    grid.add("Transformer", "off", bus0="007", bus1="NA", x=0.1, s_nom=50, s_max_pu=0.2, active=False)
    grid.add("Link", ["cable", "full"], bus0="007", bus1="NA", p_nom=40, p_max_pu=[0.8, 1])
    derated = [warning for warning in read(grid).warnings if "counts twice" in warning]
    assert [warning.rpartition(": ")[2] for warning in derated] == [
        "Line tie.",
        "Transformer step.",
        "Link cable.",
    ]
    assert "Line tie" not in " ".join(read(grid, snapshot=0).warnings)


def test_extendable_sizes_are_those_of_the_solution_if_there_is_one(grid):
    grid.lines["s_nom_extendable"] = True
    assert "not optimised" in remarks(read(grid))
    grid.lines["s_nom_opt"] = 130.0
    assert read(grid).lines.rating == approx([91])


def test_links_storage_signs_and_shedding_generators(grid):
    grid.add("Link", "cable", bus0="NA", bus1="007", p_nom=40, p_min_pu=-0.5, efficiency=0.97)
    grid.add("StorageUnit", "pumped", bus="NA", p_nom=100)
    grid.add("Bus", "cells", carrier="battery")
    grid.add("Store", "cells", bus="cells", e_nom=100)
    grid.add("Link", "discharger", bus0="cells", bus1="NA", p_nom=100, efficiency=0.5)
    grid.add("Generator", "voll", bus="NA", p_nom=1e9, sign=1e-3, carrier="load")
    grid.add("Generator", "flexible", bus="NA", p_nom=10, sign=-1)
    grid.add("Generator", "retired", bus="NA", p_nom=10, active=False)
    grid.add("Load", "rooftop", bus="NA", p_set=5, sign=1)
    network = read(grid)
    assert column(network.lines, "reverse_rating") == {"tie": 70, "cable": 20}
    assert shed(network) == approx(25)
    for name in ("Link cable", "StorageUnit pumped", "Store cells", "Generator voll", "Generator flexible"):
        assert name in "\n".join(network.warnings)


def test_names_that_tables_share_say_which_they_are(grid):
    grid.add("Generator", "tie", bus="NA", p_nom=1)
    assert read(grid).lines.name.tolist() == ["Line tie"]


@pytest.mark.parametrize(
    ("component", "attributes", "message"),
    [
        ("Link", {"bus0": "007", "bus1": "NA", "bus2": "heat"}, "Link new has a third port"),
        ("Link", {"bus0": "007", "bus1": "NA", "efficiency": 0.4}, "Link new has an efficiency of 0.4"),
        ("Load", {"bus": "heat", "p_set": 5}, "Load new is at bus 'heat'"),
        ("Load", {"bus": "nowhere"}, "Load new refers to bus 'nowhere'"),
        ("Load", {"bus": "NA", "p_set": [1, np.nan, 1]}, "Load new has a power that is missing"),
        ("Transformer", {"bus0": "007", "bus1": "NA", "x": 0.1}, "Transformer new has an s_nom of 0"),
        ("Line", {"bus0": "007", "bus1": "NA", "type": "unheard of"}, "unheard of"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name(grid, component, attributes, message):
    grid.add("Bus", "heat", carrier="heat")
    grid.add(component, "new", **attributes)
    assert message in refusal(grid)


def test_scenarios_are_refused(grid, tmp_path):
    grid.set_scenarios({"dry": 0.5, "wet": 0.5})
    grid.export_to_netcdf(tmp_path / "grid.nc")
    assert "stochastic scenarios" in refusal(tmp_path / "grid.nc")


def test_other_netcdf_files_are_refused(tmp_path):
    xr.Dataset({"shed": ("k", [1.0])}).to_netcdf(tmp_path / "result.nc")
    assert "not a PyPSA network" in refusal(tmp_path / "result.nc")


def test_tables_edited_by_hand(grid, tmp_path):
    grid.export_to_csv_folder(tmp_path)
    lines = "name, bus0, bus1, x, S_nom, active\r\ntie, 007, NA, 5, 100,\r\n,,,,,\r\nb,007,NA,5,1,FALSE"
    (tmp_path / "lines.csv").write_bytes(lines.encode("utf-16"))
    assert column(read(tmp_path).lines, "rating") == {"tie": 70}
    for text, message in [
        (";01\n0;50\n1;1.205\n2;110\n", "loads-p_set.csv:3: '1.205' could be 1.205 or 1205"),
        (",01\n0,50\n1,120,5\n2,110\n", "loads-p_set.csv:3: this row has 3 cells"),
        (",01\n0,50\n1,120 MW\n2,110\n", "loads-p_set.csv:3: row 1 has '120 MW'"),
        (",01\n1,120\n2,110\n7,50\n", "loads-p_set.csv:4: row 7 matches no snapshot"),
        (
            ",01\n01/01/2030 01:00,120\n01/01/2030 02:00,110\n01/01/2030 03:00,50\n",
            ":4: row 01/01/2030 03:00",
        ),
        (",01\n0,50\n", "loads-p_set.csv has 1 rows, but there are 3 snapshots"),
        (",1\n0,50\n1,120\n2,110\n", "Load 1 has a series of p_set, but does not exist"),
    ]:
        (tmp_path / "loads-p_set.csv").write_text(text)
        assert message in refusal(tmp_path)


@pytest.mark.parametrize(
    "table",
    [
        "Units of 2030,,\n,,\nname,bus,p_nom\nwind,007,200",
        "# Exported on Monday\nname,bus,p_nom\nwind,007,200",
        "Name,Bus,P Nom\nwind,007,200",
        "p_nom,bus,name\n200,007,wind",
        "Generator,bus,p_nom\nwind,007,200",
        "name;bus;p_nom;p_max_pu\nwind;007;1.000;0,2",
        "sep=;\nname;bus;p_nom\nwind;007;200",
        "name\tbus\tp_nom\tp_max_pu\nwind\t007\t1,000\t0.2",
        "name,\tbus,\tp_nom\nwind,\t007,\t200",
    ],
)
def test_a_header_as_a_spreadsheet_has_it(tmp_path, table):
    (tmp_path / "buses.csv").write_text("name\n007\n")
    (tmp_path / "generators.csv").write_text(table)
    assert column(read(tmp_path).units, "capacity") == {"wind": 200}


def test_storage_that_is_not_counted_needs_no_bus(grid):
    grid.add("Store", "stray", bus="nowhere")
    grid.add("StorageUnit", "lost", bus="nowhere")
    assert shed(read(grid)) == approx(50)


@pytest.mark.parametrize(
    "labels",
    [
        ("1", "2", "0"),
        ("2030-01-01T01:00", "2030-01-01T02:00", "2030-01-01T00:00"),
        ("1/1/2030 1:00", "1/1/2030 2:00", "1/1/2030 0:00"),
    ],
)
def test_series_go_by_their_labels(grid, tmp_path, labels):
    grid.export_to_csv_folder(tmp_path)
    (tmp_path / "loads-p_set.csv").write_text(",01\n{},120\n{},110\n{},50\n".format(*labels))
    assert shed(read(tmp_path)) == approx(50)


def test_dates_as_a_spreadsheet_saves_them(tmp_path):
    def first_load(*rows):
        (tmp_path / "loads-p_set.csv").write_text("\n".join([";town", *rows]))
        return read(tmp_path, snapshot=0).buses.load.item()

    (tmp_path / "buses.csv").write_text("name\nA\n")
    (tmp_path / "loads.csv").write_text("name,bus\ntown,A\n")
    (tmp_path / "snapshots.csv").write_text("snapshot\n2030-01-02\n2030-02-01\n2030-03-03\n")
    assert first_load("03.03.2030;3", "01.02.2030;2", "02.01.2030;1,5") == 1.5
    assert first_load("02/01/2030;1,5", "01/02/2030;2", "03/03/2030;3") == 1.5
    with pytest.raises(InputError, match="in more than one way"):
        first_load("03/03/2030;3", "01/02/2030;2", "02/01/2030;1,5")


def test_a_solar_field_that_was_built_is_a_unit(grid):
    grid.add("Bus", "field", carrier="csp")
    grid.add("Generator", "mirrors", bus="field", p_nom=100, p_max_pu=[0, 0.5, 1])
    grid.add("Link", "turbine", bus0="field", bus1="NA", p_nom=80, efficiency=0.4)
    assert column(read(grid).units, "capacity") == {"turbine": 20, "wind": 100}
    grid.add("Link", "second", bus0="field", bus1="007", p_nom=80)
    assert "Generator mirrors is at bus 'field'" in refusal(grid)


def test_only_unknown_attributes_that_are_electrical_and_set_give_a_warning(grid, tmp_path):
    grid.lines = grid.lines.assign(
        underground=True, i_nom=2.58, v_nom=110, tags="x", s_emergency_pu=0.0, x_compensation=0.3
    )
    for source in saved(grid, tmp_path):
        assert read(source, snapshot=0).warnings == (
            "x_compensation is set, but is not known here and is ignored: Line tie.",
        )
    (tmp_path / "grid" / "lines-s_emergency_pu.csv").write_text(",tie\n0,1\n1,1\n2,1\n")
    assert "The series s_emergency_pu of lines" in remarks(read(tmp_path / "grid"))
