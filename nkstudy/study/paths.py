"""Finding the files that a study names."""

import os
from pathlib import Path

from nkstudy.errors import InputError
from nkstudy.study.keys import KeyPath
from nkstudy.study.schema import Study
from nkstudy.study.text import similar_files


def locate(study: Study, key: KeyPath, written: str) -> Path:
    """The existing file or folder that `key` names. A relative path starts at the study's folder."""
    # An override is typed in a shell, where paths start at the working directory.
    folders = [study.folder, Path.cwd()] if study.origin.override_of(key) else [study.folder]
    found = list(filter(None, (_existing(folder, written) for folder in folders)))
    if len(found) > 1 and not found[0].samefile(found[1]):
        cause = f"{written} could be {found[0]} or {found[1]}"
        raise InputError(study.fault(key, cause, "Give the full path."))
    if found:
        return found[0]

    expected = _spellings(study.folder, written)[-1]
    if elsewhere := _existing(Path.cwd(), written):
        suggestion = f"A path starts at the study file's folder. Did you mean {elsewhere}?"
    else:
        suggestion = similar_files(expected) or "A relative path starts at the study file's folder."
    raise InputError(study.fault(key, f"there is no file {expected}", suggestion))


def _existing(folder: Path, written: str) -> Path | None:
    # Unlike Path.exists, this is also false for a path that is too long or not permitted.
    return next(filter(os.path.exists, _spellings(folder, written)), None)


def _spellings(folder: Path, written: str) -> list[Path]:
    """The path as written, and with the backslashes of a study from Windows as slashes."""
    texts = (written, written.replace("\\", "/"))
    return [folder / os.path.expanduser(text) for text in texts]  # noqa: PTH111 - Path's raises on ~nobody
