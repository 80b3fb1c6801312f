"""The sections of a RAW file, and the fields of their records.

A field is a number unless its name ends in a mark: `#` a whole number, `?` 0 or 1, `'` a name, `:` an
identifier, `*` anything. Those that start with `_` are checked and not kept.
"""

import re
from dataclasses import dataclass
from functools import cache, cached_property

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_QUOTED = r"""'[^\0]*'|"[^\0]*\""""
_WORD = r"""[^\0'"][^\0]*"""
_KINDS = {
    "": (_NUMBER, "a number"),
    "#": (r"[-+]?\d+(?:\.0*)?", "a whole number"),
    "?": (r"\+?0*[01](?:\.0*)?", "0 or 1"),
    "'": (rf"{_QUOTED}|(?!{_NUMBER}(?:\0|$)){_WORD}", "a name in quotes"),
    ":": (rf"""{_QUOTED}|[^\0'".]+""", "an identifier"),
    "*": (rf"{_QUOTED}|{_WORD}", "a number or a name"),
}
_AS_WRITTEN = {"#": r"[-+]?\d+", "?": "[01]", "*": rf"""{_QUOTED}|[^\0'"]+"""}
"""What PSS/E itself writes. It tells which of several layouts a file has."""
_FOR_AC = r"\b_(BL|NVHI|NVLO|QL|IQ|YQ|DGENQ|QT|QB|R|B|BI|BJ|CM|MAG1|MAG2|SHMX)\b"
_POSITIVE = {"_MBASE", "_GTAP"}


@dataclass(frozen=True)
class Layout:
    """Of one line. Fields may be left out at the end, or left blank."""

    text: str

    @cached_property
    def fields(self) -> list[tuple[str, str]]:
        """Names and marks."""
        return re.findall(r"(\w+)(\S?)", self.text)

    @cached_property
    def kept(self) -> dict[str, int]:
        return {name: place for place, (name, _) in enumerate(self.fields) if not name.startswith("_")}

    def fits(self, fields: list[str]) -> bool:
        """Fields beyond the last are not looked at."""
        return bool(self._loose.fullmatch("\0".join(fields[: len(self.fields)])))

    def is_usual(self, fields: list[str]) -> bool:
        return bool(self._strict.fullmatch("\0".join(fields)))

    def misfit(self, fields: list[str]) -> str:
        """Continues a sentence about the record."""
        for text, (name, mark) in zip(fields, self.fields, strict=False):
            if text and not re.fullmatch(_KINDS[mark][0], text):
                return f"has {text!r} for {name.lstrip('_')}, which is not {_KINDS[mark][1]}"
        return f"has {len(fields)} fields on a line, where the format has at most {len(self.fields)}"

    @cached_property
    def _loose(self) -> re.Pattern[str]:
        return _any_beginning([_KINDS[mark][0] for _, mark in self.fields])

    @cached_property
    def _strict(self) -> re.Pattern[str]:
        kinds = [_AS_WRITTEN.get(mark, _KINDS[mark][0]) for _, mark in self.fields]
        for place, (name, _) in enumerate(self.fields):
            kinds[place] = rf"(?=[0.]*[1-9]){_NUMBER}" if name in _POSITIVE else kinds[place]
        return _any_beginning(kinds)


def _any_beginning(kinds: list[str]) -> re.Pattern[str]:
    pattern = ""
    for kind in reversed(kinds):
        pattern = rf"(?>(?:{kind})?(?=\0|$))" + (rf"(?:\0{pattern})?" if pattern else "")
    return re.compile(pattern)


def section_order(revision: int) -> list[str]:
    old, new = revision <= 30, revision >= 34
    return [
        *["bus", "load", *["fixed shunt"] * (not old), "generator", "branch", *["switching device"] * new],
        *["transformer", "area", "two-terminal DC line", "VSC DC line", *["switched shunt"] * old],
        *["impedance correction", "multi-terminal DC line", "multi-section line", "zone", "transfer"],
        *["owner", "FACTS device", *["switched shunt", "GNE device", "induction machine"] * (not old)],
        *["substation"] * new,
    ]


@cache
def layouts(revision: int, with_ac: bool = False) -> dict[str, list[list[Layout]]]:
    """For each section that is read: the layouts of its records' lines, in each form that files have.

    The revision's own form is first. Releases within a revision, and other programs, also write the others.
    """
    age = (revision >= 34) + (revision >= 35)
    ages = sorted(range(3), key=lambda other: abs(other - age))
    ratings = ["RATEA RATEB RATEC" + " _RATE" * (9 if each else 0) for each in range(3)]
    owners = "_O# _F " * 4
    machine = "_MBASE _ZR _ZX _RT _XT _GTAP STAT? _RMPCT PT PB"
    generators = [
        f"I# ID: _PG _QG _QT _QB _VS _IREG* {machine} {owners} _WMOD# _WPF _NREG#",
        f"I# ID: _PG _QG _QT _QB _VS _IREG* _NREG# {machine} _BASLOD# {owners} _WMOD# _WPF",
    ]
    branch = "I# J# CKT: _R X _B {} GI _BI GJ _BJ ST? _MET _LEN" + " _OWNER" * 8
    branches = [branch.format(ratings[0]), branch.format(f"_NAME' {ratings[1]}")]
    windings = [
        f"WINDV NOMV ANG {ratings[each]} _COD# _CONT* {'_NOD#' * (each == 2)} _RMA _RMI _VMA _VMI _NTP# TAB# "
        f"_CR _CX _CNXA {'_NOD#' * (each == 1)}"
        for each in ages
    ]
    transformer = [
        "I# J# K# CKT: CW# CZ# _CM# _MAG1 _MAG2 _NMETR# _NAME' STAT#" + " _OWNER*" * 8 + " _VECGRP* ZCOD?",
        "R12 X12 SBASE12 R23 X23 SBASE23 R31 X31 SBASE31 _VMSTAR _ANSTAR",
    ]
    converter, rest = "IBUS# TYPE# _MODE# DCSET _ACSET _ALOSS _BLOSS _MINLOSS SMAX", " _*" * 30
    bus = (
        "GL _BL AREA# ZONE# _VM _VA OWNER#"
        if revision <= 30
        else "AREA# ZONE# OWNER# _VM _VA _NVHI _NVLO _V _V"
    )
    load = "I# ID: STATUS? _AREA# _ZONE# PL _QL IP _IQ YP _YQ _OWNER# _SCALE# _INTRPT#"
    forms = {
        "bus": [[f"I# NAME* BASKV IDE# {bus}"]],
        "load": [[f"{load} DGENP _DGENQ DGENF# _TYPE*"]],
        "fixed shunt": [["I# ID: STATUS? GL _BL"]],
        "generator": [[each] for each in generators[:: -1 if age == 2 else 1]],
        "branch": [[each] for each in branches[:: -1 if age else 1]],
        "switching device": [[f"I# J# CKT: X {ratings[1]} STAT# _NSTAT# _MET# _STYPE# _NAME*"]],
        "transformer": [[*transformer, *(_numbered(each, number) for number in "123")] for each in windings],
        "two-terminal DC line": [[f"NAME* MDC# _RDC SETVL VSCHD{rest}", f"IPR#{rest}", f"IPI#{rest}"]],
        "VSC DC line": [[f"NAME* MDC? _RDC {owners}", *(_numbered(converter, end) + rest for end in "12")]],
        "multi-terminal DC line": [[f"NAME* _NCONV# _NDCBS# _NDCLN# MDC#{rest}"]],
        "multi-section line": [[f"I# J#{rest}"]],
        "FACTS device": [[f"NAME* I# J# MODE# _PDES* _QDES* _VSET* _SHMX*{rest}"]],
        "GNE device": [[f"NAME*{rest}"]],
        "induction machine": [["I# ID: STAT?" + " _CODE#" * 7 + f" _BASE _RATEKV _PCODE# PSET{rest}"]],
        "substation": [[f"I#{rest}"]],
    }
    if with_ac:
        forms = {
            section: [[re.sub(_FOR_AC, r"\1", line) for line in form] for form in each]
            for section, each in forms.items()
        }
        forms["switched shunt"] = [[each] for each in _switched_shunts(revision)]
    return {section: [list(map(Layout, form)) for form in each] for section, each in forms.items()}


def _switched_shunts(revision: int) -> list[str]:
    """By the first revision that has each, the nearest first."""
    blocks, switched = (
        " ".join(block.format(n) for n in range(1, 9)) for block in ("N{0}# B{0}", "S{0}? N{0}# B{0}")
    )
    forms = {
        29: f"I# MODSW# _VSWHI _VSWLO _SWREM* _RMIDNT' BINIT {blocks}",
        30: f"I# MODSW# _VSWHI _VSWLO _SWREM* _RMPCT _RMIDNT' BINIT {blocks}",
        32: f"I# MODSW# _ADJM# STAT? _VSWHI _VSWLO _SWREM* _RMPCT _RMIDNT' BINIT {blocks} _NREG#",
        35: f"I# _ID: MODSW# _ADJM# STAT? _VSWHI _VSWLO _SWREG* _NREG# _RMPCT _RMIDNT' BINIT {switched}",
    }
    return [
        forms[first] for first in sorted(forms, key=lambda first: (first > revision, abs(first - revision)))
    ]


def _numbered(layout: str, number: str) -> str:
    return re.sub(r"[A-Z]+", rf"\g<0>{number}", layout)
