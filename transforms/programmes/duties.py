"""A provider's duties under the balancing conditions: its size (art. 7), its offers (15.2) and its notices (25.1)."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Cause, Coverage, Doubt, doubts, first_reason, handed_on, without
from transforms.programmes.nominations import Cells
from transforms.programmes.verdicts import Verdict
from transforms.rulebook import DayRules

_LADDER = ("period", "direction")
_MW, _OFFERED, _AS_AFRR = pl.col("mw"), pl.col("offered"), pl.col("as_afrr")


def _offered(rows: pl.DataFrame, offers: pl.DataFrame, party: str, name: str) -> pl.DataFrame:
    sums = offers.group_by(*_LADDER, party).agg(_MW.sum().alias(name))
    return rows.join(sums, on=(*_LADDER, party), how="left").with_columns(pl.col(name).fill_null(0))


def _verdicts(rows: pl.DataFrame, party: str, short: pl.Expr, cause: Cause) -> Iterator[Verdict]:
    for *row, lacks, codes in rows.select(
        "period", party, "direction", "offered", "mw", short.alias("x"), DOUBTS
    ).rows():
        period, name, direction, offered, mw = row
        breach = cause(f"{(mw - offered).normalize():f}") if lacks else None
        yield Verdict(period, name, direction, offered, mw, breach, codes)


@takes(
    room="period direction unit provider mw[MW] origin",
    offers="period direction unit mw[MW]",
    afrr="period direction provider mw[MW]",
)
def judge_tertiary_offers(
    room: pl.DataFrame, offers: pl.DataFrame, afrr: pl.DataFrame, coverage: Coverage, rules: DayRules
) -> Iterator[Verdict]:
    """All the room must be offered, as tertiary or as aFRR. Less than the smallest offer cannot be."""
    rows = _offered(_offered(room, offers, "unit", "offered"), afrr, "provider", "as_afrr")
    least = pl.lit(rules.value("UNIT_MIN_OFFER_MW"))
    short = least <= _MW - _OFFERED
    elsewhere = ~coverage.knows("afrr_offers", "provider") | (least > _MW - _OFFERED - _AS_AFRR)
    why = first_reason(
        (pl.col("origin") != "user", Doubt.ROOM_FROM_SHEETS),
        (pl.col("provider").is_not_null() & elsewhere, Doubt.MAYBE_AS_AFRR),
    )
    unknown = coverage.doubts("tertiary_offers", Doubt.NO_ROWS("tertiary_offers"), "unit")
    return _verdicts(rows.with_columns(doubts(unknown, (short, why))), "unit", short, Cause.ROOM_NOT_OFFERED)


@takes(held="period direction party mw[MW] given_back_mw[MW] doubts", offers="period direction provider mw[MW]")
def judge_afrr_offers(held: pl.DataFrame, offers: pl.DataFrame, coverage: Coverage) -> Iterator[Verdict]:
    """At least the reserve held, in the periods whose offers are known. The ledger has the penalty."""
    rows = held.with_columns(provider="party", mw=_MW - pl.col("given_back_mw"))
    rows = _offered(rows.filter(coverage.knows("afrr_offers", "provider"), _MW > 0), offers, "provider", "offered")
    short, given_back = _OFFERED < _MW, coverage.doubts("reserve_given_back", Doubt.GIVEN_BACK)
    unsure = doubts(
        handed_on(without(Doubt.NO_RESERVE_PRICE)),
        coverage.doubts("afrr_offers", None, "provider"),
        (short, given_back),
    )
    return _verdicts(rows.with_columns(unsure), "provider", short, Cause.RESERVE_NOT_OFFERED)


def judge_units(max_mw: Mapping[str, Decimal | None], rules: DayRules) -> Iterator[Verdict]:
    """`max_mw` is that of the units that offer. A large one is not thereby able to offer, so only the small appear."""
    least = rules.value("UNIT_MIN_OFFER_MW")
    small = {unit: abs(mw) for unit, mw in max_mw.items() if mw and abs(mw) < least}
    return (Verdict(None, unit, None, mw, least, Cause.BELOW_LEAST_SIZE) for unit, mw in small.items())


@takes(qualified="provider direction mw[MW]")
def judge_providers(qualified: pl.DataFrame, rules: DayRules) -> Iterator[Verdict]:
    """Those whose qualified reserve is given both ways. 0 says that one is not qualified."""
    least = rules.optional("PROVIDER_MIN_MW")
    sums = qualified.group_by("provider").agg(_MW.sum(), ways=pl.col("direction").n_unique())
    for provider, mw, _ in sums.filter(_MW > 0, ways=2).rows() if least else ():
        yield Verdict(None, provider, None, mw, least, Cause.BELOW_LEAST_SIZE if mw < least else None)


@takes(readings="period unit mwh[MWh] doubts")
def judge_deviations(readings: pl.DataFrame, operating: Cells, rules: DayRules) -> Iterator[Verdict]:
    """The P48 already has what was declared, so what the meter leaves beyond it was not."""
    split = None if rules.since("QUARTER_HOUR_IMBALANCE") else Doubt.SPLIT_READING
    for period, unit, mwh, codes in readings.select("period", "unit", "mwh", "doubts").rows():
        if (due := operating.get((unit, period))) is not None:
            large = abs(mwh - due) >= rules.value("DEVIATION_NOTICE_MWH")
            yield Verdict(period, unit, None, mwh, due, *((Cause.NOT_DECLARED, codes or split) if large else ()))
