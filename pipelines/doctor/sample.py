"""A few of REE's files as read, whether just downloaded or in the warehouse: their layouts and their codes."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import polars as pl

from pipelines.readers.document import Batch, Reading
from pipelines.readers.text import plain
from transforms.codes import CODE_COLUMNS, TERTIARY_OFFERS, find, title_says, unit_of, unknown_rows
from transforms.published import REUSED_SHEETS
from transforms.rulebook import Rulebook
from transforms.rulebook.codes import SHEET_SERVICES
from warehouse.catalogue import TABLES
from warehouse.store import Warehouse

Words = tuple[int | str | None, ...]
UNIT_FIELDS = ("unit_type", "technology", "trade")
_PERIODIC = {"indicators": "indicator", "liquicomun": "family", "liquicierresrs": "field", "p48": None}


@dataclass
class Sample:
    frames: dict[str, list[pl.DataFrame]] = field(default_factory=dict)
    silent: set[str] = field(default_factory=set)
    """The liquicomun families that came with no rows for some day."""

    @classmethod
    def of(cls, readings: Iterable[Reading]) -> "Sample":
        sample = cls()
        for batch in readings:
            if isinstance(batch, Batch) and batch.withdraws:
                sample.silent.add(batch.withdraws)
            elif isinstance(batch, Batch) and batch.rows is not None:
                sample.frames.setdefault(batch.table, []).append(TABLES[batch.table].typed(batch.rows))
        return sample

    @classmethod
    def latest_in(cls, warehouse: Warehouse) -> "Sample":
        """Each publication on the last real day that holds it."""
        units = warehouse.read("programming_units", None).filter(~pl.col("simulated"))
        sample = cls({"programming_units": [units.filter(pl.col("valid_from") == pl.col("valid_from").max())]})
        wanted = [("i90_sheets", "i90", "i90_titles"), *((name,) for name in _PERIODIC)]
        for day in reversed(warehouse.days()):
            draft = warehouse.draft(day)
            for tables in [each for each in wanted if draft.manifest.parts(each[0]) and not draft.manifest.simulated]:
                sample.frames |= {name: [draft.read(name)] for name in tables}
                wanted.remove(tables)
            if not wanted:
                break
        return sample

    def add(self, other: "Sample") -> None:
        for name, frames in other.frames.items():
            self.frames.setdefault(name, []).extend(frames)

    def __getitem__(self, table: str) -> pl.DataFrame:
        return pl.concat([TABLES[table].empty(), *self.frames.get(table, ())])

    def layouts(self) -> Iterator[tuple[Words, ...]]:
        """File, step in minutes, key columns or fields, and units."""
        cells = self["i90"]
        for sheet, minutes, problem in (
            self["i90_sheets"].sort("sheet").select("sheet", "period_minutes", "problem").rows()
        ):
            rows = cells.filter(sheet=sheet)
            keys = [plain(header) for text in rows["keys"].head(1) for header in json.loads(text)]
            units = sorted({unit for heading in rows["measure"].unique() if (unit := unit_of(heading))})
            yield ("I90", sheet), (minutes,), ("not understood",) if problem else tuple(keys), tuple(units)
        for table, by in _PERIODIC.items():
            rows = self[table].select("period_minutes", name=by or pl.lit(None, pl.String))
            for minutes, name in rows.unique().sort("name", "period_minutes").rows():
                if table != "liquicomun":
                    yield (table, name), (minutes,), (), ()
                elif find("family", name):
                    yield (table, name), (minutes,), tuple(self[table].filter(family=name)["field"].unique().sort()), ()

    def known_codes(self) -> Iterator[tuple[Words, str, int]]:
        """Place, code as the rulebook spells it, and how many values or units have it."""
        for column in CODE_COLUMNS:
            for sheet, text, count in self["i90"].group_by("sheet", column).len().sort("sheet", column).rows():
                if entry := find("redispatch", text) or find("heading", text):
                    yield ("I90", sheet), entry.code, count

    def unknown_codes(self) -> Iterator[tuple[Words, str | None, int]]:
        """Likewise, but these are the files' own text."""
        cells, titles = self["i90"], dict(self["i90_titles"].select("sheet", "title").rows())
        for sheet in sorted((*SHEET_SERVICES, TERTIARY_OFFERS)):
            rows = cells.filter(sheet=sheet)
            if rows.height and _means_what_we_read(sheet, titles.get(sheet)):
                unknown = unknown_rows(rows, sheet, Rulebook().on(rows["day"][0]))
                yield from ((("I90", sheet), code, count) for code, count in _counted(unknown["code"]))
        for column in UNIT_FIELDS:
            labels = _counted(self["programming_units"][column].drop_nulls())
            yield from (((column,), text, count) for text, count in labels if not find(column, text))
        pricing = self["liquicomun"].filter(field="single_or_dual")
        labels = _counted(pricing["text"].fill_null(pricing["value"].cast(pl.String)))
        yield from ((("prdvdatos",), text, count) for text, count in labels if not find("pricing", text))


def _counted(texts: pl.Series) -> list[tuple[str, int]]:
    return [(text, count) for text, count in texts.value_counts().sort(texts.name).rows()]


def _means_what_we_read(sheet: int, title: str | None) -> bool:
    return sheet not in REUSED_SHEETS or title is None or title_says(title, f"{sheet:02}")
