"""Whole studies with tables and lists as utilities have them. Each is small enough to work out by hand."""

import pytest

import nkstudy
from nkstudy.network.build import build_problems
from tests.networks import CASES


def run(case):
    return nkstudy.run(CASES / case / "study.yaml", jobs=1).sel(scenario="base")


@pytest.mark.parametrize(("case", "cost"), [("hash_row", 30), ("county_column", 35)])
def test_the_cheapest_unit_that_covers_the_lost_40_mw_is_built(case, cost):
    assert run(case)["plan_cost"].item() == cost


def test_rules_take_the_lines_and_the_unit_of_a_subsystem_but_not_its_tie():
    # Of 170 MW, two lines bring 140 once the town's unit is lost, and one brings 70.
    assert run("con_by_rule")["shed"].to_numpy() == pytest.approx([30, 100])


def test_statements_on_load_cost_only_their_own_contingencies():
    assert run("con_load_statements")["shed"].item() == pytest.approx(40)
    problem = build_problems(nkstudy.load_study(CASES / "con_load_statements" / "study.yaml"))["base"]
    assert problem.network.left_out == ("B", "C", "D")
