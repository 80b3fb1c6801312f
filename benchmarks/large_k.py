"""Rows beyond the reach of a proof: what the search finds, and how close the bound comes."""

from benchmarks.measure import Table, timed_run
from benchmarks.studies import lines_of, published

KNOWN = {
    "case_ACTIVSg2000": {4: 2024.74, 5: 2621.59, 7: 4659.66},
    "case500_goc": {4: 1077.67, 5: 1357.67, 7: 1874.82},
    "case588_sdet": {4: 969.52, 5: 1150.51},
    "case793_goc": {5: 1331.66},
    "case1888_rte": {5: 3128.00},
}
"""By k: the greater shed of a beam search on derated lines, and of local search from a transport MILP."""

UNSEEN = """case39_epri__api case57_ieee case60_c case73_ieee_rts case73_ieee_rts__api case89_pegase
    case118_ieee__api case162_ieee_dtc case179_goc case197_snem case200_activ case200_activ__api case240_pserc
    case300_ieee case300_ieee__api case_ACTIVSg500 case1354_pegase case162_ieee_dtc__api case1951_rte
    case2736sp_k""".split()
"""The search was not tuned on these."""


def finding() -> Table:
    """The shed found in 60 s, with only that k listed."""
    yield ["network", "k", "found", "known", "greatest k proven", "its shed"]
    for name, known in KNOWN.items():
        for k, shed in known.items():
            run = timed_run(lines_of(name, k, 60))
            proven = [k, ""]
            if run.column("status") != ["proven"]:
                proven = [*run.column("proven_k"), f"{run.column('proven_shed')[0]:.2f}"]
            yield [f"`{name}`", k, f"{run.column('shed')[0]:.2f}", f"{shed:.2f}", *proven]


def search_alone() -> Table:
    """The search without proofs, against the proven worst three lines."""
    yield ["network", "found", "its seconds", "with proofs", "status", "equal"]
    for name in UNSEEN:
        searched = timed_run(lines_of(name, 3, 60) | {"method": {"prove": False}})
        proven = timed_run(lines_of(name, 3, 600))
        (found,) = searched.column("shed")
        (worst,) = proven.column("shed")
        seconds = f"{searched.column('seconds')[0]:.1f}"
        is_equal = found >= worst - 0.01
        yield [f"`{name}`", f"{found:.2f}", seconds, f"{worst:.2f}", *proven.column("status"), is_equal]


def bounds() -> Table:
    """The bound of rows that are not proven in their time."""
    yield ["work", "time limit", "shed", "bound", "ratio", "seconds", "proof"]
    studies = [
        (f"Table 5, k = {k}", published("ieee118", k, solver={"time_limit": seconds}))
        for k, seconds in ((8, 60), (8, 300), (9, 60), (9, 300), (9, 600))
    ]
    studies.append(("`case500_goc`, k = 5, lines", lines_of("case500_goc", 5, 300)))
    for name, study in studies:
        run = timed_run(study)
        (shed,) = run.column("shed")
        (bound,) = run.column("bound")
        figures = [f"{shed:.2f}", f"{bound:.2f}", f"{bound / shed:.2f}", f"{run.seconds:.0f}"]
        yield [name, study["solver"]["time_limit"], *figures, *run.column("proof")]
