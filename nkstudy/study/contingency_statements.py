"""The statements of a contingency list: an outage, an entry of a SKIP block, or a rule."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from nkstudy.study.statements import Selector, Statement, Words, unquoted

RULE_ORDERS = ("SINGLE", "DOUBLE", "BUSDOUBLE", "PARALLEL")

Kind = Literal["branch", "winding", "link", "unit", "bus"]
Target = Literal["branch", "tie", "unit", "bus"]

_VALUE = r"""('[^\0]*'|"[^\0]*"|[^\0/!'"]+)"""
_BUS = rf"(?:BUS )?{_VALUE}"
_CIRCUIT = rf"(?: (?:CKT|CIRCUITS?|CIRCUT) {_VALUE})?"
_OPEN = "(?:OPEN|TRIP|DISCONNECT|REMOVE)"
_BRANCH = "(?:LINE|BRANCH|TRANSFORMER)"
_ENDS = rf"{_BUS} TO {_BUS}(?: TO {_BUS})?{_CIRCUIT}"
_UNIT = rf"(?:UNIT|MACHINE|GEN|GENERATOR) (?:{_VALUE} )?(?:FROM|AT) {_BUS}"
_TARGETS: dict[str, Target] = {
    **dict.fromkeys(("BRANCH", "BRANCHES", "LINE", "LINES"), "branch"),
    **dict.fromkeys(("TIE", "TIES"), "tie"),
    **dict.fromkeys(("UNIT", "UNITS", "MACHINE", "MACHINES", "GENERATOR", "GENERATORS", "GEN"), "unit"),
    "BUS": "bus",
}


def _pattern(form: str) -> re.Pattern[str]:
    # Words are joined by zeros, and a comment may follow the last without a space.
    return re.compile(form.replace(" ", r"\0") + r"(?:[/!].*)?", re.IGNORECASE)


_OUTAGES: dict[Kind, re.Pattern[str]] = {
    "branch": _pattern(rf"{_OPEN} {_BRANCH} FROM {_ENDS}"),
    "winding": _pattern(rf"{_OPEN} THREEWINDING (?:AT|FROM) {_BUS} TO {_BUS} TO {_BUS}{_CIRCUIT}"),
    "link": _pattern(rf"BLOCK (?:TWOTERMDC|VSCDC|DCLINE) {_VALUE}"),
    "unit": _pattern(rf"{_OPEN} {_UNIT}(?: DISPATCH)?"),
    "bus": _pattern(rf"{_OPEN} BUS {_VALUE}(?: DISPATCH)?"),
}
_SKIPS: dict[Kind, re.Pattern[str]] = {
    "branch": _pattern(rf"(?:{_OPEN} )?(?:{_BRANCH} )?(?:FROM )?{_ENDS}"),
    "unit": _pattern(rf"(?:{_OPEN} )?{_UNIT}"),
    "bus": _pattern(rf"(?:{_OPEN} )?BUS {_VALUE}"),
}


class Reference(NamedTuple):
    """An element or a bus, as PSS/E refers to it."""

    kind: Kind
    buses: tuple[str, ...]
    circuit: str
    """The id of the circuit or the unit, or the name of the link. Empty if the statement gives none."""


@dataclass(frozen=True)
class Rule:
    """A statement that makes a contingency of each element in a part of the network, or of each pair."""

    statement: Statement
    order: str
    """One of `RULE_ORDERS`."""
    target: Target
    inside: Selector
    far_side: Selector | None
    """For ties: where they lead, if not to anywhere else."""
    levels: tuple[Selector, ...]
    """Ranges of kV, each of which must hold a bus of the element."""
    needs_one_end: bool
    """FROM takes every branch that touches the buses, where IN needs all its ends among them."""
    by_lowest_winding: bool
    """A three-winding transformer also counts if its bus of the lowest voltage is inside."""


@lru_cache(maxsize=100_000)
def read_outage(words: tuple[str, ...]) -> Reference | None:
    """What a statement such as `OPEN BRANCH FROM BUS 1 TO BUS 2` takes out. A long list repeats them."""
    return _reference(words, _OUTAGES)


def read_skip(words: tuple[str, ...]) -> Reference | None:
    """What an entry of a SKIP block, such as `1 TO 2 CKT 1`, keeps from the rules."""
    return _reference(words, _SKIPS)


def _reference(words: tuple[str, ...], patterns: dict[Kind, re.Pattern[str]]) -> Reference | None:
    text = "\0".join(words)
    for kind, pattern in patterns.items():
        match = pattern.fullmatch(text)
        if not match:
            continue
        values = [unquoted(value or "") for value in match.groups()]
        if kind == "link":
            return Reference(kind, (), values[0])
        circuit = ""
        if kind == "unit":
            circuit = values.pop(0)
        elif kind != "bus":
            circuit = values.pop()
        buses = tuple(value for value in values if value)
        least = 1 if kind in ("unit", "bus") else 2
        return Reference(kind, buses, circuit) if len(buses) >= least else None
    return None


def read_rule(statement: Statement) -> Rule | None:
    """The rule in a statement such as `SINGLE BRANCH IN SUBSYSTEM 'WEST'`, or None for another form."""
    words = Words(statement)
    order = words.take(*RULE_ORDERS)
    target = _TARGETS.get(words.take(*_TARGETS))
    if target == "branch" and words.take("TIE"):
        target = "tie"
    words.take("OUTAGE", "OUTAGES")
    preposition = words.take("IN", "FROM", "AT")
    inside = words.take_selector()
    if target is None or inside is None:
        return None

    far_side = None
    levels = []
    by_lowest_winding = False
    while words:
        if words.take("3WLOWVOLTAGE"):
            by_lowest_winding = True
        elif words.take("DISPATCH"):
            continue
        elif target in ("branch", "tie") and far_side is None and words.take("TO"):
            target = "tie"
            far_side = words.take_selector()
            if far_side is None:
                return None
        else:
            words.take("IN")
            level = words.take_selector()
            if level is None or level.attribute != "kv":
                return None
            levels.append(level)
    needs_one_end = preposition in ("FROM", "AT")
    return Rule(statement, order, target, inside, far_side, tuple(levels), needs_one_end, by_lowest_winding)
