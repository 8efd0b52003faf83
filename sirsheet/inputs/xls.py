"""Reads Excel's binary formats: values with calamine, and formulas by way of LibreOffice."""

import io
import os
import shutil
import subprocess
import tempfile
from collections import defaultdict
from datetime import date, datetime, time, timedelta
from pathlib import Path

from sirsheet.base.errors import SirsheetError
from sirsheet.inputs.cells import Book, CellCount, Date, Sheet, Value
from sirsheet.inputs.packages import encrypted

_CONVERSION_SECONDS = 120
# Macros and links to other files stay off, whatever this computer's own settings are.
_SETTINGS = """<?xml version="1.0"?><oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Office.Common/Security/Scripting">
<prop oor:name="DisableMacrosExecution"><value>true</value></prop></item>
<item oor:path="/org.openoffice.Office.Calc/Content/Update"><prop oor:name="Link"><value>1</value></prop></item>
</oor:items>"""


def read_values(content: bytes, place: str) -> Book:
    import python_calamine as calamine

    count, sheets = CellCount(place), []
    try:
        workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        for entry in workbook.sheets_metadata:
            if entry.typ == calamine.SheetTypeEnum.WorkSheet:
                sheet = workbook.get_sheet_by_name(entry.name)
                count.add((sheet.total_height + 1) * (sheet.total_width + 1))
                hidden = entry.visible != calamine.SheetVisibleEnum.Visible
                sheets.append(Sheet(entry.name, _columns(sheet.to_python(skip_empty_area=False)), hidden=hidden))
    except calamine.PasswordError:
        raise encrypted(place) from None
    except (SirsheetError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise ValueError(str(error)) from None
    return Book(place, "xls", tuple(sheets), has_macros="_VBA_PROJECT".encode("utf-16-le") in content)


def _columns(
    rows: list[list[int | float | str | bool | time | date | datetime | timedelta]],
) -> dict[int, dict[int, Value]]:
    columns: dict[int, dict[int, Value]] = defaultdict(dict)
    for row, cells in enumerate(rows, 1):
        for column, cell in enumerate(cells, 1):
            if cell != "":
                columns[column][row] = _value(cell)
    return dict(columns)


def _value(cell: float | str | time | date | timedelta) -> Value:
    if isinstance(cell, date):
        return Date.of(cell if isinstance(cell, datetime) else datetime.combine(cell, time()))
    if isinstance(cell, time):
        return float(Date.of(datetime.combine(Date.EPOCH, cell)))
    if isinstance(cell, timedelta):
        return cell / timedelta(days=1)
    return cell if isinstance(cell, str | bool) else float(cell)


def libreoffice() -> str | None:
    """The program, if it is installed where its installers put it."""
    windows = Path(os.environ.get("PROGRAMFILES", "C:/Program Files"), "LibreOffice", "program", "soffice.exe")
    places = ("soffice", "libreoffice", "/Applications/LibreOffice.app/Contents/MacOS/soffice", str(windows))
    return next(filter(None, map(shutil.which, places)), None)


def converted_to_xlsx(content: bytes, suffix: str) -> bytes | None:
    """The file as LibreOffice saves it in .xlsx; None if it is not installed, or fails."""
    if (program := libreoffice()) is None:
        return None
    with tempfile.TemporaryDirectory(prefix="sirsheet-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        source, profile = folder / f"book{suffix}", folder / "profile"
        source.write_bytes(content)
        (profile / "user").mkdir(parents=True)
        (profile / "user" / "registrymodifications.xcu").write_text(_SETTINGS, encoding="utf-8")
        command = [program, f"-env:UserInstallation={profile.as_uri()}", "--headless", "--convert-to", "xlsx"]
        try:
            subprocess.run([*command, "--outdir", name, source], capture_output=True, timeout=_CONVERSION_SECONDS)
            return source.with_suffix(".xlsx").read_bytes()
        except (OSError, subprocess.TimeoutExpired):
            return None
