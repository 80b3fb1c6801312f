"""The AC check as people read it. Nothing here is ever called proven."""

from collections.abc import Sequence
from math import isnan

from nkstudy.display.caveats import rows_named
from nkstudy.display.columns import OFF_PEAK, Column, Record, Sheet, by_k, off_peak, place
from nkstudy.results.plain_values import Answer, Finding, Result, StoredAc
from nkstudy.wording.lists import NOTHING_OUT
from nkstudy.wording.phrases import abbreviated, as_items, counted, fixed, series

MEANING = (
    "An AC shed is a local optimum: the true least shed of that state may be lower, and other states worse."
)
_LISTED = 10
_LIMITS = {"below": "below its band", "lower": "lower", "upper": "upper"}


def ac_finding(answer: Answer, ac: StoredAc) -> Finding:
    return Finding(answer.k, ac.worst.outage, ac.worst.shed, answer.limit, "", answer.tie)


def ac_sheet(result: Result) -> Sheet:
    checks = [(answer, answer.ac) for answer in by_k(result) if answer.ac]
    rows = [place(answer) | _compared(answer, ac) for answer, ac in checks]
    notes = [
        f"Each 'same' column is for the state of the column before it. {MEANING}",
        *ac_caveats([answer for answer, _ in checks]),
    ]
    return Sheet("AC beside DC", rows, notes)


def _compared(answer: Answer, ac: StoredAc) -> Record:
    coverage = "unfinished" if not ac.finished else "all outages" if ac.exhaustive else "some outages"
    own_is_unsolved = isnan(ac.own_shed) and answer.outage in ac.unsolved
    return {
        Column("DC MW", "number"): fixed(answer.shed),
        Column("Same under AC", "number"): "unsolved" if own_is_unsolved else fixed(ac.own_shed),
        Column("Worst AC MW", "number", always=True): fixed(ac.worst.shed),
        Column("Same under DC", "number"): fixed(ac.dc_shed),
        Column("AC verdict", "status"): "insecure" if ac.breaks_limit else "",
        Column("Worst AC outage", "list"): as_items(ac.worst.outage),
        OFF_PEAK: off_peak(dict(ac.worst.off_peak)),
        Column("Solved", "number"): f"{ac.checked:,}",
        Column("Tried"): "" if answer.result.is_evaluation else coverage,
    }


def ac_caveats(answers: Sequence[Answer]) -> list[str]:
    caveats = []
    for answer in answers:
        if answer.ac and answer.ac.unsolved:
            outages = [series(as_items(names)) or NOTHING_OUT for names in answer.ac.unsolved]
            named = "; ".join(abbreviated(outages, _LISTED))
            caveats.append(
                f"unsolved ({rows_named([answer])}): AC did not converge, so nothing is known, for {named}."
            )
        if answer.ac and answer.ac.sagging:
            states = counted(answer.ac.sagging, "state")
            caveats.append(
                f"warning ({rows_named([answer])}): in {states}, no shed keeps every voltage in its band."
            )
    return caveats


def voltages_at_limits(answer: Answer) -> Sheet:
    """Of the worst AC state, with the buses that lose load there."""
    is_shown = (answer["ac_voltage_limit"] != "") | (answer["ac_bus_shed"] > answer.ac_noise)
    voltage, limit, shed = (
        answer.by_name(f"ac_{name}", is_shown) for name in ("voltage", "voltage_limit", "bus_shed")
    )
    order = ["below", "lower", "", "upper"]
    rows: list[Record] = [
        {
            Column("Bus"): bus,
            Column("Voltage p.u.", "number"): "dark" if isnan(voltage[bus]) else f"{voltage[bus]:.3f}",
            Column("At limit"): _LIMITS.get(limit[bus], ""),
            Column("AC shed MW", "number"): fixed(shed[bus]) if shed[bus] > answer.ac_noise else "",
        }
        for bus in sorted(voltage, key=lambda bus: (order.index(limit[bus]), -shed[bus]))
    ]
    lost = series(as_items(answer.ac.worst.outage)) if answer.ac else ""
    return Sheet(
        f"Buses at a voltage limit or losing load under AC, {f'without {lost}' if lost else NOTHING_OUT}",
        rows,
    )
