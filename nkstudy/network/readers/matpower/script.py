"""The tables that a MATPOWER case file defines.

A case file is a program, and many rescale their tables after writing them. Nothing is executed:
assignments of plain arithmetic are worked out, and any other statement is refused.
"""

import re
from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from textwrap import shorten

import numpy as np

from nkstudy.errors import Fault, InputError
from nkstudy.network.network import Floats, Ints
from nkstudy.network.readers.matpower.matlab_expression import Expression, NotArithmetic
from nkstudy.network.readers.matpower.matlab_statements import STRING, Statement, count_lines, statements

COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX "
    "RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF MU_PMAX MU_PMIN MU_QMAX MU_QMIN",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX "
    "PF QF PT QT MU_SF MU_ST MU_ANGMIN MU_ANGMAX",
    "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1",
}
_READ = {*COLUMNS, "baseMVA"}
_CONSTANTS = {"PQ": 1, "PV": 2, "REF": 3, "NONE": 4} | {
    name: number
    for table in ("bus", "gen", "branch")
    for number, name in enumerate(COLUMNS[table].split(), start=1)
}
# These return their constants by position, and not in the order of the columns.
_INDEX_FUNCTIONS = {
    "idx_bus": [1, 2, 3, 4, *range(1, 18)],
    "idx_gen": [*range(1, 11), *range(22, 26), *range(11, 22)],
    "idx_brch": [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    "idx_cost": [1, 2, 1, 2, 3, 4, 5],
}

_HEADER = re.compile(r"function\b\s*(?:\[?([\w\s,]*)\]?\s*=)?")
_ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*)\s*([({][^=]*)?=(?!=)\s*(.*)", re.DOTALL)
_UNPACKING = re.compile(r"\[([\w\s,~]*)\]\s*=\s*(\w+)(?:\(\))?")
_PLAIN_TABLE = re.compile(r"\[([^\[\]]*)\]")
_NO_EFFECT = re.compile(r"end|endif|endfunction|clc|(?:disp|fprintf)\s*\('[^']*'\)")
_COMMA_AMONG_BLANKS = re.compile(r"\d,\d+[ \t]+[-\d]")


@dataclass(frozen=True)
class Definition:
    """Where and how a field of the case was written."""

    statement: Statement
    row_lines: Ints | None = None
    may_have_decimal_commas: bool = False


@dataclass
class Script:
    prefix: str = "mpc."
    """What the case's fields start with. Version 1 of the format has bare variables."""
    variables: dict[str, Floats] = field(default_factory=dict)
    definitions: dict[str, Definition] = field(default_factory=dict)
    """By field, including those that are not evaluated."""
    adjustments: list[int] = field(default_factory=list)
    """The lines that change a field after it is defined."""

    def value(self, name: str) -> Floats | None:
        return self.variables.get(self.prefix + name)


def interpret(text: str) -> Script:
    script = Script()
    remaining = statements(text)
    for number, statement in enumerate(remaining):
        header = _HEADER.match(statement.text)
        if header and number == 0:
            outputs = re.findall(r"\w+", header[1] or "mpc")
            script.prefix = f"{outputs[0]}." if len(outputs) == 1 else ""
        elif header or statement.text == "return":
            break
        else:
            try:
                _follow(statement, remaining, script)
            except (NotArithmetic, RecursionError) as reason:
                raise _refusal(statement, reason) from None
    return script


def _follow(statement: Statement, remaining: Iterator[Statement], script: Script) -> None:
    text = statement.text
    if re.match(r"if\b", text):
        condition = Expression(text[2:], script.variables).value()
        if not (condition.size and condition.all()):
            _skip_block(remaining)
    elif match := _ASSIGNMENT.fullmatch(text):
        _assign(statement, *match.groups(), script=script)
    elif (match := _UNPACKING.fullmatch(text)) and match[2] in _INDEX_FUNCTIONS:
        for name, number in zip(re.findall(r"\w+|~", match[1]), _INDEX_FUNCTIONS[match[2]], strict=False):
            script.variables[name] = np.array([[float(number)]])
    elif text == "define_constants":
        script.variables |= {name: np.array([[float(number)]]) for name, number in _CONSTANTS.items()}
    elif not _NO_EFFECT.fullmatch(text):
        raise NotArithmetic("it is not an assignment of numbers")


def _skip_block(remaining: Iterator[Statement]) -> None:
    depth = 1
    for statement in remaining:
        word = re.split(r"\W", statement.text, maxsplit=1)[0]
        if word in ("else", "elseif") and depth == 1:
            raise NotArithmetic(f"it has an {word!r}")
        depth += word in ("if", "for", "parfor", "while", "switch", "try")
        depth -= word in ("end", "endif", "endfor", "endwhile", "endswitch")
        if not depth:
            return
    raise NotArithmetic("it has no 'end'")


def _assign(statement: Statement, name: str, subscripts: str | None, source: str, *, script: Script) -> None:
    if f"{name}." == script.prefix:
        if not re.fullmatch(r"struct(\(\))?|\[\]", source) or script.definitions:
            raise NotArithmetic("it replaces the whole case")
        return
    key = name.removeprefix(script.prefix) if name.startswith(script.prefix) else None
    if key is not None and key not in _READ and (script.prefix or key in ("gencost", "areas")):
        script.definitions[key.partition(".")[0]] = Definition(statement)
        return
    if key not in _READ and re.fullmatch(STRING, source):
        script.variables.pop(name, None)
        return
    if key in _READ and name in script.variables:
        script.adjustments.append(statement.line)
    if subscripts:
        script.variables[name] = _with_cells_set(name, subscripts, source, script.variables)
        return
    if key in COLUMNS and (table := _PLAIN_TABLE.fullmatch(source)) and name not in table[1]:
        value, row_lines = _table(name, table[1], statement, script.variables)
        definition = Definition(
            statement, row_lines, bool("," in source and _COMMA_AMONG_BLANKS.search(source))
        )
    else:
        value, definition = Expression(source, script.variables).value(), Definition(statement)
    script.variables[name] = value
    if key in _READ:
        script.definitions[key] = definition


def _with_cells_set(name: str, subscripts: str, source: str, variables: dict[str, Floats]) -> Floats:
    if name not in variables:
        raise NotArithmetic(f"{name} is not defined yet")
    table = variables[name].copy()
    cells, value = Expression(subscripts, variables).cells_of(table), Expression(source, variables).value()
    if value.size != 1 and value.squeeze().shape != table[cells].squeeze().shape:
        raise NotArithmetic("its two sides differ in size")
    table[cells] = value if value.size == 1 else value.reshape(table[cells].shape)
    return table


def _table(name: str, body: str, statement: Statement, variables: dict[str, Floats]) -> tuple[Floats, Ints]:
    """A table written out in full, and the line of each row."""
    cells, widths, lines = array("d"), [], []
    line = statement.line + count_lines(statement.text.partition("[")[0])
    for text in body.split("\n"):
        for row in text.split(";"):
            if row.strip():
                numbers = _row(Statement(row, line), variables)
                cells.extend(numbers)
                widths.append(len(numbers))
                lines.append(line)
            line += count_lines(row)
        line += 1
    usual = Counter(widths).most_common(1)[0][0] if widths else 0
    for width, line in zip(widths, lines, strict=True):
        if width != usual:
            cause = f"this row of {name} has {width} cells, but the row on line "
            cause += f"{lines[widths.index(usual)]} has {usual}"
            advice = "Look for a cell that is missing or extra, or for a decimal comma."
            raise InputError(Fault(cause, line=line, suggestion=advice))
    return np.array(cells).reshape(len(widths), usual), np.array(lines, dtype=np.int64)


def _row(row: Statement, variables: dict[str, Floats]) -> list[float]:
    try:
        return list(map(float, row.text.replace(",", " ").split()))
    except ValueError:
        pass  # Rarely, a cell is an expression such as 12/sqrt(3).
    try:
        numbers = Expression(f"[{row.text}]", variables).value()
        if len(numbers) != 1:
            raise NotArithmetic("it is not a single row")
    except NotArithmetic as reason:
        raise InputError(Fault(f"this row cannot be read: {reason}", line=row.line)) from None
    return numbers[0].tolist()


def _refusal(statement: Statement, reason: Exception) -> InputError:
    why = "it is nested too deeply" if isinstance(reason, RecursionError) else reason
    cause = (
        f"the statement `{shorten(statement.text[:200], 70, placeholder=' ...')}` cannot be followed: {why}"
    )
    advice = "Case files are never executed. In MATPOWER, loadcase and then savecase write plain tables."
    return InputError(Fault(cause, line=statement.line, suggestion=advice))
