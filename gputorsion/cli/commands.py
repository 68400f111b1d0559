"""The commands. Each imports what it needs when it runs, which keeps `--help` quick."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from gputorsion.cli.output import print_blocks, print_json, progress_bar, stop_on_signals
from gputorsion.errors import BackendError, choose
from gputorsion.version import __version__

if TYPE_CHECKING:
    from gputorsion.files.archive import Archive

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)

ScenarioPath = Annotated[Path, Argument(metavar="SCENARIO", help="A scenario in TOML.")]
ArchivePath = Annotated[Path, Argument(metavar="ARCHIVE", help="An archive that `run` wrote.")]
Output = Annotated[Path, Option("--output", "-o", help="Where to write.")]
BackendName = Annotated[str, Option(help="auto, cuda, cpu or numpy.")]
Force = Annotated[bool, Option("--force", help="Replace what is there.")]
AsJson = Annotated[bool, Option("--json", help="Print only JSON, in SI units.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gputorsion {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[bool, Option("--version", callback=_print_version, is_eager=True, help="Print it.")] = False,
) -> None:
    """Elastic-plastic torsion of millions of circular shafts. Start with `gputorsion example`."""


def _open(path: Path) -> "Archive":
    from gputorsion.files.archive import Archive

    return Archive(path)


def _print_summary(archive: "Archive") -> None:
    from gputorsion.files.text import printable
    from gputorsion.report.tables import provenance, result_tables

    heading = "\n".join(map(printable, filter(None, [archive.study.title, *provenance(archive)])))
    print_blocks([heading, *result_tables(archive)], archive.summary()["warnings"])


@app.command()
def example(
    name: Annotated[str, Argument(help="Which one; --list names them.")] = "overload",
    output: Annotated[Path | None, Option("--output", "-o", help="Where to write; by default, its own name.")] = None,
    listing: Annotated[bool, Option("--list", help="Only list the examples.")] = False,
    force: Force = False,
) -> None:
    """Write a commented example to start from."""
    from gputorsion.files.text import new_file
    from gputorsion.resources import data_folder

    files = {path.stem: path for path in sorted(data_folder("scenarios").iterdir()) if path.suffix in (".toml", ".csv")}
    if listing:
        for stem, path in files.items():
            print(f"{stem:20}{path.read_text(encoding='utf-8').splitlines()[0].lstrip('# ')}")
        return
    source = files[choose("example", name, files)]
    with new_file(output or Path(source.name), force) as draft:
        draft.write_bytes(source.read_bytes())
    print(f"Wrote {output or source.name}")


@app.command()
def run(
    scenario: ScenarioPath,
    output: Output,
    backend: BackendName = "auto",
    method: Annotated[str | None, Option(help="auto, exact or radial.")] = None,
    precision: Annotated[str, Option(help="float64 or float32.")] = "float64",
    shafts: Annotated[int | None, Option(help="How many, in place of the scenario's.")] = None,
    chunk: Annotated[int | None, Option(help="Shafts solved at a time, rounded up to a multiple of 1024.")] = None,
    resume: Annotated[bool, Option("--resume", help="Go on with an unfinished run, if there is one.")] = False,
    force: Force = False,
    workers: Annotated[int | None, Option(help="Start a local Dask cluster of so many, at most one a GPU.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Join an existing Dask cluster.")] = None,
) -> None:
    """Solve a scenario, write its archive and print a summary."""
    from gputorsion.files import jobs

    stop_on_signals("Stopped. Run the same command with --resume to go on.")
    with progress_bar() as progress:
        archive = jobs.run(
            scenario,
            output,
            backend=backend,
            method=method,
            precision=precision,
            shafts=shafts,
            chunk=chunk,
            resume=resume,
            force=force,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    _print_summary(archive)


@app.command()
def summary(archive: ArchivePath, as_json: AsJson = False) -> None:
    """Print an archive's statistics and probabilities."""
    print_json(_open(archive).summary()) if as_json else _print_summary(_open(archive))


@app.command()
def inspect(
    archive: ArchivePath, shaft: Annotated[int, Option(help="Its number, from 0.")] = 0, as_json: AsJson = False
) -> None:
    """Replay one shaft, with its fields and steps."""
    from gputorsion.report.tables import shaft_tables

    opened = _open(archive)
    found = opened.inspect(shaft)
    print_json(found) if as_json else print_blocks(shaft_tables(opened.study, found, stresses=True))


@app.command()
def plot(
    archive: ArchivePath,
    output: Annotated[Path, Option("--output", "-o", help="A folder.")],
    kind: Annotated[str, Option("--format", help="png, svg or pdf.")] = "png",
    force: Force = False,
) -> None:
    """Draw an archive's pictures."""
    opened = _open(archive)
    from gputorsion.plots.gallery import save_pictures

    print(*save_pictures(opened, output, kind, force), sep="\n")


@app.command()
def report(archive: ArchivePath, output: Output, force: Force = False) -> None:
    """Write one self-contained HTML page."""
    opened = _open(archive)
    from gputorsion.report.page import write_report

    write_report(opened, output, force)
    print(f"Wrote {output}")


@app.command()
def export(archive: ArchivePath, output: Output, force: Force = False) -> None:
    """Write each shaft's inputs and results as CSV."""
    from gputorsion.files.export import export_csv

    export_csv(_open(archive), output, force)
    print(f"Wrote {output}")


@app.command()
def reliability(
    scenario: ScenarioPath,
    backend: BackendName = "auto",
    evaluations: Annotated[int, Option(help="The most shafts to solve.")] = 5_000_000,
    as_json: AsJson = False,
) -> None:
    """Estimate small probabilities of yield, collapse and limits."""
    from gputorsion.backends import choose_backend
    from gputorsion.files.scenario import load_scenario
    from gputorsion.report.tables import reliability_tables
    from gputorsion.study.reliability import estimate_probabilities

    study, (chosen, reason) = load_scenario(scenario).study, choose_backend(backend)
    found = estimate_probabilities(study, chosen, evaluations)
    heading = f"{found['evaluations']:,} evaluations on back end {chosen.name} ({reason})"
    print_json(found) if as_json else print_blocks([heading, *reliability_tables(study, found)], found["warnings"])


@app.command()
def sensitivity(
    scenario: ScenarioPath,
    backend: BackendName = "auto",
    samples: Annotated[int | None, Option(help="Base samples; by default, enough for ±0.005.")] = None,
    as_json: AsJson = False,
) -> None:
    """Say which inputs the scatter of each result comes from."""
    from gputorsion.backends import choose_backend
    from gputorsion.files import jobs
    from gputorsion.report.tables import sensitivity_tables

    found, (chosen, reason) = jobs.sensitivity(scenario, backend=backend, samples=samples), choose_backend(backend)
    heading = f"Sobol indices with 95 % intervals, on back end {chosen.name} ({reason})"
    print_json(found) if as_json else print_blocks([heading, *sensitivity_tables(found)])


def _column(typed: str | None) -> str | int | None:
    return int(typed) if typed and typed.isdecimal() and int(typed) else typed


@app.command()
def fit(
    record: Annotated[Path, Argument(metavar="TEST", help="A table of torque against angle.")],
    model: Annotated[str, Option(help="perfectly-plastic, bilinear, ramberg-osgood, chaboche or tabulated.")],
    outer_diameter: Annotated[str, Option(help='Of the specimen, such as "10 mm".')],
    length: Annotated[str, Option(help="The gauge length.")],
    inner_diameter: Annotated[str, Option(help="For a tube.")] = "0 mm",
    torque_column: Annotated[str | None, Option(help="Its name, or its number from 1.")] = None,
    angle_column: Annotated[str | None, Option(help="Its name, or its number from 1.")] = None,
    torque_unit: Annotated[str | None, Option(help="If the file names none.")] = None,
    angle_unit: Annotated[str | None, Option(help="If the file names none.")] = None,
    sheet: Annotated[str | None, Option(help="Of a workbook.")] = None,
    picture: Annotated[Path | None, Option("--plot", "-o", help="Draw data against fit into this file.")] = None,
    backend: BackendName = "auto",
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Fit a material law to a torsion test."""
    from gputorsion.files.record import fit as fit_file
    from gputorsion.report.material import material_block

    found = fit_file(
        record,
        model=model,
        length=length,
        outer_diameter=outer_diameter,
        inner_diameter=inner_diameter,
        torque_column=_column(torque_column),
        angle_column=_column(angle_column),
        torque_unit=torque_unit,
        angle_unit=angle_unit,
        sheet=sheet,
        backend=backend,
    )
    if picture:
        from gputorsion.plots.gallery import save_fit

        save_fit(found, picture, force)
    if as_json:
        print_json({name: getattr(found, name) for name in ("material", "uncertainty", "misfit", "notes", "warnings")})
    else:
        print(*(f"# Warning: {text}" for text in found.warnings), material_block(found), sep="\n")


@app.command()
def doctor() -> None:
    """Show what each back end found, or what it needs."""
    from gputorsion.backends import NAMES, choose_backend, open_backend
    from gputorsion.resources import cache_folder

    print(f"gputorsion {__version__}, Python {sys.version.split()[0]}, cache in {cache_folder()}")
    for name in NAMES:
        try:
            backend = open_backend(name)
            print(f"{name:6} works: {backend.device}; {backend.tools}")
        except BackendError as error:
            print(f"{name:6} cannot run: {error}")
    chosen, reason = choose_backend("auto")
    print(f"auto   chooses {chosen.name} ({reason})")
