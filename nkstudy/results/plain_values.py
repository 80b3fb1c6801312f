"""A result dataset read as plain values, for everything that presents or resumes it."""

import json
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from math import isfinite, isnan, nan
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from nkstudy.analysis import Analysis, asked
from nkstudy.network.network import Bools, Floats, Texts
from nkstudy.operation.row import Outlook
from nkstudy.operation.status import gravest, verdict_of
from nkstudy.operation.tolerances import TIE, mw_scale_for
from nkstudy.results.attributes import is_evaluation
from nkstudy.results.variables import ANSWER
from nkstudy.study.merging import merged
from nkstudy.study.scenarios import BASE
from nkstudy.study.sections import Criterion, Method
from nkstudy.study.values import read_number
from nkstudy.wording.lists import split_demands, split_names

SLIGHT_PRICE = 0.02
"""A line's price is not worth showing below this share of the greatest."""


@dataclass(frozen=True)
class BriefState:
    """A state by names, as the variables of `brief_state` keep it."""

    outage: list[str]
    shed: float
    off_peak: list[tuple[str, float]]


@dataclass(frozen=True)
class Assessment:
    """The worst state of one network at one k, and what it means for the criterion."""

    k: int
    outage: list[str]
    shed: float
    limit: float
    verdict: str
    tie: float
    """MW. A shed below this is the solver's noise."""


@dataclass(frozen=True)
class Change:
    """How an analysis has made a row's network differ from today's."""

    today: Assessment
    phrase: str
    """Such as "with line 1-2 doubled". It is empty if the row's network is today's after all."""
    values: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    """The variables of the network that differ."""


@dataclass(frozen=True)
class Island:
    number: int
    buses: list[str]
    demand: float
    capacity: float
    shed: float


class Result:
    """A completed dataset, with those of the analyses that its study asks for."""

    def __init__(self, dataset: xr.Dataset, analyses: Sequence[Analysis]) -> None:
        self.dataset = dataset
        self.study: dict[str, Any] = self.attribute("study")
        self.is_evaluation = is_evaluation(dataset)
        self.known_analyses = analyses
        self.analyses = asked(analyses, self.study, self.is_evaluation)
        self.name: str = self.study["name"]
        self.description: str = self.study["description"]
        self.seeks_best: bool = self.study["state"] == "best"
        self.ignores_isolated: bool = self.study["isolated_load"] == "ignore"
        self.criterion = Criterion.model_validate(self.study["criterion"]) if "verdict" in dataset else None
        self.proof_revision = int(dataset.attrs["proof_revision"])
        self.scenarios: list[str] = dataset["scenario"].to_numpy().tolist()
        self.ks: list[int] = dataset["k"].to_numpy().tolist()

    def attribute(self, name: str) -> Any:
        """The value of an attribute that holds JSON."""
        return json.loads(self.dataset.attrs[name])

    @cached_property
    def answers(self) -> list["Answer"]:
        """All rows, by scenario and then by k."""
        return [Answer(self, scenario, k) for scenario in self.scenarios for k in self.ks]

    def of_scenario(self, scenario: str) -> list["Answer"]:
        return [answer for answer in self.answers if answer.scenario == scenario]

    def answer(self, scenario: str, k: int) -> "Answer":
        return self.answers[self.scenarios.index(scenario) * len(self.ks) + self.ks.index(k)]

    def method(self, scenario: str) -> Method:
        changes = self.study["scenarios"].get(scenario, {}).get("method", {})
        return Method.model_validate(merged(self.study["method"], changes))

    def min_probability(self, scenario: str) -> float:
        changes = self.study["scenarios"].get(scenario, {}).get("contingencies", {})
        return read_number((self.study["contingencies"] | changes)["min_probability"] or 0.0, "%")

    @cached_property
    def has_source_index(self) -> bool:
        return bool((self.dataset["bus_source_index"] != "").any())

    @property
    def base(self) -> str:
        """The scenario that the others are compared with."""
        return BASE if BASE in self.scenarios else self.scenarios[0]

    @property
    def misses_criterion(self) -> bool:
        """Whether the study has a criterion, and some row is not known to meet it."""
        return any(answer.overall_verdict not in ("", "secure") for answer in self.answers)


class Answer:
    """The row of one scenario and one k. Indexing gives any of its variables, for the row's own network."""

    def __init__(self, result: Result, scenario: str, k: int) -> None:
        self.result = result
        self.scenario = scenario
        self.k = k
        self._data = result.dataset.sel(scenario=scenario, k=k)
        self._arrays: dict[str, NDArray[Any]] = {}
        self.shed: float = self["shed"].item()
        self.bound: float = self["bound"].item()
        self.isolated: float = self["isolated"].item()
        self.limit = result.criterion.limit(k) if result.criterion else nan
        self.status: str = self["status"].item()
        self.finished: bool = self["finished"].item()
        self.seconds: float = self["seconds"].item()
        self.proof: str = self["proof"].item()
        self.outlook = Outlook(*(self[name].item() for name in ("proven_k", "proven_shed", "proof_seconds")))
        self.error: str = self["error"].item()
        self.warnings = split_names(self["warnings"].item())
        self.outage = split_names(self["outage"].item())
        self.verdict: str = self["verdict"].item() if result.criterion else ""
        changes = (analysis.storage.change(self) for analysis in result.analyses)
        self.change = next(filter(None, changes), None)
        if self.change:
            self._arrays |= self.change.values

    def __getitem__(self, variable: str) -> NDArray[Any]:
        if variable not in self._arrays:
            self._arrays[variable] = self._data[variable].to_numpy()
        return self._arrays[variable]

    def by_name(self, variable: str, where: Bools) -> dict[str, Any]:
        """The chosen values of a variable over buses, lines, units or events."""
        names = self[self._dim_of(variable)]
        return dict(zip(names[where].tolist(), self[variable][where].tolist(), strict=True))

    def in_order(self, variable: str, names: Texts | Sequence[str]) -> NDArray[Any]:
        """The values of a variable for these buses, lines, units or events."""
        return self[variable][self._data.indexes[self._dim_of(variable)].get_indexer(names)]

    def _dim_of(self, variable: str) -> str:
        return str(self._data[variable].dims[0])

    def brief_state(self, prefix: str, place: int | tuple[()] = ()) -> BriefState:
        """The state in the variables with this prefix, at this place if they have a further dimension."""
        return BriefState(
            outage=split_names(str(self[f"{prefix}_outage"][place])),
            shed=float(self[f"{prefix}_shed"][place]),
            off_peak=split_demands(str(self[f"{prefix}_off_peak"][place])),
        )

    def brief_states(self, prefix: str) -> list[BriefState]:
        """All the states that are known along the further dimension."""
        places = np.flatnonzero(~np.isnan(self[f"{prefix}_shed"])).tolist()
        return [self.brief_state(prefix, place) for place in places]

    def assess(self, state: BriefState, bound: float) -> Assessment:
        """What another worst state and its bound mean for this row's limit."""
        verdict = verdict_of(state.shed, bound, self.limit, self.mw_scale) if self.result.criterion else ""
        return Assessment(self.k, state.outage, state.shed, self.limit, verdict, self.tie)

    def after(self, outage: list[str], bus_shed: Floats, flow: Floats | None = None) -> "Answer":
        """This row as if it held another outage, of which only these are known. For drawing."""
        events = self["event_elements"][np.isin(self["event"], outage)]
        lost = [name for elements in events.tolist() for name in split_names(elements)]
        other = copy(self)
        other.outage = outage
        other._arrays = self._arrays | {
            "line_out": (np.isin(self["line"], lost) | np.isin(self["line_element"], lost))
            & self["line_present"],
            "unit_out": np.isin(self["unit"], lost) & self["unit_present"],
            "bus_shed": bus_shed,
        }
        for name in ("flow", "line_price", "line_binds", "bus_island", "island_demand"):
            other._arrays[name] = np.full_like(self[name], ANSWER[name].blank)
        if flow is not None:
            other._arrays["flow"] = flow
        vars(other).pop("bottlenecks", None)
        return other

    @property
    def standing(self) -> str:
        """The status, unless the row never came to its end."""
        if self.error:
            return "failed"
        return self.status if self.finished else "unfinished"

    @property
    def is_proven(self) -> bool:
        return self.standing == "proven"

    @property
    def has_state(self) -> bool:
        return not isnan(self.shed)

    @property
    def is_explained(self) -> bool:
        return bool(self["bus_island"].any())

    @property
    def open_bound(self) -> float | None:
        """The bound, where it says more than the shed and the status do."""
        if isfinite(self.bound) and self.standing not in ("proven", "infeasible"):
            return self.bound
        return None

    @property
    def assessment(self) -> Assessment:
        return Assessment(self.k, self.outage, self.shed, self.limit, self.verdict, self.tie)

    @cached_property
    def overall_verdict(self) -> str:
        """The gravest of the row's own verdict and those of the analyses. It is empty without a criterion."""
        verdicts = [analysis.storage.verdict(self) for analysis in self.result.analyses]
        return gravest([self.verdict, *verdicts])

    @cached_property
    def mw_scale(self) -> float:
        return mw_scale_for(float(np.nansum(self["bus_load_upper"].clip(0))))

    @property
    def tie(self) -> float:
        """MW. A shed below this is the solver's noise."""
        return TIE * self.mw_scale

    @property
    def total_demand(self) -> float:
        return float(np.nansum(self["demand"]))

    @property
    def lost_groups(self) -> list[str]:
        """The events of the outage that are more than one element."""
        members = self.by_name("event_elements", np.isin(self["event"], self.outage))
        return [event for event, elements in members.items() if split_names(elements) != [event]]

    @property
    def lost_lines(self) -> list[str]:
        """The lines that are out. The windings of one transformer are named once, if all are lost."""
        element = self["line_element"]
        is_out = self["line_out"]
        is_partial = np.isin(element[is_out], element[~is_out])
        return list(dict.fromkeys(np.where(is_partial, self["line"][is_out], element[is_out]).tolist()))

    @property
    def lost_units(self) -> dict[str, float]:
        """The units that are out, each with its capacity."""
        return self.by_name("unit_capacity", self["unit_out"])

    @property
    def off_peak(self) -> dict[str, float]:
        """The buses whose demand is below its upper bound, each with that demand."""
        return self.by_name("demand", self["demand"] < self["bus_load_upper"])

    @property
    def shed_by_bus(self) -> dict[str, float]:
        """The buses that lose load, those that lose most first."""
        return _largest_first(self.by_name("bus_shed", self["bus_shed"] > self.tie))

    @cached_property
    def bottlenecks(self) -> Bools:
        """The lines that cost shed, less those whose price is slight beside the greatest."""
        price = np.nan_to_num(self["line_price"])
        is_slight = (price > 0) & (price < SLIGHT_PRICE * price.max(initial=0))
        return self["line_binds"] & ~is_slight

    @property
    def binding_prices(self) -> dict[str, float]:
        """The price of each bottleneck, the dearest first."""
        return _largest_first(self.by_name("line_price", self.bottlenecks))

    @property
    def event_adds(self) -> dict[str, float]:
        """The shed that each lost event adds, the greatest first."""
        return _largest_first(self.by_name("event_adds", ~np.isnan(self["event_adds"])))

    @property
    def islands(self) -> list[Island]:
        totals = zip(self["island_demand"], self["island_capacity"], self["island_shed"], strict=True)
        found = []
        for number, (demand, capacity, shed) in enumerate(totals, start=1):
            if not isnan(demand):
                buses = self["bus"][self["bus_island"] == number].tolist()
                found.append(Island(number, buses, float(demand), float(capacity), float(shed)))
        return found


def _largest_first(values: dict[str, float]) -> dict[str, float]:
    # Rounded, so that the solver's noise does not reorder ties.
    return dict(sorted(values.items(), key=lambda item: -round(item[1], 6)))
