"""The sections `redispatch` and `overloads`, which start from today's dispatch."""

from typing import Annotated, Any

from pydantic import BeforeValidator, TypeAdapter, WithJsonSchema, field_validator

from nkstudy.study.values import Factor, Power, Section, Share, refusal

UNLIMITED = "unlimited"

_SHARE: TypeAdapter[float] = TypeAdapter(Share)
_POWER: TypeAdapter[float] = TypeAdapter(Power)
_NO_LIMIT = (UNLIMITED, "none", "no limit", "inf")


def _read_rise(value: Any) -> float | str:
    """A power in MW, a percentage as text, or `unlimited`."""
    text = str(value).strip().lower()
    if value is not None and text in _NO_LIMIT:
        return UNLIMITED
    if text.endswith("%"):
        return f"{100 * _SHARE.validate_python(value):.12g}%"
    return _POWER.validate_python(value)


Rise = Annotated[
    float | str, BeforeValidator(_read_rise), WithJsonSchema({"type": ["number", "string"], "minimum": 0})
]


class Redispatch(Section):
    """How far units can move from today's dispatch after an outage."""

    up: Rise = UNLIMITED
    """Above its output: a share of its capacity such as 10%, a power in MW, or unlimited."""


class Overloads(Section):
    """Find the greatest loading of each line after an outage, before anybody acts."""

    limit: Factor | None = None
    """The loading that no line may pass, such as 120%. Without it, those above 100% are only listed."""

    @field_validator("limit")
    @classmethod
    def _check_above_zero(cls, limit: float | None) -> float | None:
        if limit == 0:
            raise refusal("must be above 0", "For example: 120%")
        return limit
