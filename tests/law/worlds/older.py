"""The markets before SRS, and the regulator of that time (RCP), which is also today's fallback."""

from collections import defaultdict
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from random import Random

from pipelines.simulator.band.auction import Band
from pipelines.simulator.clock import CYCLE_SECONDS, SRS_FIRST_DAY, hour_starts, period_start
from pipelines.simulator.deviation_management import clearing as sessions
from pipelines.simulator.deviation_management import offers as session_offers
from pipelines.simulator.hourly_day import simulate_band, simulate_hourly_tertiary
from pipelines.simulator.hourly_day.band_market import PRICE_INDICATOR, run_auctions
from pipelines.simulator.hourly_day.fleet import NO_ZONE, UNITS, unit_list
from pipelines.simulator.hourly_day.tertiary_market import SECONDARY_INDICATORS, trade_day
from pipelines.simulator.hourly_tertiary.clearing import clear
from pipelines.simulator.hourly_tertiary.settlement import secondary_price
from pipelines.simulator.market_day import DIRECTIONS, SIGN
from pipelines.simulator.publications.sheets import SPANISH_DIRECTION, ResultSheet
from pipelines.simulator.publications.user_tables import table_file
from pipelines.simulator.rcp import regulator, settlement
from pipelines.simulator.rcp.inputs import Cycle, Parameters, Reading, ZoneInput
from pipelines.simulator.reserve.publication import PRICE
from pipelines.simulator.rounding import amount_eur, euros, rounded
from tests.law.worlds.world import World, around_midnight

INVENTED_BIAS = 150
OWNERS = {unit.code: "SIMBRP" if unit.zone == NO_ZONE else f"{unit.zone}B" for unit in UNITS}
OWNERS |= {unit.zone: f"{unit.zone}B" for unit in UNITS if unit.zone != NO_ZONE}
NOTHING_GIVEN_BACK = ResultSheet(28, "Desasignaciones", ("Sentido", "Unidad de Programación"), "MW", {}, hourly=True)
SESSION_CODE = {"up": "DCRR_GD", "down": "OPRR_GD"}
ZONE_COLUMNS = "time,zone,situation,deviation_mw,controlled_mw,low_limit_mw,high_limit_mw,state,crr_mw"


def hourly(eve, *, published, telemetry):
    """The band, tertiary, deviation management and, with `telemetry`, the RCP from 23:00 to 01:00."""
    world = around_midnight(eve, 1) if telemetry else World({eve: (18, 19, 20)})
    world.owners, rng = OWNERS, Random(f"hourly {eve}")
    world.files |= unit_list()
    auctions = {day: run_auctions(day, seed=0, errors=False) for day in world.days}
    bands = {(day, hour): _by_zone(auctions[day][hour].by_unit) for day in world.days for hour in world.hours[day]}
    totals = _regulate(rng, world, bands, minutes=60) if telemetry else {}
    for day, hours in world.hours.items():
        band, tertiary = (market(day, seed=0, errors=False) for market in (simulate_band, simulate_hourly_tertiary))
        blocks, needs, _ = trade_day(day, seed=0)
        ledger = {key: eur for key, eur in (band.ledger | tertiary.ledger).items() if key[0] in hours}
        session, assigned = _deviation_management(rng, world, day)
        ledger |= session
        world.table("tertiary_needs", day, "period,minute,direction,mw", [n[:4] for n in needs if n.period in hours])
        secondary = {}
        for hour in hours if telemetry else ():
            energy = {way: _net_mwh(totals[day, hour], way) for way in DIRECTIONS}
            outcome = clear(blocks, needs)
            prices = {way: secondary_price(outcome, hour, way, mwh).price for way, mwh in energy.items() if mwh}
            band_prices = dict.fromkeys(DIRECTIONS, auctions[day][hour].price)
            ledger |= _entries(hour, totals[day, hour], bands[day, hour], band_prices, prices, fallback=False)
            secondary[hour] = energy, prices
        if published:
            sheets = [_within(sheet, hours) for sheet in band.sheets + tertiary.sheets]
            world.sheets(day, [*sheets, assigned, NOTHING_GIVEN_BACK])
            world.publish(band.indicators | tertiary.indicators | _secondary_indicators(day, secondary))
        else:
            _write_own_tables(world, day, auctions[day], blocks, secondary)
        own = {code for code, owner in OWNERS.items() if owner == "SIMZNB"}
        world.settle(day, ledger, by_hour=lambda _code: True, parties=None if published else own)
    return world


def _by_zone(by_unit):
    bands = {unit.zone: Band(0, 0) for unit in UNITS if unit.zone != NO_ZONE}
    for unit in UNITS:
        if band := by_unit.get(unit.code):
            bands[unit.zone] = Band(bands[unit.zone].up_mw + band.up_mw, bands[unit.zone].down_mw + band.down_mw)
    return bands


def _within(sheet, hours):
    rows = {key: {hour: cell for hour, cell in row.items() if hour in hours} for key, row in sheet.rows.items()}
    return replace(sheet, rows={key: row for key, row in rows.items() if row})


def _net_mwh(by_zone, way):
    return sum((rounded(abs(each.net_mwh), 3) for each in by_zone.values() if each.net_mwh * SIGN[way] > 0), Decimal(0))


def _secondary_indicators(day, secondary):
    series = defaultdict(list)
    for hour, (energy, prices) in secondary.items():
        for way, (of_energy, of_price) in SECONDARY_INDICATORS.items():
            series[of_energy].append((hour_starts(day)[hour], energy[way]))
            series[of_price] += [(hour_starts(day)[hour], prices[way])] if way in prices else []
    return dict(series)


def _write_own_tables(world, day, auctions, blocks, secondary):
    hours = world.hours[day]
    offers = [
        (hour, block.zone, block.unit, block.block, block.up_mw, block.down_mw, block.price, block.indivisible)
        for hour in hours
        for block in auctions[hour].blocks
    ]
    world.table("band_offers", day, "period,zone,unit,block,up_mw,down_mw,price,indivisible", offers)
    needs = [(hour, way, auctions[hour].correct.requirement.mw(way)) for hour in hours for way in DIRECTIONS]
    world.table("reserve_requirements", day, "period,direction,mw", needs)
    offers = [
        (b.period, b.direction, b.unit, b.block, b.mw, b.price, b.offer_type) for b in blocks if b.period in hours
    ]
    world.table("tertiary_offers", day, "period,direction,unit,block,mw,price,offer_type", offers)
    energies = [(hour, *side) for hour, (energy, _) in secondary.items() for side in energy.items()]
    world.table("secondary_energy", day, "period,direction,mwh", energies)


def _deviation_management(rng, world, day):
    """One session upwards, whose hours do not bind one another. Returns its entries and sheet 06."""
    hours, units = world.hours[day], UNITS[:6]
    cents = iter(rng.sample(range(4000, 9000), len(hours) * len(units)))
    blocks = [
        session_offers.Block(hour, unit.code, 1, Decimal(rng.randint(120, 400)), euros(next(cents)))
        for hour in hours
        for unit in units
    ]
    asked = {hour: Decimal(rng.randrange(300, 600, 10)) for hour in hours}
    offers = [(block.period, "up", block.unit, block.block, block.mwh, block.price) for block in blocks]
    world.table("deviation_offers", day, "period,direction,unit,block,mwh,price", offers)
    world.table("deviation_requirements", day, "period,direction,mwh", [(h, "up", mwh) for h, mwh in asked.items()])
    outcome, rows, ledger = sessions.clear(blocks, "up", asked), defaultdict(dict), {}
    for (hour, unit), mwh in outcome.mwh_by_unit.items():
        rows[SPANISH_DIRECTION["up"], unit][hour] = mwh
        ledger[hour, unit, SESSION_CODE["up"]] = amount_eur(mwh, outcome.prices[hour])
    title = "Resultado de la asignación de energía de gestión de desvíos"
    return ledger, ResultSheet(6, title, ("Sentido", "Unidad de Programación"), "MWh", dict(rows), hourly=True)


def quarter_hourly_rcp(eve):
    """Three zones from 23:30 to 00:30, with given bands. Since SRS these quarter-hours are marked as fallback."""
    world, rng = around_midnight(eve, 1), Random(f"rcp {eve}")
    fallback = eve >= SRS_FIRST_DAY
    quarters = [(eve, 95), (eve, 96), (world.days[1], 1), (world.days[1], 2)]
    bands = {
        q: {zone: Band(rng.randint(80, 200), rng.randint(60, 150)) for zone in ("ZA", "ZB", "ZC")} for q in quarters
    }
    totals = _regulate(rng, world, bands, minutes=15)
    for day in world.days:
        ledger, marked, periods = {}, [], [period for when, period in quarters if when == day]
        for period in periods:
            prices = {"up": euros(rng.randint(6000, 9000)), "down": euros(rng.randint(1000, 4000))}
            band_prices = {way: euros(rng.randint(500, 2500)) for way in DIRECTIONS}
            values = {PRICE[way]: band_prices[way] for way in DIRECTIONS}
            if not fallback:
                band_prices["up"] = band_prices["down"]
                values = {PRICE_INDICATOR: band_prices["down"]}
                for way, (of_energy, of_price) in SECONDARY_INDICATORS.items():
                    values |= {of_energy: _net_mwh(totals[day, period], way), of_price: prices[way]}
            world.publish({number: [(period_start(day, period), value)] for number, value in values.items()})
            ledger |= _entries(period, totals[day, period], bands[day, period], band_prices, prices, fallback=fallback)
            marked.append((period, *prices.values()))
        given = [(period, zone, *band) for period in periods for zone, band in bands[day, period].items()]
        world.table("rcp_zone_bands", day, "period,zone,up_mw,down_mw", given)
        world.table("rcp_fallback", day, "period,price_up,price_down", marked if fallback else [])
        world.settle(day, ledger)
    return world


def _entries(period, by_zone, bands, band_prices, prices, *, fallback):
    return {
        (period, zone, code): eur
        for zone, totals in by_zone.items()
        for code, eur in (
            settlement.band_entries(zone, totals, bands, band_prices)
            | settlement.energy_entry(totals.net_mwh, prices, fallback=fallback)
        ).items()
    }


def _regulate(rng, world, bands, *, minutes):
    """Write the telemetry of the consecutive periods of `bands`, with REE's states. Returns each zone's totals."""
    periods, count = list(bands), minutes * 60 // CYCLE_SECONDS
    eve, first = periods[0]
    start, zones = period_start(eve, (first - 1) * minutes // 15 + 1), list(bands[periods[0]])
    shares = dict(zip(zones, map(Decimal, ("0.4", "0.35", "0.25", "0")), strict=False))
    given = {} if eve >= SRS_FIRST_DAY else shares
    rows = [("BIAS", eve, INVENTED_BIAS, None), *(("RCP_KR", eve, share, zone) for zone, share in given.items())]
    world.files |= table_file("parameters", "rcp", "name,valid_from,value,party", rows)
    parameters = Parameters(Fraction(INVENTED_BIAS), {zone: Fraction(share) for zone, share in given.items()} or None)
    numbered = dict(enumerate(bands.values()))
    results = regulator.replay(_cycles(rng, zones, len(periods), count), numbered, parameters)

    system, telemetry = [], []
    for number, result in enumerate(results, 1):
        time, cycle = start + timedelta(seconds=CYCLE_SECONDS * number), result.cycle
        values = (50 + cycle.frequency_deviation_hz, cycle.france_mw, cycle.portugal_mw, result.prr_mw)
        system.append((time, *map(_decimal, values)))
        for zone, (situation, reading) in cycle.zones.items():
            residual = (settlement.residual_mw(reading, way) for way in DIRECTIONS)
            sent = (result.responses[zone].state, *map(_decimal, (result.signals_mw.get(zone), *residual)))
            telemetry.append((time, zone, situation, *map(_decimal, reading[:4]), *sent))
    header = "time,frequency_hz,france_deviation_mw,portugal_deviation_mw,prr_mw"
    world.files |= table_file("rcp_system_cycles", eve, header, system)
    world.files |= table_file("rcp_zone_cycles", eve, f"{ZONE_COLUMNS},residual_up_mw,residual_down_mw", telemetry)
    totals = settlement.accumulate(results, numbered)
    return {period: {zone: totals[number, zone] for zone in zones} for number, period in enumerate(periods)}


def _decimal(value):
    return None if value is None else rounded(value, 3)


def _cycles(rng, zones, periods, count):
    """Outputs wander, so that zones fall into EMERGENCIA and out. In each period one zone is OFF for a while."""

    def noise(size):
        return Fraction(rng.randint(-1000 * size, 1000 * size), 1000)

    output = {zone: Fraction(30 if number % 2 else -30) for number, zone in enumerate(zones)}
    for period in range(periods):
        off, first = rng.choice(zones), rng.randrange(count - 60)
        for number in range(count):
            readings = {}
            for zone in zones:
                output[zone] = min(max(output[zone] + noise(4), Fraction(-90)), Fraction(90))
                reading = Reading(-output[zone], 500 + output[zone], Fraction(390), Fraction(650))
                readings[zone] = ZoneInput("OFF" if zone == off and first <= number < first + 40 else "ON", reading)
            yield Cycle(period, noise(50), noise(20), Fraction(rng.randint(-20, 20), 1000), readings)
