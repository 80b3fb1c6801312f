import json
from math import inf
from pathlib import Path

import numpy as np
import pytest

from nkstudy.operation.row import Row
from nkstudy.operation.state import State
from nkstudy.wording.lists import join_names, split_names

from .samples import feeder, plain_result, result_of, rich_parts, scenario_parts, study_of


def test_a_row_holds_its_state_and_its_explanation():
    row = plain_result().sel(scenario="base", k=1)
    assert (row.shed, row.bound, row.status, row.outage) == (50, 50, "proven", "2-3")
    assert row.line_out.values.tolist() == [False, False, True]
    assert row.bus_shed.values == pytest.approx([0, 0, 50])
    assert row.dispatch.sum() == pytest.approx(120)
    assert row.island_demand.values.tolist() == [120, 50]
    assert row.island_capacity.values.tolist() == [330, 0]
    assert row.island_shed.values == pytest.approx([0, 50])
    assert row.event_adds.dropna("event").to_series().to_dict() == {"2-3": pytest.approx(50)}


def test_only_what_the_study_asks_for_is_there():
    assert not [name for name in plain_result() if name.startswith(("verdict", "ranking", "protection"))]


def test_every_quantity_has_units_and_the_provenance_is_whole():
    dataset = result_of(*rich_parts())
    assert all("units" in variable.attrs for variable in dataset.values() if variable.dtype.kind == "f")
    assert dataset.format_version == 1
    assert json.loads(dataset.study)["criterion"] == {"max_shed": 60}
    assert json.loads(dataset.input_sha256) == {"base": "ab" * 32}
    assert json.loads(dataset.versions)["numpy"] == np.__version__


def test_open_rows_claim_no_more_than_is_known():
    dataset = result_of(*rich_parts()).sel(scenario="base")
    unexplained, empty = dataset.sel(k=3), dataset.sel(k=4)
    assert (unexplained.shed, unexplained.line_out.sum(), unexplained.demand.sum()) == (50, 1, 170)
    assert unexplained.flow.isnull().all() and not unexplained.finished
    assert empty.shed.isnull() and empty.demand.isnull().all() and empty.bound == inf


def test_a_protected_line_survives_its_group():
    assert result_of(*rich_parts()).line_out.sel(scenario="base", k=1).values.tolist() == [False, True, False]


def test_scenarios_share_the_union_of_their_elements():
    dataset = result_of(*scenario_parts()).sel(k=1)
    assert dataset.line.values.tolist() == ["1-2#1", "1-2#2", "2-3", "1-4", "4-3"]
    assert dataset.bus_present.sel(bus="4").values.tolist() == [False, True]
    assert dataset.flow.sel(line="1-4").isnull().values.tolist() == [True, False]
    assert dataset.shed.values == pytest.approx([140, 0])


@pytest.mark.parametrize(
    ("shed", "bound", "verdict"),
    [
        (60.00005, 60.00014, "secure"),
        (60.00005, 60.005, "undecided"),
        (10, 55, "secure"),
        (60.001, 60.001, "insecure"),
        (inf, inf, "insecure"),
        (10, 60.02, "undecided"),
        (None, 0, "undecided"),
    ],
)
def test_verdict(shed, bound, verdict):
    row = Row("base", 1, None if shed is None else State((), shed), bound)
    assert result_of(study_of([1], criterion={"max_shed": 60}), feeder(), [row]).verdict.item() == verdict


@pytest.mark.parametrize("names", [[], ["16-19", "G18"], ["a, b", '"', " c ", 'd"e', "two\nlines", ","]])
def test_a_list_of_names_parses_back(names):
    assert split_names(join_names(names)) == names


def test_every_variable_is_documented():
    reference = (Path(__file__).parents[2] / "docs" / "results.md").read_text(encoding="utf-8")
    dataset = result_of(*rich_parts())
    assert [name for name in (*dataset.variables, *dataset.attrs) if f"`{name}`" not in reference] == []
