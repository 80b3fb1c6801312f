"""The docs, the example studies and the JSON Schema stay true to the code."""

import json
import re

import pytest
import yaml

from nkstudy.analyses import ANALYSES
from nkstudy.network.build import build_problems
from nkstudy.study.keys import all_paths
from nkstudy.study.loading import load_study
from nkstudy.study.schema import Study, json_schema
from nkstudy.study.starter import starter_study

from .samples import ROOT, over_minimal

DOCS = (ROOT / "docs/study-file.md").read_text(encoding="utf-8")
PLANNING = (ROOT / "studies/rts79/planning.yaml").read_text(encoding="utf-8")
EXAMPLES = {
    **{f"docs{n}": block for n, block in enumerate(re.findall(r"```yaml\n(.*?)```", DOCS, re.DOTALL))},
    **{path.name: path.read_text(encoding="utf-8") for path in sorted(ROOT.glob("studies/*.yaml"))},
    "starter": starter_study(),
    "starter_in_full": re.sub(r"(?m)^( *)# (?![A-Z])", r"\1", starter_study()),
    "loosely_typed": "{contingencies: {k: '0,1', classes: Lines, only: 7-8}, load: , solver: {gap: 1e-4}}",
}


@pytest.fixture(scope="module")
def validator():
    return pytest.importorskip("jsonschema").Draft202012Validator(json.loads(json_schema()))


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_loads_and_builds(write, name):
    for table in ROOT.glob("studies/*.csv"):
        write(table.read_text(), table.name)
    content = over_minimal(EXAMPLES[name])
    if "redispatch" in content:  # The built-in networks have no dispatch to start from.
        content["network"] = yaml.safe_load(PLANNING)["network"]
    study = load_study(write(yaml.safe_dump(content)))
    assert not any(problem.network.warnings for problem in build_problems(study, analyses=ANALYSES).values())


def test_the_table_in_the_docs_builds(write):
    table = write(re.search(r"```csv\n(.*?)```", DOCS, re.DOTALL)[1], "load.csv")
    study = Study.model_validate(over_minimal(f"load: {{buses: '{table}'}}"))
    assert list(build_problems(study)["base"].load_lower[18:20]) == [163, 115.2]


def test_the_docs_name_every_key():
    assert [path for path in all_paths(Study) if not re.search(rf"[`.{{ ]{path[-1]}[`:.]", DOCS)] == []


def test_the_schema_file_is_current():
    published = (ROOT / "schemas/study.schema.json").read_text(encoding="utf-8")
    assert json.loads(published) == json.loads(json_schema()), (
        "Run: nkstudy schema > schemas/study.schema.json"
    )


def test_every_key_has_a_description():
    schema = json.loads(json_schema())
    for section in (schema, *schema["$defs"].values()):
        assert all(key.get("description") for key in section["properties"].values())


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_schema_accepts_an_example(validator, name):
    content = over_minimal(EXAMPLES[name])
    validator.validate(json.loads(json.dumps(content)))
    validator.validate(Study.model_validate(content).model_dump(mode="json"))


@pytest.mark.parametrize(
    "fragment",
    [
        "solver: {timelimit: 1}",
        "state: worse",
        "contingencies: {k: -1}",
        "contingencies: {classes: [units]}",
        "network: {edits: [{add_unit: 3}]}",
        "scenarios: {a: {contingencies: {k: 2}}}",
    ],
)
def test_the_schema_refuses_a_mistake(validator, fragment):
    assert not validator.is_valid(over_minimal(fragment))
