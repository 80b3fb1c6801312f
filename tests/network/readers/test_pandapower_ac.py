"""Held voltages, capability curves and open-ended lines, against pandapower's own power flow."""

import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control.util.auxiliary import create_q_capability_characteristics_object
from pytest import approx

import nkstudy

from .samples import read, remarks

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


@pytest.fixture(scope="module")
def two_buses():
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 110, name=["Plant", "Town"], min_vm_pu=0.9, max_vm_pu=1.1)
    return net


@pytest.fixture
def net(two_buses):
    return copy.deepcopy(two_buses)


def under_ac(net, out=(), ac_check=True, edits=()):
    study = {"network": {"edits": list(edits)}, "contingencies": {"k": 0}, "ac_check": ac_check}
    return nkstudy.evaluate(study, out, network=net).squeeze(["scenario", "k"])


def ac_shed(net, *out, **keys):
    return under_ac(net, out, **keys)["ac_shed"].item()


def power_flow(net, shed):
    """pandapower's, with this much less of the one load."""
    net = copy.deepcopy(net)
    net.load["scaling"] = 1 - shed / net.load["p_mw"]
    pp.runpp(net, numba=False)
    return net


def long_line(net):
    net.bus["min_vm_pu"] = 0.95
    pp.create_load(net, 1, p_mw=60, q_mvar=20)
    pp.create_line_from_parameters(net, 0, 1, 60, 0.1, 0.4, c_nf_per_km=0, max_i_ka=1)


LIMITS = {"max_p_mw": 300, "min_q_mvar": -200, "max_q_mvar": 200}


@pytest.mark.parametrize(
    "add_source",
    [
        lambda net: pp.create_ext_grid(net, 0, vm_pu=1.0, controllable=False, **LIMITS),
        lambda net: (pp.create_ext_grid(net, 0, vm_pu=1.0), net.ext_grid.pop("controllable")),
        lambda net: pp.create_gen(net, 0, 60, vm_pu=1.0, slack=True, controllable=False, **LIMITS),
        lambda net: pp.create_gen(net, 0, 60, vm_pu=1.0, slack=True, max_vm_pu=1.0, **LIMITS),
    ],
    ids=["ext_grid", "ext_grid of an old net", "gen", "gen with its own band"],
)
def test_a_source_that_holds_its_voltage_cannot_lift_the_town(net, add_source):
    long_line(net)
    add_source(net)
    shed = ac_shed(net)
    assert shed == approx(21.21, abs=0.01)
    assert power_flow(net, shed).res_bus.vm_pu.tolist() == approx([1.0, 0.95], abs=1e-5)


def test_a_controllable_source_is_free_but_the_studys_band_frees_no_other(net):
    long_line(net)
    pp.create_ext_grid(net, 0, vm_pu=1.0, controllable=True, **LIMITS)
    assert ac_shed(net) == 0
    pp.create_ext_grid(net, 0, vm_pu=1.0, name="Fixed")
    assert ac_shed(net, ac_check={"voltage": [0.95, 1.1]}) == approx(21.21, abs=0.01)
    assert ac_shed(net, edits=[{"remove": "Fixed"}]) == 0
    assert ac_shed(net, "Fixed") == 0
    assert under_ac(net)["ac_voltage_limit"].to_numpy().tolist() == ["", "lower"]


def test_a_condenser_holds_its_voltage(net):
    long_line(net)
    pp.create_ext_grid(net, 0, controllable=True)
    pp.create_gen(net, 0, 0, vm_pu=1.0, controllable=False, max_p_mw=0, min_q_mvar=-50, max_q_mvar=50)
    assert ac_shed(net) == approx(21.21, abs=0.01)


def test_the_band_for_after_an_outage_counts(net):
    net.bus["min_vm_nminus1_pu"] = [np.nan, 0.85]
    net.bus["max_vm_nminus1_pu"] = [1.15, np.nan]
    buses = read(net, with_ac=True).buses
    assert (buses.least_voltage.tolist(), buses.most_voltage.tolist()) == ([0.9, 0.85], [1.15, 1.1])


ON_CURVE = {
    "reactive_capability_curve": True,
    "id_q_capability_characteristic": 0,
    "curve_style": "straightLineYValues",
}


def with_curve(net, p_mw=(0, 100), q_mvar=(80, 20)):
    """A load of 0.6 Mvar for each MW, beside a plant whose reactive limit falls with its output."""
    pp.create_load(net, 1, p_mw=100, q_mvar=60)
    pp.create_line_from_parameters(net, 0, 1, 1, 0, 0.1, c_nf_per_km=0, max_i_ka=1)
    net["q_capability_curve_table"] = pd.DataFrame(
        {"id_q_capability_curve": 0, "p_mw": p_mw, "q_min_mvar": np.negative(q_mvar), "q_max_mvar": q_mvar}
    )
    create_q_capability_characteristics_object(net)


@pytest.mark.parametrize(("output", "capacity"), [(66.6, 100), (0, 100), (100, 120), (100, np.nan)])
def test_a_capability_curve_limits_the_reactive_power(net, tmp_path, output, capacity):
    pp.create_gen(net, 0, output, slack=True, max_p_mw=capacity, min_q_mvar=-80, max_q_mvar=80, **ON_CURVE)
    with_curve(net)
    pp.to_json(net, str(tmp_path / "net.json"))
    study = {"network": {"source": str(tmp_path / "net.json")}, "contingencies": {"k": 0}, "ac_check": True}
    shed = nkstudy.evaluate(study)["ac_shed"].item()
    assert shed == approx(33.4, abs=0.05)
    ((active, reactive),) = power_flow(net, shed).res_gen[["p_mw", "q_mvar"]].to_numpy()
    assert reactive == approx(80 - 0.6 * active, abs=0.02)


def test_units_at_one_bus_share_their_output_as_their_curves_favour(net):
    """The other unit's 10 MW and 6 Mvar leave 0.6 P <= 6 + 80 - 0.6 (P - 10), so 76.7 MW are served."""
    pp.create_gen(net, 0, 50, max_p_mw=100, name="Curved", **ON_CURVE)
    pp.create_gen(net, 0, 5, max_p_mw=10, min_q_mvar=-6, max_q_mvar=6, name="Square")
    with_curve(net)
    assert ac_shed(net) == approx(23.33, abs=0.1)
    assert ac_shed(net, edits=[{"merge": ["Square", "Curved"]}]) == approx(ac_shed(net), abs=1e-3)
    assert ac_shed(net, "Square") == approx(33.4, abs=0.05)
    assert ac_shed(net, "Curved") == approx(90, abs=0.05)


def test_a_curve_limits_what_is_absorbed(net):
    pp.create_gen(net, 0, 50, max_p_mw=100, **ON_CURVE)
    with_curve(net)
    net.load["q_mvar"] = -60.0
    assert ac_shed(net) == approx(33.3, abs=0.05)


@pytest.mark.parametrize(("middle", "has_dent"), [(70, False), (50, False), (30, True)])
def test_a_dent_in_a_curve_gives_a_warning(net, middle, has_dent):
    pp.create_gen(net, 0, 50, max_p_mw=100, **ON_CURVE)
    with_curve(net, p_mw=(0, 50, 100), q_mvar=(80, middle, 20))
    assert ("a dent in the capability curve" in remarks(read(net, with_ac=True))) == has_dent


def test_a_curve_cuts_short_the_set_point_of_a_static_generator(net):
    pp.create_sgen(net, 0, 100, q_mvar=50, **ON_CURVE)
    with_curve(net, q_mvar=(30, 30))
    assert ac_shed(net) == approx(50, abs=0.1)


def test_a_curve_that_the_net_lacks_gives_a_warning(net):
    pp.create_gen(net, 0, 50, max_p_mw=100, min_q_mvar=-5, max_q_mvar=5, **ON_CURVE)
    network = read(net, with_ac=True)
    assert network.units.most_reactive.tolist() == [5]
    assert "a capability curve that the net lacks: net.gen 0" in remarks(network)


def with_cable(net):
    """A town that is short of reactive power without the charging of line 1."""
    pp.create_gen(net, 0, 80, slack=True, max_p_mw=150, min_q_mvar=-20, max_q_mvar=20)
    pp.create_load(net, 1, p_mw=80, q_mvar=30)
    pp.create_line_from_parameters(net, 0, 1, 10, 0.05, 0.3, c_nf_per_km=0, max_i_ka=1)
    pp.create_line_from_parameters(net, 0, 1, 20, 0.05, 0.1, c_nf_per_km=200, max_i_ka=1)


def test_a_cable_that_is_open_at_one_end_gives_its_charging(net):
    with_cable(net)
    pp.create_switch(net, 0, 1, "l", closed=False)
    assert ac_shed(net) == 0
    pp.create_switch(net, 1, 1, "l", closed=False)
    assert ac_shed(net) == approx(28.35, abs=0.01)


@pytest.mark.parametrize("opening", ["at the plant", "at the town", "by a dead bus"])
def test_the_charging_of_an_open_ended_cable_is_pandapowers(net, opening):
    with_cable(net)
    net.line.loc[1, ["length_km", "parallel"]] = [80.0, 2]
    fed = 1 if opening == "at the plant" else 0
    if opening == "by a dead bus":
        net.line.loc[1, "to_bus"] = pp.create_bus(net, 110, in_service=False)
    else:
        pp.create_switch(net, 1 - fed, 1, "l", closed=False)
    capacitors = read(net, with_ac=True).buses.capacitors
    solved = power_flow(net, 0)
    supplied = -solved.res_line.loc[1, ["q_from_mvar", "q_to_mvar"]].fillna(0).to_numpy()
    assert capacitors == approx(supplied / solved.res_bus.vm_pu[fed] ** 2, abs=1e-6)
    assert capacitors[fed] > 100
    net.line.loc[1, "in_service"] = False
    assert not read(net, with_ac=True).buses.capacitors.any()
