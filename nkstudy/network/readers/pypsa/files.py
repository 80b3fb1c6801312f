"""A PyPSA network from netCDF or a CSV folder.

Both become one checked dataset before PyPSA sees them. Its importers set any attribute that a file names on
the network, and in CSV they read the name `007` as 7, a blank `active` as False and `no` as True.
"""

from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

from nkstudy.errors import Fault, InputError
from nkstudy.network.readers.pypsa import csv_folder
from nkstudy.network.readers.pypsa.attributes import TABLES, is_read

if TYPE_CHECKING:
    import xarray as xr

LIMIT_BYTES = 2 * 2**30
"""On each CSV file, and on the part of a netCDF file that is read, once unpacked."""


class SeriesName(NamedTuple):
    """Which attribute of which table a series gives."""

    table: str
    attribute: str


def load(path: Path, pypsa: ModuleType, with_results: bool) -> tuple[Any, list[SeriesName]]:
    """The network, and the name of every series in the source, read or not."""
    network = pypsa.Network()
    if path.is_dir():
        dataset = csv_folder.dataset(path, network, LIMIT_BYTES, with_results)
        variables = [file.stem.replace("-", "_t_", 1) for file in sorted(path.glob("*.csv"))]
    else:
        dataset, variables = _from_netcdf(path, with_results)
    if "buses_i" not in dataset.coords:
        advice = "Save the network with export_to_netcdf or export_to_csv_folder."
        raise InputError(Fault("this is not a PyPSA network: it has no table of buses", suggestion=advice))
    dataset.attrs = {"network_pypsa_version": pypsa.__version__}
    with pypsa.option_context("general.allow_network_requests", False):  # It would look for a newer release.
        network.import_from_netcdf(dataset)
    return network, [SeriesName(*name.split("_t_", 1)) for name in variables if "_t_" in name]


def _from_netcdf(path: Path, with_results: bool) -> tuple["xr.Dataset", list[str]]:
    """The variables that are needed, and the names of all."""
    import xarray as xr

    with xr.open_dataset(path.resolve(), engine="netcdf4") as stored:
        unused = [name for name in map(str, stored.variables) if not _is_needed(name, with_results)]
        dataset = stored.drop_vars(unused)
        if dataset.nbytes > LIMIT_BYTES:
            cause = f"the network unpacks to more than {LIMIT_BYTES // 2**30} GiB"
            raise InputError(Fault(cause, suggestion="Save it with fewer snapshots."))
        return dataset.load(), list(map(str, stored.data_vars))


def _is_needed(variable: str, with_results: bool) -> bool:
    for table in TABLES:
        if variable.startswith(f"{table}_t_"):
            attribute = variable.removeprefix(f"{table}_t_").removesuffix("_i")
            return is_read(table, attribute, with_results)
    return variable.startswith((*TABLES, "snapshots", "investment_periods", "scenario"))
