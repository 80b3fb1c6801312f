"""Contingency lists as planners have them."""

import pytest

import nkstudy
from tests.networks import problem_of

RAW = """\
0, 100.0, 35, 0, 1, 60.0 / a case
title
title
0 / END OF SYSTEM-WIDE DATA, BEGIN BUS DATA
1,'NORTH       ', 230.0,3
2,'NORTH       ', 138.0,1
3,'TERTIARY    ', 13.8,1
4,'SOUTH END   ', 138.0,2
5,'OLD         ', 138.0,4
0 / END OF BUS DATA, BEGIN LOAD DATA
2,'1',1,1,1,50.0
3,'1',1,1,1,5.0
4,'1',1,1,1,40.0
0 / END OF LOAD DATA, BEGIN FIXED SHUNT DATA
0 / END OF FIXED SHUNT DATA, BEGIN GENERATOR DATA
1,'G1',0,0,50,-50,1.0,0,0,100,0,1,0,0,1,1,100,200,0
4,'1 ',0,0,50,-50,1.0,0,0,100,0,1,0,0,1,1,100,10,0
4,'2 ',0,0,50,-50,1.0,0,0,100,0,1,0,0,1,0,100,10,0
0 / END OF GENERATOR DATA, BEGIN BRANCH DATA
2,4,'A ',0,0.1,0,'',60,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,1
4,2,'B ',0,0.1,0,'',60,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,1
2,4,'C ',0,0.1,0,'',60,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0
1,4,'BL',0,0.1,0,'',60,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,1
0 / END OF BRANCH DATA, BEGIN SYSTEM SWITCHING DEVICE DATA
0 / END OF SYSTEM SWITCHING DEVICE DATA, BEGIN TRANSFORMER DATA
1,2,3,'T1',1,1,1,0,0,2,'BANK',1
0,0.1,100,0,0.1,100,0,0.1,100,1,0
1,0,0,100
1,0,0,100
1,0,0,100
0 / END OF TRANSFORMER DATA, BEGIN AREA DATA
0 / END OF AREA DATA, BEGIN SUBSTATION DATA
7,'SOUTH',30.5,-97.5,0.1
/ BEGIN SUBSTATION NODE DATA
1,'NODE',4,1,1.0,0.0
0 / END OF SUBSTATION NODE DATA, BEGIN SUBSTATION SWITCHING DEVICE DATA
0 / END OF SUBSTATION SWITCHING DEVICE DATA, BEGIN SUBSTATION TERMINAL DATA
4,1,'L','1'
0 / END OF SUBSTATION TERMINAL DATA
0 / END OF SUBSTATION DATA
Q
"""


@pytest.fixture
def study(write):
    def study(text, edits=(), **contingencies):
        network = {"source": str(write(RAW, "case.raw")), "edits": list(edits)}
        return {
            "network": network,
            "contingencies": {"k": 0, "list": str(write(text, "a.con")), **contingencies},
        }

    return study


def lost(study):
    problem = problem_of(study)
    lines, units = problem.network.lines.name, problem.network.units.name
    return {e.name: " ".join([*lines[list(e.lines)], *units[list(e.units)]]) for e in problem.events}


@pytest.mark.parametrize(
    ("statement", "elements"),
    [
        ("OPEN BRANCH FROM BUS 2 TO BUS 4 CIRCUIT A", "2-4#A"),
        ("trip line from bus     2 to bus 4 ckt 'b '  / 138 kV, O'Hare", "4-2#B"),
        ("DISCONNECT BRANCH FROM BUS 4 TO BUS 1 CKT BL/* glued */", "1-4"),
        ("OPEN LINE FROM 4 TO 1 // its only circuit", "1-4"),
        ("OPEN LINE FROM BUS 'NORTH       138.00' TO BUS \"SOUTH END 138\" CKT A ! by name", "2-4#A"),
        ("OPEN BRANCH FROM BUS 3 TO BUS 1 TO BUS 2 CKT T1", "1-2-3/1 1-2-3/2 1-2-3/3"),
        ("DISCONNECT THREEWINDING AT BUS 2 TO BUS 1 TO BUS 3 CKT T1", "1-2-3/2"),
        ("REMOVE UNIT G1 FROM BUS 1", "G1"),
        ("\tREMOVE MACHINE '1' FROM BUS 4", "G4#1"),
        ("REMOVE UNIT 1 FROM BUS 4 DISPATCH\n BUS 1 100\nEND\nTRIP BUS 3", "1-2-3/3 G4#1"),
        ("REMOVE UNIT 1 FROM BUS 4 DISPATCH\nTRIP BUS 3", "1-2-3/3 G4#1"),
        ("DISCONNECT BUS 4", "2-4#A 4-2#B 1-4 G4#1"),
        ("TRIP BUS 3\nCOM TRIP BUS 4\n/* TRIP BUS 1\nTRIP BUS 2 */\n# TRIP BUS 2", "1-2-3/3"),
    ],
)
def test_spellings(study, statement, elements):
    text = f"/PSS(R)E 35\nCOM a list\n\ncontingency 'P1: O'Hare / x' / why\n{statement}\nend\nEND\n"
    assert lost(study(text)) == {"P1: O'Hare / x": elements}
    assert lost(study(text.replace("\n", "\r\n").encode("utf-16"))) == {"P1: O'Hare / x": elements}


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("OPEN LINE FROM BUS 2 TO BUS 4", "no circuit 1 between buses 2 and 4"),
        ("OPEN LINE FROM BUS 1 TO BUS 4 CKT 1", "The ids there are BL"),
        ("OPEN LINE FROM BUS 1 TO BUS 1 CKT G1", "no circuit G1"),
        ("REMOVE UNIT 1 FROM BUS 1", "no unit 1 at bus 1"),
        ("BLOCK VSCDC 'EAST'", "no DC line EAST"),
        ("DISCONNECT BUS 9", "no bus '9'"),
        ("DISCONNECT BUS 'NORTH'", "could be any of"),
    ],
)
def test_what_the_network_lacks_is_refused_by_line(study, statement, cause):
    with pytest.raises(nkstudy.InputError, match=rf"(?s)a\.con:3: .*{cause}"):
        lost(study(f"CONTINGENCY A\nTRIP BUS 3\n{statement}\nEND\nEND"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("CONTINGENCY A\nTRIP BUS 3", "1: the file ends within"),
        ("CONTINGENCY A\nCONTINGENCY B\nEND", "1: this contingency has no END"),
        ("CONTINGENCY A\nEND\nTRIP BUS 3", "3: this outage is in no contingency"),
        ("CONTINGENCY A\nTRIP BUS 3\nEDN\nSINGLE UNIT IN AREA 1\nEND", "1: this contingency has no END"),
        ("CONTINGENCY A\nEND\nCONTINGNCY B\nTRIP BUS 3\nEND", "4: this outage is in no contingency"),
        ("SKIP\n2 TO 4\nCONTINGENCY A\nTRIP BUS 3\nEND", "1: this SKIP block has no END"),
        ("CONTINGENCY A\nSET BUS 4 LOAD TO 0 MW\nEND", "(?s)2: A is left out.*nothing is left"),
        ("COM nothing", "holds no contingency"),
    ],
)
def test_a_broken_file(study, text, cause):
    with pytest.raises(nkstudy.InputError, match=cause):
        lost(study(text))


@pytest.mark.parametrize(
    "statement",
    [
        "SET BUS 4 LOAD TO 0 MW",
        "REMOVE LOAD 1 FROM BUS 4",
        "CLOSE LINE FROM BUS 2 TO BUS 4 CKT C",
        "SET BUS 4 GENERATION TO 50 PERCENT DISPATCH\nSUBSYSTEM 'GEN' 100\nEND",
        "OPNE LINE FROM BUS 2 TO BUS 4 CKT A",
        "OPEN LINE FROM BUS 2 TO BUS 4 CKT A B",
        "OPEN LINE FROM BUS 2 TO BUS 4 CKT",
    ],
)
def test_a_contingency_that_cannot_be_modelled_is_left_out_by_name(study, statement):
    keys = study(f"CONTINGENCY A\nTRIP BUS 1\n{statement}\nTRIP BUS 2\nEND\nCONTINGENCY B\nTRIP BUS 3\nEND")
    assert lost(keys) == {"B": "1-2-3/3"}
    network = problem_of(keys).network
    assert network.left_out == ("A",)
    assert f"a.con:3: A is left out, because '{statement.splitlines()[0]}' is not" in network.warnings[-1]


def test_all_that_are_left_out_are_kept_by_name(study):
    text = "".join(f"CONTINGENCY L{number}\nREMOVE LOAD 1 FROM BUS 4\nEND\n" for number in range(50))
    text += "DEFAULT DISPATCH\nSUBSYSTEM 'GEN'\nEND\nSINGEL UNIT IN AREA 1\nINCLUDE more.con"
    network = problem_of(study(text, classes=["lines"])).network
    assert network.left_out == (
        *(f"L{number}" for number in range(50)),
        "SINGEL UNIT IN AREA 1",
        "INCLUDE more.con",
    )
    assert len(network.warnings) < 25


def test_what_is_out_already_is_named_and_the_rest_kept(study):
    text = """CONTINGENCY A\nOPEN LINE FROM BUS 2 TO BUS 4 CKT C\nREMOVE UNIT 2 FROM BUS 4\nTRIP BUS 5\nEND
    CONTINGENCY B\nOPEN LINE FROM BUS 2 TO BUS 4 CKT A\nREMOVE UNIT 1 FROM BUS 4\nEND"""
    keys = study(text, edits=[{"remove": "2-4#A"}])
    assert lost(keys) == {"B": "G4#1"}
    assert "A (line 1), B (line 6)" in problem_of(keys).network.warnings[-1]


def test_names_that_clash(study):
    text = "".join(f"CONTINGENCY {name}\nTRIP BUS 3\nEND\n" for name in ("A", "A", "G1"))
    text += "CONTINGENCY 'G4#1'\nREMOVE UNIT 1 FROM BUS 4\nEND"
    assert list(lost(study(text, classes=["generators"]))) == ["G1", "G4#1", "A", "A#2", "G1 (list)"]


def test_substations_are_the_sources_or_else_joined_by_transformers(study):
    keys = study("CONTINGENCY A\nEND", classes=["substations"])
    assert list(lost(keys)) == ["substation 1", "substation SOUTH"]
    assert problem_of(keys).network.buses.y[3] == 30.5
    keys["contingencies"] |= {"classes": ["buses", "substations"], "exclude": [{"kv": 13.8}, "bus 2"]}
    assert list(lost(keys)) == ["bus 1", "bus 4", "substation 1"]
    result = nkstudy.evaluate(keys, "Substation 3")
    assert [result[name].item() for name in ("outage", "shed", "isolated")] == ["substation 1", 85, 55]
    assert nkstudy.evaluate(keys, ["bus south end"])["shed"].item() == 40
