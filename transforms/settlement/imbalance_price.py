"""The system's imbalance and the single or dual imbalance price: P.O. 14.4 §14."""

import polars as pl

from transforms.columns import takes
from transforms.evidence import Doubt, doubts, first_reason
from transforms.exact import number, product, rounded
from transforms.market_time import DIRECTIONS
from transforms.rulebook import DayRules
from transforms.settlement.entries import gaps
from transforms.settlement.terms import SIGNED_MWH, UP, imbalance_minutes, only, ratio, total, within

_PRODUCT, _MWH, _DTS = pl.col("product"), pl.col("mwh"), pl.col("system_imbalance_mwh")
_VALUE = only(_MWH > 0, product(_MWH, pl.col("price")))


@takes(energies="period product direction mwh[MWh] price[€/MWh] origin")
def imbalance_prices(
    energies: pl.DataFrame, prices: pl.DataFrame, rules: DayRules, ree_dual: pl.DataFrame | None = None
) -> pl.DataFrame:
    """A row for each settlement period that has rows in `balancing_energies`; its prices are null if unknown.

    `prices` has period, RR_OFFER_UP and RR_OFFER_DOWN. REE's own volumes are rounded, so where that could tip
    the 2 % test, `ree_dual` (period, dual) decides.
    """
    minutes = imbalance_minutes(rules)
    period = within(minutes, rules.period_minutes)
    system = (
        energies.with_columns(quarter="period")
        .group_by(period)
        .agg(
            doubts(
                ((pl.col("origin") == "published").all(), Doubt.AS_PUBLISHED),
                (pl.col("quarter").n_unique() < minutes // rules.period_minutes, Doubt.PART_HOUR),
            ),
            system_imbalance_mwh=-SIGNED_MWH.sum(),
            rounded_volumes=(pl.col("origin") == "published").all(),
        )
    )
    frr = energies.filter(~_PRODUCT.is_in(("RR", "IN"))).with_columns(value=_VALUE)
    for name, rows in (("frr", frr), ("rr", _net_rr(energies))):
        for direction in DIRECTIONS:
            sums = rows.filter(direction=direction).group_by(period).agg(total("mwh", "value"))
            system = system.join(sums, on="period", how="left").with_columns(
                only(_MWH.is_not_null(), pl.col("value")).alias(f"{name}_{direction}_eur"),
                _MWH.fill_null(0).alias(f"{name}_{direction}"),
            )
            system = system.drop("mwh", "value")
    # §14.4: the mean of the cheapest RR offer up and the dearest down.
    offers = prices.group_by(period).agg(
        avoided=ratio(pl.col("RR_OFFER_UP").min() + pl.col("RR_OFFER_DOWN").max(), number(2))
    )
    ree_dual = pl.DataFrame(schema={"period": pl.Int32, "dual": pl.Boolean}) if ree_dual is None else ree_dual
    system = system.join(offers, on="period", how="left").join(ree_dual, on="period", how="left")
    return _priced(system.with_columns(dual=_is_dual(rules))).with_columns(period_minutes=minutes).sort("period")


def _net_rr(energies: pl.DataFrame) -> pl.DataFrame:
    """§14.2: a programming period's RR energy is its net balance, all at the price of that direction."""
    rows = energies.filter(_PRODUCT == "RR", _MWH > 0).with_columns(value=_VALUE, net=SIGNED_MWH.sum().over("period"))
    net = pl.col("net")
    return (
        rows.filter(net != 0, (net > 0) == UP)
        .group_by("period", "direction", "net")
        .agg(total("mwh", "value"))
        .with_columns(mwh=net.abs(), value=ratio(product(pl.col("value"), net.abs()), _MWH))
    )


def _is_dual(rules: DayRules) -> pl.Expr:
    """§14.3: exactly 2 % is dual."""
    share = rules.value("DUAL_SHARE")
    minority = pl.min_horizontal("frr_up", "frr_down")
    margin = minority - product(pl.max_horizontal("frr_up", "frr_down"), number(share))
    doubtful = pl.col("rounded_volumes") & (margin.abs() <= number(rules.value("PRDVDATOS_STEP_MWH") / 2 * (1 + share)))
    both_ways = minority > 0
    return pl.coalesce(pl.when(doubtful).then("dual"), both_ways & (margin >= 0))


def _priced(system: pl.DataFrame) -> pl.DataFrame:
    dual = pl.col("dual")
    active, mean = {}, {}
    for direction, other in (DIRECTIONS, DIRECTIONS[::-1]):
        # Under a single price, the minority direction's FRR energy is left out.
        counts = dual | (pl.col(f"frr_{direction}") > pl.col(f"frr_{other}"))
        mwh = only(counts, pl.col(f"frr_{direction}")) + pl.col(f"rr_{direction}")
        eur = only(counts, pl.col(f"frr_{direction}_eur")) + pl.col(f"rr_{direction}_eur")
        active[direction], mean[direction] = mwh > 0, rounded(ratio(eur, mwh), 2)
    pricing = first_reason(
        (dual, "dual"),
        (active["up"] & active["down"], "opposed"),
        (active["up"], "up_only"),
        (active["down"], "down_only"),
        otherwise="avoided",
    )
    single = (
        pl.when((pricing == "up_only") | (pricing == "opposed") & (_DTS < 0))
        .then(mean["up"])
        .when((pricing == "down_only") | (pricing == "opposed") & (_DTS > 0))
        .then(mean["down"])
        .when(pricing == "avoided")
        .then(rounded(pl.col("avoided"), 2))
    )
    return system.select(
        "period",
        "dual",
        "doubts",
        "system_imbalance_mwh",
        price_up=pl.when(dual).then(mean["down"]).otherwise(single),
        price_down=pl.when(dual).then(mean["up"]).otherwise(single),
        pricing=pricing,
    )


def unpriced(prices: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    """The gaps among the result of `imbalance_prices`."""
    why = first_reason(
        (pl.col("pricing") == "avoided", Doubt.NO_SYSTEM_PRICE("RR_OFFER_UP/DOWN", "I90 sheets 04 and 14")),
        ((pl.col("pricing") == "opposed") & (_DTS == 0), Doubt.OPPOSED),
        otherwise=Doubt.NO_COLUMN("price", "balancing_energies"),
    )
    if prices.is_empty():
        return gaps("PDESV", "§14", Doubt.NO_BALANCING_ENERGIES, rules)
    return gaps(
        "PDESV", "§14", why, rules, prices.filter(pl.any_horizontal(pl.col("price_up", "price_down").is_null()))
    )
