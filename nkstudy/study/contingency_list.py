"""A PSS/E contingency description file: named blocks of outages. Whatever else it asks for is refused."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from nkstudy.errors import MAX_FAULTS, Fault, InputError
from nkstudy.study.text import read_text

MAX_LIST_BYTES = 100_000_000

_WORD = re.compile(r"""(?P<quote>['"]).*?(?P=quote)(?=[\s,/!]|$)|[/!].*|[^\s,]+""")
_BLOCK_COMMENT = re.compile(r"(?<!\S)/\*(?:(?!/\*|\*/).)*\*/", re.DOTALL)
_VALUE = r"""('[^\0]*'|"[^\0]*"|[^\0/!'"]+)"""
_BUS = rf"(?:BUS )?{_VALUE}"
_CIRCUIT = rf"(?: (?:CKT|CIRCUITS?|CIRCUT) {_VALUE})?"
_OPEN = "(?:OPEN|TRIP|DISCONNECT|REMOVE)"
Kind = Literal["branch", "winding", "unit", "bus"]
_FORMS: dict[Kind, str] = {
    "branch": rf"{_OPEN} (?:LINE|BRANCH|TRANSFORMER) FROM {_BUS} TO {_BUS}(?: TO {_BUS})?{_CIRCUIT}",
    "winding": rf"{_OPEN} THREEWINDING (?:AT|FROM) {_BUS} TO {_BUS} TO {_BUS}{_CIRCUIT}",
    "unit": rf"{_OPEN} (?:UNIT|MACHINE|GEN|GENERATOR) (?:{_VALUE} )?(?:FROM|AT) {_BUS}",
    "bus": rf"{_OPEN} BUS {_VALUE}",
}
# Words are joined by zeros, and a comment may follow the last without a space.
_PATTERNS = {
    kind: re.compile(form.replace(" ", r"\0") + r"(?:[/!].*)?", re.IGNORECASE)
    for kind, form in _FORMS.items()
}
_READABLE = (
    "A contingency can hold OPEN BRANCH FROM BUS i TO BUS j CKT c, REMOVE UNIT u FROM BUS i "
    "and DISCONNECT BUS i. Delete this line, or put COM before it."
)


@dataclass(frozen=True)
class Action:
    kind: Kind
    buses: list[str]
    circuit: str
    """Empty if the line gives none."""
    line: int


@dataclass(frozen=True)
class Contingency:
    name: str
    line: int
    actions: list[Action] = field(default_factory=list)


def read_contingencies(path: Path) -> list[Contingency]:
    found: list[Contingency] = []
    faults: list[Fault] = []
    is_open = False

    def refuse(line: int, cause: str, suggestion: str) -> None:
        faults.append(Fault(cause, str(path), line, suggestion))

    for line, words in _statements(read_text(path, MAX_LIST_BYTES)):
        keyword, shown = re.split("[/!]", words[0])[0].upper(), " ".join(words)[:120]
        is_alone = len(words) == 1 or keyword != words[0].upper()
        if keyword == "CONTINGENCY":
            if is_open:
                refuse(found[-1].line, "this contingency has no END", f"Put one above line {line}.")
            name = " ".join(map(_unquoted, words[1:]))
            if not name:
                refuse(line, "this contingency has no name", "Write it after CONTINGENCY.")
            found.append(Contingency(name, line))
            is_open = True
        elif keyword == "END" and is_alone:
            is_open = False  # Lists are often joined end to end, so the file's own END stops nothing.
        elif keyword in ("BUSNUMBERS", "BUSNAMES") and is_alone:
            continue
        elif keyword in ("SINGLE", "DOUBLE", "BUSDOUBLE", "PARALLEL", "SKIP"):
            advice = "Say the same with contingencies.classes, only, exclude and k, and delete this line."
            refuse(line, f"'{shown}' makes contingencies by rule, which is not read", advice)
        elif not (action := _action(words, line)):
            refuse(line, f"'{shown}' is not an outage that can be read", _READABLE)
        elif is_open:
            found[-1].actions.append(action)
        else:
            refuse(line, "this outage is in no contingency", "Put it between CONTINGENCY name and END.")
    if is_open:
        refuse(
            found[-1].line, "the file ends within this contingency", "Check that it is whole, and add END."
        )
    if not found and not faults:
        refuse(
            1,
            "the file holds no contingency",
            "Each begins with CONTINGENCY and its name, and ends with END.",
        )
    if faults:
        raise InputError(*faults[:MAX_FAULTS])
    return found


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
    text = _BLOCK_COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)
    for number, line in enumerate(text.replace("\u200b", "").split("\n"), start=1):
        if not re.match(r"\s*(#|@!|COM(MENT)?\b)", line, re.IGNORECASE):
            words = [word[0] for word in _WORD.finditer(line) if word[0][0] not in "/!"]
            if words:
                yield number, words


def _action(words: list[str], line: int) -> Action | None:
    for kind, pattern in _PATTERNS.items():
        if match := pattern.fullmatch("\0".join(words)):
            values = [_unquoted(value or "") for value in match.groups()]
            circuit = "" if kind == "bus" else values.pop(0 if kind == "unit" else -1)
            buses = [value for value in values if value]
            return Action(kind, buses, circuit, line) if len(buses) >= min(len(values), 2) else None
    return None


def _unquoted(word: str) -> str:
    return word[1:-1].strip() if len(word) > 1 and word[0] == word[-1] and word[0] in "'\"" else word
