"""The values of k: one number, a list, or a range."""

import re
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from nkstudy.study.values import Count, PositiveCount, Section, mismatch, read_whole_number, refusal

MAX_VALUES_OF_K = 10_000
_FORMS = "Write k as 3, as [1, 3, 5], or as {start: 1, stop: 15, step: 2}."


class KRange(Section):
    """Evenly spaced values of k."""

    start: Count
    """The first value."""
    stop: Count
    """The last value, which is included."""
    step: PositiveCount = 1
    """The distance between values."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.start > self.stop:
            raise refusal(f"the range starts at {self.start}, after its stop at {self.stop}", "Swap the two.")
        return self


def _read_k(value: Any) -> tuple[int, ...]:
    """The distinct values of k, ascending."""
    if isinstance(value, dict):
        span = KRange.model_validate(value)
        value = range(span.start, span.stop + 1, span.step)
    elif isinstance(value, str):
        value = value.strip("[] ").split(",")
    elif hasattr(value, "tolist"):
        return _read_k(value.tolist())
    elif not isinstance(value, list | tuple | set | range):
        value = [value]
    if not value:
        raise refusal("is an empty list", _FORMS)
    if len(value) > MAX_VALUES_OF_K:
        cause = f"has {len(value):,} values, and the limit is {MAX_VALUES_OF_K:,}"
        raise refusal(cause, "Use a shorter range or a longer step.")
    return tuple(sorted({_read_one_k(item) for item in value}))


def _read_one_k(value: Any) -> int:
    # Ranges such as 1:15:2 mean different things in MATLAB, Python and YAML, so none is guessed.
    if isinstance(value, str) and not re.fullmatch(r"\s*[+-]?\d+(\.\d*)?\s*", value):
        raise mismatch("a whole number", value, _FORMS)
    return read_whole_number(value)


KValues = Annotated[
    tuple[int, ...], BeforeValidator(_read_k, json_schema_input_type=Count | list[Count] | KRange | str)
]
