"""Scenarios: what they may override, and their faults."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import InitErrorDetails, PydanticCustomError, to_jsonable_python

from nkstudy.errors import did_you_mean
from nkstudy.study.keys import KeyPath, all_paths
from nkstudy.study.merging import merged, nested
from nkstudy.study.values import Section, mismatch, read_name, refusal

BASE = "base"
OVERRIDABLE = "description network contingencies load unavailability redispatch method solver".split()
MAX_SCENARIOS = 1000


def read_scenarios(root: type[Section], value: Any, valid: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Each scenario as a plain nested mapping, tried out over the `valid` keys of the study."""
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise mismatch("scenarios by name", value, "For example: {growth: {load.interval.upper: 1.1}}")
    if len(value) > MAX_SCENARIOS:
        raise refusal(f"there are {len(value):,} scenarios, and the limit is {MAX_SCENARIOS:,}")
    base = to_jsonable_python(valid)
    scenarios: dict[str, dict[str, Any]] = {}
    errors: list[InitErrorDetails] = []
    for name, written in value.items():
        try:
            changes = _read_changes(root, written)
            scenarios[read_name(name)] = changes
        except PydanticCustomError as error:
            errors.append({"type": error, "loc": (str(name),), "input": written})
        else:
            found = [*_forbidden(root, base, changes), *_faults_over(root, base, changes)]
            errors += [{**error, "loc": (str(name), *error["loc"])} for error in found]
    if errors:
        raise ValidationError.from_exception_data(root.__name__, errors)
    return scenarios


def _read_changes(root: type[Section], written: Any) -> dict[str, Any]:
    if written is not None and not isinstance(written, Mapping):
        raise mismatch("keys and values", written, "For example: {network: {edits: [{remove: 7-8}]}}")
    return to_jsonable_python(nested(root, written or {}), fallback=str)


def _forbidden(
    root: type[Section], base: Mapping[str, Any], changes: Mapping[str, Any]
) -> Iterator[InitErrorDetails]:
    """An error for each change that no scenario may make."""

    def error(path: KeyPath, cause: str, suggestion: str | None) -> InitErrorDetails:
        return {"type": refusal(cause, suggestion), "loc": path, "input": changes}

    for key, value in changes.items():
        if key not in OVERRIDABLE:
            homes = [".".join(path) for path in all_paths(root) if path[0] in OVERRIDABLE and path[-1] == key]
            suggestion = f"Did you mean {homes[0]}?" if homes else did_you_mean(key.lower(), OVERRIDABLE)
            yield error((key,), f"a scenario can set only {', '.join(OVERRIDABLE)}", suggestion)
        elif value is None and key != "redispatch":  # There, null lifts the limit.
            yield error((key,), "has no value", "Indent its keys below it, or leave it out.")
    if "k" in _section(changes, "contingencies"):
        yield error(("contingencies", "k"), "all scenarios share the study's k", "Set k outside scenarios.")
    table = _section(base, "load").get("buses")
    bounds = _section(changes, "load").get("buses")
    if isinstance(table, str) and isinstance(bounds, Mapping):
        cause = f"bounds by bus cannot be merged into the table {table}"
        yield error(("load", "buses"), cause, "Give the scenario a table of its own.")


def _section(content: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    return content[key] if isinstance(content.get(key), Mapping) else {}


def _faults_over(
    root: type[Section], base: Mapping[str, Any], changes: Mapping[str, Any]
) -> Iterator[InitErrorDetails]:
    """The errors of the study once these changes are laid over it."""
    allowed = {key: value for key, value in changes.items() if key in OVERRIDABLE and value is not None}
    try:
        root.model_validate(merged(base, allowed))
    except ValidationError as failure:
        for error in failure.errors():
            path = error["loc"]
            kind = error["type"]
            context = error.get("ctx", {})
            # A section that the study itself got wrong is absent here, and already reported.
            if path[0] not in base and (kind == "missing" or len(path) == 1):
                continue
            reason = refusal(context["cause"], context["suggestion"]) if kind == "refused" else kind
            yield {"type": reason, "loc": path, "input": error["input"], "ctx": context}
