"""The pieces that analyses hand to the conclusion, the report and the other outputs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from markupsafe import Markup

from nkstudy.display.columns import Sheet
from nkstudy.network.network import Bools
from nkstudy.results.plain_values import Answer, Assessment

Fact = tuple[str, object]
"""A label and its value."""


@dataclass(frozen=True)
class Remedy:
    """What was done to the network in the rows of one scenario, and what came of it."""

    label: str
    """For the legend of a chart, such as "with the remedy"."""
    heading: str
    """To follow the summary's title."""
    sentences: Sequence[str]
    """To follow today's verdict in the headline."""
    clause: str
    """The same in brief, where scenarios are compared."""
    details: Sequence[str] = ()


@dataclass(frozen=True)
class Remarks:
    """Sentences for the conclusion."""

    lead: Sequence[str] = ()
    """What the rows' own answer must not hide. The first becomes the headline."""
    contrast: str = ""
    """Such as "Under DC": it sets the rows' own answer apart from the lead."""
    details: Sequence[str] = ()
    loose_ends: Sequence[str] = ()
    """What is still open, even if every row's shed is proven."""
    tone: str = ""
    """A verdict, if the conclusion must look at least as grave."""


@dataclass(frozen=True)
class Expectation:
    """The values that a study expects of one quantity."""

    quantity: str
    by_k: Mapping[int, float] | Mapping[None, float]
    """The key is None for a value of the whole scenario."""
    found: Callable[[Answer], tuple[float, str]]
    """A row's value, and its status."""
    tolerance: Callable[[Answer, float], float]
    """For a row and its expected value."""
    lower_is_better: bool
    """A better search would find less."""


@dataclass(frozen=True)
class Curve:
    """A further shed for each k, drawn beside a scenario's own."""

    label: str
    marker: str
    dashes: str
    """Both as matplotlib names them."""
    points: Sequence[Assessment]


@dataclass(frozen=True)
class Chart:
    anchor: str
    title: str
    draw: Callable[[float], Markup]
    """Gives the SVG for a width."""


@dataclass(frozen=True)
class Mark:
    """Lines, units and buses that a diagram singles out."""

    label: str
    """For the diagram's key."""
    colour: str
    marker: str
    """As matplotlib names it."""
    sign: str
    """The same as a character."""
    lines: Bools
    units: Bools
    buses: Mapping[str, str] = field(default_factory=dict)
    """Each with a text to stand beside it, or an empty one."""


def added_mark(lines: Bools, units: Bools) -> Mark:
    """The mark of lines and units that are new, or stronger than in the source."""
    return Mark("added or uprated", "#1f7a4d", "P", "+", lines, units)


@dataclass(frozen=True)
class LineColour:
    """A colour that lines have in a diagram, in place of that of their voltage."""

    label: str
    """For the diagram's key."""
    colour: str
    lines: Bools
    prominent: Bools
    """Those of them that are drawn heavier, with their flow, and that a large network's diagram must show."""


@dataclass(frozen=True)
class Remark:
    """A sentence about one state."""

    text: str
    verdict: str = ""
    """Given if the remark is a reason why the row is not secure."""


@dataclass(frozen=True)
class OtherState:
    """A further state of the row's network, with a diagram of its own."""

    title: str
    remark: Remark
    answer: Answer
    """From `Answer.after`."""
    marks: Sequence[Mark] = ()
    sheets: Sequence[Sheet] = ()
    line_colours: Sequence[LineColour] = ()


@dataclass(frozen=True)
class StateNotes:
    """What goes with the full view of one row's state."""

    remarks: Sequence[Remark] = ()
    sheets: Sequence[Sheet] = ()
    marks: Sequence[Mark] = ()
    listings: Mapping[str, str] = field(default_factory=dict)
    """Text to copy, by its title."""
    other_states: Sequence[OtherState] = ()
