"""What a result was made from, and with what."""

from dataclasses import dataclass
from typing import Any

import yaml

from nkstudy.display.caveats import network_remarks
from nkstudy.results.plain_values import Result
from nkstudy.wording.phrases import counted, megawatts, series


@dataclass(frozen=True)
class Provenance:
    """The last section of the page."""

    facts: dict[str, list[str]]
    study: str
    """The resolved study, as YAML."""


def provenance_of(result: Result) -> Provenance:
    versions = ", ".join(f"{name} {version}" for name, version in result.attribute("versions").items())
    proofs = dict.fromkeys(answer.proof for answer in result.answers if answer.proof)
    facts = {
        "Source": [str(result.study["network"]["source"])],
        "Network": _by_scenario({scenario: _size(result, scenario) for scenario in result.scenarios}),
        "Assumed in reading": network_remarks(result, "network_notes"),
        "Method": _by_scenario({scenario: result.method(scenario).name for scenario in result.scenarios}),
        "Bounds proven by": [series(proofs)],
        "Input SHA-256": _by_scenario(result.attribute("input_sha256")),
        "Software": [versions],
    }
    return Provenance({name: lines for name, lines in facts.items() if any(lines)}, study_as_run(result))


def study_as_run(result: Result) -> str:
    """The study as YAML that loads to the same study again."""
    keys = _without_nulls(result.study)
    if result.study["scenarios"]:
        keys["scenarios"] = result.study["scenarios"]  # There a null restores a default.
    return yaml.safe_dump(keys, sort_keys=False, allow_unicode=True, default_flow_style=None)


def _size(result: Result, scenario: str) -> str:
    data = result.dataset.sel(scenario=scenario)
    buses, lines, units = (int(data[f"{dim}_present"].sum()) for dim in ("bus", "line", "unit"))
    demand = float(data["bus_load_upper"].clip(min=0).sum())
    capacity = float(data["unit_capacity"].where(data["unit_present"]).sum())
    return (
        f"{counted(buses, 'bus', 'buses')}, {counted(lines, 'line')} and {counted(units, 'unit')}; "
        f"{megawatts(demand)} of peak demand and {megawatts(capacity)} of capacity; "
        f"{counted(int((data['event_elements'] != '').sum()), 'event')} that can fail"
    )


def _by_scenario(texts: dict[str, str]) -> list[str]:
    """One line if all scenarios have the same text, and else a line for each."""
    if len(distinct := set(texts.values())) == 1:
        return list(distinct)
    return [f"{scenario}: {text}" for scenario, text in texts.items()]


def _without_nulls(value: Any) -> Any:
    """The value without the keys that are not set. An empty section stays, since it may ask for something."""
    if isinstance(value, dict):
        return {key: _without_nulls(item) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return list(map(_without_nulls, value))
    return value
