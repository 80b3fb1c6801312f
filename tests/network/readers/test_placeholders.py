"""Sizes that stand for "unknown". The draft looks for them, so one format stands for all."""

import pytest

from .samples import MATPOWER, PGLIB, read


def placeholders(tmp_path, capacities=(200,), ratings=(100, 100), load=150):
    units = "\n".join(f"1 0 0 9 -9 1 100 1 {capacity} 0;" for capacity in capacities)
    lines = "\n".join(f"1 2 0 0.1 0 {rating} 0 0 0 0 1;" for rating in ratings)
    buses = f"1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;\n2 1 {load} 0 0 0 1 1 0 230 1 1.1 0.9;"
    (tmp_path / "case.m").write_text(
        f"mpc.baseMVA = 100;\nmpc.bus = [\n{buses}\n];\nmpc.gen = [\n{units}\n];\nmpc.branch = [\n{lines}\n];"
    )
    return " ".join(warning for warning in read(tmp_path / "case.m").warnings if "placeholder" in warning)


@pytest.mark.parametrize("size", ["9900", "9999", "9999.9", "10000", "99999", "100000", "1e+09", "4.2e+07"])
def test_one_unit_of_a_telltale_capacity_is_named(tmp_path, size):
    warning = placeholders(tmp_path, [200, size])
    assert f"capacity of {size} MW" in warning
    assert warning.endswith(": G1#2.")


@pytest.mark.parametrize(
    ("capacities", "load", "is_suspect"),
    [
        ([999, 999, 999, 50], 2000, True),
        ([1000, 1000, 1000], 150, True),
        ([5000, 5000, 5000], 4000, True),
        ([1000, 1000, 1000], 2500, False),
        ([200, 200, 200], 150, False),
        ([999, 1000, 12500, "Inf"], 150, False),
    ],
)
def test_a_capacity_that_most_units_share(tmp_path, capacities, load, is_suspect):
    assert bool(placeholders(tmp_path, capacities, load=load)) == is_suspect


def test_ratings_are_suspect_only_if_none_is_real(tmp_path):
    assert "no line has a rating other than 9900 mw" in placeholders(tmp_path, ratings=[9900, 0]).lower()
    assert not placeholders(tmp_path, ratings=[9900, 100])


@pytest.mark.parametrize("path", [MATPOWER / "data" / "case39.m", PGLIB / "opf" / "pglib_opf_case300_ieee.m"])
def test_real_sizes_give_no_warning(path):
    assert "placeholder" not in " ".join(read(path).warnings)
