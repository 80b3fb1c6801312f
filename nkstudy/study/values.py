"""The kinds of value in a study, each read as people type it or refused with the reason."""

import math
import re
from collections.abc import Callable
from numbers import Integral, Real
from os import PathLike, fspath
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import PydanticCustomError

from nkstudy.errors import did_you_mean

_DECIMAL = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_MAX_SHOWN = 60
_MAX_WHOLE_NUMBER = 10**9
_Item = TypeVar("_Item")


class Section(BaseModel):
    """A mapping in a study file. An attribute's docstring is its description in the JSON Schema."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _allow_bare_heading(cls, value: Any) -> Any:
        return {} if value is None else value


def refusal(cause: str, suggestion: str | None = None) -> PydanticCustomError:
    """What a validator raises, so that its cause and its suggestion reach the user apart."""
    template = "{cause}. {suggestion}" if suggestion else "{cause}"
    return PydanticCustomError("refused", template, {"cause": cause, "suggestion": suggestion or ""})


def error_at(path: tuple[str, ...], reason: PydanticCustomError) -> ValidationError:
    """What a validator of a whole section raises, so that the fault points at one of its keys."""
    return ValidationError.from_exception_data("Study", [{"type": reason, "loc": path, "input": None}])


def mismatch(expected: str, value: Any, suggestion: str | None = None) -> PydanticCustomError:
    """The refusal of a value of the wrong kind."""
    if value is None:
        return refusal("has no value", f"Give {expected}.")
    return refusal(f"expected {expected}, not {_shown(value)}", suggestion)


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return "keys and values"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    if isinstance(value, str):
        return f"'{value[:_MAX_SHOWN]}'"
    return str(value).lower() if isinstance(value, bool) else str(value)


def read_number(value: Any, unit: str = "") -> float:
    """A finite number, which may be followed by its unit."""
    if isinstance(value, str):
        number = _number_in_text(value, unit)
    elif isinstance(value, bool) or not isinstance(value, Real):
        raise mismatch("a number", value)
    else:
        try:
            number = float(value)
        except OverflowError:
            raise refusal("is too large") from None
    if not math.isfinite(number):
        raise mismatch("a finite number", value)
    return number


def _number_in_text(text: str, unit: str) -> float:
    match = re.fullmatch(rf"({_DECIMAL})\s*({unit})?", text.strip().replace("−", "-"), re.IGNORECASE)
    if match is None:
        expected = f"a number of {unit}" if unit.isalpha() else "a number"
        has_comma = re.search(r"\d,\d", text)
        suggestion = "Write a decimal point, and no thousands separator." if has_comma else None
        raise mismatch(expected, text, suggestion)
    digits, typed_unit = match.groups()
    if typed_unit != "%":
        return float(digits)
    if digits[0] in "+-":
        raise refusal(f"a signed percentage such as {text} is ambiguous", "For 5 % more, write 105%.")
    return round(float(digits) / 100, 15)  # So that 7% is exactly 0.07.


def read_whole_number(value: Any, least: int = 0) -> int:
    number = read_number(value)
    if not number.is_integer() or number < least:
        raise mismatch(f"a whole number from {least}", value)
    if number > _MAX_WHOLE_NUMBER:
        raise mismatch(f"at most {_MAX_WHOLE_NUMBER}", value)
    return int(number)


def _read_text(value: Any) -> str:
    if isinstance(value, PathLike):
        value = fspath(value)
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise mismatch("text", value, "If this is meant as text, put it in quotes.")
    return str(value).strip()


def read_name(value: Any) -> str:
    if name := _read_text(value):
        return name
    raise refusal("is empty", "Give a name.")


def read_path(value: Any) -> str:
    path = read_name(value)
    if re.search(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", path):
        raise refusal(
            f"the path {path!r} holds a control character",
            "Inside double quotes a backslash starts an escape: use single quotes or forward slashes.",
        )
    return path


def read_flag(value: Any) -> bool:
    word = str(value).lower()
    if word not in ("true", "yes", "on", "false", "no", "off"):
        raise mismatch("true or false", value)
    return word in ("true", "yes", "on")


def _read_label(value: Any) -> str | int:
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    return read_name(value)


def _read_rank(value: Any) -> int | str:
    if isinstance(value, str) and value.strip().lower() == "all":
        return "all"
    if isinstance(value, str) and value.strip().isalpha():
        raise mismatch("a whole number or all", value)
    return read_whole_number(value, least=1)


def choice(*words: str) -> BeforeValidator:
    """A validator that takes one of these words, whatever its case and spacing."""
    known = {word.lower(): word for word in words}

    def read(value: Any) -> str:
        typed = "".join(str(value).lower().split())
        if typed not in known:
            *others, last = words
            raise mismatch(f"{', '.join(others)} or {last}", value, did_you_mean(typed, words))
        return known[typed]

    return BeforeValidator(read)


def _in_unit(unit: str) -> BeforeValidator:
    return BeforeValidator(lambda value: read_number(value, unit))


def _require(holds: Callable[[float], bool], expected: str, suggestion: str | None = None) -> AfterValidator:
    """A validator that refuses a number for which a condition does not hold."""

    def check(number: float) -> float:
        if not holds(number):
            raise refusal(f"must be {expected}, not {number:g}", suggestion)
        return number

    return AfterValidator(check)


def _written_as(*types: str, **limits: float) -> WithJsonSchema:
    """What an editor should accept for a value, which is more than its Python type."""
    return WithJsonSchema({"type": list(types), **limits})


def as_list(value: Any) -> Any:
    """The value as a list, since a list of one may be written without its brackets."""
    if value is None:
        raise refusal("has no value", "Give a list, or leave the key out.")
    return value if isinstance(value, list | tuple | set | frozenset) else [value]


def _filled(items: tuple[Any, ...]) -> tuple[Any, ...]:
    if not items:
        raise refusal("is an empty list", "Give at least one item.")
    return items


_NOT_NEGATIVE = _require(lambda number: number >= 0, "0 or more")
_POSITIVE = _require(lambda number: number > 0, "above 0")
_AS_PERCENTAGE = "For a percentage, add the sign: 90% is 0.9."
# YAML leaves 1e-4, 90% and 100 MW as strings.
_ANY_NUMBER = _written_as("number", "string")
_FROM_ZERO = _written_as("number", "string", minimum=0)
_ABOVE_ZERO = _written_as("number", "string", exclusiveMinimum=0)

Text = Annotated[str, BeforeValidator(lambda value: "" if value is None else _read_text(value))]
Name = Annotated[str, BeforeValidator(read_name), _written_as("string", "number")]
Label = Annotated[str | int, BeforeValidator(_read_label), _written_as("string", "number")]
PathText = Annotated[str, BeforeValidator(read_path)]
Flag = Annotated[bool, BeforeValidator(read_flag), _written_as("boolean", "string")]
Count = Annotated[int, BeforeValidator(read_whole_number), _written_as("integer", minimum=0)]
PositiveCount = Annotated[
    int, BeforeValidator(lambda value: read_whole_number(value, least=1)), _written_as("integer", minimum=1)
]
Rank = Annotated[
    int | Literal["all"],
    BeforeValidator(_read_rank),
    WithJsonSchema({"anyOf": [{"type": "integer", "minimum": 1}, {"enum": ["all"]}]}),
]
Amount = Annotated[float, _in_unit(""), _NOT_NEGATIVE, _FROM_ZERO]
Positive = Annotated[float, _in_unit(""), _POSITIVE, _ABOVE_ZERO]
Cost = Amount
Reactance = Annotated[float, _in_unit(r"p\.?u\.?"), _ANY_NUMBER]
Resistance = Annotated[float, _in_unit(r"p\.?u\.?"), _NOT_NEGATIVE, _FROM_ZERO]
Charging = Resistance
SignedPower = Annotated[float, _in_unit("MW"), _ANY_NUMBER]
Power = Annotated[float, _in_unit("MW"), _NOT_NEGATIVE, _FROM_ZERO]
Capacity = Annotated[float, _in_unit("MW"), _POSITIVE, _ABOVE_ZERO]
Voltage = Annotated[float, _in_unit("kV"), _POSITIVE, _ABOVE_ZERO]
Seconds = Annotated[float, _in_unit("seconds|s"), _POSITIVE, _ABOVE_ZERO]
Factor = Annotated[
    float, _in_unit("%"), _NOT_NEGATIVE, _require(lambda x: x <= 10, "at most 10", _AS_PERCENTAGE), _FROM_ZERO
]
Share = Annotated[
    float, _in_unit("%"), _require(lambda x: 0 <= x <= 1, "from 0 to 1", _AS_PERCENTAGE), _FROM_ZERO
]
Gap = Annotated[
    float, _in_unit("%"), _NOT_NEGATIVE, _require(lambda x: x < 1, "below 1", _AS_PERCENTAGE), _FROM_ZERO
]
OneOrMore = Annotated[tuple[_Item, ...], BeforeValidator(as_list), AfterValidator(_filled)]
