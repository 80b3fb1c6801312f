"""Inputs that are easily misread, with their worst sheds when no line fails and when one does."""

import pytest

from tests.networks import CASES, every_shed, problem_of


@pytest.mark.parametrize(
    ("name", "sheds", "warning"),
    [
        ("apostrophe_hides_status.raw", [40, 100], ""),
        ("zcod_rev34.raw", [0, 55], ""),
        ("netted_generator.raw", [20, 80], "its bus is of type 1"),
        ("whole_case_marked_ic1.raw", [0, 40], "IC = 1"),
        ("revision_30_unstated.raw", [0, 40], "as in revision 30"),
        ("breaker_branch.raw", [0, 0], ""),
        ("pypsa_margin_twice", [0, 20], "Derated by s_max_pu, to as little as 0.7"),
        ("pypsa_reservoir_hydro", [10, 230], "Reservoirs are units"),
        ("pypsa_free_phase_shift", [40, 70], "phase_shift_min is set"),
        ("pypsa_series_out_of_order", [60, 60], ""),
        ("pypsa_zero_circuits", [0, 40], ""),
        ("pypsa_solar_field_bus", [0, 40], ""),
        ("stray_bus_name.m", [0, 40], ""),
    ],
)
def test_worst_sheds(name, sheds, warning):
    problem = problem_of({"network": {"source": str(CASES / "readers" / name)}, "contingencies": {"k": 1}})
    found = every_shed(problem, 1)
    assert [found[()], max(found.values())] == pytest.approx(sheds, abs=1e-4)
    assert warning in " ".join(problem.network.warnings)
