"""The AC data of CGMES, XIIDM and UCTE, held against pypowsybl's own AC power flow."""

import numpy as np
import pypowsybl
import pytest
from pytest import approx
from scipy.optimize import brentq

import nkstudy
from nkstudy.network.network import BASE_MVA

from .samples import column, read, remarks
from .test_powsybl import EXAMPLES, UCTE, merged


def solve(source, **keys):
    parameters = pypowsybl.loadflow.Parameters(
        component_mode=pypowsybl.loadflow.ComponentMode.ALL_CONNECTED,
        provider_parameters={"newtonRaphsonConvEpsPerEq": "1e-9", "slackBusPMaxMismatch": "1e-4"},
        **keys,
    )
    assert pypowsybl.loadflow.run_ac(source, parameters)[0].status.name == "CONVERGED"


def admittances(network):
    lines = network.lines.take(~network.lines.is_link)
    series = 1 / (lines.resistance + 1j * lines.reactance / lines.tap_in_reactance)
    ratio = lines.tap * np.exp(1j * lines.shift)
    near = lines.from_conductance + 1j * lines.from_susceptance
    far = lines.to_conductance + 1j * lines.to_susceptance
    matrix = np.zeros((len(network.buses),) * 2, complex)
    np.add.at(matrix, (lines.from_bus, lines.from_bus), (series + near) / lines.tap**2)
    np.add.at(matrix, (lines.to_bus, lines.to_bus), series + far)
    np.add.at(matrix, (lines.from_bus, lines.to_bus), -series / ratio.conj())
    np.add.at(matrix, (lines.to_bus, lines.from_bus), -series / ratio)
    return matrix


def supplied_at_buses(source, *tables):
    frames = [getattr(source, f"get_{table}")().fillna(0) for table in tables]
    return np.array(
        [
            -sum((frame["p"] + 1j * frame["q"])[frame["bus_id"] == bus].sum() for frame in frames)
            for bus in source.get_buses().index
        ]
    )


def unlike_voltages():
    """With lines between two nominal voltages, and a tie line whose halves have charging."""
    source = EXAMPLES.create_eurostag_tutorial_example1_with_tie_lines_and_areas()
    source.update_voltage_levels(id="VLHV2", nominal_v=400)
    return source


@pytest.mark.parametrize(
    "make",
    [
        EXAMPLES.create_micro_grid_be_network,
        merged,
        EXAMPLES.create_ieee57,
        EXAMPLES.create_four_substations_node_breaker_network,
        unlike_voltages,
    ],
)
def test_pypowsybl_s_solution_balances_every_bus_of_ours(make):
    source = make()
    network = read(source, with_ac=True)
    solve(source)
    solved = source.get_buses()
    count = len(solved)
    buses = network.buses
    matrix = admittances(network)
    load = buses.load * (1 + 1j * buses.reactive_share) + 1j * buses.reactive_alone

    # Star points and far ends are ours alone, so their voltages follow from their own balance.
    voltage = np.ones(len(buses), complex)
    voltage[:count] = solved["v_mag"] / buses.kv[:count] * np.exp(1j * np.radians(solved["v_angle"]))
    for _ in range(50):
        current = -(load / BASE_MVA / voltage).conj()[count:] - matrix[count:, :count] @ voltage[:count]
        voltage[count:] = np.linalg.solve(matrix[count:, count:], current)
    needed = (BASE_MVA * voltage * (matrix @ voltage).conj() + load)[:count]

    compensation = supplied_at_buses(source, "shunt_compensators", "static_var_compensators")
    converters = supplied_at_buses(source, "vsc_converter_stations")
    transfers = supplied_at_buses(source, "lcc_converter_stations").real
    expected = supplied_at_buses(source, "generators") + compensation + converters + transfers
    # An LCC inverter takes a little less than at the set point, for the losses before it.
    assert needed == approx(expected, abs=3 if transfers.any() else 0.01)
    at_one_per_unit = compensation.imag / np.abs(voltage[:count]) ** 2
    assert (buses.reactors[:count] - 1e-6 <= at_one_per_unit).all()
    assert (at_one_per_unit <= buses.capacitors[:count] + 1e-6).all()
    assert (buses.least_support[:count] - 1e-6 <= converters.imag).all()
    assert (converters.imag <= buses.most_support[:count] + 1e-6).all()


def feeder(x=20.0):
    """A plant and a town at 110 kV, with 100 MW and 60 Mvar of load."""
    source = EXAMPLES.create_empty()
    names = ["Plant", "Town"]
    source.create_substations(id=["A", "B"])
    source.create_voltage_levels(
        id=names,
        substation_id=["A", "B"],
        topology_kind=["BUS_BREAKER"] * 2,
        nominal_v=[110.0] * 2,
        low_voltage_limit=[104.5] * 2,
        high_voltage_limit=[115.5] * 2,
    )
    source.create_buses(id=["P", "T"], voltage_level_id=names)
    source.create_generators(
        id="Unit",
        voltage_level_id="Plant",
        bus_id="P",
        min_p=0,
        max_p=150,
        target_p=100,
        target_v=115.5,
        voltage_regulator_on=True,
    )
    source.create_loads(id="Load", voltage_level_id="Town", bus_id="T", p0=100, q0=60)
    add_line(source, "Main", x)
    return source


def add_line(source, name, x, b=0.0):
    ends = {"voltage_level1_id": "Plant", "bus1_id": "P", "voltage_level2_id": "Town", "bus2_id": "T"}
    source.create_lines(id=name, r=x / 5, x=x, g1=0, b1=b / 2, g2=0, b2=b / 2, **ends)


def ac_shed(source, tmp_path, form="XIIDM"):
    path = tmp_path / ("model.zip" if form == "CGMES" else "model.xiidm")
    source.save(path, form)
    study = {"network": {"source": str(path)}, "contingencies": {"k": 0}, "ac_check": True}
    return nkstudy.evaluate(study, [])["ac_shed"].item()


def shed_at_which(source, margin):
    """The shed at which pypowsybl's power flow brings a margin to zero."""

    def margin_at(shed):
        source.update_loads(id="Load", p0=100 - shed, q0=0.6 * (100 - shed))
        solve(source, use_reactive_limits=False)
        return margin(source)

    return brentq(margin_at, 0, 99, xtol=1e-4)


def town_voltage_margin(source):
    return source.get_buses().at["Town_0", "v_mag"] - 104.5


@pytest.mark.parametrize("form", ["XIIDM", "CGMES"])
def test_load_is_shed_to_hold_the_band(tmp_path, form):
    source = feeder()
    assert ac_shed(source, tmp_path, form) == approx(shed_at_which(source, town_voltage_margin), abs=0.01)


@pytest.mark.parametrize("form", ["XIIDM", "CGMES"])
def test_a_capability_curve(tmp_path, form):
    """It allows 80 - 0.6 P Mvar, and the load takes 0.6 Mvar for each MW."""
    source = feeder(x=0.1)
    source.create_curve_reactive_limits(id=["Unit"] * 2, p=[0, 100], min_q=[-80, -20], max_q=[80, 20])
    assert ac_shed(source, tmp_path, form) == approx(33.4, abs=0.1)


@pytest.mark.parametrize("open_end", ["connected1", "connected2"])
def test_a_cable_that_is_open_at_one_end_gives_its_charging(tmp_path, open_end):
    source = feeder()
    add_line(source, "Cable", 8, b=0.0008)
    source.update_lines(id="Cable", **{open_end: False})
    assert read(source, with_ac=True).buses.capacitors.sum() == approx(9.7, abs=0.1)
    assert ac_shed(source, tmp_path) == approx(shed_at_which(source, town_voltage_margin), abs=0.01)


def test_a_neighbouring_network_holds_its_voltage(tmp_path):
    source = feeder()
    source.update_generators(id="Unit", target_v=110)
    source.add_elements_properties(id="Unit", **{"CGMES.originalClass": "ExternalNetworkInjection"})
    assert ac_shed(source, tmp_path) == approx(shed_at_which(source, town_voltage_margin), abs=0.01)


def test_an_equivalent_that_regulates_nothing_is_a_load_with_its_mvar(tmp_path):
    source = feeder()
    source.create_generators(
        id="Export",
        voltage_level_id="Town",
        bus_id="T",
        min_p=0,
        max_p=0,
        target_p=-20,
        target_q=-30,
        voltage_regulator_on=False,
    )
    buses = read(source, with_ac=True).buses
    assert (buses.load * buses.reactive_share).tolist() == approx([0, 90])
    assert buses.most_support.tolist() == [0, 0]


def test_the_ranges_of_shunts_compensators_and_converters():
    source = EXAMPLES.create_four_substations_node_breaker_network()
    source.update_linear_shunt_compensator_sections(id="SHUNT", max_section_count=3)
    network = read(source, with_ac=True)
    assert column(network.buses, "reactors")["S1VL2_0"] == approx(-0.012 * 400**2)
    assert column(network.buses, "capacitors")["S4VL1_0"] == approx(0.05 * 400**2)
    assert "a VSC station is a condenser" in remarks(network)
    source.update_shunt_compensators(id="SHUNT", target_v=400, target_deadband=2)
    source.update_shunt_compensators(id="SHUNT", voltage_regulation_on=True)
    source.update_static_var_compensators(id="SVC", target_q=-30)
    source.update_static_var_compensators(id="SVC", regulation_mode="REACTIVE_POWER")
    buses = read(source, with_ac=True).buses
    assert column(buses, "reactors")["S1VL2_0"] == approx(-3 * 0.012 * 400**2)
    assert column(buses, "capacitors")["S4VL1_0"] == approx(30)


def test_ucte(tmp_path):
    """Its one remaining line is limited in MVA, and the load has no Mvar."""
    (tmp_path / "grid.uct").write_text(UCTE)
    study = {"network": {"source": str(tmp_path / "grid.uct")}, "contingencies": {"k": 1}, "ac_check": True}
    result = nkstudy.evaluate(study, "DNORTH11 DSOUTH11 1")
    assert result["ac_shed"].item() == approx(100 - np.sqrt(3) * 380 * 0.1, abs=0.01)
