"""The sections of a study file."""

from collections.abc import Mapping
from math import nan
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, field_validator, model_validator

from nkstudy.study.edits import Edit
from nkstudy.study.k_values import KValues
from nkstudy.study.values import (
    Amount,
    Cost,
    Count,
    Factor,
    Flag,
    Gap,
    Label,
    Name,
    OneOrMore,
    PathText,
    Positive,
    PositiveCount,
    Power,
    Seconds,
    Section,
    Share,
    SignedPower,
    Text,
    Voltage,
    as_list,
    choice,
    mismatch,
    read_name,
    read_path,
    refusal,
)


class NetworkSection(Section):
    """Where the network comes from, how it is read, and what is changed in it."""

    source: PathText
    """A path relative to the study file, builtin:NAME, or pglib:NAME."""
    rating: Annotated[Literal["A", "B", "C"], choice("A", "B", "C")] = "A"
    """Which of the source's line ratings applies."""
    susceptance: Annotated[Literal["1/(x*tap)", "1/x"], choice("1/(x*tap)", "1/x")] = "1/(x*tap)"
    """Whether a transformer's tap ratio enters its susceptance."""
    phase_shifters: Annotated[Literal["fixed", "ignore"], choice("fixed", "ignore")] = "fixed"
    """Hold phase shifters at their angle, or treat them as plain transformers."""
    snapshot: Label | None = None
    """For PyPSA, the snapshot's label or position. By default, that of peak load."""
    edits: tuple[Edit, ...] = ()
    """Changes to the network, applied in order."""

    @field_validator("edits", mode="before")
    @classmethod
    def _allow_no_edits(cls, value: Any) -> Any:
        return () if value is None else as_list(value)


class Filter(Section):
    """The elements that meet every condition given."""

    kv: OneOrMore[Voltage] | None = None
    """Voltage levels in kV."""
    area: OneOrMore[Name] | None = None
    """Areas, as the network names them."""

    @model_validator(mode="after")
    def _check_not_empty(self) -> Self:
        if self.kv is None and self.area is None:
            raise refusal("a filter needs kv or area", "For example: {kv: 230}")
        return self


def _read_selector(value: Any) -> str | Filter:
    return Filter.model_validate(value) if isinstance(value, Mapping | Filter) else read_name(value)


Selector = Annotated[str | Filter, BeforeValidator(_read_selector, json_schema_input_type=Name | Filter)]
CLASSES = ("lines", "generators", "buses", "substations")
ElementClass = Annotated[Literal["lines", "generators", "buses", "substations"], choice(*CLASSES)]


class Contingencies(Section):
    """What can fail, and how many failures strike at once."""

    classes: tuple[ElementClass, ...] = ("lines",)
    """What fails: by default lines, or none with a list. Transformers and DC links count as lines."""
    k: KValues
    """How many fail at once: 3, [1, 3, 5], or {start: 1, stop: 15, step: 2}."""
    only: OneOrMore[Selector] | None = None
    """Keep only the events that match one of these names or filters."""
    exclude: tuple[Selector, ...] = ()
    """Drop the events that match one of these names or filters. Groups stay whole."""
    groups: dict[Name, OneOrMore[Name]] = Field(default_factory=dict)
    """Named sets of elements that fail together and count as one event. They can still fail alone."""
    list: PathText | None = None
    """A PSS/E .con file. Each contingency in it counts as one event."""
    subsystems: PathText | None = None
    """The PSS/E .sub file that the list's rules refer to. By default, the one with the list's stem."""
    min_probability: Share | None = None
    """Only outages whose unavailabilities multiply to at least this count."""

    @field_validator("classes", mode="before")
    @classmethod
    def _split_classes(cls, value: Any) -> Any:
        return value.split(",") if isinstance(value, str) else as_list(value)

    @field_validator("classes")
    @classmethod
    def _order_classes(cls, classes: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(kind for kind in CLASSES if kind in classes)

    @field_validator("exclude", mode="before")
    @classmethod
    def _allow_no_exclusions(cls, value: Any) -> Any:
        return () if value is None else as_list(value)

    @field_validator("groups", mode="before")
    @classmethod
    def _allow_no_groups(cls, value: Any) -> Any:
        return {} if value is None else value

    @model_validator(mode="after")
    def _check_something_fails(self) -> Self:
        if self.list and "classes" not in self.model_fields_set:
            self.__dict__["classes"] = ()  # The model is frozen, and the key must stay unset.
        if not self.classes and not self.groups and not self.list:
            raise refusal("with no classes and no groups, nothing can fail", "Write classes: [lines].")
        return self


def _check_order(bounds: tuple[float, float]) -> tuple[float, float]:
    lower, upper = bounds
    if lower > upper:
        raise refusal(f"the lower bound {lower:g} is above the upper bound {upper:g}", "Swap the two.")
    return bounds


def _check_pair(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise mismatch("[lower, upper] in MW", value, "For example: [163.5, 181], with a decimal point.")
    return value


Bounds = Annotated[
    tuple[SignedPower, SignedPower], BeforeValidator(_check_pair), AfterValidator(_check_order)
]
_BOUNDS_BY_BUS: TypeAdapter[dict[str, tuple[float, float]]] = TypeAdapter(dict[Name, Bounds])


class Interval(Section):
    """Factors on each bus's load."""

    lower: Factor
    """The least load, such as 0.9 or 90%."""
    upper: Factor
    """The greatest load, such as 1.05 or 105%."""

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        _check_order((self.lower, self.upper))
        return self


class Load(Section):
    """The range of the load. Each bus varies by itself."""

    interval: Interval | None = None
    """Factors on each bus's load. Leave it out for a fixed load."""
    buses: dict[Name, Bounds] | PathText | None = None
    """[lower, upper] in MW for single buses, in place of the interval, or a CSV table bus,lower,upper."""

    @field_validator("buses", mode="before")
    @classmethod
    def _read_buses(cls, value: Any) -> Any:
        """Read the bounds or the path. The form is chosen first, so that only its faults are reported."""
        if isinstance(value, list | tuple):
            raise mismatch("bounds by bus, or a path", value, "For example: {19: [163, 181]}")
        if isinstance(value, Mapping):
            return _BOUNDS_BY_BUS.validate_python(value)
        return None if value is None else read_path(value)


class BigM(Section):
    """The constants with which method paper linearizes its products."""

    angle: Positive = 1.5
    """The bound on an angle difference, in radians."""
    dual: Positive = 100.0
    """The bound on a dual variable."""


class Method(Section):
    """How the state is found."""

    name: Annotated[Literal["auto", "paper", "enumerate"], choice("auto", "paper", "enumerate")] = "auto"
    """auto finds and proves; paper solves the published MILP; enumerate tries every outage."""
    prove: Flag = True
    """For auto: false stops once the search has its answer."""
    steps: PositiveCount = 3
    """For paper: the number of steps that the load interval is cut into."""
    big_m: BigM = BigM()
    """For paper: the big-M values."""


class Solver(Section):
    """When to stop."""

    time_limit: Seconds = 300.0
    """Seconds for each k, all stages together."""
    gap: Gap = 0.0
    """The relative gap at which to stop, such as 0.06 or 6%."""


_LIMIT: TypeAdapter[float] = TypeAdapter(Power)
_LIMITS_BY_K: TypeAdapter[dict[int, float]] = TypeAdapter(dict[Count, Power])


class Criterion(Section):
    """The planning standard, by which each k is secure, insecure or undecided."""

    max_shed: Power | dict[Count, Power]
    """The most load that may be shed, in MW: one limit, or one by k, as in {1: 0, 2: 300}."""

    @field_validator("max_shed", mode="before")
    @classmethod
    def _read_limits(cls, value: Any) -> Any:
        if isinstance(value, list | tuple) or value == {}:
            raise mismatch("a limit in MW, or limits by k", value or None, "For example: {1: 0, 2: 300}")
        if isinstance(value, Mapping):
            return _LIMITS_BY_K.validate_python(value)
        return _LIMIT.validate_python(value)

    def limit(self, k: int) -> float:
        """The limit of this k, or else of the nearest one above. NaN if there is none."""
        if not isinstance(self.max_shed, dict):
            return self.max_shed
        from_k = [named for named in self.max_shed if named >= k]
        return self.max_shed[min(from_k)] if from_k else nan

    def limits_up_to(self, k: int) -> dict[int, float]:
        """The limits of this k, and of each smaller k that is named with a stricter one."""
        limits = {k: self.limit(k)}
        if isinstance(self.max_shed, dict):
            for named, limit in sorted(self.max_shed.items(), reverse=True):
                if named < k and limit < min(limits.values()):
                    limits[named] = limit
        return dict(sorted(limits.items()))


class Protect(Section):
    """Choose elements to make failure-proof, so that the worst case is least."""

    budget: Count
    """How many elements may be protected."""


_MAX_VOLTAGE = 2.0
"""Per unit. A higher limit was probably given in kV or per cent."""


def _check_band(band: tuple[float, float]) -> tuple[float, float]:
    lower, upper = band
    if not 0 < lower < upper <= _MAX_VOLTAGE:
        raise refusal(f"is {lower:g} to {upper:g} per unit", "Give the lower limit first, as in [0.9, 1.1].")
    return band


def _check_band_is_pair(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise mismatch("[lower, upper] per unit", value, "For example: [0.9, 1.1]")
    return value


Band = Annotated[tuple[Factor, Factor], BeforeValidator(_check_band_is_pair), AfterValidator(_check_band)]


class AcCheck(Section):
    """Also look for the worst state under AC power flow."""

    voltage: Band | None = None
    """The band per unit for every bus, in place of the network's own."""


class Expect(Section):
    """The values that `nkstudy check` compares the base scenario with."""

    source: Text = ""
    """Where the values come from."""
    shed: dict[Count, Power] = Field(default_factory=dict)
    """The expected shed in MW, by k."""
    cost: dict[Count, Cost] = Field(default_factory=dict)
    """The expected cost of the cheapest plan, by k."""
    lole: Amount | None = None
    """The expected LOLE, in hours."""
    eens: Amount | None = None
    """The expected EENS, in MWh."""
    gap: Gap = 0.0
    """The relative gap that the source was solved to: a result up to that much above its value passes."""

    @model_validator(mode="after")
    def _check_not_empty(self) -> Self:
        if not self.shed and not self.cost and self.lole is None and self.eens is None:
            raise refusal("is empty, so any result would pass", "For example: shed: {1: 0, 3: 309}")
        return self
