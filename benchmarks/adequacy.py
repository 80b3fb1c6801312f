"""The time to estimate LOLE and EENS, beside plain sampling of a state and an hour on the same warm LP."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.measure import Table, timed_run
from benchmarks.studies import public
from nkstudy.analyses.adequacy.sheds import HourlySheds
from nkstudy.analyses.adequacy.wording import with_error
from nkstudy.analyses.adequacy.year import read_profile, year_of
from nkstudy.operation.context import Context
from nkstudy.study.schema import Study
from nkstudy.workers.local import usable_cores
from tests.networks import STUDIES, problem_of

RTS = STUDIES / "rts79"
BASELINE_SECONDS = 10.0


def _studies() -> Iterator[tuple[str, dict[str, Any]]]:
    profile = str(RTS / "profile.csv")
    rts = public("case24_ieee_rts", 0, lower=1)
    yield (
        "the RTS year",
        rts | {"unavailability": {"events": str(RTS / "outages.csv")}, "adequacy": {"profile": profile}},
    )
    chances = {"lines": 0.001, "generators": 0.05}
    for name, growth in (("case_ACTIVSg500", 1.05), ("case_ACTIVSg2000", 1.15)):
        study = public(name, 0, lower=1)
        study["network"]["edits"] = [{"scale_load": growth}]
        yield (
            f"`{name}` at {growth:.0%}",
            study | {"unavailability": chances, "adequacy": {"profile": profile, "error": 0.02}},
        )


def _plain_seconds(study: dict[str, Any], lolp: float) -> float:
    """The time that plain sampling takes on all cores to bring LOLE alone within the error.

    Its samples each have a loss or not, so their number follows from LOLP. The LP's rate is measured.
    """
    validated = Study.model_validate(study)
    assert validated.adequacy
    year = year_of(problem_of(study), read_profile(validated)[0])
    sheds = HourlySheds(year, Context())
    random = np.random.default_rng(0)
    started = time.monotonic()
    solved = 0
    while time.monotonic() - started < BASELINE_SECONDS:
        state = np.flatnonzero(random.random(len(year.unavailability)) < year.unavailability)
        sheds.in_hours(tuple(state.tolist()), random.integers(len(year.counts), size=1))
        solved += 1
    samples = (1 - lolp) / lolp / validated.adequacy.error**2
    return samples * BASELINE_SECONDS / solved / usable_cores()


def adequacy() -> Table:
    yield ["study", "LOLE, h", "EENS, MWh", "status", "seconds", "without start-up", "MB", "plain sampling"]
    for name, study in _studies():
        run = timed_run(study)
        lole, eens = (
            with_error(run.column(each)[0], run.column(f"{each}_error")[0]) for each in ("lole", "eens")
        )
        seconds = run.column("seconds")[0]
        plain = _plain_seconds(study, run.column("lolp")[0])
        cells = [
            f"{run.seconds:.1f}",
            f"{seconds:.1f}",
            f"{run.megabytes:.0f}",
            f"{plain:,.0f} ({plain / seconds:,.0f}×)",
        ]
        yield [name, lole, eens, run.column("adequacy_status")[0], *cells]
