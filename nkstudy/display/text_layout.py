"""Sheets and sentences laid out as plain text. A name or number is never cut, even if a line overflows."""

import shutil
from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest

from rich.cells import cell_len

from nkstudy.display.columns import Cell, Column, Sheet
from nkstudy.wording.phrases import printable

_GAP = "  "
_EMPTY = "-"
_PIPED_WIDTH = 120
_TALLEST_ROW = 8
"""Lines. Rows that would be taller read better with their lists underneath."""


Words = Mapping[Column, list[str]]
"""A row, with each cell as the pieces that a line may break between."""


def terminal_width() -> int:
    """The width to lay text out for, which is `_PIPED_WIDTH` where there is no terminal."""
    return shutil.get_terminal_size((_PIPED_WIDTH, 0)).columns


def paragraph(text: str, width: int) -> str:
    """The text wrapped to this width, with all lines but the first indented."""
    return _hanging([printable(word) for word in text.split()], width)


def listing(label: str, items: Sequence[str], width: int) -> str:
    """`label: a, b, c`, wrapped like a paragraph but only between items."""
    return _hanging([f"{label}:", *_words(items)], width)


def blocks(*texts: str) -> str:
    """The texts that are not empty, with a blank line between them."""
    return "\n\n".join(text for text in texts if text)


def table(sheet: Sheet, width: int) -> str:
    """The sheet's title, its rows in columns, and its notes."""
    grid = _grid(sheet, width) if sheet.rows else ["none"]
    notes = [paragraph(note, width) for note in sheet.notes]
    return blocks("\n".join([sheet.title, *grid]), "\n".join(notes))


def _hanging(words: list[str], width: int) -> str:
    return f"\n{_GAP}".join(_fill(words, width - len(_GAP)))


def _grid(sheet: Sheet, width: int) -> list[str]:
    """The lines of the header and the rows. Lists that are cramped side by side go beneath their row."""
    rows = [{column: _words(row.get(column, "")) for column in sheet.columns} for row in sheet.rows]
    beneath: list[Column] = []
    widths = _widths(sheet.columns, rows, width)
    lists = [column for column in sheet.columns if column.kind == "list"]
    if len(lists) > 1 and _is_cramped(widths, rows, width):
        beneath = lists
        widths = _widths([column for column in sheet.columns if column not in lists], rows, width)
    lines = _row_lines({column: [column.title] for column in widths}, widths)
    lines.append(_GAP.join("-" * column_width for column_width in widths.values()))
    first_width = next(iter(widths.values()))
    indent = " " * (first_width + 2 * len(_GAP))
    for row in rows:
        lines += _row_lines({column: row[column] or [_EMPTY] for column in widths}, widths)
        for column in beneath:
            if row[column]:
                first, *rest = _fill([f"{column.title}:", *row[column]], width - len(indent + _GAP))
                lines += [indent + first, *(indent + _GAP + line for line in rest)]
    return lines


def _widths(columns: list[Column], rows: Sequence[Words], width: int) -> dict[Column, int]:
    """The width of each column: all that it wants, less what the widest must give up for the table to fit."""
    widths = {}
    least = {}
    for column in columns:
        words = [word for row in rows for word in row[column]]
        least[column] = max(map(cell_len, [column.title, *words]))
        longest_cell = max(cell_len(" ".join(row[column])) for row in rows)
        widths[column] = max(least[column], min(longest_cell, width))
    while _total(widths) > width:
        can_shrink = [column for column in columns if widths[column] > least[column]]
        if not can_shrink:
            break
        widest = max(can_shrink, key=lambda column: widths[column])
        widths[widest] -= 1
    return widths


def _is_cramped(widths: dict[Column, int], rows: Sequence[Words], width: int) -> bool:
    """Whether these columns make the table too wide, or a row too tall."""
    tallest = max(len(_fill(row[column], widths[column])) for row in rows for column in widths)
    return _total(widths) > width or tallest > _TALLEST_ROW


def _total(widths: dict[Column, int]) -> int:
    return sum(widths.values()) + len(_GAP) * (len(widths) - 1)


def _row_lines(row: Words, widths: dict[Column, int]) -> list[str]:
    """The lines of one row, with each cell wrapped within its column."""
    cells = [_fill(row[column], width) for column, width in widths.items()]
    lines = []
    for texts in zip_longest(*cells, fillvalue=""):
        padded = [_pad(text, column, widths[column]) for text, column in zip(texts, widths, strict=True)]
        lines.append(_GAP.join(padded).rstrip())
    return lines


def _pad(text: str, column: Column, width: int) -> str:
    padding = " " * (width - cell_len(text))
    return padding + text if column.kind == "number" else text + padding


def _words(cell: Cell) -> list[str]:
    """The pieces that a line may break between: a whole text, or the items of a list with their commas."""
    if isinstance(cell, str):
        items = [cell]
    else:
        items = [f"{item}," for item in cell[:-1]]
        items += cell[-1:]
    return [printable(item) for item in items if item]


def _fill(words: Iterable[str], width: int) -> list[str]:
    """The words in lines of at most this width. A longer word has a line to itself."""
    lines: list[str] = []
    for word in words:
        if lines and cell_len(lines[-1]) + 1 + cell_len(word) <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines
