"""The sections `unavailability` and `adequacy`."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, TypeAdapter, field_validator

from nkstudy.study.values import Count, Gap, Name, PathText, Section, Share, mismatch, read_path, refusal

_BY_EVENT: TypeAdapter[dict[str, float]] = TypeAdapter(dict[Name, Share])


class Unavailability(Section):
    """The chance that an event is out at any moment. Events are independent."""

    lines: Share | None = None
    """For each line that `events` does not name."""
    generators: Share | None = None
    """For each unit that `events` does not name."""
    buses: Share | None = None
    """For each bus that `events` does not name."""
    substations: Share | None = None
    """For each substation that `events` does not name."""
    events: dict[Name, Share] | PathText | None = None
    """Values by event, or a CSV table of event with unavailability, or with per_year and hours."""

    @field_validator("events", mode="before")
    @classmethod
    def _read_events(cls, value: Any) -> Any:
        """Read the values or the path. The form is chosen first, so that only its faults are reported."""
        if isinstance(value, list | tuple):
            raise mismatch("values by event, or a path", value, "For example: {G18: 0.12}")
        if isinstance(value, Mapping):
            return _BY_EVENT.validate_python(value)
        return None if value is None else read_path(value)


def _check_above_zero(error: float) -> float:
    if error == 0:
        raise refusal("must be above 0, since sampling never ends without an error", "For example: 1%")
    return error


class Adequacy(Section):
    """Estimate the expected loss of load over all states."""

    profile: PathText | None = None
    """A CSV table with a row an hour: factor on the load, and a unit's available share under its name."""
    error: Annotated[Gap, AfterValidator(_check_above_zero)] = 0.01
    """Sample until one standard error is this share of both LOLE and EENS."""
    seed: Count = 0
    """The same seed gives the same figures."""
