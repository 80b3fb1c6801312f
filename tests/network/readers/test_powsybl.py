"""CGMES, XIIDM and UCTE, held against pypowsybl's own DC load flow."""

import gzip
import io
import re
import sys
import zipfile
from pathlib import Path

import numpy as np
import pypowsybl
import pytest
from pytest import approx

import nkstudy
from nkstudy.network.readers.powsybl import files

from .samples import column, dc_flows, read, refusal, remarks, shed

EXAMPLES = pypowsybl.network
UCTE = """##C 2007.05.01
##N
##ZDE
DNORTH11 Köln         0 2 400.00 0.00000 0.00000 -100.00 0.00000 0.00000 -300.00 999.000 -999.00
DSOUTH11              0 0        100.000 0.00000 0.00000 0.00000
##L
DNORTH11 DSOUTH11 1 0 0.0000 16.000 0.000000    100
DNORTH11 DSOUTH11 2 0 0.0000 16.000 0.000000    100
"""


def merged():
    network = EXAMPLES.create_micro_grid_be_network()
    network.merge([EXAMPLES.create_micro_grid_nl_network()])
    return network


def own_flows(source):
    """By the names of our lines, and what the load flow has each bus inject."""
    parameters = pypowsybl.loadflow.Parameters(
        hvdc_ac_emulation=False, component_mode=pypowsybl.loadflow.ComponentMode.ALL_CONNECTED
    )
    pypowsybl.loadflow.run_dc(source, parameters)
    flows = {}
    for table, sides in (
        ("lines", ["1"]),
        ("2_windings_transformers", ["1"]),
        ("3_windings_transformers", "123"),
        ("boundary_lines", [""]),
    ):
        for id_, row in getattr(source, f"get_{table}")().iterrows():
            for side in sides:
                suffix = f"/{side}" * (len(sides) > 1)
                flows[id_ + suffix] = flows[row["name"] + suffix] = row[f"p{side}"]
    for id_, row in source.get_tie_lines().iterrows():
        flows[id_] = flows[row["name"]] = flows[row["boundary_line1_id"]]
    return flows


@pytest.mark.parametrize(
    "make",
    [
        EXAMPLES.create_micro_grid_be_network,
        EXAMPLES.create_micro_grid_nl_network,
        merged,
        EXAMPLES.create_ieee300,
        EXAMPLES.create_four_substations_node_breaker_network,
        EXAMPLES.create_eurostag_tutorial_example1_with_tie_lines_and_areas,
    ],
)
def test_flows_agree_with_pypowsybl(make, tmp_path):
    source = make()
    source.save(tmp_path / "grid.xiidm")
    network, flows = read(tmp_path / "grid.xiidm"), own_flows(source)
    lines = network.lines
    expected = np.array(
        [0.0 if link else flows[name] for name, link in zip(lines.name, lines.is_link, strict=True)]
    )
    injection = network.incidence().T @ expected
    assert dc_flows(network, injection) == approx(expected, abs=1e-6 * np.abs(expected).max())
    # Where nothing generates or converts, the injection is the load.
    is_plain = ~np.isin(
        np.arange(len(injection)),
        [*network.units.bus, *lines.from_bus[lines.is_link], *lines.to_bus[lines.is_link]],
    )
    assert injection[is_plain] == approx(-network.buses.load[is_plain], abs=1e-3)


@pytest.fixture(scope="module")
def profiles():
    """The example's boundary set is not exported, so the model is made to stand without it."""
    source = EXAMPLES.create_micro_grid_be_network()
    text = source.save_to_string(parameters={"iidm.export.xml.included.extensions": "activePowerControl"})
    plain = EXAMPLES.load_from_string(
        "a.xiidm", re.sub(r"<iidm:(alias|property)\b[^>]*?(/>|>[^<]*</iidm:alias>)", "", text)
    )
    with zipfile.ZipFile(plain.save_to_binary_buffer("CGMES")) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(contents, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_cgmes_as_an_archive_a_folder_and_archives_in_an_archive(profiles, tmp_path):
    (tmp_path / "folder").mkdir()
    for name, content in profiles.items():
        (tmp_path / "folder" / name).write_bytes(content)
    (tmp_path / "plain.zip").write_bytes(zipped(profiles))
    nested = {f"../model/{name}.zip": zipped({name: content}) for name, content in profiles.items()}
    (tmp_path / "nested.zip").write_bytes(zipped(nested | {"__MACOSX/._EQ.xml": b"\0", "notes.txt": b"x"}))
    expected = read(EXAMPLES.create_micro_grid_be_network())
    for name in ("plain.zip", "folder", "nested.zip"):
        network = read(tmp_path / name)
        # The export turns what comes over the boundary into generators whose limits are both 0.
        spare = [each.units.capacity.sum() - each.buses.load.sum() for each in (network, expected)]
        assert spare[0] == approx(spare[1])
        assert column(network.lines, "reactance") == approx(column(expected.lines, "reactance"))
        assert column(network.lines, "rating") == approx(column(expected.lines, "rating"))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["folder", "nested.zip", "plain.zip"]
    assert {"PP_Brussels", "Anvers"} <= set(network.buses.substation)
    assert column(network.lines, "rating")["BE-Line_2"] == approx(np.sqrt(3) * 225 * 1.443)


@pytest.mark.parametrize(
    "saved",
    [UCTE.encode(), UCTE.replace("\n", "\r\n").encode("cp1252"), gzip.compress(UCTE.encode("utf-8-sig"))],
)
def test_ucte(tmp_path, saved):
    (tmp_path / "grid.uct").write_bytes(saved)
    result = nkstudy.evaluate(
        {"network": {"source": str(tmp_path / "grid.uct")}, "contingencies": {"k": 1}}, "DNORTH11 DSOUTH11 1"
    )
    assert result["shed"].item() == approx(100 - np.sqrt(3) * 380 * 0.1)


def test_dc_lines_open_elements_and_a_network_left_as_it_is():
    source = EXAMPLES.create_four_substations_node_breaker_network()
    total = source.get_loads()["p0"].sum()
    source.update_loads(id="LD1", connected=False)
    source.per_unit = True
    network = read(source)
    assert source.per_unit
    assert network.lines.rating[network.lines.is_link].tolist() == [300, 300]
    assert network.buses.load.sum() == approx(total - 80)
    assert shed(network) == 0


def test_a_generator_without_limits_is_no_endless_source():
    source = EXAMPLES.create_eurostag_tutorial_example1_network()
    source.update_generators(id=["GEN", "GEN2"], max_p=[1e308] * 2, min_p=[-1e308] * 2, target_p=[400, -50])
    network = read(source)
    assert (network.units.capacity.tolist(), network.buses.load.sum()) == ([400], 650)
    assert "With no max_p" in remarks(network)


def test_what_cannot_be_modelled_or_trusted_is_refused(profiles, tmp_path, monkeypatch):
    assert "which is not modelled" in refusal(EXAMPLES.create_dc_detailed_vsc_symmetrical_monopole_network())
    text = EXAMPLES.create_ieee9().save_to_string()
    entity = text.replace("?>", f'?><!DOCTYPE a [<!ENTITY b SYSTEM "{tmp_path}/secret">]>', 1)
    for content, message in [
        (entity.encode(), "declares a DOCTYPE"),
        (zipped({"a.xiidm": text, "b.xiidm": text}), "several models"),
        (zipped({"notes.txt": "x"}), "holds no model"),
        (zipped({"a.xiidm": text})[:-40], "cannot be unpacked"),
        (zipped({"a.xiidm": text}, zipfile.ZIP_BZIP2), "another method"),
        (zipped({"a.zip": zipped({"b.zip": zipped({"c.xiidm": text})})}), "within two others"),
        (text[:2000].encode(), "pypowsybl cannot read"),
        (
            zipped({name: content for name, content in profiles.items() if "SSH" in name}),
            "EQ file",
        ),
    ]:
        (tmp_path / "model").write_bytes(content)
        assert message in refusal(tmp_path / "model")
    monkeypatch.setattr(files, "LIMIT_BYTES", 2**20)
    (tmp_path / "model").write_bytes(zipped({"a.xml": b" " * 2**21}))
    assert "unpacks to more than" in refusal(tmp_path / "model")
    monkeypatch.setitem(sys.modules, "pypowsybl", None)
    assert 'pip install ".[powsybl]"' in refusal(tmp_path / "model")


def test_xiidm_saved_again_as_utf16(tmp_path):
    (tmp_path / "grid.xml").write_bytes(EXAMPLES.create_ieee9().save_to_string().encode("utf-16"))
    assert read(tmp_path / "grid.xml").buses.load.sum() == 315


def test_ac_emulation_gives_a_warning(tmp_path):
    case = Path(__file__).parents[2] / "cases" / "readers" / "hvdc_ac_emulation.xiidm"
    assert re.search("AC emulation is not followed.*HVDC line Link", "".join(read(case).warnings))
    (tmp_path / "off.xiidm").write_text(case.read_text().replace('enabled="true"', 'enabled="false"'))
    assert "emulation" not in remarks(read(tmp_path / "off.xiidm"))


def test_the_selected_group_of_limits_or_else_the_lowest():
    source = EXAMPLES.create_ieee9()
    for line in ("L7-8-0", "L9-8-0"):
        for group, value in (("Winter", 200), ("Summer", 100)):
            source.create_loading_limits(
                element_id=line,
                side="ONE",
                name="permanent",
                type="APPARENT_POWER",
                value=value,
                acceptable_duration=-1,
                group_name=group,
            )
    source.update_lines(id="L7-8-0", selected_limits_group_1="Winter")
    network = read(source)
    ratings = column(network.lines, "rating")
    assert (ratings["L7-8-0"], ratings["L9-8-0"]) == (200, 100)
    assert "lowest permanent limit of any group is taken: branch L9-8-0." in remarks(network)
