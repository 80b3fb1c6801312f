"""The records of one section as a table of named fields, in the layout that they fit."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

from nkstudy.errors import Fault, InputError
from nkstudy.network.readers.psse.fields import Line, fields_for
from nkstudy.network.readers.psse.layout import Layout
from nkstudy.network.readers.psse.records import Record
from nkstudy.network.readers.psse.revisions import Form
from nkstudy.network.readers.rows import Rows

USUAL_PER_ODD = 4
"""A record of odd length is pointed out only if the usual length is this many times as common."""

_SLIPPED = "Look for a field that is missing or extra, and check the revision on the first line."

RecordFields = list[list[str]]
"""The fields of each line of one record."""


def table_of(section: str, records: list[Record], forms: list[Form], warnings: list[str]) -> Rows:
    """The records as rows, in the form that they fit best. A record that does not fit it is refused."""
    own_form = forms[0]
    if _are_plain(records, own_form):
        fields = [[line.fields for line in record] for record in records]
        rows = _rows(section, records, fields, own_form)
    else:
        form = min(forms, key=lambda form: _misfit_counts(records, form))
        fields = [list(map(fields_for, record, form)) for record in records]
        rows = _rows(section, records, fields, form)
        _refuse_misfits(rows, fields, form, warnings)
        if form is not own_form:
            warnings.append(f"The {section} records are read in another revision's layout, which they fit.")
    _warn_of_odd_lengths(rows, fields, warnings)
    return rows


def _are_plain(records: list[Record], form: Form) -> bool:
    """Whether every line is as PSS/E writes it, so that its first splitting into fields stands."""
    return all(
        layout.is_usual(line.fields) and "'" not in line.comment for layout, line in _lines(records, form)
    )


def _lines(records: list[Record], form: Form) -> Iterator[tuple[Layout, Line]]:
    """Every line of the records, after its layout."""
    return chain.from_iterable(zip(form, record, strict=False) for record in records)


def _misfit_counts(records: list[Record], form: Form) -> tuple[int, int]:
    """How many lines do not fit the form, and how many are not as PSS/E writes it."""
    lines = [(layout, fields_for(line, layout)) for layout, line in _lines(records, form)]
    wrong = sum(not layout.fits(fields) for layout, fields in lines)
    unusual = sum(not layout.is_usual(fields) for layout, fields in lines)
    return wrong, unusual


def _refuse_misfits(rows: Rows, records: list[RecordFields], form: Form, warnings: list[str]) -> None:
    """Refuse each record with a field of the wrong type, or with too many fields."""
    for place, layout in enumerate(form):
        lines = [record[place] if place < len(record) else [""] for record in records]
        counts = np.array([len(fields) for fields in lines])
        is_wrong = ~np.array([layout.fits(fields) for fields in lines], bool)
        is_long = counts > len(layout.fields)
        # Some programs add fields of their own, such as coordinates, but then to every record.
        if is_long.all() and len(lines) > 1 and counts.min() == counts.max():
            warnings.append(
                f"Fields beyond the format's {len(layout.fields)} are ignored: {rows.mention(is_long)}."
            )
        else:
            is_wrong |= is_long
        causes = {row: layout.misfit(lines[row]) for row in np.flatnonzero(is_wrong).tolist()}
        rows.refuse(is_wrong, causes.__getitem__, _SLIPPED)


def _warn_of_odd_lengths(rows: Rows, records: list[RecordFields], warnings: list[str]) -> None:
    """Warn of the few records whose first line has one field more or fewer than most have."""
    if not records:
        return
    counts = np.array([len(record[0]) for record in records], int)
    usual, times = Counter(counts.tolist()).most_common(1)[0]
    is_odd = np.abs(counts - usual) == 1
    if is_odd.any() and times >= USUAL_PER_ODD * is_odd.sum():
        warnings.append(
            f"One field more or fewer than the others, so one may have slipped: {rows.mention(is_odd)}."
        )


def _rows(section: str, records: list[Record], fields: list[RecordFields], form: Form) -> Rows:
    """The fields that the form keeps, as text, with None for blanks."""
    columns: dict[str, list[str | None]] = {}
    for place, layout in enumerate(form):
        lines = [record[place] if place < len(record) else [] for record in fields]
        for name, position in layout.kept.items():
            texts = [line[position] if position < len(line) else "" for line in lines]
            columns[name] = _cells(texts, records, place)
    frame = pd.DataFrame(columns, dtype=object)
    noun = f"{section} at bus" if "ID" in frame else section
    line_numbers = np.array([record[0].number for record in records], np.int64)
    return Rows(noun, frame.set_axis(_labels(frame)), line_numbers)


def _cells(texts: list[str], records: list[Record], place: int) -> list[str | None]:
    """One field of the line at `place` of every record, without its quotes."""
    return [
        _unquoted(text, record[place]) if text and text[0] in "'\"" else text or None
        for text, record in zip(texts, records, strict=True)
    ]


def _unquoted(text: str, line: Line) -> str | None:
    if len(text) < 2 or text[-1] != text[0]:
        raise InputError(Fault(f"the quote in {text} is not closed", line=line.number))
    return text[1:-1].strip() or None


def _labels(frame: pd.DataFrame) -> list[str]:
    """What messages call each record: its name if it starts with one, and else its buses, as in `4-5`."""
    keys = ["NAME"] if frame.columns[0] == "NAME" else [key for key in "IJK" if key in frame]
    return [
        "-".join([part.lstrip("-") for part in parts if part and part != "0"])
        for parts in frame[keys].to_numpy().tolist()
    ]
