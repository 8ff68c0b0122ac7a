"""REE's settlement files: a name line, an issue stamp, `;` rows and a closing `*`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime

import polars as pl

from pipelines.errors import BadInputError, UnknownFormatError
from pipelines.readers.dates import parse_day
from pipelines.readers.document import PUBLISHED, SIMULATED_MARK, Batch, Document
from pipelines.readers.numbers import plain_number
from pipelines.readers.text import decode, opening
from transforms.codes import find
from transforms.market_time import MADRID, midnight_utc, period_count, period_start
from transforms.rulebook.codes import REE_CODES

# The families that results are compared with. A fault in one of these refuses the whole archive.
WANTED = {entry.code for entry in REE_CODES if entry.field == "family" and entry.read_as == "compared"}
FIELD_NAMES = {
    "prdvdatos": (
        "frr_up_mwh",
        "frr_down_mwh",
        "rr_up_mwh",
        "rr_down_mwh",
        "system_imbalance_mwh",
        "pbalsub",
        "pbalbaj",
        "minority_frr_percent",
        "single_or_dual",
        "dual_price_up",
        "dual_price_down",
        "single_price",
    )
}
_ENVELOPE = re.compile(r"([^;\r\n]+);[; ]*(?:\r\n?|\n)(\d{4});(\d\d?);(\d\d?);(\d\d?);(\d\d?);(\d\d?)", re.ASCII)
_FILE_NAME = re.compile(r"([AC][1-8])_.*?_([0-9]{8})")
_QUARTERS = ("1", "2", "3", "4")
_WEEKDAYS = "LMXJVSD"
_CELLS = {
    "line": pl.Int32,
    "day": pl.Date,
    "hour": pl.Int32,
    "quarter": pl.Int32,
    "field": pl.String,
    "text": pl.String,
}
Cell = tuple[int, date, int, int | None, str, str]


@dataclass(frozen=True)
class Envelope:
    document: Document
    family: str
    issued_at: datetime
    rows: list[tuple[int, list[str]]]
    """Each with its line number."""

    @property
    def round_and_first_day(self) -> tuple[str, date]:
        """Only the file's name says which round and month it is."""
        match = _FILE_NAME.match(self.document.name)
        first_day = match and parse_day(match[2])
        if not (match and first_day):
            raise self.document.error(
                f"its name must give the round and month, as in C2_{self.family}_20250401_20250430"
            )
        return match[1], first_day

    @property
    def simulated(self) -> bool:
        return SIMULATED_MARK in self.document.name.lower()


def is_envelope(content: bytes) -> bool:
    return _ENVELOPE.match(opening(content)) is not None


def is_unwanted_member(name: str) -> bool:
    """Whether a zip's member is a settlement file that may be passed over if it cannot be read."""
    return re.match(r"[AC][1-8]_(?!(?i:reganecu))", name) is not None and name.split("_")[1] not in WANTED


def open_envelope(document: Document) -> Envelope:
    text = decode(document).lstrip()
    match = _ENVELOPE.match(text)
    try:
        year, month, day, hour, minute, second = map(int, match.groups()[1:] if match else ())
        issued_at = datetime(year, month, day, hour, minute, second, tzinfo=MADRID).astimezone(UTC)
    except (ValueError, OverflowError) as error:
        raise document.error("the issue stamp is not a date and time", "line 2") from error
    lines = [(number, [cell.strip() for cell in line.split(";")]) for number, line in enumerate(text.split("\n"), 1)]
    rows = [(number, cells) for number, cells in lines[2:] if any(cells)]
    if not rows or rows[-1][1][0] != "*":
        raise document.error("the closing `*` is missing: the file is cut short", f"line {len(lines)}")
    return Envelope(document, lines[0][1][0], issued_at, rows[:-1])


def read_liquicomun(envelope: Envelope) -> Iterator[Batch]:
    if envelope.family.partition("_")[0] == "modelcom2":
        yield _field_list(envelope)
        return
    settlement_round, first_day = envelope.round_and_first_day
    if re.match(r"S[A-Za-z]", envelope.family):
        raise UnknownFormatError(envelope.document.place, "it is for the islands, Ceuta or Melilla")
    if not envelope.rows:
        return
    first = envelope.rows[0][1]
    if re.fullmatch(rf"[{_WEEKDAYS}] ?[0-9]{{1,2}}", first[0]):
        cells = list(_hourly_matrix(envelope, first_day))
    elif parse_day(first[0]) and (find("family", envelope.family) or _has_quarters(envelope)):
        cells = list(_quarter_hours(envelope))
    else:
        error = BadInputError if envelope.family in WANTED else UnknownFormatError
        raise error(f"{envelope.document.place}, line 3", "it is neither a row per day nor date;hour;quarter;value")
    rows = with_periods(envelope, pl.DataFrame(cells, schema=_CELLS, orient="row"))
    rows = rows.with_columns(
        round=pl.lit(settlement_round), family=pl.lit(envelope.family), issued_at=pl.lit(envelope.issued_at)
    )
    yield Batch("liquicomun", settlement_round, _with_values(envelope, rows), simulated=envelope.simulated)


def _has_quarters(envelope: Envelope) -> bool:
    """By its rows, since a family's name does not tell its layout. In date;hour;value nothing follows the third."""
    rows = [(*cells, "", "") for _, cells in envelope.rows]
    return all(cells[2] in _QUARTERS for cells in rows) and any(cells[3] for cells in rows)


def _hourly_matrix(envelope: Envelope, first_day: date) -> Iterator[Cell]:
    for line, (label, *values) in envelope.rows:
        day = parse_day(f"{label[1:].strip()}/{first_day.month}/{first_day.year}")
        if day is None or _WEEKDAYS[day.weekday()] != label[0]:
            raise envelope.document.error(f"'{label}' is not a day of {first_day:%Y-%m}", f"line {line}")
        yield from ((line, day, hour, None, "value", text) for hour, text in enumerate(values, 1) if text)


def _quarter_hours(envelope: Envelope) -> Iterator[Cell]:
    single = all(not any(cells[4:]) for _, cells in envelope.rows)
    names = FIELD_NAMES.get(envelope.family, ("value",) if single else ())
    days = {text: parse_day(text) for text in {cells[0] for _, cells in envelope.rows}}
    for line, cells in envelope.rows:
        text, hour, quarter, *values = (*cells, "", "")
        day = days[text]
        if day is None or not re.fullmatch("[0-9]{1,2}", hour) or quarter not in _QUARTERS:
            raise envelope.document.error(f"'{text};{hour};{quarter}' is not date;hour;quarter", f"line {line}")
        for index, value in enumerate(values):
            if value:
                yield line, day, int(hour), int(quarter), names[index] if names[index:] else f"field_{index + 4}", value


def with_periods(envelope: Envelope, cells: pl.DataFrame) -> pl.DataFrame:
    counts = {day: period_count(day, 60) for day in cells["day"].unique()}
    hours, hour, quarter = (
        pl.col("day").replace_strict(counts, return_dtype=pl.Int32),
        pl.col("hour"),
        pl.col("quarter"),
    )
    # A short day that has hour 24 and no hour 3 is numbered by the clock.
    by_clock = (hours == 23) & ((hour == 24).any() & (hour != 3).all()).over("day")
    cells = cells.with_columns(hour=hour - (by_clock & (hour > 3)).cast(pl.Int32))
    for line, day, number in cells.filter(~hour.is_between(1, hours)).select("line", "day", "hour").head(1).rows():
        raise envelope.document.error(f"{day} has no hour {number}", f"line {line}")
    cells = cells.with_columns(
        period=pl.coalesce((hour - 1) * 4 + quarter, hour),
        period_minutes=pl.when(quarter.is_null()).then(60).otherwise(15),
    )
    for (line,) in cells.filter(~pl.struct("day", "period", "field").is_first_distinct()).select("line").head(1).rows():
        raise envelope.document.error("this period was already given", f"line {line}")
    return cells.with_columns(period_start(midnight_utc(pl.col("day"))))


def _with_values(envelope: Envelope, rows: pl.DataFrame) -> pl.DataFrame:
    rows = rows.with_columns(value=plain_number(pl.col("text")))
    if envelope.family in WANTED:
        unread = rows.filter(pl.col("value").is_null(), pl.col("field") != "single_or_dual")
        for line, text in unread.select("line", "text").head(1).rows():
            raise envelope.document.error(f"'{text}' is not a number", f"line {line}")
    return rows.with_columns(text=pl.when(pl.col("value").is_null()).then("text"))


def _field_list(envelope: Envelope) -> Batch:
    fields = []
    for line, cells in envelope.rows:
        name, position, description, code, since, *_ = (*cells, "", "", "", "")
        if not re.fullmatch("[0-9]{1,4}", position):
            raise envelope.document.error(f"'{position}' is not a field's position", f"line {line}")
        family = re.sub(r"^EF_|_fecha\w*$", "", name)
        fields.append((family, int(position), description or None, code or None, parse_day(since), line))
    columns = ["family", "position", "description", "format", "first_day", "source_row"]
    return Batch("liquicomun_fields", PUBLISHED, pl.DataFrame(fields, columns, orient="row", infer_schema_length=None))
