"""The tertiary (mFRR) market since 2024-11-20: P.O. 7.3, settled by P.O. 14.4 §6 and §10."""

from datetime import date

from pipelines.simulator.market_day import MarketDay
from pipelines.simulator.tertiary import publication, settlement
from pipelines.simulator.tertiary.bidding import DEMO_OFFER_ROWS, FULL_SIZE_OFFER_ROWS
from pipelines.simulator.tertiary.planted_errors import plant_errors
from pipelines.simulator.tertiary.system_operator import faithful_record, trade_day

__all__ = ["DEMO_OFFER_ROWS", "FULL_SIZE_OFFER_ROWS", "activations", "simulate_tertiary", "trade_day"]


def simulate_tertiary(day: date, *, seed: int, errors: bool, offer_rows: int = DEMO_OFFER_ROWS) -> MarketDay:
    """Trade a day, publish it as the operator saw it and settle it by the rules."""
    trading = trade_day(day, seed=seed, offer_rows=offer_rows)
    record = faithful_record(trading)
    findings = plant_errors(trading, record, seed) if errors else []
    return MarketDay(
        sheets=publication.sheets(trading, record),
        indicators=publication.indicators(trading, record),
        ledger=settlement.ledger(settlement.settle(trading.allocations, trading.prices), day),
        expected_findings=findings,
    )


def activations(day: date, *, seed: int, offer_rows: int = DEMO_OFFER_ROWS) -> list[settlement.Entry]:
    """Each unit's signed energy and its price by quarter-hour, as the rules give them, for other markets to use."""
    trading = trade_day(day, seed=seed, offer_rows=offer_rows)
    return settlement.settle(trading.allocations, trading.prices)
