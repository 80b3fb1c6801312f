import pytest

from nkstudy.network.build import build_problems
from nkstudy.study.loading import load_study

from .samples import MINIMAL, event_names, faults_of, odd_network, problems_of

STUDY = """\
network:
  source: builtin:rts24
  edits:
    - {remove: 7-8}
contingencies:
  k: 1
  groups: {a.b: [1-2, 1-3]}
load:
  interval: {lower: 0.9, upper: 1.0}
expect: {shed: {1: 0}}
scenarios:
  growth:
    load.interval.upper: 1.1
    network:
      edits:
        - {remove: 2-4}
  v1.2:
    load: {interval: null}
    contingencies.groups.a.b: null
"""


def test_variants_are_complete_studies(write):
    variants = load_study(write(STUDY)).variants()
    base, growth, plain = variants.values()
    assert list(variants) == ["base", "growth", "v1.2"]
    assert (growth.load.interval.lower, growth.load.interval.upper, base.load.interval.upper) == (0.9, 1.1, 1)
    assert [edit.remove for edit in growth.network.edits] == [("7-8",), ("2-4",)]
    assert (plain.load.interval, plain.contingencies.groups) == (None, {})
    assert base.expect.shed == {1: 0}
    assert growth.expect is None
    assert not base.scenarios


@pytest.mark.parametrize(("edits", "count"), [("{remove: 2-4}", 2), ("[]", 1), ("null", 1)])
def test_a_scenario_never_drops_the_edits_of_the_study(write, edits, count):
    variant = load_study(write(f"{STUDY}  other:\n    network.edits: {edits}")).variants()["other"]
    assert [edit.remove for edit in variant.network.edits] == [("7-8",), ("2-4",)][:count]


def test_bounds_for_one_bus_never_replace_a_whole_table(write):
    path = write(MINIMAL + "load: {buses: all.csv}\nscenarios: {a: {load.buses.19: [1, 2]}}")
    assert "cannot be merged into the table" in faults_of(load_study, path)[0].cause
    assert "no part of it" in faults_of(load_study, path, {"load.buses.19": [1, 2]})[0].cause


def test_a_scenario_named_base_changes_that_run_alone(write):
    variants = load_study(write(STUDY + "  base: {load.interval.lower: 0.5}")).variants()
    assert [variant.load.interval.lower for variant in list(variants.values())[:2]] == [0.5, 0.9]


def test_a_variant_knows_where_its_values_were_written(write):
    growth = load_study(write(STUDY)).variants()["growth"]
    keys = [
        ("network", "edits", 0),
        ("network", "edits", 1),
        ("load", "interval", "upper"),
        ("contingencies", "k"),
    ]
    assert [growth.fault(key, "").line for key in keys] == [4, 16, 13, 6]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ("contingencies.k: 2", "share the study's k"),
        ("state: best", "can set only"),
        ("edits: [{remove: 7-8}]", "Did you mean network.edits?"),
        ("load.interval.lower: 1.5", "above the upper bound"),
        ("solver.timelimit: 3", "Did you mean time_limit?"),
        ("load:", "has no value"),
        ("network.edits: [{remove: 7-8, add_unit: 3}]", "holds both"),
    ],
)
def test_a_fault_in_a_scenario_is_found_on_loading(write, changes, words):
    (fault,) = faults_of(load_study, write(f"{STUDY}  broken:\n    {changes}"))
    assert fault.line == 21
    assert words in str(fault)


def test_a_key_set_in_both_spellings(write):
    text = STUDY + "  twice: {solver.gap: 0.1, solver: {gap: 0.2}}"
    assert "sets solver.gap twice" in faults_of(load_study, write(text))[0].cause


def test_faults_of_all_scenarios_come_without_repeats(write):
    text = STUDY.replace("7-8", "7-9").replace("2-4", "2-5")
    shared, own = faults_of(build_problems, load_study(write(text)))
    assert (shared.line, shared.cause) == (4, "there is no line or unit '7-9' in service")
    assert (own.line, own.cause) == (16, "in scenario growth: there is no line or unit '2-5' in service")


def test_what_a_scenario_removes_drops_out_of_selectors_and_groups():
    problems = problems_of("""
        contingencies: {only: [8-7, 1-2], groups: {tower: [20-23#1, 20-23#2], spur: [7-8]}}
        scenarios: {retired: {network.edits: [{remove: [7-8, 20-23#1]}]}}
    """)
    assert event_names(problems["base"]) == ["1-2", "7-8", "tower", "spur"]
    assert event_names(problems["retired"]) == ["1-2", "tower"]
    assert problems["retired"].elements([1]) == {"20-23#2"}


def test_each_source_is_read_once(write, monkeypatch):
    reads = []
    monkeypatch.setattr(
        "nkstudy.network.sources.read_network", lambda *call: reads.append(call) or odd_network()
    )
    path = write("", "net.m")
    scenarios = "scenarios: {same: {}, b: {network.rating: b}, own: {network.source: builtin:rts24}}"
    study = load_study(write(MINIMAL.replace("builtin:rts24", "net.m") + scenarios))
    build_problems(study)
    assert [(source, options.rating) for source, options in reads] == [(path, "A"), (path, "B")]

    reads.clear()
    problems = build_problems(study, "in memory")
    assert [source for source, _ in reads] == ["in memory"] * 2
    assert len(problems["own"].events) == 38
