"""Small CGMES models, written object by object without pypowsybl."""

from collections import defaultdict

NAMESPACES = {2: "http://iec.ch/TC57/2013/CIM-schema-cim16#", 3: "http://iec.ch/TC57/CIM100#"}
EXTENSIONS = {2: "http://entsoe.eu/CIM/SchemaExtension/3/1#", 3: "http://iec.ch/TC57/CIM100-European#"}
PROFILES = {
    2: {
        "EQ": "http://entsoe.eu/CIM/EquipmentCore/3/1",
        "SSH": "http://entsoe.eu/CIM/SteadyStateHypothesis/1/1",
        "TP": "http://entsoe.eu/CIM/Topology/4/1",
        "SV": "http://entsoe.eu/CIM/StateVariables/4/1",
        "EQ_BD": "http://entsoe.eu/CIM/EquipmentBoundary/3/1",
        "TP_BD": "http://entsoe.eu/CIM/TopologyBoundary/3/1",
    },
    3: {
        "EQ": "http://iec.ch/TC57/ns/CIM/CoreEquipment-EU/3.0",
        "SSH": "http://iec.ch/TC57/ns/CIM/SteadyStateHypothesis-EU/3.0",
        "TP": "http://iec.ch/TC57/ns/CIM/Topology-EU/3.0",
        "SV": "http://iec.ch/TC57/ns/CIM/StateVariables-EU/3.0",
        "EQ_BD": "http://iec.ch/TC57/ns/CIM/EquipmentBoundary-EU/3.0",
    },
}
EVENING = "2030-01-15T18:00:00Z"


class Model:
    """One authority's files, at 220 kV: bus-branch in CGMES 2.4.15, and node-breaker in 3.0."""

    def __init__(self, version, name="grid"):
        self.version = version
        self.name = name
        self.authority = name
        self.objects = defaultdict(list)
        self.times = defaultdict(lambda: EVENING)
        self.headers = defaultdict(str)

    def put(self, profile, kind, id_, values, new=False):
        """A value `#x` refers to the object x, and `Kind.x` to a member of an enumeration."""
        cells = []
        for key, value in values.items():
            tag = key if ":" in key else f"cim:{key}"
            text = str(value).lower() if isinstance(value, bool) else str(value)
            if text.startswith("#"):
                cells.append(f'<{tag} rdf:resource="#_{text[1:]}"/>')
            elif "Kind." in text:
                space = EXTENSIONS if tag.startswith("eu:") else NAMESPACES
                cells.append(f'<{tag} rdf:resource="{space[self.version]}{text}"/>')
            else:
                cells.append(f"<{tag}>{text}</{tag}>")
        if new:
            cells.append(f"<cim:IdentifiedObject.name>{id_}</cim:IdentifiedObject.name>")
        identity = f'rdf:ID="_{id_}"' if new else f'rdf:about="#_{id_}"'
        tag = kind if ":" in kind else f"cim:{kind}"
        self.objects[profile].append(f"<{tag} {identity}>{''.join(cells)}</{tag}>")

    def define(self, kind, id_, values, profile="EQ"):
        self.put(profile, kind, id_, values, new=True)

    def station(self, name, kv=220):
        """A substation with one voltage level and one node, all for the name."""
        self.define("BaseVoltage", f"{name}_kv", {"BaseVoltage.nominalVoltage": kv})
        self.define("GeographicalRegion", f"{name}_region", {})
        self.define(
            "SubGeographicalRegion", f"{name}_part", {"SubGeographicalRegion.Region": f"#{name}_region"}
        )
        self.define("Substation", f"{name}_station", {"Substation.Region": f"#{name}_part"})
        level = {"VoltageLevel.Substation": f"#{name}_station", "VoltageLevel.BaseVoltage": f"#{name}_kv"}
        self.define("VoltageLevel", f"{name}_level", level)
        self.node(name, name)

    def node(self, name, station):
        container = f"#{station}_level"
        if self.version == 3:
            values = {"ConnectivityNode.ConnectivityNodeContainer": container}
            self.define("ConnectivityNode", name, values)
        else:
            values = {
                "TopologicalNode.ConnectivityNodeContainer": container,
                "TopologicalNode.BaseVoltage": f"#{station}_kv",
            }
            self.define("TopologicalNode", name, values, "TP")

    def equipment(self, kind, name, nodes, fixed=(), state=(), connected=True):
        container = {"Equipment.EquipmentContainer": f"#{nodes[0].split('_')[0]}_level"} if nodes else {}
        self.define(kind, name, container | dict(fixed))
        if state:
            self.put("SSH", kind, name, dict(state))
        for number, node in enumerate(nodes, start=1):
            terminal = f"{name}_t{number}"
            values = {"Terminal.ConductingEquipment": f"#{name}", "ACDCTerminal.sequenceNumber": number}
            if self.version == 3:
                values["Terminal.ConnectivityNode"] = f"#{node}"
            else:
                self.put("TP", "Terminal", terminal, {"Terminal.TopologicalNode": f"#{node}"})
            self.define("Terminal", terminal, values)
            self.put("SSH", "Terminal", terminal, {"ACDCTerminal.connected": connected})

    def line(self, name, one, other, x=10):
        values = {"ACLineSegment.r": 0, "ACLineSegment.x": x, "ACLineSegment.bch": 0}
        self.equipment("ACLineSegment", name, [one, other], values)

    def transformer(self, name, one, other, kv=(220, 220)):
        self.equipment("PowerTransformer", name, [one, other])
        for number, rated in enumerate(kv, start=1):
            values = {
                "PowerTransformerEnd.PowerTransformer": f"#{name}",
                "TransformerEnd.Terminal": f"#{name}_t{number}",
                "TransformerEnd.endNumber": number,
                "PowerTransformerEnd.ratedU": rated,
                "PowerTransformerEnd.r": 0,
                "PowerTransformerEnd.x": 10 if number == 1 else 0,
                "PowerTransformerEnd.b": 0,
            }
            self.define("PowerTransformerEnd", f"{name}_end{number}", values)

    def load(self, name, node, p, **keys):
        state = {"EnergyConsumer.p": p, "EnergyConsumer.q": 0}
        self.equipment("EnergyConsumer", name, [node], state=state, **keys)

    def exchange(self, name, node, p, q=0):
        state = {"EquivalentInjection.p": p, "EquivalentInjection.q": q}
        self.equipment(
            "EquivalentInjection", name, [node], {"EquivalentInjection.regulationCapability": False}, state
        )

    def plant(self, name, capacity):
        values = {"GeneratingUnit.minOperatingP": 0, "GeneratingUnit.maxOperatingP": capacity}
        if self.version == 2:
            values["GeneratingUnit.initialP"] = 0
        self.define("GeneratingUnit", name, values)

    def machine(self, name, node, plant, rated=None, kind="generator", p=0, **keys):
        fixed = {
            "RotatingMachine.GeneratingUnit": f"#{plant}",
            "SynchronousMachine.type": f"SynchronousMachineKind.{kind}",
            "SynchronousMachine.minQ": -50,
            "SynchronousMachine.maxQ": 50,
        }
        if rated:
            fixed["RotatingMachine.ratedS"] = rated
        state = {"RegulatingCondEq.controlEnabled": False, "RotatingMachine.p": p, "RotatingMachine.q": 0}
        self.equipment("SynchronousMachine", name, [node], fixed, state, **keys)

    def limit(self, name, value, on, kind="ApparentPowerLimit", duration="patl"):
        """A set of one limit, on a terminal such as `Main_t1`, or on equipment."""
        if self.version == 3:
            limit_type = {"eu:OperationalLimitType.kind": f"LimitKind.{duration}"}
        else:
            limit_type = {"eu:OperationalLimitType.limitType": f"LimitTypeKind.{duration}"}
        self.define("OperationalLimitType", f"{name}_type", limit_type)
        owner = "Terminal" if "_t" in on else "Equipment"
        self.define("OperationalLimitSet", f"{name}_set", {f"OperationalLimitSet.{owner}": f"#{on}"})
        values = {
            "OperationalLimit.OperationalLimitSet": f"#{name}_set",
            "OperationalLimit.OperationalLimitType": f"#{name}_type",
            f"{kind}.normalValue" if self.version == 3 else f"{kind}.value": value,
        }
        self.define(kind, name, values)

    def take_out(self, name):
        self.put("SSH", "Equipment", name, {"Equipment.inService": False})

    def files(self):
        return {f"{self.name}_{profile}.xml": self._text(profile) for profile in self.objects}

    def _text(self, profile):
        extension = "eu" if self.version == 3 else "entsoe"
        body = "\n".join(self.objects[profile]).replace("eu:", f"{extension}:")
        return f"""<?xml version="1.0" encoding="UTF-8"?>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:cim="{NAMESPACES[self.version]}"
 xmlns:md="http://iec.ch/TC57/61970-552/ModelDescription/1#" xmlns:{extension}="{EXTENSIONS[self.version]}">
<md:FullModel rdf:about="urn:uuid:{self.name}-{profile}">
<md:Model.scenarioTime>{self.times[profile]}</md:Model.scenarioTime>
<md:Model.created>2030-01-14T12:00:00Z</md:Model.created>
<md:Model.version>1</md:Model.version>
<md:Model.modelingAuthoritySet>http://example.org/{self.authority}</md:Model.modelingAuthoritySet>
<md:Model.profile>{PROFILES[self.version][profile]}</md:Model.profile>{self.headers[profile]}
</md:FullModel>
{body}
</rdf:RDF>
"""


def two_stations(version, name="grid", north="North", south="South"):
    """A 100 MW unit in the north, a line, and 70 MW of load in the south."""
    model = Model(version, name)
    model.station(north)
    model.station(south)
    model.line(f"{north}{south}", north, south)
    model.plant(f"{north}Plant", 100)
    model.machine(f"{north}Coal", north, f"{north}Plant")
    model.load(f"{south}Town", south, 70)
    return model


def boundary(version):
    """A boundary set with the one node `Border`."""
    model = Model(version, "border")
    model.define("Line", "Border_level", {}, "EQ_BD")
    model.define("BaseVoltage", "Border_kv", {"BaseVoltage.nominalVoltage": 220}, "EQ_BD")
    container = {"ConnectivityNode.ConnectivityNodeContainer": "#Border_level"}
    if version == 3:
        model.define("ConnectivityNode", "Border", container, "EQ_BD")
        model.define(
            "eu:BoundaryPoint", "Border_point", {"eu:BoundaryPoint.ConnectivityNode": "#Border"}, "EQ_BD"
        )
        return model
    model.define(
        "ConnectivityNode", "Border_node", container | {"eu:ConnectivityNode.boundaryPoint": True}, "EQ_BD"
    )
    operation = "http://entsoe.eu/CIM/EquipmentBoundaryOperation/3/1"
    model.headers["EQ_BD"] = f"<md:Model.profile>{operation}</md:Model.profile>"
    model.put("TP_BD", "ConnectivityNode", "Border_node", {"ConnectivityNode.TopologicalNode": "#Border"})
    node = {
        "eu:TopologicalNode.boundaryPoint": True,
        "TopologicalNode.BaseVoltage": "#Border_kv",
        "TopologicalNode.ConnectivityNodeContainer": "#Border_level",
    }
    model.define("TopologicalNode", "Border", node, "TP_BD")
    return model


def written(folder, *parts, without=()):
    """A folder of these models and `{name: text}` mappings, but for the files named."""
    folder.mkdir(exist_ok=True)
    for part in parts:
        for name, text in (part if isinstance(part, dict) else part.files()).items():
            if name not in without:
                (folder / name).write_text(text)
    return folder
