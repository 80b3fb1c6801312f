"""One reader a format, behind `read_network`."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from nkstudy.errors import Fault, InputError
from nkstudy.network.ac_data import SOURCES_WITH_AC
from nkstudy.network.network import Network
from nkstudy.network.readers import matpower, pandapower, powsybl, psse, pypsa
from nkstudy.network.readers.draft import ReadOptions
from nkstudy.network.readers.powsybl.files import GZIP_MARK, ZIP_MARK, members
from nkstudy.study.text import decoded, read_text, similar_files

__all__ = ["ReadOptions", "read_network"]

TEXT_LIMIT_BYTES = 512 * 2**20
"""A case of 80,000 buses takes about 30 MB."""

_READABLE = (
    "Networks are read from MATPOWER .m, PSS/E .raw, pandapower .json, PyPSA .nc or a CSV folder, "
    "CGMES .zip or a folder, .xiidm and UCTE .uct."
)
_BEGINNING_BYTES = 400
_NETCDF_MARKS = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_SAVE_AGAIN = {
    ".mat": "In MATPOWER, savecase('case.m', mpc) writes a file that can be read.",
    ".sav": "In PSS/E, save the case as power flow raw data, revision 33 to 35.",
    ".rawx": "In PSS/E, save the case as power flow raw data, revision 33 to 35.",
    ".p": "A pickle can run code, so it is never opened. Save the net with pandapower.to_json.",
    ".pkl": "A pickle can run code, so it is never opened. Save the network as JSON or netCDF.",
    ".h5": "In PyPSA, save the network with export_to_netcdf.",
    ".xlsx": "Save the network with pandapower.to_json or PyPSA's export_to_netcdf.",
    ".csv": "For a PyPSA network, give the folder that holds buses.csv.",
}
_DIGESTED = (
    "name title load kv area element kind from_bus to_bus reactance shift rating reverse_rating bus capacity"
).split()
"""The columns of which stored digests were taken."""


@dataclass(frozen=True)
class _Format:
    """A format's reader, and the options that it can honour."""

    name: str
    read: Callable[[Any, ReadOptions], Network]
    has_three_ratings: bool = False
    has_snapshots: bool = False
    has_ac: bool = True


_MATPOWER = _Format("MATPOWER", matpower.read, has_three_ratings=True)
_PSSE = _Format("PSS/E RAW", psse.read, has_three_ratings=True)
_PANDAPOWER = _Format("pandapower", pandapower.read)
_POWSYBL = _Format("CGMES, XIIDM or UCTE", powsybl.read)
_PYPSA = _Format("PyPSA", pypsa.read, has_snapshots=True, has_ac=False)


def read_network(source: Path | object, options: ReadOptions) -> Network:
    """Read a file, a folder, or a network of pandapower, PyPSA or pypowsybl in memory."""
    if not isinstance(source, Path | str):
        network = _read(_format_of_object(source), source, options)
        return replace(network, sha256=_digest_of_tables(network))
    path = Path(source)
    try:
        form, content = _opened(path)
        return replace(_read(form, content, options), sha256=_digest_of_files(path))
    except OSError as error:
        raise InputError(Fault(f"the network cannot be opened: {error.strerror}", str(path))) from error
    except InputError as error:
        raise InputError(*(replace(fault, file=fault.file or str(path)) for fault in error.faults)) from error


def _read(form: _Format, content: object, options: ReadOptions) -> Network:
    _check_options(form, options)
    with np.errstate(all="ignore"):  # The draft refuses any result that is not a number, by its row.
        return form.read(content, options)


def _check_options(form: _Format, options: ReadOptions) -> None:
    """Refuse the options that the format cannot honour."""
    faults = []
    if options.rating != "A" and not form.has_three_ratings:
        cause = f"network.rating is {options.rating}, but a {form.name} network has only one rating"
        faults.append(
            Fault(cause, suggestion="Remove network.rating, and change ratings with network.edits.")
        )
    if options.snapshot is not None and not form.has_snapshots:
        cause = f"network.snapshot is set, but a {form.name} network has no snapshots"
        faults.append(Fault(cause, suggestion="Remove network.snapshot."))
    if options.with_ac and not form.has_ac:
        faults.append(
            Fault(f"ac_check cannot read AC data from a {form.name} network", suggestion=SOURCES_WITH_AC)
        )
    if faults:
        raise InputError(*faults)


def _opened(path: Path) -> tuple[_Format, str | Path]:
    """The format, and what its reader takes. Content decides before the suffix does."""
    suffix = path.suffix.lower()
    if path.is_dir():
        form = _POWSYBL if _powsybl_members(path) else _PYPSA
        return form, path
    if not path.is_file():
        raise InputError(Fault("there is no such file", suggestion=similar_files(path) or "Check the path."))
    with path.open("rb") as file:
        beginning = file.read(_BEGINNING_BYTES)
    if suffix in _SAVE_AGAIN:
        raise InputError(
            Fault(f"a {suffix} file cannot be read as a network", suggestion=_SAVE_AGAIN[suffix])
        )
    if beginning.startswith(_NETCDF_MARKS):
        return _PYPSA, path
    is_xml_or_ucte = re.match(r"\s*(<|##[CN]\s)", decoded(beginning))
    if is_xml_or_ucte or beginning.startswith((ZIP_MARK, GZIP_MARK)):
        return _POWSYBL, path
    text = read_text(path, TEXT_LIMIT_BYTES)
    return _format_of_text(text, suffix), text


def _format_of_text(text: str, suffix: str) -> _Format:
    if not text or text.isspace():
        raise InputError(Fault("the file is empty"))
    if re.match(r"\s*\{", text):
        return _PANDAPOWER
    if re.match(r"\s*(@!.*\s*)*[01][ \t,]+\d", text):  # Comments, then the change code and the MVA base.
        return _PSSE
    if suffix == ".m" or re.search(r"^[ \t]*(\w+\.)?bus[ \t]*=", text, re.MULTILINE):
        return _MATPOWER
    if suffix == ".raw":
        return _PSSE
    raise InputError(Fault("the file is in no format that can be read", suggestion=_READABLE))


def _powsybl_members(folder: Path) -> list[Path]:
    """The files that pypowsybl would be given: none, if the folder is a PyPSA network."""
    if any(file.name.lower() == "buses.csv" for file in folder.iterdir()):
        return []
    return members(folder)


def _format_of_object(source: object) -> _Format:
    """The format of a network in memory. It goes by class names, so that no library need be imported."""
    ancestry = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(source).__mro__}
    if ("pandapower", "pandapowerNet") in ancestry:
        return _PANDAPOWER
    if ("pypsa", "Network") in ancestry:
        return _PYPSA
    if ("pypowsybl", "Network") in ancestry:
        return _POWSYBL
    advice = "Give a path, or a network of pandapower, PyPSA or pypowsybl."
    raise InputError(Fault(f"a {type(source).__name__} is not a network", suggestion=advice))


def _digest_of_files(path: Path) -> str:
    """The SHA-256 of a file, or of a list of those of a folder's files."""
    if path.is_dir():
        tables = _powsybl_members(path) or sorted(file for file in path.glob("*.csv") if file.is_file())
        listing = "".join(f"{_digest_of_files(file)}  {file.name}\n" for file in tables)
        return hashlib.sha256(listing.encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _digest_of_tables(network: Network) -> str:
    """The SHA-256 of a network that has no file."""
    digest = hashlib.sha256()
    for table in (network.buses, network.lines, network.units):
        for name, values in table.columns().items():
            has_substations = name == "substation" and (values != "").any()
            if name in _DIGESTED or has_substations:
                digest.update(repr(values.tolist()).encode())
    return digest.hexdigest()
