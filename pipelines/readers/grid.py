"""Any CSV, Excel sheet or Parquet file as a rectangle of trimmed text, with its true row numbers."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from pipelines.errors import BadInputError
from pipelines.readers import limits
from pipelines.readers.document import Document
from pipelines.readers.parser import parser_for
from pipelines.readers.text import decode

_SEPARATORS = ";\t,|"
_USUAL_MARK = {";": ",", ",": "."}
BLANKS = " \t\n\u00a0\u202f\u200b\ufeff"

# By the names that the Excel parser gives them.
EXCEL_ERRORS = {
    "NA": "#N/A",
    "Div0": "#DIV/0!",
    "Name": "#NAME?",
    "Null": "#NULL!",
    "Num": "#NUM!",
    "Ref": "#REF!",
    "Value": "#VALUE!",
}

Row = tuple[str | None, ...]


@dataclass(frozen=True)
class Grid:
    cells: pl.DataFrame
    """Text, null where blank. Row 0 is the file's first row."""
    place: str
    name: str
    usual_mark: str | None = "."
    """The decimal mark to expect in this kind of file."""
    typed: bool = False
    """Its numbers were stored as numbers, so their text here says nothing about how they were written."""
    from_excel: bool = False
    lenient: bool = False
    """As its document is."""

    def error(self, row: int, cause: str, column: int | None = None) -> BadInputError:
        return BadInputError(self.where(row, column), cause)

    def where(self, row: int, column: int | None = None) -> str:
        return f"{self.place}, row {row + 1}" + ("" if column is None else f", column {column + 1}")

    def top(self, count: int) -> list[Row]:
        return self.cells.head(count).rows()

    def below(self, row: int) -> pl.DataFrame:
        return self.cells.slice(row + 1)

    def has_data_below(self, row: int, column: int) -> bool:
        return self.below(row)[str(column)].count() > 0

    def stacked_below(self, row: int, columns: Sequence[int | None]) -> pl.Series:
        """These columns one under another, with blanks for a None."""
        body = self.below(row).get_columns()
        blank = body[0].clear(len(body[0]))
        return pl.concat([blank if index is None else body[index] for index in columns], rechunk=True)

    def as_text(self) -> "Grid":
        return self


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1")


def csv_grid(document: Document) -> Grid:
    text = decode(document)
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else _separator(text)
    height, separators = text.count("\n") + (not text.endswith("\n")), text.count(separator)
    limits.check_count(document.place, height, "rows", limits.MAX_ROWS)
    limits.check_count(document.place, separators, "cells", limits.MAX_CELLS)
    width = text.count(separator, 0, text.find("\n")) + 1
    regular = width > 1 and separator in _SEPARATORS and '"' not in text and separators == height * (width - 1)
    cells = _regular_cells(document, text, separator, height, width) if regular else None
    if cells is None:
        cells = _any_cells(document, text, separator)
    return Grid(cells, document.place, document.name, _USUAL_MARK.get(separator), lenient=document.lenient)


def _regular_cells(document: Document, text: str, separator: str, height: int, width: int) -> pl.DataFrame | None:
    """The quick way, for a file without quotes whose rows are all of one width."""
    limits.check_shape(document.place, height, width)
    try:
        # It refuses a longer row, and with that many separators there can then be no shorter one.
        cells = pl.read_csv(text.encode(), has_header=False, separator=separator, quote_char=None, infer_schema=False)
    except (pl.exceptions.PolarsError, OSError):
        # The second if the text happens to start as a compressed file does.
        return None
    if cells.shape != (height, width):
        return None
    has_blanks = any(blank in text for blank in BLANKS if blank not in (separator, "\n"))
    return trimmed(numbered(cells)) if has_blanks else numbered(cells)


def _any_cells(document: Document, text: str, separator: str) -> pl.DataFrame:
    rows = _split_quoted(document, text, separator) if '"' in text else _split(document, text, separator)
    widths = rows.list.len()
    width = widths.top_k(1).sum()
    if len(rows) > 2 and not text.endswith("\n") and 1 <= widths[-1] < width == widths[-2] == widths[-3]:
        raise document.error("the last row is incomplete: the file seems cut short", f"row {len(rows)}")
    cells = rows.to_frame("row").select(
        pl.col("row").list.get(index, null_on_oob=True).alias(str(index)) for index in range(int(width))
    )
    return trimmed(cells)


def _separator(text: str) -> str:
    """The first that is in most lines: decimal commas can outnumber the semicolons between them."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in text[:200_000].split("\n")[:60] if line.strip()]
    found_in = {separator: sum(separator in line for line in lines) for separator in _SEPARATORS}
    most = max(found_in.values())
    return next(separator for separator, count in found_in.items() if count >= most - count // 2)


def _split(document: Document, text: str, separator: str) -> pl.Series:
    lines = text.removesuffix("\n").split("\n")
    limits.check_shape(document.place, len(lines), max(line.count(separator) for line in lines) + 1)
    return pl.Series(lines, dtype=pl.String).str.split(separator)


def _split_quoted(document: Document, text: str, separator: str) -> pl.Series:
    # Blanks after a closing quote are harmless, but strict mode would refuse them.
    text = re.sub(rf'" +(?={re.escape(separator)}|\n)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[list[str]] = []
    try:
        rows.extend(reader)
    except csv.Error as error:
        raise document.error(f"a quote is misplaced or never closed ({error})", f"row {len(rows) + 1}") from error
    limits.check_shape(document.place, len(rows), max(map(len, rows), default=0))
    return pl.Series(rows, dtype=pl.List(pl.String))


def trimmed(cells: pl.DataFrame) -> pl.DataFrame:
    if cells.is_empty():
        return cells
    stripped = cells.select(pl.all().str.strip_chars(BLANKS))
    return stripped.select(pl.when(pl.all() != "").then(pl.all()))


def numbered(cells: pl.DataFrame) -> pl.DataFrame:
    cells.columns = [str(index) for index in range(cells.width)]
    return cells


def parquet_grid(document: Document) -> Grid:
    with parser_for(document, "Parquet file") as parser:
        height, names = parser.ask("outline")()
        limits.check_shape(document.place, height, len(names))
        frame = pl.DataFrame(
            {name: pl.DataFrame(parser.ask("text", at)()).to_series() for at, name in enumerate(names)}
        )
    header = pl.DataFrame({name: [name] for name in frame.columns})
    cells = trimmed(numbered(pl.concat([header, frame])))
    return Grid(cells, document.place, document.name, typed=True, lenient=document.lenient)
