import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

from tests.networks import CASES, ROOT, STUDIES
from tests.product.support import COMMAND, cli, cli_process, rts24, write_study


def test_help_loads_no_solver():
    code = "import sys, nkstudy.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "highspy", "linopy", "xarray", "numba", "pydantic"} & set(loaded)
    assert "evaluate" in cli("--help").stdout


def test_from_init_to_report(tmp_path):
    cli_process("init", cwd=tmp_path)
    assert "exists already" in cli_process("init", cwd=tmp_path, code=2).stderr
    done = cli_process("run", "study.yaml", "--k", "2,3", "--set", "rank=2", cwd=tmp_path)
    assert "309.00" in done.stdout
    assert "k = 3: 309.00 MW, proven" in done.stderr
    assert "HiGHS" not in done.stdout + done.stderr
    file = tmp_path / "results" / "study.nc"
    assert xr.load_dataset(file)["shed"].to_numpy().tolist() == [[194, 309]]
    assert cli("show", file).stdout == done.stdout
    assert [row["shed"] for row in json.loads(cli("show", file, "--format", "json").stdout)["summary"]] == [
        194,
        309,
    ]
    assert (
        len(
            list(csv.DictReader(cli("show", file, "--format", "csv", "--table", "lines").stdout.splitlines()))
        )
        == 76
    )
    cli("report", file)
    assert "309" in file.with_suffix(".html").read_text()


def test_init_names_the_network_from_where_the_study_lies(tmp_path):
    (tmp_path / "grid.m").write_text((CASES / "odd_elements.m").read_text())
    cli("init", "grid.m", "-o", "studies/mine.yaml", cwd=tmp_path)
    summary = " ".join(cli("validate", "studies", cwd=tmp_path).stdout.split())
    assert all(
        fact in summary for fact in ("buses 5", "lines 3", "islands 2", "shed with nothing out 25.00 MW")
    )


def test_the_solvers_log_goes_to_standard_error(tmp_path):
    done = cli_process("run", write_study(tmp_path, rts24(15)), "--verbose", cwd=tmp_path)
    assert "Presolv" in done.stderr
    assert "Presolv" not in done.stdout


@pytest.mark.parametrize(("keys", "code"), [({"max_shed": 194}, 0), ({"max_shed": 193}, 1)])
def test_the_criterion_sets_the_exit_code(tmp_path, keys, code):
    assert (
        "secure"
        in cli("run", write_study(tmp_path, rts24(2, criterion=keys)), cwd=tmp_path, code=code).stdout
    )


@pytest.mark.parametrize(("expected", "code"), [({2: 194}, 0), ({2: 195}, 1), ({3: 309}, 2)])
def test_check(tmp_path, expected, code):
    write_study(tmp_path, rts24(2, expect={"shed": expected}))
    cli("check", tmp_path, cwd=tmp_path, code=code)
    assert not (tmp_path / "results").exists()


def test_evaluate():
    assert "309" in cli("evaluate", STUDIES / "rts24_case1.yaml", "--out", "19–16,20-23#1,20-23#2").stdout
    assert "16-19" in cli("evaluate", STUDIES / "rts24_case1.yaml", "--out", "16-91", code=2).stderr


def test_schema():
    assert cli("schema").stdout == (ROOT / "schemas" / "study.schema.json").read_text()


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("solvr: {}", ["bad.yaml:3", "solver"]),
        ("load: {interval: {lower: 1.1, upper: 0.9}}", ["bad.yaml:3", "lower"]),
        ("load: {buses: nowhere.csv}", ["bad.yaml:3", "nowhere.csv"]),
        ("scenarios: {a: {contingencies.exclude: [16-91]}}", ["bad.yaml:3", "16-19"]),
    ],
)
def test_bad_input_names_file_line_and_cause(tmp_path, line, expected):
    (tmp_path / "bad.yaml").write_text(
        f"network: {{source: builtin:rts24}}\ncontingencies: {{k: 1}}\n{line}\n"
    )
    message = cli("run", "bad.yaml", cwd=tmp_path, code=2).stderr
    assert all(part in message for part in expected), message


@pytest.mark.parametrize("output", ["study.yaml/result.nc", "study.yaml", "."])
def test_an_unusable_output_is_found_before_solving(tmp_path, output):
    study = write_study(tmp_path, rts24(3))
    before = study.read_text()
    assert "k = 3" not in cli("run", study, "-o", output, cwd=tmp_path, code=2).stderr
    assert study.read_text() == before


@pytest.mark.parametrize(
    ("network", "cause"),
    [
        ("builtin:rts", "builtin:rts24"),
        (CASES / "ragged_row.m", "ragged_row.m:15"),
        (ROOT / "LICENSE", "format"),
    ],
)
def test_init_refuses_a_network_that_cannot_be_read(tmp_path, network, cause):
    assert cause in cli("init", network, cwd=tmp_path, code=2).stderr
    assert not list(tmp_path.iterdir())


def test_a_name_with_a_comma_is_typed_as_it_is_shown(tmp_path):
    study = rts24(1)
    study["contingencies"]["groups"] = {"North, 1": ["20-23#1", "20-23#2"]}
    file = write_study(tmp_path, study)
    assert "'\"North, 1\"'" in cli("evaluate", file, "--out", "North, 1", code=2).stderr
    assert '"North, 1" and 16-19 sheds 309' in cli("evaluate", file, "--out", '"North, 1", 16-19').stdout


def test_closed_pipes_cost_neither_the_result_nor_the_exit_code(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "run", write_study(tmp_path, rts24(2)), "-o", tmp_path / "out.nc"]
    done = subprocess.run(command, stdout=writer, stderr=writer, check=False)
    os.close(writer)
    assert done.returncode == 0
    assert xr.load_dataset(tmp_path / "out.nc")["status"].item() == "proven"


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_output_to_a_full_disk_is_an_error():
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [*COMMAND, "schema"], stdout=full, stderr=subprocess.PIPE, text=True, check=False
        )
    assert (done.returncode, done.stderr) == (
        2,
        "error: the output cannot be written: No space left on device\n",
    )


SWALLOWS_A_SIGNAL = """
import contextlib, signal, sys, time
from nkstudy import cli
from nkstudy.__main__ import main

def app():
    with contextlib.suppress(KeyboardInterrupt):
        signal.raise_signal(int(sys.argv[1]))
    try:
        for _ in range(200):
            time.sleep(0.1)
    except KeyboardInterrupt:
        signal.raise_signal(signal.SIGINT)
        time.sleep(0.6)
        print("saved")
        raise

cli.app = app
main()
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_swallowed_signal_comes_again_but_spares_the_last_checkpoint(number):
    command = [sys.executable, "-c", SWALLOWS_A_SIGNAL, str(number.value)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (128 + number, "saved\n", "")
