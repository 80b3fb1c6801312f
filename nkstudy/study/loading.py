"""From a study file and overrides to a validated `Study`."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import PydanticCustomError

from nkstudy.errors import Fault, InputError
from nkstudy.study.document import parse_yaml, plain_value
from nkstudy.study.explaining import explain
from nkstudy.study.keys import dotted, split_key
from nkstudy.study.merging import nested, replaced
from nkstudy.study.origin import Origin
from nkstudy.study.schema import Study, safe_name
from nkstudy.study.text import read_text

StudyLike = Study | Mapping[str, Any] | str | Path

MAX_STUDY_BYTES = 2_000_000
_NETWORK_SUFFIXES = (".m", ".raw", ".nc", ".csv", ".mat")


def load_study(path: str | Path, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read a study file, with `overrides` by dotted key. An `InputError` lists every fault."""
    path = Path(path)
    overrides = overrides or {}
    if path.suffix.lower() in _NETWORK_SUFFIXES:
        suggestion = "A study is a YAML file that names its network. `nkstudy init NETWORK` writes one."
        raise InputError(Fault("this is not a study file", str(path), suggestion=suggestion))
    document = parse_yaml(read_text(path, MAX_STUDY_BYTES), str(path))
    if not isinstance(document.content, dict):
        cause = "the file is empty" if document.content is None else "the file holds no keys and values"
        raise InputError(Fault(cause, str(path), suggestion="`nkstudy init` writes a study to start from."))

    origin = Origin(str(path), path.absolute().parent, document.lines, tuple(overrides))
    content = document.content
    for key, value in overrides.items():
        content = _overridden(content, split_key(Study, key), value)
    try:
        study = Study.model_validate({"name": safe_name(path.stem), **content})
    except ValidationError as failure:
        raise InputError(*document.faults, *explain(failure, origin)) from None
    if document.faults:
        raise InputError(*document.faults)
    return study.written_at(origin)


def as_study(study: StudyLike, has_network: bool) -> Study:
    """A `Study` from a path or a mapping. With a network in memory, a mapping needs no `network.source`."""
    if isinstance(study, Study):
        return study
    if isinstance(study, str | PathLike):
        return load_study(study)
    # A pandapower net is a mapping too.
    if not isinstance(study, Mapping) or type(study).__name__ == "pandapowerNet":
        suggestion = "Give a Study, a path or a mapping of its keys. A network in memory goes in network=."
        raise InputError(Fault(f"a {type(study).__name__} is not a study", suggestion=suggestion))
    if has_network and isinstance(study.get("network", {}), Mapping):
        study = {**study, "network": {"source": "memory", **study.get("network", {})}}
    try:
        return Study.model_validate(study)
    except ValidationError as failure:
        raise InputError(*explain(failure, Origin())) from None


def parse_setting(setting: str) -> tuple[str, Any]:
    """The key and the value of `key.path=value`. A list, a mapping or quoted text is written as in YAML."""
    key, _, text = map(str.strip, setting.partition("="))
    if not key or not text:
        suggestion = "For example: solver.time_limit=60. The value null restores a default."
        cause = f"the setting '{setting}' is not of the form key=value"
        raise InputError(Fault(cause, suggestion=suggestion))
    if not text.startswith(("[", "{", '"', "'")):
        return key, plain_value(text)
    try:
        document = parse_yaml(text)
        faults = document.faults
    except InputError as error:
        faults = list(error.faults)
    if faults:
        origin = Origin(overrides=(key,))
        raise InputError(*(origin.fault((key,), fault.cause, fault.suggestion) for fault in faults))
    return key, document.content


def _overridden(content: dict[str, Any], path: tuple[str, ...], value: Any) -> dict[str, Any]:
    """A copy of the study's content with one value set."""
    if path[0] == "scenarios" and len(path) > 2:
        content = _without_dotted_keys(content, scenario=path[1])
    holder: Any = content
    for depth, key in enumerate(path[:-1], start=1):
        holder = holder.get(key) or {}
        if not isinstance(holder, Mapping):
            whole = dotted(path[:depth])
            cause = f"{whole} is not written as keys and values, so no part of it can be set"
            raise InputError(Fault(cause, f"override of {dotted(path)}", suggestion=f"Set all of {whole}."))
    return replaced(content, path, value)


def _without_dotted_keys(content: dict[str, Any], scenario: str) -> dict[str, Any]:
    """The content with one scenario's keys nested, so that an override finds them however they are spelt."""
    try:
        return replaced(content, ("scenarios", scenario), nested(Study, content["scenarios"][scenario]))
    except (KeyError, TypeError, AttributeError, PydanticCustomError):
        return content  # The scenario is new, or has a fault that validation reports.
