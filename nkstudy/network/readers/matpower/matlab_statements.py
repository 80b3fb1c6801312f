"""MATLAB text as statements, without its comments but with its line numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from nkstudy.errors import Fault, InputError

CONTINUED = "\v"
"""Stands for `...` and its line end: a space that still counts as a line."""

# After an operand, a quote transposes it instead of opening a string.
STRING = r"""'(?<![\w)\]}.']')(?:[^'\n]|'')*+'|"[^"\n]*+\""""

_BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_COMMENT = re.compile(rf"{STRING}|%.*|#.*|\.\.\..*\n?")
_BRACKET = re.compile(rf"{STRING}|\[|\]|\(|\)|\{{|\}}")
_BRACKET_OR_END = re.compile(rf"{_BRACKET.pattern}|;|,|\n")
_CLOSING = {"(": ")", "[": "]", "{": "}"}


@dataclass(frozen=True)
class Statement:
    """One statement, and the line on which it starts."""

    text: str
    line: int


def statements(text: str) -> Iterator[Statement]:
    """The statements of a text. Outside brackets, a semicolon, a comma or a line end closes one."""
    code = _COMMENT.sub(_uncommented, _without_blocks(text.replace(CONTINUED, " "))) + "\n"
    start = 0
    position = 0
    line = 1
    awaited: list[str] = []
    while True:
        marks = _BRACKET if awaited else _BRACKET_OR_END
        match = marks.search(code, position)
        if match is None:
            break
        mark = match[0]
        position = match.end()
        if mark in _CLOSING:
            awaited.append(_CLOSING[mark])
        elif mark in _CLOSING.values():
            if not awaited or awaited.pop() != mark:
                place = line + count_lines(code[start:position])
                raise InputError(Fault(f"this {mark!r} closes nothing that is open", line=place))
        elif mark in (";", ",", "\n"):
            statement = code[start : match.start()].strip()
            if statement:
                yield Statement(statement, line)
            line += count_lines(code[start:position])
            start = position
    if awaited:
        cause = f"the statement that starts here lacks its closing {awaited[0]!r}"
        raise InputError(Fault(cause, line=line, suggestion="Check that the file is not cut short."))


def count_lines(code: str) -> int:
    """The number of line ends, continued ones too."""
    return code.count("\n") + code.count(CONTINUED)


def _uncommented(match: re.Match[str]) -> str:
    """What replaces a comment, a continuation or a string, which stays as it is."""
    text = match[0]
    if text.startswith(("%", "#")):
        return ""
    return CONTINUED if text.startswith("...") else text


def _without_blocks(text: str) -> str:
    """The text with the lines from `%{` to `%}` left blank. Such blocks nest."""
    kept = []
    start = 0
    depth = 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{":
            if not depth:
                kept.append(text[start : mark.start()])
                start = mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                kept.append("\n" * text.count("\n", start, mark.end()))
                start = mark.end()
    if depth:
        raise InputError(Fault("this '%{' has no '%}' to close it", line=text.count("\n", 0, start) + 1))
    return "".join(kept) + text[start:]
