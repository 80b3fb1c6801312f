"""Seeded random studies, and their right answers by brute force."""

import os
import re
from itertools import combinations, product
from pathlib import Path

import numpy as np

from nkstudy.analyses import ANALYSES
from nkstudy.network.build import build_problems
from nkstudy.operation.evaluator import Evaluator
from nkstudy.study.schema import Study

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
STUDIES = ROOT / "studies"
FEATURES = ("shifter", "negative_x", "zero_x", "link", "negative_load", "unlimited", "island", "groups")


SCALE = int(os.environ.get("NKSTUDY_TEST_SCALE", "1"))


def seeds(count):
    """A plain run takes half of these random networks. NKSTUDY_TEST_SCALE multiplies that."""
    return range(count * SCALE // 2)


EXTREMES = ("unrated", "huge_rating", "kilowatts", "resonance", "weak_line")


def random_study(folder, seed, *, intervals=3, buses=None, without=(), extremes=()):
    """A congested mesh with radial lines, two-line cuts, twin circuits and near ties, as a study's keys."""
    rng = np.random.default_rng(seed)
    features = {name for name in FEATURES if rng.random() < 0.25} - set(without)
    size = buses or int(rng.integers(5, 10))
    ring = max(3, size - int(rng.integers(1, 4)))
    ends = [(bus, (bus + 1) % ring) for bus in range(ring)]
    ends += [tuple(rng.choice(ring, 2, replace=False)) for _ in range(rng.integers(1, 2 + size // 3))]
    ends += [(rng.integers(bus), bus) for bus in range(ring, size - ("island" in features))]
    lines = [[*pair, 10 ** rng.uniform(-2, -0.4), rng.choice([15, 40, 70, 70, 120, 200]), 0] for pair in ends]
    lines.append(list(lines[rng.integers(len(lines))]))
    if "shifter" in features:
        lines[rng.integers(ring)][4] = rng.choice([-4, -0.3, 0.2, 1.5])
    if "negative_x" in features:
        lines[rng.integers(ring)][2] *= -0.4
    if "zero_x" in features:
        for line in (rng.integers(len(lines)), *rng.choice(len(lines), 2 * rng.integers(2))):
            lines[line][2] = 0
        lines += [list(lines[line])] * rng.integers(2)
    if "unlimited" in features:
        lines[rng.integers(len(lines))][3] = 0
    load = rng.choice([0, 20, 45, 45.02, 45.05, 80], size)
    load[rng.integers(size)] = 60
    if "negative_load" in features:
        load[rng.integers(size)] = -25
    units = [(rng.integers(size), rng.choice([40, 90, 90, 160, 300])) for _ in range(2 + size // 3)]
    units.append((units[0][0], rng.choice([units[0][1], 55])))

    if "unrated" in extremes or "huge_rating" in extremes:
        for line in lines:
            line[3] = 0 if "unrated" in extremes else rng.choice([line[3], 1e9, 1e15])
    if "resonance" in extremes:
        lines[0][2] = lines[0][2] or 0.1
        lines.append([*lines[0][:2], -lines[0][2], 0, rng.choice([0, 5])])
    if "weak_line" in extremes:
        lines[1][2:4] = rng.choice([1e-6, 30]), rng.choice([0.01, 70])
    if "kilowatts" in extremes:
        load, units = load * 1e-4, [(bus, capacity * 1e-4) for bus, capacity in units]
        lines = [[a, b, x * 1e4, rating * 1e-4, shift] for a, b, x, rating, shift in lines]

    links = []
    if "link" in features:
        scale = 1e-4 if "kilowatts" in extremes else 1
        links = [(rng.integers(size - 1), size - 1, scale * rng.choice([0, -30]), scale * 50)]
    path = write_case(folder / f"random_{seed}.m", load, units, lines, links)

    classes = ["lines", "generators"][: 1 + seed % 2]
    study = {"network": {"source": str(path)}, "contingencies": {"k": 1, "classes": classes}}
    uncertain = rng.permutation(np.flatnonzero(load > 0))[: intervals * (seed % 3 > 0)]
    if len(uncertain):
        factor = rng.choice([0.3, 0.8, 0.95])
        study["load"] = {"buses": {str(bus + 1): [factor * load[bus], float(load[bus])] for bus in uncertain}}
    if "groups" in features:
        network = problem_of(study).network
        names = [*map(str, network.lines.name), *map(str, network.units.name)]
        first, *others = map(str, rng.choice(names, 4, replace=False))
        study["contingencies"]["groups"] = {"tower": [first, others[0]], "plant": [first, *others[1:]]}
    return study


def planning_study(folder, seed, **options):
    """A random study with buses, substations, a contingency list and isolated load, in random combination."""
    study, rng = random_study(folder, seed, **options), np.random.default_rng([seed, 1])
    path, contingencies = Path(study["network"]["source"]), study["contingencies"]
    # A tap of 1 makes a transformer, and so a substation of several buses.
    path.write_text(
        re.sub(r" 0 (\S+ 1 -360)", lambda row: f" {int(rng.random() < 0.25)} {row[1]}", path.read_text())
    )
    kinds = [["buses"], ["substations"], ["lines", "buses"], ["generators", "substations"], ["lines"], []]
    contingencies["classes"] = kinds[rng.integers(len(kinds))]
    if contingencies["classes"] in ([], ["substations"]) or rng.random() < 0.3:
        network = problem_of(study | {"contingencies": {"k": 0}}).network
        lines = [line for line in range(len(network.lines)) if not network.lines.is_link[line]]
        blocks = []
        for number in range(6):
            line = rng.choice(lines)
            ends = f"FROM BUS {network.lines.to_bus[line] + 1} TO BUS {network.lines.from_bus[line] + 1}"
            actions = [
                f"OPEN LINE {ends} CKT 1",
                f"DISCONNECT BUS {rng.integers(len(network.buses)) + 1}",
                f"REMOVE UNIT 1 FROM BUS {rng.choice(network.units.bus) + 1}",
            ]
            blocks += [f"CONTINGENCY C{number}", *rng.permutation(actions)[: rng.integers(1, 3)], "END"]
        path.with_suffix(".con").write_text("\n".join([*blocks, "END"]))
        contingencies["list"] = str(path.with_suffix(".con"))
    return study | {"isolated_load": "ignore" if seed % 4 else "count"}


def ladder_study(folder, seed, rungs, *, intervals=0, units=6, tightness=1.0):
    """A long, thin mesh with spurs, in which events far apart hardly affect each other."""
    rng, size = np.random.default_rng(seed), 2 * rungs
    ends = [(bus, bus + 2) for bus in range(size - 2)] + [(bus, bus + 1) for bus in range(0, size, 2)]
    ends += [(bus, bus + 3) for bus in range(0, size - 2, 2) if rng.random() < 0.6]
    ends += [(rng.integers(size + spur), size + spur) for spur in range(rungs // 3)]
    load = rng.uniform(5, 30, size + rungs // 3)
    places = np.linspace(0, size - 1, units).astype(int).tolist() + [len(load) - 1] * (units > 1)
    sources = [(bus, rng.uniform(1.4, 2.2) * load.sum() / len(places)) for bus in places]
    lines = [[a, b, rng.uniform(0.02, 0.2), 0, 0] for a, b in ends]
    study = {
        "network": {"source": str(write_case(folder / f"ladder_{seed}.m", load, sources, lines))},
        "contingencies": {"k": 1, "classes": ["lines", "generators"][: 1 + (units > 1)]},
    }
    for line, flow in zip(lines, Evaluator(problem_of(study)).operation(()).flow, strict=True):
        line[3] = (abs(flow) + 15) * rng.uniform(2, 4) / tightness
    write_case(folder / f"ladder_{seed}.m", load, sources, lines)
    uncertain = rng.permutation(len(load))[:intervals]
    buses = {str(bus + 1): [float(0.6 * load[bus]), float(load[bus])] for bus in uncertain}
    return study | ({"load": {"buses": buses}} if buses else {})


def write_case(path, load, units, lines, links=()):
    """A unit may end in its output, and a link in its set point."""
    units = [(*unit, 0)[:3] for unit in units]
    links = [(*link, 0)[:5] for link in links]
    tables = {
        "bus": [f"{bus + 1} 1 {demand} 0 0 0 1 1 0 230 1 1.1 0.9" for bus, demand in enumerate(load)],
        "gen": [f"{bus + 1} {output} 0 0 0 1 100 1 {capacity} 0" for bus, capacity, output in units],
        "branch": [
            f"{a + 1} {b + 1} 0 {x} 0 {f} {f} {f} 0 {shift} 1 -360 360" for a, b, x, f, shift in lines
        ],
        "dcline": [
            f"{a + 1} {b + 1} 1 {flow} {flow} 0 0 1 1 {least} {most} 0 0 0 0 0 0"
            for a, b, least, most, flow in links
        ],
    }
    text = "".join(
        f"mpc.{name} = [\n" + ";\n".join(rows) + ";\n];\n" for name, rows in tables.items() if rows
    )
    path.write_text(f"function mpc = random\nmpc.version = '2';\nmpc.baseMVA = 100;\n{text}")
    return path


def problem_of(study):
    return build_problems(Study.model_validate(study), analyses=ANALYSES)["base"]


def with_k(study, k, **keys):
    return {**study, "contingencies": {**study["contingencies"], "k": k}, **keys}


def demands(problem):
    return [np.array(corner) for corner in product(*map(set, zip(problem.lower, problem.upper, strict=True)))]


def every_shed(problem, k):
    """The worst shed over all load corners, for each outage of at most k events."""
    evaluator, corners = Evaluator(problem), demands(problem)
    outages = (outage for size in range(k + 1) for outage in combinations(range(len(problem.events)), size))
    return {outage: max(evaluator.shed(outage, demand) for demand in corners) for outage in outages}


def true_ranking(problem, sheds):
    """The sheds of the outages that are worse than every part of themselves, worst first."""
    by_elements = {problem.elements(outage): shed for outage, shed in sheds.items()}
    return sorted(
        (
            shed
            for lost, shed in by_elements.items()
            if lost and all(shed > other + 1e-4 for part, other in by_elements.items() if part < lost)
        ),
        reverse=True,
    )
