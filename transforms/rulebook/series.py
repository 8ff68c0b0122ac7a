"""Which e·sios indicator carries which quantity, and when."""

from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True)
class Series:
    name: str
    direction: str | None
    indicator: int
    unit: str
    since: str | None = None
    until: str | None = None
    quarter_hourly_since: str | None = "QUARTER_HOURS"
    """None where REE describes it as hourly."""
    sparse: bool = False
    """It has values only when something happened, so a day without any can be complete."""
    optional: bool = False
    """No amount or check rests on it, so a day without it is not listed as incomplete."""

    def is_quarter_hourly(self, passed: Collection[str]) -> bool:
        """`passed` is the milestones."""
        return self.quarter_hourly_since in passed


def _pair(
    name: str,
    up: int,
    down: int,
    unit: str,
    *,
    since: str | None = None,
    until: str | None = None,
    step: str = "QUARTER_HOURS",
    sparse: bool = False,
) -> tuple[Series, Series]:
    return (
        Series(name, "up", up, unit, since, until, step, sparse),
        Series(name, "down", down, unit, since, until, step, sparse),
    )


def _forecast(name: str, indicator: int) -> Series:
    return Series(name, None, indicator, "MW", quarter_hourly_since=None, optional=True)


def _pdvp(name: str, indicator: int) -> Series:
    return Series(f"{name}_pdvp", None, indicator, "MWh", "SRS", None, "QUARTER_HOUR_TRADING", optional=True)


SERIES = (
    *_pair("reserve_requirement", 630, 631, "MW"),
    *_pair("reserve_allocated", 632, 633, "MW"),
    *_pair("reserve_price", 634, 634, "€/MW", until="SRS"),
    *_pair("reserve_price", 2130, 634, "€/MW", since="SRS"),
    Series("band_cost", None, 899, "€", until="SRS"),
    Series("band_total_cost", None, 712, "€", until="SRS"),
    *_pair("reserve_cost", 899, 2129, "€", since="SRS"),
    *_pair("reserve_total_cost", 712, 2127, "€", since="SRS"),
    *_pair("afrr_energy", 680, 681, "MWh", step="SRS", sparse=True),
    *_pair("afrr_need", 2207, 2208, "MWh", since="SRS", sparse=True),
    *_pair("afrr_price", 682, 683, "€/MWh", sparse=True),
    *_pair("afrr_mean_price", 10389, 10390, "€/MWh", since="QUARTER_HOURS", sparse=True),
    Series("afrr_collections", None, 718, "€", sparse=True),
    Series("afrr_payments", None, 719, "€", sparse=True),
    *_pair("tertiary_scheduled_volume", 675, 674, "MWh", sparse=True),
    *_pair("tertiary_direct_volume_qh0", 1884, 1885, "MWh", since="QUARTER_HOURS", sparse=True),
    *_pair("tertiary_direct_volume_qh1", 1886, 1883, "MWh", since="QUARTER_HOURS", sparse=True),
    *_pair("tertiary_volume", 10395, 10394, "MWh", since="QUARTER_HOURS", sparse=True),
    *_pair("tertiary_scheduled_price", 677, 676, "€/MWh", until="MARI", sparse=True),
    *_pair("tertiary_scheduled_price", 2197, 2197, "€/MWh", since="MARI", sparse=True),
    *_pair("tertiary_direct_mean_price", 10400, 10401, "€/MWh", since="QUARTER_HOURS", sparse=True),
    *_pair("tertiary_mean_price", 10386, 10387, "€/MWh", since="QUARTER_HOURS", sparse=True),
    Series("tertiary_collections", None, 716, "€", sparse=True),
    Series("tertiary_payments", None, 717, "€", sparse=True),
    *_pair("mfrr_scheduled_need_inelastic", 2184, 2185, "MW", since="MARI", sparse=True),
    *_pair("mfrr_scheduled_need_elastic", 2186, 2187, "MW", since="MARI", sparse=True),
    *_pair("mfrr_scheduled_need_covered", 1892, 1891, "MW", since="QUARTER_HOURS", sparse=True),
    *_pair("mfrr_scheduled_elastic_covered", 2190, 2191, "MW", since="MARI", sparse=True),
    *_pair("mfrr_scheduled_inelastic_covered", 2192, 2193, "MW", since="MARI", sparse=True),
    *_pair("mfrr_direct_need", 2188, 2189, "MW", since="MARI", sparse=True),
    *_pair("mfrr_direct_need_covered", 1894, 1893, "MW", since="QUARTER_HOURS", sparse=True),
    Series("tertiary_requirement", "up", 1788, "MW", "QUARTER_HOURS", optional=True),
    Series("tertiary_requirement", "down", 1789, "MW", "QUARTER_HOURS", optional=True),
    _forecast("demand_forecast", 1775),
    _forecast("demand_latest_forecast", 460),
    _forecast("wind_forecast", 1777),
    _forecast("photovoltaic_forecast", 1779),
    _forecast("solar_thermal_forecast", 543),
    _pdvp("demand", 10142),
    _pdvp("wind", 10158),
    _pdvp("photovoltaic", 49),
    _pdvp("solar_thermal", 50),
    *_pair("rr_volume", 1783, 1784, "MWh", since="RR", until="RR_END", sparse=True),
    *_pair("deviation_energy", 666, 667, "MWh", until="RR", sparse=True),
    *_pair("deviation_price", 668, 669, "€/MWh", until="RR", sparse=True),
    *_pair("rr_need_covered", 666, 667, "MWh", since="RR", until="RR_END", sparse=True),
    Series("rr_price", None, 1782, "€/MWh", "RR", "RR_END", sparse=True),
    Series("netting_import", None, 1839, "MWh", "RR", sparse=True),
    Series("netting_export", None, 1840, "MWh", "RR", sparse=True),
    Series("netting_price", None, 1841, "€/MWh", "RR", sparse=True),
    *_pair("imbalance_price_provisional", 686, 687, "€/MWh", step="QUARTER_HOUR_IMBALANCE"),
    *_pair("imbalance_price", 763, 764, "€/MWh", step="QUARTER_HOUR_IMBALANCE"),
    Series("net_balancing_energy", None, 762, "MWh", quarter_hourly_since="QUARTER_HOUR_IMBALANCE"),
    Series("day_ahead_price", None, 600, "€/MWh", quarter_hourly_since="QUARTER_HOUR_DAY_AHEAD"),
    Series("demand_response_power", None, 1929, "MW", "QUARTER_HOURS", sparse=True),
    Series("demand_response_energy", None, 1931, "MWh", "QUARTER_HOURS", sparse=True),
    Series("demand_response_price", None, 1930, "€/MWh", "QUARTER_HOURS", sparse=True),
)

# Península, no area given, España: in order of preference.
HOME_AREAS = (8741, None, 3)
