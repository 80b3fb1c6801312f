"""Contingencies by rule, and the subsystems that rules refer to."""

from dataclasses import replace

import pytest

import nkstudy
from nkstudy.network.build import build_problems
from tests.networks import problem_of
from tests.study import samples

RAW = """\
0, 100.0, 34, 0, 1, 60.0
title
title
0 / END OF SYSTEM-WIDE DATA, BEGIN BUS DATA
1,'ASH  ', 345.0,3, 1,1,1
2,'BEECH', 345.0,1, 1,2,1
3,'CEDAR', 138.0,2, 1,2,2
4,'DEAL ', 138.0,2, 2,3,2
5,'ELM  ', 13.8, 1, 2,3,1
6,'FIR  ', 138.0,1, 3,4,1
7,'GONE ', 138.0,4, 4,4,1
0 / END OF BUS DATA, BEGIN LOAD DATA
6,'1',1,1,1,50.0
0 / END OF LOAD DATA, BEGIN FIXED SHUNT DATA
0 / END OF FIXED SHUNT DATA, BEGIN GENERATOR DATA
1,'1',0,0,50,-50,1.0,0,100,0,1,0,0,1,1,100,200,0
3,'1',0,0,50,-50,1.0,0,100,0,1,0,0,1,1,100,10,0
4,'1',0,0,50,-50,1.0,0,100,0,1,0,0,1,1,100,10,0
0 / END OF GENERATOR DATA, BEGIN BRANCH DATA
1,2,'1',0,0.1,0,'',60,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,1
1,2,'2',0,0.1,0,'',60,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,1
2,3,'1',0,0.1,0,'',60,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,1
1,3,'1',0,0.1,0,'',60,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0
3,4,'1',0,0.1,0,'',60,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,1
3,6,'1',0,0.1,0,'',60,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,1
0 / END OF BRANCH DATA, BEGIN SYSTEM SWITCHING DEVICE DATA
4,6,'@1',0.0001,0,0,0,0,0,0,0,0,0,0,0,0,1
0 / END OF SYSTEM SWITCHING DEVICE DATA, BEGIN TRANSFORMER DATA
2,4,5,'1',1,1,1,0,0,2,'BANK',1
0,0.1,100,0,0.1,100,0,0.1,100,1,0
1,0,0,100
1,0,0,100
1,0,0,100
0 / END OF TRANSFORMER DATA, BEGIN AREA DATA
Q
"""
SUBSYSTEMS = "SUBSYSTEM 'WEST'\n AREA 1\nEND\nSUBSYSTEM ALL\n AREAS 1 3\nEND\nEND\n"


@pytest.fixture
def study(write):
    def study(rules, subsystems=SUBSYSTEMS, edits=(), **contingencies):
        if subsystems:
            write(subsystems, "a.sub")
        return {
            "network": {"source": str(write(RAW, "case.raw")), "edits": list(edits)},
            "contingencies": {"k": 0, "list": str(write(f"{rules}\nEND\n", "a.con")), **contingencies},
        }

    return study


def events(study):
    return ", ".join(samples.event_names(problem_of(study)))


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("SINGLE BRANCH IN SUBSYSTEM 'WEST'", "1-2#1, 1-2#2, 2-3"),
        ("single line in system west/ lower case", "1-2#1, 1-2#2, 2-3"),
        ("SINGLE BRANCH IN SUBSYSTEM ALL", "1-2#1, 1-2#2, 2-3, 3-4, 3-6, 2-4-5"),
        ("SINGLE TIE FROM SUBSYSTEM 'WEST'", "3-4, 3-6, 2-4-5"),
        ("SINGLE TIE FROM AREA 1 TO AREA 3", "3-6"),
        ("SINGLE TIE FROM AREA 3", "3-6"),
        ("SINGLE BRANCH IN KV 345", "1-2#1, 1-2#2"),
        ("SINGLE BRANCH IN ZONE 2", "2-3"),
        ("SINGLE BRANCH IN OWNER 2", "3-4"),
        ("SINGLE BRANCH IN AREA 1 IN KVRANGE 100 200", "2-3"),
        ("SINGLE BRANCH IN AREA 2", ""),
        ("SINGLE BRANCH IN AREA 2 3WLOWVOLTAGE", "2-4-5"),
        ("SINGLE BRANCH FROM BUS 3", "2-3, 3-4, 3-6"),
        ("SINGLE MACHINE IN SUBSYSTEM 'WEST'", "G1, G3"),
        ("SINGLE UNIT OUTAGE IN AREA 2 DISPATCH\n SUBSYSTEM 'WEST' 100\nEND", "G4"),
        ("SINGLE BUS IN AREA 2", "bus 4, bus 5"),
        ("DOUBLE UNIT IN SUBSYSTEM ALL", "G1 & G3, G1 & G4, G3 & G4"),
        ("DOUBLE BRANCH IN AREA 1", "1-2#1 & 1-2#2, 1-2#1 & 2-3, 1-2#2 & 2-3"),
        ("DOUBLE TIE FROM AREA 1 TO AREA 2", "3-4 & 2-4-5"),
        ("PARALLEL BRANCH IN SUBSYSTEM ALL", "1-2#1 & 1-2#2"),
        ("BUSDOUBLE TIE FROM AREA 1", "3-4 & 3-6, 3-4 & 2-4-5"),
        ("SINGLE BRANCH IN KV 345\nSINGLE BRANCH IN AREA 1", "1-2#1, 1-2#2, 2-3"),
        ("SKIP\n2 TO 1 CKT 2\nFROM BUS 2 TO BUS 3\nEND\nSINGLE BRANCH IN AREA 1", "1-2#1"),
        ("DOUBLE BRANCH IN AREA 1\nSKIP\n2 TO 3\nEND", "1-2#1 & 1-2#2"),
    ],
)
def test_rules(study, rules, expected):
    assert events(study(rules)) == expected


@pytest.mark.parametrize(
    ("body", "buses"),
    [
        ("AREA 2\nAREA 3", [4, 5, 6]),
        ("ZONES 2 3", [2, 3, 4, 5]),
        ("OWNER 2", [3, 4]),
        ("BUS 1\nBUS 'FIR'\nBUS 7", [1, 6]),
        ("BUSES 2, 4", [2, 3, 4]),
        ("KV 13.8", [5]),
        ("KVRANGE 138.000 345.000 / inclusive", [1, 2, 3, 4, 6]),
        ("ZONE 1\nKV 13.8", [1, 5]),
        ("JOIN 'GROUP 1'\nAREA 1\nAREA 2\nKV 138\nEND", [3, 4]),
        ("JOIN AREA 1 OWNER 1 END\nJOIN AREA\nZONE 3\nOWNER 1\nEND\nBUS 6", [1, 2, 5, 6]),
        ("AREA 1\nSKIP BUS 2", [1, 3]),
        ("AREA 1\nSKIP\nBUS 2\nBUS 3\nEND", [1]),
        ("SUBSYSTEM WEST\nBUS 6", [1, 2, 3, 6]),
        ("AREA 1\nPARTICIPATE\nBUS 1 60\nBUS 3 40\nEND\nBUS 6", [1, 2, 3, 6]),
        ("AREA 3\nSCALE ALL GENERATION EXCEPT\nBUS 1\nEND", [6]),
    ],
)
def test_subsystems(study, body, buses):
    text = f"/PSS(R)E 35\nCOM made here\n{SUBSYSTEMS}SYSTEM 'My own'\n{body}\nEND\nEND"
    expected = ", ".join(f"bus {bus}" for bus in buses)
    assert events(study("SINGLE BUS IN SUBSYSTEM 'MY OWN'", text)) == expected


@pytest.mark.parametrize(
    ("rules", "subsystems", "cause"),
    [
        (
            "SINGLE UNIT IN SUBSYSTEM WEST",
            None,
            r"(?s)a\.con:1: .*no file .*a\.sub.*contingencies.subsystems",
        ),
        ("SINGLE UNIT IN SUBSYSTEM WSET", SUBSYSTEMS, r"(?s)a\.con:1: a\.sub has no subsystem 'WSET'.*WEST"),
        ("SINGLE UNIT IN AREA 11", None, r"(?s)a\.con:1: there is no bus in service in area 11.*1, 2, 3"),
        (
            "SINGLE UNIT IN SYSTEM A",
            "SYSTEM A AREA 4 END",
            "a.con:1: there is no bus in service in subsystem A",
        ),
        ("SINGLE UNIT IN SYSTEM A", "SYSTEM A\nBUS 1\nBUS 33\nEND", "a.sub:3: there is no bus '33'"),
        ("SINGLE UNIT IN SYSTEM A", "SYSTEM A\nJOIN\nAREA 1\nEND", "a.sub:1: the file ends within"),
        (
            "SINGLE UNIT IN SYSTEM A",
            "SYSTEM A\nAREA 1\nSYSTEM B\nAREA 2\nEND",
            "a.sub:1: this subsystem has no END",
        ),
        (
            "SINGLE UNIT IN SYSTEM A",
            "SYSTEM A\nAREA 1\nEND\nAREA 2\nEND",
            "a.sub:4: 'AREA 2' is in no subsystem",
        ),
        ("SINGLE UNIT IN SYSTEM A", "SYSTEM A AREA 1 END\nSYSTEM a AREA 2 END", "a.sub:2: .* defined twice"),
    ],
)
def test_faults(study, rules, subsystems, cause):
    with pytest.raises(nkstudy.InputError, match=cause):
        events(study(rules, subsystems))


@pytest.mark.parametrize(
    ("rule", "body", "warning", "is_left_out"),
    [
        ("SINGLE STUCK BREAKER IN AREA 1", "", "not a rule that is read", True),
        ("SINGLE BRANCH IN AREA 1 2", "", "not a rule that is read", True),
        ("SINGLE BRANCH IN SYSTEM A", "AREA 1\nAERA 2", "'AERA 2' in its subsystem (a.sub:3)", True),
        ("SINGLE BRANCH IN SYSTEM A", "AREA 1\nAREA 22", "match no bus in service: area 22 (line 3)", False),
        ("SINGLE BRANCH IN SYSTEM A", "AREA 1\nKV 138", "use JOIN", False),
        ("SINGLE UNIT IN AREA 3", "", "makes no contingency", False),
        ("SKIP\n1 TO 6\nEND", "", "SKIP name nothing in service: 1 TO 6 (line 3)", False),
    ],
)
def test_no_slip_passes_in_silence(study, rule, body, warning, is_left_out):
    network = problem_of(study(f"SINGLE UNIT IN AREA 1\n{rule}", f"SYSTEM A\n{body}\nEND")).network
    assert warning in network.warnings[-1]
    assert network.left_out == ((rule,) if is_left_out else ())


def test_rules_see_the_edited_network_and_repeat_no_event(study):
    edits = [{"remove": "2-3"}, {"add_line": [1, 3], "reactance": 0.1, "rating": 50, "name": "New"}]
    keys = study("SINGLE BRANCH IN AREA 1\nSINGLE UNIT IN AREA 1", edits=edits, classes=["generators"])
    assert events(keys) == "G1, G3, G4, 1-2#1, 1-2#2, New"


def test_double_is_single_at_twice_the_k(write):
    def shed(order, k):
        path = write(f"{order} BRANCH IN KV 138\nEND", "a.con")
        keys = {"network": {"source": "builtin:rts24"}, "contingencies": {"k": k, "list": str(path)}}
        return nkstudy.run(keys, jobs=1)["shed"].item()

    assert shed("DOUBLE", 1) == pytest.approx(shed("SINGLE", 2)) == 136


def test_a_study_or_a_scenario_names_the_file_of_subsystems(write, tmp_path):
    write("SINGLE UNIT IN SUBSYSTEM 'A'\nEND", "a.con")
    for stem, bus in [("a", 18), ("b", 21)]:
        write(f"SUBSYSTEM A BUS {bus} END", f"{stem}.sub")
    scenarios = "scenarios: {other: {contingencies.subsystems: b.sub}}"
    study = nkstudy.load_study(write(f"{samples.MINIMAL}  list: a.con\n{scenarios}"))
    assert [samples.event_names(problem) for problem in build_problems(study).values()] == [["G18"], ["G21"]]
    assert {tmp_path / "a.sub", tmp_path / "b.sub"} <= set(study.files)


def test_a_source_without_owners_is_refused_a_rule_on_them(write):
    with pytest.raises(nkstudy.InputError, match="this network has no owners"):
        samples.problem_of(f"contingencies: {{list: '{write('SINGLE UNIT IN OWNER 1', 'a.con')}'}}")


def test_a_breaker_fails_only_where_it_is_named(odd):
    network = replace(odd, lines=replace(odd.lines, reactance=[0.1] * 6 + [1e-4, 0]))

    def names(fragment):
        return samples.event_names(samples.problem_of(f"contingencies: {{{fragment}}}", network))

    assert "Coupler" not in names("") + names("only: {kv: 400}")
    assert names("only: [Coupler, North]") == ["North", "Coupler"]
    assert names("classes: [], groups: {bay: [Coupler, North]}") == ["bay"]


def test_a_list_may_name_a_switch(study):
    assert events(study("CONTINGENCY A\nOPEN BRANCH FROM BUS 4 TO BUS 6 CKT @1\nEND")) == "A"
