"""Imports go one way, and the core knows no analysis by name."""

import ast
import re

import pytest

from nkstudy.analyses import ANALYSES
from tests.networks import ROOT

PACKAGE = ROOT / "nkstudy"
CORE = (
    "errors analysis study network model operation passes search milp wording results display workers solve"
)
LAYERS = f"{CORE} analyses preloading runner evaluation presenting console cli".split()

WORDS = {
    "ac": r"\bAC (?!lines)|\bac_(?!lines)|\bAc[A-Z]",
    "adequacy": r"Adequacy|\badequacy_|LOL[EP]|\bEENS|\blol[ep]\b|\beens\b",
    "expansion": r"Expansion|expansion(_|\.\w|:)|\bexpand\b|\b[Pp]lans?\b|\bplan_|[Cc]andidate",
    "isolation": r"most_isolat|IsolationF",
    "overloads": r"Overload|\boverload_|line_loading|\"overloads\"|\.overloads\b",
    "protection": r"[Pp]rotect(?!ion\")",
    "ranking": r"[Rr]anking|\brank\b(?!-)|\branked\b",
    "redispatch": r"Redispatch(?! the)|\.redispatch\b|\"redispatch\"|without_ramp",
}
"""What would give each analysis away."""


def module_of(path):
    return path.relative_to(PACKAGE).with_suffix("").parts


def imports():
    """Each module with the parts of a name that it imports. Imports for type checking alone are left out."""
    for path in PACKAGE.rglob("*.py"):
        tree = ast.parse(path.read_text())
        tree.body = [
            node for node in tree.body if "TYPE_CHECKING:" not in ast.unparse(node).partition("\n")[0]
        ]
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from ((module_of(path), f"{node.module}.{name.name}".split(".")) for name in node.names)
            elif isinstance(node, ast.Import):
                yield from ((module_of(path), name.name.split(".")) for name in node.names)


IMPORTS = list(imports())
OURS = [(module, target[1:]) for module, target in IMPORTS if target[0] == "nkstudy" and module[0][0] != "_"]


def test_no_layer_imports_a_later_one():
    assert len(OURS) > 100
    assert [pair for pair in OURS if LAYERS.index(pair[0][0]) < LAYERS.index(pair[1][0])] == []


def test_an_analysis_imports_only_those_before_it_in_the_list():
    order = [type(analysis.storage).__module__.split(".")[2] for analysis in ANALYSES]
    assert sorted(order) == sorted(WORDS)
    between = {
        (module[1], target[1])
        for module, target in OURS
        if module[0] == target[0] == "analyses" and module[1] != "__init__"
    }
    assert ("ac", "ranking") in between
    assert [pair for pair in between if order.index(pair[0]) < order.index(pair[1])] == []


@pytest.mark.parametrize("analysis", WORDS)
def test_the_core_names_no_analysis(analysis):
    """But for its keys in `study/`, and the data that `network/` reads for it."""
    assert any(
        re.search(WORDS[analysis], path.read_text())
        for path in (PACKAGE / "analyses" / analysis).glob("*.py")
    )
    layers = set(CORE.split()) - {"study", "network" if analysis == "ac" else "study"}
    sources = [path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".html", ".css")]
    found = [
        f"{path.relative_to(PACKAGE)}: {line.strip()}"
        for path in sources
        if module_of(path)[0] in layers
        for line in path.read_text().splitlines()
        if re.search(WORDS[analysis], line)
    ]
    assert found == []


def test_each_solver_library_has_one_home():
    def homes(library):
        return {module for module, target in IMPORTS if target[0] == library}

    assert homes("highspy") == {("operation", "highs")}
    assert homes("pounce") == {("analyses", "ac", "solver")}
    assert all("model" in module for module in homes("linopy"))
    assert {module[:2] for module in homes("numba")} == {("passes", "covering")}


def test_no_module_is_imported_by_name():
    sources = (path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py")
    assert [path for path in sources if re.search(r"import_module\(f?[\"']nkstudy", path.read_text())] == []
