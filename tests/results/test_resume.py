from dataclasses import replace

import pytest

from nkstudy.presenting import as_result, open_results
from nkstudy.results import differences as comparing
from nkstudy.results.netcdf import write_results
from nkstudy.results.resume import blank_row, restore_row

from .samples import extended_feeder, feeder, plain_result, result_of, rich_parts, scenario_parts, study_of


def differences(stored, study, problems):
    blank = [blank_row(study, scenario, k) for scenario in problems for k in study.contingencies.k]
    return comparing.differences(as_result(stored), study, result_of(study, problems, blank))


def restore_rows(stored, study, problems):
    return [restore_row(answer, study, problems[answer.scenario]) for answer in as_result(stored).answers]


@pytest.mark.parametrize("parts", [rich_parts, scenario_parts])
def test_rows_come_back_as_they_were(parts, tmp_path):
    study, problems, rows = parts()
    write_results(result_of(study, problems, rows), tmp_path / "result.nc")
    stored = open_results(tmp_path / "result.nc")
    assert differences(stored, study, problems) == []
    assert restore_rows(stored, study, problems) == rows


def test_events_are_found_by_name():
    reordered = replace(feeder(), events=feeder().events[::-1])
    assert differences(plain_result(), study_of(), {"base": reordered}) == []
    assert [row.state.outage for row in restore_rows(plain_result(), study_of(), {"base": reordered})] == [
        (2,),
        (0, 4),
    ]


def test_what_leaves_the_question_alone_is_no_difference():
    study = study_of(
        [1, 2, 3],
        name="other",
        description="Moved.",
        network={"source": "elsewhere.m"},
        method={"prove": False, "steps": 7},
        solver={"time_limit": 5, "gap": 0.1},
        criterion={"max_shed": 1},
        expect={"shed": {1: 50}},
        scenarios={"new_bus": {}},
    )
    assert differences(plain_result(), study, {"base": feeder(), "new_bus": extended_feeder()}) == []


@pytest.mark.parametrize(
    ("keys", "difference"),
    [
        ({"state": "best"}, "state was worst and is now best"),
        ({"rank": 3}, "rank was not set and is now 3"),
        ({"protect": {"budget": 0}}, "protect.budget was not set and is now 0"),
        ({"method": {"name": "paper"}}, "method.name was auto and is now paper"),
        ({"k": [2]}, "the stored rows for k = 1 are not in the study, and would be lost"),
    ],
)
def test_a_changed_question(keys, difference):
    assert differences(plain_result(), study_of(**keys), {"base": feeder()}) == [difference]


def test_the_paper_method_depends_on_its_constants():
    study = study_of(method={"name": "paper", "big_m": {"dual": 50}})
    assert differences(plain_result(method={"name": "paper"}), study, {"base": feeder()}) == [
        "method.big_m.dual was 100 and is now 50"
    ]


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (feeder(rating=90), [f"the rating of line 1-2#{n} was 100 MW and is now 90 MW" for n in (1, 2)]),
        (feeder(loads=(0, 120, 55)), ["the nominal load of bus 3 was 50 MW and is now 55 MW"]),
        (feeder(groups={"tower": (0, 1)}), ["these events that can fail are new: tower"]),
        (
            replace(feeder(), load_lower=feeder().load_lower * [1, 0.5, 1]),
            ["the lower load bound of bus 2 was 80 MW and is now 40 MW"],
        ),
    ],
)
def test_a_changed_network(problem, expected):
    assert differences(plain_result(), study_of(), {"base": problem}) == expected


def test_changes_to_scenarios():
    study, problems, rows = scenario_parts()
    stored = result_of(study, problems, rows)
    assert "in scenario new_bus, these buses are gone: 4" in differences(
        stored, study, {"base": feeder(), "new_bus": feeder()}
    )
    assert differences(stored, study_of([1], scenarios={"new_bus": {"method.name": "paper"}}), problems) == [
        "in scenario new_bus, method.name was auto and is now paper"
    ]
    assert differences(stored, study_of([1]), {"base": feeder()}) == [
        "the stored rows of scenario new_bus are not in the study, and would be lost"
    ]
