import pickle
import subprocess
import sys

import pytest

from nkstudy.study.loading import as_study, load_study, parse_setting
from nkstudy.study.schema import Study
from nkstudy.study.starter import starter_study

from .samples import MINIMAL, faults_of, over_minimal

CLEAN = """\
network:
  source: builtin:rts24
  edits:
    - change: 16-19
      rating: 600
contingencies:
  classes: [lines, generators]
  k: [1, 3, 5]
  exclude: ["20-23#2"]
load:
  interval: {lower: 0.9, upper: 1.0}
  buses: {19: [163, 181]}
method:
  prove: false
solver: {gap: 0.0001}
scenarios:
  growth: {load.interval.upper: 1.1}
"""


def test_defaults(write):
    study = load_study(write(MINIMAL, "winter peak.yaml"))
    assert (study.name, study.state, study.contingencies.classes) == ("winter peak", "worst", ("lines",))
    assert study.method.model_dump() == {
        "name": "auto",
        "prove": True,
        "steps": 3,
        "big_m": {"angle": 1.5, "dual": 100},
    }
    assert (study.solver.time_limit, study.solver.gap) == (300, 0)
    assert study.load.interval is study.rank is study.criterion is study.protect is study.expect is None


def test_a_study_survives_dumping_and_pickling(write):
    study = load_study(write(CLEAN + "expect: {shed: {1: 0}}"))
    assert Study.model_validate(study.model_dump(mode="json")) == study
    copy = pickle.loads(pickle.dumps(study))
    assert copy == study
    assert copy.fault(("contingencies", "k"), "too many").line == 8


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("[lines, generators]", "[Generators, LINES]"),
        ("[lines, generators]", "lines, generators"),
        ("[1, 3, 5]", "{start: 1, stop: 5, step: 2}"),
        ("[1, 3, 5]", "[5, 3.0, 01, 3]"),
        ("[1, 3, 5]", "1,3, 5"),
        ("0.9", "90%"),
        ("0.9", "90 %"),
        ("0.9", ".9"),
        ("0.0001", "1e-4"),
        ("600", "600 MW"),
        ("false", "No"),
        ('["20-23#2"]', "20-23#2"),
        ('"20-23#2"', "“20-23#2”"),
        ("  ", "\t"),
        (" ", "\u00a0"),
        (": ", ":\t"),
        ("600", "600\u200b  # was 500"),
        ("network:", "---\nnetwork:"),
        ("method:\n", "criterion:\nmethod:\n  big_m:\n"),
        ("{lower: 0.9, upper: 1.0}", "{<<: &day {lower: 0.9, upper: 2}, upper: 1.0}"),
        ("{load.interval.upper: 1.1}", "{load: {interval: {upper: 1.1}}}"),
    ],
)
def test_as_people_type_it(write, clean, typed):
    assert clean in CLEAN
    assert load_study(write(CLEAN.replace(clean, typed))) == load_study(write(CLEAN))


def test_names_stay_as_typed(write):
    names = ["1e3", "010", "1_2", "no", "2020-01-01", "1:15", "1.10", "0x1F", "16-19", "7"]
    study = load_study(write(MINIMAL + "  only:\n" + "".join(f"    - {name}\n" for name in names)))
    assert list(study.contingencies.only) == names


@pytest.mark.parametrize(
    ("addition", "line", "words"),
    [
        ("  clases: [lines]", 5, "Did you mean classes?"),
        ("  classes: [line]", 5, "Did you mean lines?"),
        ("  classes: []", 3, "nothing can fail"),
        ("  k: 2", 5, "given twice, first on line 4"),
        ("  only: []", 5, "empty list"),
        ("  only:\n    - 20-23 #2", 6, "as a comment"),
        ("  only: [20-23 #1, 20-23 #2]\nrank: 1", 5, "as a comment"),
        ("  only: [7-8\nrank: 1", 5, "bracket"),
        ("\tonly: 7-8", 5, "tabs and spaces"),
        ("time_limit: 5", 5, "belongs under solver"),
        ("solver: {time_limit:5}", 5, "space after the colon"),
        ("solver: {time_limit: true}", 5, "expected a number, not true"),
        ("solver: {time_limit: .inf}", 5, "expected a number"),
        ("solver: {time_limit: 1e999}", 5, "finite"),
        ("solver: {time_limit: 1:30}", 5, "expected a number"),
        ("solver: {time_limit: 0}", 5, "above 0"),
        ("solver: {gap: 6}", 5, "percentage"),
        ("criterion: {max_shed: nan}", 5, "expected a number"),
        ("criterion: {max_shed: 5%}", 5, "a number of MW"),
        ("criterion: {max_shed: -1}", 5, "0 or more"),
        ("criterion:\n  max_shed:", 6, "has no value"),
        ("criterion:\n  max_shed: 1,000", 6, "decimal point"),
        ("load:\n  interval: {lower: 0,9, upper: 1}", 6, "decimal point"),
        ("load:\n  interval: {lower: 90, upper: 100}", 6, "percentage"),
        ("load:\n  interval: {lower: -5%, upper: +5%}", 6, "105%"),
        ("load:\n  interval: {lower: 1.1, upper: 1}", 6, "above the upper bound"),
        ("load:\n  buses:\n    19: [181, 163]", 7, "above the upper bound"),
        ('load:\n  buses: "data\\new.csv"', 6, "single quotes"),
        ('load:\n  buses: "C:\\Users\\a.csv"', 6, "single quotes"),
        ("expect: {shed: {}}", 5, "any result would pass"),
        ("rank: 2.5", 5, "whole number"),
        ("state: best\nrank: 3", 6, "state: best"),
        ("state: best\ncriterion: {max_shed: 0}", 6, "state: best"),
        ("state: best\nprotect: {budget: 1}", 6, "state: best"),
        ("method: {name: paper}\nprotect: {budget: 1}", 6, "method paper"),
        ("method: paper", 5, "{name: paper}"),
        ("name: ../elsewhere", 5, "result file"),
        ("novelty: 1\nversion: 2", 6, "Upgrade"),
        ("description: !!python/name:os.getcwd", 5, "no tags"),
        ("description: N-2: winter", 5, "quotes"),
        ("---\nrank: 1", 6, "second document"),
        ("description: &a [*a]", 5, "no earlier"),
        ("description: " + "[" * 50_000, 5, "nesting"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_fault_names_file_line_and_cause(write, addition, line, words):
    path = write(MINIMAL + addition)
    fault = faults_of(load_study, path)[0]
    assert (fault.file, fault.line) == (str(path), line)
    assert words in str(fault)


@pytest.mark.parametrize(
    "k", ["1:15", "1-15", "[]", "-1", "1.5", "true", "{start: 5, stop: 1}", "{start: 0, stop: 999999999}"]
)
def test_a_k_that_is_refused(write, k):
    (fault,) = faults_of(load_study, write(MINIMAL.replace("k: 1", f"k: {k}")))
    assert fault.line == 4


def test_alias_expansion_is_limited(write):
    levels = "".join(f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]\n" for n in range(12))
    assert "200,000 values" in faults_of(load_study, write("a0: &a0 x\n" + levels))[0].cause


def test_all_faults_come_at_once_and_once_only(write):
    text = CLEAN.replace("source", "sourc").replace("600", "-1").replace("1.1}", "x}").replace("gap", "gaps")
    assert [fault.line for fault in faults_of(load_study, write(text))] == [2, 5, 15, 17]


def test_overrides(write):
    settings = ["contingencies.k=2,4", "load.buses.20=[1, 2]", "scenarios.growth.load.interval.upper=120%"]
    settings += ["description=N-2: a=b #1", "network.edits=null"]
    study = load_study(write(CLEAN), dict(map(parse_setting, settings)))
    assert study.contingencies.k == (2, 4)
    assert study.load.buses == {"19": (163, 181), "20": (1, 2)}
    assert study.variants()["growth"].load.interval.upper == 1.2
    assert (study.description, study.network.edits) == ("N-2: a=b #1", ())


@pytest.mark.parametrize(
    "setting", ["contingencies.k=x", "load.interval.lower=2", "solvr.gap=0", "load.intervall=null", "rank=0"]
)
def test_a_bad_override_is_blamed(write, setting):
    key, value = parse_setting(setting)
    fault = faults_of(load_study, write(CLEAN), {key: value})[0]
    assert (fault.file, fault.line) == (f"override of {key}", None)


def test_an_override_is_not_blamed_for_its_neighbour(write):
    (fault,) = faults_of(load_study, write(MINIMAL + "solver: {gap: 7}"), {"solver.time_limit": 5})
    assert fault.line == 5


@pytest.mark.parametrize("setting", ["rank", "rank=", "=3", "contingencies.k=[1"])
def test_a_malformed_setting(setting):
    assert faults_of(parse_setting, setting)[0].suggestion


@pytest.mark.parametrize("source", ["builtin:rts24", r"C:\new\it's #1: {a}.raw", "010", "réseau.m"])
def test_the_starter_study_keeps_its_source(write, source):
    assert load_study(write(starter_study(source))).network.source == source


def test_loading_needs_no_numerical_library():
    code = "import sys, nkstudy.study.loading; sys.exit('numpy' in sys.modules or 'pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("thing", [None, type("pandapowerNet", (dict,), {})(bus=[])])
def test_what_is_no_study_gets_one_fault(thing):
    (fault,) = faults_of(as_study, thing, False)
    assert "is not a study" in fault.cause and "network=" in fault.suggestion


def test_a_network_in_memory_does_not_hide_a_bad_network_key():
    (fault,) = faults_of(as_study, {"network": 3, "contingencies": {"k": 1}}, True)
    assert "network" in fault.cause


def test_pydantics_own_prefix_never_reaches_a_user():
    # Python itself refuses to print a number of so many digits, with a ValueError inside a validator.
    keys = over_minimal("") | {"name": 10**5000}
    (fault,) = faults_of(as_study, keys, False)
    assert fault.cause.startswith("name: Exceeds the limit")
