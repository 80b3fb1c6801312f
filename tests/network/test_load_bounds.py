from dataclasses import replace

import pytest

from nkstudy.network.build import build_problems
from nkstudy.study.loading import load_study
from tests.study.samples import MINIMAL, faults_of, problem_of

CLEAN = "bus,lower,upper\n19,163.5,181\n18,300,1234.5\n"


@pytest.fixture
def build(write):
    def build(table):
        write(table, "load.csv")
        return build_problems(load_study(write(MINIMAL + "load: {buses: load.csv}")))["base"]

    return build


def test_factors_apply_to_the_signed_load_and_megawatts_replace_them(odd):
    problem = problem_of("load: {interval: {lower: 0.5, upper: 1.5}, buses: {oak hill: [70, 80]}}", odd)
    assert list(problem.load_lower) == [0, 70, -60, 15, 0]
    assert list(problem.load_upper) == [0, 80, -20, 45, 0]


def test_a_bus_under_two_names_is_refused(odd):
    assert "twice" in faults_of(problem_of, "load: {buses: {1: [0, 1], Ash: [0, 2]}}", odd)[0].cause


@pytest.mark.parametrize(
    ("fragment", "words"),
    [
        ("load: {buses: {19: [0.9, 1.0]}}", "not as factors"),
        ("{load: {buses: {19: [163, 181]}}, network: {edits: [{scale_load: 1.1}]}}", "no effect on bus 19"),
    ],
)
def test_a_likely_slip_is_warned_of(fragment, words):
    (warning,) = problem_of(fragment).network.warnings
    assert words in warning


@pytest.mark.parametrize(
    "table",
    [
        CLEAN,
        CLEAN.encode("utf-16"),
        CLEAN.replace(",", "\t"),
        "sep=;\nbus;lower;upper\n19;163,5;181\n18;300;1.234,5\n",
        'bus,lower,upper\n19,"163,5",181\n18,300,"1 234,5"\n',
        'bus,lower,upper\n19.0,163.500,181 MW\nBus 18, 3e2, "1,234.5"\n',
        "Winter, by bus\n\nUpper (MW),Note,BUS,lower_mw,\n181,x,19,163.5,\n,,,\n# east\n1234.5,,18,300\n",
        CLEAN.replace("upper\n", "upper\n-,-,-\n"),
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("upper\n", "upper\n,MW,MW\n"),
    ],
)
def test_tables_as_people_save_them(build, table):
    problem = build(table)
    assert list(problem.load_lower[16:20]) == [0, 300, 163.5, 128]
    assert list(problem.load_upper[16:20]) == [0, 1234.5, 181, 128]


@pytest.mark.parametrize(
    ("table", "line", "words"),
    [
        ("19,163,181\n", 1, "no header"),
        ("bus,lower (kW),upper (kW)\n19,1,2\n", 1, "in MW"),
        ("bus,lower,upper\n,kW,kW\n19,1,2\n", 2, "in MW"),
        ("bus,lower,upper,upper\n19,1,2,3\n", 1, "2 columns"),
        ("bus,lower,upper\n", 1, "no rows"),
        ("20,1,2\n" + CLEAN, 1, "above the header"),
        ("bus;lower;upper\n19;1;1.234\n", 2, "could be 1.234 or 1234"),
        ('bus,lower,upper\n19,1,"1,234"\n', 2, "could be 1.234 or 1234"),
        ('bus,lower,upper,note\n19,1,2,"new\n20,1,2,old\n', 2, "quote"),
        (CLEAN + "20,115,2,128\n", 4, "more cells"),
        (CLEAN + "20,115\n", 4, "upper is empty"),
        (CLEAN + "20,nan,128\n", 4, "not a number"),
        (CLEAN + "20,90%,128\n", 4, "not a number"),
        (CLEAN + "20,128,115\n", 4, "above its upper bound"),
        (CLEAN + "#REF!,1,2\n", 4, "no bus"),
        (CLEAN + "\n19,1,2\n", 5, "twice"),
    ],
)
def test_a_fault_in_a_table_names_its_line(build, table, line, words):
    (fault,) = faults_of(build, table)
    assert fault.file.endswith("load.csv")
    assert fault.line == line
    assert words in str(fault)


def test_a_hash_starts_a_comment_unless_a_bus_is_named_so(write, odd):
    network = replace(odd, buses=replace(odd.buses, name=["1", "#2", "3", "St-Ives", "star"]))
    table = write("bus,lower,upper\n#2,70,80\n#3,1,2\n", "load.csv")
    problem = problem_of(f"load: {{buses: '{table}'}}", network)
    assert list(problem.load_upper) == [0, 80, -40, 30, 0]
    assert "not read: line 3" in problem.network.warnings[1]
