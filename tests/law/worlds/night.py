"""Every market of the 2024 procedures, in one small system, from 22:00 to 02:00.

Programmes, offers, the regulator's filters and a direct activation all run across midnight.
"""

from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from random import Random

from pipelines.simulator.afrr import bidding
from pipelines.simulator.afrr import publication as afrr_publication
from pipelines.simulator.afrr import settlement as afrr_settlement
from pipelines.simulator.afrr.closed_loop import INVENTED_SUPERVISION, regulate
from pipelines.simulator.afrr.cycles import Quarter, quarter_of
from pipelines.simulator.afrr.inputs import Inputs, Parameter, Program, Requirement
from pipelines.simulator.afrr.replay import replay
from pipelines.simulator.afrr.results import true_results
from pipelines.simulator.afrr.user_files import user_files
from pipelines.simulator.clock import PERIODS_PER_HOUR, SRS_FIRST_DAY, period_start
from pipelines.simulator.complete_day.books import Books
from pipelines.simulator.complete_day.files import ALWAYS_FOLLOWS
from pipelines.simulator.complete_day.rows import Party, Redispatch, Response, UnitQuarter
from pipelines.simulator.complete_day.system import (
    PROVIDERS,
    QUARTER_HOUR_DAY_AHEAD,
    RESPONDER,
    System,
    list_activations,
)
from pipelines.simulator.market_day import DIRECTIONS
from pipelines.simulator.publications.user_tables import table_file
from pipelines.simulator.reserve import publication as reserve_publication
from pipelines.simulator.reserve.auction import Block, clear
from pipelines.simulator.reserve.system_operator import Auction, Bids, priced
from pipelines.simulator.rounding import euros
from pipelines.simulator.settlement.entries import ZERO, to_cents, total
from pipelines.simulator.settlement.imbalance_price import imbalance_prices
from pipelines.simulator.settlement.market import PRICE_INDICATOR
from pipelines.simulator.settlement.texts import Text, text_on
from pipelines.simulator.tertiary import publication as tertiary_publication
from pipelines.simulator.tertiary import settlement as tertiary_settlement
from tests.law.worlds.markets import tertiary_tables, trade_across_midnight
from tests.law.worlds.world import around_midnight

DAY_AHEAD_INDICATOR = 600
HOMES = (Party("sale", "SBRP1", "S01"), Party("sale", "SBRP2", "S02"), Party("sale", "SBRP3"))
# A third provider holds most of the reserve and offers no energy, so that the requirement reaches its lawful minimum.
BULK_PROVIDER, BULK_MW = "S03", 480
CONSUMER = Party("demand", "SBRP4")
ALWAYS_HOURLY = {"OPCSA", "DCCSA", "SALDODIR"}
HOURLY_AT_FIRST = {"DCDESV", "OPDESV", "CFBANDES", "CFSRADDES"}


def night(eve, *, published, seed=0):
    """With `published`, the markets come as REE's sheets and indicators; otherwise as a user's tables."""
    world, rng = around_midnight(eve, 2), Random(f"night {seed} {eve}")
    afrr = _regulation(rng, [Quarter(day, period) for day in world.days for period in world.quarters(day)])
    settled, traded = afrr_settlement.settle(afrr), trade_across_midnight(world, seed)
    bidders = {block.unit for trading, _ in traded.values() for blocks in trading.blocks.values() for block in blocks}
    parties = {unit: HOMES[n % len(HOMES)] for n, unit in enumerate(sorted(bidders))} | {RESPONDER: CONSUMER}
    world.owners = {unit: party.brp for unit, party in parties.items()} | PROVIDERS
    links = [("unit", unit, SRS_FIRST_DAY, *party) for unit, party in parties.items()]
    links += [("provider", code, SRS_FIRST_DAY, None, brp, None) for code, brp in PROVIDERS.items()]
    world.files |= table_file("party_map", "night", "kind,code,valid_from,role,brp,provider", links)
    telemetry = replace(afrr, reserve_requirements=(), afrr_offers=())
    option = Parameter("PTR_OPTION", SRS_FIRST_DAY, Decimal(ALWAYS_FOLLOWS))
    world.files |= user_files(eve, replace(telemetry, parameters=[*afrr.parameters, option]))

    allocations = [row for trading, _ in traded.values() for row in trading.allocations]
    prices = {slot: price for trading, _ in traded.values() for slot, price in trading.prices.items()}
    for day, (trading, record) in traded.items():
        tertiary = [entry for entry in tertiary_settlement.settle(allocations, prices) if entry.day == day]
        entries = {key: entry for key, entry in settled.items() if key[0] == day}
        system = System(day, text_on(day), trading, tertiary, _of_day(afrr, day), entries, parties)
        _draw_the_rest(rng, system, world)
        _write_positions(world, system)
        (_write_publications if published else _write_own_tables)(world, system, record)
        hourly = ALWAYS_HOURLY | (HOURLY_AT_FIRST if system.text is Text.APRIL_2024 else set())
        world.settle(day, Books(system, world.hours[day]).ledger, by_hour=hourly.__contains__)
    return world


def _regulation(rng, recorded):
    """The telemetry has every mode, and the system's cycles every price, as REE sends them to a provider."""
    offered, programs = recorded[1:-1], []
    for code in PROVIDERS:
        usual_mw = Decimal(rng.randrange(100, 900))
        programs.append(Program(period_start(recorded[0].day, 1), code, "PBA", usual_mw))
        steps = ((quarter.start, usual_mw + bidding.STEP_MW * rng.randint(-300, 300)) for quarter in offered)
        programs += [Program(start, code, "PBA", mw) for start, mw in steps]
    hourly_mw = defaultdict(lambda: Decimal(BULK_MW + rng.randint(30, 60)))
    plan = Inputs(
        provider_programs=programs,
        afrr_offers=[offer for quarter in offered for offer in bidding.draw_offers(rng, quarter, list(PROVIDERS))],
        parameters=[Parameter(name, SRS_FIRST_DAY, Decimal(value)) for name, value in INVENTED_SUPERVISION.items()],
        reserve_requirements=[
            Requirement(*quarter, way, hourly_mw[quarter.start.hour, way]) for quarter in recorded for way in DIRECTIONS
        ],
    )
    inputs = regulate(rng, plan, recorded, offered)
    verdicts = {(verdict.time, verdict.provider): verdict for verdict in replay(inputs)}
    prices = {time: verdict.signal.prices for (time, _), verdict in verdicts.items()}
    return replace(
        inputs,
        afrr_provider_cycles=[
            row._replace(mode=verdicts[row.time, row.provider].response.mode) for row in inputs.afrr_provider_cycles
        ],
        afrr_system_cycles=[
            row._replace(price_up=prices[row.time]["up"], price_down=prices[row.time]["down"])
            for row in inputs.afrr_system_cycles
        ],
    )


def _of_day(afrr, day):
    """The programmes stay whole, since the day's first and last ramps need the neighbour's."""
    return replace(
        afrr,
        afrr_offers=[row for row in afrr.afrr_offers if row.day == day],
        reserve_requirements=[row for row in afrr.reserve_requirements if row.day == day],
        afrr_system_cycles=[row for row in afrr.afrr_system_cycles if quarter_of(row.time).day == day],
        afrr_provider_cycles=[row for row in afrr.afrr_provider_cycles if quarter_of(row.time).day == day],
    )


def _mwh(rng, lowest, highest):
    return Decimal(rng.randint(lowest * 1000, highest * 1000)).scaleb(-3)


def _draw_the_rest(rng, system, world):
    """Reserve offers, prices and positions. There is no RR, demand response or exchange."""
    periods = world.quarters(system.day)
    system.responses = dict.fromkeys(world.hours[system.day], Response(ZERO, ZERO, ZERO, ZERO))
    for period in periods:
        if opens_hour := period % PERIODS_PER_HOUR == 1:
            ladders = {way: _reserve_ladder(rng) for way in DIRECTIONS}
        if opens_hour or system.day >= QUARTER_HOUR_DAY_AHEAD:
            day_ahead = euros(rng.randint(2000, 12000))
        for name, price in (("PMD", day_ahead), ("PMRR", ZERO), ("PIN", ZERO)):
            system.prices[name][period] = price
        system.exchanges[period] = []
        for way, blocks in ladders.items():
            system.reserve_blocks[period, way] = blocks
            system.backup_mw |= {(period, way, code): Decimal(rng.choice((25, 60, 60))) for code in PROVIDERS}
            system.backup_mw[period, way, BULK_PROVIDER] = Decimal(BULK_MW)
        for unit, party in system.parties.items():
            system.units[unit, period] = _position(rng, system, unit, party, period)
    list_activations(system, periods)


def _reserve_ladder(rng):
    """The bulk provider's blocks alone would cover the requirement."""
    prices = iter(rng.sample(range(100, 3000), 2 * len(PROVIDERS)))
    bulk = [Block(BULK_PROVIDER, 1, Decimal(BULK_MW), euros(50)), Block(BULK_PROVIDER, 2, Decimal(90), euros(4000))]
    return bulk + [
        Block(code, block, Decimal(rng.randint(16, 28)), euros(next(prices))) for code in PROVIDERS for block in (1, 2)
    ]


def _position(rng, system, unit, party, period):
    if party.role == "demand":
        final = _mwh(rng, -400, -100)
        return UnitQuarter(final + _mwh(rng, -9, 9), final, ZERO, final, final, [])
    own = (entry for entry in system.tertiary if (entry.unit, entry.period) == (unit, period))
    assigned = [Redispatch("mFRR", entry.mwh, to_cents(entry.price)) for entry in own]
    if not assigned and rng.random() < 0.1:
        assigned.append(Redispatch("real_time", _mwh(rng, 1, 9), euros(rng.randint(9000, 20000))))
    final, change = _mwh(rng, 60, 120), rng.choice((ZERO, ZERO, _mwh(rng, -5, 5)))
    metered = final + change + total(row.mwh for row in assigned) + rng.choice((ZERO, _mwh(rng, -6, 6)))
    return UnitQuarter(metered, final, change, final, final, assigned)


def _write_positions(world, system):
    """Every unit is named in the two lists of events, by a row of zero where it has none."""
    day, rows = system.day, [(period, unit, row) for (unit, period), row in system.units.items()]
    world.table("meter_readings", day, "period,unit,mwh", [(*key, row.metered_mwh) for *key, row in rows])
    world.table("unit_programs", day, "period,unit,mwh", [(*key, row.final_mwh) for *key, row in rows])
    world.table("program_changes", day, "period,unit,mwh", [(*key, row.change_mwh) for *key, row in rows])
    events = [(*key, *each[:3]) for *key, row in rows for each in row.assigned if each.service == "real_time"]
    first = world.quarters(day)[0]
    restricted = {unit for _, unit, *_ in events}
    events += [(first, unit, "real_time", 0, None) for unit in system.parties if unit not in restricted]
    events += [(first, unit, "RR", 0, None) for unit in system.parties]
    world.table("redispatches", day, "period,unit,service,mwh,price,direction", [(*row, "up") for row in events])
    backups = [(*key, mw) for key, mw in system.backup_mw.items()]
    world.table("backup_offers", day, "period,direction,provider,mw", backups)


def _write_publications(world, system, record):
    day, results = system.day, true_results(system.day, system.afrr, system.afrr_entries)
    auctions = {}
    for _, period, way, mw in system.afrr.reserve_requirements:
        outcome = clear(system.reserve_blocks[period, way], mw)
        result = priced(outcome.mw_by_provider, outcome.price)
        auctions[period, way] = Auction(Bids(way, int(mw), system.reserve_blocks[period, way]), result, result)
    tertiary = tertiary_publication.sheets(system.trading, record)
    world.sheets(day, [*reserve_publication.sheets(auctions), *tertiary, *afrr_publication.sheets(results)])
    world.files |= afrr_publication.settlement_files(results)
    world.publish(reserve_publication.indicators(day, auctions))
    world.publish(tertiary_publication.indicators(system.trading, record))
    world.publish(afrr_publication.indicators(results))

    periods = world.quarters(day)
    step = 1 if day >= QUARTER_HOUR_DAY_AHEAD else PERIODS_PER_HOUR
    world.publish({DAY_AHEAD_INDICATOR: [(period_start(day, p), system.prices["PMD"][p]) for p in periods[::step]]})
    step = PERIODS_PER_HOUR // system.text.imbalance_periods_per_hour
    for first in periods[::step]:
        prices = imbalance_prices([row for p in range(first, first + step) for row in system.activations[p]])
        world.publish({PRICE_INDICATOR[way]: [(period_start(day, first), getattr(prices, way))] for way in DIRECTIONS})


def _write_own_tables(world, system, record):
    """Since MARI no ladder gives the tertiary result, so that one stays REE's."""
    day = system.day
    world.table("complete_days", day, "complete", [(True,)])
    offers = [
        (*key, block.provider, block.block, block.mw, block.price)
        for key, blocks in system.reserve_blocks.items()
        for block in blocks
    ]
    world.table("reserve_offers", day, "period,direction,provider,block,mw,price", offers)
    world.table("reserve_requirements", day, "period,direction,mw", [r[1:] for r in system.afrr.reserve_requirements])
    world.table(
        "afrr_offers", day, "period,direction,provider,block,mw,price", [r[1:] for r in system.afrr.afrr_offers]
    )
    tertiary_tables(world, system.trading)
    world.table(
        "tertiary_exceptional", day, "period,direction,unit,mwh", [(world.quarters(day)[0], "up", RESPONDER, 0)]
    )
    if system.trading.european:
        world.sheets(
            day, [sheet for sheet in tertiary_publication.sheets(system.trading, record) if sheet.number != 15]
        )
    prices = [(period, "PMD", price) for period, price in system.prices["PMD"].items()]
    world.table("settlement_prices", day, "period,name,price", prices)
    energies = [
        (period, row.product, "up" if row.mwh > 0 else "down", abs(row.mwh), row.price, item)
        for period, rows in system.activations.items()
        for item, row in enumerate(rows)
    ]
    world.table("balancing_energies", day, "period,product,direction,mwh,price,item", energies)
