"""The forecasts and programmes that the needs are worked out from: a user's, else REE's indicators."""

from decimal import Decimal
from statistics import median

import polars as pl

from transforms.columns import takes
from transforms.evidence import Doubt
from transforms.market_time import in_periods_of
from transforms.needs.figures import Figure, unknown, worked
from transforms.needs.formulas import total
from transforms.rulebook import DayRules
from transforms.rulebook.needs import PLAUSIBLE_DEMAND_MW
from transforms.rulebook.series import SERIES as ALL_SERIES

# By column of `system_forecasts`, the series that add up to it.
_PUBLISHED = {
    "demand_mw": ("demand_forecast",),
    "wind_mw": ("wind_forecast",),
    "solar_mw": ("photovoltaic_forecast", "solar_thermal_forecast"),
    "programmed_demand_mw": ("demand_pdvp",),
    "programmed_wind_mw": ("wind_pdvp",),
    "programmed_solar_mw": ("photovoltaic_pdvp", "solar_thermal_pdvp"),
}
_PARAMETERS = {"largest_loss_mw": "LARGEST_LOSS_MW", "successive_loss_mw": "SUCCESSIVE_LOSS_MW"}
_LATEST = "demand_latest_forecast"
SERIES = (*(name for names in _PUBLISHED.values() for name in names), _LATEST)
_INDICATORS = {each.name: each.indicator for each in ALL_SERIES}
_NO_LOSS = {column: unknown(Doubt.NO_LOSS(name, column)) for column, name in _PARAMETERS.items()}
_NO_FORECAST = {
    name: unknown(Doubt.NO_FORECAST(_INDICATORS[name], column))
    for column, names in _PUBLISHED.items()
    for name in names
}
_FACTORS = (Decimal(1), Decimal(4), Decimal("0.25"))


class Forecasts:
    @takes(series="period period_minutes name value[MW]", own="period demand_mw[MW]")
    def __init__(self, series: pl.DataFrame, own: pl.DataFrame, rules: DayRules) -> None:
        self._rules = rules
        self._own = {row["period"]: row for row in own.to_dicts()}
        self._steps: dict[str, int] = {}
        self._values: dict[str, dict[int, Decimal]] = {}
        for (name,), rows in series.filter(pl.col("name").is_in(SERIES)).group_by("name"):
            self._steps[name] = rows["period_minutes"][0]
            values = in_periods_of(rows, rules.period_minutes).select("period", pl.col("value").abs())
            if values.height:
                self._values[name] = dict(values.rows())
        self._scales = {name: self._scale(name) for name in self._values}

    def of(self, period: int) -> dict[str, Figure]:
        """By column of `system_forecasts`."""
        return {column: self._term(column, period) for column in (*_PUBLISHED, *_PARAMETERS)}

    def _term(self, column: str, period: int) -> Figure:
        if (given := self._own.get(period, {}).get(column)) is not None:
            return Figure(given)
        if column in _PARAMETERS:
            value = self._rules.optional(_PARAMETERS[column])
            return _NO_LOSS[column] if value is None or value < 0 else Figure(value)
        found = worked(total, *(self._published(name, column, period) for name in _PUBLISHED[column]))
        if found.mw is None and column == "demand_mw" and period in self._values.get(_LATEST, ()):
            return self._published(_LATEST, column, period).doubted(Doubt.LATEST_FORECAST)
        return found.doubted(Doubt.CENTRAL_FORECAST) if column in ("wind_mw", "solar_mw") else found

    def _published(self, name: str, column: str, period: int) -> Figure:
        values, indicator = self._values.get(name, {}), _INDICATORS[name]
        if period in values:
            return worked(lambda factor: factor * values[period], self._scales[name])
        # e·sios leaves out zeros, which only the sun gives.
        night = values and "solar" in column
        return Figure(Decimal(0), Doubt.NO_SUN(indicator)) if night else _NO_FORECAST[name]

    def _scale(self, name: str) -> Figure:
        """What turns a series into MW. REE states no unit, so the size of the demand published with it decides."""
        step, is_energy = self._steps[name], name.endswith("_pdvp")
        stated, unconfirmed = Decimal(60 // step if is_energy else 1), Doubt.UNIT_UNCONFIRMED(_INDICATORS[name])
        demand = name if name == _LATEST else "demand_pdvp" if is_energy else "demand_forecast"
        if demand not in self._values or self._steps[demand] != step:
            return Figure(stated, unconfirmed)
        (low, high), usual = PLAUSIBLE_DEMAND_MW, median(self._values[demand].values())
        factor = next((factor for factor in _FACTORS if low <= usual * factor <= high), None)
        if factor is None:
            return unknown(Doubt.NOT_A_DEMAND(_INDICATORS[demand]))
        return Figure(factor, str(Doubt.AS_PUBLISHED) if factor == stated else unconfirmed)
