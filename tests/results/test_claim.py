"""The claim on a result file, between runs and between the users of one folder."""

import errno
import os
import stat
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from nkstudy.errors import InputError
from nkstudy.results.claim import claiming

fcntl = pytest.importorskip("fcntl")

ALICE = 54321
BOB = 54322
SHARED = 0o777
STICKY = 0o1777
BUSY = "is being written by another run"

# Other users may not be allowed to read the installation, so a first claim as root loads all that one needs.
RUN = """
import os, sys, tempfile
from pathlib import Path
from nkstudy.errors import InputError
from nkstudy.results.claim import claiming
from nkstudy.results.files import check_writable
with tempfile.TemporaryDirectory() as folder:
    os.chmod(folder, 0o1700)
    with claiming(Path(folder, "first.nc")):
        pass
user, path = int(sys.argv[1]), Path(sys.argv[2])
os.setgroups([])
os.setgid(user)
os.setuid(user)
os.umask(0o077)
try:
    check_writable(path)
    with claiming(path):
        print("claimed", flush=True)
        sys.stdin.read()
except InputError as error:
    print(error)
"""


@pytest.fixture
def result():
    """A path in a folder that other users can reach, as they cannot reach `tmp_path`."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(SHARED)
        yield Path(folder, "out.nc")


@pytest.fixture
def start(result):
    """Starts a process that claims the result as this user, and holds it until its input ends."""
    if os.geteuid() != 0:
        pytest.skip("only root can act as two users")
    with ExitStack() as processes:

        def start_as(user):
            command = [sys.executable, "-c", RUN, str(user), str(result)]
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            processes.enter_context(process)
            process.answer = process.stdout.readline().strip()
            return process

        yield start_as


def markers(result):
    return list(result.parent.glob("*.lock"))


def crash(process):
    process.kill()
    process.wait()


def test_a_claim_excludes_the_same_file_only_and_leaves_nothing(result):
    with claiming(result), claiming(result.with_name("other.nc")):
        for _ in range(2):  # A refusal must not undo the claim.
            with pytest.raises(InputError, match=BUSY), claiming(result):
                pass
    with pytest.raises(PermissionError, match="of the run"), claiming(result):
        raise PermissionError("an error of the run")
    assert list(result.parent.iterdir()) == []


def test_the_marker_is_open_to_all_whatever_the_umask(result):
    umask = os.umask(0o077)
    try:
        with claiming(result):
            assert [stat.S_IMODE(marker.stat().st_mode) for marker in markers(result)] == [0o666]
    finally:
        os.umask(umask)


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_locks_a_run_takes_place(result, monkeypatch, code):
    tried = []

    def refuse(*_):
        tried.append(code)
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    with claiming(result):
        result.write_text("whole")
    assert tried
    assert list(result.parent.iterdir()) == [result]


@pytest.mark.parametrize(
    ("folder_mode", "marker_mode"),
    [(SHARED, None), (STICKY, None), (SHARED, 0o644)],
    ids=["shared", "sticky", "read-only marker"],
)
def test_two_users_exclude_each_other_before_and_after_a_crash(result, start, folder_mode, marker_mode):
    result.parent.chmod(folder_mode)
    alice = start(ALICE)
    assert alice.answer == "claimed"
    (marker,) = markers(result)
    if marker_mode:
        marker.chmod(marker_mode)
    assert BUSY in start(BOB).answer

    crash(alice)
    assert marker.stat().st_uid == ALICE
    bob = start(BOB)
    assert bob.answer == "claimed"
    assert BUSY in start(ALICE).answer

    bob.communicate()
    assert bob.returncode == 0
    assert marker.exists() == (folder_mode == STICKY)  # There only its owner may remove it.


def test_a_marker_that_cannot_be_read_is_named(result, start):
    assert start(ALICE).answer == "claimed"
    (marker,) = markers(result)
    marker.chmod(0o600)
    assert f"{marker.name} cannot be read" in start(BOB).answer
    assert marker.exists()


def test_another_users_result_in_a_sticky_folder_is_refused_before_the_run(result, start):
    result.parent.chmod(STICKY)
    result.write_text("Alice's")
    result.chmod(0o666)
    os.chown(result, ALICE, ALICE)
    assert "belongs to another user" in start(BOB).answer
    assert start(ALICE).answer == "claimed"
