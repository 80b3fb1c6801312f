"""What a diagram singles out beside the damage: protection, additions, voltage levels and flows."""

from dataclasses import dataclass

import numpy as np

from nkstudy.display.report.neighbourhood import ends_of
from nkstudy.network.network import ADDED, Bools
from nkstudy.results.plain_values import Answer

LEVEL_COLOURS = ("#2b2f77", "#7b4fa6", "#2a86a8", "#8d99a6", "#a58d6f")
"""From the highest voltage down. Lower levels share the last."""
MOST_FLOWS = 14


@dataclass(frozen=True)
class Marks:
    lines: dict[str, Bools]
    units: dict[str, Bools]
    """By `protected` and `added`."""
    protected_buses: list[str]

    def buses(self, answer: Answer) -> list[str]:
        lines, units = (np.any(list(flags.values()), axis=0) for flags in (self.lines, self.units))
        return [*self.protected_buses, *ends_of(answer, lines), *answer["unit_bus"][units].tolist()]


def marks_of(answer: Answer) -> Marks:
    def flags(dim: str, names: str) -> dict[str, Bools]:
        is_added = answer[f"{dim}_source_table"] == ADDED
        if answer.plan:
            is_added = answer[f"{dim}_built"]
        return {
            "protected": np.isin(answer[names], answer.protected) & answer[f"{dim}_present"],
            "added": is_added & answer[f"{dim}_present"],
        }

    is_safe = np.isin(np.char.add("bus ", answer["bus"].astype(str)), answer.protected)
    is_safe |= np.isin(np.char.add("substation ", answer["bus_substation"].astype(str)), answer.protected)
    return Marks(flags("line", "line_element"), flags("unit", "unit"), answer["bus"][is_safe].tolist())


def level_colours(answer: Answer, shown: list[str]) -> dict[float, str]:
    kv = answer["bus_kv"][np.isin(answer["bus"], shown)]
    levels = np.unique(kv[kv > 0])[::-1].tolist()
    if len(levels) == 1:
        return {levels[0]: LEVEL_COLOURS[3]}
    return {level: LEVEL_COLOURS[min(order, len(LEVEL_COLOURS) - 1)] for order, level in enumerate(levels)}


def flows_to_show(answer: Answer, shown: list[str]) -> Bools:
    """The lines that cost shed, and the fullest of those one and two steps from the outage."""
    starts, ends, flow = answer["line_from_bus"], answer["line_to_bus"], np.nan_to_num(answer["flow"])
    near = [*ends_of(answer, answer["line_out"]), *answer["unit_bus"][answer["unit_out"]].tolist()]
    first = np.isin(starts, near) | np.isin(ends, near)
    further = ends_of(answer, first & answer["line_present"])
    second = np.isin(starts, further) | np.isin(ends, further)
    merit = (4.0 * answer.bottlenecks + first + second) * (1 + loadings(answer) / 2)
    merit *= (np.abs(flow) > answer.tie) & np.isin(starts, shown) & np.isin(ends, shown)
    chosen = np.argsort(-merit, kind="stable")[: min(MOST_FLOWS, len(shown))]
    return np.isin(np.arange(len(flow)), chosen) & (merit > 0)


def loadings(answer: Answer) -> np.ndarray:
    flow = np.nan_to_num(answer["flow"])
    limit = np.where(flow > 0, answer["line_rating"], answer["line_reverse_rating"])
    return np.divide(np.abs(flow), limit, out=np.zeros(len(flow)), where=limit > 0)
