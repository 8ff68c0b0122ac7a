"""The days that the demo simulates."""

from datetime import date
from decimal import Decimal
from pathlib import Path

from pipelines.simulator.afrr import simulate_afrr
from pipelines.simulator.day import MARKETS, SimulatedDay, simulate_day
from pipelines.simulator.market_day import ExpectedFinding
from pipelines.simulator.provider import simulate_morning
from pipelines.simulator.publications.i90 import I90Form

_LONG_DAY = date(2025, 10, 26)
# A day under the hourly rules; then an ordinary day and the 25-hour day, one in each of the I90's containers.
DAYS: dict[date, I90Form] = {date(2016, 3, 1): "xls", date(2025, 10, 25): "xls", _LONG_DAY: "csv"}


def demo_day(day: date) -> SimulatedDay:
    """Only one day has aFRR telemetry, which is the slowest part."""
    if day == _LONG_DAY:
        return simulate_day(day, markets=[market for market in MARKETS if market is not simulate_afrr])
    return simulate_day(day)


def write_demo_day(day: date, folder: Path) -> list[ExpectedFinding]:
    """Write its files, and return what an audit of them should find."""
    simulated = demo_day(day)
    simulated.write(folder, DAYS[day])
    return simulated.expected_findings


def write_morning(folder: Path) -> Decimal:
    """Write the provider's files, and return the euros that its last statement overcharges."""
    morning = simulate_morning()
    morning.write(folder)
    return morning.overcharge.eur
