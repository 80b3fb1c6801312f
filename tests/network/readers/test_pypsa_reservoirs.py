"""Which of PyPSA's storage is supply."""

import pandas as pd
import pypsa
import pytest
from pytest import approx

from .samples import column, read, shed
from .test_pypsa import saved

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

AS_IN_PYPSA_EUR = {
    "carrier": "hydro",
    "p_min_pu": 0,
    "efficiency_store": 0,
    "efficiency_dispatch": 0.9,
    "cyclic_state_of_charge": True,
    "max_hours": 1000,
    "inflow": [30, 0, 20],
}


def town():
    """Its load peaks in the second of three snapshots, which last 3 hours each."""
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-01", periods=3, freq="3h"))
    network.snapshot_weightings.loc[:, :] = 3.0
    network.add("Bus", "town")
    network.add("Load", "homes", bus="town", p_set=[0, 500, 0])
    return network


def warning_on(network, name):
    return " ".join(warning for warning in network.warnings if name in warning)


def test_storage_units_of_each_kind_in_every_form(tmp_path):
    kinds = {
        "lake": AS_IN_PYPSA_EUR,
        "flattened": AS_IN_PYPSA_EUR | {"p_max_pu": [1, 0.6, 1]},
        "unlabelled": AS_IN_PYPSA_EUR | {"carrier": ""},
        "may pump": {"carrier": "Hydro reservoir", "inflow": 5, "cyclic_state_of_charge": True},
        "filled": {"carrier": "hydro", "p_min_pu": 0, "state_of_charge_initial": 900, "max_hours": 9},
        "filling": AS_IN_PYPSA_EUR | {"cyclic_state_of_charge": False},
        "weir": AS_IN_PYPSA_EUR | {"max_hours": 0, "inflow": 50},
        "dry": AS_IN_PYPSA_EUR | {"inflow": 0},
        "retired": AS_IN_PYPSA_EUR | {"active": False},
        "pumped": {"carrier": "PHS", "max_hours": 6, "cyclic_state_of_charge": True},
        "open loop": {"carrier": "pumped hydro", "max_hours": 6, "inflow": 7},
        "cells": {"carrier": "battery", "p_min_pu": 0, "state_of_charge_initial": 100},
        "cavern": {"carrier": "hydrogen", "p_min_pu": 0, "state_of_charge_initial": 100},
    }
    grid = town()
    for name, attributes in kinds.items():
        grid.add("StorageUnit", name, bus="town", p_nom=100, **attributes)
    full = dict.fromkeys(["lake", "unlabelled", "may pump", "filled"], 100)
    for source in saved(grid, tmp_path):
        network = read(source)
        assert column(network.units, "capacity") == approx(
            full | {"flattened": 60, "filling": 0.9 * 30 * 3, "weir": 0.9 * 50, "open loop": 7}
        )
        assert warning_on(network, "lack the water").endswith("StorageUnit filling, weir, dry.")
        assert warning_on(network, "neither charges").endswith("StorageUnit pumped, cells, cavern.")


def test_the_shed_is_that_of_pypsas_own_optimisation():
    grid = town()
    grid.snapshot_weightings.loc[:, :] = 1.0
    for name, attributes in {
        "ample": {"inflow": 90, "p_max_pu": 0.8},
        "filling": {"cyclic_state_of_charge": False, "state_of_charge_initial": 15},
        "weir": {"max_hours": 0.2, "inflow": 50},
        "dry": {"inflow": 0},
    }.items():
        grid.add("StorageUnit", name, bus="town", p_nom=100, **AS_IN_PYPSA_EUR | attributes)
    grid.add("Generator", "unserved", bus="town", carrier="load", p_nom=1000, marginal_cost=1)
    ours = shed(read(grid))
    grid.optimize(log_to_console=False)
    assert ours == approx(grid.generators_t.p["unserved"].iloc[1])
    assert ours == approx(500 - 80 - 0.9 * 45 - 0.9 * 70)


def test_a_reservoir_takes_its_optimised_size_and_renames_nothing():
    grid = town()
    grid.add("Generator", "Alp", bus="town", p_nom=10)
    grid.add("StorageUnit", "Alp", bus="town", p_nom=20, p_nom_extendable=True, **AS_IN_PYPSA_EUR)
    grid.storage_units["p_nom_opt"] = 70.0
    assert column(read(grid).units, "capacity") == {"Alp": 10, "StorageUnit Alp": 70}


def test_a_store_of_water_feeds_its_turbine_unless_the_grid_fills_it():
    grid = town()
    grid.add("Bus", "lake", carrier="water")
    grid.add("Store", "basin", bus="lake", e_nom=5000, e_cyclic=True)
    grid.add("Link", "turbine", bus0="lake", bus1="town", p_nom=100, efficiency=0.9)
    assert not len(read(grid).units)
    assert "are left out" in warning_on(read(grid), "Store basin")
    grid.add("Generator", "river", bus="lake", p_nom=20)
    assert column(read(grid).units, "capacity") == approx({"turbine": 90})
    grid.add("Link", "pump", bus0="town", bus1="lake", p_nom=100)
    assert column(read(grid).units, "capacity") == approx({"turbine": 18})
    assert "neither charges" in warning_on(read(grid), "Store basin")
