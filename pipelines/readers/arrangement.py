"""From a sheet as someone laid it out to a column of text per signal, with a row per record."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import polars as pl

from pipelines.errors import BadInputError
from pipelines.readers import cells
from pipelines.readers.grid import Grid, Row
from pipelines.readers.headed import (
    HEADER_SEARCH_ROWS,
    ROW,
    body_of,
    check_unused,
    factor_of,
    label_of,
    labels_needed,
    matches,
)
from pipelines.readers.headers import given_columns, signal_named, signals_of, zone_in
from pipelines.readers.mapping import IGNORE, TIME_ZONE, Mapping, folded
from pipelines.readers.text import plain
from warehouse.schema import Table

PERIOD_LABEL = re.compile(
    r"(?i)(?:h|hora|qh?)? ?\d{1,3}(?:[.,]0+)?|h\d\d?[-_ ]?q[1-4]|\d\d?-\d\d?|"
    r"(?:1899-12-3[01] )?\d\d?:\d\d(?::00)?(?: ?[-–] ?\d\d?:\d\d)?"
)
_TIMING = {"period", "hour", "quarter", "start_time", "end_time"}
_WAY = re.compile(r"(?i)(?<![a-z])(?:a )?(subir|bajar|up|down)(?![a-z])")
_UNIT = re.compile(r"(?i)[(\[]?([km]wh?|hz|(€|eur)/mwh?|-|%)[)\]]?")
_ZONE_NAME = r"^(?i:UTC|GMT|CES?T|Europe/\w+)$"
_BESIDE_TAGS = ("day", "time", TIME_ZONE, "provider")
_MOST_TAGS = 2_000


@dataclass(frozen=True)
class Meaning:
    signal: str
    whose: tuple[str, str] | None = None
    """What the header itself says of its cells, such as ("provider", "AX2") or ("period", "39")."""
    factor: str | None = None


@dataclass
class Sheet:
    grid: Grid
    header_row: int
    texts: pl.DataFrame
    """`source_row`, and a column per signal."""
    labels: dict[str, str]
    """The header that each signal came under."""
    across: list[str] = field(default_factory=list)
    """The headers of the periods, where each has a column."""
    notices: list[str] = field(default_factory=list)

    def __contains__(self, signal: str) -> bool:
        return signal in self.texts.columns

    def put(self, **signals: pl.Expr | pl.Series) -> None:
        self.texts = self.texts.with_columns(**signals)


def find_header_row(grid: Grid, table: Table, mapping: Mapping) -> int | None:
    """The row that names most signals, if it names enough to be this table's."""
    counts = [
        sum(bool(label and (folded(label) in mapping.headers or signal_named(label, table))) for label in labels)
        + min(2, sum(bool(PERIOD_LABEL.fullmatch(label or "")) for label in labels) // 23) * _names_any(labels, table)
        for labels in grid.top(HEADER_SEARCH_ROWS)
    ]
    enough = 2 if mapping.headers else labels_needed(table.columns)
    return counts.index(max(counts)) if counts and max(counts) >= enough else None


def _names_any(labels: Row, table: Table) -> bool:
    return "period" in table.schema and any(signal_named(label, table) for label in labels)


def arrange(grid: Grid, header_row: int, table: Table, mapping: Mapping) -> Sheet:
    labels, body = _without_more_headers(grid.cells.row(header_row), body_of(grid, header_row))
    meanings = meanings_of(labels, table, mapping)
    beside_tags = []
    if {"tag", "tag_value"} <= {meaning.signal for meaning in meanings.values()}:
        meanings |= _zone_column(labels, body, meanings, table)
        kept = {index for index, m in meanings.items() if m.signal in (*_BESIDE_TAGS, "tag", "tag_value", IGNORE)}
        beside_tags = [label for index, label in enumerate(labels) if label and index not in kept]
        labels, body = a_column_per_tag(grid, labels, body, meanings)
        meanings = meanings_of(labels, table, mapping)
    meanings = {index: meaning for index, meaning in meanings.items() if meaning.signal not in ("tag", "tag_value")}
    meanings |= _zone_column(labels, body, meanings, table)
    if "period" in table.schema:
        meanings |= _spread_columns(labels, meanings, table)
    used = {index: meaning for index, meaning in meanings.items() if meaning.signal != IGNORE}
    _check_meanings(grid, header_row, labels, used)
    _check_no_period_is_lost(grid, header_row, labels, body, meanings)
    taken = {meaning.signal for meaning in used.values()} | {m.whose[0] for m in used.values() if m.whose}
    absent = [column for column in given_columns(table) if column.name not in taken]
    ignored = beside_tags + check_unused(grid, header_row, labels, meanings.keys(), absent, body)
    return Sheet(
        grid,
        header_row,
        _stacked(body, labels, used, keep_blanks=table.stamped_at_end),
        {meaning.signal: labels[index] or "" for index, meaning in used.items()},
        [m.whose[1] for m in used.values() if m.whose and m.whose[0] == "period"],
        [f"ignored the column {', '.join(ignored)}"] if ignored else [],
    )


def _without_more_headers(labels: Row, body: pl.DataFrame) -> tuple[Row, pl.DataFrame]:
    """Joined exports repeat their header, and some give the units in a row under it."""
    repeated = (pl.col(str(index)).eq_missing(label) for index, label in enumerate(labels) if label)
    body = body.filter(~pl.all_horizontal(repeated))
    units = body.drop(ROW).row(0) if body.height else ()
    if any(units) and all(_UNIT.fullmatch(unit) for unit in units if unit):
        with_units = (
            f"{label} ({unit})" if label and unit and plain(unit).startswith("k") else label
            for label, unit in zip(labels, units, strict=True)
        )
        return tuple(with_units), body.slice(1)
    return labels, body


def meanings_of(labels: Row, table: Table, mapping: Mapping) -> dict[int, Meaning]:
    """The mapping wins over the catalogue's names, and those over any other name for the same signal."""
    meanings = {
        index: Meaning(rule.signal or IGNORE, ("provider", rule.provider) if rule.provider else None, rule.factor)
        for index, label in enumerate(labels)
        if label and (rule := mapping.headers.get(folded(label)))
    }
    signals = signals_of(table)
    meanings = {index: meaning for index, meaning in meanings.items() if meaning.signal in (*signals, IGNORE)}
    others = {index: name for index, label in enumerate(labels) if (name := signal_named(label, table))}
    for named in (
        {index: name for index, name in others.items() if plain(zone_in(labels[index] or "")) in ("utc", "gmt")},
        {index: column.name for index, column in matches(labels, given_columns(table)).items()},
        others,
    ):
        taken = {meaning.signal for meaning in meanings.values()}
        meanings = {index: Meaning(name) for index, name in named.items() if name not in taken} | meanings
    return meanings


def a_column_per_tag(
    grid: Grid, labels: Row, body: pl.DataFrame, meanings: dict[int, Meaning]
) -> tuple[Row, pl.DataFrame]:
    """A historian writes a row per stamp and tag."""
    at = {meaning.signal: str(index) for index, meaning in meanings.items()}
    keys = [at[name] for name in _BESIDE_TAGS if name in at]
    body = body.rename({at["tag"]: "tag", at["tag_value"]: "value"})
    for row in body.filter(pl.col("tag").is_null())[ROW].head(1):
        raise grid.error(row, "the tag is empty", int(at["tag"]))
    tags = body["tag"].unique(maintain_order=True).to_list()
    if len(tags) > _MOST_TAGS:
        raise BadInputError(grid.place, f"too large: {len(tags):,} tags, and the limit is {_MOST_TAGS:,}")
    # Madrid's stamps come twice in the hour that is repeated.
    stamps = body.with_columns(turn=pl.int_range(pl.len()).over(*keys, "tag")).group_by(
        *keys, "turn", maintain_order=True
    )
    values = (pl.col("value").filter(pl.col("tag") == tag).first().alias(f"tag {at}") for at, tag in enumerate(tags))
    wide = stamps.agg(pl.col(ROW).first(), *values).drop("turn").select(ROW, pl.exclude(ROW))
    wide.columns = [ROW, *map(str, range(wide.width - 1))]
    return (*(labels[int(key)] for key in keys), *tags), wide


def _zone_column(labels: Row, body: pl.DataFrame, meanings: dict[int, Meaning], table: Table) -> dict[int, Meaning]:
    """A column that says UTC is the time zone, whatever its header."""
    if TIME_ZONE not in signals_of(table) or any(meaning.signal == TIME_ZONE for meaning in meanings.values()):
        return {}
    unused = (index for index in range(len(labels)) if index not in meanings and body[str(index)].count())
    return {index: Meaning(TIME_ZONE) for index in unused if body[str(index)].str.contains(_ZONE_NAME).all()}


def _spread_columns(labels: Row, meanings: dict[int, Meaning], table: Table) -> dict[int, Meaning]:
    """Numbers that have a column for each period, or for each direction."""
    taken = {meaning.signal for meaning in meanings.values()}
    numbers = [c for c in given_columns(table) if c.dtype.is_decimal() and c.name not in taken]
    needed = [column.name for column in numbers if column.required]
    unused = {index: label for index, label in enumerate(labels) if label and index not in meanings}
    if taken.isdisjoint(_TIMING) and (len(needed) == 1 or "measure" in taken):
        signal = "measured" if "measure" in taken else needed[0]
        across = {i: Meaning(signal, ("period", label)) for i, label in unused.items() if PERIOD_LABEL.fullmatch(label)}
        if across:
            return across
    spread = {}
    for index, label in unused.items() if "direction" in table.schema and "direction" not in taken else ():
        if way := _WAY.search(label):
            rest = _WAY.sub("", label)
            named = signal_named(rest, table) if plain(rest) else needed[0] if len(needed) == 1 else None
            if named and named in (column.name for column in numbers):
                spread[index] = Meaning(named, ("direction", way[1]))
    return spread


def _check_meanings(grid: Grid, row: int, labels: Row, meanings: dict[int, Meaning]) -> None:
    seen: dict[str, set[tuple[str, str] | None]] = defaultdict(set)
    for index, meaning in sorted(meanings.items()):
        earlier, is_period = seen[meaning.signal], meaning.whose and meaning.whose[0] == "period"
        if earlier and not is_period and (meaning.whose in earlier or None in {meaning.whose, *earlier}):
            raise grid.error(row, f"more than one column means {meaning.signal}", index)
        earlier.add(meaning.whose)
        if meaning.factor is None and re.search(r"(?i)(?<![a-z])kwh?(?![a-z])", labels[index] or ""):
            raise grid.error(row, f"'{labels[index]}' is not in MW or MWh: give it the factor 0.001", index)


def _check_no_period_is_lost(
    grid: Grid, row: int, labels: Row, body: pl.DataFrame, meanings: dict[int, Meaning]
) -> None:
    """Numbers among the periods' columns, or next to them, are a period's unless they are a total."""
    across = [index for index, meaning in meanings.items() if meaning.whose and meaning.whose[0] == "period"]
    for index in range(max(min(across) - 1, 0), min(max(across) + 2, len(labels))) if across else ():
        is_other = index in meanings or re.search(r"(?i)total|sum|medi|mean|m[aá]x|m[ií]n", labels[index] or "")
        if not is_other and body[str(index)].str.contains(r"^-?[\d.,]+$").any():
            raise grid.error(row, f"'{labels[index] or ''}' is not a period, but it heads numbers beside theirs", index)


def _stacked(body: pl.DataFrame, labels: Row, meanings: dict[int, Meaning], *, keep_blanks: bool) -> pl.DataFrame:
    """A copy of the shared columns for each provider, period or direction that has columns of its own."""
    groups: dict[tuple[tuple[str, str] | None, int], list[int]] = defaultdict(list)
    for index, meaning in sorted(meanings.items()):
        # On the day of 25 hours, two columns can have the same clock time.
        is_period = meaning.whose is not None and meaning.whose[0] == "period"
        groups[meaning.whose, index if is_period else 0].append(index)

    def columns(indexes: list[int]) -> dict[str, pl.Expr]:
        factors = {factor_of(meanings[i].signal): pl.lit(meanings[i].factor) for i in indexes if meanings[i].factor}
        return {meanings[index].signal: pl.col(str(index)) for index in indexes} | factors

    shared, parts = columns(groups.pop((None, 0), [])), []
    for (whose, _), indexes in groups.items():
        filled = pl.any_horizontal(pl.col(str(index)).is_not_null() for index in indexes)
        headers = {label_of(meanings[index].signal): pl.lit(labels[index]) for index in indexes}
        said = {whose[0]: pl.lit(whose[1])} if whose else {}
        parts.append(body.filter(filled | keep_blanks).select(ROW, **shared | columns(indexes) | headers | said))
    return pl.concat(parts, how="diagonal").sort(ROW, maintain_order=True) if parts else body.select(ROW, **shared)


def a_column_per_measure(sheet: Sheet, table: Table) -> None:
    """Under a column for each period, one row may hold the MW and the next their prices."""
    if "measured" not in sheet:
        sheet.notices.append(f"ignored the column {sheet.labels['measure']}")
        return
    numbers = {column.name: column for column in given_columns(table) if column.dtype.is_decimal()}
    named = {text: signal_named(text, table) for text in sheet.texts["measure"].drop_nulls().unique()}
    texts = sheet.texts.with_columns(signal=pl.col("measure").replace_strict(named, return_dtype=pl.String))
    for row, text in texts.filter(~pl.col("signal").is_in(list(numbers)).fill_null(False))[[ROW, "measure"]].rows()[:1]:
        raise sheet.grid.error(row, cells.not_one_of(text or "", tuple(numbers)))
    keys = [name for name in sheet.texts.columns if name not in (ROW, "measure", "measured")]
    records = texts.with_columns(turn=pl.int_range(pl.len()).over(*keys, "signal")).group_by(
        *keys, "turn", maintain_order=True
    )
    values = {name: pl.col("measured").filter(pl.col("signal") == name).first() for name in set(named.values()) if name}
    sheet.texts = records.agg(pl.col(ROW).first(), **values).drop("turn")
