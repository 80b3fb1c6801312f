import sys
from itertools import combinations

import numpy as np
import pytest
from pytest import approx

from nkstudy.network import readers
from nkstudy.network.naming import line_names, preferring_own, unit_names

from .samples import RTS24, evaluator, read, refusal, write_rts24


@pytest.fixture(scope="module")
def rts24(tmp_path_factory):
    return write_rts24(tmp_path_factory.mktemp("rts24"))


def comparable_events(network) -> list[int]:
    """Events in an order that depends on neither the format's names nor its order of rows."""
    lines, units = network.lines, network.units
    ends = np.sort([lines.from_bus, lines.to_bus], axis=0)
    return [*np.lexsort(ends), *(len(lines) + np.lexsort([units.capacity, units.bus]))]


@pytest.mark.parametrize("form", ["raw", "pandapower", "netcdf", "csv"])
def test_rts24_sheds_the_same_in_every_format(rts24, form):
    # A heavier load makes the reactances and ratings count.
    networks = [read(RTS24), read(rts24[form])]
    outages = np.random.default_rng(0).integers(70, size=(150, 3))
    sheds = []
    for network in networks:
        solver, events = evaluator(network), np.array(comparable_events(network))
        assert len(events) == 70
        sheds.append([solver.shed(events[outage], 1.15 * network.buses.load) for outage in outages])
    assert sheds[1] == approx(sheds[0], abs=1e-6)
    assert max(sheds[0]) > 300

    solver = evaluator(networks[1])
    assert max(map(solver.shed, combinations(range(38), 2))) == approx(194)


def test_names():
    assert line_names(["1", "2", "1"], ["2", "1", "3"]) == ["1-2#1", "2-1#2", "1-3"]
    assert line_names(["1", "1", "1"], ["2", "2", "3"], ["A", "B", "A"]) == ["1-2#A", "1-2#B", "1-3"]
    assert line_names(["1", "1"], ["2", "2"], ["A", "A"]) == ["1-2#1", "1-2#2"]
    assert line_names(["a-b", "a"], ["c", "b-c"]) == ["a-b-c", "a-b-c#2"]
    assert unit_names(["13", "18", "13"]) == ["G13#1", "G18", "G13#2"]
    assert preferring_own(["", "G1", "x", "x", "T"], ["G1", "G2", "G3", "G4", "G5"], reserved=["T"]) == [
        *("G1#2", "G1", "G3", "G4", "G5")
    ]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("case.m", b"", "the file is empty"),
        ("case.m", bytes(range(256)), "not a text file"),
        ("notes.txt", b"Dear planner", "no format that can be read"),
        ("net.p", b"\x80\x04", "never opened"),
        ("case.mat", b"MATLAB 5.0", "savecase"),
        ("case.json", b'{"bus": {"1": {}}}', "not a pandapower net"),
        ("case.json", b'{"bus":\n', "case.json:2: this is not valid JSON"),
        ("grid.nc", b"\x89HDF\r\n", "pypsa cannot read this network"),
    ],
)
def test_other_files_are_refused_with_the_cause(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    assert message in refusal(tmp_path / name)


def test_what_is_no_network_is_refused(tmp_path):
    assert "no such file" in refusal(tmp_path / "absent.m")
    assert "no table of buses" in refusal(tmp_path)
    assert "a dict is not a network" in refusal({"bus": []})


def test_a_file_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(readers, "TEXT_LIMIT_BYTES", 1000)
    assert "larger than the limit of 1,000 bytes" in refusal(RTS24)


@pytest.mark.parametrize(("form", "extra"), [("pandapower", "pandapower"), ("netcdf", "pypsa")])
def test_a_missing_extra_gives_the_command_that_installs_it(rts24, monkeypatch, form, extra):
    monkeypatch.setitem(sys.modules, extra, None)
    assert f"pip install {extra}" in refusal(rts24[form])
