"""The system's terms of annex II: a user's, else those that REE publishes."""

import polars as pl

from transforms.columns import takes
from transforms.evidence import DOUBTS, Doubt, all_doubts, doubts, is_firm, of_round
from transforms.exact import WIDE, product
from transforms.market_time import in_periods_of, periods_of
from transforms.rulebook import DayRules
from transforms.rulebook.meters import ENERGY_FAMILIES, K_FAMILIES, PERCENT_FAMILIES
from transforms.settlement.terms import ratio

TARIFF = pl.col("tariff").cast(pl.String).str.to_uppercase().str.replace_all("[^A-Z0-9]", "")
"""2.0TD and the 20TD of a file's name are one tariff."""
_BY_TARIFF = rf"^({'|'.join(PERCENT_FAMILIES)})(?:qh)?([0-9]\w*)$"
_FAMILY, _NAME, _VALUE = pl.col("family"), pl.col("name"), pl.col("value")
IS_TERM = _FAMILY.is_in([*ENERGY_FAMILIES, *K_FAMILIES]) | _FAMILY.str.contains(_BY_TARIFF)
_COLUMNS = (pl.col("period").cast(pl.Int32), _NAME, TARIFF, _VALUE.cast(WIDE), DOUBTS)
_LOSSES = ("PERTRA", "PERDIS", "PEREXP", "PERN")


def _first_firm(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
    return rows.drop_nulls("value").sort(~is_firm(), maintain_order=True).unique(key, keep="first", maintain_order=True)


@takes(coefficients="period name tariff value round", energies="period name mwh[MWh] round")
def system_terms(
    coefficients: pl.DataFrame, energies: pl.DataFrame, liquicomun: pl.DataFrame, settled: str | None, rules: DayRules
) -> pl.DataFrame:
    """period, name, tariff, value, doubts and whether it is the user's `own`, for the round being `settled`."""
    own = pl.concat([coefficients, energies.rename({"mwh": "value"})], how="diagonal_relaxed")
    own = of_round(own.with_columns(term=pl.concat_str(_NAME, TARIFF, ignore_nulls=True)), settled, "term")
    files = of_round(liquicomun.filter(IS_TERM, field="value"), settled, "family").sort("period_minutes")
    named = {**ENERGY_FAMILIES, **dict.fromkeys(K_FAMILIES, "K"), **PERCENT_FAMILIES}
    prefix, tariff = (_FAMILY.str.extract(_BY_TARIFF, group) for group in (1, 2))
    files = files.filter(~_FAMILY.is_in(list(ENERGY_FAMILIES)) | (pl.col("period_minutes") == rules.period_minutes))
    files = in_periods_of(files, rules.period_minutes).with_columns(
        name=pl.coalesce(prefix, _FAMILY).replace(named),
        tariff=tariff,
        value=_VALUE.cast(WIDE) / pl.when(tariff.is_null()).then(1).otherwise(100),
    )
    reversed_sign = (_NAME == "SALDOENE") & bool(rules.reading("SALDOENE_SIGN"))
    files = files.with_columns(
        # The forecast is made once, before the month.
        doubts((_NAME != "PERD", DOUBTS), Doubt.AS_PUBLISHED),
        value=pl.when(reversed_sign).then(-_VALUE).otherwise(_VALUE),
    )
    rows = pl.concat([own.select(*_COLUMNS, own=True), files.select(*_COLUMNS, own=False)])
    return _first_firm(rows, "period", "name", "tariff")


def side_by_side(terms: pl.DataFrame, names: tuple[str, ...], rules: DayRules) -> pl.DataFrame:
    """Every period, with a column for each of these terms and the doubts of them all."""
    columns = (_VALUE.filter(_NAME.eq(name)).first().alias(name) for name in names)
    rows = terms.filter(_NAME.is_in(names)).group_by("period").agg(*columns, all_doubts())
    return periods_of(rules.day, rules.period_minutes).join(rows, on="period", how="left")


def real_coefficients(
    terms: pl.DataFrame, whole_demand: pl.DataFrame | None, rules: DayRules, *, intermediate: bool
) -> pl.DataFrame:
    """CPERREAL by period and tariff: as given, else K × CPERN, else its forecast as an estimate.

    `whole_demand` is the boundary meters of the system's demand, if they are held. They give PERN.
    """
    standard, losses = terms.filter(name="CPERN"), side_by_side(terms, _LOSSES, rules)
    if whole_demand is not None:
        lost = product(pl.col("mwh"), _VALUE)
        rows = whole_demand.drop_nulls("tariff").join(standard, on=("period", "tariff"), how="left")
        summed = rows.group_by("period").agg(summed=pl.when(~lost.has_nulls()).then(lost.sum()))
        losses = losses.join(summed, on="period", how="left").with_columns(PERN=pl.coalesce("PERN", "summed"))
    transport, distribution, export, divisor = (pl.col(name).abs() for name in _LOSSES)
    worked_out = losses.select(
        "period",
        doubts(DOUBTS, (intermediate, Doubt.K_FROM_LOSSES)),
        value=ratio(transport + distribution - export, divisor),
        own=False,
    )
    factors = _first_firm(pl.concat([terms.filter(name="K").select(worked_out.columns), worked_out]), "period")
    scaled = standard.join(factors, on="period", suffix="_k").with_columns(
        doubts(DOUBTS, pl.col("doubts_k")), value=product(_VALUE, pl.col("value_k")), own="own_k"
    )
    forecast = terms.filter(name="PERD").with_columns(doubts(DOUBTS, Doubt.FORECAST_LOSSES), own=False)
    rows = pl.concat([terms.filter(name="CPERREAL"), scaled.select(terms.columns), forecast])
    return _first_firm(rows.sort(~pl.col("own"), maintain_order=True), "period", "tariff")


def forecast_coefficients(terms: pl.DataFrame, real: pl.DataFrame) -> pl.DataFrame:
    """PERD, for which the `real` coefficient stands in."""
    stand_ins = real.with_columns(doubts(Doubt.NO_FORECAST_LOSSES))
    return pl.concat([terms.filter(name="PERD"), stand_ins]).unique(("period", "tariff"), keep="first")
