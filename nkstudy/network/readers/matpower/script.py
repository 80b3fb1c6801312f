"""The tables that a MATPOWER case file defines.

A case file is a program, and many rescale their tables after writing them. Nothing is executed:
assignments of plain arithmetic are worked out, and any other statement is refused if it could matter.
"""

import re
from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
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
_OTHER_FIELDS_OF_VERSION_1 = ("gencost", "areas")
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
_ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*)\s*([({](?:[=~<>]=|[^=])*+)?=(?!=)\s*(.*)", re.DOTALL)
_UNPACKING = re.compile(r"\[([\w\s,~]*)\]\s*=\s*(.*?)(?:\(\))?", re.DOTALL)
_BLOCK = re.compile(r"(?:if|for|parfor|while|switch|try)\b")
_BLOCK_END = re.compile(r"end(?:if|for|while|switch)?")
_STEERING = re.compile(
    r"(?:par)?for\s*\(?\s*(\w+).*|(?:if|elseif|while|switch|case)\b.*|else|otherwise", re.DOTALL
)
_REACHES_ANYTHING = re.compile(r"\b(?:eval\w*|feval|assignin|run|str2func|cellfun|arrayfun|builtin)\b")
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
    """What the statements so far have defined."""

    prefix: str = "mpc."
    """What the case's fields start with. Version 1 of the format has bare variables."""
    variables: dict[str, Floats] = field(default_factory=dict)
    definitions: dict[str, Definition] = field(default_factory=dict)
    """By field, including those that are not evaluated."""
    adjustments: list[int] = field(default_factory=list)
    """The lines that change a field after it is defined."""

    unknown: dict[str, str] = field(default_factory=dict)
    """Variables that could not be worked out, and why. That matters only if the case uses one."""

    def is_read(self, name: str) -> bool:
        """Whether assigning to this changes the network."""
        return self.is_whole_case(name) or self.field_of(name) in _READ

    def is_whole_case(self, name: str) -> bool:
        return f"{name}." == self.prefix

    def field_of(self, name: str) -> str | None:
        """The field of the case that a variable is, if it is one."""
        return name.removeprefix(self.prefix) if name.startswith(self.prefix) else None

    def forget(self, name: str, statement: Statement, reason: object) -> None:
        """Leave a variable unknown. Raises NotArithmetic if the statement could change the network."""
        if self.is_read(name) or _REACHES_ANYTHING.search(re.sub(STRING, "", statement.text)):
            raise NotArithmetic(reason)
        self.variables.pop(name, None)
        self.unknown.setdefault(name, f"line {statement.line} leaves {name} unknown, as {reason}")

    def check_is_known(self, text: str) -> None:
        """Raise NotArithmetic if the text uses a variable that is unknown."""
        for name, reason in self.unknown.items():
            if re.search(rf"(?<![\w.]){re.escape(name)}\b", text):
                raise NotArithmetic(reason)

    def value(self, name: str) -> Floats | None:
        """The value of a field of the case."""
        return self.variables.get(self.prefix + name)


def interpret(text: str) -> Script:
    """What a case file has defined by the end of its first function."""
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
    """Apply one statement. A block that is skipped is taken from the `remaining` statements."""
    text = statement.text
    assignment = _ASSIGNMENT.fullmatch(text)
    unpacking = _UNPACKING.fullmatch(text)
    if _BLOCK.match(text):
        _enter_block(statement, remaining, script)
    elif assignment:
        name, subscripts, source = assignment.groups()
        try:
            _assign(statement, name, subscripts, source, script)
        except NotArithmetic as reason:
            script.forget(name, statement, reason)
    elif unpacking and unpacking[2] in _INDEX_FUNCTIONS:
        names = re.findall(r"\w+|~", unpacking[1])
        for name, number in zip(names, _INDEX_FUNCTIONS[unpacking[2]], strict=False):
            script.variables[name] = np.array([[float(number)]])
    elif text == "define_constants":
        script.variables |= {name: np.array([[float(number)]]) for name, number in _CONSTANTS.items()}
    elif _STEERING.fullmatch(text):
        raise NotArithmetic("it is another branch of an 'if'")
    else:
        _pass_over(statement, script, "it is not an assignment of numbers")


def _enter_block(statement: Statement, remaining: Iterator[Statement], script: Script) -> None:
    """Go into an `if` that is true, skip one that is false, and pass over any other block."""
    try:
        if not statement.text.startswith("if"):
            raise NotArithmetic("it is not an assignment of numbers")
        script.check_is_known(statement.text)
        condition = Expression(statement.text.removeprefix("if"), script.variables).value()
    except NotArithmetic as reason:
        body = [inner for inner, _ in _block(remaining)]
        for inner in (statement, *body):
            _pass_over(inner, script, reason)
        return
    if condition.size and condition.all():
        return
    for inner, depth in _block(remaining):
        alternative = re.match(r"else(if)?\b", inner.text)
        if alternative and depth == 1:
            raise NotArithmetic(f"it has an {alternative[0]!r}")


def _block(remaining: Iterator[Statement]) -> Iterator[tuple[Statement, int]]:
    """The statements up to the block's end, each with its depth."""
    depth = 1
    for statement in remaining:
        if _BLOCK.match(statement.text):
            depth += 1
        elif _BLOCK_END.fullmatch(statement.text):
            depth -= 1
        if not depth:
            return
        yield statement, depth
    raise NotArithmetic("it has no 'end'")


def _pass_over(statement: Statement, script: Script, reason: object) -> None:
    """Leave unknown whatever the statement may assign, and refuse it if it may do anything else."""
    text = statement.text
    if match := _STEERING.fullmatch(text):
        names = [match[1] or "ans"]
    elif match := _ASSIGNMENT.fullmatch(text):
        names = [match[1]]
        key = script.field_of(match[1])
        if script.prefix and key is not None:
            script.definitions.setdefault(key.partition(".")[0], Definition(statement))
    elif match := _UNPACKING.fullmatch(text):
        names = re.findall(r"\w+", match[1])
    elif _NO_EFFECT.fullmatch(text) or _BLOCK_END.fullmatch(text):
        names = []
    else:
        raise NotArithmetic(reason)
    for name in names:
        script.forget(name, statement, reason)


def _assign(statement: Statement, name: str, subscripts: str | None, source: str, script: Script) -> None:
    """Apply `name(subscripts) = source`. Of a field that is not read, only the place is kept."""
    if script.is_whole_case(name):
        if not re.fullmatch(r"struct(\(\))?|\[\]", source) or script.definitions:
            raise NotArithmetic("it replaces the whole case")
        return
    key = script.field_of(name)
    # In version 1 a field looks like any other variable, so only the format's own names are fields.
    is_field = bool(script.prefix) or key in _OTHER_FIELDS_OF_VERSION_1
    if key is not None and key not in _READ and is_field:
        script.definitions[key.partition(".")[0]] = Definition(statement)
        return
    script.check_is_known(f"{name}{subscripts} {source}" if subscripts else source)
    if key in _READ and name in script.variables:
        script.adjustments.append(statement.line)
    if not subscripts:
        _define(statement, name, source, script)
    elif re.fullmatch(r"\[\s*\]", source):
        _delete(name, subscripts, script)
    else:
        script.variables[name] = _with_cells_set(name, subscripts, source, script.variables)


def _define(statement: Statement, name: str, source: str, script: Script) -> None:
    """Apply `name = source`. A table that is written out in full takes a faster path than an expression."""
    key = script.field_of(name)
    table = _PLAIN_TABLE.fullmatch(source) if key in COLUMNS else None
    if table and name not in table[1]:
        value, row_lines = _table(name, table[1], statement, script.variables)
        may_have_decimal_commas = "," in source and _COMMA_AMONG_BLANKS.search(source) is not None
        definition = Definition(statement, row_lines, may_have_decimal_commas)
    else:
        value = Expression(source, script.variables).value()
        definition = Definition(statement)
    script.variables[name] = value.astype(float) if key in _READ else value
    script.unknown.pop(name, None)
    if key in _READ:
        script.definitions[key] = definition


def _delete(name: str, subscripts: str, script: Script) -> None:
    """Apply `name(subscripts) = []`, which deletes rows or columns."""
    if name not in script.variables:
        raise NotArithmetic(f"{name} is not defined yet")
    table = script.variables[name]
    rows, columns = (np.unique(cells) for cells in Expression(subscripts, script.variables).cells_of(table))
    names_columns = re.match(r"\(\s*:\s*,\s*[^:\s]", subscripts)
    if len(columns) == table.shape[1] and not names_columns:
        script.variables[name] = np.delete(table, rows, axis=0)
        if script.is_read(name):
            _delete_row_lines(name.removeprefix(script.prefix), rows, script)
    elif len(rows) == len(table):
        script.variables[name] = np.delete(table, columns, axis=1)
    else:
        raise NotArithmetic("only whole rows or columns can be deleted")


def _delete_row_lines(key: str, rows: Ints, script: Script) -> None:
    """Forget the lines of a field's deleted rows, so that a fault in another names the right one."""
    definition = script.definitions[key]
    if definition.row_lines is not None:
        script.definitions[key] = replace(definition, row_lines=np.delete(definition.row_lines, rows))


def _with_cells_set(name: str, subscripts: str, source: str, variables: dict[str, Floats]) -> Floats:
    """The variable as it is after `name(subscripts) = source`."""
    if name not in variables:
        raise NotArithmetic(f"{name} is not defined yet")
    table = variables[name].copy()
    cells = Expression(subscripts, variables).cells_of(table)
    value = Expression(source, variables).value()
    if value.size != 1 and value.squeeze().shape != table[cells].squeeze().shape:
        raise NotArithmetic("its two sides differ in size")
    table = table.astype(np.result_type(table, value))
    table[cells] = value if value.size == 1 else value.reshape(table[cells].shape)
    return table


def _table(name: str, body: str, statement: Statement, variables: dict[str, Floats]) -> tuple[Floats, Ints]:
    """A table written out in full, and the line of each row."""
    cells = array("d")
    widths = []
    lines = []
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
    width = _common_width(name, widths, lines)
    return np.array(cells).reshape(len(widths), width), np.array(lines, dtype=np.int64)


def _common_width(name: str, widths: list[int], lines: list[int]) -> int:
    """The number of cells in each row. A row with another number than most is refused."""
    usual = Counter(widths).most_common(1)[0][0] if widths else 0
    for width, line in zip(widths, lines, strict=True):
        if width != usual:
            cause = f"this row of {name} has {width} cells, but the row on line "
            cause += f"{lines[widths.index(usual)]} has {usual}"
            advice = "Look for a cell that is missing or extra, or for a decimal comma."
            raise InputError(Fault(cause, line=line, suggestion=advice))
    return usual


def _row(row: Statement, variables: dict[str, Floats]) -> list[float]:
    """The numbers of one row of a table."""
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
    """The error for a statement that cannot be followed."""
    why = "it is nested too deeply" if isinstance(reason, RecursionError) else reason
    cause = (
        f"the statement `{shorten(statement.text[:200], 70, placeholder=' ...')}` cannot be followed: {why}"
    )
    advice = "Case files are never executed. In MATPOWER, loadcase and then savecase write plain tables."
    return InputError(Fault(cause, line=statement.line, suggestion=advice))
