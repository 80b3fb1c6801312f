"""The examples in the docs run, and print what the docs show."""

import re
import shlex
import shutil

import pytest

from tests.networks import ROOT, STUDIES
from tests.product.support import cli

PAGES = [*ROOT.glob("*.md"), *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    for page in PAGES:
        found = re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
        yield from (pytest.param(block, id=f"{page.stem}-{place}") for place, block in enumerate(found))


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(STUDIES, tmp_path / "studies")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("block", list(blocks("console")))
def test_commands(block, clone):
    for step in block.split("$ ")[1:]:
        command, *shown = step.splitlines()
        command, _, code = command.partition("  # exits with ")
        printed = " ".join(cli(*shlex.split(command)[1:], code=int(code or 0)).stdout.split())
        assert all(" ".join(line.split()) in printed for line in shown), printed


@pytest.mark.parametrize("block", list(blocks("python")))
def test_python(block, clone):
    assert "assert " in block
    exec(block, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
