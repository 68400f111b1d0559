"""The command line."""

import io
import os
import sys
import warnings

from gputorsion.errors import GputorsionError


def main() -> None:
    # The package makes no use of BLAS threads, and starting them costs time and memory on a large machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from gputorsion.cli.commands import app

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    try:
        app(prog_name="gputorsion")
    except GputorsionError as error:
        problem = str(error)
    except MemoryError:
        problem = "out of memory; ask for fewer detailed shafts, steps or points, or a smaller --chunk"
    print(f"Error: {problem}", file=sys.stderr)
    sys.exit(2)
