"""The command line. Each command imports what it needs, so that `--help` is instant."""

import gc
import shlex
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nkstudy.console import BAD_INPUT, NOT_MET, SOLVER_FAILED, print_result, say, writing
from nkstudy.errors import Fault, InputError, SolverError

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    import xarray as xr

    from nkstudy.analysis import Analysis
    from nkstudy.network.problem import Problem
    from nkstudy.results.plain_values import Result
    from nkstudy.study.schema import Study


class _Ending(Exception):
    """The exit code of a command that came to its end. Typer's own 1 is for its errors."""


app = typer.Typer(
    help="Find and prove the worst N-k outage of a power system under uncertain load.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Format = StrEnum("Format", ["table", "csv", "json", "edits"])

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file.")]
StudyFiles = Annotated[
    list[Path], typer.Argument(metavar="STUDY...", help="Study files, or folders of them.")
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a key; repeatable.")
]
Ks = Annotated[str | None, typer.Option("--k", metavar="1,3,5", help="The values of k.")]
MethodName = Annotated[str | None, typer.Option("--method", metavar="NAME", help="auto, paper or enumerate.")]
Jobs = Annotated[int | None, typer.Option("--jobs", "-j", min=1, help="Tasks at once. Default: every core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="URL", help="Run on this Dask scheduler.")]
Verbose = Annotated[bool, typer.Option("--verbose", help="Show the solver's log.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print_result(f"nkstudy {version('nkstudy')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None: ...


@app.command()
def run(
    study_file: StudyFile,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Default: results/NAME.nc.")] = None,
    method: MethodName = None,
    k: Ks = None,
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue from the result file.")] = False,
    verbose: Verbose = False,
) -> None:
    """Solve a study, print its table and write the result file."""
    study = _load(study_file, settings, k, method)
    output = output or Path("results", f"{study.name}.nc")
    _check_is_not_input(output, study_file, *study.files)
    earlier = _stamp(output)
    try:
        dataset = _solve(study, output=output, resume=resume, jobs=jobs, scheduler=scheduler, verbose=verbose)
    except KeyboardInterrupt:
        if _stamp(output) == earlier:
            say("Stopped. Nothing was written.")
        else:
            say(f"Stopped. Whatever was found is in {output}, and --resume continues from it.")
        raise
    except InputError as error:
        if (unsaved := getattr(error, "dataset", None)) is not None:
            _print_table(unsaved)
        raise
    _print_table(dataset)
    say(f"Wrote {output}")
    if (dataset["error"] != "").any():
        raise _Ending(SOLVER_FAILED)
    if _result(dataset).misses_criterion:
        raise _Ending(NOT_MET)


@app.command()
def check(
    paths: StudyFiles,
    method: MethodName = None,
    k: Ks = None,
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    verbose: Verbose = False,
) -> None:
    """Run studies and compare them with their expected values."""
    from nkstudy.display.expectations import compare, render_comparisons

    studies = {file: _load(file, settings, k, method) for file in _study_files(paths)}
    code = 0
    compared = False
    for file, study in studies.items():
        if study.expect is None:
            say(f"{file} has no `expect`, and is skipped.")
            continue
        dataset = _solve(study, jobs=jobs, scheduler=scheduler, verbose=verbose)
        comparisons = compare(_result(dataset), study.expect)
        print_result(render_comparisons(comparisons, str(file)) + "\n")
        compared |= any(row.passed or row.failed for row in comparisons)
        if (dataset["error"] != "").any():
            code = SOLVER_FAILED
        elif any(row.failed for row in comparisons):
            code = max(code, NOT_MET)
    if not compared:
        raise InputError(
            Fault("nothing was compared", suggestion="Give the study `expect.shed` for its values of k.")
        )
    raise _Ending(code)


@app.command()
def validate(paths: StudyFiles, method: MethodName = None, k: Ks = None, settings: Settings = None) -> None:
    """Summarise studies and networks, and list every fault."""
    from nkstudy.analyses import ANALYSES
    from nkstudy.analysis import asked
    from nkstudy.display.network_summary import render_summary
    from nkstudy.network.build import build_problems
    from nkstudy.solve.refusals import check_methods
    from nkstudy.workers.local import usable_cores

    faults: list[Fault] = []
    for file in _study_files(paths):
        try:
            study = _load(file, settings, k, method)
            analyses = asked(ANALYSES, dict(study))
            problems = build_problems(study, analyses=analyses)
            check_methods(study, problems, usable_cores())
            print_result(f"{file} is valid.\n{render_summary(study, problems, analyses)}")
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)


@app.command()
def evaluate(
    study_file: StudyFile,
    out: Annotated[
        list[str] | None, typer.Option(metavar="16-19,G18", help="Lines, units, buses or groups.")
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write a result file.")] = None,
    settings: Settings = None,
) -> None:
    """Show the least shed for one named outage."""
    from nkstudy.evaluation import evaluate
    from nkstudy.results.claim import claiming
    from nkstudy.results.files import check_writable
    from nkstudy.results.netcdf import write_results
    from nkstudy.wording.lists import split_names

    names = [name for text in out or [] for name in split_names(text)]
    study = _load(study_file, settings)
    if output:
        _check_is_not_input(output, study_file, *study.files)
        check_writable(output)
    dataset = evaluate(study, names)
    _print_table(dataset)
    if output:
        with claiming(output):
            write_results(dataset, output)
        say(f"Wrote {output}")


@app.command()
def show(
    file: Annotated[Path, typer.Argument(help="A result file.")],
    form: Annotated[Format, typer.Option("--format")] = Format.table,
    table: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="For csv and json: summary, buses, lines, units or an analysis's table."
        ),
    ] = None,
    k: Annotated[
        int | None, typer.Option("--k", help="For edits: which row. Default: the largest k.")
    ] = None,
    scenario: Annotated[str | None, typer.Option(help="For edits: which scenario.")] = None,
) -> None:
    """Print a result again."""
    from nkstudy.analyses.expansion.edits import render_edits
    from nkstudy.display.export import render_csv, render_json

    if form != Format.edits and (k is not None or scenario):
        raise InputError(Fault("--k and --scenario go with --format edits"))
    if form in (Format.csv, Format.json):
        render = render_csv if form == Format.csv else render_json
        content = render(_result(file), table).encode()
        with writing(sys.stdout):
            sys.stdout.buffer.write(content)
    elif table:
        raise InputError(Fault("--table goes with --format csv or --format json"))
    elif form == Format.edits:
        print_result(render_edits(_result(file), k, scenario))
    else:
        _print_table(file)


@app.command()
def report(
    files: Annotated[list[Path], typer.Argument(help="Result files. Several are overlaid.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: beside the first file.")
    ] = None,
    k: Annotated[int | None, typer.Option("--k", help="The k that the network diagram shows.")] = None,
) -> None:
    """Write a self-contained HTML report."""
    from nkstudy import presenting

    output = output or files[0].with_suffix(".html")
    presenting.report(files, output, k=k)
    say(f"Wrote {output}")


@app.command()
def init(
    network: Annotated[
        str, typer.Argument(help="A network file, builtin:NAME or pglib:NAME.")
    ] = "builtin:rts24",
    output: Annotated[Path, typer.Option("--output", "-o")] = Path("study.yaml"),
) -> None:
    """Write a starter study."""
    from nkstudy.network.build import build_problems
    from nkstudy.results.files import write_atomically
    from nkstudy.study.loading import as_study
    from nkstudy.study.starter import source_from, starter_study

    if output.exists():
        raise InputError(Fault("exists already", str(output), suggestion="Name another file with -o."))
    source = source_from(output.parent, network)
    # A study of a network that cannot be read would only stand in the way of the next try.
    build_problems(as_study({"network": {"source": network}, "contingencies": {"k": 0}}, has_network=False))
    write_atomically(output, starter_study(source).encode())
    say(f"Wrote {output}. Solve it with: nkstudy run {shlex.quote(str(output))}")


@app.command()
def schema() -> None:
    """Print the JSON Schema of study files."""
    from nkstudy.study.schema import json_schema

    print_result(json_schema().removesuffix("\n"))


def _load(file: Path, settings: list[str] | None, k: str | None = None, method: str | None = None) -> "Study":
    from nkstudy.study.loading import load_study, parse_setting

    flags = {
        key: value for key, value in (("contingencies.k", k), ("method.name", method)) if value is not None
    }
    return load_study(file, dict(map(parse_setting, settings or [])) | flags)


def _study_files(paths: list[Path]) -> list[Path]:
    files: list[Path] = []
    for path in paths:
        found = (
            sorted(file for file in path.iterdir() if file.suffix in (".yaml", ".yml"))
            if path.is_dir()
            else [path]
        )
        if not found:
            raise InputError(Fault("holds no .yaml file", str(path)))
        files += found
    return files


def _check_is_not_input(output: Path, *inputs: Path) -> None:
    if output.exists() and any(file.exists() and output.samefile(file) for file in inputs):
        raise InputError(
            Fault(
                "is an input, and would be overwritten", str(output), suggestion="Name another file with -o."
            )
        )


def _stamp(file: Path) -> int | None:
    """When the file was last written, if it exists."""
    try:
        return file.stat().st_mtime_ns
    except OSError:
        return None


def _solve(study: "Study", **options: Any) -> "xr.Dataset":
    """Run the study, with the workers starting while this process imports the rest."""
    from nkstudy.preloading import load_tasks
    from nkstudy.workers.local import start_early

    if not options["scheduler"]:
        start_early(options["jobs"], load_tasks)
    gc.disable()  # Collecting among freshly imported modules slows both the start and the exit.
    from nkstudy.display.live import progress_on_terminal
    from nkstudy.display.progress import Progress
    from nkstudy.runner import solve_study

    gc.freeze()
    gc.enable()

    def new_progress(problems: "Mapping[str, Problem]", analyses: "Sequence[Analysis]") -> Progress:
        # The solver's log would run through a live table.
        live = None if options["verbose"] else progress_on_terminal(problems, analyses)
        return live or Progress(problems, analyses, say)

    return solve_study(study, new_progress, **options)


def _result(result: "xr.Dataset | Path") -> "Result":
    from nkstudy.presenting import as_result

    return as_result(result)


def _print_table(result: "xr.Dataset | Path") -> None:
    from nkstudy.display.text_result import render_table

    print_result(render_table(_result(result)))


def dispatch() -> None:
    """Run the command, and exit with its code."""
    try:
        app()
    except _Ending as ending:
        sys.exit(*ending.args)
    except SystemExit as ending:
        sys.exit(SOLVER_FAILED if ending.code == NOT_MET else ending.code)
    except (InputError, SolverError) as error:
        from nkstudy.wording.phrases import printable

        say("error: " + "\n".join(map(printable, str(error).split("\n"))))
        sys.exit(BAD_INPUT if isinstance(error, InputError) else SOLVER_FAILED)
