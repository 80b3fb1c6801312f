import errno
import os

import pytest
import xarray as xr

from nkstudy.errors import InputError
from nkstudy.presenting import open_results
from nkstudy.results.files import check_writable
from nkstudy.results.netcdf import write_results

from .samples import infeasible_result, lone_bus_result, plain_result, result_of, rich_parts, scenario_parts

SAMPLES = {
    "every feature": lambda: result_of(*rich_parts()),
    "long names": lambda: result_of(*rich_parts(["a" * 5000, "b", "c"])),
    "scenarios": lambda: result_of(*scenario_parts()),
    "infeasible": infeasible_result,
    "no lines or units": lone_bus_result,
}


@pytest.fixture
def stored(tmp_path):
    path = tmp_path / "résultat.nc"
    write_results(plain_result(), path)
    return path


@pytest.mark.parametrize("sample", SAMPLES)
def test_reopening_gives_the_same_dataset(sample, tmp_path):
    dataset, path = SAMPLES[sample](), tmp_path / "result.nc"
    write_results(dataset, path)
    with xr.open_dataset(path) as plain:
        for reopened in (plain, open_results(path)):
            xr.testing.assert_identical(reopened, dataset)
            assert all(reopened[name].dtype.kind == dataset[name].dtype.kind for name in dataset.variables)


def test_the_file_has_normal_permissions(stored):
    ordinary = stored.with_name("ordinary")
    ordinary.touch()
    assert stored.stat().st_mode == ordinary.stat().st_mode


def test_a_full_disk_leaves_the_earlier_file_whole(stored, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    earlier = stored.read_bytes()
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match=r"résultat\.nc: cannot be written: No space left on device"):
        write_results(infeasible_result(), stored)
    assert stored.read_bytes() == earlier
    assert list(stored.parent.iterdir()) == [stored]


def test_a_link_is_written_through(stored):
    link = stored.with_name("latest.nc")
    link.symlink_to(stored)
    write_results(infeasible_result(), link)
    assert link.is_symlink() and open_results(stored).status.item() == "infeasible"


def test_checking_creates_the_folder_and_nothing_else(tmp_path):
    check_writable(tmp_path / "a" / "b" / "result.nc")
    assert list((tmp_path / "a" / "b").iterdir()) == []


def test_an_unwritable_path_is_found_beforehand(stored):
    with pytest.raises(InputError, match="it is a folder"):
        check_writable(stored.parent)
    with pytest.raises(InputError, match="is a file, not a folder"):
        check_writable(stored / "result.nc")
    with pytest.raises(InputError, match="too long"):
        check_writable(stored.with_name("n" * 300))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.unlink(), "No such file"),
        (lambda path: path.write_text("name: study"), "is not an nkstudy result"),
        (lambda path: xr.Dataset({"shed": 1}).to_netcdf(path), "is not an nkstudy result"),
        (lambda path: path.write_bytes(path.read_bytes()[:30_000]), "damaged or cut short"),
        (lambda path: write_results(plain_result().assign_attrs(format_version=2), path), "format version 2"),
        (lambda path: write_results(plain_result().drop_vars("bound"), path), r"lacks bound\(scenario, k\)"),
    ],
)
def test_what_is_no_result_is_refused(stored, spoil, cause):
    spoil(stored)
    with pytest.raises(InputError, match=cause):
        open_results(stored)
