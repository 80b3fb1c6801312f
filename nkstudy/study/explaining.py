"""Pydantic's errors as faults in a planner's words."""

from difflib import get_close_matches

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from nkstudy.errors import Fault
from nkstudy.study.keys import KeyPath, all_paths, dotted, keys_at
from nkstudy.study.origin import Origin
from nkstudy.study.schema import Study
from nkstudy.study.values import mismatch

_EXAMPLES = {
    "network": "network: {source: builtin:rts24}",
    "source": "source: builtin:rts24",
    "contingencies": "contingencies: {k: 2}",
    "k": "k: 2",
}


def explain(failure: ValidationError, origin: Origin) -> list[Fault]:
    """Every fault, in the order of the file."""
    errors = failure.errors()
    # The keys of a later version are no mistakes, so its version is the only thing to report.
    too_new = [error for error in errors if error["loc"] == ("version",) and "Upgrade" in error["msg"]]
    if too_new:
        errors = too_new
    misspelt = {_meant(error["loc"]) for error in errors if error["type"] == "extra_forbidden"}
    faults = [
        origin.fault(error["loc"], *_describe(error))
        for error in errors
        if not (error["type"] == "missing" and error["loc"] in misspelt)
    ]
    return sorted(dict.fromkeys(faults), key=lambda fault: fault.line or 0)


def plain_message(error: ErrorDetails) -> str:
    """An error's message without the words that pydantic puts before a validator's own."""
    return error["msg"].removeprefix("Value error, ").removeprefix("Assertion failed, ")


def _describe(error: ErrorDetails) -> tuple[str, str | None]:
    """The cause of an error, and a suggestion."""
    path = error["loc"]
    value = error["input"]
    place = _place(path)
    match error["type"]:
        case "refused":
            context = error["ctx"]
        case "extra_forbidden":
            return f"unknown key {place}", _advice_on_unknown(path)
        case "missing":
            return f"{place} is missing", _advice_on_missing(path)
        case "model_type" | "dict_type":
            context = mismatch("keys and values", value, _advice_on_mapping(path, value)).context or {}
        case _:
            return f"{place}: {plain_message(error)}", None
    return f"{place}: {context['cause']}", context["suggestion"] or None


def _place(path: KeyPath) -> str:
    """The dotted key, without positions in lists, which the line number gives more plainly."""
    return dotted([key for key in path if isinstance(key, str) and key != "[key]"]) or "the study"


def _meant(path: KeyPath) -> KeyPath | None:
    """The known key that an unknown one is probably a misspelling of."""
    typed = str(path[-1])
    known = [key for key in keys_at(Study, path[:-1]) if key != typed]
    matches = get_close_matches(typed.lower().partition(":")[0], known, n=1, cutoff=0.7)
    return (*path[:-1], matches[0]) if matches else None


def _advice_on_missing(path: KeyPath) -> str:
    key = str(path[-1])
    if key in _EXAMPLES and len(path) <= 2 and path[0] != "expect":
        return f"For example: {_EXAMPLES[key]}"
    return f"Add {key}."


def _advice_on_unknown(path: KeyPath) -> str:
    typed = str(path[-1])
    if ":" in typed:
        return "Put a space after the colon."
    if typed.rstrip("% ").isdigit():
        return "Inside braces a comma ends the value: write a decimal point, and brackets around a list."
    if meant := _meant(path):
        return f"Did you mean {meant[-1]}?"
    homes = [home[:-1] for home in all_paths(Study) if typed in (home[-1], dotted(home))]
    is_in_an_edit = "edits" in path or "candidates" in path
    if homes and not is_in_an_edit:
        home = f"under {dotted(homes[0])}" if homes[0] else "at the top level"
        return f"{typed.rpartition('.')[2]} belongs {home}: check the indentation."
    return f"The keys here are {', '.join(key for key in keys_at(Study, path[:-1]) if key != typed)}."


def _advice_on_mapping(path: KeyPath, value: object) -> str:
    keys = keys_at(Study, path)
    if not keys:
        return "Write each entry as name: value."
    is_plain = not isinstance(value, list) and ":" not in str(value)
    example = f"{keys[0]}: {value if is_plain else '...'}"
    return f"Its keys are {', '.join(keys)}, each followed by a colon and a space, as in {{{example}}}."
