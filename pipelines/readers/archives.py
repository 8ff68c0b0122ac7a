"""Opening zips, and zips of zips, within the limits."""

import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath

from pipelines.readers import limits
from pipelines.readers.document import Document

DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, RuntimeError)


def is_zip(content: bytes) -> bool:
    return content[:4] in (b"PK\x03\x04", b"PK\x05\x06")


def is_clutter(name: str) -> bool:
    """Files that operating systems and Excel leave beside the real ones."""
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini", "__macosx")


class Allowance:
    """What is left of one file's limits, shared by all the zips inside it."""

    def __init__(self, size: int) -> None:
        self._limit = max(limits.EXPANSION_FLOOR_BYTES, limits.MAX_EXPANSION * size)
        self._bytes = 0
        self._members = 0

    def spend(self, document: Document, members: list[zipfile.ZipInfo]) -> None:
        # The declared sizes can be trusted: zipfile never returns more than a member declares.
        self._bytes += sum(member.file_size for member in members)
        self._members += len(members)
        for member in members:
            limits.check_size(f"{document.place} > {member.filename}", member.file_size, limits.MAX_MEMBER_BYTES)
        limits.check_size(f"{document.place}, unpacked", self._bytes, self._limit)
        if self._members > limits.MAX_ZIP_MEMBERS:
            raise document.error(f"too many files: the limit is {limits.MAX_ZIP_MEMBERS:,}")


class Archive:
    def __init__(self, document: Document, allowance: Allowance | None = None, depth: int = 1) -> None:
        if depth > limits.MAX_ZIP_DEPTH:
            raise document.error(f"zips are nested too deep: the limit is {limits.MAX_ZIP_DEPTH} levels")
        self.document = document
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(document.content))
        except DAMAGE as error:
            raise document.error(f"the zip is damaged or cut short ({error})") from error
        members = [member for member in self._zip.infolist() if member.filename[-1:] not in ("", "/")]
        (allowance or Allowance(len(document.content))).spend(document, members)
        wanted = (m for m in members if not any(map(is_clutter, PurePosixPath(m.filename).parts)))
        self._members = sorted(wanted, key=lambda member: member.filename)

    @property
    def names(self) -> list[str]:
        return [member.filename for member in self._members]

    def documents(self) -> Iterator[Document]:
        for member in self._members:
            place = f"{self.document.place} > {member.filename}"
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                # zipfile cannot bound the memory that the other methods take.
                raise self.document.error("its compression is not Deflate; zip it again", member.filename)
            try:
                with self._zip.open(member) as file:
                    content = file.read(member.file_size + 1)
            except DAMAGE as error:
                raise self.document.error(f"cannot be unpacked ({error})", member.filename) from error
            name = PurePosixPath(member.filename.replace("\\", "/")).name
            yield replace(self.document, name=name, place=place, content=content)


def is_xlsx(content: bytes) -> bool:
    if not is_zip(content):
        return False
    try:
        return "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(content)).namelist()
    except DAMAGE:
        return False
