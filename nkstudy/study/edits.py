"""The entries of `network.edits`. Each holds exactly one verb, which is its class's first key."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self, get_args

from pydantic import BeforeValidator, field_validator, model_validator

from nkstudy.errors import did_you_mean
from nkstudy.study.values import (
    Capacity,
    Charging,
    Factor,
    Name,
    OneOrMore,
    Power,
    Reactance,
    Resistance,
    Section,
    SignedPower,
    mismatch,
    refusal,
)


class Change(Section):
    """Give lines or units new values."""

    change: OneOrMore[Name]
    """The lines, or the units, to change."""
    rating: Power | None = None
    """The lines' rating in MW; 0 means no limit."""
    reactance: Reactance | None = None
    """The lines' reactance, per unit on 100 MVA, tap included."""
    capacity: Capacity | None = None
    """The units' capacity in MW."""
    output: SignedPower | None = None
    """The units' output in today's dispatch, in MW."""

    @property
    def is_for_units(self) -> bool:
        return self.capacity is not None or self.output is not None

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        is_for_lines = self.rating is not None or self.reactance is not None
        if is_for_lines == self.is_for_units:
            raise refusal(
                "a change needs either a rating or reactance (for lines) or a capacity or output (for units)",
                "For example: {change: 16-19, rating: 600}",
            )
        return self


class ScaleLoad(Section):
    """Multiply the load of all buses, or of some."""

    scale_load: Factor
    """The factor: 1.05 or 105% for 5 % more."""
    buses: OneOrMore[Name] | None = None
    """Scale only these buses."""
    area: OneOrMore[Name] | None = None
    """Scale only the buses of these areas."""

    @model_validator(mode="after")
    def _check_scope(self) -> Self:
        if self.buses and self.area:
            raise refusal("has both buses and area", "Keep one, or write two edits.")
        return self


class Remove(Section):
    """Take lines or units out of service."""

    remove: OneOrMore[Name]
    """The lines and units to take out."""


class AddLine(Section):
    """Add a line."""

    add_line: tuple[Name, Name]
    """The two buses that it joins."""
    reactance: Reactance
    """Per unit on 100 MVA."""
    rating: Power
    """In MW; 0 means no limit."""
    resistance: Resistance | None = None
    """For ac_check: per unit on 100 MVA. By default there is none."""
    charging: Charging | None = None
    """For ac_check: the susceptance of the whole line, per unit on 100 MVA. By default there is none."""
    name: Name | None = None
    """By default it is named after its buses."""

    @field_validator("add_line", mode="before")
    @classmethod
    def _check_ends(cls, value: Any) -> Any:
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise mismatch("two buses", value, "For example: add_line: [16, 19]")
        return value


class AddUnit(Section):
    """Add a generating unit."""

    add_unit: Name
    """Its bus."""
    capacity: Capacity
    """In MW."""
    output: SignedPower | None = None
    """In today's dispatch, in MW. By default 0."""
    name: Name | None = None
    """By default it is named after its bus."""


class Merge(Section):
    """Make one element of parallel lines, or of units at one bus."""

    merge: OneOrMore[Name]
    """The lines, or the units, to merge."""
    name: Name | None = None
    """By default it keeps the name of the first."""


AnyEdit = Change | ScaleLoad | Remove | AddLine | AddUnit | Merge


def by_verb(kinds: Any, noun: str, example: str) -> Callable[[Any], Any]:
    """A validator that picks one of a union of classes by its verb, and reports only that class's faults."""
    classes = {next(iter(kind.model_fields)): kind for kind in get_args(kinds)}

    def read(value: Any) -> Any:
        if isinstance(value, kinds):
            return value
        if not isinstance(value, Mapping):
            raise mismatch(noun, value, f"For example: {example}")
        verbs = [key for key in value if key in classes]
        if len(verbs) > 1:
            _article, bare_noun = noun.split()
            advice = f"Start each {bare_noun} with its own dash."
            raise refusal(f"holds both {verbs[0]} and {verbs[1]}", advice)
        if not verbs:
            first_key = str(next(iter(value), ""))
            suggestion = did_you_mean(first_key.lower(), classes)
            raise refusal(f"{noun} needs one of {', '.join(classes)}", suggestion)
        return classes[verbs[0]].model_validate(value)

    return read


Edit = Annotated[AnyEdit, BeforeValidator(by_verb(AnyEdit, "an edit", "{remove: 7-8}"))]
