"""A whole study: the question that is asked of a network."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from math import inf, isnan
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from nkstudy.errors import Fault
from nkstudy.study.chances import Adequacy, Unavailability
from nkstudy.study.dispatch import Overloads, Redispatch
from nkstudy.study.editor_schema import editor_schema
from nkstudy.study.expansion import Expand
from nkstudy.study.keys import KeyPath, dotted
from nkstudy.study.merging import leaves, merged
from nkstudy.study.origin import Origin
from nkstudy.study.scenarios import BASE, read_scenarios
from nkstudy.study.sections import (
    AcCheck,
    Contingencies,
    Criterion,
    Expect,
    Load,
    Method,
    NetworkSection,
    Protect,
    Solver,
)
from nkstudy.study.subsystem_file import subsystem_file_beside
from nkstudy.study.values import (
    Flag,
    Name,
    PositiveCount,
    Rank,
    Section,
    Text,
    choice,
    error_at,
    read_flag,
    refusal,
)

VERSION = 1
_UNSAFE_IN_FILE_NAME = re.compile(r'[\x00-\x1f/\\:*?"<>|]|^\.|\.$|^(?i:con|prn|aux|nul|com\d|lpt\d)$')
_MAX_NAME_BYTES = 200


class Study(Section):
    """An N-k adequacy study. Power is in MW."""

    version: PositiveCount = VERSION
    """The version of the study file format."""
    name: Name = "study"
    """Names the result file. By default, the study file's name without its suffix."""
    description: Text = ""
    """What the study is about."""
    network: NetworkSection
    """The network, and changes to it."""
    contingencies: Contingencies
    """What can fail, and k."""
    load: Load = Load()
    """The range of the load. By default it is fixed."""
    state: Annotated[Literal["worst", "best"], choice("worst", "best")] = "worst"
    """worst: the most shed with at most k out. best: the least shed with at least k out."""
    method: Method = Method()
    """The method and its settings."""
    solver: Solver = Solver()
    """Limits on time and gap."""
    isolated_load: Annotated[Literal["count", "ignore"], choice("count", "ignore")] = "count"
    """Whether the shed includes the load of islands that are left with no unit or injection."""
    rank: Rank | None = None
    """List this many of the worst outages for each k, or all that break the criterion."""
    criterion: Criterion | None = None
    """The planning standard."""
    protect: Protect | None = None
    """Choose elements to make failure-proof."""
    expand: Expand | None = None
    """Find the cheapest reinforcement that meets the criterion."""
    ac_check: AcCheck | None = None
    """true, or {voltage: [0.9, 1.1]}: also look for the worst state under AC power flow."""
    unavailability: Unavailability | None = None
    """The chance that each event is out."""
    adequacy: Adequacy | None = None
    """true, or {profile: profile.csv, error: 1%}: also estimate LOLP, LOLE and EENS. k may be left out."""
    redispatch: Redispatch | None = None
    """{up: 10%}: limit how far units can rise from today's dispatch."""
    overloads: Overloads | None = None
    """true, or {limit: 120%}: also find the greatest loading of each line, before anybody acts."""
    expect: Expect | None = None
    """Expected values, for `nkstudy check`."""
    scenarios: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Named sets of overrides, solved and reported side by side."""

    _origin: Origin = PrivateAttr(default_factory=Origin)

    @model_validator(mode="before")
    @classmethod
    def _allow_no_k(cls, keys: Any) -> Any:
        """A study of adequacy alone has one row, that of the intact network."""
        if not isinstance(keys, Mapping) or str(keys.get("adequacy")).lower() in (
            "none",
            "false",
            "no",
            "off",
        ):
            return keys
        contingencies = keys.get("contingencies") or {}
        if (
            not isinstance(contingencies, Mapping)
            or "k" in contingencies
            or keys.get("protect")
            or keys.get("expand")
        ):
            return keys
        return {**keys, "contingencies": {**contingencies, "k": 0}}

    @model_validator(mode="after")
    def _check_chances(self) -> Self:
        is_limited = self.contingencies.min_probability is not None
        if self.unavailability is None and (self.adequacy or is_limited):
            key = ("adequacy",) if self.adequacy else ("contingencies", "min_probability")
            advice = "For example: unavailability: {lines: 0.001, generators: 5%}"
            raise error_at(key, refusal("needs the unavailability of each event", advice))
        if is_limited and (self.state == "best" or self.method.name == "paper"):
            advice = "Use state: worst, with method auto or enumerate."
            raise error_at(
                ("contingencies", "min_probability"), refusal("is for the proven worst state", advice)
            )
        return self

    @field_validator("version")
    @classmethod
    def _check_version(cls, version: int) -> int:
        if version > VERSION:
            cause = f"the study is of version {version}, and this nkstudy reads version {VERSION}"
            raise refusal(cause, "Upgrade nkstudy.")
        return version

    @field_validator("name")
    @classmethod
    def _check_name(cls, name: str) -> str:
        if name != safe_name(name):
            raise refusal(f"{name!r} cannot serve as the name of a result file", f"Try {safe_name(name)}.")
        return name

    @field_validator("ac_check", mode="before", json_schema_input_type=AcCheck | Flag | None)
    @classmethod
    def _read_ac_check(cls, value: Any) -> Any:
        return _section_or_flag(value)

    @field_validator("adequacy", mode="before", json_schema_input_type=Adequacy | Flag | None)
    @classmethod
    def _read_adequacy(cls, value: Any) -> Any:
        return _section_or_flag(value)

    @field_validator("overloads", mode="before", json_schema_input_type=Overloads | Flag | None)
    @classmethod
    def _read_overloads(cls, value: Any) -> Any:
        return _section_or_flag(value)

    @field_validator("rank", "criterion", "protect", "expand", "ac_check", "overloads")
    @classmethod
    def _check_applies(cls, value: Any, info: ValidationInfo) -> Any:
        if value is None:
            return value
        if info.data.get("state") == "best":
            cause = "is about the worst state, so it cannot go with state: best"
            raise refusal(cause, f"Leave out {info.field_name}, or use state: worst.")
        if info.field_name in ("rank", "protect") and info.data.get("method", Method()).name == "paper":
            cause = "method paper finds a single state, so it can neither rank nor protect"
            raise refusal(cause, f"Leave out {info.field_name}, or use method auto or enumerate.")
        return value

    @field_validator("expand")
    @classmethod
    def _check_can_expand(cls, expand: Expand | None, info: ValidationInfo) -> Expand | None:
        if expand is None:
            return None
        if info.data.get("protect"):
            raise refusal("cannot go with protect", "Ask the two questions in two studies.")
        # A criterion with a fault of its own is absent here, and is reported already.
        if "criterion" in info.data and info.data["criterion"] is None:
            raise refusal("needs a criterion to meet", "For example: criterion: {max_shed: 0}")
        method = info.data.get("method", Method())
        if method.name == "paper" or not method.prove:
            advice = "Use method auto or enumerate, with prove: true."
            raise refusal("needs a proof that a plan is secure", advice)
        return expand

    @field_validator("isolated_load")
    @classmethod
    def _check_isolated_load(cls, value: str, info: ValidationInfo) -> str:
        if value == "ignore" and info.data.get("method", Method()).name == "paper":
            raise refusal("method paper counts all load that is shed", "Use method auto or enumerate.")
        return value

    @field_validator("criterion")
    @classmethod
    def _check_has_limits(cls, criterion: Criterion | None, info: ValidationInfo) -> Criterion | None:
        k = info.data["contingencies"].k[-1] if "contingencies" in info.data else 0
        if criterion and isnan(criterion.limit(k)):
            cause = f"max_shed has no limit for k = {k}, or for any k above"
            raise refusal(cause, f"Add one, as in {k}: 300.")
        return criterion

    @field_validator("scenarios", mode="before")
    @classmethod
    def _read_scenarios(cls, value: Any, info: ValidationInfo) -> Any:
        return read_scenarios(cls, value, info.data)

    @property
    def origin(self) -> Origin:
        return self._origin

    @property
    def folder(self) -> Path:
        """Where relative paths start."""
        return self._origin.folder or Path.cwd()

    @property
    def files(self) -> list[Path]:
        """The files that the study may read, in any scenario."""
        files = []
        for study in self.variants().values():
            contingencies = study.contingencies
            named: list[object] = [
                study.network.source,
                contingencies.list,
                contingencies.subsystems,
                study.load.buses,
            ]
            if study.unavailability:
                named.append(study.unavailability.events)
            if study.adequacy:
                named.append(study.adequacy.profile)
            files += [self.folder / text for text in named if isinstance(text, str)]
            if contingencies.list and not contingencies.subsystems:
                files.append(subsystem_file_beside(self.folder / contingencies.list))
        if self.expand and isinstance(self.expand.candidates, str):
            files.append(self.folder / self.expand.candidates)
        return files

    def limit(self, k: int) -> float:
        """The most shed that the criterion allows at this k, in MW. Infinite without a criterion."""
        return self.criterion.limit(k) if self.criterion else inf

    def written_at(self, origin: Origin) -> Self:
        """A copy that knows where its keys were written."""
        study = self.model_copy()
        study._origin = origin
        return study

    def fault(self, path: KeyPath, cause: str, suggestion: str | None = None) -> Fault:
        """A fault that points at where this key was written."""
        return self._origin.fault(path, cause, suggestion)

    def variants(self) -> dict[str, Self]:
        """Each scenario as a complete study without scenarios, `base` first."""
        if not self.scenarios:
            return {BASE: self}
        return {name: self._variant(name) for name in dict.fromkeys([BASE, *self.scenarios])}

    def _variant(self, name: str) -> Self:
        """The study with one scenario's changes laid over it."""
        changes = self.scenarios.get(name, {})
        dropped = {"scenarios"} if name == BASE else {"scenarios", "expect"}
        content = self.model_dump(mode="json", exclude=dropped)
        if "classes" not in self.contingencies.model_fields_set:
            del content["contingencies"]["classes"]  # Its default depends on the list.
        content = merged(content, changes)
        moved: dict[str, KeyPath] = {
            dotted(path): ("scenarios", name, *path) for path, _ in leaves(type(self), changes)
        }
        if "edits" in changes.get("network", {}):
            # A scenario's edits follow the study's, where any other list would replace it.
            written_edits = ("scenarios", name, "network", "edits")
            moved.pop("network.edits", None)
            own_edits = NetworkSection.model_validate(content["network"]).edits
            content["network"]["edits"] = self.network.edits + own_edits
            for position in range(len(own_edits)):
                moved[f"network.edits.{len(self.network.edits) + position}"] = (*written_edits, position)
        return self.model_validate(content).written_at(replace(self._origin, moved=moved))


def _section_or_flag(value: Any) -> Any:
    """The keys of a section that may also be written as true or false."""
    if value is None or isinstance(value, Mapping | Section):
        return value
    return {} if read_flag(value) else None


def safe_name(text: str) -> str:
    """The nearest name that is a plain file name on every system."""
    shortened = text.encode(errors="replace")[:_MAX_NAME_BYTES].decode(errors="ignore").strip()
    return _UNSAFE_IN_FILE_NAME.sub("_", shortened) or "study"


def json_schema() -> str:
    """The JSON Schema of a study file, for editors."""
    return json.dumps(editor_schema(Study), indent=2) + "\n"
