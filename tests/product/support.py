"""Running the command line as a user does."""

import io
import subprocess
import sys
import time
from contextlib import chdir, redirect_stderr, redirect_stdout
from unittest.mock import patch

import pytest
import yaml

from nkstudy import InputError, open_results
from nkstudy.cli import dispatch

COMMAND = [sys.executable, "-m", "nkstudy"]


def cli(*arguments, cwd=".", code=0):
    """In this process, which saves the seconds that imports and workers take to start."""
    streams = [io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2)]
    with (
        patch("sys.argv", ["nkstudy", *map(str, arguments)]),
        chdir(cwd),
        redirect_stdout(streams[0]),
        redirect_stderr(streams[1]),
        pytest.raises(SystemExit) as ending,
    ):
        dispatch()
    printed = [stream.buffer.getvalue().decode() for stream in streams]
    assert (ending.value.code or 0) == code, printed[1]
    return subprocess.CompletedProcess(arguments, code, *printed)


def cli_process(*arguments, cwd=None, code=0):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, cwd=cwd, check=False
    )
    assert "Traceback" not in done.stderr
    assert done.returncode == code, done.stderr
    return done


def write_study(folder, study, name="study"):
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump(study))
    return path


def rts24(k, classes=("lines",), **keys):
    return {
        "network": {"source": "builtin:rts24"},
        "contingencies": {"k": k, "classes": list(classes)},
        **keys,
    }


def ieee118(k, **keys):
    interval = {"interval": {"lower": 0.95, "upper": 1.05}}
    return rts24(k, ["lines", "generators"], load=interval, **keys) | {
        "network": {"source": "builtin:ieee118"}
    }


def column(dataset, name, scenario="base"):
    return dataset[name].sel(scenario=scenario).to_numpy().tolist()


def wait_for(condition, seconds=120):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return value


def stored(path):
    try:
        return open_results(path)
    except InputError:
        return None
