"""The rows of several results, grouped by scenario and labelled so that they can be told apart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from nkstudy.analysis import Analysis
from nkstudy.display.parts import Remedy
from nkstudy.results.plain_values import Answer, Assessment, Result


@dataclass(frozen=True)
class ScenarioRows:
    """The rows of one scenario of one result, over k."""

    label: str
    result: Result
    answers: list[Answer]

    @property
    def assessments(self) -> list[Assessment]:
        return [answer.assessment for answer in self.answers]

    @cached_property
    def remedy(self) -> Remedy | None:
        """What an analysis has done to the network, if any has."""
        remedies = (analysis.presentation.remedy(self.answers) for analysis in self.result.analyses)
        return next(filter(None, remedies), None)

    @property
    def today(self) -> list[Assessment]:
        """The assessments without the remedy. There are none unless there is one."""
        if self.remedy is None:
            return []
        return [answer.change.today for answer in self.answers if answer.change]


def scenarios_of(results: Sequence[Result]) -> list[ScenarioRows]:
    scenarios = []
    for result, name in zip(results, distinct_names(results), strict=True):
        for scenario in result.scenarios:
            if len(result.scenarios) == 1:
                label = name
            elif len(results) == 1:
                label = scenario
            else:
                label = f"{name} / {scenario}"
            scenarios.append(ScenarioRows(label, result, result.of_scenario(scenario)))
    return scenarios


def distinct_names(results: Sequence[Result]) -> list[str]:
    """A name for each result. Runs of one study are told apart by their method, or else by their order."""
    names = [result.name for result in results]
    names = [
        f"{name} ({result.method(result.base).name})" if names.count(name) > 1 else name
        for name, result in zip(names, results, strict=True)
    ]
    return [
        f"{name} #{order}" if names.count(name) > 1 else name for order, name in enumerate(names, start=1)
    ]


def by_analysis(scenarios: Sequence[ScenarioRows]) -> Iterator[tuple[Analysis, list[ScenarioRows]]]:
    """Each analysis that some of these scenarios ask for, with those that do."""
    for analysis in scenarios[0].result.known_analyses:
        if own := [rows for rows in scenarios if analysis in rows.result.analyses]:
            yield analysis, own
