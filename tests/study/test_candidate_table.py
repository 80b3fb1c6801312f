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
    rows, others = read_candidate_table(write(text.encode(encoding), "c.csv"))
    assert (tuple(candidate for candidate, _ in rows), others) == (EXPECTED, ignored)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,x,rating\n1,2,1,1", ":1: the table has no header"),
        (
            "from,to,reactance (ohm),rating,cost\n1,2,1,1,1",
            ":1: the column 'reactance .ohm.' is not understood",
        ),
        ("from,to,x,rating,cost per km\n1,2,1,1,1", ":1: the column 'cost per km' is not understood"),
        ("from,to,x,rating,cost\n1,2,0.1,,5", ":2: the cell for rating is empty"),
        ("from,to,x,rating,cost\n1,,0.1,1,5", ":2: add_line: expected two buses"),
        ("from,to,x,rating,cost\n1,2,0,1,1,5", ":2: the row has more cells"),
        ("from,to,x,rating,cost\n1,2,0.1,1,#REF!", ":2: '#REF!' is not a number"),
        ("from,to,x,rating,cost\n1,2,0.1,1,-5", ":2: cost: must be 0 or more"),
        ("from,to,bus,capacity,cost\n1,2,3,1,5", ":2: the row is not of exactly one kind"),
        ("bus,capacity,rating,cost\n1,2,3,5", ":2: this kind of candidate has no rating"),
    ],
)
def test_faults(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_candidate_table(write(text, "c.csv"))
