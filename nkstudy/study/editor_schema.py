"""The JSON Schema of a study as users write it, which is looser than a study as it is held."""

import re
from typing import Any

from nkstudy.study.scenarios import OVERRIDABLE
from nkstudy.study.values import Section

Schema = dict[str, Any]
_NULL = {"type": "null"}


def editor_schema(root: type[Section]) -> Schema:
    """Pydantic's schema, loosened, and with a definition of a scenario."""
    schema = _loosened(root.model_json_schema())
    definitions = schema["$defs"]
    overridable = {key: schema["properties"][key] for key in OVERRIDABLE}
    scenario = _as_override({"type": "object", "properties": overridable}, definitions)
    del scenario["properties"]["contingencies"]["properties"]["k"]
    definitions["Scenario"] = scenario
    schema["properties"]["scenarios"]["additionalProperties"] = {"$ref": "#/$defs/Scenario"}
    # A study of adequacy needs no k.
    del definitions["Contingencies"]["required"]
    schema["required"].remove("contingencies")
    has_k = {
        "required": ["contingencies"],
        "properties": {"contingencies": {"type": "object", "required": ["k"]}},
    }
    schema |= {"if": {"required": ["adequacy"]}, "else": has_k}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "nkstudy study", **schema}


def _loosened(schema: Schema) -> Schema:
    """The schema, allowing words in any case, a list of one without brackets, and an empty heading."""
    result = {key: value for key, value in schema.items() if key != "title"}
    for key in ("$defs", "properties"):
        if key in result:
            result[key] = {name: _loosened(inner) for name, inner in result[key].items()}
    for key in ("items", "additionalProperties"):
        if isinstance(result.get(key), dict):
            result[key] = _loosened(result[key])
    if "anyOf" in result:
        result["anyOf"] = [_loosened(inner) for inner in result["anyOf"]]
    # Keys are always text in JSON, whatever they stand for.
    result.pop("propertyNames", None)

    if "enum" in result:
        words = result.pop("enum")
        result["anyOf"] = [{"enum": words}, {"pattern": _any_case(words)}]
    elif "items" in result:
        del result["type"]
        item = result.pop("items")
        result["anyOf"] = [{"type": "array", "items": item}, item]
        if result.get("default") == []:
            result["anyOf"].append(_NULL)
    elif result.get("type") == "object" and "required" not in result:
        result["type"] = ["object", "null"]
    return result


def _any_case(words: list[str]) -> str:
    """A pattern for these words in any case, since JSON Schema has no flag for that."""

    def either_case(character: str) -> str:
        return f"[{character.lower()}{character.upper()}]" if character.isalpha() else re.escape(character)

    patterns = ["".join(map(either_case, word)) for word in words]
    return f"^({'|'.join(patterns)})$"


def _as_override(schema: Schema, definitions: dict[str, Schema]) -> Schema:
    """A section in a scenario: nothing is required, keys may be dotted, and null restores a default."""
    options = schema.get("anyOf", [schema])
    description = {"description": schema["description"]} if "description" in schema else {}
    if "$ref" in options[0]:
        schema = definitions[options[0]["$ref"].rpartition("/")[2]]
    if "properties" not in schema:
        return {**description, "anyOf": [*(_with_null_entries(option) for option in options), _NULL]}
    return {
        **description,
        "type": ["object", "null"],
        "properties": {key: _as_override(inner, definitions) for key, inner in schema["properties"].items()},
        "patternProperties": {r"\.": {}},
        "additionalProperties": False,
    }


def _with_null_entries(schema: Schema) -> Schema:
    """The schema of a mapping in which null drops an entry."""
    result = {key: value for key, value in schema.items() if key not in ("description", "default")}
    entry = result.get("additionalProperties")
    if isinstance(entry, dict):
        result["additionalProperties"] = {"anyOf": [entry, _NULL]}
    return result
