import csv
import io
import json

import pytest

from nkstudy.display.export import render_csv, render_json
from nkstudy.errors import InputError
from nkstudy.presenting import as_result
from tests.results.samples import (
    feeder,
    infeasible_result,
    lone_bus_result,
    plain_result,
    proven,
    result_of,
    rich_parts,
    scenario_parts,
    study_of,
)


def read_csv(dataset, table):
    return list(csv.DictReader(io.StringIO(render_csv(as_result(dataset), table))))


def read_json(dataset, table=None):
    return json.loads(render_json(as_result(dataset), table), parse_constant=pytest.fail)


def test_the_summary_is_the_default():
    assert render_csv(as_result(plain_result())).splitlines()[::2] == [
        "scenario,k,status,finished,shed,bound,outage,lines,units,off_peak,proof,seconds,warnings,error,"
        "isolated",
        'base,2,proven,true,70.0,70.0,"1-2#1, G2",1-2#1,G2,,enumeration,1.25,,,0.0',
    ]


@pytest.mark.parametrize("table", ["summary", "buses", "lines", "units", "ranking", "protection"])
def test_every_record_has_its_status_and_no_formula(table):
    dataset = result_of(*rich_parts())
    records = read_csv(dataset, table)
    assert [list(record) for record in records] == [list(record) for record in read_json(dataset)[table]]
    assert all(record["status"] and record["finished"] for record in records)
    assert not any(cell.startswith("=") or "\x1b" in cell for record in records for cell in record.values())


def test_text_is_guarded_and_negative_numbers_are_not():
    problem = feeder(("=1+1", "@b", "c"), loads=(-5, 120, 50))
    bus = read_csv(result_of(study_of([0]), problem, [proven(problem, 0)]), "buses")[0]
    assert (bus["bus"], bus["load_upper"]) == ("'=1+1", "-5.0")


def test_json_is_strict():
    (row,) = read_json(infeasible_result(), "summary")
    assert (row["status"], row["shed"], row["bound"], row["outage"]) == ("infeasible", None, None, ["2-3"])
    assert read_csv(infeasible_result(), "summary")[0]["shed"] == "inf"


def test_a_scenario_lists_only_its_own_elements():
    units = read_json(result_of(*scenario_parts()), "units")
    assert [(unit["scenario"], unit["unit"]) for unit in units if not unit["out"]] == [
        ("base", "G2"),
        ("new_bus", "G2"),
        ("new_bus", "G4"),
    ]


def test_an_empty_table_keeps_its_header():
    header = "scenario,k,status,finished,unit,bus,capacity,out,dispatch\n"
    assert render_csv(as_result(lone_bus_result()), "units") == header


@pytest.mark.parametrize(("table", "message"), [("busses", "Did you mean buses"), ("ranking", "no ranking")])
def test_a_table_that_is_not_there(table, message):
    assert table not in read_json(plain_result())
    with pytest.raises(InputError, match=message):
        render_csv(as_result(plain_result()), table)
