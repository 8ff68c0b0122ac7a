"""Looking REE's codes up in the rulebook's table, and counting those that it lacks."""

import json
import re
import unicodedata
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import pairwise

import polars as pl

from transforms.evidence import Doubt, Results
from transforms.rulebook import DayRules
from transforms.rulebook.codes import REE_CODES, SHEET_SERVICES, ReeCode

CODE_COLUMNS = ("redispatch", "redispatch_type")
SERVICE, DETAIL = pl.col("service"), pl.col("detail")
TERTIARY_PRICES, TERTIARY_OFFERS = 30, 15
_ENERGY_SHEETS = (3, 6, 7, 8)
# A unit of measure within a heading, as in `Programa (MWh)`. A `?` is a € that an encoding lost.
_MEASURE = re.compile(r"(?i)((?:€|eur\w*|\?) ?/ ?)?(?<![a-z])([kmg]wh?)(?![a-z])")


def folded(text: str) -> str:
    """Without case, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text.lower())
    return "".join(letter for letter in letters if letter.isalnum() or letter == "€")


@cache
def _table(field: str) -> dict[str, ReeCode]:
    return {folded(entry.code): entry for entry in REE_CODES if entry.field == field}


def find(field: str, text: str | None) -> ReeCode | None:
    """Case, accents and punctuation aside, the whole text must be the code."""
    return _table(field).get(folded(text or ""))


def reading(field: str, text: str | None) -> str | None:
    entry = find(field, text)
    return entry.read_as if entry else None


def looked_up(field: str, column: str | pl.Expr | None = None, part: str = "read_as") -> pl.Expr:
    """A column of codes, by default the one named `field`, as that part of their records. Null for an unknown one."""

    def each_once(texts: pl.Series) -> pl.Series:
        parts = {text: getattr(find(field, text), part, None) for text in texts.drop_nulls().unique()}
        return texts.replace_strict(parts, default=None, return_dtype=pl.String)

    texts = column if isinstance(column, pl.Expr) else pl.col(column or field)
    return texts.cast(pl.String).map_batches(each_once, pl.String, is_elementwise=True)


@lru_cache(maxsize=256)
def unit_of(heading: str | None) -> str | None:
    """The unit of measure that a heading names.

    >>> unit_of("Programa (MWh) / PHFC"), unit_of("Precio eur / MW"), unit_of("Total")
    ('MWh', '€/MW', None)
    """
    named = _MEASURE.search(heading or "")
    unit = named and "€/" * bool(named[1]) + named[2]
    entry = find("measure", unit)
    return entry.code if entry else unit or None


def measure_of(heading: str | None) -> str | None:
    """`power`, `energy` or `price`."""
    return reading("measure", unit_of(heading))


def headed(rows: pl.DataFrame, measure: str) -> pl.Expr:
    """Whether a row of an I90 sheet is headed with that kind of unit."""
    headings = [heading for heading in rows["measure"].drop_nulls().unique() if measure_of(heading) == measure]
    return pl.col("measure").is_in(headings).fill_null(False)


def among_keys(rows: pl.DataFrame, field: str) -> pl.Expr:
    """What a row of an I90 sheet is read as, by whichever of its key cells is a code of that field."""
    cells = {keys: json.loads(keys).values() for keys in rows["keys"].unique()}
    found = {keys: next(filter(None, (reading(field, cell) for cell in row)), None) for keys, row in cells.items()}
    return pl.col("keys").replace_strict(found, default=None, return_dtype=pl.String)


def title_says(title: str | None, read_as: str) -> bool:
    return any(reading("title_word", word) == read_as for word in re.findall(r"\w+", title or ""))


def offer_kinds(text: str) -> set[str | None]:
    """What the words of an `offer_type` are read as, less those that it denies. None stands for an unknown word.

    >>> sorted(offer_kinds("Programada, no indivisible"))
    ['scheduled']
    """
    words = [reading("offer_word", word) for word in re.findall(r"[^\W\d_]+", unicodedata.normalize("NFC", text))]
    return {word for before, word in pairwise([None, *words]) if word is None or "not" not in (before, word)}


def with_service(rows: pl.DataFrame, sheet: int, rules: DayRules) -> pl.DataFrame:
    """An I90 sheet's rows with their `code`, and the `service` and `detail` that it stands for, or else null."""
    written = rows.select(CODE_COLUMNS).unique().rows()
    pairs = [(first, second, *_service(first, second, sheet, rules)) for first, second in written]
    schema = dict.fromkeys((*CODE_COLUMNS, "code", "service", "detail"), pl.String)
    read = pl.DataFrame(pairs, schema, orient="row")
    return rows.join(read, on=CODE_COLUMNS, how="left", nulls_equal=True, maintain_order="left")


def _service(first: str | None, second: str | None, sheet: int, rules: DayRules) -> tuple[str, str | None, str | None]:
    heading = find("heading", first)
    entry = find("redispatch", second) or find("redispatch", first) or (None if second else heading)
    if entry is None and (first or second):
        return " ".join(filter(None, (None if heading else first, second))), None, None
    # Without a code, a sheet that holds one service holds that one.
    sole = {6: "RR", 11: "RR", 7: "mFRR", 30: "mFRR"}.get(sheet)
    code, service, detail = (entry.code, entry.read_as, entry.detail) if entry else ("", sole, None)
    if service == "mFRR" and detail != "exceptional" and not rules.since("QUARTER_HOURS"):
        detail = "scheduled"
    misplaced = service not in SHEET_SERVICES[sheet] or (service == "deviation" and rules.since("RR"))
    return (code, None, None) if misplaced or (service == "mFRR" and not detail) else (code, service, detail)


def unknown_rows(rows: pl.DataFrame, sheet: int, rules: DayRules) -> pl.DataFrame:
    """The values of an I90 sheet that stand under a `code` which cannot be read."""
    value = pl.col("value")
    if sheet == TERTIARY_OFFERS:
        rows = rows.filter(value != 0, pl.col("divisibility").is_not_null())
        return rows.filter(looked_up("divisibility").is_null()).with_columns(code="divisibility")
    rows = with_service(rows.filter(value != 0 if sheet in _ENERGY_SHEETS else value.is_not_null()), sheet, rules)
    if sheet != TERTIARY_PRICES:
        return rows.filter(SERVICE.is_null())
    no_quarter = DETAIL.eq_missing("direct") & looked_up("quarter", "qh_type").is_null()
    named = pl.concat_str("code", pl.when(no_quarter).then("qh_type"), separator=" ", ignore_nulls=True)
    return rows.filter(SERVICE.is_null() | no_quarter).with_columns(code=named)


def without_unknown_periods(periods: pl.DataFrame, rows: pl.DataFrame, sheet: int, rules: DayRules) -> pl.DataFrame:
    """For sheets in which one row that cannot be read leaves its whole period in doubt."""
    return periods.join(unknown_rows(rows, sheet, rules), on=("period", "period_minutes"), how="anti")


def name_unknown(
    sheets: dict[int, pl.DataFrame], liquicomun: pl.DataFrame, rules: DayRules, offer_types: Sequence[str] = ()
) -> Results:
    """The table `unknown_codes`, and a note for each of its rows. `offer_types` are those of a user's blocks."""
    size = pl.col("value").abs()
    found = [
        unknown_rows(rows, sheet, rules).select(
            "code", source=pl.lit(f"I90DIA{sheet:02}"), mwh=pl.when(sheet in _ENERGY_SHEETS).then(size)
        )
        for sheet, rows in sheets.items()
    ]
    label = (pl.col("field") == "single_or_dual") & looked_up("pricing", "text").is_null()
    unused = [entry.code for entry in _table("family").values() if entry.read_as is None]
    odd = {text for text in set(offer_types) if None in offer_kinds(text)}
    types = pl.DataFrame({"code": [text for text in offer_types if text in odd]}, {"code": pl.String})
    found += [
        types.with_columns(source=pl.lit("tertiary_offers")),
        liquicomun.filter(label).select(code=pl.coalesce("text", pl.col("value").cast(pl.String)), source="family"),
        liquicomun.filter(pl.col("family").is_in(unused)).select(code="family", source=pl.lit("liquicomun")),
    ]
    rows = pl.concat(found, how="diagonal_relaxed")
    energy = pl.when(pl.col("mwh").count() > 0).then(pl.col("mwh").sum()) if sheets else pl.lit(None)
    rows, results = rows.group_by("source", "code").agg(cells=pl.len(), mwh=energy), Results()
    rows = rows.with_columns(pl.col("code").replace("", None))
    results.write("unknown_codes", rows)
    for source, code, cells, mwh in rows.rows():
        named = (source, code or "-", cells)
        results.note(Doubt.UNKNOWN_LABEL(*named) if mwh is None else Doubt.UNKNOWN_CODE(*named, f"{mwh.normalize():f}"))
    return results


def code_table() -> pl.DataFrame:
    return pl.DataFrame(REE_CODES)
