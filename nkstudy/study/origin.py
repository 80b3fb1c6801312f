"""Where each value of a study was written, so that any layer can point at it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from nkstudy.errors import Fault
from nkstudy.study.keys import KeyPath, dotted


@dataclass(frozen=True, eq=False)
class Origin:
    """A study's file, and the line of each key. Keys are dotted, so `a.b: 1` and `a: {b: 1}` are alike."""

    file: str | None = None
    folder: Path | None = None
    lines: Mapping[str, int] = field(default_factory=dict)
    overrides: tuple[str, ...] = ()
    moved: Mapping[str, KeyPath] = field(default_factory=dict)
    """For a scenario's study: where the scenario wrote each value that it sets."""

    def __eq__(self, other: object) -> bool:
        """All origins are equal, because where a study came from is no part of what it says."""
        return isinstance(other, Origin)

    def fault(self, path: KeyPath, cause: str, suggestion: str | None = None) -> Fault:
        """A fault at the override or the line that set this key, or else at the nearest key around it."""
        if override := self.override_of(path):
            return Fault(cause, f"override of {override}", suggestion=suggestion)
        lines = (self.lines[key] for key in _enclosing(self._as_written(path)) if key in self.lines)
        return Fault(cause, self.file, next(lines, None), suggestion)

    def override_of(self, path: KeyPath) -> str | None:
        """The override that set this value, a part of it, or the mapping that holds it."""
        for depth, key in enumerate(_enclosing(self._as_written(path))):
            is_written = key in self.lines
            for override in self.overrides:
                sets_a_part = override.startswith(f"{key}.") and (depth == 0 or not is_written)
                sets_the_whole = f"{key}.".startswith(f"{override}.")
                if sets_a_part or sets_the_whole:
                    return override
            if is_written:
                break
        return None

    def _as_written(self, path: KeyPath) -> KeyPath:
        """Where the file has a key, which for a scenario's own value is under `scenarios`."""
        for length in range(len(path), 0, -1):
            if written := self.moved.get(dotted(path[:length])):
                return (*written, *path[length:])
        return path


def _enclosing(path: KeyPath) -> list[str]:
    """The key itself, then each mapping or list around it."""
    return [dotted(path[:length]) for length in range(len(path), 0, -1)]
