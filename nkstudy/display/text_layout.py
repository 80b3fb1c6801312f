"""Sheets and sentences laid out as plain text. A name or number is never cut, even if a line overflows."""

import shutil
from collections.abc import Iterable, Mapping, Sequence

from rich.cells import cell_len

from nkstudy.display.columns import Cell, Column, Sheet
from nkstudy.wording.phrases import printable

_GAP = "  "
_EMPTY = "-"
_PIPED_WIDTH = 120
_TALLEST_ROW = 8
"""Lines. Rows that would be taller read better with their lists underneath."""


def terminal_width() -> int:
    return shutil.get_terminal_size((_PIPED_WIDTH, 0)).columns


def paragraph(text: str, width: int) -> str:
    return "\n  ".join(_fill([printable(word) for word in text.split()], width - 2))


def listing(label: str, items: Sequence[str], width: int) -> str:
    return "\n  ".join(_fill([f"{label}:", *_words(items)], width - 2))


def blocks(*texts: str) -> str:
    return "\n\n".join(text for text in texts if text)


def table(sheet: Sheet, width: int) -> str:
    grid = _grid(sheet, width) if sheet.rows else ["none"]
    return blocks("\n".join([sheet.title, *grid]), "\n".join(paragraph(note, width) for note in sheet.notes))


def _grid(sheet: Sheet, width: int) -> list[str]:
    rows = [{column: _words(row[column]) for column in sheet.columns} for row in sheet.rows]
    beneath: list[Column] = []
    widths = _widths(sheet.columns, rows, width)
    lists = [column for column in sheet.columns if column.kind == "list"]
    if len(lists) > 1 and _is_cramped(widths, rows, width):
        beneath = lists
        widths = _widths([column for column in sheet.columns if column not in lists], rows, width)
    lines = _row_lines({column: [column.title] for column in widths}, widths)
    lines.append(_GAP.join("-" * column_width for column_width in widths.values()))
    indent = " " * (next(iter(widths.values())) + 2 * len(_GAP))
    for row in rows:
        lines += _row_lines({column: row[column] or [_EMPTY] for column in widths}, widths)
        for column in beneath:
            if row[column]:
                first, *rest = _fill([f"{column.title}:", *row[column]], width - len(indent + _GAP))
                lines += [indent + first, *(indent + _GAP + line for line in rest)]
    return lines


Words = Mapping[Column, list[str]]


def _widths(columns: list[Column], rows: Sequence[Words], width: int) -> dict[Column, int]:
    """As wide as each column wants, less what the widest lists must give up for the table to fit."""
    widths, least = {}, {}
    for column in columns:
        least[column] = max(map(cell_len, [column.title, *(word for row in rows for word in row[column])]))
        widths[column] = max(least[column], *(min(cell_len(" ".join(row[column])), width) for row in rows))
    while _total(widths) > width and (slack := [c for c in columns if widths[c] > least[c]]):
        widths[max(slack, key=lambda column: widths[column])] -= 1
    return widths


def _is_cramped(widths: dict[Column, int], rows: Sequence[Words], width: int) -> bool:
    tallest = max(len(_fill(row[column], widths[column])) for row in rows for column in widths)
    return _total(widths) > width or tallest > _TALLEST_ROW


def _total(widths: dict[Column, int]) -> int:
    return sum(widths.values()) + len(_GAP) * (len(widths) - 1)


def _row_lines(row: Words, widths: dict[Column, int]) -> list[str]:
    cells = {column: _fill(row[column], width) for column, width in widths.items()}
    height = max(map(len, cells.values()))
    padded = [
        [_pad(text, column, widths[column]) for text in texts + [""] * (height - len(texts))]
        for column, texts in cells.items()
    ]
    return [_GAP.join(texts).rstrip() for texts in zip(*padded, strict=True)]


def _pad(text: str, column: Column, width: int) -> str:
    padding = " " * (width - cell_len(text))
    return padding + text if column.kind == "number" else text + padding


def _words(cell: Cell) -> list[str]:
    """The pieces that a line may break between."""
    items = [cell] if isinstance(cell, str) else [f"{item}," for item in cell[:-1]] + list(cell[-1:])
    return [printable(item) for item in items if item]


def _fill(words: Iterable[str], width: int) -> list[str]:
    lines: list[str] = []
    for word in words:
        if lines and cell_len(lines[-1]) + 1 + cell_len(word) <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines
