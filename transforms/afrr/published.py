"""What REE published about a day's aFRR energy, in the shapes that the rules take."""

from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from transforms.columns import takes
from transforms.evidence import Coverage
from transforms.exact import number
from transforms.market_time import DIRECTIONS
from transforms.published import offered
from transforms.rulebook import DayRules

ENERGY_SHEET, OFFERS_SHEET = 37, 38
KEY = ("period", "direction", "provider")
_SETTLED = {"up": ("EnAcSuTo", "PreSubPo"), "down": ("EnAcBaTo", "PreBajPo")}
_TOTALS = {"up": ("ensecqhsu", "prsecqhsu"), "down": ("ensecqhba", "prsecqhba")}
_MILLIONTH = Decimal("0.000001")
_PENALTIES = "imsecxqh"
_PRICE_SERIES = ("afrr_price", "afrr_mean_price")


@dataclass(frozen=True)
class PublishedAfrr:
    """Energies and penalties are magnitudes, whatever sign the file gave them."""

    energies: pl.DataFrame
    """Sheet 37: period, direction, provider, mwh."""
    settled: pl.DataFrame
    """liquicierresrs: period, direction, provider, mwh, price."""
    totals: pl.DataFrame
    """liquicomun: period, direction, mwh, price."""
    penalties: pl.DataFrame
    """liquicomun: period, eur."""
    prices: pl.DataFrame
    """The system's mean price, from liquicomun or else the indicators: period, direction, price."""
    indicators: pl.DataFrame
    """The marginal and the mean price indicators: period, direction, price."""

    @property
    def paid(self) -> pl.DataFrame:
        """provider and period, wherever REE gives some energy."""
        return pl.concat(rows.filter(pl.col("mwh") > 0)["provider", "period"] for rows in (self.energies, self.settled))


def rounding(published: pl.Series, fewest_decimals: int) -> pl.Expr:
    """Half of the last digit that the file uses."""
    decimals = next((n for n in range(fewest_decimals, 6) if (published.round(n) == published).all()), 6)
    return number(Decimal(5).scaleb(-decimals - 1).quantize(_MILLIONTH) + _MILLIONTH)


@takes(sheet="period direction party block value[MW] price[€/MWh]")
def offers_from_sheet(sheet: pl.DataFrame, rules: DayRules) -> pl.DataFrame:
    blocks = offered(_quarter_hours(sheet).filter(rules.since("SRS"), party_kind="participant"))
    return blocks.select("period", "direction", "block", "mw", "price", provider="party")


@takes(sheet="period direction party value[MWh]", settled="period provider field value", liquicomun="family round")
def published_afrr(
    sheet: pl.DataFrame,
    settled: pl.DataFrame,
    liquicomun: pl.DataFrame,
    series: pl.DataFrame,
    offers: pl.DataFrame,
    coverage: Coverage,
) -> PublishedAfrr:
    """An empty cell of sheet 37 is no energy, in a period that it has and for a provider that the I90 lists.

    A sheet of one provider is an excerpt, and says nothing of the others.
    """
    cells = _quarter_hours(sheet).filter(party_kind="participant").select(*KEY[:2], provider="party", mwh="value")
    periods = coverage.rows.filter(topic="afrr_energy", origin="published").select("period").filter(cells.height > 0)
    others = offers.filter(cells["provider"].n_unique() > 1, origin="published")
    listed = pl.concat([cells["provider"], others["provider"]]).unique().to_frame()
    empty = periods.join(listed, how="cross").join(pl.DataFrame({"direction": DIRECTIONS}), how="cross")
    # Rounds are named in the order they come out: A1, A2, C2, A3, C3 and so on.
    order = pl.col("round").str.reverse()
    latest = _quarter_hours(liquicomun).filter(order == order.max().over("family"))
    totals = _pairs(latest, "family", _TOTALS, ("period",))
    means = _quarter_hours(series).filter(name="afrr_mean_price").select("period", "direction", price="value")
    return PublishedAfrr(
        pl.concat([cells, empty], how="diagonal").group_by(KEY).agg(pl.col("mwh").abs().sum()),
        _pairs(_quarter_hours(settled), "field", _SETTLED, ("period", "provider")),
        totals,
        latest.filter(family=_PENALTIES).select("period", eur=pl.col("value").abs()),
        pl.concat([totals.drop_nulls("price").select(means.columns), means]).unique(KEY[:2], keep="first"),
        _quarter_hours(series).filter(pl.col("name").is_in(_PRICE_SERIES)).select(*KEY[:2], price="value"),
    )


def _quarter_hours(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(period_minutes=15)


def _pairs(rows: pl.DataFrame, label: str, names: dict[str, tuple[str, str]], key: tuple[str, ...]) -> pl.DataFrame:
    def values(name: str, **columns: pl.Expr) -> pl.DataFrame:
        return rows.filter(pl.col(label) == name).select(*key, **columns)

    return pl.concat(
        values(energy, mwh=pl.col("value").abs())
        .join(values(price, price=pl.col("value")), on=key, how="full", coalesce=True)
        .with_columns(direction=pl.lit(direction))
        for direction, (energy, price) in names.items()
    )
