"""The system's needs, as far as the indicators and sheet 07 show them."""

import polars as pl

from transforms.columns import takes
from transforms.evidence import Results
from transforms.exact import product, rounded
from transforms.rulebook import DayRules
from transforms.tertiary.energy import ENERGY_STEP, UNKNOWN_SHARE
from transforms.tertiary.published import quarter_hourly
from transforms.tertiary.readings import Reading, decide
from transforms.tertiary.terms import AMOUNT, DIRECT, KIND, LADDER, MINUTES_PER_HOUR, SCHEDULED, in_day

# In order of preference. An elastic need's price is not held, so only its covered part counts.
_INDICATORS = {
    ("scheduled", "requested"): ("mfrr_scheduled_need_inelastic", "mfrr_scheduled_elastic_covered"),
    ("scheduled", "covered"): ("mfrr_scheduled_need_covered",),
    ("direct", "requested"): ("mfrr_direct_need",),
    ("direct", "covered"): ("mfrr_direct_need_covered",),
}
_VOLUME = "tertiary_scheduled_volume"
NEED_SERIES = (*(name for names in _INDICATORS.values() for name in names), _VOLUME)
_SOURCES = ("requested", "covered", "volume", "sheet_07")
_NEED = (*KIND, "taken_from", "mw")


@takes(series="name period direction value[MW]", energy="period direction activation quarter mwh[MWh] certain")
def published_needs(series: pl.DataFrame, energy: pl.DataFrame, rules: DayRules, read: Results) -> pl.DataFrame:
    """Needs from the best source that each direction and kind of activation has. `read` is told how volumes were read.

    `energy` is `published_energy`. A period's direct activations are published together, and so become one need.
    """
    meanings = pl.DataFrame(
        [(name, *kind) for kind, names in _INDICATORS.items() for name in names],
        schema=("name", "activation", "taken_from"),
        orient="row",
    )
    totals, middle = _sheet_totals(energy, rules), int(rules.period_minutes * UNKNOWN_SHARE)
    volumes = _volumes(quarter_hourly(series, _VOLUME, rules), totals, rules, read)
    # REE's descriptions give the needs no unit. Before MARI the need covered is what sheet 07 has, which tells.
    covered = quarter_hourly(series, "mfrr_scheduled_need_covered", rules).filter(not rules.since("MARI"))
    unit = _unit("indicators 1892 and 1891", covered, totals, rules)
    read.write("tertiary_readings", unit.row.filter(unit.reading == "MWh"))
    indicated = (
        series.filter(period_minutes=rules.period_minutes)
        .join(meanings, on="name")
        .group_by(*KIND, "taken_from")
        .agg(mw=rounded(_in_mw(unit, rules).sum(), 3))
    )
    sheet = totals.with_columns(taken_from=pl.lit("sheet_07"), mw="sheet_mw").select(_NEED)
    source = pl.col("taken_from")
    return (
        _best(pl.concat([indicated, volumes, sheet]).filter(in_day(rules)), rules)
        .join(totals, on=KIND, how="left")
        .select(
            *KIND,
            "mw",
            minute=pl.when(DIRECT).then(pl.col("minute").fill_null(middle)).otherwise(0),
            taken_from=pl.when(source.eq("sheet_07") & ~pl.col("certain"))
            .then(pl.lit("estimate"))
            # A covered need that equals the power assigned has already used the ±10 % margin.
            .when(source.eq("covered") & (pl.col("mw") == pl.col("sheet_mw")))
            .then(pl.lit("volume"))
            .otherwise(source),
        )
    )


def _best(needs: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """Before MARI, what was assigned fills an indicator's gaps. Since then, it may have met other countries' needs."""
    rank = pl.col("taken_from").replace_strict(
        {source: rank for rank, source in enumerate(_SOURCES)}, return_dtype=pl.Int8
    )
    return needs.filter(rank == rank.min().over(KIND[1:] if rules.since("MARI") else KIND), pl.col("mw") > 0)


def _sheet_totals(energy: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """A direct activation's power shows in its second quarter-hour, and its minute in the first."""
    in_mw = product(pl.col("mwh"), pl.lit(MINUTES_PER_HOUR // rules.period_minutes))
    steady = pl.concat([energy.filter(SCHEDULED), energy.filter(quarter="QH1").with_columns(pl.col("period") - 1)])
    totals = steady.group_by(KIND).agg(pl.col("certain").all(), sheet_mw=rounded(in_mw.sum(), 3))
    starts = energy.filter(quarter="QH0").group_by(KIND).agg(started=in_mw.sum())
    minute = rounded(rules.period_minutes * (1 - pl.col("started") / pl.col("sheet_mw")), 0).cast(pl.Int32)
    # Without its second quarter-hour, the power is a guess.
    guess = rounded(pl.col("started") * int(1 / UNKNOWN_SHARE), 3)
    return (
        totals.join(starts, on=KIND, how="full", coalesce=True)
        .with_columns(
            sheet_mw=pl.when(pl.col("sheet_mw") > 0).then("sheet_mw").otherwise(pl.max_horizontal(guess, ENERGY_STEP))
        )
        .select(*KIND, pl.col("certain").fill_null(False), "sheet_mw", minute=minute.clip(0, rules.period_minutes - 1))
    )


def _unit(subject: str, values: pl.DataFrame, totals: pl.DataFrame, rules: DayRules) -> Reading:
    per_hour, value = MINUTES_PER_HOUR // rules.period_minutes, pl.col("value").abs()
    fits = values.join(totals.filter(SCHEDULED), on=LADDER).select(
        MW=(value - pl.col("sheet_mw")).abs() < 1, MWh=(value * per_hour - pl.col("sheet_mw")).abs() < 1
    )
    return decide(subject, fits)


def _in_mw(unit: Reading, rules: DayRules) -> pl.Expr:
    return pl.col("value").abs() * (MINUTES_PER_HOUR // rules.period_minutes if unit.reading == "MWh" else 1)


def _volumes(volumes: pl.DataFrame, totals: pl.DataFrame, rules: DayRules, read: Results) -> pl.DataFrame:
    """Indicators 675 and 674 are said to be MWh. None has been seen, so they are used only as sheet 07 confirms."""
    reading = _unit("indicators 675 and 674", volumes, totals, rules)
    mw = _in_mw(reading, rules).cast(AMOUNT)
    needs = volumes.with_columns(activation=pl.lit("scheduled"), taken_from=pl.lit("volume"), mw=mw).select(_NEED)
    read.write("tertiary_readings", reading.row.filter(volumes.height > 0 and totals.height > 0))
    return needs.filter(reading.decided)
