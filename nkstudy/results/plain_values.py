"""A result dataset read as plain values, for everything that presents it."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, isfinite, isnan, nan
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from nkstudy.operation.row import AC_WITHIN
from nkstudy.operation.status import verdict_of
from nkstudy.operation.tolerances import TIE, mw_scale_for
from nkstudy.results.completion import completed
from nkstudy.study.merging import merged
from nkstudy.study.scenarios import BASE
from nkstudy.study.sections import Criterion, Method
from nkstudy.wording.lists import NOTHING_OUT, split_demands, split_names

SLIGHT_PRICE = 0.02


@dataclass(frozen=True)
class BriefState:
    """A state as the ranking and the protection keep it."""

    outage: list[str]
    shed: float
    off_peak: list[tuple[str, float]]
    isolated: float = nan


@dataclass(frozen=True)
class Finding:
    """The worst state of one network at one k, and what it means for the criterion."""

    k: int
    outage: list[str]
    shed: float
    limit: float
    verdict: str
    tie: float


@dataclass(frozen=True)
class Choice:
    """The protection for one budget."""

    budget: int
    elements: list[str]
    worst: BriefState
    bound: float
    proven: bool


@dataclass(frozen=True)
class Built:
    name: str
    cost: float
    edit: dict[str, Any]
    need: BriefState | None


@dataclass(frozen=True)
class StoredPlan:
    built: list[Built]
    """Everything, if no plan is secure."""
    cost: float
    bound: float
    proven: bool
    today: BriefState
    today_bound: float
    today_verdict: str

    @property
    def is_secure(self) -> bool:
        return isfinite(self.cost)

    @property
    def is_impossible(self) -> bool:
        return self.bound == inf


@dataclass(frozen=True)
class StoredAc:
    worst: BriefState
    """Its shed is NaN until some state is solved."""
    dc_shed: float
    own_shed: float
    checked: int
    unsolved: list[list[str]]
    sagging: int
    exhaustive: bool
    finished: bool
    breaks_limit: bool


@dataclass(frozen=True)
class Island:
    number: int
    buses: list[str]
    demand: float
    capacity: float
    shed: float


class Result:
    def __init__(self, dataset: xr.Dataset) -> None:
        self.dataset = completed(dataset)
        self.study: dict[str, Any] = self.attribute("study")
        self.name: str = self.study["name"]
        self.description: str = self.study["description"]
        self.seeks_best: bool = self.study["state"] == "best"
        self.ignores_isolated: bool = self.study.get("isolated_load") == "ignore"
        self.criterion = Criterion.model_validate(self.study["criterion"]) if "verdict" in dataset else None
        self.is_evaluation: bool = dataset.attrs.get("command") == "evaluate"
        self.ranks, self.protects = "rank" in dataset.dims, "budget" in dataset.dims
        self.expands, self.checks_ac = "plan" in dataset, "ac_shed" in dataset
        self.scenarios: list[str] = dataset["scenario"].to_numpy().tolist()
        self.ks: list[int] = dataset["k"].to_numpy().tolist()

    def attribute(self, name: str) -> Any:
        return json.loads(self.dataset.attrs[name])

    @cached_property
    def answers(self) -> list["Answer"]:
        """By scenario, then by k."""
        return [Answer(self, scenario, k) for scenario in self.scenarios for k in self.ks]

    def of_scenario(self, scenario: str) -> list["Answer"]:
        return [answer for answer in self.answers if answer.scenario == scenario]

    def answer(self, scenario: str, k: int) -> "Answer":
        return self.answers[self.scenarios.index(scenario) * len(self.ks) + self.ks.index(k)]

    def method(self, scenario: str) -> Method:
        changes = self.study["scenarios"].get(scenario, {}).get("method", {})
        return Method.model_validate(merged(self.study["method"], changes))

    @cached_property
    def has_source_index(self) -> bool:
        return bool((self.dataset["bus_source_index"] != "").any())

    @property
    def base(self) -> str:
        """The scenario that the others are compared with."""
        return BASE if BASE in self.scenarios else self.scenarios[0]


class Answer:
    """The row of one scenario and one k. Indexing gives any of its variables."""

    def __init__(self, result: Result, scenario: str, k: int) -> None:
        self.result, self.scenario, self.k = result, scenario, k
        self._data = result.dataset.sel(scenario=scenario, k=k)
        self._arrays: dict[str, NDArray[Any]] = {}
        if result.expands:
            self._take_in_plan()
        self.shed: float = self["shed"].item()
        self.bound: float = self["bound"].item()
        self.isolated: float = self["isolated"].item()
        self.limit = result.criterion.limit(k) if result.criterion else nan
        self.status: str = self["status"].item()
        self.finished: bool = self["finished"].item()
        self.seconds: float = self["seconds"].item()
        self.proof: str = self["proof"].item()
        self.error: str = self["error"].item()
        self.warnings = split_names(self["warnings"].item())
        self.outage = split_names(self["outage"].item())
        self.verdict: str = self["verdict"].item() if "verdict" in self._data else ""
        self.ranking_complete = result.ranks and bool(self["ranking_complete"])

    def __getitem__(self, variable: str) -> NDArray[Any]:
        if variable not in self._arrays:
            self._arrays[variable] = self._data[variable].to_numpy()
        return self._arrays[variable]

    def _take_in_plan(self) -> None:
        """The row's network is the one that it builds."""
        for dim, size, built in (
            ("line", "line_rating", "built_rating"),
            ("unit", "unit_capacity", "built_capacity"),
        ):
            self._arrays[f"{dim}_present"] = self[f"{dim}_present"] | self[f"{dim}_built"]
            self._arrays[size] = np.where(self[f"{dim}_built"], self[built], self[size])
        is_two_way = self["line_built"] & (self["line_kind"] != "link")
        self._arrays["line_reverse_rating"] = np.where(
            is_two_way, self["line_rating"], self["line_reverse_rating"]
        )

    def by_name(self, variable: str, where: NDArray[np.bool_]) -> dict[str, Any]:
        """The chosen values of a variable over buses, lines, units or events."""
        names = self[str(self._data[variable].dims[0])]
        return dict(zip(names[where].tolist(), self[variable][where].tolist(), strict=True))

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
        return self.bound if isfinite(self.bound) and self.standing not in ("proven", "infeasible") else None

    @property
    def finding(self) -> Finding:
        return Finding(self.k, self.outage, self.shed, self.limit, self.verdict, self.tie)

    @cached_property
    def today(self) -> Finding | None:
        """Of the network without the row's protection or plan, where the study has one."""
        if plan := self.plan:
            return Finding(
                self.k, plan.today.outage, plan.today.shed, self.limit, plan.today_verdict, self.tie
            )
        if not self.result.protects:
            return None
        if not self.choices:
            return replace(self.finding, outage=[], shed=nan, verdict=self.verdict and "undecided")
        worst, bound = self.choices[0].worst, self.choices[0].bound
        verdict = self.verdict and verdict_of(worst.shed, bound, self.limit, self.tie / TIE)
        return Finding(self.k, worst.outage, worst.shed, self.limit, verdict, self.tie)

    @cached_property
    def tie(self) -> float:
        """MW. Less than this is the solver's noise."""
        return TIE * mw_scale_for(float(np.nansum(self["bus_load_upper"].clip(0))))

    @property
    def total_demand(self) -> float:
        return float(np.nansum(self["demand"]))

    @property
    def lost_groups(self) -> list[str]:
        members = self.by_name("event_elements", np.isin(self["event"], self.outage))
        return [event for event, elements in members.items() if split_names(elements) != [event]]

    @property
    def lost_lines(self) -> list[str]:
        """The windings of one transformer are named once, if all are lost."""
        element, is_out = self["line_element"], self["line_out"]
        is_partial = np.isin(element[is_out], element[~is_out])
        return list(dict.fromkeys(np.where(is_partial, self["line"][is_out], element[is_out]).tolist()))

    @property
    def lost_units(self) -> dict[str, float]:
        """Each with its capacity."""
        return self.by_name("unit_capacity", self["unit_out"])

    @property
    def off_peak(self) -> dict[str, float]:
        return self.by_name("demand", self["demand"] < self["bus_load_upper"])

    @property
    def shed_by_bus(self) -> dict[str, float]:
        """The buses that lose load, those that lose most first."""
        return _largest_first(self.by_name("bus_shed", self["bus_shed"] > self.tie))

    @property
    def ac_noise(self) -> float:
        return AC_WITHIN * self.tie / TIE

    @cached_property
    def bottlenecks(self) -> NDArray[np.bool_]:
        """The lines that cost shed, less those whose price is slight beside the greatest."""
        price = np.nan_to_num(self["line_price"])
        return self["line_binds"] & ~((price > 0) & (price < SLIGHT_PRICE * price.max(initial=0)))

    @property
    def binding_prices(self) -> dict[str, float]:
        """The dearest first."""
        return _largest_first(self.by_name("line_price", self.bottlenecks))

    @property
    def event_adds(self) -> dict[str, float]:
        return _largest_first(self.by_name("event_adds", ~np.isnan(self["event_adds"])))

    @property
    def islands(self) -> list[Island]:
        totals = zip(self["island_demand"], self["island_capacity"], self["island_shed"], strict=True)
        buses, bus_island = self["bus"], self["bus_island"]
        return [
            Island(number, buses[bus_island == number].tolist(), float(demand), float(capacity), float(shed))
            for number, (demand, capacity, shed) in enumerate(totals, start=1)
            if not isnan(demand)
        ]

    @cached_property
    def ranking(self) -> list[BriefState]:
        return self._brief_states("ranking")

    @cached_property
    def choices(self) -> list[Choice]:
        return [
            Choice(
                budget,
                split_names(self["protection_elements"][budget].item()),
                worst,
                self["protection_bound"][budget].item(),
                self["protection_proven"][budget].item(),
            )
            for budget, worst in enumerate(self._brief_states("protection"))
        ]

    @property
    def protected(self) -> list[str]:
        return self.choices[-1].elements if self.choices else []

    @cached_property
    def plan(self) -> StoredPlan | None:
        if not self.result.expands:
            return None
        built = []
        for place in np.flatnonzero(self["candidate_built"]).tolist():
            name, cost, edit = (self[f"candidate{part}"].tolist()[place] for part in ("", "_cost", "_edit"))
            need = self._brief_state("need", place)
            built.append(Built(name, cost, json.loads(edit), None if isnan(need.shed) else need))
        cost, bound, proven = (self[f"plan_{part}"].item() for part in ("cost", "bound", "proven"))
        today = self._brief_state("today", ()), self["today_bound"].item(), self["today_verdict"].item()
        return StoredPlan(built, cost, bound, proven, *today)

    @cached_property
    def ac(self) -> StoredAc | None:
        if not self.result.checks_ac:
            return None
        worst = self._brief_state("ac", ())
        unsolved = [
            split_names(each) * (each != NOTHING_OUT) for each in split_names(self["ac_unsolved"].item())
        ]
        return StoredAc(
            worst,
            unsolved=unsolved,
            breaks_limit=worst.shed > self.limit + self.ac_noise,
            **{
                name: self[f"ac_{name}"].item()
                for name in ("dc_shed", "own_shed", "checked", "sagging", "exhaustive", "finished")
            },
        )

    def _brief_state(self, prefix: str, place: Any) -> BriefState:
        outage, shed, off_peak = (self[f"{prefix}_{part}"][place] for part in ("outage", "shed", "off_peak"))
        isolated = float(self["ranking_isolated"][place]) if prefix == "ranking" else nan
        return BriefState(split_names(str(outage)), float(shed), split_demands(str(off_peak)), isolated)

    def _brief_states(self, prefix: str) -> list[BriefState]:
        if f"{prefix}_shed" not in self._data:
            return []
        places = np.flatnonzero(~np.isnan(self[f"{prefix}_shed"])).tolist()
        return [self._brief_state(prefix, place) for place in places]


def _largest_first(values: dict[str, float]) -> dict[str, float]:
    # Rounded, so that the solver's noise does not reorder ties.
    return dict(sorted(values.items(), key=lambda item: -round(item[1], 6)))
