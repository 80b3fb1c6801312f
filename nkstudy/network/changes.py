"""New values for lines or units, as `change` gives them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nkstudy.network.faults import each, refuse
from nkstudy.network.lookup import Lookup, folded, listed
from nkstudy.network.network import Lines, Units
from nkstudy.network.problem import members
from nkstudy.study.edits import Change


class Changed(NamedTuple):
    """What a change would do to a network."""

    rows: list[int]
    versions: Lines | Units
    """Those rows, with their new values."""
    note: str


def changed(lookup: Lookup, edit: Change) -> Changed:
    """The rows that an edit names, as it leaves them."""
    if edit.is_for_units:
        return _changed_units(lookup, edit)
    return _changed_lines(lookup, edit)


def rating_text(rating: float) -> str:
    return f"a rating of {rating:g} MW" if rating else "no limit on its flow"


def flow_limit(rating: float) -> float:
    """The limit in MW that a study's rating stands for, where 0 means none."""
    return rating if rating > 0 else np.inf


def _changed_units(lookup: Lookup, edit: Change) -> Changed:
    values = edit.model_dump(include={"capacity", "output"}, exclude_none=True)
    elements = lookup.distinct_elements(edit.change)
    lines, rows = members(elements)
    if lines:
        line = lookup.network.lines.name[lines[0]]
        raise refuse(f"{line} is a line, and has no {' or '.join(values)}", "Use rating.")
    versions = replace(lookup.network.units.take(np.array(rows)), **values)
    named = listed(element.name for element in elements)
    settings = " and ".join(f"the {key} of {named} to {power:g} MW" for key, power in values.items())
    return Changed(list(rows), versions, f"An edit sets {settings}.")


def _changed_lines(lookup: Lookup, edit: Change) -> Changed:
    rows = list(dict.fromkeys(each(lambda name: _line_row(lookup, name), edit.change)))
    lines = lookup.network.lines.take(np.array(rows))
    values = []
    if edit.rating is not None:
        limit = flow_limit(edit.rating)
        # A link that carries power one way only stays that way.
        lines = replace(
            lines,
            rating=np.where(lines.rating == 0, 0.0, limit),
            reverse_rating=np.where(lines.reverse_rating == 0, 0.0, limit),
        )
        values.append(rating_text(edit.rating))
    if edit.reactance is not None:
        for name, kind, reactance in zip(lines.name, lines.kind, lines.reactance, strict=True):
            if kind in ("link", "switch") and reactance == 0:
                raise refuse(f"{name} is a {kind}, and has no reactance")
        lines = replace(lines, reactance=np.array(edit.reactance))
        values.append(f"a reactance of {edit.reactance:g} p.u.")
    sentence = f"An edit gives {listed(lines.name)} {' and '.join(values)}"
    return Changed(rows, lines, f"{sentence.removesuffix('.')}.")


def _line_row(lookup: Lookup, name: str) -> int:
    """The row of a line, or of one winding of a transformer."""
    element = lookup.element(name)
    if element.units:
        raise refuse(f"{element.name} is a unit, and has no rating or reactance", "Use capacity.")
    names = lookup.network.lines.name
    windings = {folded(names[row]): row for row in element.lines}
    if len(windings) > 1 and folded(name) not in windings:
        advice = f"Change one of {listed(names[list(element.lines)])}."
        raise refuse(f"{element.name} has {len(windings)} windings", advice)
    return windings.get(folded(name), element.lines[0])
