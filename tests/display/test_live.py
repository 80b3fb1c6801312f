"""The table that moves while a run goes on."""

import io
import os
import re
import subprocess

import pytest
from rich.console import Console

from nkstudy.display.live import LiveProgress
from nkstudy.operation.row import Row, RowActivity
from tests.product.support import COMMAND, rts24, write_study
from tests.results.samples import feeder, proven, state_of


def shown(rows, activities, height=20):
    screen = io.StringIO()
    progress = LiveProgress(
        {"[red]base\x1b": feeder(), "other": feeder()},
        (),
        Console(file=screen, height=height, force_terminal=True, color_system=None),
    )
    with progress.showing(rows):
        progress.show_activity(activities)
        progress.flush()
    return " ".join(screen.getvalue().split())


def test_each_row_has_its_stage_clock_shed_bound_and_share():
    rows = [
        proven(feeder(), 1, "2-3", scenario="other"),
        Row("[red]base\x1b", 2, state_of(feeder(), "G1"), 170.0),
    ]
    activities = [
        RowActivity("other", 1, "explaining", False, 0.5, None),
        RowActivity("[red]base\x1b", 2, "covering", True, 3.25, 0.426),
    ]
    text = shown(rows, activities)
    assert "other, k = 1 proven 0.5 50.00 50.00" in text
    assert r"[red]base\x1b, k = 2 covering 3.2 140.00 170.00 42 %" in text


def test_rows_at_work_are_shown_where_not_all_fit():
    rows = [Row("other", k) for k in range(30)]
    text = shown(rows, [RowActivity("other", k, "covering", k == 25, 0.0, None) for k in range(30)], height=8)
    assert "k = 25 covering" in text and "and 25 more" in text


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_on_a_terminal_the_table_moves_and_the_cursor_comes_back(tmp_path):
    ours, theirs = os.openpty()
    study = rts24(9, ["lines", "generators"], method={"name": "paper"}, solver={"time_limit": 3})
    command = [*COMMAND, "run", write_study(tmp_path, study)]
    with subprocess.Popen(
        command, stderr=theirs, stdout=subprocess.PIPE, cwd=tmp_path, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(theirs)
        chunks = []
        with pytest.raises(OSError, match="Input/output"):
            while True:
                chunks.append(os.read(ours, 65536))
        assert b"unproven" in process.stdout.read()
    os.close(ours)
    text = b"".join(chunks).decode()
    assert len(set(re.findall(r"k = 9 +[A-Za-z' ]+ (\d\.\d) ", text))) > 1
    assert text.rindex("\x1b[?25h") > text.rindex("\x1b[?25l")
