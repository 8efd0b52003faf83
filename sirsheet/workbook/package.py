"""Packs a workbook's parts into the final file: long tables streamed in, and the whole sealed."""

import io
import re
import zipfile
from collections.abc import Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import IO, BinaryIO

from sirsheet.base.seal import SEAL_PART, package_digest
from sirsheet.workbook.streaming import StreamedRows, sheet_xml

UNSEALED = "0" * 64  # the seal property's value until the digest is known

_LARGE_CELLS = 200_000  # from here on, speed matters more than a file that is a fifth smaller
_ZIP64_CELLS = 20_000_000  # from here on, a sheet's XML may pass 2 GB
# Of two exemptions from its green triangles that cover the same cells, Excel heeds only the last, so they are joined.
_TWIN_EXEMPTIONS = re.compile(rb'(<ignoredError sqref="([^"]*)" )([^/]*)/><ignoredError sqref="\2" ([^/]*/>)')


def write_package(skeleton: bytes, streams: Mapping[str, StreamedRows], file: BinaryIO) -> None:
    """`skeleton` is an XLSX file whose seal property holds UNSEALED; `streams` are keyed by part name."""
    cells = {part: rows.count * len(rows.columns) for part, rows in streams.items()}
    level = 1 if sum(cells.values()) > _LARGE_CELLS else 6
    with (
        zipfile.ZipFile(io.BytesIO(skeleton)) as source,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=level) as target,
    ):
        for part in sorted(source.namelist(), key=lambda name: name == SEAL_PART):
            content = source.read(part)
            if part.startswith("xl/worksheets/"):
                content = _TWIN_EXEMPTIONS.sub(rb"\1\3 \4", content)
            if part == SEAL_PART:
                content = content.replace(UNSEALED.encode(), package_digest(target.infolist()).encode())
            # Opened by name, a part is dated 1980, which keeps the bytes the same from run to run.
            with target.open(part, "w", force_zip64=cells.get(part, 0) > _ZIP64_CELLS) as entry:
                if part in streams and streams[part].count:
                    _write_while_printing(entry, sheet_xml(content.decode(), streams[part]))
                else:
                    entry.write(content)


def _write_while_printing(entry: IO[bytes], chunks: Iterable[bytes]) -> None:
    """Deflate each chunk on a second thread while the next is printed."""
    with ThreadPoolExecutor(1) as deflater:
        pending: Future[int] | None = None
        for chunk in chunks:
            if pending:
                pending.result()
            pending = deflater.submit(entry.write, chunk)
        if pending:
            pending.result()
