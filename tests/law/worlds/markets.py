"""Worlds of one or two markets since SRS, which are quick to recompute, and the complete day, which is not."""

from dataclasses import replace
from decimal import Decimal
from random import Random

from pipelines.simulator.clock import PERIODS_PER_HOUR, SRS_FIRST_DAY, hours_of, period_start
from pipelines.simulator.complete_day import simulate_complete_day
from pipelines.simulator.market_day import DIRECTIONS
from pipelines.simulator.publications.settlement_files import liquicomun_member
from pipelines.simulator.publications.user_tables import table_file
from pipelines.simulator.reserve import publication as reserve_publication
from pipelines.simulator.reserve import settlement as reserve_settlement
from pipelines.simulator.reserve.schedule import run_auctions
from pipelines.simulator.settlement import closing, imbalance
from pipelines.simulator.settlement.common_files import CommonFiles
from pipelines.simulator.settlement.entries import Entry
from pipelines.simulator.settlement.imbalance_price import imbalance_prices
from pipelines.simulator.settlement.market import PRICE_INDICATOR, draw_activations, price_data
from pipelines.simulator.settlement.texts import text_on
from pipelines.simulator.tertiary import publication as tertiary_publication
from pipelines.simulator.tertiary import settlement as tertiary_settlement
from pipelines.simulator.tertiary.prices import marginal_prices, settlement_prices
from pipelines.simulator.tertiary.system_operator import Record, faithful_record, trade_day
from tests.law.worlds.world import World, around_midnight

ROUNDS, RETAILER = ("C2", "C3"), "SRETAIL"
UNITS = {
    "SWIND": ("sale", "SBRP1"),
    "SHYDRO": ("sale", "SBRP1"),
    "SSOLAR": ("sale", "SBRP2"),
    RETAILER: ("demand", "SBRP3"),
}
HOURLY_IN_A_COMPLETE_DAY = {
    *("CSINT", "DCSINT", "DCBANRAD", "OPBANRAD", "DCCSA", "OPCSA", "SALDODIR", "OP_POWER_FACTOR"),
    *("DC_EXCEPTIONAL_SUPPORT", "OP_EXCEPTIONAL_SUPPORT", "DC_SECURITY_EXCHANGE", "OP_SECURITY_EXCHANGE"),
    *("OPEINCBPVP", "OPEINCSPVP"),
}


def reserve(day, *, published, notified=False):
    """Two hours of 28 providers. If published, one has a stop by the price tolerance and the other a reassignment."""
    auctions = run_auctions(day, seed=0, errors=False)
    by_hour = [((period - 1) // PERIODS_PER_HOUR + 1, auction) for (period, _), auction in auctions.items()]
    stopped = {hour for hour, each in by_hour if each.correct.total_mw < 0.98 * each.bids.requirement_mw}
    reassigned = {hour for hour, each in by_hour if each.reassigned_mw}
    # A user's offers cannot tell of either.
    ordinary = sorted({hour for hour, _ in by_hour} - stopped - reassigned)[:2]
    world = World({day: tuple(sorted((min(stopped), min(reassigned))) if published else ordinary)})
    auctions = {key: auction for key, auction in auctions.items() if key[0] in world.quarters(day)}
    if published:
        world.sheets(day, reserve_publication.sheets(auctions))
        world.publish(reserve_publication.indicators(day, auctions))
    else:
        offers = [
            (*key, block.provider, block.block, block.mw, block.price, block.indivisible)
            for key, auction in auctions.items()
            for block in auction.bids.blocks
        ]
        world.table("reserve_offers", day, "period,direction,provider,block,mw,price,indivisible", offers)
        needs = [(*key, auction.bids.requirement_mw) for key, auction in auctions.items()]
        world.table("reserve_requirements", day, "period,direction,mw", needs)
    if notified:
        awards = [(*key, "S01", each.published.mw_by_provider.get("S01", 0)) for key, each in auctions.items()]
        world.table("reserve_awards", day, "period,direction,provider,mw", awards)
    world.settle(day, reserve_settlement.ledger(auctions), parties=None if published else {"S01"})
    return world


def trade_across_midnight(world, seed):
    """Each day's trading and its published record. A direct activation starts in the eve's last quarter-hour."""
    eve, morrow = world.days
    direct = {eve: (world.quarters(eve)[2], world.quarters(eve)[-1]), morrow: (world.quarters(morrow)[3],)}
    days = {day: trade_day(day, seed=seed, periods=world.quarters(day), direct_periods=direct[day]) for day in direct}
    allocations = [row for trading in days.values() for row in trading.allocations]
    scheduled = {slot: eur for trading in days.values() for slot, eur in trading.prices.items() if "scheduled" in slot}
    prices = settlement_prices(marginal_prices(allocations) | scheduled)
    energies, traded = tertiary_settlement.energies(allocations), {}
    for day, trading in days.items():
        own = {slot: price for slot, price in prices.items() if slot[0] == day}
        record = Record({key: mwh for key, mwh in energies.items() if key[0][0] == day}, own, own)
        traded[day] = replace(trading, prices=own), record
    return traded


def tertiary_tables(world, trading):
    offers = [block[1:8] for blocks in trading.blocks.values() for block in blocks]
    world.table("tertiary_offers", trading.day, "period,direction,unit,block,mw,price,min_mw", offers)
    world.table("tertiary_needs", trading.day, "period,minute,direction,mw,activation", [n[1:6] for n in trading.needs])


def tertiary(eve, *, published, notified=False):
    world = around_midnight(eve, 2)
    traded = trade_across_midnight(world, seed=0)
    allocations = [row for trading, _ in traded.values() for row in trading.allocations]
    prices = {slot: price for trading, _ in traded.values() for slot, price in trading.prices.items()}
    entries = tertiary_settlement.settle(allocations, prices)
    for day, (trading, record) in traded.items():
        if published:
            world.sheets(day, tertiary_publication.sheets(trading, record))
            world.publish(tertiary_publication.indicators(trading, record))
        else:
            tertiary_tables(world, trading)
        if notified:
            own = {entry.unit for entry in entries[:3]}
            rows = [
                (period, unit, "mFRR", way, leg, mwh)
                for ((_, period, way, leg), unit), mwh in record.energies.items()
                if unit in own and mwh
            ]
            world.table("redispatches", day, "period,unit,service,direction,activation,mwh", rows)
        world.settle(day, tertiary_settlement.ledger(entries, day), parties=None if published else {entries[0].unit})
    return world


def rounds(day):
    """Three BRPs' imbalances and shares of the costs, settled twice. The indicators show the later round."""
    world, rng = World({day: (10, 11, 12)}, {unit: brp for unit, (_, brp) in UNITS.items()}), Random(f"rounds {day}")
    periods = world.quarters(day)
    keys = [(period, unit) for period in periods for unit in UNITS]

    def draw(lowest, highest):
        return {key: Decimal(rng.randint(lowest * 1000, highest * 1000)).scaleb(-3) for key in keys}

    programmes = {key: mwh * (1 if UNITS[key[1]][0] == "sale" else -1) for key, mwh in draw(20, 60).items()}
    changes = {key: mwh * (rng.random() < 0.3) for key, mwh in draw(-4, 4).items()}
    links = [("unit", unit, SRS_FIRST_DAY, *party) for unit, party in UNITS.items()]
    world.files |= table_file("party_map", "rounds", "kind,code,valid_from,role,brp", links)
    world.table("unit_programs", day, "period,unit,mwh", [(*key, mwh) for key, mwh in programmes.items()])
    world.table("program_changes", day, "period,unit,mwh", [(*key, mwh) for key, mwh in changes.items()])
    none = [(periods[0], unit, 0, service, "up") for unit in UNITS for service in ("RR", "real_time")]
    world.table("redispatches", day, "period,unit,mwh,service,direction", none)
    # Sheet 07 shows that none of these units gave tertiary energy.
    trading = trade_day(day, seed=0, periods=periods, direct_periods=periods[:1])
    record = faithful_record(trading)
    world.sheets(day, [sheet for sheet in tertiary_publication.sheets(trading, record) if sheet.number != 15])
    world.publish(tertiary_publication.indicators(trading, record))
    activated = tertiary_settlement.ledger(tertiary_settlement.settle(trading.allocations, trading.prices), day)

    readings, given = [], []
    for name in ROUNDS:
        errors = draw(-4, 4)
        metered = {key: programmes[key] + changes[key] + errors[key] for key in keys}
        readings += [(*key, mwh, name) for key, mwh in metered.items()]
        activations = {period: draw_activations(rng) for period in periods}
        prices = {period: imbalance_prices(rows) for period, rows in activations.items()}
        fields = {period: price_data(rows, single=False) for period, rows in activations.items()}
        world.files |= liquicomun_member(day, "prdvdatos", fields, name)
        given += [(p, symbol, eur, name) for p, both in prices.items() for symbol, eur in _symbols(both)]
        ledger, imbalances = dict(activated), {period: {} for period in periods}
        for period in periods:
            for brp in sorted(set(world.owners.values())):
                mwh = sum(errors[period, unit] for unit, owner in world.owners.items() if owner == brp)
                ledger |= {(period, brp, e.code): e.amount_eur for e in imbalance.of_brp(brp, mwh, prices[period])}
                imbalances[period][brp] = mwh
        ledger |= _shares_of_costs(
            world, rng, name, imbalances, {period: metered[period, RETAILER] for period in periods}
        )
        parties = {*world.owners.values(), RETAILER}
        world.settle(day, ledger, settlement_round=name, by_hour=("OPCSA", "DCCSA").__contains__, parties=parties)
    world.publish(
        {PRICE_INDICATOR[way]: [(period_start(day, p), getattr(prices[p], way)) for p in periods] for way in DIRECTIONS}
    )
    world.table("meter_readings", day, "period,unit,mwh,round", readings)
    world.table("settlement_prices", day, "period,name,price,round", given)
    return world


def _shares_of_costs(world, rng, settlement_round, imbalances, consumed):
    """The world's entries, in a larger system of which only liquicomun tells."""
    (day,), ledger = world.days, {}
    common = CommonFiles(day, text_on(day))

    def drawn(lowest, highest, decimals):
        return Decimal(rng.randint(lowest * 10**decimals, highest * 10**decimals)).scaleb(-decimals)

    for hour in world.hours[day]:
        quarters = hours_of(day)[hour - 1]
        others = {period: -drawn(5000, 7000, 3) for period in quarters}
        periods = []
        for period in quarters:
            costs = {"17.1": drawn(5000, 20000, 2), "18.1": drawn(2000, 9000, 2), "20.1": drawn(-90000, 60000, 2)}
            costs["18.2"] = -drawn(0, 50, 2) * (hour % 2)
            entries = [Entry("OTHERS", "COST", section, eur) for section, eur in costs.items()]
            everyone = imbalances[period] | {"OTHERS": drawn(200, 600, 3)}
            periods.append(closing.Period(entries, everyone, consumed[period] + others[period]))
        consumers = [
            closing.Consumer(unit, sum(mwh[period] for period in quarters))
            for unit, mwh in ((RETAILER, consumed), ("OTHERS", others))
        ]
        closed = closing.close_hour(common.text, periods, consumers)
        common.add_hour(hour, periods, consumers, closed)
        for number, entries in (*zip(quarters, closed.brp_entries, strict=True), (hour, closed.hour_entries)):
            ledger |= {(number, e.party, e.code): e.amount_eur for e in entries if e.party != "OTHERS"}
    world.files |= common.members(settlement_round)
    return ledger


def _symbols(prices):
    return ("PDESVS", prices.up), ("PDESVB", prices.down)


def complete(day):
    simulated = simulate_complete_day(day)
    links = next(content for name, content in simulated.files.items() if name.startswith("party_map"))
    rows = (line.split(",") for line in links.decode().splitlines()[1:])
    hours = tuple(range(1, len(hours_of(day)) + 1))
    world = World({day: hours}, {code: brp for _, code, _, _, brp, _ in rows}, simulated.files | simulated.liquicomun)
    world.settle(day, simulated.ledger, by_hour=HOURLY_IN_A_COMPLETE_DAY.__contains__)
    return world
