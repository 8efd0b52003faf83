"""The zip archive inside an .xlsx or .ods file, opened within the limits."""

import io
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element, iterparse, parse

from sirsheet.base import limits
from sirsheet.base.errors import SirsheetError
from sirsheet.base.progress import tracked

_PROGRESS_BYTES = 1 << 20


def local_name(tag: str) -> str:
    """A tag or attribute without its namespace, which differs between strict and ordinary files."""
    return tag.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    return {local_name(key): value for key, value in element.items()}


def encrypted(place: str) -> SirsheetError:
    remedy = "Open it, remove the password, and save a copy."
    return SirsheetError("encrypted", "The file is protected by a password.", remedy, place)


class Package:
    def __init__(self, content: bytes, place: str) -> None:
        self.archive = zipfile.ZipFile(io.BytesIO(content))
        self.members = {part.filename.replace("\\", "/").casefold(): part for part in self.archive.infolist()}
        if any(part.flag_bits & 1 for part in self.members.values()):
            raise encrypted(place)
        # zipfile stops at the size that a member declares, so a false one cannot get round this.
        if sum(part.file_size for part in self.members.values()) > limits.UNPACKED_BYTES:
            message = f"The file unpacks to more than {limits.UNPACKED_BYTES / 1e6:,.0f} MB."
            raise SirsheetError("too-large", message, "Delete the rows and sheets that do not matter.", place)

    def __contains__(self, name: str) -> bool:
        return name.casefold() in self.members

    def open(self, name: str) -> IO[bytes]:
        return self.archive.open(self.members[name.casefold()])

    def find(self, name: str, tag: str) -> list[Element]:
        """The elements with that tag in a small part, which may be missing."""
        if name not in self:
            return []
        with self.open(name) as part:
            return parse(part).getroot().findall(f".//{{*}}{tag}")

    def stream(self, name: str, tag: str) -> Iterator[Element]:
        """The same for a large part. Each element is emptied once it has been seen."""
        ending = "}" + tag
        steps = range(0, self.members[name.casefold()].file_size, _PROGRESS_BYTES)
        progress, reached = tracked(steps, "Reading"), 0
        with self.open(name) as part:
            for _, element in iterparse(part):
                if element.tag.endswith(ending):
                    yield element
                    element.clear()
                    while reached <= part.tell() and next(progress, None) is not None:
                        reached += _PROGRESS_BYTES
        for _step in progress:
            pass
