"""Where runs really take place: shared folders, odd interpreters, dropped connections and Windows."""

import errno
import io
import signal
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import netCDF4
import pytest

import nkstudy
from nkstudy import console
from nkstudy.results import files, netcdf
from nkstudy.solve import worst
from nkstudy.workers import local
from tests.product.support import COMMAND, cli, column, ieee118, rts24, stored, wait_for, write_study


def test_version():
    assert cli("--version").stdout == f"nkstudy {version('nkstudy')}\n"


def test_a_path_object_in_sys_path():
    code = "import sys, pathlib, nkstudy; sys.path.append(pathlib.Path('é')); "
    code += f"print(nkstudy.run({rts24(2)!r}, jobs=1).shed.item())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "194.0\n"


@pytest.mark.parametrize("error", ["KeyError('x')", "EOFError()", "OSError(32, 'pipe')"])
def test_no_unexpected_error_says_insecure(tmp_path, error):
    code = (
        f"from nkstudy import cli, __main__\ndef fail(*_): raise {error}\ncli._load = fail\n__main__.main()"
    )
    assert (
        subprocess.run(
            [sys.executable, "-c", code, "run", "a.yaml"], capture_output=True, check=False
        ).returncode
        == 3
    )


def test_an_error_in_choosing_a_rows_work_fails_that_row_alone(monkeypatch):
    first_answer = worst._first_answer
    monkeypatch.setattr(
        worst, "_first_answer", lambda search: {}[0] if search.k == 1 else first_answer(search)
    )
    result = nkstudy.run(rts24([1, 2]))
    assert (column(result, "error"), column(result, "status")[1]) == (["KeyError: 0", ""], "proven")


def test_a_second_run_of_one_output_is_refused_until_the_first_is_gone(tmp_path):
    output, link = tmp_path / "out.nc", tmp_path / "link.nc"
    link.symlink_to(output)
    study = write_study(tmp_path, rts24(9, ["lines", "generators"], method={"name": "paper"}))
    with subprocess.Popen([*COMMAND, "run", study, "-o", output, "-j1"], stderr=subprocess.DEVNULL) as first:
        wait_for(lambda: stored(output))
        with pytest.raises(nkstudy.InputError, match="is being written by another run"):
            nkstudy.run(rts24(2), output=link)
        first.kill()
    assert column(nkstudy.run(rts24(2), output=output), "shed") == [194]
    assert not list(tmp_path.glob("*.lock"))


@pytest.mark.long
def test_under_nohup_a_hangup_is_ignored(tmp_path):
    study, output = write_study(tmp_path, ieee118(9, solver={"time_limit": 4})), tmp_path / "out.nc"
    with subprocess.Popen(
        ["nohup", *COMMAND, "run", study, "-o", output], stdout=subprocess.DEVNULL
    ) as process:
        wait_for(lambda: stored(output))
        process.send_signal(signal.SIGHUP)
        assert process.wait() == 0


def test_other_tools_can_add_to_a_result(tmp_path, monkeypatch):
    output = tmp_path / "out.nc"
    result = nkstudy.run(rts24(2), output=output)
    with netCDF4.Dataset(output, "a") as file:
        file.createVariable("cost", "f8", ("k",))[:] = 7
    assert nkstudy.open_results(output)["cost"].item() == 7
    monkeypatch.setattr(netcdf, "_room_in", lambda _: 0)
    netcdf.write_results(result, output)
    assert column(nkstudy.open_results(output), "shed") == [194]


def test_on_windows_workers_get_a_process_group_of_their_own(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert local._apart_from_console() == {"creationflags": 512}


def test_on_windows_a_closed_pipe_is_no_fault(tmp_path, monkeypatch):
    def write_to_closed_pipe():
        with io.FileIO(tmp_path / "pipe", "w") as stream, console.writing(stream):
            raise OSError(errno.EINVAL, "Invalid argument")

    with pytest.raises(nkstudy.InputError, match="Invalid argument"):
        write_to_closed_pipe()
    monkeypatch.setattr(sys, "platform", "win32")
    write_to_closed_pipe()


@pytest.mark.parametrize(("refusals", "content"), [(2, b"new"), (99, b"old")])
def test_on_windows_a_viewer_is_waited_for(tmp_path, monkeypatch, refusals, content):
    target, left, replace = tmp_path / "out.nc", iter(range(refusals)), Path.replace
    target.write_bytes(b"old")

    def held(draft, target):
        if next(left, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(draft, target)

    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(files, "RETRY_PAUSES", (0, 0, 0))
    monkeypatch.setattr(Path, "replace", held)
    if content == b"old":
        with pytest.raises(nkstudy.InputError, match="Close any program that has it open"):
            files.write_atomically(target, b"new")
    else:
        files.write_atomically(target, b"new")
    assert (target.read_bytes(), list(tmp_path.iterdir())) == (content, [target])
