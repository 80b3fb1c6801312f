"""The result dataset as a netCDF file.

The netCDF library never sees the user's file. Python does the reading and writing, because it names the cause
of a failure, where the library says "HDF error" for a full disk and can crash in closing the file.
"""

import shutil
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from numbers import Integral
from pathlib import Path
from typing import Any

import xarray as xr

from nkstudy.analysis import Analysis
from nkstudy.errors import Fault, InputError
from nkstudy.results.completion import ADDED_LATER, completed
from nkstudy.results.files import write_atomically
from nkstudy.results.variables import ANSWER, FORMAT_VERSION, NETWORK

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_COMPRESS_FROM_BYTES = 16_384
_SPARE_BYTES = 32 * 2**20
_NOT_A_RESULT = "is not an nkstudy result"
_HOW_TO_GET_ONE = "`nkstudy run STUDY` writes one, by default to results/NAME.nc."


def write_results(dataset: xr.Dataset, path: str | Path) -> None:
    """Write the result. Whatever goes wrong, an earlier file at `path` stays whole."""
    encoding = {
        name: {"zlib": True, "complevel": 1}
        for name, variable in dataset.data_vars.items()
        if variable.dtype.kind in "bif" and variable.nbytes >= _COMPRESS_FROM_BYTES
    }
    try:
        content = _content(dataset, encoding)
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(Fault(f"cannot be written: {error}", file=str(path))) from error
    write_atomically(path, content)


def _content(dataset: xr.Dataset, encoding: dict[Any, Any]) -> bytes | memoryview:
    """The bytes of the file.

    They go by way of a scratch file if there is ample room, since one made in memory cannot be appended to.
    """
    with suppress(OSError, RuntimeError), tempfile.TemporaryDirectory(prefix="nkstudy-") as folder:
        if _room_in(folder) > 4 * dataset.nbytes + _SPARE_BYTES:
            dataset.to_netcdf(Path(folder, "result.nc"), engine="netcdf4", encoding=encoding)
            return Path(folder, "result.nc").read_bytes()
    return dataset.to_netcdf(engine="netcdf4", encoding=encoding)


def _room_in(folder: str) -> int:
    """The bytes that a new file may take there."""
    free = shutil.disk_usage(folder).free
    if sys.platform == "win32":
        return free
    import resource

    limit = resource.getrlimit(resource.RLIMIT_FSIZE)[0]
    return free if limit == resource.RLIM_INFINITY else min(free, limit)


def read_results(path: str | Path, analyses: Iterable[Analysis]) -> xr.Dataset:
    """Read a result into memory, with whatever an older file lacks filled in. No file is left open."""
    content = _read(path)
    try:
        dataset = xr.load_dataset(content, engine="netcdf4")
    except (OSError, RuntimeError, AttributeError, ValueError) as error:
        raise _refusal(path, "is damaged or cut short", "Copy it again, or run the study again.") from error
    version = dataset.attrs.get("format_version")
    if not isinstance(version, Integral) or "study" not in dataset.attrs:
        raise _refusal(path, _NOT_A_RESULT, _HOW_TO_GET_ONE)
    if int(version) > FORMAT_VERSION:
        cause = f"has format version {version}, and this nkstudy reads up to version {FORMAT_VERSION}"
        raise _refusal(path, cause, "Upgrade nkstudy.")
    for name, variable in (ANSWER | NETWORK).items():
        is_whole = dataset[name].dims == variable.dims if name in dataset else name in ADDED_LATER
        if not is_whole:
            raise _refusal(path, f"is not a whole result: it lacks {name}({', '.join(variable.dims)})")
    return completed(dataset.drop_encoding(), analyses)


def _read(path: str | Path) -> bytes:
    try:
        with Path(path).open("rb") as file:
            if file.read(len(_SIGNATURE)) != _SIGNATURE:
                raise _refusal(path, _NOT_A_RESULT, _HOW_TO_GET_ONE)
            return _SIGNATURE + file.read()
    except OSError as error:
        raise _refusal(path, f"cannot be read: {error.strerror}", _HOW_TO_GET_ONE) from error


def _refusal(path: str | Path, cause: str, suggestion: str | None = None) -> InputError:
    return InputError(Fault(cause, file=str(path), suggestion=suggestion))
