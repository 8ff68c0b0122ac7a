"""The secondary reserve market since 2024-11-20: P.O. 7.2 §5, settled by P.O. 14.4 §17."""

from datetime import date

from pipelines.simulator.market_day import Hidden, MarketDay
from pipelines.simulator.readings import Readings, checked
from pipelines.simulator.reserve import publication, settlement
from pipelines.simulator.reserve.schedule import expected_findings, run_auctions


def simulate_reserve(
    day: date, *, seed: int, errors: bool, hidden: Hidden | None = None, readings: Readings | None = None
) -> MarketDay:
    """Run a day's auctions, publish them as the operator saw them and settle them by the rules."""
    auctions = run_auctions(day, seed=seed, errors=errors, hidden=hidden, readings=checked(readings))
    return MarketDay(
        sheets=publication.sheets(auctions),
        indicators=publication.indicators(day, auctions),
        ledger=settlement.ledger(auctions),
        expected_findings=expected_findings(day, auctions),
    )
