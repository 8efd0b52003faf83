"""Where a command writes: what -o means, checked before the work starts."""

import os
from collections.abc import Sequence
from pathlib import Path

from sirsheet.base.errors import SirsheetError
from sirsheet.base.files import check_writable, safe_stem

Output = str | os.PathLike[str] | None

DEFAULT_FOLDER = Path("outputs")
HTML, XLSX = ".html", ".xlsx"


def output_paths(output: Output, stem: str, suffixes: Sequence[str], *, force: bool) -> dict[str, Path]:
    """The files to write, by suffix.

    X.html names just that file; X names one of each kind; a folder (one that exists, or X/) takes `stem`.
    """
    text = os.fspath(output) if output is not None else f"{DEFAULT_FOLDER}/"
    path, suffix = Path(text), Path(text).suffix.lower()
    if suffix in suffixes and not text.endswith(("/", os.sep)):
        paths = {suffix: path}
    elif text.endswith(("/", os.sep)) or os.path.isdir(path):  # noqa: PTH112 (never raises)
        paths = {each: path / f"{safe_stem(stem)}{each}" for each in suffixes}
    elif suffix[1:].isalpha():
        remedy = f"End the name in {' or '.join(suffixes)}."
        raise SirsheetError("bad-output", f"This command does not write {suffix} files.", remedy, f"-o {text}")
    else:
        paths = {each: path.with_name(path.name + each) for each in suffixes}
    for each in paths.values():
        check_writable(each, force=force)
    return paths
