"""What each unit's assignments pay, and what it owes for not delivering them."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from pipelines.simulator.clock import PERIODS_PER_HOUR
from pipelines.simulator.complete_day.rows import Redispatch, UnitQuarter
from pipelines.simulator.complete_day.system import RAISED, STARTS, System
from pipelines.simulator.settlement import replacement_reserve, restriction_delivery, restrictions
from pipelines.simulator.settlement.entries import ZERO, Block, Entry, downward, energy_mwh, lump_sum, total, upward
from pipelines.simulator.settlement.restriction_delivery import Delivery
from pipelines.simulator.settlement.texts import Text

# By service, whether it is up, and pricing: the section for a selling unit, and for a buying one.
SECTIONS = {
    ("phase_1", True, "offer"): ("20.1", "20.3"),
    ("phase_1", True, "exceptional"): ("20.2", "20.3"),
    ("phase_1", False, "offer"): ("20.4", "20.5"),
    ("phase_2", True, "offer"): ("20.9", "20.9"),
    ("phase_2", True, "no_offer"): ("20.10", "20.10"),
    ("phase_2", True, "exceptional"): ("20.11", "20.11"),
    ("phase_2", False, "offer"): ("20.12", "20.12"),
    ("phase_2", False, "no_offer"): ("20.13", "20.13"),
    ("phase_2", False, "exceptional"): ("20.14", "20.14"),
    ("real_time", True, "offer"): ("21.1", "21.3"),
    ("real_time", True, "exceptional"): ("21.2", "21.2"),
    ("real_time", False, "offer"): ("21.4", "21.6"),
    ("real_time", False, "exceptional"): ("21.5", "21.7"),
}


def _section(system: System, unit: str, row: Redispatch) -> str:
    return SECTIONS[row.service, row.mwh > 0, row.pricing][system.parties[unit].role != "sale"]


def offered(system: System, unit: str, period: int, service: str) -> list[Block]:
    """A service's energy at the offers' prices; an RR offer without one stands at the marginal price."""
    rows = [row for row in system.units[unit, period].assigned if row.service == service]
    return [Block(row.mwh, system.prices["PMRR"][period] if row.price is None else row.price) for row in rows]


def balancing_blocks(system: System, unit: str, period: int) -> list[Block]:
    """RR and tertiary energy at what it was paid."""
    marginal = system.prices["PMRR"][period]
    flow = offered(system, unit, period, "RR_flow")
    paid = [Block(block.mwh, (max if block.mwh > 0 else min)(block.price, marginal)) for block in flow]
    return [*offered(system, unit, period, "RR"), *paid, *offered(system, unit, period, "mFRR")]


def restriction_blocks(system: System, unit: str, period: int, service: str) -> list[Block]:
    """A restriction's energy at what it was paid."""
    blocks, day_ahead = [], system.prices["PMD"][period]
    for row in system.units[unit, period].assigned:
        if row.service == service:
            price = row.price or ZERO
            if rates := restrictions.AT_MARKET_PRICE.get(_section(system, unit, row)):
                rate = rates[1] if day_ahead >= 0 else rates[2]
                base = system.prices["PMED"][period] if rate.on_last_month else day_ahead
                price = base * int(rate.factor * 100) / 100
            blocks.append(Block(row.mwh, price))
    return blocks


def energy_entries(system: System, unit: str, period: int) -> list[Entry]:
    """§5, and the energy of §20 and §21."""
    prices = {name: values.get(period, ZERO) for name, values in system.prices.items()}
    entries = replacement_reserve.energy(unit, offered(system, unit, period, "RR"))
    entries += replacement_reserve.flow_control(unit, offered(system, unit, period, "RR_flow"), prices["PMRR"])
    by_section: dict[str, list[Block]] = {}
    for row in system.units[unit, period].assigned:
        if row.service in ("phase_1", "phase_2", "real_time"):
            by_section.setdefault(_section(system, unit, row), []).append(Block(row.mwh, row.price or ZERO))
    for section, blocks in by_section.items():
        if section in restrictions.AT_OFFER_PRICE:
            entries += restrictions.at_offer_price(section, unit, blocks)
        else:
            entries += restrictions.at_market_price(section, unit, energy_mwh(blocks), prices["PMD"], prices["PMED"])
    return entries


def start_entries(system: System, period: int) -> list[tuple[int, Entry]]:
    """The start-up terms as entries apart, each with the number of its period: an hour's where NARR counts hours."""
    entries = []
    for start in STARTS:
        section, code = ("20.1", "DCERPVPV") if start.service == "phase_1" else ("21.1", "DCERTRS")
        number, running = period, period in start.periods
        if start.term == "mode":
            fixed = restrictions.FixedCosts(turbine_running_eur=start.eur * running)
        elif start.term == "turbine":
            share = restrictions.turbine_start_ups_eur(1, start.eur, len(start.periods))
            fixed, code = restrictions.FixedCosts(turbine_start_ups_eur=share * running), "DCAA"
        else:
            thermal = [restrictions.StartUp(start.eur, start.periods)]
            share = restrictions.start_ups_eur(system.text, thermal, period, RAISED[start.service])
            if system.text is Text.APRIL_2024 and start.service == "phase_1":
                number, into_hour = divmod(period - 1 + PERIODS_PER_HOUR, PERIODS_PER_HOUR)
                share = Fraction(0) if into_hour else share * PERIODS_PER_HOUR
            fixed = restrictions.FixedCosts(start_ups_eur=share)
        revised: Literal["20.1.1", "21.1.1"] = "20.1.1" if start.service == "phase_1" else "21.1.1"
        missed = [] if start.performed else restrictions.missed_start_ups(revised, start.unit, fixed)
        entries += [(number, entry) for entry in (*lump_sum(start.unit, code, section, fixed.total_eur), *missed)]
    return entries


def _delivery(system: System, unit: str, periods: Sequence[int]) -> Delivery:
    rows: list[UnitQuarter] = [system.units[unit, period] for period in periods]
    balancing = [block for period in periods for block in balancing_blocks(system, unit, period)]
    return Delivery(
        total(row.metered_mwh for row in rows),
        total(row.final_mwh for row in rows),
        total(row.change_mwh for row in rows),
        energy_mwh(upward(balancing)),
        energy_mwh(downward(balancing)),
        [block for period in periods for block in restriction_blocks(system, unit, period, "real_time")],
    )


def real_time_penalties(system: System, unit: str, period: int) -> list[Entry]:
    """§21.8 and §21.9. A buying unit is judged as one that sells enough more for the floor at zero not to bite."""
    delivery, price = _delivery(system, unit, [period]), system.prices["PMD"][period]
    if system.parties[unit].role == "sale":
        return restriction_delivery.real_time_up(unit, delivery, price) + restriction_delivery.real_time_down(
            unit, delivery, price
        )
    lift = Decimal(10_000)
    lifted = replace(delivery, metered_mwh=delivery.metered_mwh + lift, programme_mwh=delivery.programme_mwh + lift)
    return restriction_delivery.real_time_up(unit, lifted, price)


def phase_1_penalties(system: System, unit: str, periods: Sequence[int]) -> list[Entry]:
    """§20.6 and §20.7, over one period of the day-ahead market."""
    if system.parties[unit].role != "sale":
        return []
    delivery, price = _delivery(system, unit, periods), system.prices["PMD"][periods[0]]
    blocks = [block for period in periods for block in restriction_blocks(system, unit, period, "phase_1")]
    base = total(system.units[unit, period].base_mwh for period in periods)
    secure = total(system.units[unit, period].secure_mwh for period in periods)
    raised = restriction_delivery.day_ahead_up(unit, delivery, upward(blocks), base, secure, price)
    return raised + restriction_delivery.day_ahead_down(unit, delivery, energy_mwh(downward(blocks)), secure, price)
