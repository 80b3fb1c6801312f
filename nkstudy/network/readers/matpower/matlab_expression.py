"""The value of a MATLAB expression that is plain arithmetic on numbers and tables."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from nkstudy.network.network import Floats, Ints

MOST_CELLS = 20_000_000

_TOKEN = re.compile(
    r"""(?P<space>[ \t\v]*)
    (?P<text>
        (?:\d+(?:\.(?![*/^])\d*)? | \.\d+) (?:[eEdD][-+]?\d+)?  # a number
        | [A-Za-z]\w*(?:\.[A-Za-z]\w*)*                         # a name, with its fields
        | \.[*/^] | [=~<>]= | . | \n
    )""",
    re.VERBOSE | re.ASCII,
)
_CONSTANTS = {"Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "pi": np.pi, "true": 1, "false": 0}
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "find": lambda values: np.flatnonzero(values.ravel(order="F")).astype(float)[:, np.newaxis] + 1,
}
_COMPARISONS = {
    "==": np.equal,
    "~=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
_LOGIC: list[Mapping[str, Callable[..., Floats]]] = [
    {"|": np.logical_or},
    {"&": np.logical_and},
    _COMPARISONS,
]
"""The logical operators by precedence, the loosest first. As a subscript, their result is a mask."""
_OPERATORS: dict[str, Callable[..., Floats]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
}
_OPERATORS |= {name: function for level in _LOGIC for name, function in level.items()}


class NotArithmetic(Exception):
    """Why an expression has no value that can be worked out here."""


class _Token(NamedTuple):
    """A number, a name or an operator. Within brackets, a space before it may start a new cell."""

    text: str
    after_space: bool


class Expression:
    """A recursive-descent evaluator. As in MATLAB, every value is a matrix."""

    def __init__(self, text: str, variables: Mapping[str, Floats]) -> None:
        self._tokens = [
            _Token(match["text"], bool(match["space"])) for match in _TOKEN.finditer(text.strip())
        ]
        self._tokens += [_Token("", False)] * 2  # Empty tokens mark the end, and allow looking one ahead.
        self._at = 0
        self._variables = variables
        self._in_brackets = False
        self._end: int | None = None
        """What `end` stands for, within a subscript."""

    def value(self) -> Floats:
        """The value of the whole text."""
        value = self._logical()
        self._expect("")
        return value

    def cells_of(self, table: Floats) -> tuple[Ints, ...]:
        """The cells that the subscripts `(rows, columns)` select."""
        cells = self._subscripts(table)
        self._expect("")
        return cells

    def _logical(self, level: int = 0) -> Floats:
        """Operands joined by the logical operators of this level of precedence."""
        if level == len(_LOGIC):
            return self._range()
        value = self._logical(level + 1)
        while operator := self._accept(*_LOGIC[level]):
            value = _apply(operator, value, self._logical(level + 1))
        return value

    def _range(self) -> Floats:
        """`start:stop`, `start:step:stop`, or a plain sum."""
        parts = [self._sum()]
        while len(parts) < 3 and self._accept(":"):
            parts.append(self._sum())
        if len(parts) == 1:
            return parts[0]
        if not all(part.size == 1 and float(part.item()).is_integer() for part in parts):
            raise NotArithmetic("a range is not of whole numbers")
        start = parts[0].item()
        stop = parts[-1].item()
        step = parts[1].item() if len(parts) == 3 else 1
        _limit_size(abs(stop - start) if step else np.inf)
        return np.arange(start, stop + np.sign(step), step)[np.newaxis]

    def _sum(self) -> Floats:
        value = self._product()
        while not self._sign_starts_cell():
            operator = self._accept("+", "-")
            if operator is None:
                break
            value = _apply(operator, value, self._product())
        return value

    def _product(self) -> Floats:
        value = self._signed(self._power)
        while operator := self._accept("*", "/", ".*", "./"):
            value = _apply(operator, value, self._signed(self._power))
        return value

    def _signed(self, operand: Callable[[], Floats]) -> Floats:
        """An operand after any number of `+`, `-` and `~`."""
        if self._accept("+"):
            return self._signed(operand).astype(float)
        if self._accept("-"):
            return -self._signed(operand).astype(float)
        if self._accept("~"):
            return np.logical_not(self._signed(operand))
        return operand()

    def _power(self) -> Floats:
        value = self._operand()
        while operator := self._accept("^", ".^"):
            value = _apply(operator, value, self._signed(self._operand))
        return value

    def _operand(self) -> Floats:
        """A number, a matrix, a variable, a function's value, or an expression in parentheses."""
        text = self._tokens[self._at].text
        if text == "(":
            return self._parenthesised()
        if not text:
            raise NotArithmetic("it ends too early")
        self._at += 1
        if text == "[":
            return self._matrix()
        if re.match(r"\.?[0-9]", text):
            return np.array([[float(text.lower().replace("d", "e"))]])
        if text == "end" and self._end is not None:
            return np.array([[float(self._end)]])
        if text in self._variables:
            return self._variable(text)
        if text in _CONSTANTS:
            return np.array([[float(_CONSTANTS[text])]])
        if text in _FUNCTIONS:
            return _FUNCTIONS[text](self._parenthesised().astype(float))
        raise NotArithmetic(f"{text!r} is not a number, a table or plain arithmetic")

    def _variable(self, name: str) -> Floats:
        """A variable, or those of its cells that the subscripts after it select."""
        table = self._variables[name]
        following = self._tokens[self._at]
        starts_cell = self._in_brackets and following.after_space
        if following.text == "(" and not starts_cell:
            return table[self._subscripts(table)]
        return table

    def _parenthesised(self) -> Floats:
        self._expect("(")
        was_in_brackets = self._in_brackets
        self._in_brackets = False
        value = self._logical()
        self._in_brackets = was_in_brackets
        self._expect(")")
        return value

    def _subscripts(self, table: Floats) -> tuple[Ints, ...]:
        """`(rows, columns)`, as an index into the table."""
        was_in_brackets = self._in_brackets
        outer_end = self._end
        self._in_brackets = False
        self._expect("(")
        rows = self._subscript(table.shape[0])
        self._expect(",")
        columns = self._subscript(table.shape[1])
        self._expect(")")
        self._in_brackets = was_in_brackets
        self._end = outer_end
        _limit_size(len(rows) * len(columns))
        return np.ix_(rows, columns)

    def _subscript(self, size: int) -> Ints:
        """The positions, from 0, that one subscript selects among `size` rows or columns."""
        if self._accept(":"):
            return np.arange(size)
        self._end = size
        chosen = self._logical().ravel(order="F")
        if chosen.dtype == bool:
            chosen = np.flatnonzero(chosen).astype(float) + 1
        if not ((chosen >= 1) & (chosen <= size) & (chosen == np.round(chosen))).all():
            raise NotArithmetic("a subscript is outside its table")
        return chosen.astype(np.int64) - 1

    def _matrix(self) -> Floats:
        """The matrix whose opening bracket has just been read."""
        was_in_brackets = self._in_brackets
        self._in_brackets = True
        rows: list[list[Floats]] = [[]]
        cells = 0
        while not self._accept("]"):
            if self._accept(";", "\n"):
                rows.append([])
                continue
            rows[-1].append(self._range())
            cells += rows[-1][-1].size
            _limit_size(cells)
            following = self._tokens[self._at]
            if not (self._accept(",") or following.after_space or following.text in (";", "\n", "]")):
                raise NotArithmetic(f"{following.text!r} is not expected")
        self._in_brackets = was_in_brackets
        try:
            return np.block([row for row in rows if row]) if cells else np.empty((0, 0))
        except ValueError:
            raise NotArithmetic("its rows differ in length") from None

    def _sign_starts_cell(self) -> bool:
        """Whether the next sign starts a cell: `[1 -2]` has two, where `[1 - 2]` and `[1-2]` have one."""
        sign, following = self._tokens[self._at : self._at + 2]
        return self._in_brackets and sign.after_space and not following.after_space

    def _accept(self, *texts: str) -> str | None:
        """Read and return the next token if it is one of these."""
        text = self._tokens[self._at].text
        if text not in texts:
            return None
        self._at += 1
        return text

    def _expect(self, text: str) -> None:
        if self._accept(text) is None:
            found = self._tokens[self._at].text
            raise NotArithmetic(f"{found!r} is not expected" if found else "it ends too early")


def _apply(operator: str, left: Floats, right: Floats) -> Floats:
    """The result of a binary operator. Matrix algebra is refused."""
    if not _is_cell_by_cell(operator, left, right):
        raise NotArithmetic(f"{operator!r} is not applied cell by cell")
    return _OPERATORS[operator.lstrip(".")](left.astype(float), right.astype(float))


def _is_cell_by_cell(operator: str, left: Floats, right: Floats) -> bool:
    if operator == "^":
        return left.size == 1 and right.size == 1
    if operator == "/":
        return right.size == 1
    has_scalar = left.size == 1 or right.size == 1
    if operator == "*":
        return has_scalar
    return has_scalar or left.shape == right.shape


def _limit_size(cells: float) -> None:
    if cells > MOST_CELLS:
        raise NotArithmetic(f"it makes more than {MOST_CELLS:,} numbers")
