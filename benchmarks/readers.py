"""Read every published MATPOWER and PGLib case, then measure how reading grows with size.

Run `python benchmarks/readers.py` in a checkout with the `test` extra; add `sweep` or `scaling` for one part.
"""

import importlib
import logging
import math
import multiprocessing
import sys
import tempfile
import time
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from nkstudy.errors import InputError
from tests.network.readers.samples import MATPOWER, as_pandapower, as_pypsa, as_raw, read
from tests.network.readers.totals import PUBLISHED, totals_expected, totals_read

SIZES = ["case_ACTIVSg2000", "case_ACTIVSg10k", "case_ACTIVSg25k", "case_ACTIVSg70k"]
MOST_REFUSED = 4


def sweep() -> bool:
    """Compare each case's totals with an independent reading, and return whether the readers pass."""
    refused = 0
    wrong = 0
    print(f"{'case':32}{'buses':>7}{'lines':>8}{'units':>7}{'load MW':>13}{'seconds':>9}  totals")
    for path in PUBLISHED:
        start = time.perf_counter()
        try:
            found = totals_read(read(path))
        except InputError as error:
            refused += 1
            print(f"{path.stem:32}refused: {error.faults[0].cause}")
            continue
        seconds = time.perf_counter() - start
        expected = totals_expected(path)
        differing = [key for key in found if not math.isclose(found[key], expected[key], rel_tol=1e-9)]
        remark = "ok"
        if differing:
            wrong += 1
            remark = f"WRONG: {', '.join(differing)}"
        counts = f"{found['buses']:7}{found['lines']:8}{found['units']:7}{found['load']:13.3f}"
        print(f"{path.stem:32}{counts}{seconds:9.2f}  {remark}")
    print(f"{len(PUBLISHED)} cases, {refused} refused, {wrong} wrong\n")
    return not wrong and refused <= MOST_REFUSED


def scaling() -> None:
    """Time the reading of each size in each format, in a new process that has imported its library."""
    print(f"{'format':12}{'buses':>7}{'seconds':>9}{'CPU':>7}{'added MB':>10}")
    for name in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            for form, path in in_every_format(MATPOWER / "data" / f"{name}.m", Path(folder)).items():
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    print(pool.apply(measure, (form, path)), flush=True)


def in_every_format(case: Path, folder: Path) -> dict[str, Path]:
    """Write the MATPOWER case into this folder in the other formats, and return all the paths."""
    import pandapower

    raw, json, netcdf, csv = (folder / name for name in ("case.raw", "case.json", "case.nc", "case"))
    raw.write_text(as_raw(case))
    pandapower.to_json(as_pandapower(case), str(json))
    network = as_pypsa(case)
    network.export_to_netcdf(netcdf)
    network.export_to_csv_folder(csv)
    return {"matpower": case, "raw": raw, "pandapower": json, "pypsa nc": netcdf, "pypsa csv": csv}


def measure(form: str, path: Path) -> str:
    """The row of one file."""
    if form.startswith(("pandapower", "pypsa")):
        importlib.import_module(form.split()[0])
    memory = megabytes("VmRSS")
    start = time.perf_counter()
    cpu = time.process_time()
    network = read(path)
    times = f"{time.perf_counter() - start:9.2f}{time.process_time() - cpu:7.2f}"
    return f"{form:12}{len(network.buses):7}{times}{megabytes('VmHWM') - memory:10.0f}"


def megabytes(field: str) -> float:
    """One figure of this process's memory, as Linux reports it; NaN elsewhere."""
    status = Path("/proc/self/status")
    if not status.exists():
        return math.nan
    kilobytes = status.read_text().split(f"{field}:")[1].split()[0]
    return int(kilobytes) / 1024


if __name__ == "__main__":
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    parts = sys.argv[1:] or ["sweep", "scaling"]
    passed = sweep() if "sweep" in parts else True
    if "scaling" in parts:
        scaling()
    sys.exit(0 if passed else 1)
