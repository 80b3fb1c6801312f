"""The table of responses: for each event, how the base dispatch is changed to cover it alone."""

from typing import NamedTuple

import numpy as np

from nkstudy.network.network import Bools, Floats, Ints
from nkstudy.passes.covering.kernel.codes import ROOMS, UNKNOWN

MOST_MOVES = 256
"""An event that changes more buses gets no response."""
MOST_STRAINED = 32
"""Only so many rows of a response are kept, and a bound speaks for the others."""

MOVES, TRANSFERS, STRAINED = range(3)
LISTS = 3
"""The lists in which a response has entries."""
START, END = range(2)


class Moves(NamedTuple):
    """An entry for each bus at which a response changes something."""

    bus: Ints
    injection: Floats
    """The change in the centre of the bus's injection."""
    room: Floats
    """By entry and kind of move: the room that it takes."""
    releases: Bools
    """It takes pairs away from the source at this bus."""


class Transfers(NamedTuple):
    """An entry for each change of pairs: a transfer between two buses, of up to `radius` either way."""

    from_bus: Ints
    to_bus: Ints
    radius: Floats


class Strained(NamedTuple):
    """An entry for each row on which a response uses much of the margin."""

    row: Ints
    centre: Floats
    radius: Floats
    """What the response adds to the row's range."""
    shift_factor: Floats
    """G[row, line], if the event is the loss of a meshed line."""


class Responses(NamedTuple):
    """All responses. `recording` fills them in, and `leaves` adds them to other dispatches."""

    # By event
    kind: Ints
    """`MESHED`, `BRIDGE`, `UNIT`, or `UNKNOWN` if there is no response."""
    element: Ints
    added_shed: Floats
    line_centre: Floats
    line_radius: Floats
    """What the moves add to a meshed line before it is lost. For a bridge, what they remove from it."""
    peak_use: Floats
    """The greatest share of any row's margin that the response uses."""
    unstrained_use: Floats
    """The same, over the rows that are not listed as strained."""

    # By event, for a meshed line
    pivot: Floats
    """G[line, line]."""
    reach: Floats
    """The greatest share of another row's margin that a unit of phase shift on the line uses."""
    shift: Floats
    shift_radius: Floats
    """The range of the phase shift that stops the line's flow."""

    # The lists, which all events share
    moves: Moves
    transfers: Transfers
    strained: Strained
    spans: Ints
    """By event and list: the `START` and `END` of its entries."""
    filled: Ints
    """By list: the number of entries in use."""
    most_moves: int
    most_strained: int


def new_responses(events: int, entries: int) -> Responses:
    """A table with no response yet, and space for this many entries in each list."""
    return Responses(
        kind=np.full(events, UNKNOWN),
        element=np.zeros(events, np.int64),
        added_shed=np.zeros(events),
        line_centre=np.zeros(events),
        line_radius=np.zeros(events),
        peak_use=np.zeros(events),
        unstrained_use=np.zeros(events),
        pivot=np.zeros(events),
        reach=np.zeros(events),
        shift=np.zeros(events),
        shift_radius=np.zeros(events),
        moves=Moves(
            bus=np.zeros(entries, np.int64),
            injection=np.zeros(entries),
            room=np.zeros((entries, ROOMS)),
            releases=np.zeros(entries, bool),
        ),
        transfers=Transfers(
            from_bus=np.zeros(entries, np.int64), to_bus=np.zeros(entries, np.int64), radius=np.zeros(entries)
        ),
        strained=Strained(
            row=np.zeros(entries, np.int64),
            centre=np.zeros(entries),
            radius=np.zeros(entries),
            shift_factor=np.zeros(entries),
        ),
        spans=np.zeros((events, LISTS, 2), np.int64),
        filled=np.zeros(LISTS, np.int64),
        most_moves=MOST_MOVES,
        most_strained=MOST_STRAINED,
    )


def trimmed(responses: Responses) -> Responses:
    """The table without its unused entries, which would be sent to every worker.

    One is left over, since the kernel takes empty lists to mean that nothing was recorded.
    """
    length = int(responses.filled.max()) + 1
    return responses._replace(
        moves=Moves._make(column[:length].copy() for column in responses.moves),
        transfers=Transfers._make(column[:length].copy() for column in responses.transfers),
        strained=Strained._make(column[:length].copy() for column in responses.strained),
    )
