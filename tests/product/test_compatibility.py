"""What users stored under each released format version still opens, whole."""

import shutil

import numpy as np
import pytest
import xarray as xr

import nkstudy
from nkstudy.analyses.expansion.edits import render_edits
from nkstudy.display.export import render_json
from nkstudy.presenting import as_result
from tests.display.outputs import page_of, terminal_text
from tests.networks import ROOT

SAMPLES = ROOT / "tests" / "compatibility"


def assert_keeps_all_of(dataset, sample):
    """It has every value of the file as released, whatever it has gained."""
    released = xr.load_dataset(SAMPLES / sample)
    for name in released:
        np.testing.assert_array_equal(dataset[name], released[name], err_msg=name)


def test_a_version_1_study_gives_what_it_gave():
    result = nkstudy.run(SAMPLES / "study_v1.yaml")
    stored = nkstudy.open_results(SAMPLES / "result_v1.nc")
    assert set(stored) == set(result)
    assert {name: stored[name].dims for name in stored} == {name: result[name].dims for name in stored}
    for name in ("shed", "ranking_shed", "protection_shed", "line_rating", "bus_load_upper"):
        xr.testing.assert_allclose(result[name], stored[name])
    xr.testing.assert_equal(result["verdict"], stored["verdict"])


def test_a_version_1_result_opens_shows_and_resumes(tmp_path):
    file = shutil.copy(SAMPLES / "result_v1.nc", tmp_path)
    stored = nkstudy.open_results(file)
    assert stored["shed"].sel(k=2).to_numpy() == pytest.approx([239, 185.69])
    assert "185.69" in terminal_text(stored)
    assert "185.69" in page_of([stored])
    resumed = nkstudy.run(SAMPLES / "study_v1.yaml", output=file, resume=True)
    assert_keeps_all_of(stored, "result_v1.nc")
    assert_keeps_all_of(resumed, "result_v1.nc")


def test_a_version_1_planning_study_gives_what_it_gave():
    result = nkstudy.run(SAMPLES / "study_v1_planning.yaml")
    stored = nkstudy.open_results(SAMPLES / "result_v1_planning.nc")
    assert {name: stored[name].dims for name in stored} == {name: result[name].dims for name in stored}
    for name in ("shed", "isolated", "ranking_shed", "plan_cost", "plan_bound", "today_shed", "ac_shed"):
        xr.testing.assert_allclose(result[name], stored[name], atol=0.01)
    for name in ("verdict", "today_verdict", "plan_proven", "event_elements", "bus_substation"):
        xr.testing.assert_equal(result[name], stored[name])


def test_a_version_1_planning_result_opens_shows_and_resumes(tmp_path):
    file = shutil.copy(SAMPLES / "result_v1_planning.nc", tmp_path)
    stored = nkstudy.open_results(file)
    assert stored["plan_cost"].sel(k=1).to_numpy().tolist() == [240, 300]
    for text in (terminal_text(stored), page_of([stored]), render_json(as_result(stored))):
        assert "Peaker" in text and "227." in text
    assert "name: Peaker" in render_edits(as_result(stored), 1, "base")
    resumed = nkstudy.run(SAMPLES / "study_v1_planning.yaml", output=file, resume=True)
    assert_keeps_all_of(stored, "result_v1_planning.nc")
    assert_keeps_all_of(resumed, "result_v1_planning.nc")


@pytest.mark.parametrize(
    ("sample", "phrases"),
    [
        ("chances", ["Expected loss of load", "AC violations"]),
        ("dispatch", ["285.95", "the ramp causes 215 MW"]),
    ],
)
def test_a_version_1_result_with_further_keys_opens_shows_and_resumes(tmp_path, sample, phrases):
    file = shutil.copy(SAMPLES / f"result_v1_{sample}.nc", tmp_path)
    for text in (terminal_text(file), page_of([file])):
        assert all(phrase in text for phrase in phrases)
    resumed = nkstudy.run(SAMPLES / f"study_v1_{sample}.yaml", output=file, resume=True)
    assert_keeps_all_of(resumed, f"result_v1_{sample}.nc")


def test_one_row_of_an_older_result_that_was_opened_with_xarray():
    row = xr.load_dataset(SAMPLES / "result_v1.nc").sel(scenario="base", k=2)
    assert nkstudy.table(row)["shed"].tolist() == [239]
