"""The totals of a published MATPOWER case, worked out without nkstudy's reader."""

from pathlib import Path

import numpy as np

from nkstudy.network.network import Network

from .samples import MATPOWER, PGLIB, written_table

PUBLISHED = [*sorted(MATPOWER.glob("data/case*.m")), *sorted(PGLIB.glob("opf/*.m"))]


def totals_read(network: Network) -> dict[str, float]:
    lines, capacity = network.lines.take(~network.lines.is_link), network.units.capacity
    return {
        "buses": len(network.buses),
        "lines": len(lines),
        "units": len(network.units),
        "load": network.buses.load.sum(),
        "capacity": capacity[np.isfinite(capacity)].sum(),
        "rating": lines.rating[np.isfinite(lines.rating)].sum(),
        "reactance": np.abs(lines.reactance).sum(),
    }


def totals_expected(path: Path) -> dict[str, float]:
    """The few statements that these cases end with are recognised by their text, and applied here."""
    text = path.read_text("latin-1")
    bus, gen, branch = (written_table(path, name) for name in ("bus", "gen", "branch"))
    numerator, _, denominator = text.split("\nmpc.baseMVA = ")[1].split(";")[0].partition("/")
    base_mva = float(numerator) / float(denominator or 1)
    if "\nmpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;" in text:
        bus[:, 2] /= 1000
    if "\npf = 0.85;" in text:
        bus[:, 2] *= 0.85
    if "/ (Vbase^2 / Sbase);" in text:
        branch[:, 3] /= bus[0, 9] ** 2 / base_mva

    bus = bus[bus[:, 1] != 4]
    gen = gen[(gen[:, 7] > 0) & (gen[:, 8] > 0) & np.isin(gen[:, 0], bus[:, 0])]
    branch = branch[(branch[:, 10] == 1) & np.isin(branch[:, :2], bus[:, 0]).all(axis=1)]
    tap = np.where(branch[:, 8] == 0, 1, branch[:, 8])
    return {
        "buses": len(bus),
        "lines": len(branch),
        "units": len(gen),
        "load": (bus[:, 2] + bus[:, 4]).sum(),
        "capacity": gen[np.isfinite(gen[:, 8]), 8].sum(),
        "rating": branch[:, 5].sum(),
        "reactance": np.abs(branch[:, 3] * tap).sum() * 100 / base_mva,
    }
