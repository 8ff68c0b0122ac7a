"""Drawing the day: the markets come from their own simulators, and everything else is invented here."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from random import Random

from pipelines.simulator.afrr import settlement as afrr_settlement
from pipelines.simulator.afrr.closed_loop import generate
from pipelines.simulator.afrr.inputs import Inputs, Requirement
from pipelines.simulator.clock import PERIODS_PER_HOUR, hours_of, periods_of
from pipelines.simulator.complete_day.rows import Exchange, Party, Redispatch, Response, Start, UnitQuarter
from pipelines.simulator.market_day import DIRECTIONS, Direction
from pipelines.simulator.readings import USUAL, Readings
from pipelines.simulator.reserve.auction import Block
from pipelines.simulator.rounding import euros, rounded
from pipelines.simulator.settlement.entries import ZERO, to_cents, total
from pipelines.simulator.settlement.imbalance_price import Activation
from pipelines.simulator.settlement.texts import Text, text_on
from pipelines.simulator.tertiary import settlement as tertiary_settlement
from pipelines.simulator.tertiary.bidding import MIN_OFFER_ROWS
from pipelines.simulator.tertiary.system_operator import Trading, trade_day

QUARTER_HOUR_DAY_AHEAD = date(2025, 10, 1)
PROVIDERS = {"S01": "SBRP1", "S02": "SBRP2"}
RESPONDER, STARTER = "SDEM1", "SGEN1"
OTHER_UNITS = {
    STARTER: Party("sale", "SBRP1"),
    "SGEN2": Party("sale", "SBRP3"),
    "SGEN3": Party("sale", "SBRP3"),
    "SPUMP": Party("purchase", "SBRP2"),
    RESPONDER: Party("demand", "SBRP3"),
    "SDEM2": Party("demand", "SBRP1"),
    "SDEM3": Party("demand", "SBRP4"),
    "SLINK1": Party("balearic", "SBRP4"),
    "SLINK2": Party("balearic", "SBRP4"),
}
# The starter's restrictions up, in whole hours. Every cost divides into whole cents under any text.
RAISED = {"phase_1": range(21, 37), "real_time": range(61, 69)}
STARTS = (
    Start(STARTER, "phase_1", "cold", range(21, 29), Decimal(24_000), True),
    Start(STARTER, "phase_1", "turbine", range(29, 33), Decimal(4_000), False),
    Start(STARTER, "phase_1", "mode", range(29, 33), Decimal(150), False),
    Start(STARTER, "real_time", "hot", range(61, 65), Decimal(9_600), False),
    Start(STARTER, "real_time", "turbine", range(65, 67), Decimal(3_000), True),
)
# One activation opens an hour, and the other does not.
RESPONSES = (41, 42, 43, 78, 79)
PRICED_EXCHANGES = ("RR", "mFRR", "aFRR", "IN", "frequency", "unintended", "support")
OTHER_EXCHANGES = ("border", "coordinated", "mismatch", "incident", "returned")
AMOUNTS = ("security_import", "security_export", "help_received", "help_given", "power_factor", "interruptibility")


@dataclass(repr=False)
class System:
    day: date
    text: Text
    trading: Trading
    tertiary: list[tertiary_settlement.Entry]
    afrr: Inputs
    afrr_entries: afrr_settlement.Settlement
    parties: dict[str, Party]
    readings: Readings = field(default_factory=dict)
    prices: dict[str, dict[int, Decimal]] = field(default_factory=lambda: defaultdict(dict))
    reserve_blocks: dict[tuple[int, Direction], list[Block]] = field(default_factory=dict)
    backup_mw: dict[tuple[int, Direction, str], Decimal] = field(default_factory=dict)
    units: dict[tuple[str, int], UnitQuarter] = field(default_factory=dict)
    exchanges: dict[int, list[Exchange]] = field(default_factory=dict)
    responses: dict[int, Response] = field(default_factory=dict)
    amounts: dict[tuple[int, str], Decimal] = field(default_factory=dict)
    activations: dict[int, list[Activation]] = field(default_factory=lambda: defaultdict(list))

    def tertiary_up_prices(self, period: int) -> list[Decimal]:
        return [price for slot, price in self.trading.prices.items() if slot[1:3] == (period, "up")]


def draw_system(day: date, seed: int, readings: Readings = USUAL) -> System:
    rng = Random(f"complete day {seed} {day}")
    needs = [Requirement(day, p, way, Decimal(rng.randint(30, 70))) for p in periods_of(day) for way in DIRECTIONS]
    afrr = generate(day, seed=seed, providers=len(PROVIDERS), hours=25)
    # At times the only provider that offers the target's way is OFF. P.O. 7.2 §6.3 then gives no price.
    up, down = Decimal("88.15"), Decimal("21.70")
    cycles = [
        row._replace(price_up=up, price_down=down) if row.price_up is None else row for row in afrr.afrr_system_cycles
    ]
    afrr = replace(afrr, reserve_requirements=needs, afrr_system_cycles=cycles)
    trading = trade_day(day, seed=seed, offer_rows=MIN_OFFER_ROWS)
    tertiary = tertiary_settlement.settle(trading.allocations, trading.prices)
    homes = [*(Party("sale", brp, code) for code, brp in PROVIDERS.items()), Party("sale", "SBRP3")]
    bidders = sorted({block.unit for blocks in trading.blocks.values() for block in blocks})
    parties = {unit: homes[number % len(homes)] for number, unit in enumerate(bidders)} | OTHER_UNITS
    system = System(
        day, text_on(day), trading, tertiary, afrr, afrr_settlement.settle(afrr, readings), parties, readings
    )
    for draw in (_draw_prices, _draw_reserve, _draw_hours, _draw_units, _draw_exchanges):
        draw(rng, system)
    list_activations(system, periods_of(day))
    return system


def _mwh(rng: Random, lowest: int, highest: int) -> Decimal:
    return Decimal(rng.randint(lowest * 1000, highest * 1000)).scaleb(-3)


def _price(rng: Random) -> Decimal:
    return euros(rng.randint(-4000, 16000))


def _draw_prices(rng: Random, system: System) -> None:
    for hour in hours_of(system.day):
        hourly = {"PMD": _price(rng), "PMED": euros(rng.randint(3000, 9000))}
        for period in hour:
            own = {"PMD": _price(rng)} if system.day >= QUARTER_HOUR_DAY_AHEAD else {}
            own |= {"PMRR": _price(rng), "PIN": _price(rng)}
            if not system.tertiary_up_prices(period):
                own["PMRADS"] = euros(rng.randint(8000, 16000))
            for name, price in (hourly | own).items():
                system.prices[name][period] = price


def _draw_reserve(rng: Random, system: System) -> None:
    salt = rng.random()
    for _, period, direction, _ in system.afrr.reserve_requirements:
        # An offer had to be the same all through its hour.
        rng = Random(f"{salt} {(period - 1) // PERIODS_PER_HOUR} {direction}")
        cents = rng.sample(range(100, 4000), len(PROVIDERS))
        blocks = [
            Block(code, 1, Decimal(rng.randint(36, 50)), euros(c)) for code, c in zip(PROVIDERS, cents, strict=True)
        ]
        system.reserve_blocks[period, direction] = blocks
        for code in PROVIDERS:
            system.backup_mw[period, direction, code] = Decimal(rng.choice((0, 25, 50, 50)))


def _draw_hours(rng: Random, system: System) -> None:
    for hour in range(1, len(hours_of(system.day)) + 1):
        share = Decimal(rng.choice(("0.02", "0.1", "0.25")))
        system.responses[hour] = Response(Decimal(40), Decimal("56.43"), rng.choice((ZERO, _mwh(rng, 0, 9))), share)
        for concept in AMOUNTS:
            if rng.random() < 0.3:
                system.amounts[hour, concept] = euros(rng.randint(1, 500_000))


def _draw_units(rng: Random, system: System) -> None:
    tertiary = defaultdict(list)
    for entry in system.tertiary:
        tertiary[entry.unit, entry.period].append(Redispatch("mFRR", entry.mwh, to_cents(entry.price)))
    for unit, party in system.parties.items():
        for period in periods_of(system.day):
            assigned = [*tertiary[unit, period], *_draw_redispatches(rng, unit, party.role, period)]
            final = _mwh(rng, 0, 120) if party.role == "sale" else _mwh(rng, -400, -100)
            if unit == RESPONDER and period in RESPONSES:
                # The first activation finds too little consumption to cut; the second is given in full.
                final = _mwh(rng, -9, -6) if period < RESPONSES[-2] else final
                assigned = [Redispatch("SRAD", min(-final, Decimal(10)))]
            change = rng.choice((ZERO, ZERO, _mwh(rng, -5, 5))) if party.role != "balearic" else ZERO
            after = total(row.mwh for row in assigned if not row.service.startswith("phase"))
            metered = final + change + after + rng.choice((ZERO, _mwh(rng, -12, 12), _mwh(rng, -40, 40)))
            if party.role == "demand":
                metered = min(metered, Decimal(-2))
            secure = final + rng.choice((ZERO, _mwh(rng, -15, 15)))
            base = secure - total(row.mwh for row in assigned if row.service == "phase_1")
            system.units[unit, period] = UnitQuarter(metered, final, change, base, secure, assigned)


def _draw_redispatches(rng: Random, unit: str, role: str, period: int) -> list[Redispatch]:
    if role == "balearic":
        return [Redispatch("balearic", _mwh(rng, -5, 5))] if rng.random() < 0.2 else []
    if unit == STARTER:
        return [
            Redispatch(service, _mwh(rng, 5, 40), _price(rng)) for service, span in RAISED.items() if period in span
        ]
    rows = []
    for service in ("RR", "RR_flow", "phase_1", "phase_2", "real_time"):
        for sign in (1, -1):
            if rng.random() < 0.1:
                pricing = rng.choice(_pricings(service, sign, role))
                blocks = rng.randint(1, 2) if pricing == "offer" else 1
                at_marginal = service == "RR" and rng.random() < 0.8
                price = (None if at_marginal else _price(rng) for _ in range(blocks))
                rows += [Redispatch(service, sign * _mwh(rng, 1, 20), each, pricing) for each in price]
    if role == "demand" and rng.random() < 0.05:
        rows.append(Redispatch("reduction", _mwh(rng, 1, 9)))
    return rows


def _pricings(service: str, sign: int, role: str) -> tuple[str, ...]:
    """The ways of pricing for which §20 and §21 have a formula."""
    if service == "phase_2":
        return "offer", "no_offer", "exceptional"
    raised_sale = sign > 0 and role == "sale"
    exceptional = raised_sale if service == "phase_1" else service == "real_time" and (raised_sale or sign < 0)
    return ("offer", "offer", "exceptional") if exceptional else ("offer",)


def _draw_exchanges(rng: Random, system: System) -> None:
    for period in periods_of(system.day):
        synchronous = _price(rng)
        prices = {"RR": None, "IN": None, "frequency": synchronous, "unintended": synchronous}
        system.exchanges[period] = [
            Exchange(
                kind, border, _mwh(rng, -15, 15), prices.get(kind, _price(rng)) if kind in PRICED_EXCHANGES else None
            )
            for kind in (*PRICED_EXCHANGES, *OTHER_EXCHANGES)
            for border in (("MA", "AD") if kind == "border" else ("FR", "PT"))
            if rng.random() < 0.25
        ]


def list_activations(system: System, periods: Iterable[int]) -> None:
    """Everything that was activated served the system's own needs."""
    for period in periods:
        marginal = {"RR": system.prices["PMRR"][period], "IN": system.prices["PIN"][period]}
        marginal["SRAD"] = max(system.tertiary_up_prices(period) or [system.prices["PMRADS"].get(period, ZERO)])
        rows = [
            (row.service.removesuffix("_flow"), row.mwh, row.price)
            for unit in system.parties
            for row in system.units[unit, period].assigned
        ]
        rows += [(row.kind, row.mwh, row.price) for row in system.exchanges[period]]
        for provider in PROVIDERS:
            for code, sign in (("DCSEC", 1), ("OPSEC", -1)):
                if entry := system.afrr_entries.get((system.day, period, provider, code)):
                    rows.append(("aFRR", sign * rounded(entry.mwh, 3), to_cents(entry.price)))
        for name, mwh, price in rows:
            for product in ("RR", "mFRR", "aFRR", "SRAD", "IN"):
                if name == product:
                    quarter = (period - 1) % PERIODS_PER_HOUR + 1
                    system.activations[period].append(
                        Activation(product, mwh, marginal.get(name, price or ZERO), quarter)
                    )
