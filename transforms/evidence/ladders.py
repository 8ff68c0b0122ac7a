"""Whether the offers and results loaded are the market's. Every market asks here."""

import polars as pl

from transforms.columns import takes
from transforms.evidence.coverage import Coverage
from transforms.evidence.doubt import Doubt
from transforms.evidence.rows import DOUBTS, doubts, first_reason, has, without
from transforms.exact import COARSE_SLACK

_LADDER = ("period", "direction")
_OWNERS = ("party", "zone", "provider", "brp")
_ONE_OWNER = pl.any_horizontal((pl.col(name).n_unique() == 1) & ~pl.col(name).has_nulls() for name in _OWNERS)
_FEW_BIDDERS = 5
_CELL = "period period_minutes direction"
EVERYONE = pl.DataFrame({"party": [None]}, {"party": pl.String})


@takes(
    offers="period direction party mw[MW] origin",
    demand="period direction need_mw[MW] taken_mw[MW]",
    parties="party zone provider brp mine",
)
def judge_ladders(
    offers: pl.DataFrame, demand: pl.DataFrame, active: pl.Series, parties: pl.DataFrame, coverage: Coverage, topic: str
) -> pl.DataFrame:
    """period, direction and doubts of each ladder. One that is not known to be the market must not be cleared.

    `need_mw` is the least that the market had to cover, and `taken_mw` what REE's own figures show that it took.
    `active` is whom anything else loaded shows in this market that day.
    """
    offers = offers.filter(pl.col("mw") > 0).with_columns(own=pl.col("origin") == "user")
    absent = (~active.drop_nulls().unique().is_in(offers["party"].unique().implode())).to_list()
    excerpt = 2 * sum(absent) > len(absent) > 1
    bidders = offers.select("period", "party", "own").unique().join(parties, on="party", how="left")
    lone = _ONE_OWNER | pl.col("mine").fill_null(False).all()
    single, lone_all_day = bidders.select(single=_ONE_OWNER, lone=lone).row(0)
    periods = bidders.group_by("period").agg(users=pl.col("own").all(), edited=pl.col("own").any(), lone=lone)

    def where(rows: pl.DataFrame) -> pl.Expr:
        return pl.col("period").is_in(rows["period"].implode())

    rows, offered, doubtful = coverage.rows.filter(topic=topic), pl.col("mw"), pl.col("users") | single
    verdict = first_reason(
        (doubtful & ((offered < pl.col("taken_mw")) | any(absent)), Doubt.NOT_THE_MARKET),
        (single & (offered < pl.col("need_mw")), Doubt.NOT_THE_MARKET),
        (where(rows.filter(has(Doubt.REPLACED))) | excerpt, Doubt.NOT_THE_MARKET),
        (doubtful & pl.col("lone") & (offered.ne_missing(pl.col("taken_mw")) | lone_all_day), Doubt.LONE_LADDER),
        (pl.col("edited") & ~where(rows.filter(origin="declared")), Doubt.USERS_LADDER),
    )
    totals = offers.group_by(_LADDER).agg(offered.sum()).join(periods, on="period")
    return totals.join(demand, on=_LADDER, how="left").select(*_LADDER, doubts(verdict))


@takes(sheet=f"{_CELL} party value[MWh]", totals=f"{_CELL} value[MWh]", parties="party zone provider brp mine")
def speaks_for(
    sheet: pl.DataFrame,
    bidders: pl.Series,
    totals: pl.DataFrame,
    assigned: pl.Series,
    parties: pl.DataFrame,
    programmed: int = 0,
) -> pl.DataFrame:
    """The `party` column of a sheet of results: null for everyone, unless it is an excerpt.

    An excerpt is one owner's part of a larger market. The surer the one owner, the less it takes to show the larger
    market: nothing if all is the user's; any sign if the links name the owner; a plain one if no link does.
    `programmed` is how many units REE's sheets of programmes name.
    """
    shown = sheet.select(pl.col("party").drop_nulls().unique()).join(parties, on="party", how="left")
    mine = parties.filter("mine").select("party")
    if shown.height and pl.concat([shown["party"], bidders]).is_in(mine["party"].implode()).all():
        return mine
    cells = _against_totals(sheet, totals)
    plain_signs = (
        2 * cells["short"].sum() > cells.height > 1,
        0 < shown.height <= _FEW_BIDDERS and programmed > max(_FEW_BIDDERS, 2 * shown.height),
    )
    signs = (
        *plain_signs,
        max(bidders.n_unique(), programmed) > max(_FEW_BIDDERS, shown.height),
        cells["held"].has_nulls(),
        len(set(assigned) - set(shown["party"])) > 1,
    )
    one_owner, several = shown.select(one=_ONE_OWNER, several=pl.col("brp").drop_nulls().n_unique() > 1).row(0)
    excerpt = any(signs) if shown.height and one_owner else any(plain_signs) and not several
    return shown.select("party") if excerpt else EVERYONE


def _against_totals(sheet: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    """What the sheet has `held` of each total, and whether that is `short` of it. A total may be a mean power."""
    held, total = pl.col("held"), pl.col("value").abs()
    as_power = (held * (60 // pl.col("period_minutes")) - total).abs() <= COARSE_SLACK
    return (
        totals.filter(total > 0, pl.col("period_minutes").is_in(sheet["period_minutes"].implode()) | sheet.is_empty())
        .join(sheet.group_by(_CELL.split()).agg(held=total.sum()), on=_CELL.split(), how="left")
        .select(held, short=((held < total - COARSE_SLACK) & ~as_power).fill_null(True))
    )


def confirmed(agrees: pl.Expr) -> pl.Expr:
    """A user's ladder backs a claim where REE's result agrees with it."""
    return pl.when(agrees).then(without(Doubt.USERS_LADDER)).otherwise(DOUBTS).alias("doubts")


def unless_given_back(coverage: Coverage, missing: Doubt, within: pl.Expr = DOUBTS) -> pl.Expr:
    """Reserve that REE assigned may have been given back. That of a user's own clearing stands as it was cleared."""
    return doubts((~has(Doubt.USERS_LADDER, within=within), coverage.doubts("reserve_given_back", missing)))
