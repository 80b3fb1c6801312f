"""How numbers, lists and users' own text are written for people."""

import re
from collections.abc import Iterable, Mapping, Sequence
from math import isfinite, isinf, isnan

from nkstudy.operation.tolerances import TIE
from nkstudy.wording.lists import join_names

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """The text with every character that could steer a terminal spelled out."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def fixed(power: float | None) -> str:
    """For a column: two decimals, or more where two would hide a real shed."""
    if power is None or isnan(power):
        return ""
    if 1e-6 <= abs(power) < 0.1 and abs(round(power, 2) - power) > 0.02 * abs(power):
        return f"{power:.{4 if abs(power) >= 1e-3 else 6}f}"
    return f"{power:z.2f}"


def signed(change: float) -> str:
    return f"+{fixed(change)}" if change > TIE else fixed(change)


def short(power: float) -> str:
    """For a sentence: no trailing zeros."""
    return fixed(power).rstrip("0").rstrip(".")


def megawatts(power: float) -> str:
    return "an unlimited amount" if isinf(power) else f"{short(power)} MW"


def money(cost: float) -> str:
    """Nothing for a cost that is not known."""
    if not isfinite(cost):
        return ""
    return f"{cost:,.2f}".removesuffix(".00") if cost >= 1000 else f"{cost:.6g}"


def distinct(name: str) -> str:
    """In a list, a name with a comma would read as two."""
    return join_names([name]) if "," in name else name


def as_items(names: Iterable[str]) -> list[str]:
    return list(map(distinct, names))


def with_amounts(amounts: Mapping[str, float]) -> list[str]:
    return [f"{distinct(name)} ({short(amount)})" for name, amount in amounts.items()]


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def series(items: Iterable[object]) -> str:
    """`a, b and c`."""
    words = list(map(str, items))
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def abbreviated(items: Sequence[str], limit: int) -> list[str]:
    return list(items) if len(items) <= limit + 1 else [*items[:limit], f"and {len(items) - limit} more"]


def k_values(ks: Sequence[int]) -> str:
    if len(ks) > 3 and list(ks) == list(range(ks[0], ks[-1] + 1)):
        return f"k = {ks[0]} to {ks[-1]}"
    return f"k = {series(ks)}"


def sentence(clause: str) -> str:
    """Only for clauses that open with a word of ours: a user's name keeps its case."""
    return f"{clause[0].upper()}{clause[1:]}."
