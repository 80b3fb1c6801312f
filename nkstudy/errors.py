"""The failures that a user is told about, without a traceback."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

MAX_FAULTS = 20
"""The most faults that are listed. A file that is wrong is often wrong in every line."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input: where it is, why it is wrong, and what to do."""

    cause: str
    file: str | None = None
    line: int | None = None
    suggestion: str | None = None

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        text = f"{place}: {self.cause}" if place else self.cause
        return f"{text}\n  {self.suggestion}" if self.suggestion else text


class InputError(ValueError):
    """Bad input, with every fault that was found."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class SolverError(RuntimeError):
    """The solver or a worker failed on valid input."""


def did_you_mean(word: str, known: Iterable[str]) -> str | None:
    """A suggestion of up to three known words that resemble this one, or None if none does."""
    matches = get_close_matches(word, list(known), n=3, cutoff=0.6)
    return f"Did you mean {' or '.join(matches)}?" if matches else None
