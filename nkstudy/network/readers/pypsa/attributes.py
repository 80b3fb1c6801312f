"""Which of PyPSA's attributes are accounted for: read, or no concern of one snapshot's DC flow."""

import re

TABLES = (
    *("buses", "lines", "line_types", "transformers", "transformer_types", "links", "processes"),
    *("generators", "loads", "shunt_impedances", "storage_units", "stores"),
)
"""The tables that are read from a file."""
SERIES = (
    *("p_set", "p_max_pu", "p_min_pu", "s_max_pu", "efficiency", "phase_shift"),
    *("inflow", "efficiency_dispatch", "efficiency_store", "e_max_pu"),
)
"""The attributes whose series are read."""
RESULTS = {"generators": "p", "storage_units": "p", "stores": "p", "links": "p0"}
"""By table, the series in which a solved network has its dispatch."""

KNOWN = "|".join(
    [
        r"name|bus\d*|type|carrier|active|build_year|lifetime|sign|length|terrain_factor|num_parallel|model",
        r"[rxgb](_pu(_eff)?)?|tap_(ratio|side|position)|phase_shift|v_nom|efficiency\d*|p_set|[ps]_m(ax|in)_pu",
        r"[pse]_nom(_\w+)?|e_sum_m(in|ax)|p_init|(cyclic_)?delay\d*|committable|\w+_time(_before)?|ramp_\w+",
        r"\w*cost\w*|discount_rate|weight|control|unit|location|generator|sub_network|q_set|v_(mag|ang)_\w+",
        r"i_nom|[pq]\d?|mu_\w+|v_ang|status|start_up|shut_down|loss|marginal_price",
        r"[xy]|\w+_original",
    ]
)
ELECTRICAL = r"([psivrxz]|phase|tap|angle|shift|efficiency|loss(es)?|rating|flow)_\w+"
"""How a column that the installed PyPSA lacks is told from a project's own bookkeeping."""


def is_read(table: str, attribute: str, with_results: bool) -> bool:
    """Whether a series is read."""
    return attribute in SERIES or (with_results and RESULTS.get(table) == attribute)


def might_matter(attribute: str) -> bool:
    """Whether an attribute looks electrical and is not accounted for."""
    return bool(re.fullmatch(ELECTRICAL, attribute)) and not re.fullmatch(KNOWN, attribute)
