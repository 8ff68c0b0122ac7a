"""A day of auctions: which periods are ordinary, and which hold a shortage, a reassignment or an error."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from random import Random
from typing import NamedTuple

from pipelines.simulator.clock import MADRID, SRS_FIRST_DAY, hours_of, period_start
from pipelines.simulator.market_day import DIRECTIONS, Direction, ExpectedFinding, Hidden
from pipelines.simulator.readings import USUAL, Readings
from pipelines.simulator.reserve import bidding
from pipelines.simulator.reserve.planted_errors import BID_ERRORS, RESULT_ERRORS
from pipelines.simulator.reserve.system_operator import (
    INVENTED_TOLERANCE,
    Auction,
    Auctions,
    Bids,
    UnsuitableBidsError,
    ordinary,
    scarce,
    stopped_by_tolerance,
    with_oversized_block,
    with_reassignment,
    with_twin_closing_block,
)

# Until then offers and requirements are the same throughout each hour (P.O. 7.2 §5.1, annex I §1.2.1).
FIRST_QUARTER_HOURLY_DAY = date(2025, 3, 19)
MAX_DRAWS = 500

Scenario = Callable[[Random, Bids], Auction]


class Event(NamedTuple):
    period: int
    scenario: Scenario


def run_auctions(
    day: date, *, seed: int, errors: bool, hidden: Hidden | None = None, readings: Readings = USUAL
) -> Auctions:
    """Every auction of the day.

    Each has a random stream of its own, so planting an error leaves the others as they were.
    With a `hidden` tolerance, reserve is scarce in the auctions of odd periods, so that the tolerance shows.
    """
    if day < SRS_FIRST_DAY:
        raise ValueError(f"The reserve market is simulated from {SRS_FIRST_DAY}; {day} is earlier.")
    auctions: Auctions = {}
    tolerance = {**INVENTED_TOLERANCE, **(hidden or {})}
    events = _plan_events(Random(f"reserve events {seed} {day}"), day, errors)
    for direction in DIRECTIONS:
        providers = bidding.invent_providers(Random(f"reserve providers {seed} {direction}"))
        day_percent = Random(f"reserve prices {seed} {day} {direction}").randint(70, 150)
        for periods in _periods_sharing_bids(day):
            rng = Random(f"reserve bids {seed} {day} {direction} {periods[0]}")
            hour = period_start(day, periods[0]).astimezone(MADRID).hour
            price_percent = day_percent * bidding.PRICE_PERCENT_BY_HOUR[direction][hour] // 100
            planned = (event for event in events[direction] if event.period in periods)
            usual = scarce if hidden and periods[0] % 2 else _uneventful
            telling = (scenario for name, (at, scenario) in TELLING.items() if name in readings and hour % 4 == at)
            event = next(planned, Event(periods[0], next(telling, usual)))
            requirement_mw = bidding.draw_requirement(rng, direction, hour)
            asked = Bids(direction, requirement_mw, (), tolerance, readings)
            auction = _stage(rng, event.scenario, asked, providers, price_percent)
            for period in periods:
                auctions[period, direction] = _as_seen_in(period, event, auction)
    return auctions


def expected_findings(day: date, auctions: Auctions) -> list[ExpectedFinding]:
    """The findings of every planted error, by period."""
    findings = [
        ExpectedFinding(day, period, breach.check_name, direction, breach.party)
        for (period, direction), auction in auctions.items()
        for breach in auction.breaches
    ]
    return sorted(findings, key=lambda finding: (finding.period, finding.check_name, finding.party or ""))


def _uneventful(_rng: Random, bids: Bids) -> Auction:
    return ordinary(bids)


def _reassigned(rng: Random, bids: Bids) -> Auction:
    return with_reassignment(rng, ordinary(bids))


LAWFUL_EVENTS: tuple[Scenario, ...] = (*[stopped_by_tolerance] * 2, *[_reassigned] * 4)
# By choice: the hour of every four in which an operator that has a reading of it shows which.
TELLING = {"RESERVE_ROUNDING": (1, with_twin_closing_block), "RESERVE_OVERSIZED": (3, with_oversized_block)}


def _plan_events(rng: Random, day: date, errors: bool) -> dict[Direction, list[Event]]:
    """Give each event an hour to itself, so that no two can mask each other."""
    hours = hours_of(day)
    rng.shuffle(hours)
    scenarios = (*LAWFUL_EVENTS, *BID_ERRORS, *RESULT_ERRORS) if errors else LAWFUL_EVENTS
    events: dict[Direction, list[Event]] = {direction: [] for direction in DIRECTIONS}
    for scenario, hour in zip(scenarios, hours, strict=False):
        events[rng.choice(DIRECTIONS)].append(Event(rng.choice(hour), scenario))
    return events


def _periods_sharing_bids(day: date) -> list[range]:
    hours = hours_of(day)
    if day < FIRST_QUARTER_HOURLY_DAY:
        return hours
    return [range(period, period + 1) for hour in hours for period in hour]


def _stage(
    rng: Random,
    scenario: Scenario,
    asked: Bids,
    providers: list[bidding.Provider],
    price_percent: int,
) -> Auction:
    """Draw offers until they suit the scenario."""
    for _ in range(MAX_DRAWS):
        bids = asked._replace(blocks=bidding.draw_offers(rng, providers, price_percent))
        try:
            return scenario(rng, bids)
        except UnsuitableBidsError:
            continue
    raise RuntimeError(f"No offers suited {scenario.__name__} in {MAX_DRAWS} draws; try another seed.")


def _as_seen_in(period: int, event: Event, auction: Auction) -> Auction:
    """Whatever is in the bids lasts as long as they do; a wrong result is published for one period only."""
    if period != event.period and event.scenario in RESULT_ERRORS:
        return replace(auction, published=auction.correct, breaches=())
    return auction
