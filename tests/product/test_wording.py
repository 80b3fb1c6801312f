"""What the commands say is true, and leaves nothing out."""

import nkstudy
from tests.display.outputs import conclusion_of, page_of, terminal_text
from tests.networks import CASES
from tests.product.support import cli, rts24, write_study


def words(text):
    return " ".join(text.split())


def test_the_closer_look_and_the_diagram_are_of_the_insecure_row():
    result = nkstudy.run(rts24([2, 3], criterion={"max_shed": {2: 100, 3: 400}}))
    assert "A closer look at k = 2" in terminal_text(result)
    assert "The network at k = 2" in page_of([result])


def test_validate_names_the_events_and_their_list():
    printed = words(cli("validate", CASES / "con_load_statements" / "study.yaml").stdout)
    assert "events that can fail" in printed and "the list" in printed and "candidates" not in printed


def test_the_conclusion_names_the_contingencies_that_it_does_not_cover():
    headline = conclusion_of(nkstudy.run(CASES / "con_load_statements" / "study.yaml")).headline
    assert headline.endswith("This does not cover 3 contingencies left out of the list: B, C, D.")


def test_the_conclusion_names_a_stricter_limit_that_has_no_row():
    details = conclusion_of(nkstudy.run(rts24(3, criterion={"max_shed": {2: 0, 3: 400}}))).details
    assert "There is no row for k = 2, whose limit of 0 MW is stricter." in details


def test_a_table_that_does_not_exist(tmp_path):
    cli("run", write_study(tmp_path, rts24(1)), "-o", tmp_path / "r.nc")
    refusal = cli("show", tmp_path / "r.nc", "--format", "csv", "--table", "busses", code=2).stderr
    assert "Did you mean buses" in refusal and "Value error" not in refusal


def test_the_report_of_one_outage_without_a_criterion():
    assert "Only this outage was looked at" in page_of([nkstudy.evaluate(rts24(1), "11-14,14-16")])
