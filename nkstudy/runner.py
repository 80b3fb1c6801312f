"""A study in, a dataset out."""

import queue
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from functools import partial
from pathlib import Path

import xarray as xr

from nkstudy.analyses import ANALYSES
from nkstudy.analysis import Analysis, asked
from nkstudy.display.progress import Progress
from nkstudy.errors import Fault, InputError
from nkstudy.network.build import build_problems
from nkstudy.network.problem import Problem
from nkstudy.preloading import load_tasks
from nkstudy.results.claim import claiming
from nkstudy.results.files import check_writable
from nkstudy.results.recorder import Recorder
from nkstudy.solve.background import Ended, Message, Update, solving
from nkstudy.solve.refusals import check_methods
from nkstudy.study.loading import StudyLike, as_study
from nkstudy.study.schema import Study
from nkstudy.workers.cluster import cluster_lanes
from nkstudy.workers.lane import Lane
from nkstudy.workers.local import local_lanes


def run(
    study: StudyLike,
    *,
    network: object | None = None,
    output: str | Path | None = None,
    resume: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] | None = None,
    verbose: bool = False,
) -> xr.Dataset:
    """Solve a study, given as a `Study`, a path or a mapping of its keys.

    `network`, of pandapower, PyPSA or pypowsybl, stands in for `network.source`. With `output`, rows reach
    that file as they are found, also on KeyboardInterrupt, and `resume` continues from it. `jobs` is the
    number of tasks at once, on this machine or on the Dask `scheduler`. `progress` is given lines of text,
    and `verbose` sends the solver's log to standard error.

    Bad input raises InputError. A row that fails says why in `error`, and costs no other row.
    """
    return solve_study(
        as_study(study, has_network=network is not None),
        partial(Progress, output=progress),
        network=network,
        output=output,
        resume=resume,
        jobs=jobs,
        scheduler=scheduler,
        verbose=verbose,
    )


def solve_study(
    study: Study,
    new_progress: Callable[[Mapping[str, Problem], Sequence[Analysis]], Progress],
    *,
    network: object | None = None,
    output: str | Path | None = None,
    resume: bool = False,
    jobs: int | None,
    scheduler: str | None,
    verbose: bool,
) -> xr.Dataset:
    """`run`, for a caller that shows progress in its own way."""
    path = Path(output) if output else None
    if jobs is not None and jobs < 1:
        raise InputError(Fault(f"jobs is {jobs}, and must be at least 1"))
    if resume and path is None:
        raise InputError(Fault("resume needs the file to continue from", suggestion="Give it as output."))
    problems = build_problems(study, network, ANALYSES)
    recorder = Recorder(study, problems, ANALYSES, path)
    progress = new_progress(problems, asked(ANALYSES, dict(study)))
    if path is None:
        return _record(study, problems, recorder, progress, _lanes(jobs, scheduler), verbose)
    check_writable(path)
    with claiming(path):
        if resume and path.exists():
            recorder.resume(path)
        elif resume:
            progress.say(f"{path} does not exist yet, so every row starts afresh.")
        return _record(study, problems, recorder, progress, _lanes(jobs, scheduler), verbose)


def _record(
    study: Study,
    problems: Mapping[str, Problem],
    recorder: Recorder,
    progress: Progress,
    workers: AbstractContextManager[list[Lane]],
    verbose: bool,
) -> xr.Dataset:
    """Solve the recorder's rows. However that ends, what was found until then is written."""
    works = [analysis.load_work() for analysis in asked(ANALYSES, dict(study))]
    messages: queue.SimpleQueue[Message] = queue.SimpleQueue()
    try:
        with workers as lanes:
            check_methods(study, problems, len(lanes))
            with (
                progress.showing(recorder.rows),
                solving(study, problems, recorder.rows, works, lanes, messages, verbose),
            ):
                _follow(messages, recorder, progress)
    except BaseException:
        while not messages.empty():
            if isinstance(message := messages.get(), Update):
                recorder.record(message.row, message.explanation)
        progress.warn(recorder.checkpoint(now=True))
        raise
    return recorder.finish()


def _lanes(jobs: int | None, scheduler: str | None) -> AbstractContextManager[list[Lane]]:
    return cluster_lanes(scheduler, jobs) if scheduler else local_lanes(jobs, load_tasks)


def _follow(messages: "queue.SimpleQueue[Message]", recorder: Recorder, progress: Progress) -> None:
    """Pass the solver's messages on, until it has ended."""
    while True:
        with suppress(queue.Empty):
            match messages.get(timeout=0.1):
                case Update(row, explanation):
                    recorder.record(row, explanation)
                    progress.note(row)
                case Ended(failure):
                    if failure:
                        raise failure
                    return
                case list(activities):
                    progress.show_activity(activities)
                case str(notice):
                    progress.say(notice)
        if messages.empty():
            progress.flush()
            progress.warn(recorder.checkpoint())
