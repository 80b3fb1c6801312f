"""The study that a report shows loads to the study that was run."""

import html
import json
import re
from types import SimpleNamespace

import pytest
from pydantic import BaseModel

import nkstudy
from nkstudy.display.report.provenance import study_as_run
from nkstudy.results.attributes import attributes
from nkstudy.study.schema import Study
from tests.display.outputs import page_of

CANDIDATES = [
    {
        "add_line": [14, 15],
        "reactance": 0.05,
        "rating": 0,
        "resistance": 0.01,
        "charging": 0.1,
        "cost": 0,
        "count": 2,
    },
    {"add_unit": 6, "capacity": 80, "name": "no", "cost": 1e12},
    {"change": "16-19", "rating": 700, "reactance": 0.02, "cost": 12},
    {"change": "G18", "capacity": 450, "cost": 1e-7},
]
EDITS = [
    {"change": "16-19", "rating": 0, "reactance": 0.02},
    {"change": ["G18", "G21"], "capacity": 450, "output": 0},
    {"scale_load": "105%", "buses": [1, 2]},
    {"scale_load": 0, "area": 3},
    {"remove": "7-8"},
    {"add_line": [14, 15], "reactance": 0.05, "rating": 500, "resistance": 0, "charging": 0, "name": "1e3"},
    {"add_unit": 6, "capacity": 80, "name": "null"},
    {"merge": ["G13#1", "G13#2"], "name": "G13"},
]
STUDIES = [
    {"ac_check": True},
    {"overloads": True, "redispatch": {"up": "7.5%"}, "scenarios": {"free": {"redispatch": None}}},
    {"overloads": {"limit": "120%"}, "redispatch": {"up": 0}},
    {"scenarios": {"slow": {"redispatch.up": 25}, "free": {"redispatch.up": "unlimited"}}},
    {"adequacy": True, "unavailability": {"lines": 0, "generators": "5%", "events": "outages.csv"}},
    {
        "adequacy": {"profile": "profile.csv", "error": "2%", "seed": 0},
        "unavailability": {"buses": 1e-5, "substations": 1e-7, "events": {"1-2": 1e-9}},
        "contingencies": {"k": 2, "min_probability": 1e-6},
        "expect": {"lole": 0, "eens": 1176.298},
    },
    {"ac_check": {"voltage": [0.9, 1.1]}, "rank": "all", "criterion": {"max_shed": {0: 0, 1: 300}}},
    {"version": 1, "name": "on", "description": "two\nlines: <b> & #", "isolated_load": "ignore", "rank": 2},
    {"state": "best", "method": {"name": "paper", "steps": 2, "big_m": {"angle": 1, "dual": 50}}},
    {"method": {"prove": False}, "solver": {"time_limit": 1e9, "gap": "1%"}, "protect": {"budget": 0}},
    {"criterion": {"max_shed": 0}, "expand": {"candidates": CANDIDATES}},
    {"criterion": {"max_shed": 0}, "expand": {"candidates": "candidates.csv"}},
    {"expect": {"shed": {1: 0}, "cost": {1: 5}, "gap": 0.06, "source": "Table 1"}},
    {
        "network": {
            "source": "a.nc",
            "rating": "B",
            "susceptance": "1/x",
            "snapshot": 0,
            "phase_shifters": "ignore",
            "edits": EDITS,
        }
    },
    {"load": {"interval": {"lower": 0, "upper": 1}, "buses": {19: [-5, 181], "007": [0, 0]}}},
    {"load": {"buses": "load.csv"}},
    {"contingencies": {"k": 1, "classes": [], "groups": {"yes": ["1-2", "G18"]}}},
    {
        "contingencies": {
            "k": [0, 1],
            "only": [{"kv": 230}, "7-8"],
            "exclude": ["G18", {"kv": 230, "area": 3}],
        }
    },
    {"contingencies": {"k": 1, "list": "a.con", "subsystems": "b.sub"}},
    {
        "load": {"interval": {"lower": 0.9, "upper": 1}},
        "scenarios": {
            "fixed": {"load.interval": None},
            "same": {},
            "listed": {"contingencies.list": "a.con"},
            "edited": {"network": {"edits": EDITS[:1]}},
        },
    },
]


def study_of(keys):
    plain = {"name": "study", "network": {"source": "a.m"}, "contingencies": {"k": 1}}
    return Study.model_validate(plain | keys)


def keys_set(section, prefix=""):
    """The dotted keys that were given."""
    for name in section.model_fields_set:
        yield prefix + name
        if isinstance(getattr(section, name), BaseModel):
            yield from keys_set(getattr(section, name), f"{prefix}{name}.")


def keys_of(section, prefix=""):
    for name in type(section).model_fields:
        yield prefix + name
        if isinstance(getattr(section, name), BaseModel):
            yield from keys_of(getattr(section, name), f"{prefix}{name}.")


def test_the_samples_have_every_key():
    studies = list(map(study_of, STUDIES))
    assert {key for study in studies for key in keys_of(study)} == {
        key for study in studies for key in keys_set(study)
    }


def meaning_of(study):
    return {name: variant.model_dump() for name, variant in study.variants().items()}


@pytest.mark.parametrize("keys", STUDIES, ids=lambda keys: "-".join(keys))
def test_what_is_shown_loads_to_the_same_study(keys, write):
    study = study_of(keys)
    stored = SimpleNamespace(study=json.loads(attributes(study, {})["study"]))
    assert meaning_of(nkstudy.load_study(write(study_as_run(stored)))) == meaning_of(study)


def test_the_page_shows_it(write):
    study = study_of({"network": {"source": "pglib:case5_pjm"}, "ac_check": True})
    shown = re.search(r"<pre>(version.*?)</pre>", page_of([nkstudy.run(study)]), re.DOTALL)[1]
    assert meaning_of(nkstudy.load_study(write(html.unescape(shown)))) == meaning_of(study)
