"""One HTML page that needs no other file and runs no script."""

import base64
import io
from html import escape
from pathlib import Path

from gputorsion.errors import printable
from gputorsion.files.archive import Archive
from gputorsion.files.outputs import check_target, format_of, new_file
from gputorsion.plots.gallery import Draw, pictures, render
from gputorsion.report.cells import Table
from gputorsion.report.study_tables import input_table, provenance, result_tables

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff; }
body { max-width: 72rem; margin: auto; padding: 1rem; }
h1, p, li { overflow-wrap: anywhere; }
h2 { border-bottom: 1px solid #ccc; margin-top: 2rem; }
.table { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .7rem; text-align: right; white-space: nowrap; border-bottom: 1px solid #e6e6e6; }
th:first-child { text-align: left; padding-left: 0; white-space: normal; }
thead th { border-bottom: 2px solid #555; }
tbody th { font-weight: normal; }
.warning { background: #fff4dc; border-left: 4px solid #e69f00; padding: .5rem 1rem; }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(26rem, 100%), 1fr)); gap: 1rem; }
img { width: 100%; max-width: 44rem; }
pre { background: #f5f5f5; padding: 1rem; overflow: auto; max-height: 40rem; font-size: .85rem; }
"""


def _table(table: Table) -> str:
    heading = "".join(f"<th>{escape(cell)}</th>" for cell in [table.title, *table.heading])
    rows = "".join(
        f"<tr><th>{escape(name)}</th>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"
        for name, *cells in table.rows
    )
    return f'<div class="table"><table><thead><tr>{heading}</tr></thead><tbody>{rows}</tbody></table></div>'


def _image(name: str, draw: Draw) -> str:
    picture = io.BytesIO()
    render(draw, picture, "png")
    encoded = base64.b64encode(picture.getvalue()).decode()
    return f'<img alt="{name.replace("_", " ")}" src="data:image/png;base64,{encoded}">'


def write_report(archive: Archive, path: Path, force: bool) -> None:
    format_of(path, ("html", "htm"))
    check_target(path, force)
    study, facts = archive.study, archive.attributes
    title = escape(printable(study.title) or "Torsion study")
    origin = [*provenance(archive), f"Archive {archive.path.name}, written by gputorsion {facts['version']}"]
    origin += [
        f"{key}: {len(archive[f'tables/{key}']):,} values are kept in the archive" for key in archive.names("tables")
    ]
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
        *(f'<p class="warning">{escape(warning)}</p>' for warning in archive.summary()["warnings"]),
        "<h2>Results</h2>",
        *map(_table, result_tables(archive)),
        '<h2>Figures</h2><div class="figures">',
        *(_image(name, draw) for name, draw in pictures(archive)),
        "</div><h2>Inputs</h2>",
        _table(input_table(archive.plan)) if archive.plan.inputs else "",
        f"<pre>{escape(facts['scenario'])}</pre>",
        "<h2>Provenance</h2><ul>",
        *(f"<li>{escape(line)}</li>" for line in origin),
        "</ul></body></html>",
    ]
    with new_file(path, force) as draft:
        draft.write_text("\n".join(parts), encoding="utf-8", errors="replace")
