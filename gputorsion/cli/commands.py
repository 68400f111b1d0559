"""The commands. Each imports what it needs when it runs, which keeps `--help` quick."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click import argument, option

from gputorsion.cli.output import print_blocks, print_json, print_warnings, progress_bar
from gputorsion.cli.signals import stop_on_signals
from gputorsion.errors import BackendError, choose, printable
from gputorsion.version import __version__

if TYPE_CHECKING:
    from gputorsion.files.archive import Archive

PATH = click.Path(path_type=Path, readable=False)
takes_scenario, takes_archive = argument("scenario", type=PATH), argument("archive", type=PATH)
takes_output = option("--output", "-o", type=PATH, required=True, help="Where to write.")
takes_backend = option("--backend", default="auto", help="auto, cuda, cpu or numpy.")
takes_force = option("--force", is_flag=True, help="Replace what is there.")
takes_json = option("--json", "as_json", is_flag=True, help="Print only JSON, in SI units.")


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True, "max_content_width": 110})
@click.version_option(__version__, message="gputorsion %(version)s")
def app() -> None:
    """Elastic-plastic torsion of millions of circular shafts. Start with `gputorsion example`."""


def _count(typed: str | int) -> float:
    """So that a count may be written 1e9. The job checks its range."""
    if not re.fullmatch(r"\d+(_\d+)*|\d+(\.\d+)?[eE]\+?\d+", str(typed)):
        raise ValueError(f"{typed!r} is not a whole number; write one such as 1000000 or 1e6")
    return float(typed)


def _open(path: Path) -> "Archive":
    from gputorsion.files.archive import Archive

    return Archive(path)


def _print_summary(archive: "Archive") -> None:
    from gputorsion.report.study_tables import provenance, result_tables

    heading = "\n".join(map(printable, filter(None, [archive.study.title, *provenance(archive)])))
    print_blocks([heading, *result_tables(archive)])
    print_warnings(archive.summary()["warnings"])


@app.command()
@argument("name", default="overload")
@option("--output", "-o", type=PATH, help="Where to write; by default, its own name.")
@option("--list", "listing", is_flag=True, help="Only list the examples.")
@takes_force
def example(name: str, output: Path | None, listing: bool, force: bool) -> None:
    """Write a commented example to start from."""
    from gputorsion.files.outputs import format_of, new_file
    from gputorsion.resources import data_folder

    files = {path.stem: path for path in sorted(data_folder("scenarios").iterdir()) if path.suffix in (".toml", ".csv")}
    if listing:
        for stem, path in files.items():
            print(f"{stem:20}{path.read_text(encoding='utf-8').splitlines()[0].lstrip('# ')}")
        return
    source = files[choose("example", name, files)]
    format_of(output or source, [source.suffix[1:]])
    with new_file(output or Path(source.name), force) as draft:
        draft.write_bytes(source.read_bytes())
    print(f"Wrote {output or source.name}")


@app.command()
@takes_scenario
@takes_output
@takes_backend
@option("--method", help="auto, exact or radial; by default, the scenario's.")
@option("--precision", default="float64", help="float64 or float32.")
@option("--shafts", type=_count, metavar="N", help="How many, in place of the scenario's.")
@option("--chunk", type=_count, metavar="N", help="Shafts solved at a time, rounded up to whole blocks.")
@option("--resume", is_flag=True, help="Go on with an unfinished run, if there is one.")
@takes_force
@option("--workers", type=int, metavar="N", help="Start a local Dask cluster of so many, at most one a GPU.")
@option("--scheduler", metavar="ADDRESS", help="Join an existing Dask cluster.")
def run(scenario: Path, output: Path, **options: Any) -> None:
    """Solve a scenario, write its archive and print a summary."""
    from gputorsion.jobs.run import run as run_job

    stop_on_signals("Stopped. Run the same command with --resume to go on.")
    with progress_bar() as progress:
        archive = run_job(scenario, output, progress=progress, **options)
    _print_summary(archive)


@app.command()
@takes_archive
@takes_json
def summary(archive: Path, as_json: bool) -> None:
    """Print an archive's statistics and probabilities."""
    opened = _open(archive)
    if not as_json:
        return _print_summary(opened)
    print_json(found := opened.summary())
    print_warnings(found["warnings"])


@app.command()
@takes_archive
def verify(archive: Path) -> None:
    """Check every stored value against its checksum."""
    print(_open(archive).verify())


@app.command()
@takes_archive
@option("--shaft", default=0, help="Its number, from 0.")
@takes_json
def inspect(archive: Path, shaft: int, as_json: bool) -> None:
    """Replay one shaft, with its fields and steps."""
    from gputorsion.report.shaft_tables import shaft_tables

    opened = _open(archive)
    found = opened.inspect(shaft)
    print_json(found) if as_json else print_blocks(shaft_tables(opened.plan, found, stresses=True))


@app.command()
@takes_archive
@option("--output", "-o", type=PATH, required=True, help="A folder.")
@option("--format", "kind", default="png", help="png, svg or pdf.")
@takes_force
def plot(archive: Path, output: Path, kind: str, force: bool) -> None:
    """Draw an archive's pictures."""
    opened = _open(archive)
    from gputorsion.plots.gallery import save_pictures

    print(*save_pictures(opened, output, kind, force), sep="\n")


@app.command()
@takes_archive
@takes_output
@takes_force
def report(archive: Path, output: Path, force: bool) -> None:
    """Write one self-contained HTML page."""
    opened = _open(archive)
    from gputorsion.report.page import write_report

    write_report(opened, output, force)
    print(f"Wrote {output}")


@app.command()
@takes_archive
@takes_output
@takes_force
def export(archive: Path, output: Path, force: bool) -> None:
    """Write each shaft's inputs and results as .csv, .tsv or .xlsx."""
    from gputorsion.files.export import export_table

    export_table(_open(archive), output, force)
    print(f"Wrote {output}")


@app.command()
@takes_scenario
@takes_backend
@option("--evaluations", type=_count, default=5_000_000, metavar="N", help="The most shafts to solve.")
@takes_json
def reliability(scenario: Path, backend: str, evaluations: int, as_json: bool) -> None:
    """Estimate small probabilities of yield, collapse and limits."""
    from gputorsion.backends import choose_backend
    from gputorsion.files.scenario import load_scenario
    from gputorsion.report.study_tables import reliability_tables
    from gputorsion.study.reliability import estimate_probabilities

    plan, (chosen, reason) = load_scenario(scenario).plan, choose_backend(backend)
    found = estimate_probabilities(plan, chosen, evaluations)
    heading = f"{found['evaluations']:,} evaluations on back end {chosen.name} ({reason})"
    print_json(found) if as_json else print_blocks([heading, *reliability_tables(plan, found)])
    print_warnings(found["warnings"])


@app.command()
@takes_scenario
@takes_backend
@option("--samples", type=_count, metavar="N", help="Base samples; by default, enough for ±0.005.")
@takes_json
def sensitivity(scenario: Path, backend: str, samples: int | None, as_json: bool) -> None:
    """Say which inputs the scatter of each result comes from."""
    from gputorsion.backends import choose_backend
    from gputorsion.jobs import analyses
    from gputorsion.report.study_tables import sensitivity_tables

    found, (chosen, reason) = analyses.sensitivity(scenario, backend=backend, samples=samples), choose_backend(backend)
    heading = f"Sobol indices with 95 % intervals, on back end {chosen.name} ({reason})"
    print_json(found) if as_json else print_blocks([heading, *sensitivity_tables(found)])


def _column(typed: str) -> str | int:
    return int(typed) if typed.isdecimal() and int(typed) else typed


@app.command()
@argument("record", metavar="TEST", type=PATH)
@option("--model", required=True, help="elastic, perfectly-plastic, bilinear, ramberg-osgood, chaboche or tabulated.")
@option("--outer-diameter", required=True, help='Of the specimen, such as "10 mm".')
@option("--length", required=True, help="The gauge length.")
@option("--inner-diameter", help="For a tube.")
@option("--wall-thickness", help="For a tube, in place of the inner diameter.")
@option("--lever-arm", help="Turns a column of forces or masses into torques.")
@option("--rows", metavar="FIRST:LAST", help="The data rows to fit, from 1, both included.")
@option("--torque-column", type=_column, metavar="TEXT", help="Its name, or its number from 1.")
@option("--angle-column", type=_column, metavar="TEXT", help="Its name, or its number from 1.")
@option("--torque-unit", help="If the file names none.")
@option("--angle-unit", help="If the file names none.")
@option("--sheet", help="Of a workbook.")
@option("--plot", "-o", "picture", type=PATH, help="Draw data against fit into this file.")
@takes_backend
@takes_force
@takes_json
def fit(record: Path, picture: Path | None, force: bool, as_json: bool, **options: Any) -> None:
    """Fit a material law to a table of torque against angle."""
    from gputorsion.jobs.fitting import fit as fit_file
    from gputorsion.report.material_block import material_block

    found = fit_file(record, **options)
    if picture:
        from gputorsion.plots.gallery import save_fit

        save_fit(found, picture, force)
    if as_json:
        print_json({name: getattr(found, name) for name in ("material", "uncertainty", "misfit", "notes", "warnings")})
    else:
        print(*(f"# Warning: {text}" for text in found.warnings), material_block(found), sep="\n")
    print_warnings(found.warnings)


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
