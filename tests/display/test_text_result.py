from dataclasses import replace

import pytest

from nkstudy.operation.row import Row
from tests.display.outputs import terminal_text
from tests.results.samples import (
    feeder,
    infeasible_result,
    plain_result,
    problem_of,
    proven,
    result_of,
    rich_parts,
    scenario_parts,
    study_of,
)


def words(text):
    return " ".join(text.split())


def test_a_table_like_the_papers():
    assert terminal_text(plain_result(), 80).splitlines()[2:7] == [
        "Worst state for each k",
        "k  Shed MW  Status  Lines lost  Units lost (MW)  Isolated MW  Time s",
        "-  -------  ------  ----------  ---------------  -----------  ------",
        "1    50.00  proven  2-3         -                      50.00     1.2",
        "2    70.00  proven  1-2#1       G2 (30)                 0.00     1.2",
    ]


@pytest.mark.parametrize(
    ("changes", "row", "meaning"),
    [
        ({"status": "unproven", "bound": 90}, "50.00 90.00 unproven", "A worse state may exist"),
        ({"status": "conditional", "bound": 90}, "50.00 90.00 conditional", "big-M values"),
        ({"finished": False}, "50.00 50.00 unfinished", "--resume"),
        ({"finished": False, "error": "out of memory"}, "50.00 50.00 failed", "error (k = 1): out of memory"),
    ],
)
def test_an_open_row_is_never_shown_as_settled(changes, row, meaning):
    text = words(terminal_text(result_of(study_of([1]), feeder(), [proven(feeder(), 1, "2-3", **changes)])))
    assert row in text and meaning in text
    assert "the worst outage found sheds 50 MW, 29.4% of the demand; this is not proven" in text


def test_the_bound_of_a_best_state_is_a_lower_one():
    row = proven(feeder(), 1, "2-3", status="unproven", bound=0)
    text = words(terminal_text(result_of(study_of([1], state="best"), feeder(), [row])))
    assert "A better state may exist, down to the bound" in text and "worst" not in text.lower()


def test_nothing_found_is_not_no_shed():
    assert "nothing is known" in terminal_text(result_of(study_of([1]), feeder(), [Row("base", 1)]))


def test_an_infeasible_state_is_named():
    assert "Insecure at k = 1: losing 2-3 leaves no feasible dispatch." in terminal_text(infeasible_result())


def test_scenarios_are_compared_only_where_both_are_proven():
    study, problems, rows = scenario_parts()
    assert "1 new_bus 0.00 -140.00 proven secure" in words(terminal_text(result_of(study, problems, rows)))
    rows[1] = replace(rows[1], status="unproven", bound=120)
    text = words(terminal_text(result_of(study, problems, rows)))
    assert "-140" not in text and "new_bus is undecided at k = 1; base is insecure at k = 1." in text


def test_ranking_and_protection_say_what_is_open():
    text = words(terminal_text(result_of(*rich_parts(("1", "2", "3"))), 120))
    assert "2 2 53.33 complete 1-2#1, G2 3 (33.33)" in text
    assert "incomplete (k = 1, 3 and 4)" in text
    assert '1 1 39.10 140.00 unproven 1-2#1 "tower, north" 3 (49.1)' in text


def test_users_text_is_shown_and_never_obeyed():
    text = terminal_text(result_of(*rich_parts()), 80)
    assert "\x1b" not in text and r'Zürich, ""北"" $x^$ [red]\x1b[2J' in text


@pytest.mark.parametrize("width", [80, 100, 120])
def test_a_long_outage_wraps_and_only_the_off_peak_list_is_cut(width):
    spokes = range(1, 31)
    problem = problem_of(
        [f"Station {n}" for n in range(31)], [0] + [30] * 30, [(0, n, 50) for n in spokes], [(0, 900)]
    )
    events = [event.name for event in problem.events]
    row = proven(problem, 31, *events, demand=problem.lower)
    text = terminal_text(result_of(study_of([31]), problem, [row]), width)
    summary = text.split("\n\n")[1]
    assert max(map(len, text.splitlines())) <= width
    assert all(name in summary for name in events) and "and 18 more" in summary


def test_an_evaluation():
    row = proven(feeder(), 3, "1-2#1", "2-3", "G2", demand=[0, 120, 40])
    text = words(terminal_text(result_of(study_of([3]), feeder(), [row]).assign_attrs(command="evaluate")))
    assert text.startswith("Losing 1-2#1, 2-3 and G2 sheds 60 MW; the demand is 160 MW.")
    assert "Off-peak buses (MW): 3 (40)" in text
    assert "1 120.00 300.00 20.00 1, 2 2 40.00 0.00 40.00 3" in text
    assert "3 2 40.00 40.00 2 1 120.00 20.00" in text
    assert "1-2#2 1 2 100.00" in text and "G2 30.00 20.00" in text
    assert "proven" not in text


def test_an_evaluation_that_ran_out_of_time_says_so():
    row = proven(feeder(), 1, "2-3", status="unproven", warnings=["Time ran out."])
    assert "warning: Time ran out." in terminal_text(
        result_of(study_of([1]), feeder(), [row]).assign_attrs(command="evaluate")
    )


def test_a_name_with_a_comma_does_not_read_as_two():
    problem = feeder(("1", "2", "Bonn, Süd"))
    text = words(terminal_text(result_of(study_of([1]), problem, [proven(problem, 1, "2-Bonn, Süd")])))
    assert 'proven "2-Bonn, Süd"' in text and '"Bonn, Süd" (50)' in text


def test_a_row_that_may_have_stopped_at_the_gap_says_so():
    row = proven(feeder(), 1, "2-3", status="unproven", bound=52)
    result = result_of(study_of([1], solver={"gap": 0.05}), feeder(), [row])
    assert "A solver.gap of 0" in words(terminal_text(result))
