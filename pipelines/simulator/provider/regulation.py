"""A whole day of secondary regulation, in which the provider offers the reserve that it holds and has two mishaps."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from random import Random

from pipelines.simulator.afrr import bidding
from pipelines.simulator.afrr.closed_loop import INVENTED_SUPERVISION, regulate
from pipelines.simulator.afrr.cycles import CYCLE, Quarter
from pipelines.simulator.afrr.inputs import Inputs, Offer, Parameter, Requirement
from pipelines.simulator.afrr.plants import Incident
from pipelines.simulator.clock import MADRID, SRS_FIRST_DAY, periods_of
from pipelines.simulator.market_day import SIGN
from pipelines.simulator.reserve.system_operator import Auctions

COMPETITOR = "S02"
USUAL_MW = Decimal(600)
INCIDENTS = {Incident.OFF: time(10, 32), Incident.SHORT_RESERVE: time(18, 3)}
INCIDENT_LENGTH = timedelta(minutes=10)
LAST_BLOCK_PREMIUM = 40


def regulate_day(rng: Random, day: date, provider: str, auctions: Auctions) -> Inputs:
    codes, periods = (provider, COMPETITOR), periods_of(day)
    quarters = [Quarter(day, period) for period in periods]
    offers = [offer for quarter in quarters for offer in bidding.draw_offers(rng, quarter, codes)]
    plan = Inputs(
        provider_programs=[row for code in codes for row in bidding.draw_programs(rng, day, periods, code, USUAL_MW)],
        afrr_offers=sorted([*offers, *_rest_of_the_reserve(offers, provider, auctions)]),
        parameters=[Parameter(name, SRS_FIRST_DAY, Decimal(value)) for name, value in INVENTED_SUPERVISION.items()],
        reserve_requirements=[Requirement(day, *key, Decimal(a.bids.requirement_mw)) for key, a in auctions.items()],
    )
    incidents = {
        (datetime.combine(day, start, MADRID) + number * CYCLE, provider): kind
        for kind, start in INCIDENTS.items()
        for number in range(INCIDENT_LENGTH // CYCLE)
    }
    return regulate(rng, plan, quarters, quarters, incidents)


def _rest_of_the_reserve(offers: list[Offer], provider: str, auctions: Auctions) -> Iterator[Offer]:
    """Reserve that is held must be offered as energy (P.O. 7.2 §6), so a last block makes up the difference."""
    for (period, direction), auction in auctions.items():
        own = [o for o in offers if (o.period, o.direction, o.provider) == (period, direction, provider)]
        lacking_mw = auction.published.mw_by_provider.get(provider, 0) - sum(offer.mw for offer in own)
        if lacking_mw > 0:
            price = own[-1].price + SIGN[direction] * LAST_BLOCK_PREMIUM
            yield own[-1]._replace(block=len(own) + 1, mw=Decimal(lacking_mw), price=price)
