"""What changes the band after the auction (older P.O. 7.2 §6.4), and the zones' coefficients."""

from collections import defaultdict
from fractions import Fraction
from itertools import groupby

import polars as pl

from transforms.band.clearing import BY_UNIT, SIZES, by_direction, side_by_side
from transforms.columns import takes
from transforms.evidence import DOUBTS, Doubt, all_doubts, doubts
from transforms.exact import WIDE, rounded, scaled, unscaled
from transforms.market_time import DIRECTIONS
from transforms.reserve.auction import DECIMALS, nearest_mw
from transforms.reserve.clearing import AUCTION

_UNIT = (*AUCTION, "unit")
_ZONE = ("period", "zone")
_MW = pl.col("mw")
ZONE_DOUBTS = doubts(
    (pl.col("zone").is_null().any(), Doubt.UNZONED_UNITS), (pl.col("stood_in").any(), Doubt.LATER_ZONES)
)


@takes(
    requests=f"{BY_UNIT} lost_up_mw[MW] lost_down_mw[MW]",
    held="period direction zone unit mw[MW] requirement_mw[MW] doubts ratio_doubts",
    merit="period direction unit price[€/MW] mw[MW]",
)
def reductions(requests: pl.DataFrame, held: pl.DataFrame, merit: pl.DataFrame) -> pl.DataFrame:
    """The band taken off each unit: period, direction, zone, unit, mw, cause and doubts.

    A unit gives back the least of what was asked, what it lost and what it holds. Its zone then gives back, dearest
    block first, what restores the ratio. `merit` is the blocks assigned, and `ratio_doubts` what limits that step.
    """
    lost = pl.when(direction="up").then("lost_up_mw").otherwise("lost_down_mw")
    asked = by_direction(requests).select(*_UNIT, asked=pl.min_horizontal("mw", lost))
    given = pl.min_horizontal(pl.col("asked").fill_null(0), "mw")
    units = held.join(asked, on=_UNIT, how="left").with_columns(given=given)
    # The ratio cuts only where something was given back the other way.
    balanced = pl.col("given").sum().over("period") > pl.col("given").sum().over(AUCTION)
    units = units.with_columns(doubts(DOUBTS, (balanced, pl.col("ratio_doubts"))))
    requested = units.select(*_UNIT, mw="given", cause=pl.lit("requested"))
    affected = units.filter((pl.col("given") > 0).any().over(_ZONE)).drop_nulls(("zone", "requirement_mw"))
    further = [_to_keep_ratio(zone, merit) for _, zone in affected.group_by(_ZONE)]
    cuts = pl.concat([requested, *further], how="diagonal_relaxed").filter(_MW > 0)
    return cuts.join(units.select(*_UNIT, "zone", DOUBTS), on=_UNIT)


def _to_keep_ratio(zone: pl.DataFrame, merit: pl.DataFrame) -> pl.DataFrame:
    def integers(rows: pl.DataFrame, value: pl.Expr, *key: str) -> list[tuple[int, ...]]:
        return rows.select(scaled(value, DECIMALS), *key).rows()

    left = {(way, unit): mw for mw, way, unit in integers(zone, _MW - pl.col("given"), "direction", "unit")}
    need = {way: mw for mw, way in integers(zone, pl.col("requirement_mw"), "direction")}
    totals = {way: sum(mw for (side, _), mw in left.items() if side == way) for way in need}
    level = min(Fraction(totals[way], need[way]) for way in need) if len(need) == len(DIRECTIONS) else 0
    cuts: dict[tuple[object, object], int] = defaultdict(int)
    for way in need:
        # The direction that was reduced is never cut further merely because the auction had rounded it up.
        if not zone.filter(pl.col("direction") != way)["given"].sum():
            continue
        excess = totals[way] - nearest_mw(level * need[way])
        blocks = merit.join(zone.filter(direction=way), on=_UNIT, how="semi").sort("price", "unit")
        # A unit's own reduction comes off its dearest blocks, so what it has left are its cheapest.
        room, standing = dict(left), []
        for mw, price, unit in integers(blocks, _MW, "price", "unit"):
            standing.append((price, unit, min(mw, room[way, unit])))
            room[way, unit] -= standing[-1][2]
        for _, members in groupby(reversed(standing), key=lambda block: block[0]):
            group = list(members)
            size = sum(mw for *_, mw in group)
            for _, unit, mw in group:
                cut = min(mw, excess, max(nearest_mw(Fraction(excess * mw, size or 1)), excess - (size - mw)))
                if cut > 0:
                    cuts[way, unit] += cut
                    excess -= cut
                size -= mw
    rows = [(*key, mw) for key, mw in cuts.items()]
    return (
        pl.DataFrame(rows, schema={"direction": pl.String, "unit": pl.String, "mw": pl.Int64}, orient="row")
        .with_columns(unscaled(_MW, DECIMALS), cause=pl.lit("ratio"))
        .join(zone.select("period").head(1), how="cross")
    )


@takes(own="period zone unit", listed="period direction zone unit mw[MW]")
def with_published(own: pl.DataFrame, listed: pl.DataFrame) -> pl.DataFrame:
    """A user's `reductions`, and sheet 28's for the zones and units that have none in that period."""
    listed = listed.join(own, on=_ZONE, how="anti").join(own, on=("period", "unit"), how="anti")
    return pl.concat([own, listed.with_columns(cause=pl.lit("published"))], how="diagonal_relaxed")


@takes(held="period direction zone mw[MW] requirement_mw[MW] doubts", changes="period direction zone mw[MW] stood_in")
def zone_bands(held: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """The rows of `band_zones`. The shares tie a period's zones together, so they have the same doubts.

    KZR is ΣRsubir / RSSUB × 100 (annex I §1.6); CTBCAP is the zone's share of the band that stands (annex II §8.3).
    """
    rows = pl.concat([held, changes], how="diagonal_relaxed")
    required = pl.col("requirement_mw").filter(direction="up").max()
    periods = rows.group_by("period").agg(doubts(all_doubts(), ZONE_DOUBTS), required)
    standing = (pl.col("final_up_mw") + pl.col("final_down_mw")).cast(WIDE)

    def share(part: pl.Expr, total: pl.Expr) -> pl.Expr:
        return rounded(part / pl.when(total > 0).then(total), 6)

    return (
        side_by_side(rows, *_ZONE)
        .rename({name: f"final_{name}" for name in SIZES})
        .join(side_by_side(held, *_ZONE), on=_ZONE, how="left", nulls_equal=True)
        .join(periods, on="period")
        .with_columns(pl.col(SIZES).fill_null(0))
        .with_columns(
            coefficient=share(pl.col("up_mw").cast(WIDE) * 100, pl.col("requirement_mw")),
            participation=share(standing, standing.sum().over("period")),
        )
    )
