"""What the operator tells a provider about its own results, as the tables that the provider would load."""

from collections.abc import Collection
from datetime import date

from pipelines.simulator.publications.user_tables import table_file
from pipelines.simulator.reserve.schedule import run_auctions
from pipelines.simulator.tertiary import DEMO_OFFER_ROWS, trade_day
from pipelines.simulator.tertiary.system_operator import faithful_record


def awards_file(day: date, provider: str, *, seed: int, errors: bool) -> dict[str, bytes]:
    """``reserve_awards``: what the operator assigned, rightly or not, with 0 MW where the provider got nothing."""
    rows = (
        (day, period, direction, provider, auction.published.mw_by_provider.get(provider, 0))
        for (period, direction), auction in sorted(run_auctions(day, seed=seed, errors=errors).items())
    )
    return table_file("reserve_awards", day, "day,period,direction,provider,mw", rows)


def activations_file(
    day: date, units: Collection[str], *, seed: int, offer_rows: int = DEMO_OFFER_ROWS
) -> dict[str, bytes]:
    """``redispatches``: those units' tertiary energy on a day without errors, and no prices."""
    energies = faithful_record(trade_day(day, seed=seed, offer_rows=offer_rows)).energies
    rows = sorted(
        (day, period, unit, "mFRR", direction, leg, mwh)
        for ((_, period, direction, leg), unit), mwh in energies.items()
        if unit in units and mwh
    )
    return table_file("redispatches", day, "day,period,unit,service,direction,activation,mwh", rows)
