"""From a path or from bytes to a Book. The content decides the format; the name is only for messages."""

import os
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import ParseError

from sirsheet.base import limits
from sirsheet.base.decoding import check_size, read_bytes
from sirsheet.base.errors import Notice, SirsheetError
from sirsheet.inputs import xls
from sirsheet.inputs.cells import Book
from sirsheet.inputs.delimited import read_delimited
from sirsheet.inputs.ods import read_ods
from sirsheet.inputs.packages import Package, encrypted
from sirsheet.inputs.xlsx import main_part, read_xlsx

SUFFIXES = (".xlsx", ".xlsm", ".ods", ".xls", ".csv", ".tsv")

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGE = (zipfile.BadZipFile, zlib.error, ParseError, EOFError, LookupError, ValueError, OverflowError, RuntimeError)
_KINDS = "Give it an .xlsx, .xlsm, .ods, .xls, .csv or .tsv file."


def read_book(path: str | os.PathLike[str], *, formulas: bool = True) -> Book:
    """With `formulas` False, an .xls file is read at once, without starting LibreOffice to get them."""
    return book_from_bytes(read_bytes(Path(path), limits.READ_BYTES), os.fspath(path), formulas=formulas)


def book_from_bytes(content: bytes, place: str, *, formulas: bool = True) -> Book:
    check_size(len(content), limits.READ_BYTES, place)
    try:
        return _read(content, place, formulas)
    except SirsheetError:
        raise
    except (*_DAMAGE, OSError):
        raise _damaged(place) from None


def _damaged(place: str) -> SirsheetError:
    remedy = "Open it in a spreadsheet program and save it again, or ask for another copy."
    return SirsheetError("damaged", "The file is damaged or incomplete, or it is no spreadsheet.", remedy, place)


def _read(content: bytes, place: str, formulas: bool) -> Book:
    if content.startswith(_ZIP):
        return _read_package(content, place, formulas)
    if content.startswith(_COMPOUND):
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise encrypted(place)
        return _read_binary(content, ".xls", place, formulas)
    if not content.strip():
        raise SirsheetError("no-rows", "The file is empty.", "Check that it was saved or copied in full.", place)
    try:
        return read_delimited(content, place)
    except SirsheetError as error:
        if error.code != "not-text":
            raise
    if place.lower().endswith(SUFFIXES[:4]):
        raise _damaged(place)
    raise SirsheetError("not-a-table", "This is neither a spreadsheet nor a text file.", _KINDS, place)


def _read_package(content: bytes, place: str, formulas: bool) -> Book:
    package = Package(content, place)
    if "encrypted-package" in package:
        raise encrypted(place)
    if "content.xml" in package:
        return read_ods(package, place)
    if "xl/workbook.bin" in package:
        return _read_binary(content, ".xlsb", place, formulas)
    if package.find(main_part(package), "sheet"):
        return read_xlsx(package, place)
    raise SirsheetError("not-a-table", "This is an archive or a document, not a spreadsheet.", _KINDS, place)


def _read_binary(content: bytes, suffix: str, place: str, formulas: bool) -> Book:
    book = xls.read_values(content, place)
    if not formulas:
        return book
    if converted := xls.converted_to_xlsx(content, suffix):
        return replace(read_xlsx(Package(converted, place), place), kind="xls", has_macros=book.has_macros)
    message = (
        f"Only the values of {Path(place).name} were read. For its formulas, save it as .xlsx or install LibreOffice."
    )
    return replace(book, notices=(Notice("values-only", message),))
