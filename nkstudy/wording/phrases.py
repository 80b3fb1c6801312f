"""How numbers, lists and users' own text are written for people."""

import re
from collections.abc import Iterable, Mapping, Sequence
from math import isinf, isnan

from nkstudy.operation.tolerances import TIE
from nkstudy.wording.lists import join_names

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


_LEAST_SHOWN = 1e-6
"""MW. A smaller power is written as zero."""
_MOST_ROUNDING = 0.02
"""The share of a small power that rounding to two decimals may change it by."""
_SECONDS_IN = {"year": 365 * 86400, "day": 86400, "hour": 3600, "minute": 60, "second": 1}


def printable(text: str) -> str:
    """The text with every character that could steer a terminal spelled out."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def fixed(power: float | None) -> str:
    """A power for a column: two decimals, or more where two would hide a real shed. Empty if unknown."""
    if power is None or isnan(power):
        return ""
    size = abs(power)
    if _LEAST_SHOWN <= size < 0.1 and abs(round(power, 2) - power) > _MOST_ROUNDING * size:
        decimals = 4 if size >= 1e-3 else 6
        return f"{power:.{decimals}f}"
    return f"{power:z.2f}"


def signed(change: float) -> str:
    """A change of power for a column, with a plus sign if it is a rise."""
    return f"+{fixed(change)}" if change > TIE else fixed(change)


def short(power: float) -> str:
    """A power for a sentence: without trailing zeros."""
    return fixed(power).rstrip("0").rstrip(".")


def megawatts(power: float) -> str:
    """A power for a sentence, with `MW` after it."""
    return "an unlimited amount" if isinf(power) else f"{short(power)} MW"


def distinct(name: str) -> str:
    """The name for a list: in quotes if it has a comma, which would make it read as two."""
    return join_names([name]) if "," in name else name


def as_items(names: Iterable[str]) -> list[str]:
    """The names as the items of a list."""
    return list(map(distinct, names))


def with_amounts(amounts: Mapping[str, float]) -> list[str]:
    """Names with their powers as the items of a list, such as `14 (194)`."""
    return [f"{distinct(name)} ({short(amount)})" for name, amount in amounts.items()]


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun, such as `1 line` or `2 lines`."""
    if count == 1:
        return f"{count} {noun}"
    return f"{count} {plural or noun + 's'}"


def rough_duration(seconds: float) -> str:
    """An estimate of time to one digit, such as `roughly 20 minutes`."""
    if seconds > 100 * _SECONDS_IN["year"]:
        return "more than a century"
    unit = next((unit for unit, length in _SECONDS_IN.items() if seconds >= length), "second")
    count = int(float(f"{max(seconds / _SECONDS_IN[unit], 1):.1g}"))
    return f"roughly {counted(count, unit)}"


def series(items: Iterable[object]) -> str:
    """The items for a sentence, as in `a, b and c`."""
    words = list(map(str, items))
    all_but_last = ", ".join(words[:-1])
    last = words[-1] if words else ""
    return " and ".join(part for part in (all_but_last, last) if part)


def abbreviated(items: Sequence[str], limit: int) -> list[str]:
    """The first `limit` items and a count of the rest, unless that count would stand for only one."""
    if len(items) <= limit + 1:
        return list(items)
    return [*items[:limit], f"and {len(items) - limit} more"]


def k_values(ks: Sequence[int]) -> str:
    """Values of k for a sentence, such as `k = 1, 2 and 5`, or `k = 1 to 5` for a longer run."""
    if len(ks) > 3 and list(ks) == list(range(ks[0], ks[-1] + 1)):
        return f"k = {ks[0]} to {ks[-1]}"
    return f"k = {series(ks)}"


def sentence(clause: str) -> str:
    """The clause with a capital and a full stop. Not for one that opens with a name that a user gave."""
    return f"{clause[0].upper()}{clause[1:]}."


def continuing(text: str) -> str:
    """The text without its capital, so that it can go on from other words."""
    return f"{text[0].lower()}{text[1:]}"
