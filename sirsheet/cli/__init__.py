"""The command line: parse, call the API, print."""

import errno
import os
import signal
import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from sirsheet.base.errors import SirsheetError
from sirsheet.base.progress import listening
from sirsheet.base.version import __version__
from sirsheet.cli import analyze, audit, classroom, compare, fit, reproduce, runs, sweep
from sirsheet.cli.console import ProgressBar, harmless, prepare_streams

REFUSED = 2

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("build")(runs.build)
app.command("compare")(compare.compare)
app.command("table")(runs.table)
app.command("explain")(runs.explain)
app.command("audit")(audit.audit)
app.command("analyze")(analyze.analyze)
app.command("sweep")(sweep.sweep)
app.command("fit")(fit.fit)
app.command("reproduce")(reproduce.reproduce)
app.command("assign")(classroom.assign)
app.command("mark")(classroom.mark)
app.command("list")(runs.catalog)
app.command("init")(runs.init)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"sirsheet {__version__}")
        raise typer.Exit


@app.callback()
def _sirsheet(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Epidemic models as Excel workbooks of live formulas. Start with: sirsheet build"""


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    bar = ProgressBar()
    try:
        with listening(bar if sys.stderr.isatty() else None):
            app(arguments, prog_name="sirsheet")
    except SystemExit as ending:
        return int(ending.code or 0)
    except SirsheetError as error:
        problem = str(error)
    except MemoryError:
        problem = "There is not enough memory for this. Use a larger Δt, a shorter time or a smaller file."
    else:
        return 0
    finally:
        bar.close()
    print(harmless(f"Error: {problem}"), file=sys.stderr)
    return REFUSED


def main() -> NoReturn:
    prepare_streams()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # as Ctrl-C, so that drafts are cleared away
    try:
        status = run()
        sys.stdout.flush()
    except KeyboardInterrupt:
        status = 130
    except OSError as error:
        # Python flushes again at exit, which must not fail again. Windows calls a closed pipe EINVAL.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0 if error.errno in (errno.EPIPE, errno.EINVAL) else REFUSED
        if status:
            print(f"Error: {error}. Check the disk and the names of the files.", file=sys.stderr)
    sys.exit(status)
