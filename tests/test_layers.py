"""Data flows one way, and imports follow it."""

import ast
import re

from tests.networks import ROOT

LAYERS = [
    "errors",
    "study",
    "network",
    "model",
    "operation",
    "analyses",
    "passes",
    "search",
    "milp",
    "wording",
    "results",
    "display",
    "workers",
    "solve",
    "runner",
    "evaluation",
    "presenting",
    "console",
    "cli",
]


def imports():
    for path in (ROOT / "nkstudy").rglob("*.py"):
        module = path.relative_to(ROOT / "nkstudy").with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from ((module, f"{node.module}.{name.name}".split(".")) for name in node.names)
            elif isinstance(node, ast.Import):
                yield from ((module, name.name.split(".")) for name in node.names)


def test_no_layer_imports_a_later_one():
    ours = [
        (module, target) for module, target in imports() if target[0] == "nkstudy" and module[0][0] != "_"
    ]
    assert len(ours) > 100
    assert [pair for pair in ours if LAYERS.index(pair[0][0]) < LAYERS.index(pair[1][1])] == []


def test_each_solver_library_has_one_home():
    assert {module for module, target in imports() if target[0] == "highspy"} == {("operation", "highs")}
    assert {module for module, target in imports() if target[0] == "pounce"} == {("analyses", "ac", "solver")}
    assert {module[0] for module, target in imports() if target[0] == "linopy"} == {"model"}
    assert {module[:2] for module, target in imports() if target[0] == "numba"} == {("passes", "covering")}


def test_no_module_is_imported_by_name():
    sources = (path for path in (ROOT / "nkstudy").rglob("*.py") if path != ROOT / "nkstudy" / "__init__.py")
    assert [path for path in sources if re.search(r"import_module\(f?[\"']nkstudy", path.read_text())] == []
