"""The sections of each revision of the RAW format, and the layouts of their records.

The notation is that of `Layout`. Ratings 1 to 3 of the later revisions are named A to C here too.
"""

import re
from functools import cache

from nkstudy.network.readers.psse.layout import Layout

REVISIONS = range(29, 36)

Form = list[Layout]
"""The layouts of the lines of one record."""

_ONLY_FOR_AC = r"\b_(BL|NVHI|NVLO|QL|IQ|YQ|DGENQ|QT|QB|WMOD|WPF|R|B|BI|BJ|CM|MAG1|MAG2|SHMX)\b"
_THREE_RATINGS = "RATEA RATEB RATEC"
_TWELVE_RATINGS = _THREE_RATINGS + " _RATE" * 9
_OWNERS = "_O# _F " * 4
_ANY_MORE = " _*" * 30


def section_order(revision: int) -> list[str]:
    """The sections of a file, in their order."""
    order = ["bus", "load"]
    if revision >= 31:
        order += ["fixed shunt"]
    order += ["generator", "branch"]
    if revision >= 34:
        order += ["switching device"]
    order += ["transformer", "area", "two-terminal DC line", "VSC DC line"]
    if revision <= 30:
        order += ["switched shunt"]
    order += ["impedance correction", "multi-terminal DC line", "multi-section line"]
    order += ["zone", "transfer", "owner", "FACTS device"]
    if revision >= 31:
        order += ["switched shunt", "GNE device", "induction machine"]
    if revision >= 34:
        order += ["substation"]
    return order


@cache
def layouts(revision: int, with_ac: bool = False) -> dict[str, list[Form]]:
    """For each section that is read, the forms that its records have in files.

    The revision's own form is first. Releases within a revision, and other programs, also write the others.
    """
    load = "I# ID: STATUS? _AREA# _ZONE# PL _QL IP _IQ YP _YQ _OWNER# _SCALE# _INTRPT#"
    machine_codes = " _CODE#" * 7
    forms = {
        "bus": [[_bus(revision)]],
        "load": [[f"{load} DGENP _DGENQ DGENF# _TYPE*"]],
        "fixed shunt": [["I# ID: STATUS? GL _BL"]],
        "generator": [[line] for line in _generators(revision)],
        "branch": [[line] for line in _branches(revision)],
        "switching device": [[f"I# J# CKT: X {_TWELVE_RATINGS} STAT# _NSTAT# _MET# _STYPE# _NAME*"]],
        "transformer": [_transformer(winding) for winding in _windings(revision)],
        "two-terminal DC line": [
            [f"NAME* MDC# _RDC SETVL VSCHD{_ANY_MORE}", f"IPR#{_ANY_MORE}", f"IPI#{_ANY_MORE}"]
        ],
        "VSC DC line": [_vsc_line()],
        "multi-terminal DC line": [[f"NAME* _NCONV# _NDCBS# _NDCLN# MDC#{_ANY_MORE}"]],
        "multi-section line": [[f"I# J#{_ANY_MORE}"]],
        "FACTS device": [[f"NAME* I# J# MODE# _PDES* _QDES* _VSET* _SHMX*{_ANY_MORE}"]],
        "GNE device": [[f"NAME*{_ANY_MORE}"]],
        "induction machine": [[f"I# ID: STAT?{machine_codes} _BASE _RATEKV _PCODE# PSET{_ANY_MORE}"]],
        "substation": [[f"I#{_ANY_MORE}"]],
    }
    if with_ac:
        forms["switched shunt"] = [[line] for line in _switched_shunts(revision)]
    return {section: [_form(lines, with_ac) for lines in each] for section, each in forms.items()}


def _form(lines: list[str], with_ac: bool) -> Form:
    """The layouts of these lines, which keep the fields for AC power flow if they are wanted."""
    if with_ac:
        lines = [re.sub(_ONLY_FOR_AC, r"\1", line) for line in lines]
    return [Layout(line) for line in lines]


def _bus(revision: int) -> str:
    if revision <= 30:
        return "I# NAME* BASKV IDE# GL _BL AREA# ZONE# _VM _VA OWNER#"
    return "I# NAME* BASKV IDE# AREA# ZONE# OWNER# _VM _VA _NVHI _NVLO _V _V"


def _generators(revision: int) -> list[str]:
    start = "I# ID: PG _QG _QT _QB _VS _IREG*"
    machine = "_MBASE _ZR _ZX _RT _XT _GTAP STAT? _RMPCT PT PB"
    up_to_34 = f"{start} {machine} {_OWNERS} _WMOD# _WPF _NREG#"
    from_35 = f"{start} _NREG# {machine} _BASLOD# {_OWNERS} _WMOD# _WPF"
    return [from_35, up_to_34] if revision >= 35 else [up_to_34, from_35]


def _branches(revision: int) -> list[str]:
    start = "I# J# CKT: _R X _B"
    end = "GI _BI GJ _BJ ST? _MET _LEN" + " _OWNER" * 8
    up_to_33 = f"{start} {_THREE_RATINGS} {end}"
    from_34 = f"{start} _NAME' {_TWELVE_RATINGS} {end}"
    return [from_34, up_to_33] if revision >= 34 else [up_to_33, from_34]


def _windings(revision: int) -> list[str]:
    limits = "_RMA _RMI _VMA _VMI _NTP# TAB# _CR _CX _CNXA"
    up_to_33 = f"WINDV NOMV ANG {_THREE_RATINGS} _COD# _CONT* {limits}"
    in_34 = f"WINDV NOMV ANG {_TWELVE_RATINGS} _COD# _CONT* {limits} _NOD#"
    from_35 = f"WINDV NOMV ANG {_TWELVE_RATINGS} _COD# _CONT* _NOD# {limits}"
    if revision <= 33:
        return [up_to_33, in_34, from_35]
    if revision == 34:
        return [in_34, up_to_33, from_35]
    return [from_35, in_34, up_to_33]


def _transformer(winding: str) -> list[str]:
    owners = " _OWNER*" * 8
    return [
        f"I# J# K# CKT: CW# CZ# _CM# _MAG1 _MAG2 _NMETR# _NAME' STAT#{owners} _VECGRP* ZCOD?",
        "R12 X12 SBASE12 R23 X23 SBASE23 R31 X31 SBASE31 _VMSTAR _ANSTAR",
        *(_numbered(winding, number) for number in "123"),
    ]


def _vsc_line() -> list[str]:
    converter = "IBUS# TYPE# _MODE# DCSET _ACSET _ALOSS _BLOSS _MINLOSS SMAX"
    return [f"NAME* MDC? _RDC {_OWNERS}", *(_numbered(converter, end) + _ANY_MORE for end in "12")]


def _switched_shunts(revision: int) -> list[str]:
    """The layouts that the revision could have, the latest first, and then those of later revisions."""
    blocks = " ".join(f"N{block}# B{block}" for block in range(1, 9))
    with_status = " ".join(f"S{block}? N{block}# B{block}" for block in range(1, 9))
    by_first_revision = {
        29: f"I# MODSW# _VSWHI _VSWLO _SWREM* _RMIDNT' BINIT {blocks}",
        30: f"I# MODSW# _VSWHI _VSWLO _SWREM* _RMPCT _RMIDNT' BINIT {blocks}",
        32: f"I# MODSW# _ADJM# STAT? _VSWHI _VSWLO _SWREM* _RMPCT _RMIDNT' BINIT {blocks} _NREG#",
        35: f"I# _ID: MODSW# _ADJM# STAT? _VSWHI _VSWLO _SWREG* _NREG# _RMPCT _RMIDNT' BINIT {with_status}",
    }
    earlier = [layout for first, layout in by_first_revision.items() if first <= revision]
    later = [layout for first, layout in by_first_revision.items() if first > revision]
    return [*reversed(earlier), *later]


def _numbered(layout: str, number: str) -> str:
    """The layout with this number after each name, as in WINDV1."""
    return re.sub(r"[A-Z]+", rf"\g<0>{number}", layout)
