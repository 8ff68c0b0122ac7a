"""What each provider is owed for its reserve (P.O. 14.4 §17.1 and §17.2)."""

from pipelines.simulator.market_day import Ledger
from pipelines.simulator.reserve.system_operator import Auctions
from pipelines.simulator.rounding import amount_eur

ALLOCATION_CODE = {"up": "DCRSS", "down": "DCRSB"}
REASSIGNMENT_CODE = {"up": "DCRSS_DES", "down": "DCRSB_DES"}


def ledger(auctions: Auctions) -> Ledger:
    """The published bids, cleared by the rules. An entry with MW exists even at a price of zero."""
    entries: Ledger = {}
    for (period, direction), auction in auctions.items():
        price = auction.correct.price
        for provider, mw in auction.correct.mw_by_provider.items():
            entries[period, provider, ALLOCATION_CODE[direction]] = amount_eur(mw, price)
        # Reserve handed back is repaid at the marginal price (P.O. 7.2 §5.4).
        for provider, mw in auction.reassigned_mw.items():
            entries[period, provider, REASSIGNMENT_CODE[direction]] = amount_eur(-mw, price)
    return entries
