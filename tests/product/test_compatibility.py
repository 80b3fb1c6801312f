"""What users stored under each released format version still opens, whole."""

import shutil

import pytest
import xarray as xr

import nkstudy
from nkstudy.display.report import render_report
from nkstudy.display.text_result import render_table
from tests.networks import ROOT

SAMPLES = ROOT / "tests" / "compatibility"


def test_a_version_1_study_gives_what_it_gave():
    result, stored = nkstudy.run(SAMPLES / "study_v1.yaml"), nkstudy.open_results(SAMPLES / "result_v1.nc")
    assert {name: stored[name].dims for name in stored} == {name: result[name].dims for name in stored}
    for name in ("shed", "ranking_shed", "protection_shed", "line_rating", "bus_load_upper"):
        xr.testing.assert_allclose(result[name], stored[name])
    xr.testing.assert_equal(result["verdict"], stored["verdict"])


def test_a_version_1_result_opens_shows_and_resumes(tmp_path):
    file = shutil.copy(SAMPLES / "result_v1.nc", tmp_path)
    stored = nkstudy.open_results(file)
    assert stored["shed"].sel(k=2).to_numpy() == pytest.approx([239, 185.69])
    assert "185.69" in render_table(stored)
    assert "185.69" in render_report([stored])
    resumed = nkstudy.run(SAMPLES / "study_v1.yaml", output=file, resume=True)
    xr.testing.assert_equal(resumed[list(stored)], stored[list(stored)])
