"""How far an .xlsx sheet reaches, known before the parser fills the whole rectangle with blanks."""

import io
import re
import zipfile
from contextlib import suppress
from functools import reduce

from pipelines.errors import BadInputError
from pipelines.readers import limits
from pipelines.readers.archives import DAMAGE
from pipelines.readers.document import Document

_DECLARED = re.compile(rb'dimension ref="(?:\w+:)?([A-Z]{1,3})([0-9]{1,7})"')
_FILLED = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})([0-9]{1,7})"[^<>/]*>')
# A sheet with more cells than this, and than bytes, is nearly all blanks around a stray cell.
_SPARSE_CELLS = 10_000_000


def check_extent(document: Document) -> None:
    # The parser names any damage.
    with suppress(*DAMAGE), zipfile.ZipFile(io.BytesIO(document.content)) as book:
        for member in book.infolist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member.filename):
                _check_sheet(document, book, member)


def _column(letters: bytes) -> int:
    return reduce(lambda number, letter: number * 26 + letter - ord("@"), letters, 0)


def _check_sheet(document: Document, book: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    most = max(_SPARSE_CELLS, member.file_size)
    with book.open(member) as file:
        start = file.read(limits.MIB)
        declared = _DECLARED.search(start)
        # What a sheet declares includes formatted blanks, so only its cells can condemn it.
        if member.file_size > limits.MIB and not (declared and _column(declared[1]) * int(declared[2]) > most):
            return
        letters, height = set(), 0
        for cell in _FILLED.finditer(start + file.read(member.file_size)):
            letters.add(cell[1])
            height = max(height, int(cell[2]))
    last = max(letters, key=_column, default=b"")
    place = f"{document.place} > {member.filename}"
    limits.check_shape(place, height, len(letters) and _column(last) - min(map(_column, letters)) + 1)
    if height * _column(last) > most and not document.lenient:
        cause = f"too large: it is nearly empty, but reaches row {height:,} and column {last.decode()}"
        raise BadInputError(place, f"{cause}. Delete the stray cells")
