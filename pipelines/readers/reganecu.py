"""A participant's own statement: `reganecu` by the hour and `reganecuQH` by the quarter-hour."""

import re
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import polars as pl

from pipelines.readers.dates import parse_day
from pipelines.readers.document import Batch, Notice, Reading
from pipelines.readers.liquicomun import Envelope, with_periods
from pipelines.readers.numbers import plain_number
from pipelines.readers.repeated_hour import second_hour
from transforms.market_time import ZONE, days_between, midnight_utc, period_start
from warehouse.catalogue import TABLES

HOURLY, QUARTERLY = "reganecu", "reganecuQH"
_FAMILIES = {family.lower(): family for family in (HOURLY, QUARTERLY)}
_FIELDS = (
    *("date", "hour", "unit", "quantity", "", "price", "", "amount", "", "seller", "segment", "invoicing"),
    *("unit_eic", "account", "amount_sign", "quantity_sign", "holder", "magnitude_code", "price_code", "entry_code"),
    *("offer_type", "unit_type", "bilateral", "session"),
)
_SIGNS = {"1": 1, "+1": 1, "+": 1, "-1": -1, "-": -1, "0": 0}
_EIC = re.compile(r"_([0-9]{2}[A-Z][A-Z0-9-]{13})(?![A-Z0-9])")
_STAMP = r"^(?<date>.+?)[T ]+(?<h>[01]?[0-9]|2[0-3]):(?<m>00|15|30|45)(?::00)?$"
# On the 25-hour day, both runs of the clock from 02:00 to 03:00 make up the second period of this length.
_REPEATED_MINUTES = 120


class Statement(NamedTuple):
    """One file's share of a day. A reissue replaces it, and nothing else."""

    round: str
    family: str
    participant: str

    @property
    def part(self) -> str:
        return " ".join(self)

    @classmethod
    def of(cls, part: str) -> "Statement":
        return cls(*part.split(" ", 2))


def is_statement(envelope: Envelope) -> bool:
    return envelope.family.lower() in _FAMILIES


def is_named_as_one(file_name: str) -> bool:
    return re.match(r"[AC][1-8]_reganecu", file_name, re.IGNORECASE) is not None


def read_statement(envelope: Envelope) -> Iterator[Reading]:
    settlement_round, _ = envelope.round_and_first_day
    family, eic = _FAMILIES[envelope.family.lower()], _EIC.search(envelope.document.name)
    named_days, simulated = _named_days(envelope.document.name), envelope.simulated
    if not envelope.rows:
        yield Notice(f"{envelope.document.place}: the statement has no lines")
        if eic:
            part = Statement(settlement_round, family, eic[1]).part
            rows = TABLES["reganecu"].empty() if len(named_days) == 1 else None
            yield Batch("reganecu", part, rows, named_days, simulated=simulated)
        return
    lines = _with_numbers(envelope, _fields(envelope))
    lines = (_by_hour if family == HOURLY else _by_quarter_hour)(envelope, lines).with_columns(
        round=pl.lit(settlement_round),
        family=pl.lit(family),
        participant=pl.lit(eic[1]) if eic else pl.coalesce("holder", "unit"),
        issued_at=pl.lit(envelope.issued_at),
    )
    if (lines["period_minutes"] == _REPEATED_MINUTES).any():
        yield Notice(
            f"{envelope.document.place}: it does not tell the two 02:00 hours apart, so they are reconciled together"
        )
    for (participant,), rows in lines.group_by("participant", maintain_order=True):
        part = Statement(settlement_round, family, str(participant)).part
        yield Batch("reganecu", part, rows, simulated=simulated)
        if dropped := tuple(sorted(set(named_days) - set(rows["day"]))):
            yield Batch("reganecu", part, None, dropped, simulated=simulated)


def _named_days(name: str) -> tuple[date, ...]:
    days = [day for text in re.findall(r"_([0-9]{8})(?![0-9])", name)[:2] if (day := parse_day(text))]
    return tuple(day for day in days_between(days[0], days[-1]) if day.replace(day=1) <= days[0])


def _refuse(envelope: Envelope, lines: pl.DataFrame, wrong: pl.Expr, column: str, cause: str) -> None:
    for line, text in lines.filter(wrong).select("line", column).head(1).rows():
        raise envelope.document.error(cause.format(text or ""), f"line {line}")


def _fields(envelope: Envelope) -> pl.DataFrame:
    count, needed = len(_FIELDS), _FIELDS.index("entry_code") + 1
    for line, cells in envelope.rows:
        if len(cells) < needed or any(cells[count:]):
            found = len(cells) - (not cells[-1])
            raise envelope.document.error(f"it has {found} fields, and a statement has {count}", f"line {line}")
    columns = {
        name: pl.Series([(cells[at] or None) if cells[at:] else None for _, cells in envelope.rows], dtype=pl.String)
        for at, name in enumerate(_FIELDS)
        if name
    }
    lines = pl.DataFrame({"line": [line for line, _ in envelope.rows], **columns})
    for name in ("unit", "amount", "entry_code"):
        cause = f"field {_FIELDS.index(name) + 1}, the {name.replace('_', ' ')}, is empty"
        _refuse(envelope, lines, pl.col(name).is_null(), name, cause)
    return lines


def _with_numbers(envelope: Envelope, lines: pl.DataFrame) -> pl.DataFrame:
    value = {name: plain_number(pl.col(name)) for name in ("quantity", "price", "amount")}
    for name, number in value.items():
        unread = pl.col(name).is_not_null() & number.is_null()
        _refuse(envelope, lines, unread, name, f"the {name} '{{}}' is not a number without a thousands mark")
    sign = {}
    for name in ("quantity", "amount"):
        field = f"{name}_sign"
        sign[name] = pl.col(field).replace_strict(_SIGNS, default=None, return_dtype=pl.Int32)
        place = f"field {_FIELDS.index(field) + 1}"
        _refuse(envelope, lines, value[name] < 0, name, f"the {name} '{{}}' has a sign, which belongs in {place}")
        # A quantity may have no direction; money always has one.
        lacking = (value[name] != 0) & (sign[name].fill_null(0) == 0) if name == "amount" else pl.lit(False)
        unread = pl.col(field).is_not_null() & sign[name].is_null()
        _refuse(envelope, lines, unread | lacking, field, f"the {name}'s sign in {place} is '{{}}', not 1 or -1")
    _refuse(envelope, lines, value["amount"] != value["amount"].round(2), "amount", "'{}' is not an amount in cents")
    signed = {name: pl.when(sign[name] < 0).then(-value[name]).otherwise(value[name]) for name in sign}
    return lines.with_columns(quantity=signed["quantity"], price=value["price"], amount_eur=signed["amount"])


def _with_days(envelope: Envelope, lines: pl.DataFrame, texts: pl.Series, shape: str) -> pl.DataFrame:
    days = {text: parse_day(text) for text in texts.drop_nulls().unique()}
    lines = lines.with_columns(day=texts.replace_strict(days, default=None, return_dtype=pl.Date))
    _refuse(envelope, lines, pl.col("day").is_null(), "date", f"'{{}}' is not {shape}")
    number = pl.col("hour").str.extract("^([0-9]{1,3})$").cast(pl.Int32)
    unread = number.is_null() & (pl.col("hour").is_not_null() | (envelope.family.lower() == HOURLY))
    _refuse(envelope, lines, unread, "hour", "'{}' is not an hour")
    return lines.with_columns(hour=number)


def _by_hour(envelope: Envelope, lines: pl.DataFrame) -> pl.DataFrame:
    lines = _with_days(envelope, lines, lines["date"], "a date, such as 27/06/2026")
    return with_periods(envelope, lines.with_columns(quarter=pl.lit(None, pl.Int32), field="line"))


def _by_quarter_hour(envelope: Envelope, lines: pl.DataFrame) -> pl.DataFrame:
    """The stamp is the quarter-hour's start by the clock. Field 2, or `second_hour`, tells the 02:00 hours apart."""
    stamps = lines["date"].str.extract_groups(_STAMP).struct.unnest()
    lines = _with_days(envelope, lines, stamps["date"], "the start of a quarter-hour, such as 27/06/2026 10:15")
    lines = lines.with_columns(clock=stamps["h"].cast(pl.Int32) * 60 + stamps["m"].cast(pl.Int32))
    local = pl.col("day").cast(pl.Datetime("us")) + pl.duration(minutes="clock")

    def period_at(which: str) -> pl.Expr:
        start = local.dt.replace_time_zone(ZONE, ambiguous=pl.lit(which), non_existent="null")
        return (start.dt.convert_time_zone("UTC") - midnight_utc(pl.col("day"))).dt.total_minutes() // 15 + 1

    lines = lines.with_columns(early=period_at("earliest"), late=period_at("latest"))
    early, late, hour = pl.col("early"), pl.col("late"), pl.col("hour")
    _refuse(envelope, lines, early.is_null(), "date", "'{}' does not exist: the clocks went forward")

    def counted(per: int) -> pl.Expr:
        return pl.coalesce(pl.when(hour == (period - 1) // per + 1).then(period) for period in (early, late))

    def throughout(fits: pl.Expr) -> pl.Expr:
        return (fits | hour.is_null()).all().over("day")

    by_hours, by_quarters = (throughout(counted(per).is_not_null()) for per in (4, 1))
    by_clock = throughout(hour == pl.col("clock") // 60 + 1)
    misfit = ~(by_hours | by_quarters | by_clock) & hour.is_not_null() & counted(4).is_null()
    _refuse(envelope, lines, misfit, "date", "'{}' does not start within the hour that field 2 gives")
    period = pl.coalesce(
        pl.when(early == late).then(early), pl.when(by_hours).then(counted(4)), pl.when(by_quarters).then(counted(1))
    )
    lines, period = lines.with_columns(period=period), pl.col("period")
    for (day,) in lines.filter(period.is_null()).select("day").unique().rows():
        later = second_hour(lines.filter(day=day))
        if later is not None:
            by_order = pl.when(day=day).then(pl.when(pl.col("line").is_in(later)).then(late).otherwise(early))
            lines = lines.with_columns(pl.coalesce(period, by_order))
    return lines.with_columns(
        period=period.fill_null(2), period_minutes=pl.when(period.is_null()).then(_REPEATED_MINUTES).otherwise(15)
    ).with_columns(period_start(midnight_utc(pl.col("day"))))
