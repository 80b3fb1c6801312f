import html
import os
import re
import shutil
from dataclasses import replace
from itertools import combinations

import matplotlib as mpl
import pytest

from nkstudy.display.report.charts import shed_chart
from nkstudy.display.report.layout import grid_layout
from nkstudy.display.scenario_rows import scenarios_of
from nkstudy.errors import InputError
from nkstudy.network.build import build_problems
from nkstudy.operation.row import Row
from nkstudy.presenting import as_result
from tests.display.outputs import conclusion_of, page_of
from tests.results.samples import (
    HOSTILE_BUSES,
    feeder,
    infeasible_result,
    lone_bus_result,
    plain_result,
    problem_of,
    proven,
    result_of,
    rich_parts,
    scenario_parts,
    study_of,
)


def text_of(page):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page[page.index("<body>") :])).split())


def builtin_result(source, *events):
    contingencies = {"classes": ["lines", "generators"], "k": len(events)}
    study = study_of(network={"source": source}, contingencies=contingencies)
    problem = build_problems(study)["base"]
    return result_of(study, problem, [proven(problem, len(events), *events)])


def ring_result():
    """2,000 buses, of which 1000 is cut off."""
    count = 2000
    lines = [(bus, (bus + 1) % count, 5000) for bus in range(count)]
    problem = problem_of(list(map(str, range(count))), [1] * count, lines, [(0, 5000)])
    return result_of(study_of([2]), problem, [proven(problem, 2, "999-1000", "1000-1001")])


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a report from disk, and fails the test if it asks for anything or reports anything."""
    page, path, events = browser.new_page(offline=True), tmp_path / "report.html", []
    page.on("request", lambda request: request.url == path.as_uri() or events.append(request.url))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda message: events.append(message))

    def open_report(*datasets):
        path.write_text(page_of(datasets), encoding="utf-8")
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert events == []


@pytest.mark.parametrize(
    ("keys", "headline"),
    [
        ({}, "At k = 2 the worst outage sheds 70 MW, 41.2% of the demand."),
        (
            {"criterion": {"max_shed": 70}},
            "Secure at k = 1 and 2: no outage sheds more than the limit of 70 MW.",
        ),
        (
            {"criterion": {"max_shed": 60}},
            "Insecure at k = 2: losing 1-2#1 and G2 sheds 70 MW, above the limit of 60 MW.",
        ),
    ],
)
def test_the_page_opens_with_the_verdict(keys, headline):
    assert text_of(page_of([plain_result(**keys)])).startswith(f"N-k adequacy report feeder {headline}")


def test_one_undecided_row_keeps_the_study_from_being_called_secure():
    rows = [proven(feeder(), 1, "2-3"), proven(feeder(), 2, "2-3", status="unproven", bound=90)]
    conclusion = conclusion_of(result_of(study_of(criterion={"max_shed": 60}), feeder(), rows))
    assert conclusion.tone == "undecided" and conclusion.headline.startswith("Undecided at k = 2")


def test_the_headline_names_undecided_rows_beside_insecure_ones():
    rows = [proven(feeder(), 1, "2-3", status="unproven", bound=90), proven(feeder(), 2, "G1")]
    headline = conclusion_of(result_of(study_of(criterion={"max_shed": 60}), feeder(), rows)).headline
    assert headline.startswith("Insecure at k = 2") and headline.endswith("Undecided at k = 1.")


def test_a_far_bound_leaves_the_charts_scale_alone():
    def ticks(bound):
        rows = [proven(feeder(), 1, "2-3"), proven(feeder(), 2, "G1", status="unproven", bound=bound)]
        chart = shed_chart(scenarios_of([as_result(result_of(study_of(), feeder(), rows))]))
        return max(map(int, re.findall(r">(\d+)</text>", chart))), "off the scale" in chart

    assert ticks(67_109) == (140, True)
    assert ticks(200) == (200, False)


def test_proven_rows_do_not_hide_an_incomplete_ranking():
    conclusion = conclusion_of(plain_result(rank=2))
    assert conclusion.tone == "unproven"
    assert conclusion.details == ["Both rows are proven. The ranking is incomplete in 2 rows."]


def test_the_state_that_is_drawn():
    assert "The network at k = 2" in page_of([plain_result()])
    assert "The network at k = 1" in page_of([plain_result(criterion={"max_shed": 0})])
    assert "The network at k = 1" in page_of([plain_result()], k=1)
    with pytest.raises(InputError, match=r"no row for k = 7\s+The results have k = 1 and 2"):
        page_of([plain_result()], k=7)


def test_several_files_are_overlaid_with_their_times():
    row = proven(feeder(), 2, "G1", "G2", status="conditional")
    paper = result_of(study_of([2], method={"name": "paper"}), feeder(), [row])
    text = text_of(page_of([plain_result(), paper]))
    assert "from 70 MW in feeder (auto) to 170 MW in feeder (paper); not all of these are proven." in text
    assert "Time against k" in text and "hollow: not proven" in text


@pytest.mark.parametrize(
    ("sample", "phrase"),
    [
        (infeasible_result, "no feasible dispatch"),
        (lone_bus_result, "The intact network sheds 10 MW."),
        (
            lambda: result_of(*scenario_parts()),
            "new_bus is secure at every k studied; base is insecure at k = 1.",
        ),
        (lambda: result_of(study_of([1]), feeder(), [Row("base", 1)]), "nothing is known"),
        (
            lambda: result_of(study_of([1]), feeder(), [replace(proven(feeder(), 1, "G1"), finished=False)]),
            "only the outage is marked",
        ),
    ],
)
def test_unusual_results(sample, phrase):
    assert phrase in text_of(page_of([sample()]))


def test_the_page_is_reproducible_and_independent_of_matplotlibs_settings():
    first = page_of([plain_result()])
    grid_layout.cache_clear()
    with mpl.rc_context({"text.usetex": True, "font.size": 30}):
        assert page_of([plain_result()]) == first
        assert mpl.rcParams["font.size"] == 30


def test_users_text_stays_text(visit):
    study, problems, rows = rich_parts()
    named = result_of(study.model_copy(update={"name": "_$a^$ <b>"}), problems, rows)
    page = visit(named, result_of(*rich_parts(("<script>", "=1+1", "$x^$"))))
    assert page.locator("script, b").count() == 0
    assert HOSTILE_BUSES[0] in page.locator("table").first.inner_text()
    assert "_$a^$ <b>" in page.locator("#shed text").all_text_contents()
    assert {"<script>", "=1+1", "$x^$"} <= set(page.locator(".diagram text").all_text_contents())


@pytest.mark.parametrize(
    ("sample", "shown", "marks"),
    [
        (lambda: builtin_result("builtin:rts24", "16-19", "20-23#1", "20-23#2"), 24, {"−181", "−128"}),
        (lambda: builtin_result("builtin:ieee118", "68-116", "G116"), 118, {"−184", "× G116 (50)"}),
        (ring_result, 42, {"−1", "999", "1000", "1001"}),
    ],
    ids=["24 buses", "118 buses", "2000 buses"],
)
def test_the_diagram_is_readable(visit, sample, shown, marks):
    page = visit(sample())
    assert sum(text.isdigit() for text in readable_labels(page, marks, 9.99)) == shown
    page.set_viewport_size({"width": 390, "height": 800})
    readable_labels(page, marks, 8)
    assert page.evaluate(
        "[...document.querySelectorAll('html, figure, .scroll')].every(e => e.scrollWidth <= 390)"
    )


def readable_labels(page, marks, least_height):
    labels = page.locator(".diagram:visible text").evaluate_all(
        "texts => texts.map(text => [text.textContent, text.getBoundingClientRect().toJSON()])"
    )
    assert marks <= {text for text, _ in labels}
    assert min(box["height"] for _, box in labels) >= least_height
    for (_, one), (_, other) in combinations(labels, 2):
        apart_across = one["right"] <= other["left"] or other["right"] <= one["left"]
        assert apart_across or one["bottom"] <= other["top"] or other["bottom"] <= one["top"]
    return [text for text, _ in labels]


def test_a_curve_with_no_point_does_not_shrink_the_chart():
    chart = shed_chart(scenarios_of([as_result(plain_result()), as_result(infeasible_result())]))
    plot = re.search(r'<clipPath[^>]*>\s*<rect[^>]* height="([\d.]+)"', chart)
    assert float(plot[1]) > 180
