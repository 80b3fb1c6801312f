"""One table of a PyPSA CSV folder, as PyPSA writes it or as a spreadsheet saves it again."""

import csv
import io
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from nkstudy.errors import Fault, InputError
from nkstudy.network.readers.rows import Rows
from nkstudy.study.decimals import DecimalReader, is_number

MOST_TITLE_LINES = 5
_SAMPLE_LINES = 20

_Record = tuple[int, list[str]]
"""A row's line number and its cells."""


def read_rows(text: str, attributes: Mapping[str, type]) -> Rows:
    """Every cell as text, labelled by the column of names. Only a table of components has `attributes`."""
    delimiter = _delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    records = [(reader.line_num, cells) for cells in reader if any(cell.strip() for cell in cells)]
    if not records:
        raise InputError(Fault("the file is empty"))
    spelling = {_spelling_key(name): name for name in attributes}
    (header_line, header), *body = _from_header_on(records, spelling)
    for line, cells in body:
        if len(cells) != len(header):
            cause = f"this row has {len(cells)} cells, but the header has {len(header)}"
            raise InputError(Fault(cause, line=line))
    columns = pd.Index([spelling.get(_spelling_key(name), name.strip()) for name in header])
    repeated = columns[columns.duplicated() & (columns != "")]
    if len(repeated):
        raise InputError(Fault(f"there are two columns named {repeated[0]!r}", line=header_line))
    frame = pd.DataFrame([cells for _, cells in body], columns=columns, dtype=object)
    # PyPSA takes the first column for the names, whatever its heading. That is wrong if it is an attribute.
    if columns[0] in attributes and "name" in columns:
        frame.insert(0, "name", frame.pop("name"))
    labels = pd.Index([label.strip() for label in frame.iloc[:, 0]], dtype=object, name=frame.columns[0])
    frame = frame.iloc[:, 1:].set_axis(labels)
    lines = np.array([line for line, _ in body], dtype=np.int64)
    rows = Rows("row", frame.loc[:, frame.columns != ""], lines)
    if delimiter == ",":
        return rows
    numeric = [name for name in rows.frame if not attributes or attributes.get(name) in (int, float)]
    return _with_decimal_points(rows, numeric, delimiter)


def _delimiter(text: str) -> str:
    """A semicolon or a tab if each of the first lines has one, or else PyPSA's own comma."""
    lines = list(islice(filter(str.strip, io.StringIO(text)), _SAMPLE_LINES))
    for delimiter in ";\t":
        is_padding = any(f",{delimiter}" in line for line in lines)
        if not is_padding and all(delimiter in line for line in lines):
            return delimiter
    return ","


def _with_decimal_points(rows: Rows, columns: list[str], delimiter: str) -> Rows:
    """The rows with these columns' numbers as Python writes them, whichever decimal mark they had."""
    cells = rows.frame[columns]
    numbers = list(filter(is_number, pd.unique(cells.to_numpy().ravel())))
    reader = DecimalReader(numbers, delimiter)
    plain = {}
    for number in numbers:
        try:
            plain[number] = repr(reader.read(number)).removesuffix(".0")
        except InputError as error:
            assert rows.lines is not None
            line = rows.lines[(cells == number).any(axis=1)][0]
            raise InputError(replace(error.faults[0], line=int(line))) from None
    frame = rows.frame.copy()
    frame[columns] = cells.map(lambda cell: plain.get(cell, cell))
    return replace(rows, frame=frame)


def _spelling_key(heading: str) -> str:
    """What is left of a heading without its case and its kind of spacing, so that `P Nom` is `p_nom`."""
    return re.sub(r"[\s_-]+", "_", heading.strip().lower())


def _from_header_on(records: list[_Record], spelling: Collection[str]) -> list[_Record]:
    """The records without any titles: lines that name no attribute, above one that names several."""
    for place, (_, cells) in enumerate(records[: MOST_TITLE_LINES + 1]):
        named = {_spelling_key(cell) for cell in cells}.intersection(spelling)
        if len(named) > 1:
            return records[place:]
        if named:
            break
    return records
