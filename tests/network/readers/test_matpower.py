import hashlib
from pathlib import Path

import numpy as np
import powerio
import pytest
from pytest import approx

from .samples import MATPOWER, PGLIB, column, evaluator, read, refusal, remarks, shed
from .totals import PUBLISHED, totals_expected, totals_read

CASES = Path(__file__).parents[2] / "cases"
CASE = """function mpc = sample
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
	1	3	0	0	0	0	1	1	0	230	1	1.1	0.9;
	2	1	150	0	0	0	1	1	0	230	1	1.1	0.9;
	3	1	10	0	0	0	2	1	0	138	1	1.1	0.9;
];
mpc.gen = [
	1	0	0	0	0	1	100	1	500	0;
];
mpc.branch = [
	1	2	0	0.1	0	100	110	0	0	0	1	-360	360;
	2	1	0	0.2	0	80	90	95	0	0	1	-360	360;
	2	3	0	0.4	0	50	60	70	1.05	0	1	-360	360;
];
"""


@pytest.fixture
def case(tmp_path):
    def write(*changes: tuple[str, str], then: str = "") -> Path:
        text = CASE
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "sample.m").write_text(text + then)
        return tmp_path / "sample.m"

    return write


@pytest.mark.parametrize(
    ("name", "out", "expected"),
    [
        ("block_comment", [], 50),
        ("counterflow", [], 0),
        ("odd_elements", [], 25),
        ("odd_elements", ["10-20"], 135),
        ("phase_shifter", [], 12.36),
        ("weak_parallel", ["1-2#1"], 298),
    ],
)
def test_small_cases_give_the_answer_in_their_header(name, out, expected):
    assert shed(read(CASES / f"{name}.m"), *out) == approx(expected, abs=0.005)


def test_counterflow_sheds_when_one_load_is_low():
    assert evaluator(read(CASES / "counterflow.m"), 0.5).shed((), np.array([0, 100, 200.0])) == approx(75)


def test_small_cases_are_refused_at_their_line():
    assert "ragged_row.m:15: this row of mpc.branch has 14 cells" in refusal(CASES / "ragged_row.m")
    assert ":17: the statement `mpc = scale_load(2, mpc)`" in refusal(CASES / "trailing_code.m")


@pytest.mark.parametrize(
    "path",
    [path for path in PUBLISHED if path.stat().st_size < 400_000 or path.stem == "case8387pegase"],
    ids=lambda path: path.stem,
)
def test_published_cases_have_the_right_totals(path):
    assert totals_read(read(path)) == approx(totals_expected(path))


def test_a_rescaled_feeder_has_its_published_load():
    network = read(MATPOWER / "data" / "case33bw.m")
    assert network.buses.load.sum() == approx(3.715)  # Baran and Wu (1989)
    assert "No line has a limit" in network.warnings[0]


def test_every_branch_agrees_with_powerio():
    path = PGLIB / "opf" / "pglib_opf_case300_ieee.m"
    network, branches = read(path), powerio.parse(path).value.branches
    names, lines = network.buses.name.astype(int), network.lines
    found = np.c_[
        names[lines.from_bus], names[lines.to_bus], lines.reactance, np.degrees(lines.shift), lines.rating
    ]
    expected = [
        [b["from_id"], b["to_id"], b["x"] * (b["tap"] or 1), b["shift"], b["rate_a"]] for b in branches
    ]
    assert found == approx(np.array(expected))


def test_labels_and_digest(case):
    path = case(then="mpc.bus_name = {\n'North; 100%';\n'St John''s';\n'South ]';\n};\n")
    network = read(path)
    assert column(network.buses, "title") == {"1": "North; 100%", "2": "St John's", "3": "South ]"}
    assert column(network.lines, "kind") == {"1-2#1": "line", "2-1#2": "line", "2-3": "transformer"}
    assert (network.buses.area.tolist(), network.buses.kv.tolist()) == (["1", "1", "2"], [230, 230, 138])
    assert network.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()


def test_options(case):
    assert read(case(), susceptance="1/x").lines.reactance[2] == 0.4
    assert read(case(), rating="B").lines.rating.tolist() == [110, 90, 60]
    network = read(case(), rating="C")
    assert network.lines.rating.tolist() == [np.inf, 95, 70]
    assert "Rating C is 0" in network.warnings[0]
    assert shed(read(CASES / "phase_shifter.m", phase_shifters="ignore")) == approx(40)
    assert "has no snapshots" in refusal(case(), snapshot=0)


def test_reactances_move_to_the_common_base(case):
    assert read(case(then="mpc.baseMVA = 50;")).lines.reactance == approx([0.2, 0.4, 0.84])


def test_a_line_keeps_its_name_when_its_neighbour_is_out(case):
    assert read(case(then="mpc.branch(1, 11) = 0;")).lines.name.tolist() == ["2-1#2", "2-3"]


def test_a_transformer_out_of_service_stays_out(case):
    assert shed(read(case(("1.05\t0\t1", "1.05\t0\t0"), ("150", "100")))) == approx(10)


def test_an_isolated_bus_takes_its_load_and_lines_with_it(case):
    network = read(case(("3\t1\t10", "3\t4\t10")))
    assert (len(network.buses), len(network.lines)) == (2, 2)
    assert "10 MW of load is left out" in network.warnings[0]


def test_self_loops_and_dispatchable_loads_are_left_out_aloud(case):
    network = read(
        case(("2\t3\t0\t0.4", "3\t3\t0\t0.4"), then="mpc.gen = [mpc.gen; 2 0 0 0 0 1 100 1 0 -30];")
    )
    assert (len(network.lines), network.units.name.tolist()) == (2, ["G1"])
    assert "Joins a bus to itself, and left out: mpc.branch row 3" in remarks(network)
    assert "can only consume" in network.warnings[0]


def test_dc_lines_are_links():
    network = read(MATPOWER / "data" / "case_RTS_GMLC.m")
    link = network.lines.take(network.lines.is_link)
    assert (column(link, "rating"), link.reverse_rating[0]) == ({"113-316": 100}, 100)
    lines = read(MATPOWER / "lib" / "t" / "t_case9_dcline.m").lines
    assert column(lines.take(lines.is_link), "reverse_rating") == {"30-4": 0, "7-9": 0, "5-9": 0}


@pytest.mark.parametrize(
    ("code", "load"),
    [
        ("mpc.bus(:, 3) = mpc.bus(:, 3) * 2;", [0, 300, 20]),
        ("define_constants; mpc.bus(2:end, [PD QD]) = mpc.bus(2:end, [PD, QD]) ./ 1e1;", [0, 15, 1]),
        ("[~, ~, ~, ~, ~, ~, P] = idx_bus;\nmpc.bus(1, P) = -2^2 + ...  why\n 3 * 2^-1;", [-2.5, 150, 10]),
        ("mpc.bus(:, 3) = [1 -2 3 - 1];", [1, -2, 2]),
        ("on = 0;\nif on\n for i = 1:2, disp(i), end\n mpc.bus(2, 3) = 1;\nend", [0, 150, 10]),
        ("if 1, mpc.bus(2, 3) = 1; end", [0, 1, 10]),
        ("return\nmpc.bus(2, 3) = 1;", [0, 150, 10]),
        ("%{\n%{\n%}\nmpc.bus(2, 3) = 1;\n%}\n", [0, 150, 10]),
        ("mpc.gencost = [2 0 0; 1]'; mpc.bus(3, 3) = 7; % it's 7", [0, 150, 7]),
    ],
)
def test_arithmetic_after_the_tables_is_applied(case, code, load):
    assert read(case(then=code)).buses.load == approx(load)


@pytest.mark.parametrize(
    "code",
    [
        "system('echo');",
        "mpc = toggle_dcline(mpc, 'on');",
        "mpc.bus(:, 3) = rand(3, 1);",
        "mpc.bus(:, 3) *= 2;",
        "mpc.branch(2, 3) = [];",
        "x = rand(1); mpc.bus(2, 3) = x;",
        "pi = rand(1); mpc.bus(2, 3) = pi;",
        "x = 1; for i = 1:3, x = 2; end, mpc.bus(2, 3) = x;",
        "x = 1; [x, y] = size(mpc.bus); mpc.bus(2, 3) = x;",
        "x = evalc('mpc.bus(2, 3) = 0');",
        "if rand(1), return, end",
        "if rand(1), mpc.bus(2, 3) = 0; end",
        "mpc.bus(4, 3) = 1;",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 3);",
        "for i = 1:3, mpc.bus(i, 3) = 0; end",
        "if 0, x = 1; else, mpc.bus(2, 3) = 0; end",
        "if 1, x = 1; else, mpc.bus(2, 3) = 0; end",
        "x = 1:1e12; mpc.bus(2, 3) = x(1, 1);",
        pytest.param("x = " + "(" * 2000 + "1" + ")" * 2000, id="nested"),
    ],
)
def test_other_code_is_refused_at_its_line(case, code):
    assert "sample.m:17: the statement" in refusal(case(then=code))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("150", "NaN", ":6: bus 2 has a power that is missing"),
        ("150", "15O", ":6: this row cannot be read"),
        ("0.4", "NaN", ":15: mpc.branch row 3 has a reactance that is missing"),
        ("\t80\t", "\t-80\t", ":14: mpc.branch row 2 has a rating that is missing or negative"),
        ("500", "NaN", ":10: mpc.gen row 1 has no number for its capacity"),
        ("3\t1\t10", "2\t1\t10", ":7: bus 2 is defined twice"),
        ("2\t3\t0\t0.4", "2\t9\t0\t0.4", ":15: mpc.branch row 3 refers to bus '9'"),
        ("1\t100\t1\t500", "0\t1\t100\t1\t500", ":10: mpc.gen row 1 has 100 for GEN_STATUS"),
        (".1\t0.9", ",1\t0,9", ":4: mpc.bus has 15 columns"),
        ("360;\n];", "360;\n", ":12: the statement that starts here lacks its closing ']'"),
        ("mpc.gen = [", "%{\nmpc.gen = [", ":9: this '%{' has no '%}'"),
        ("mpc.gen", "mpc.gens", "no table mpc.gen"),
        ("baseMVA = 100", "baseMVA = 0", ":3: mpc.baseMVA must be"),
        ("mpc.version = '2';", "mpc.switch = [1 2 0 0 1 100 1];", ":2: mpc.switch describes switches"),
    ],
)
def test_faults_name_their_line_and_cause(case, old, new, message):
    assert message in refusal(case((old, new)))


def test_a_dc_grid_is_refused_and_an_unknown_table_is_announced(case):
    assert "describes a DC grid" in refusal(PGLIB / "hvdc" / "case5_3_he.m")
    assert "mpc.storage is not read" in read(case(then="mpc.storage = [2 0 0];")).warnings[0]


@pytest.mark.parametrize(
    "saved",
    [
        CASE.encode("utf-16"),
        CASE.replace("\n", "\r\n").encode("utf-8-sig"),
        ("% Malmö\n" + CASE).encode("latin-1"),
        CASE.replace("\n\t", "\n").replace("\t", ",").encode(),
        CASE.replace(";\n\t", "; ").encode(),
        CASE.replace(";\n", "\n").encode(),
        CASE.replace("\t150\t", "\t300/2 ...\n").encode(),
        CASE.replace("mpc", "grid").encode(),
        CASE.replace("mpc.", "").replace("mpc", "[baseMVA, bus, gen, branch]").encode(),
    ],
    ids=[
        "utf16",
        "windows",
        "latin1",
        "commas",
        "one line",
        "no semicolons",
        "continued",
        "renamed",
        "version 1",
    ],
)
def test_other_spellings_give_the_same_network(case, tmp_path, saved):
    (tmp_path / "saved.txt").write_bytes(saved)
    assert totals_read(read(tmp_path / "saved.txt")) == totals_read(read(case()))


@pytest.mark.parametrize(
    "code",
    [
        "names = {'a'; 'b'}; s.cost = polyfit([1 2], [3 4], 1); [rows, columns] = size(mpc.bus);",
        "total = 0; for i = 1:size(mpc.bus, 1), if i > 1, total = total + i; else, total = 0; end, end",
        "x = rand(1); x = 150; mpc.bus(2, 3) = x;",
        "x = 1:1e12;",
    ],
)
def test_what_never_reaches_the_case_has_no_effect(case, code):
    assert totals_read(read(case(then=code))) == totals_read(read(case()))


@pytest.mark.parametrize(
    "rows",
    [
        "2",
        "[2]",
        "end - 1",
        "mpc.branch(:, 6) == 80",
        "find(mpc.branch(:, 6) > 79 & ~(mpc.branch(:, 6) >= 81))",
    ],
)
def test_rows_can_be_deleted(case, rows):
    whole, fewer = (
        read(case()).lines,
        read(case(then=f"mpc.branch({rows}, :) = []; mpc.branch(:, 12:end) = [];")).lines,
    )
    assert fewer.reactance.tolist() == whole.reactance[[0, 2]].tolist()


def test_a_fault_after_a_deletion_names_its_own_line(case):
    assert ":15: mpc.branch row 2 has" in refusal(case(("0.4", "NaN"), then="mpc.branch(1, :) = [];"))


def test_a_condition_selects_cells(case):
    assert read(case(then="mpc.bus(mpc.bus(:, 3) > 20, 3) = 0;")).buses.load.max() <= 20
