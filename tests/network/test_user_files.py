"""Whole studies with tables and lists as utilities have them. Each is small enough to work out by hand."""

import pytest

import nkstudy
from nkstudy.network.build import build_problems
from tests.networks import CASES, problem_of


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


@pytest.mark.parametrize("keys", [{"only": "1-2"}, {"classes": [], "groups": {"bay": "1-2#1"}}])
def test_a_raw_breaker_fails_where_a_study_names_it(write, keys):
    text = (
        (CASES / "con_by_rule" / "grid.raw")
        .read_text()
        .replace("1, 2, '1', 0.0, 0.05", "1, 2, '@1', 0.0, 1e-4")
    )
    study = {"network": {"source": str(write(text, "grid.raw"))}, "contingencies": {"k": 1, **keys}}
    problem = problem_of(study)
    assert problem.network.lines.kind[0] == "switch"
    assert [event.lines for event in problem.events] == [(0,)]
