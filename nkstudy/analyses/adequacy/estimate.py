"""An estimate of the measures of a year: an exact part, and the mean of samples."""

import json
from dataclasses import asdict, dataclass, field
from math import inf
from typing import NamedTuple, Self

import numpy as np

from nkstudy.analyses.adequacy.measures import EENS, GENERATION_EENS, JUDGED, MEASURES
from nkstudy.network.network import Floats

METHOD_REVISION = 1
"""It rises when samples are drawn or valued in another way, so that no older ones are mixed in."""


@dataclass(frozen=True, eq=False)
class Tally:
    """Sums over weighted states of their residuals: what the exact parts leave of their measures."""

    measures: Floats
    by_event: Floats
    """MWh that each event adds."""
    states: int = 0
    squares: Floats = field(default_factory=lambda: np.zeros(len(JUDGED)))
    largest: Floats = field(default_factory=lambda: np.zeros(len(JUDGED)))
    """Of any one weighted residual, in size."""

    @classmethod
    def empty(cls, events: int) -> Self:
        return cls(np.zeros(MEASURES), np.zeros(events))

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.measures + other.measures,
            self.by_event + other.by_event,
            self.states + other.states,
            self.squares + other.squares,
            np.maximum(self.largest, other.largest),
        )


class Checkpoint(NamedTuple):
    """The estimate after so many samples."""

    samples: int
    lole: float
    eens: float
    lole_error: float
    eens_error: float


@dataclass(frozen=True, eq=False)
class Estimate:
    """An exact part, plus the mean of the samples."""

    digest: str
    hours: int
    exact: Tally
    sampled: Tally
    """Its `largest` starts at the size of a loss that may not have been seen."""
    is_exact: bool
    """Nothing is left to sample."""
    batches: int = 0
    checkpoints: tuple[Checkpoint, ...] = ()
    status: str = "unfinished"
    """Or `exact`; `estimate` once the error is reached; or `out of time`."""

    @property
    def measures(self) -> Floats:
        return (self.exact.measures + self.sampled.measures / max(self.sampled.states, 1)).clip(0)

    @property
    def generation_eens(self) -> float:
        """The part of EENS that is due to generation alone. It is capped, as isolated load may not count."""
        return float(min(self.measures[GENERATION_EENS], self.measures[EENS]))

    @property
    def event_eens(self) -> Floats:
        return self.exact.by_event + self.sampled.by_event / max(self.sampled.states, 1)

    @property
    def errors(self) -> Floats:
        """One standard error of LOLE and of EENS, allowing for one more sample of the largest size."""
        sampled = self.sampled
        if self.is_exact:
            return np.zeros(len(JUDGED))
        if not sampled.states:
            return np.full(len(JUDGED), inf)
        spread = (sampled.squares - sampled.measures[JUDGED] ** 2 / sampled.states).clip(0)
        return np.sqrt(spread + sampled.largest**2) / sampled.states

    @property
    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self.sampled.states, *self.measures[JUDGED].tolist(), *self.errors.tolist())

    def is_within(self, error: float) -> bool:
        """Whether both standard errors are at most this share of their measures."""
        return bool((self.errors <= error * self.measures[JUDGED]).all())

    def to_text(self) -> str:
        return json.dumps({"revision": METHOD_REVISION, **asdict(self)}, default=np.ndarray.tolist)

    @classmethod
    def from_text(cls, text: str) -> Self:
        """The inverse of `to_text`. An estimate of another revision gets no digest, and is not continued."""
        content = json.loads(text)
        if content.pop("revision") != METHOD_REVISION:
            content["digest"] = ""
        for name in ("exact", "sampled"):
            arrays = {key: np.array(value, float) for key, value in content[name].items() if key != "states"}
            content[name] = Tally(states=content[name]["states"], **arrays)
        content["checkpoints"] = tuple(Checkpoint(*each) for each in content["checkpoints"])
        return cls(**content)
