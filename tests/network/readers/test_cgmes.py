"""CGMES models: whatever the XML holds is read, or refused by name."""

import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pypowsybl
import pytest
from pytest import approx

import nkstudy

from .cgmes_models import boundary, two_stations, written
from .samples import column, read, refusal, remarks, shed

CASES = Path(__file__).parents[2] / "cases" / "readers"
NIGHT = "2030-01-15T03:00:00Z"

both_versions = pytest.mark.parametrize("version", [2, 3])


def exporting(version, power=60, name="grid", north="North", south="South"):
    model = two_stations(version, name, north, south)
    model.line(f"{south}Tie", south, "Border")
    model.exchange(f"{south}Export", "Border", power)
    return model


def importing(version, power=60):
    return exporting(version, -power, "east", "Hill", "Vale")


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("cgmes3_inverter_dropped", 0),
        ("cgmes3_not_in_service", 50),
        ("cgmes_shared_generating_unit", 40),
        ("cgmes_two_limit_sets", 50),
    ],
)
def test_what_the_import_alone_gets_wrong(case, expected):
    result = nkstudy.evaluate({"network": {"source": str(CASES / case)}, "contingencies": {"k": 0}}, [])
    assert result["shed"].item() == approx(expected)


@pytest.mark.parametrize("as_archive", [False, True])
@pytest.mark.parametrize(
    ("case", "cause"),
    [
        ("cgmes_boundary_missing", "boundary set is missing.*Export.*Border"),
        ("cgmes_no_ssh", "grid_EQ.xml has no SSH file"),
        ("cgmes_no_ssh_merged", "east_EQ.xml has no SSH file"),
        ("cgmes_two_hours", "different hours.*(03:00.*18:00|18:00.*03:00)"),
    ],
)
def test_a_set_that_is_not_whole_or_not_of_one_hour(tmp_path, case, cause, as_archive):
    source = shutil.make_archive(tmp_path / "model", "zip", CASES / case) if as_archive else CASES / case
    assert re.search(cause, refusal(source))


def test_each_missing_file_is_named(tmp_path):
    parts = (exporting(2), importing(2), boundary(2))
    for number, (absent, cause) in enumerate(
        [
            (["east_TP.xml"], "east_EQ.xml has no TP file"),
            (["east_EQ.xml"], "east_SSH.xml gives 70 MW for ValeTown, which no EQ file defines"),
            (["grid_EQ.xml", "east_EQ.xml"], "no file has the header of a CGMES 2.4.15 or 3.0 EQ file"),
            (["border_TP_BD.xml"], "boundary set is missing"),
        ]
    ):
        assert cause in refusal(written(tmp_path / str(number), *parts, without=absent))


@both_versions
def test_a_missing_boundary_set_is_borne_only_if_nothing_depends_on_it(tmp_path, version):
    idle = read(written(tmp_path / "idle", exporting(version, 0)))
    assert shed(idle) == 0
    assert "The boundary set is missing" in "".join(idle.warnings)
    merged = written(tmp_path / "merged", exporting(version, 0), importing(version, 0))
    assert "boundary set is missing" in refusal(merged)
    files = two_stations(version).files()
    files["grid_EQ.xml"] = files["grid_EQ.xml"].replace('ID="_South_kv"', 'ID="_other"')
    assert "base voltage of VoltageLevel South_level" in refusal(written(tmp_path / "voltage", files))


def test_hours(tmp_path):
    def timed(folder, **times):
        model = two_stations(2)
        model.define(
            "SvInjection",
            "Rest",
            {"SvInjection.pInjection": 5, "SvInjection.TopologicalNode": "#South"},
            "SV",
        )
        model.times |= times
        return written(tmp_path / folder, model)

    sound = read(timed("sound", EQ="2029-06-01T00:00:00", TP="2030-01-15T19:00:07+01:00"))
    assert sound.buses.load.sum() == 75
    assert "mismatch that the SV file reports" in remarks(sound)
    other_solution = read(timed("solution", SV=NIGHT))
    assert other_solution.buses.load.sum() == 70
    assert "grid_SV.xml (2030-01-15 03:00) is left out" in remarks(other_solution)
    assert "topology is taken to hold at another hour" in remarks(read(timed("lasting", EQ=NIGHT, TP=NIGHT)))
    assert "grid_TP.xml (2030-01-15 03:00)" in refusal(timed("topology", TP=NIGHT))
    east = importing(3)
    east.times["SSH"] = NIGHT
    assert "different hours" in refusal(written(tmp_path / "merged", exporting(3), east, boundary(3)))


def test_versions_of_one_file(tmp_path):
    files = two_stations(3).files()
    update = files["grid_SSH.xml"].replace(">70<", ">130<").replace("uuid:grid-SSH", "uuid:update")
    assert "EnergyConsumer.p of SouthTown" in refusal(written(tmp_path / "two", files, {"new.xml": update}))
    supersedes = '<md:Model.Supersedes rdf:resource="urn:uuid:grid-SSH"/></md:FullModel>'
    more = {"new.xml": update.replace("</md:FullModel>", supersedes), "copy.xml": files["grid_EQ.xml"]}
    assert shed(read(written(tmp_path / "superseded", files, more))) == approx(30)


def test_files_that_cannot_be_applied(tmp_path):
    files = two_stations(3).files()
    state = files["grid_SSH.xml"]
    for number, (text, cause) in enumerate(
        [
            (state[:-200], "grid_SSH.xml is not valid XML"),
            (state.replace("md:FullModel", "md:DifferenceModel"), "is a difference model"),
            (state.replace(">70<", ">70,5<"), "SouthTown has '70,5' for EnergyConsumer.p"),
            (re.sub("<cim:EnergyConsumer .*", "", state), "SouthTown has no power in the SSH file"),
        ]
    ):
        assert cause in refusal(written(tmp_path / str(number), files | {"grid_SSH.xml": text}))


@both_versions
def test_files_as_people_save_them(tmp_path, version):
    """Any names, a Windows code page, other ids, no Mvar, and a dependency on another version."""
    model = exporting(version)
    model.headers["SSH"] = '<md:Model.DependentOn rdf:resource="urn:uuid:elsewhere"/>'
    model.load("Mill+Kiln%20A", "South", 5)
    for number, text in enumerate((model.files() | boundary(version).files()).values()):
        text = text.replace(">NorthCoal<", ">Köln<").replace(
            "<cim:EnergyConsumer.q>0</cim:EnergyConsumer.q>", ""
        )
        if version == 3:
            text = re.sub('rdf:(ID="|about="#)_', 'rdf:about="urn:uuid:', text).replace('"#_', '"urn:uuid:')
        (tmp_path / f"part {number}.xml").write_bytes(text.encode("cp1252"))
    network = read(tmp_path)
    assert network.units.name.tolist() == ["Köln"]
    assert shed(network) == approx(35)


@both_versions
@pytest.mark.parametrize("authority", ["east", "grid"])
def test_merged_models_have_a_tie_line_and_no_exchange(tmp_path, version, authority):
    east = importing(version, 59)
    east.authority = authority
    network = read(written(tmp_path, exporting(version), east, boundary(version)))
    assert (len(network.buses), network.buses.load.sum()) == (4, 140)
    assert network.units.name.tolist() == ["HillCoal", "NorthCoal"]
    assert shed(network, "HillCoal") == approx(40)


@both_versions
def test_all_that_meets_at_a_boundary_node(tmp_path, version):
    model = exporting(version)
    model.exchange("Second", "Border", 7)
    model.load("Pump", "Border", 3)
    assert shed(read(written(tmp_path / "loads", model, boundary(version)))) == approx(40)

    model = exporting(version)
    model.line("NorthTie", "North", "Border")
    network = read(written(tmp_path / "lines", model, boundary(version)))
    assert (shed(network), shed(network, "NorthSouth")) == approx((30, 30))

    third = exporting(version, -20, "west", "Bay", "Cape")
    network = read(
        written(tmp_path / "three", exporting(version), importing(version, 40), third, boundary(version))
    )
    assert network.buses.load.sum() == approx(210)
    assert shed(network, "BayCoal") == approx(10)


def test_equipment_out_of_service(tmp_path):
    def without(name):
        model = exporting(3, 20)
        model.node("South_yard", "South")
        model.equipment("Breaker", "Feeder", ["South", "South_yard"], state={"Switch.open": False})
        model.load("Mill", "South_yard", 25)
        model.take_out(name)
        network = read(written(tmp_path / name, model, boundary(3)))
        return network.buses.load.sum(), shed(network)

    assert without("Nothing") == approx((115, 15))
    for supply in ("NorthPlant", "NorthSouth"):
        assert without(supply) == approx((115, 115))
    for name, load in {"Feeder": 90, "Mill": 90, "SouthExport": 95, "SouthTie": 95}.items():
        assert without(name) == approx((load, 0))


def test_inverters(tmp_path):
    model = two_stations(3)

    def inverter(name, units, rated=100, **keys):
        state = {"PowerElectronicsConnection.p": -12, "PowerElectronicsConnection.q": 0}
        fixed = {"PowerElectronicsConnection.ratedS": rated}
        model.equipment("PowerElectronicsConnection", name, ["South"], fixed, state, **keys)
        for number, (kind, capacity) in enumerate(units):
            values = {
                "PowerElectronicsUnit.maxP": capacity,
                "PowerElectronicsUnit.PowerElectronicsConnection": f"#{name}",
            }
            model.define(kind, f"{name}{number}", values)

    inverter("Park", [("PhotoVoltaicUnit", 20), ("PowerElectronicsWindUnit", 30), ("PhotoVoltaicUnit", 5)])
    model.take_out("Park2")
    inverter("Clipped", [("PhotoVoltaicUnit", 50)], rated=40)
    inverter("Bare", [])
    inverter("Store", [("BatteryUnit", 30)])
    inverter("Open", [("PhotoVoltaicUnit", 9)], connected=False)
    inverter("Idle", [("PhotoVoltaicUnit", 9)])
    model.take_out("Idle0")
    network = read(written(tmp_path, model))
    assert column(network.units, "capacity") == {"NorthCoal": 100, "Park": 50, "Clipped": 40, "Bare": 12}
    assert network.buses.load.sum() == 70
    assert "may be empty: battery Store" in remarks(network)


@both_versions
def test_switches_that_the_import_does_not_know(tmp_path, version):
    model = two_stations(version)
    for kind, is_open in [
        ("Fuse", False),
        ("Jumper", False),
        ("DisconnectingCircuitBreaker", False),
        ("Recloser", True),
    ]:
        model.node(f"South_{kind}", "South")
        model.equipment(
            kind, kind, ["South", f"South_{kind}"], {"Switch.normalOpen": False}, {"Switch.open": is_open}
        )
        model.load(f"{kind}Load", f"South_{kind}", 4)
    network = read(written(tmp_path, model))
    assert network.buses.load.sum() - shed(network) == approx(70 + 3 * 4)


@both_versions
def test_what_the_import_drops_is_refused_by_name_only_if_it_matters(tmp_path, version):
    def with_more(connected):
        model = two_stations(version)
        model.equipment("ACLineSegment", "NoReactance", ["North", "South"], connected=connected)
        model.equipment(
            "Electrolyser", "Hydrogen", ["South"], state={"EnergyConsumer.p": 9}, connected=connected
        )
        model.equipment("VsConverter", "HalfLink", ["South"], connected=connected)
        model.equipment("SurgeArrester", "Arrester", ["South"])
        if version == 2:
            model.equipment("Junction", "Apart", ["North", "South"])
        return written(tmp_path / str(connected), model)

    assert re.findall(r"the \w+ (\w+) is in service", refusal(with_more(True))) == [
        "NoReactance",
        "Hydrogen",
        "HalfLink",
    ]
    assert shed(read(with_more(False))) == 0


@both_versions
def test_the_lowest_permanent_limit_wherever_it_is_given(tmp_path, version):
    model = exporting(version)
    model.limit("Winter", 200, "NorthSouth_t2")
    model.limit("Summer", 300, "NorthSouth_t2", "CurrentLimit")
    model.limit("Trip", 50, "NorthSouth_t2", duration="patlt")
    model.limit("Near", 90, "SouthTie_t1")
    model.limit("Far", 80, "SouthTie_t2")
    model.station("Low", 110)
    for name, kind, value in [("ByPower", "ApparentPowerLimit", 75), ("ByCurrent", "CurrentLimit", 100)]:
        model.transformer(name, "South", "Low", (220, 110))
        model.limit(f"{name}Limit", value, name, kind)
    model.line("Derated", "North", "South")
    model.limit("Normal", 150, "Derated_t1")
    model.limit("Today", 160, "Derated_t1")
    model.put("SSH", "ApparentPowerLimit", "Today", {"ApparentPowerLimit.value": 120})
    ratings = column(read(written(tmp_path, model, boundary(version))).lines, "rating")
    per_ampere = np.sqrt(3) * 0.22
    assert ratings == approx(
        {
            "NorthSouth": 300 * per_ampere,
            "SouthTie": 80,
            "ByPower": 75,
            "ByCurrent": 100 * per_ampere,
            "Derated": 120,
        }
    )


def test_machines_share_their_generating_unit(tmp_path):
    model = two_stations(3)
    for plant, machines in {
        "Rated": [{"rated": 90}, {"rated": 30}, {"rated": 50, "kind": "condenser"}],
        "Unrated": [{}, {"rated": 30}],
        "Halved": [{"rated": 60}, {"rated": 60, "connected": False}],
    }.items():
        model.plant(plant, 100)
        for number, keys in enumerate(machines):
            model.machine(f"{plant}{number}", "North", plant, **keys)
    assert column(read(written(tmp_path, model)).units, "capacity") == approx(
        {"NorthCoal": 100, "Rated0": 75, "Rated1": 25, "Unrated0": 50, "Unrated1": 50, "Halved0": 60}
    )


def test_what_is_read_otherwise_than_written_gives_a_warning(tmp_path):
    model = two_stations(3)
    model.node("South_yard", "South")
    model.line("Coupler", "South", "South_yard", x=0)
    model.limit("Rated", 50, "Coupler_t1")
    model.plant("Planned", 50)
    model.plant("Reservoir", 50)
    model.machine("Pumping", "North", "Reservoir", kind="generatorOrMotor", p=40)
    model.exchange("Stray", "Border", 10)
    warnings = "\n".join(read(written(tmp_path, model, boundary(3))).warnings)
    for expected in (
        "closed switch.*Coupler",
        "not enforced.*Coupler",
        "at no bus.*Planned",
        "Takes power.*Pumping",
        "no line reaches.*Stray",
    ):
        assert re.search(expected, warnings)


@pytest.mark.parametrize("version", ["16", "100"])
@pytest.mark.parametrize("name", ["ieee14", "four_substations_node_breaker_network"])
def test_pypowsybl_s_own_exports_lose_nothing(tmp_path, name, version):
    source = getattr(pypowsybl.network, f"create_{name}")()
    source.save(tmp_path / "model.zip", "CGMES", {"iidm.export.cgmes.cim-version": version})
    exported = read(tmp_path / "model.zip")
    expected = read(source)
    assert exported.buses.load.sum() == approx(expected.buses.load.sum())
    assert column(exported.units, "capacity") == approx(column(expected.units, "capacity"))
    assert column(exported.lines, "reactance") == approx(column(expected.lines, "reactance"))


def test_an_hvdc_line_has_its_converters_rating_or_else_its_set_point(tmp_path):
    source = pypowsybl.network.create_four_substations_node_breaker_network()
    with zipfile.ZipFile(
        source.save_to_binary_buffer("CGMES", {"iidm.export.cgmes.cim-version": "100"})
    ) as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    rating = "<cim:ACDCConverter.maxP>250</cim:ACDCConverter.maxP>"
    files["file_EQ.xml"] = files["file_EQ.xml"].replace("</cim:VsConverter>", f"{rating}</cim:VsConverter>")
    network = read(written(tmp_path, files))
    assert column(network.lines.take(network.lines.is_link), "rating") == {"HVDC1": 250, "HVDC2": 80}
    assert "the set point is taken as the rating: HVDC line HVDC2." in remarks(network)


def test_each_model_may_have_its_own_bus_at_a_boundary_node(tmp_path):
    models = {"South": exporting(3), "Vale": importing(3)}
    for station, model in models.items():
        bus = f"{station}Border"
        values = {"TopologicalNode.ConnectivityNodeContainer": "#Border_level"}
        model.define("TopologicalNode", bus, values, "TP")
        model.put("TP", "ConnectivityNode", "Border", {"ConnectivityNode.TopologicalNode": f"#{bus}"})
        for terminal in (f"{station}Tie_t2", f"{station}Export_t1"):
            model.put("TP", "Terminal", terminal, {"Terminal.TopologicalNode": f"#{bus}"})
    network = read(written(tmp_path, *models.values(), boundary(3)))
    assert (len(network.buses), shed(network, "HillCoal")) == (4, approx(40))


@pytest.mark.parametrize("is_merged", [False, True])
def test_a_boundary_file_with_a_plain_equipment_header(tmp_path, is_merged):
    border = boundary(3).files()["border_EQ_BD.xml"].replace("EquipmentBoundary", "CoreEquipment")
    others = [importing(3)] if is_merged else []
    network = read(written(tmp_path, exporting(3), *others, {"border.xml": border}))
    assert shed(network) == approx(0 if is_merged else 30)


def test_a_switch_within_one_bus_of_a_bus_branch_model(tmp_path):
    model = two_stations(2)
    model.equipment(
        "Breaker", "Inner", ["South", "South"], {"Switch.normalOpen": False}, {"Switch.open": False}
    )
    for end in "12":
        model.define(
            "ConnectivityNode", f"Side{end}", {"ConnectivityNode.ConnectivityNodeContainer": "#South_level"}
        )
        model.put("EQ", "Terminal", f"Inner_t{end}", {"Terminal.ConnectivityNode": f"#Side{end}"})
    assert shed(read(written(tmp_path, model))) == 0


@both_versions
def test_a_current_limit_is_at_the_voltage_of_its_own_terminal(tmp_path, version):
    """The transformer's terminals are numbered the other way round than its ends."""
    model = two_stations(version)
    model.station("Low", 110)
    model.transformer("Step", "South", "Low", (220, 110))
    model.load("Village", "Low", 5)
    for name, amperes in (("Winter", 200), ("Summer", 100)):
        model.limit(name, amperes, "Step_t1", "CurrentLimit")
    files = model.files()
    files["grid_EQ.xml"] = re.sub(
        r'(ID="_Step_t(\d)".*?sequenceNumber>)\d',
        lambda match: f"{match[1]}{3 - int(match[2])}",
        files["grid_EQ.xml"],
    )
    assert column(read(written(tmp_path, files)).lines, "rating")["Step"] == approx(np.sqrt(3) * 22)


@both_versions
def test_an_exchange_that_regulates_voltage_counts_once_and_holds_it(tmp_path, version):
    model = two_stations(version)
    model.line("Tie", "South", "Border")
    state = {"p": 60, "q": 5, "regulationStatus": True, "regulationTarget": 231}
    state = {f"EquivalentInjection.{name}": value for name, value in state.items()}
    fixed = {"EquivalentInjection.regulationCapability": True}
    model.equipment("EquivalentInjection", "Export", ["Border"], fixed, state)
    network = read(written(tmp_path, model, boundary(version)), with_ac=True)
    assert column(network.buses, "load")["Tie/boundary"] == 60
    assert column(network.buses, "held_voltage")["Tie/boundary"] == approx(1.05)
