"""Which files of a CGMES set count, by their headers. They must describe one moment, in one way."""

from collections.abc import Sequence
from datetime import UTC, timedelta
from itertools import combinations

from nkstudy.errors import Fault, InputError
from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.powsybl.cgmes.documents import Document

SAME_TIME = timedelta(minutes=1)
"""Some tools stamp each file with the second at which they write it."""

_ONE_HOUR = "Keep the files of one hour."
_MAY_DIFFER = ("IdentifiedObject.name", "ConnectivityNode.TopologicalNode")
"""Merged models each have their own names for common data, and their own bus at a boundary node."""


def of_one_hour(documents: Sequence[Document], draft: Draft) -> list[Document]:
    """The files without copies and superseded versions. Those of different hours are refused.

    Equipment and boundary files serve for many hours, so their times do not count.
    """
    current = _without_superseded(_without_copies(documents), draft)
    timed = [document for document in of_profile(current, "SSH") if document.time]
    if timed:
        _check_times(current, timed[0], draft)
        current = _without_other_solutions(current, timed[0], draft)
    _check_versions(current)
    return current


def of_profile(documents: Sequence[Document], profile: str) -> list[Document]:
    return [document for document in documents if profile in document.profiles]


def _without_copies(documents: Sequence[Document]) -> list[Document]:
    """Each content once. The archive of each authority often has the same boundary set."""
    distinct: dict[bytes, Document] = {}
    for document in documents:
        distinct.setdefault(document.content, document)
    return list(distinct.values())


def _without_superseded(documents: Sequence[Document], draft: Draft) -> list[Document]:
    kept = []
    for document in documents:
        successors = [other for other in documents if _supersedes(other, document)]
        if successors:
            draft.notes.append(f"{document.name} is left out, since {successors[0].name} supersedes it.")
        else:
            kept.append(document)
    return kept


def _supersedes(new: Document, old: Document) -> bool:
    """Whether one is a later version of the other. A series of hours may name each predecessor too."""
    is_named = old.id in new.supersedes and old.id != new.id
    return is_named and old.profiles == new.profiles and not _times_differ(old, new)


def _check_times(documents: Sequence[Document], reference: Document, draft: Draft) -> None:
    """Refuse an SSH or TP file of another hour than the reference, unless the TP file dates from its EQ."""
    equipment_times = {document.time for document in of_profile(documents, "EQ")}
    for document in documents:
        if document.profiles.isdisjoint(("SSH", "TP")) or not _times_differ(document, reference):
            continue
        both = f"{_with_time(reference)} and {_with_time(document)}"
        if "SSH" in document.profiles or document.time not in equipment_times:
            cause = f"the files are of different hours, by their scenarioTime: {both}"
            raise InputError(Fault(cause, suggestion=_ONE_HOUR))
        draft.warnings.append(f"The topology is taken to hold at another hour than its own: {both}.")


def _without_other_solutions(
    documents: Sequence[Document], reference: Document, draft: Draft
) -> list[Document]:
    """Without SV files of another hour. They hold a power flow's result, which is not needed."""
    kept = []
    for document in documents:
        if document.profiles == {"SV"} and _times_differ(document, reference):
            draft.warnings.append(
                f"{_with_time(document)} is left out, being of another hour than {_with_time(reference)}."
            )
        else:
            kept.append(document)
    return kept


def _check_versions(documents: Sequence[Document]) -> None:
    """Refuse two files of one profile that give the same object different values."""
    for one, other in combinations(documents, 2):
        if one.profiles.isdisjoint(other.profiles):
            continue
        for name, values in one.values.items():
            if name in _MAY_DIFFER:
                continue
            others = other.values.get(name, {})
            differing = [id_ for id_ in values.keys() & others.keys() if _differ(values[id_], others[id_])]
            if differing:
                id_ = min(differing)
                cause = (
                    f"{one.name} and {other.name} are two versions of one file: "
                    f"{name} of {id_} is {values[id_]} in one and {others[id_]} in the other"
                )
                raise InputError(Fault(cause, suggestion="Keep only the one that is meant."))


def _differ(one: str, other: str) -> bool:
    try:
        return float(one) != float(other)
    except ValueError:
        return one != other


def _times_differ(one: Document, other: Document) -> bool:
    if one.time is None or other.time is None:
        return False
    return abs(one.time - other.time) >= SAME_TIME


def _with_time(document: Document) -> str:
    assert document.time is not None
    zone = "" if document.time.tzinfo == UTC else f" {document.time:%Z}"
    return f"{document.name} ({document.time:%Y-%m-%d %H:%M}{zone})"
