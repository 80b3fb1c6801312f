"""The ramp, and the shed that is due to it, in the result file."""

from collections.abc import Iterator, Mapping
from math import isnan

from nkstudy.analyses.redispatch.findings import RampFindings
from nkstudy.analysis import Keys
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row
from nkstudy.results.differences import changed
from nkstudy.results.labelled_arrays import LabelledArrays
from nkstudy.results.plain_values import Answer, Result
from nkstudy.results.storage import ComparedAxis, Storage
from nkstudy.results.variables import ROW, Variable, power
from nkstudy.study.dispatch import UNLIMITED, Redispatch
from nkstudy.study.merging import merged
from nkstudy.study.schema import Study

VARIABLES = {
    "unit_available": power(("scenario", "unit"), "output that the ramp allows"),
    "shed_without_ramp": power(ROW, "shed in the same state, if every unit could go to its capacity"),
}


def stored_rise(result: Result, scenario: str) -> float | str:
    """The scenario's `redispatch.up`."""
    keys = merged(result.study, result.study["scenarios"].get(scenario, {}))
    return Redispatch.model_validate(keys.get("redispatch")).up


def shed_without_ramp(answer: Answer) -> float:
    """MW. It is NaN without a ramp, and until the row is finished."""
    return float(answer["shed_without_ramp"])


class RedispatchStorage(Storage):
    def variables(self, keys: Keys) -> Mapping[str, Variable]:
        return VARIABLES

    def store(self, arrays: LabelledArrays, study: Study, problem: Problem, row: Row) -> None:
        values: dict[str, object] = {"unit_available": problem.network.available}
        if findings := row.get(RampFindings):
            values["shed_without_ramp"] = findings.shed_without_ramp
        arrays.put(values, scenario=row.scenario, k=row.k, unit=problem.network.units.name)

    compared = (ComparedAxis("unit", "units", ("unit_available",)),)

    def differences(self, stored: Result, study: Study) -> Iterator[str]:
        for scenario, variant in study.variants().items():
            if scenario in stored.scenarios:
                now = variant.redispatch.up if variant.redispatch else UNLIMITED
                subject = f"in scenario {scenario}, redispatch.up" if study.scenarios else "redispatch.up"
                yield from changed(subject, stored_rise(stored, scenario), now, " MW")

    def restore(self, answer: Answer, study: Study, problem: Problem, row: Row) -> None:
        if not isnan(shed_without_ramp(answer)):
            row.put(RampFindings(shed_without_ramp(answer)))
