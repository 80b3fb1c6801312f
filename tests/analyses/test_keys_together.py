"""Keys drawn together at random on tiny grids, against a brute force. Every new key joins them here."""

from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import nkstudy
from nkstudy.solve.stages import Stage
from tests.analyses.brute_force import Grid, Line, Unit
from tests.analyses.checks import check_overloads, names_in
from tests.display.outputs import conclusion_of
from tests.networks import seeds, write_case

BUSES = 4
KS = [1, 2]
SEEDS = seeds(48)
HOURS = [(0.5, {}), (1.25, {})]


def numbered(names):
    """The names that nkstudy gives: those that repeat are counted."""
    total = Counter(names)
    return [
        f"{name}#{names[: place + 1].count(name)}" if total[name] > 1 else name
        for place, name in enumerate(names)
    ]


def random_grid(rng, size):
    """Round numbers, so that sheds tie and lines are full together. All powers are multiples of `size`."""
    pairs = [(int(rng.integers(bus)), bus) for bus in range(1, BUSES)]
    pairs += [tuple(sorted(rng.choice(BUSES, 2, replace=False).tolist())) for _ in range(2)]
    line_names = numbered([f"{start + 1}-{end + 1}" for start, end in pairs])
    lines = [
        Line(name, *pair, float(rng.choice([0.02, 0.1, 0.3])), float(rng.choice([20, 50, 60, 150])) * size)
        for name, pair in zip(line_names, pairs, strict=True)
    ]
    buses = rng.integers(BUSES, size=2).tolist()
    unit_names = numbered([f"G{bus + 1}" for bus in buses])
    units = [
        Unit(name, bus, float(rng.choice([40, 100, 200])) * size)
        for name, bus in zip(unit_names, buses, strict=True)
    ]
    loads = [(load, load) for load in rng.choice([0, 20, 50, 50], BUSES).tolist()]
    loads[rng.integers(BUSES)] = (60, 60)
    unusual = [(10, 50), (0, 40), (-20, -20), (-30, -10), (-10, 0), (-10, 30)]
    for bus in rng.permutation(BUSES)[: rng.integers(3)]:
        loads[bus] = unusual[rng.integers(len(unusual))]
    groups = {}
    if rng.random() < 0.4:
        groups["tower"] = rng.choice([*line_names, *unit_names], 2, replace=False).tolist()
    loads = tuple((least * size, most * size) for least, most in loads)
    return Grid(tuple(lines), tuple(units), loads, rng.random() < 0.5, rng.random() < 0.4, groups)


def random_candidates(grid, rng, size):
    """Each item that may be built, with its keys. The weak line can do harm."""
    start, end = sorted(rng.choice(BUSES, 2, replace=False).tolist())
    line = Line("New line", start, end, float(rng.choice([0.01, 0.1])), float(rng.choice([10, 100])) * size)
    unit = Unit("New unit", int(rng.integers(BUSES)), float(rng.choice([30, 60])) * size)
    uprated = grid.lines[rng.integers(len(grid.lines))]._replace(rating=200 * size)
    keys = {
        line: {
            "add_line": [start + 1, end + 1],
            "reactance": line.reactance,
            "rating": line.rating,
            "name": line.name,
        },
        unit: {"add_unit": unit.bus + 1, "capacity": unit.capacity, "name": unit.name},
        uprated: {"change": uprated.name, "rating": uprated.rating},
    }
    return {item: each | {"cost": float(rng.choice([0, 10, 10, 20, 1e9]))} for item, each in keys.items()}


def with_chances(grid, candidates, rng):
    """Only a few events can be out, so that all states can be summed. Some pairs are just likely enough."""
    names = [each.name for each in (*grid.lines, *grid.units, *candidates)] + list(grid.groups)
    unavailability = dict.fromkeys(names, 0.0)
    for name in rng.permutation(list(unavailability))[:5].tolist():
        unavailability[name] = float(rng.choice([0.1, 0.1, 0.01, 0.5]))
    least = float(rng.choice([0, 0.001, 0.01, 0.05]))
    return replace(grid, unavailability=unavailability, min_probability=least)


def with_dispatch(grid, rng, size):
    """The grid with outputs that meet its load, and the keys that start from them. A unit may be idle."""
    load = sum(most for _, most in grid.loads)
    if load <= 0:
        return grid, {}
    first = float(rng.choice([0, 0.25, 0.75])) * load
    units = (grid.units[0]._replace(output=first), grid.units[1]._replace(output=load - first))
    grid = replace(grid, units=units)
    keys = {}
    if rng.random() < 0.5:
        rises = [("0%", (0, 0)), ("25%", (0.25, 0)), (20 * size, (0, 20 * size))]
        up, ramp = rises[rng.integers(len(rises))]
        grid = replace(grid, ramp=ramp)
        keys["redispatch"] = {"up": up}
    if rng.random() < 0.5:
        keys["overloads"] = {"limit": "150%"} if rng.random() < 0.5 else True
    return grid, keys


def plans_of(candidates):
    return [plan for size in range(len(candidates) + 1) for plan in combinations(candidates, size)]


def draw(seed):
    """A grid, the size of its powers, its candidates, and the further keys of its study."""
    rng = np.random.default_rng([19, seed])
    size = float(rng.choice([1, 1, 1, 2.0**-10]))
    grid = random_grid(rng, size)
    grid, keys = with_dispatch(grid, np.random.default_rng([23, seed]), size)
    keys["method"] = {"name": "enumerate" if rng.random() < 0.2 else "auto"}
    remedy = rng.choice(["", "protect", "expand"])
    candidates = random_candidates(grid, rng, size) if remedy == "expand" else {}
    if candidates:
        keys["expand"] = {"candidates": list(candidates.values())}
    if remedy == "protect":
        keys["protect"] = {"budget": int(rng.integers(1, 3))}
    if rng.random() < 0.5:
        grid = with_chances(grid, candidates, rng)
        keys["unavailability"] = {"events": grid.unavailability}
        if rng.random() < 0.6:
            keys["adequacy"] = {"profile": "profile.csv"}
    if candidates or rng.random() < 0.6:
        # Each limit is what some plan just meets, or just misses.
        plans = plans_of(candidates)
        some = grid.built(plans[rng.integers(len(plans))])
        limits = {k: max(some.worst(k) + rng.choice([0, 0, -1, 15]) * size, 0.0) for k in KS}
        keys["criterion"] = {"max_shed": limits if rng.random() < 0.7 else limits[2]}
    if rng.random() < 0.5:
        keys["rank"] = [2, 4, "all"][rng.integers(3)]
    return grid, size, candidates, keys


def study_of(grid, folder, keys):
    lines = [[line.start, line.end, line.reactance, line.rating, 0] for line in grid.lines]
    units = [(unit.bus, unit.capacity, unit.output) for unit in grid.units]
    case = write_case(folder / "grid.m", [most for _, most in grid.loads], units, lines)
    classes = ["lines", "generators"] if grid.units_fail else ["lines"]
    if "adequacy" in keys:
        (folder / "profile.csv").write_text("\n".join(["factor", *(str(factor) for factor, _ in HOURS)]))
        keys = keys | {"adequacy": {"profile": str(folder / "profile.csv")}}
    credible = {"min_probability": grid.min_probability} if grid.min_probability else {}
    return keys | {
        "network": {"source": str(case)},
        "contingencies": {"k": KS, "classes": classes, "groups": grid.groups, **credible},
        "load": {"buses": {bus + 1: list(load) for bus, load in enumerate(grid.loads) if load[0] < load[1]}},
        "isolated_load": "ignore" if grid.ignores_isolated else "count",
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_every_claim_of_the_result_is_true(tmp_path, seed, monkeypatch):
    if seed % 2:  # By covering from a poor incumbent, and with the MILP as the master.
        monkeypatch.setattr("nkstudy.solve.worst._first_answer", lambda search: Stage("none", None, np.inf))
        monkeypatch.setattr("nkstudy.solve.proofs.KERNEL_SECONDS", 0.0)
        monkeypatch.setattr("nkstudy.solve.proofs.enumeration_seconds", lambda *_: 1e9)
        monkeypatch.setattr("nkstudy.analyses.expansion.planner.QUICK_ENUMERATION", -np.inf)
    grid, size, candidates, keys = draw(seed)
    study = study_of(grid, tmp_path, keys)
    output = tmp_path / "result.nc"
    result = nkstudy.run(study, output=output)
    max_shed = keys["criterion"]["max_shed"] if "criterion" in keys else np.inf
    limits = max_shed if isinstance(max_shed, dict) else dict.fromkeys(KS, max_shed)

    def close(value):
        return pytest.approx(value, abs=0.002 * size)

    def meets(network, k):
        return network.worst(k) <= limits[k] + 1e-5 * size

    def verdict(is_secure):
        return "secure" if is_secure else "insecure"

    is_overloaded = False
    for k in KS:
        row = result.sel(scenario="base", k=k)
        assert (row["error"], row["status"]) == ("", "proven")
        assert row["proof"] != "enumeration" or not seed % 2 or keys["method"]["name"] == "enumerate"
        own = grid
        has_plan = True
        if "protect" in keys:
            budgets = range(keys["protect"]["budget"] + 1)
            assert row["protection_shed"].to_numpy() == close(
                [grid.least_worst(k, budget) for budget in budgets]
            )
            assert row["protection_proven"].all()
            own = replace(grid, protected=frozenset(names_in(row["protection_elements"][-1])))
        if candidates:
            secure = [
                plan for plan in plans_of(candidates) if all(meets(grid.built(plan), j) for j in KS if j <= k)
            ]
            least = min((sum(candidates[item]["cost"] for item in plan) for plan in secure), default=np.inf)
            built = tuple(
                item for item, is_built in zip(candidates, row["candidate_built"], strict=True) if is_built
            )
            has_plan = bool(secure)
            assert row["plan_bound"] <= least and row["plan_proven"] == has_plan
            assert row["plan_bound"].item() == pytest.approx(least, rel=1e-5)
            assert (built in secure) == has_plan
            assert (row["today_shed"].item(), row["today_verdict"]) == (
                close(grid.worst(k)),
                verdict(meets(grid, k)),
            )
            own = grid.built(built)

        assert row["shed"].item() == close(own.worst(k))
        assert row["bound"] >= own.worst(k) - 1e-5 * size
        assert len(names_in(row["outage"])) <= k
        assert own.shed(own.lost_by(names_in(row["outage"]))) == close(own.worst(k))
        if "criterion" in keys:
            assert row["verdict"] == verdict(meets(own, k) and has_plan)
        if "rank" in keys:
            expected = own.ranking(k)
            if keys["rank"] != "all":
                expected = expected[: keys["rank"]]
            elif "criterion" in keys:
                expected = [shed for shed in expected if shed > limits[k] + 1e-5 * size]
            assert row["ranking_shed"].dropna("rank").to_numpy() == close(expected)
            assert row["ranking_complete"]
        if "unavailability" in keys:
            assert row["probability"].item() == pytest.approx(grid.probability(names_in(row["outage"])))
            assert row["probability"] >= grid.min_probability * (1 - 1e-9)
        if "adequacy" in keys:
            assert [row["lole"].item(), row["eens"].item()] == close(grid.adequacy(HOURS))
        if "adequacy" in keys and own is not grid:
            assert [row["lole_after"].item(), row["eens_after"].item()] == close(own.adequacy(HOURS))
        if grid.ignores_isolated:
            assert row["most_isolated"].item() == close(own.most_isolated(k))
        if "redispatch" in keys:
            without_ramp = replace(own, ramp=()).shed(own.lost_by(names_in(row["outage"])))
            assert row["shed_without_ramp"] <= without_ramp + 0.002 * size
            if all(least == most for least, most in grid.loads):
                assert row["shed_without_ramp"].item() == close(without_ramp)
        if "overloads" in keys:
            is_judged = keys["overloads"] is not True
            above = check_overloads(row, own, own.losses(k), 150 if is_judged else 100)
            is_overloaded |= is_judged and bool(above)

    tone = verdict(all(meets(grid, k) for k in KS)) if "criterion" in keys else "proven"
    if is_overloaded:
        tone = "insecure"
    assert conclusion_of(result).tone == tone or "protect" in keys
    assert nkstudy.run(study, output=output, resume=True).equals(result)


def test_every_two_keys_meet_in_some_study():
    def features(seed):
        grid, _, _, keys = draw(seed)
        found = {key for key in keys if key != "method"}
        flags = {
            "interval": any(least < most for least, most in grid.loads),
            "negative load": any(least < 0 for least, _ in grid.loads),
            "isolated load": grid.ignores_isolated,
            "groups": bool(grid.groups),
            "min_probability": grid.min_probability > 0,
        }
        return found | {name for name, is_set in flags.items() if is_set}

    drawn = list(map(features, SEEDS))
    pairs = {pair for each in drawn for pair in combinations(sorted(each), 2)}
    assert len(set().union(*drawn)) == 13
    assert set(combinations(sorted(set().union(*drawn)), 2)) - pairs == {("expand", "protect")}
