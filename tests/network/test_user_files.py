"""Whole studies with tables and lists as utilities have them. Each is small enough to work out by hand."""

import pytest

import nkstudy
from tests.networks import CASES


def run(case):
    return nkstudy.run(CASES / case / "study.yaml", jobs=1).sel(scenario="base")


@pytest.mark.parametrize(("case", "cost"), [("hash_row", 30), ("county_column", 35)])
def test_the_cheapest_unit_that_covers_the_lost_40_mw_is_built(case, cost):
    assert run(case)["plan_cost"].item() == cost
