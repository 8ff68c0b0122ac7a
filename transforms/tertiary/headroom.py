"""How far each unit could move, given its programme, unavailability and limits (P.O. 7.3 annex I §3.2.1).

No real sheet 12, 34 or 35 is held, so what their headers leave open is decided by the data or left unused.
"""

import polars as pl

from transforms.codes import among_keys, headed, title_says
from transforms.columns import takes
from transforms.evidence import Doubt, Results, first_reason
from transforms.exact import rounded
from transforms.market_time import DIRECTIONS, in_periods_of
from transforms.rulebook import DayRules
from transforms.tertiary.published import EVERYWHERE, record_flaw
from transforms.tertiary.readings import decide
from transforms.tertiary.terms import DECIMALS, MINUTES_PER_HOUR, OFFER, SIGN

SHEETS = (12, 34, 35)
OFFER_COLUMNS = ("period", "period_minutes", "direction", "party", "value")
PROGRAMME_COLUMNS = (*OFFER_COLUMNS, "party_kind")
_CELL = ("period", "unit")
_MW, _PROGRAMME = pl.col("mw"), pl.col("programme")


@takes(titles="sheet title")
def note_unread_limits(titles: pl.DataFrame, loaded: list[int], read: Results, *, published_offers: bool) -> None:
    """A sheet of limits that the I90's index lists may hold some, so it is missed if it is not loaded."""
    listed = {sheet for sheet, title in titles.select("sheet", "title").rows() if not title_says(title, "unused")}
    missed = bool(listed.intersection(SHEETS).difference(loaded))
    record_flaw(read, "tertiary_limits", EVERYWHERE.filter(missed), Doubt.LIMITS_UNUSED)
    read.note((published_offers and not loaded and not missed, Doubt.LIMITS_UNREAD))


def offering(sheet: pl.DataFrame, users: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """period, direction and unit of the offers in sheet 15 or in a user's table."""
    published = (
        sheet.filter(pl.col("value") != 0).select("period", "period_minutes", "direction", unit="party").unique()
    )
    return pl.concat(rows.select(OFFER) for rows in (in_periods_of(published, rules.period_minutes), users)).unique()


def programmes(
    p48: pl.DataFrame, phfc: pl.DataFrame, energy: pl.DataFrame | None, units: pl.Series, rules: DayRules
) -> pl.DataFrame:
    """These units' `programme` in MW before tertiary, by period: sheet 02 less sheet 07 (`energy`), else sheet 36."""
    p48, per_hour = p48.filter(period_minutes=rules.period_minutes), MINUTES_PER_HOUR // rules.period_minutes
    undo = energy is not None and not energy["activation"].has_nulls() and not p48.is_empty()
    rows = _in_mw((p48 if undo else phfc).filter(pl.col("party").is_in(units.implode())), rules, pl.lit(True))
    parts = [rows.select(*_CELL, "mw")]
    if energy is not None and undo:
        parts.append(energy.join(rows, on="unit", how="semi").select(*_CELL, mw=-pl.col("mwh") * SIGN * per_hour))
    return pl.concat(parts, how="vertical_relaxed").group_by(_CELL).agg(programme=_MW.sum())


@takes(offered="period direction unit", programme="period unit programme[MW]", listed="unit max_mw[MW]")
def headroom(
    offered: pl.DataFrame,
    programme: pl.DataFrame,
    unavailable: pl.DataFrame,
    security: pl.DataFrame,
    listed: pl.DataFrame,
    rules: DayRules,
    read: Results,
) -> pl.DataFrame:
    """The rows of `tertiary_limits`. `unavailable` is sheet 12, `security` sheets 34 and 35, `listed` the units."""
    kinds = programme.group_by("unit").agg(sells=(_PROGRAMME > 0).any(), buys=(_PROGRAMME < 0).any())
    cells = (
        offered.select(_CELL)
        .unique()
        .join(kinds, on="unit", how="left")
        .join(programme, on=_CELL, how="left")
        # The sheets leave a programme of 0 blank.
        .with_columns(pl.when(pl.col("sells").is_not_null()).then(_PROGRAMME.fill_null(0)).alias("programme"))
    )
    bounds = _security_bounds(_in_mw(security, rules, headed(security, "energy")).join(cells, on=_CELL), read)
    lost = _in_mw(unavailable, rules, ~headed(unavailable, "power")).group_by(_CELL).agg(lost=_MW.abs().sum())
    cells = (
        cells.join(lost, on=_CELL, how="left")
        .join(listed.select("unit", "max_mw"), on="unit", how="left")
        .join(bounds.filter(sense="ceiling").select(*_CELL, ceiling="mw"), on=_CELL, how="left")
        .join(bounds.filter(sense="floor").select(*_CELL, floor="mw"), on=_CELL, how="left")
    )
    capacity = pl.col("max_mw").abs() - pl.col("lost")
    only_buys, only_sells = pl.col("buys") & ~pl.col("sells"), pl.col("sells") & ~pl.col("buys")
    ceiling = pl.min_horizontal("ceiling", pl.when(only_buys).then(0).otherwise(capacity))
    floor = pl.max_horizontal("floor", pl.when(only_sells).then(0).when(pl.col("buys")).then(-capacity))
    room = pl.when(direction="up").then(ceiling - _PROGRAMME).otherwise(_PROGRAMME - floor)
    limits = offered.join(cells, on=_CELL).select(
        *OFFER, mw=rounded(pl.when(room < 0).then(0).otherwise(room).cast(pl.Decimal(18, 6)), DECIMALS)
    )
    restricted = pl.any_horizontal(pl.col("lost", "ceiling", "floor").is_not_null())
    unusable = (restricted & _PROGRAMME.is_null()) | (pl.col("lost").is_not_null() & pl.col("max_mw").is_null())
    unused = pl.concat([cells.filter(unusable).select(_CELL), bounds.filter(pl.col("sense").is_null()).select(_CELL)])
    record_flaw(read, "tertiary_limits", unused.rename({"unit": "party"}), Doubt.LIMITS_UNUSED)
    return limits.drop_nulls()


def _in_mw(sheet: pl.DataFrame, rules: DayRules, is_energy: pl.Expr) -> pl.DataFrame:
    per_hour = pl.when(is_energy).then(MINUTES_PER_HOUR // pl.col("period_minutes")).otherwise(1)
    rows = sheet.filter(pl.col("value").is_not_null(), party_kind="unit").with_columns(
        unit="party", mw=pl.col("value") * per_hour
    )
    return in_periods_of(rows, rules.period_minutes)


def _security_bounds(limits: pl.DataFrame, read: Results) -> pl.DataFrame:
    """Each unit's tightest ceiling and floor, real-time ones first. A programme keeps to its limits, which tells
    whether those marked Subir or Bajar are ceilings or floors."""
    limits = limits.with_columns(sense=among_keys(limits, "limit"))
    for direction in (*DIRECTIONS, None):
        unnamed = pl.col("sense").is_null() & pl.col("direction").eq_missing(direction)
        evidence = limits.filter(unnamed).select(ceiling=_MW > _PROGRAMME, floor=_MW < _PROGRAMME)
        if not evidence.is_empty():
            reading = decide(f"sheets 34 and 35, limits marked {direction or 'neither way'}", evidence)
            read.write("tertiary_readings", reading.row)
            limits = limits.with_columns(sense=first_reason((unnamed, reading.reading), otherwise=pl.col("sense")))
    latest = limits.filter(pl.col("sheet") == pl.col("sheet").max().over(*_CELL, "sense"))
    tightest = pl.when(pl.col("sense").first() == "ceiling").then(_MW.min()).otherwise(_MW.max())
    return latest.group_by(*_CELL, "sense").agg(mw=tightest)
