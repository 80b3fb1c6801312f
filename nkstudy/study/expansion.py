"""The section `expand`. A candidate is an edit with a cost."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, TypeAdapter, field_validator

from nkstudy.study.edits import AddLine, AddUnit, Change, by_verb
from nkstudy.study.values import Cost, Count, OneOrMore, PathText, Section, read_path, refusal

MOST_COPIES = 100


class Priced(Section):
    """The keys that make a candidate of an edit."""

    cost: Cost
    """The cost of building one, in any currency."""
    count: Count = 1
    """How many may be built."""

    @field_validator("count")
    @classmethod
    def _check_count(cls, count: int) -> int:
        most = 1 if issubclass(cls, Change) else MOST_COPIES
        if count > most:
            raise refusal(f"must be at most {most}, not {count}")
        return count


class NewLine(Priced, AddLine):
    """A line that may be built."""


class NewUnit(Priced, AddUnit):
    """A unit that may be built."""


class Uprating(Priced, Change):
    """New values that lines or units may be given. Candidates that change one element exclude each other."""

    @field_validator("output")
    @classmethod
    def _check_no_output(cls, output: float | None) -> None:
        if output is not None:
            raise refusal("a unit's output is not something to build", "Set it in network.edits.")


AnyCandidate = NewLine | NewUnit | Uprating
read_candidate = by_verb(AnyCandidate, "a candidate", "{add_unit: 6, capacity: 80, cost: 90}")
Candidate = Annotated[AnyCandidate, BeforeValidator(read_candidate)]
_CANDIDATES: TypeAdapter[tuple[AnyCandidate, ...]] = TypeAdapter(OneOrMore[Candidate])


class Expand(Section):
    """Find the cheapest candidates to build, so that the criterion holds."""

    candidates: tuple[Candidate, ...] | PathText
    """Edits add_line, add_unit and change, each with a cost; or the path of a CSV table of them."""

    @field_validator("candidates", mode="before")
    @classmethod
    def _read_candidates(cls, value: Any) -> Any:
        is_listed = isinstance(value, list | tuple | Mapping) or value is None
        return _CANDIDATES.validate_python(value) if is_listed else read_path(value)
