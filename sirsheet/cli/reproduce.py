"""The reproduce command."""

from typing import Annotated

from typer import Argument, Option

from sirsheet.cli.console import show
from sirsheet.cli.options import Force, Json

_PAPER = "moscow, minsk, kediri, vaccination or fitting; all five if left out."
_FOLDER = "The folder to write to; outputs/papers if left out."


def reproduce(
    paper: Annotated[str | None, Argument(metavar="PAPER", help=_PAPER)] = None,
    output: Annotated[str | None, Option("--output", "-o", metavar="FOLDER", help=_FOLDER)] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Redo the five papers: their workbooks and figures, and each printed value beside the computed one."""
    from sirsheet.api.reproduce import reproduce

    show(reproduce(paper, output, force=force), as_json)
