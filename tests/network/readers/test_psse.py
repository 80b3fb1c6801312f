import re

import numpy as np
import powerio
import pytest
from pytest import approx

from tests.networks import CASES, every_shed, problem_of

from .samples import MATPOWER, PGLIB, as_raw, column, read, refusal, remarks, shed
from .totals import totals_read

SECTIONS = {
    "bus": "1,'ST JOHN'S, N/S',230,3\n2,'B',115,1,7\n3,'C',13.8",
    "load": "2,'1',1,,,50\n3,'1',1,,,20\n3,'2',0,,,99",
    "shunt": "",
    "generator": "1,'A',0,0,0,0,1,0,100,0,1,0,0,1,1,100,250,0",
    "branch": "",
    "transformer": "",
    **dict.fromkeys(["area", "dc", "vsc", "correction", "grid", "multi", "zone", "transfer", "owner"], ""),
    **dict.fromkeys(["facts", "switched", "gne", "motor"], ""),
}
THREE_WINDING = """1,2,3,'1',1,1,1,0,0,2,'T',{status}
0,0.3,100,0,0.5,100,0,0.4,100
1.0,0,0,100
1.1,0,0,60
1.0,0,30,15"""


@pytest.fixture
def raw(tmp_path):
    """A revision 33 file whose sections end in a bare 0, as the format allows."""

    def write(header="0, 100, 33", **sections):
        body = "".join(f"{records}\n0\n" for records in (SECTIONS | sections).values())
        (tmp_path / "case.raw").write_text(f"{header}\n\n\n{body}Q\n")
        return tmp_path / "case.raw"

    return write


@pytest.mark.parametrize("revision", [33, 34, 35])
@pytest.mark.parametrize("name", ["case89_pegase", "case500_goc"])
def test_a_case_written_by_powerio_equals_its_source(tmp_path, name, revision):
    source = PGLIB / "opf" / f"pglib_opf_{name}.m"
    (tmp_path / "case.raw").write_text(as_raw(source, revision))
    network, expected = read(tmp_path / "case.raw"), read(source)
    assert totals_read(network) == approx(totals_read(expected))
    assert shed(network) == approx(shed(expected), abs=1e-6)
    assert np.sort(network.lines.shift) == approx(np.sort(expected.lines.shift))


@pytest.mark.parametrize("name", ["t_psse_case2", "t_case9_save2psse"])
def test_files_agree_with_matpowers_own_conversion(name):
    network, expected = (read(MATPOWER / "lib" / "t" / f"{name}{suffix}") for suffix in (".raw", ".m"))
    lines, expected_lines = (each.lines.take(~each.lines.is_link) for each in (network, expected))
    assert column(lines, "reactance") == approx(column(expected_lines, "reactance"))
    assert column(lines, "shift") == approx(column(expected_lines, "shift"))
    assert column(network.buses, "load") == approx(column(expected.buses, "load"))
    assert column(network.units, "capacity") == approx(column(expected.units, "capacity"))


def test_the_psse_sample_is_read_once_its_dc_grid_and_series_device_are_out(tmp_path):
    sample = MATPOWER / "lib" / "t" / "t_psse_case3.raw"
    assert ":223: multi-terminal DC line 1 is in service" in refusal(sample)
    text = sample.read_text().replace(" 1, 4, 5, 4, 1,", " 1, 4, 5, 4, 0,")
    (tmp_path / "case.raw").write_text(text)
    assert "FACTS device 2 has a series element" in refusal(tmp_path / "case.raw")
    (tmp_path / "case.raw").write_text(text.replace("153,   155,1,", "153,   155,0,"))
    network, expected = read(tmp_path / "case.raw"), read(sample.with_suffix(".m"))
    windings, expected_windings = (
        each.lines.take(is_star[each.lines.to_bus])
        for each, is_star in [
            (network, np.char.endswith(network.buses.name, "star")),
            (expected, np.char.startswith(expected.buses.title, "STR_PT")),
        ]
    )
    assert windings.reactance == approx(expected_windings.reactance, rel=1e-4)
    assert (windings.rating, windings.shift) == (
        approx(expected_windings.rating),
        approx(expected_windings.shift),
    )
    assert network.lines.rating[network.lines.is_link].tolist() == [1490.65, 1500, 350, 200]


def test_names_ids_defaults_and_loads(raw):
    network = read(
        raw(
            load="2,'1',1,,,50,0,10,0,5 / constant power, current and admittance",
            shunt="2,'1',1,3\n2,'2',0,4",
            generator=SECTIONS["generator"] + "\n1,'B2'",
            branch="1,-2,'N',0,0.1,0,40\n2 1 'S' 0 0.2\n2,3,,0,0.1,0,0,0,0,0,0,0.02",
            motor="3,'1',1,1,2,1,1,1,1,1,10,13.8,1,6",
        )
    )
    assert column(network.buses, "load") == {"1": 0, "2": 68, "3": 8}
    assert (network.buses.title[0], network.buses.area.tolist()) == ("ST JOHN'S, N/S", ["1", "7", "1"])
    assert column(network.lines, "rating") == {"1-2#N": 40, "2-1#S": np.inf, "2-3": np.inf}
    assert column(network.units, "capacity") == {"G1#A": 250, "G1#B2": 9999}
    assert "9999 MW" in network.warnings[0]


@pytest.mark.parametrize(
    ("codes", "impedance", "first", "second"),
    [
        ("1,1", "0.06,0.16", "1.05,0", "1.1,0"),
        ("2,2", "0.03,0.08,50", "241.5,0", "126.5,0"),
        ("3,3", f"1.5e6,{np.hypot(0.03, 0.08)},50", "1.0,241.5", "1.15,110"),
    ],
)
def test_every_unit_of_transformer_data_with_an_off_nominal_second_winding(
    raw, codes, impedance, first, second
):
    path = raw(transformer=f"1,2,0,'1',{codes},1,0,0,2,'T',1\n{impedance}\n{first},3,80\n{second}")
    lines = read(path).lines
    assert (lines.reactance[0], lines.shift[0], lines.rating[0]) == approx(
        (0.16 * 1.05 * 1.1, np.radians(3), 80)
    )

    # powerio finds a section only by its comment.
    comments = iter(["LOAD", "FIXED SHUNT", "GENERATOR", "BRANCH", "TRANSFORMER", "AREA"])
    text = re.sub(
        "(?m)^0$", lambda _: f"0 / END OF DATA, BEGIN {next(comments)} DATA", path.read_text(), count=6
    )
    path.write_text(text.replace("JOHN'S", "JOHN"))
    (branch,) = powerio.parse(path).value.branches
    assert lines.reactance[0] == approx(branch["x"] * branch["tap"])


def test_a_circuit_id_marks_a_breaker_or_a_switch(raw):
    open_breaker = "1,3,'@2',0,0.0001,0,0,0,0,0,0,0,0,0"
    network = read(raw(branch=f"1,2,'@1',0,0.0001,0,60\n1,2,'1@',0,0.1\n2,3,' *A',0,0.1\n{open_breaker}"))
    assert column(network.lines, "kind") == {"1-2#@1": "switch", "1-2#1@": "line", "2-3": "switch"}
    assert shed(network, "1-2#1@") == approx(10)
    assert [warning.rpartition(": ")[2] for warning in network.warnings if "never fails" in warning] == [
        "branch 2-3."
    ]


def test_a_contingency_list_can_open_a_breaker(tmp_path):
    (tmp_path / "list.con").write_text("CONTINGENCY YARD\nOPEN BRANCH FROM BUS 1 TO BUS 2 CKT @1\nEND\nEND\n")
    problem = problem_of(
        {
            "network": {"source": str(CASES / "readers" / "breaker_branch.raw")},
            "contingencies": {"k": 1, "classes": ["lines"], "list": str(tmp_path / "list.con")},
        }
    )
    sheds = {
        problem.events[event].name: mw for outage, mw in every_shed(problem, 1).items() for event in outage
    }
    assert "1-2" not in sheds
    assert (sheds["YARD"], sheds["2-3#1"]) == approx((80, 0))


@pytest.mark.parametrize(
    ("mode", "power_factor", "limits"),
    [(1, 0.8, (-99, 99)), (2, 0.8, (-60, 60)), (3, 0.8, (0, 60)), (3, -0.8, (-60, 0)), (2, 0, (-99, 99))],
)
def test_a_power_factor_gives_a_wind_machine_its_reactive_limits(raw, mode, power_factor, limits):
    machine = f"1,'W',80,0,99,-99,1,0,100,0,1,0,0,1,1,100,80,0,1,1,0,1,0,1,0,1,{mode},{power_factor}"
    network = read(raw(generator=machine), with_ac=True)
    assert (network.units.least_reactive[0], network.units.most_reactive[0]) == approx(limits)
    assert ("WPF is no power factor" in remarks(network)) == (power_factor == 0)


def test_a_transformer_out_of_service_stays_out(raw):
    assert not len(read(raw(transformer="1,2,0,'1',1,1,1,0,0,2,'T',0\n0,0.1\n1\n1")).lines)


def test_a_three_winding_transformer_is_a_star_that_fails_as_one(raw):
    network = read(raw(transformer=THREE_WINDING.format(status=1)))
    assert column(network.lines, "reactance") == approx({"1-2-3/1": 0.1, "1-2-3/2": 0.22, "1-2-3/3": 0.3})
    assert (shed(network), shed(network, "1-2-3")) == approx((5, 70))


@pytest.mark.parametrize(("status", "expected"), [(0, 70), (2, 55), (3, 20), (4, 70)])
def test_a_three_winding_transformer_with_a_winding_off(raw, status, expected):
    assert shed(read(raw(transformer=THREE_WINDING.format(status=status)))) == approx(expected)


def test_impedance_correction_follows_the_angle(raw):
    transformer = "1,2,0,'1'\n0,0.1\n1,0,15,0,0,0,3,0,30,-30,1,1,33,4\n1"
    network = read(raw(transformer=transformer, correction="4,-30,1.4,0,1.0,30,1.4,0,0"))
    assert network.lines.reactance == approx([0.12])
    assert "lacks its correction table" in read(raw(transformer=transformer)).warnings[0]


def test_dc_lines_run_up_to_their_schedule(raw):
    network = read(raw(dc="'EAST',2,1,80,500\n1\n2\n'WEST',0,1,80,500\n1\n3"))
    assert (column(network.lines, "rating"), network.lines.reverse_rating[0]) == ({"EAST": 40}, 0)
    assert shed(network) == approx(30)


def test_a_list_blocks_a_dc_line_by_its_name_or_number(raw, write):
    source = raw(dc="'EAST  ',1,1,80,500\n1\n2\n'7',1,1,80,500\n1\n3\n'OFF',0,1,80,500\n1\n3")
    statements = {"A": "BLOCK TWOTERMDC 'east'", "B": "BLOCK DCLINE 7", "C": "BLOCK TWOTERMDC OFF"}
    text = "".join(f"CONTINGENCY {name}\n{statement}\nEND\n" for name, statement in statements.items())
    contingencies = {"k": 1, "list": str(write(text, "dc.con"))}
    problem = problem_of({"network": {"source": str(source)}, "contingencies": contingencies})
    names = problem.network.lines.name
    assert {event.name: names[event.lines] for event in problem.events} == {"A": "EAST", "B": "1-3#1"}
    assert "C (line 7)" in problem.network.warnings[-1]


def test_what_revision_35_adds(tmp_path):
    ratings = ",0" * 11
    (tmp_path / "case.raw").write_text(f"""@!IC,SBASE,REV
0, 100, 35
0 is no terminator in a title

GENERAL, THRSHZ=0.0001
0 / END OF SYSTEM-WIDE DATA, BEGIN BUS DATA
@! I,'NAME'
1,'A',230\n2,'B',230\n3,'C',115\n0
3,'1',1,1,1,90,0,0,0,0,0,1,1,0,15,0,1\n0\n0
1,'1',0,0,0,0,1,0,0,100,0,1,0,0,1,1,100,250,0\n0\n0
1,2,'1',0.0001,70{ratings},1\n1,2,'2',0.0001,70{ratings},0\n0
2,3,0,'1'\n0,0.1\n1.05,0,0,0{ratings},0,0,0,1.1,0.9,1.1,0.9,33,1\n1\n0\n0\n0\n0
1,0.7,1,0,0.8,1,0,0.85,1,0,0.9,1,0,0.95,1,0,1,1,0
1.1,2,0,0,0,0
0
Q""")
    network = read(tmp_path / "case.raw")
    assert column(network.lines, "kind") == {"1-2#1": "switch", "2-3": "transformer"}
    assert network.lines.reactance[1] == approx(0.1 * 1.05 * 1.5)
    assert (column(network.units, "capacity"), shed(network)) == ({"G1": 250, "G3": 15}, approx(5))
    assert "Distributed generation" in remarks(network)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"header": "0, 100, 36"}, ":1: the file is of revision 36"),
        ({"header": "0, 100", "load": "2,'1',7"}, "does not state its revision"),
        ({"header": "1, 100, 33", "load": "9,'1',1,,,5"}, "changes to another case"),
        ({"header": "1, 100, 33", "bus": "1,'A',230,2\n2,'B'\n3,'C'"}, "changes to another case"),
        ({"load": "2,'1',1,1,50.5,20"}, ":8: load at bus 2 has '50.5' for ZONE"),
        ({"branch": "1,2,0.01,0.1,0,50"}, "has '0.01' for CKT"),
        ({"branch": "1,2,'1',0,0.1,0,0,50,50,50,0,0,0,0.02,1"}, "has '0.02' for ST"),
        ({"generator": "1,'A',0,0,0,0,1,0,100,0,1,0,1,1,100,250,0"}, "has '100' for STAT"),
        ({"transformer": "1,2,0,'1',1,1,1,0,0,2,0,1\n0,0.1\n1\n1"}, "has '0' for NAME"),
        ({"shunt": "2,'1',1,0,3,0"}, "has 6 fields on a line"),
        ({"load": "2,'1',1,,,NaN"}, ":8: load at bus 2 has 'NaN' for PL"),
        ({"load": "9,'1',1,,,5"}, ":8: load at bus 9 refers to bus '9'"),
        ({"load": "2,'1 ,1,,,5"}, ":8: the quote in '1 is not closed"),
        ({"branch": "1,2,'1',0.01"}, "branch 1-2 has a reactance that is missing"),
        ({"shunt": "0 / END OF SHUNT DATA, BEGIN BRANCH DATA"}, "where revision 33 has generator data"),
        ({"transformer": "1,2,0,'1'\n0,0.1\n1"}, "this transformer record has too few lines"),
        ({"gne": "'MINE','MODEL',1,2,0,0,0"}, "GNE device MINE"),
    ],
)
def test_faults_name_their_line_and_cause(raw, change, message):
    assert message in refusal(raw(**change))


def test_a_file_that_is_cut_short_is_refused(raw):
    path = raw(branch="1,2,'1',0,0.1\n2,3,'1',0,0.1")
    path.write_text(path.read_text().partition("2,3,'1'")[0])
    assert "ends within its branch data" in refusal(path)


NAMES = ["MILLERS' 1", "O'NEIL", "A/B", "A'/B", "A', B", "A',1", "'QUOTED'", "END'", "A' /B', C", 'SAY "X"']


@pytest.mark.parametrize("name", NAMES)
def test_a_name_shifts_no_field(raw, name):
    def network(name):
        padded = f"'{name:12}'"
        return read(
            raw(
                bus=f"1,{padded},230,3\n2,{padded},115,1,7 / the 'second'\n3,{padded},13.8,4",
                transformer=f"1,2,0,'1',1,1,1,0,0,2,{padded},0\n0,0.1\n1\n1\n1,2,0,'2',1,1,1,0,0,2,{padded},1\n0,0.2\n1\n1",
                dc=f"{padded},1,1,80,500\n1\n2",
                grid=f"{padded},0,0,0,0",
                facts=f"{padded},1,2,0",
                area=f"1,0,0,10,{padded}",
            )
        )

    odd, plain = network(name), network("PLAIN")
    assert odd.buses.title.tolist() == [name] * 2
    assert (odd.buses.kv.tolist(), odd.buses.area.tolist()) == ([230, 115], ["1", "7"])
    assert (odd.lines.reactance.tolist(), odd.lines.rating[1]) == ([0.2, 0], 80)
    assert totals_read(odd) == totals_read(plain)


@pytest.mark.parametrize("stated", ["34", "35", ""])
@pytest.mark.parametrize("written", [34, 35])
def test_the_fields_tell_the_layout_where_the_revision_does_not(tmp_path, written, stated):
    source = PGLIB / "opf" / "pglib_opf_case89_pegase.m"
    (tmp_path / "case.raw").write_text(
        re.sub(r"(?m)^0, *100[.0]*, *3\d.*", f"0, 100, {stated}", as_raw(source, written), count=1)
    )
    network = read(tmp_path / "case.raw")
    assert totals_read(network) == approx(totals_read(read(source)))
    assert ("states no revision" in remarks(network)) == (not stated)


@pytest.mark.parametrize("titles", ["", "one title\n"])
def test_missing_title_lines_lose_no_bus(raw, titles):
    path = raw()
    path.write_text(path.read_text().replace("33\n\n\n", f"33\n{titles}"))
    assert read(path).buses.name.tolist() == ["1", "2", "3"]
    assert "of its 2 title lines" in remarks(read(path))


def test_a_record_that_is_one_field_short_of_its_fellows_is_pointed_out(raw):
    loads = [f"2,'{number}',1,1,1,5,1,0,0,0,0,1" for number in range(5)]
    assert "may have slipped: load at bus 3" in remarks(
        read(raw(load="\n".join([*loads, "3,'1',1,1,5,1,0,0,0,0,1"])))
    )
