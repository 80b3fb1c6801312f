"""Telling from a column of hours or times whether a table has every hour once."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise, product

_HOUR = re.compile(r"(\d+)(?:[.,]0+|:00(?::00)?)?")
_DATES = ("%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y/%m/%d", "%d-%m-%Y", "%Y-%m-%d")
_TIMES = ("%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p")
_ONE_HOUR = timedelta(hours=1)


def breaks_in(cells: Sequence[str]) -> list[int] | None:
    """The places of the cells that are not one hour after the one before, or None if these are no times."""
    matches = [_HOUR.fullmatch(cell) for cell in cells]
    if all(matches):
        return _breaks_in_count([int(match[1]) for match in matches if match])
    if not any(":" in cell for cell in cells):
        return None  # Dates alone do not tell the hour.
    # Day and month may come in either order, and the right one has fewer breaks.
    return min(map(_breaks_in_times, _readings(cells)), key=len, default=None)


def _breaks_in_count(hours: list[int]) -> list[int]:
    """The count may start again each day, week or year."""
    restart = (max(hours), min(hours))
    return [
        place
        for place, (before, after) in enumerate(pairwise(hours), start=1)
        if after != before + 1 and (before, after) != restart
    ]


def _readings(cells: Sequence[str]) -> Iterator[list[datetime]]:
    """The cells as times, in each format that fits them all."""
    with suppress(ValueError):
        times = list(map(datetime.fromisoformat, cells))
        if len({time.tzinfo is None for time in times}) == 1:
            yield times
            return
    for date_format, time_format in product(_DATES, _TIMES):
        with suppress(ValueError):
            yield [datetime.strptime(cell, f"{date_format} {time_format}") for cell in cells]


def _breaks_in_times(times: list[datetime]) -> list[int]:
    return [
        place
        for place, (before, after) in enumerate(pairwise(times), start=1)
        if after - before != _ONE_HOUR and not _is_calendars_doing(before, after)
    ]


def _is_calendars_doing(before: datetime, after: datetime) -> bool:
    """Whether the step is that of a change to or from summer time, or of a leap day that is left out."""
    step = after - before
    is_sunday_night = before.tzinfo is None and before.weekday() == 6 and before.hour < 4
    if is_sunday_night and before.month in (3, 4, 9, 10, 11) and step in (timedelta(0), 2 * _ONE_HOUR):
        return True
    skipped = before + _ONE_HOUR
    return (skipped.month, skipped.day) == (2, 29) and step == 25 * _ONE_HOUR
