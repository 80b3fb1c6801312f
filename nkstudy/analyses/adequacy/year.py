"""What adequacy is estimated for: a network, the chances of its events, and the hours of a profile."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from nkstudy.network.edits import Editor
from nkstudy.network.faults import FaultLog, each, refuse
from nkstudy.network.lookup import Lookup, named_once
from nkstudy.network.network import Floats, Ints
from nkstudy.network.problem import Problem
from nkstudy.study.paths import locate
from nkstudy.study.profile_table import ProfileTable, read_profile_table
from nkstudy.study.schema import Study
from nkstudy.study.unavailability_table import HOURS_A_YEAR

_PROFILE_KEY = ("adequacy", "profile")


@dataclass(frozen=True, eq=False)
class Year:
    """Equal hours stand once, in the order of their load."""

    problem: Problem
    """In MW, at the greatest load of any hour."""
    factors: Floats
    """By hour: the load, as a share of the greatest."""
    counts: Floats
    """By hour: how many such hours the profile has."""
    varying_units: Ints
    shares: Floats
    """Hours by varying units: the share of capacity that is available."""

    @property
    def hours(self) -> int:
        return round(self.counts.sum())

    @property
    def unavailability(self) -> Floats:
        assert self.problem.unavailability is not None
        return self.problem.unavailability

    @cached_property
    def varying_capacity(self) -> Floats:
        """Hours by varying units, in MW. No unit has more than it has in the problem."""
        capacity = self.problem.network.units.capacity[self.varying_units]
        in_the_hour = self.shares * np.where(self.shares > 0, capacity, 0.0)
        return np.minimum(in_the_hour, self.problem.capacity[self.varying_units])

    def digest(self, seed: int) -> str:
        """A text that is equal for estimates that may be continued as one.

        It is stored, so it takes only what the sheds depend on. `Problem.key` changes with each new column.
        """
        problem = self.problem
        lines = problem.network.lines
        units = problem.network.units
        events = [(event.lines, event.units) for event in problem.events]
        circuits = (lines.from_bus, lines.to_bus, lines.is_link, lines.reactance, lines.shift)
        ratings = (lines.rating, lines.reverse_rating)
        powers = (problem.load_upper, units.bus, problem.capacity)
        hours = (self.factors, self.counts, self.varying_units, self.varying_capacity)
        digest = hashlib.sha256(repr((seed, events, problem.ignores_isolated)).encode())
        for values in (*circuits, *ratings, *powers, *hours, self.unavailability):
            digest.update(values.tobytes())
        return digest.hexdigest()


def read_profile(study: Study) -> tuple[ProfileTable, Path | None]:
    """The study's profile and its file. Without one, a year at the network's load."""
    assert study.adequacy
    if study.adequacy.profile is None:
        return ProfileTable([1.0] * HOURS_A_YEAR, {}, 0, []), None
    path = locate(study, _PROFILE_KEY, study.adequacy.profile)
    return read_profile_table(path), path


def check_profile(study: Study, editor: Editor, log: FaultLog) -> None:
    """Put the profile's faults into the log, and its warnings into the editor."""
    with log.at(*_PROFILE_KEY):
        table, path = read_profile(study)
        editor.warnings += table.warnings
        if path is None:
            return
        with log.in_file(path, table.header_line):
            names = [name for name in table.shares if not editor.was_removed(name)]
            for element in named_once(each(editor.lookup.element, names)):
                if not element.units:
                    raise refuse(
                        f"{element.name} is not a unit", "Only a unit's capacity can vary by the hour."
                    )


def year_of(problem: Problem, table: ProfileTable) -> Year:
    """The problem over the profile's hours. Load intervals and `min_probability` do not apply."""
    lookup = Lookup(problem.network)
    # A candidate that is not built, or a unit that an edit has removed, may have a column too.
    shares = {
        lookup.element(name).units[0]: each for name, each in table.shares.items() if lookup.matches(name)
    }
    hours, counts = np.unique(np.column_stack([table.factors, *shares.values()]), axis=0, return_counts=True)
    peak = hours[-1, 0] or 1.0
    load = peak * problem.network.buses.load
    at_peak = Problem(
        problem.network,
        problem.events,
        load,
        load,
        ignores_isolated=problem.ignores_isolated,
        unavailability=problem.unavailability,
    )
    return Year(
        at_peak, hours[:, 0] / peak, counts.astype(float), np.array(list(shares), np.int64), hours[:, 1:]
    )
