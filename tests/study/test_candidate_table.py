"""Candidates as people save them."""

import pytest

from nkstudy.errors import InputError
from nkstudy.study.candidate_table import read_candidate_table
from nkstudy.study.expansion import Expand

EXPECTED = Expand.model_validate(
    {
        "candidates": [
            {"add_line": [2, 6], "reactance": 0.3, "rating": 100, "cost": 1200, "count": 4},
            {"add_unit": 6, "capacity": 80.5, "cost": 90},
            {"change": "16-19", "rating": 700, "cost": 12},
        ]
    }
).candidates


def read(write, text, known=()):
    rows, warnings = read_candidate_table(write(text, "c.csv"), known.__contains__)
    return tuple(candidate for candidate, _ in rows), warnings


@pytest.mark.parametrize(
    ("text", "ignored"),
    [
        (
            "from,to,bus,change,reactance,rating,capacity,cost,count\n2,6,,,0.3,100,,1200,4\n,,6,,,,80.5,90\n,,,16-19,,700,,12",
            [],
        ),
        (
            "Plan 2030;;\r\n\r\nFrom Bus;To Bus;X (p.u.);Rating [MW];Cost (M€);"
            "Max circuits;Bus;Capacity_MW;Change;Note\r\n"
            ";;pu;MW;M€;;;MW\r\n2;6;0,3;100;1.200 €;4;;;;a; \r\n"
            ";;;;90;;6;80,5;;\r\n# soon\r\n;;;700;12;1;;;16-19;\r\n;;;;\r\n",
            ["Note"],
        ),
        (
            "add_line\tadd_unit\tchange\treactance\trating\tcapacity\tcost\tcount\n"
            '[2, 6]\t\t\t0.3\t100 MW\t\t"$1,200"\t4.0\n'
            "-\t6\t-\t-\t-\t80.5\t90\n\t\t16-19\t\t700\t\t12",
            [],
        ),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_spellings(write, text, ignored, encoding):
    candidates, warnings = read(write, text.encode(encoding))
    assert candidates == EXPECTED
    assert warnings == [f"These columns of c.csv are not read: {name}." for name in ignored]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,x,rating\n1,2,1,1", ":1: the table has no header"),
        (
            "from,to,reactance (ohm),rating,cost\n1,2,1,1,1",
            ":1: the column 'reactance .ohm.' is not understood",
        ),
        ("from,to,x,rating,cost per km\n1,2,1,1,1", ":1: the column 'cost per km' is not understood"),
        ("from,to,x,rating,Cost/km\n1,2,1,1,1", ":1: the column 'Cost/km' is not understood"),
        ("bus,capacity,cost/kW ($)\n1,2,1", ":1: the column 'cost/kW ...+' is not understood"),
        ("from,to,x,rating,cost\n1,2,0.1,,5", ":2: the cell for rating is empty"),
        ("from,to,x,rating,cost\n1,,0.1,1,5", ":2: add_line: expected two buses"),
        ("from,to,x,rating,cost\n1,2,0,1,1,5", ":2: the row has more cells"),
        ("from,to,x,rating,cost\n1,2,0.1,1,#REF!", ":2: '#REF!' is not a number"),
        ("from,to,x,rating,cost\n1,2,0.1,1,-5", ":2: cost: must be 0 or more"),
        ("from,to,x,rating,cost\n,,ohm,MW,$\n1,2,1,1,1", ":2: the unit 'ohm' of the column reactance"),
        ("from,to,x,rating,cost\n,,pu,MW,$/km\n1,2,1,1,1", ":2: the unit './km' of the column cost"),
        ("name,bus,capacity,cost\n#1 Peaker,2,5O,30", ":2: '5O' is not a number"),
        ("name,bus,capacity,cost\nPeaker,North,,TBD", ":2: 'TBD' is not a number"),
        ("name,bus,capacity,cost\nPeaker,2,MW,$", ":2: 'MW' is not a number"),
        ('bus,capacity,cost\n1,2,3\n# new,"big\n2,50,30\n', ":3: a quote opens here"),
        ('bus,capacity,cost,"note\n2,50,30,"\n1,2,3', ":1: a quote opens here"),
        ("bus,capacity,cost (2020),cost (2030)\n1,2,3,4", ":1: 2 columns are headed cost"),
        ("from,to,bus,capacity,cost\n1,2,3,1,5", ":2: the row is not of exactly one kind"),
        ("bus,capacity,rating,cost\n1,2,3,5", ":2: this kind of candidate has no rating"),
    ],
)
def test_faults(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read(write, text)


@pytest.mark.parametrize(
    "extra",
    [
        "county",
        "Country",
        "business unit",
        "cost centre",
        "Cost year",
        "costs_note",
        "Cost/kW",
        "bus name",
        "rating basis",
        "change order",
    ],
)
def test_an_extra_column_is_no_misspelling(write, extra):
    candidates, warnings = read(write, f"{extra},bus,capacity,Cost (M$)\nNorth,6,80.5,90")
    assert candidates == EXPECTED[1:2]
    assert warnings == [f"These columns of c.csv are not read: {extra}."]


@pytest.mark.parametrize(
    "units", [",MW,$", "-,[MW],[M$]", ",,k€", "no.,MW,$000", ",(MW),USD 2024", ",MVA,", ",MW,2024 $"]
)
def test_a_row_of_units(write, units):
    assert read(write, f"bus,capacity,cost\n{units}\n6,80.5,90") == (EXPECTED[1:2], [])


@pytest.mark.parametrize(
    ("text", "costs", "warning"),
    [
        ("name,bus,capacity,cost\n#1 Peaker,2,50,30\nBig,2,80,75", [30, 75], "read as data"),
        ("name,bus,capacity,cost\n# 1,2,50,30\nBig,2,80,75", [30, 75], "read as data"),
        ("#,bus,capacity,cost\n#1,2,50,30", [30], "read as data"),
        ("bus,capacity,cost\n#7,50,30\n2,80,75", [30, 75], "read as data"),
        ("bus,capacity,cost\n#2,50,30\n2,80,75", [75], "not read: line 2"),
        ("cost,bus,capacity\n#30,2,50\n75,2,80", [75], "not read: line 2"),
        ("name,bus,capacity,cost\n# prices of 2023, 2024, or later\nBig,2,80,75", [75], "not read: line 2"),
        ("North,50 MW,$30\nbus,capacity,cost\n2,80,75", [75], "not read: line 1"),
        ("# Plan 2030\nname,bus,capacity,cost\n# gas, oil, coal, wind\n#soon,,,\nBig,2,80,75", [75], None),
        ("# bus, capacity, cost\nbus,capacity,cost\n2,80,75", [75], None),
    ],
)
def test_a_line_that_fits_the_header_is_data(write, text, costs, warning):
    candidates, warnings = read(write, text, known=["#7"])
    assert [candidate.cost for candidate in candidates] == costs
    if warning:
        assert warning in warnings[0]
    else:
        assert not warnings


@pytest.mark.parametrize(
    ("text", "values", "warning"),
    [
        ("resistance,charging\n1,2,0.1,50,9,0.02,0.3", (0.02, 0.3), None),
        ("R (pu),B [p.u.]\n1,2,0.1,50,9,0.02,0.3", (0.02, 0.3), None),
        ("r,b\n1,2,0.1,50,9,n/a,", (None, None), None),
        ("resistance (ohm),charging\n1,2,0.1,50,9,12,0.3", (None, 0.3), "not read: resistance (ohm)"),
        ("r,b\n,,pu,MW,$,ohm,pu\n1,2,0.1,50,9,12,0.3", (None, 0.3), "not read: r"),
    ],
)
def test_a_new_line_takes_a_resistance_and_charging_per_unit(write, text, values, warning):
    (line,), warnings = read(write, f"from,to,x,rating,cost,{text}")
    assert (line.resistance, line.charging) == values
    assert warnings == ([f"These columns of c.csv are {warning}."] if warning else [])


def test_an_uprating_with_a_resistance_is_read_without_it(write):
    candidates, warnings = read(write, "change,rating,resistance,cost\n16-19,700,0.01,12")
    assert candidates == EXPECTED[2:]
    assert warnings == ["c.csv:2: only a new line takes resistance."]


def test_a_line_break_in_a_name_is_a_space(write):
    (unit,), _ = read(write, 'name,bus,capacity,cost\n"North\nPeaker",2,50,30')
    assert unit.name == "North Peaker"
