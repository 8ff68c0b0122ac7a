"""What the replayed cycles cost or earn each zone (older P.O. 7.2 §8.2 and §8.3; P.O. 14.4 annex I)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from pipelines.simulator.band.auction import Band, added
from pipelines.simulator.clock import CYCLE_HOURS
from pipelines.simulator.market_day import DIRECTIONS, Direction
from pipelines.simulator.rcp.inputs import Reading
from pipelines.simulator.rcp.regulator import NO_BAND, Result, capacities
from pipelines.simulator.rounding import rounded

# KI and KB; KS in the older text.
BAND_COEFFICIENT = Fraction("1.5")
FALLBACK_ABOVE, FALLBACK_BELOW = Fraction("1.15"), Fraction("0.85")


@dataclass
class Totals:
    """One zone in one period: TRCP, TOFF, signed net energy, and RRSP/RRBP and RRSN/RRBN in MW times cycles."""

    active_cycles: int = 0
    off_cycles: int = 0
    net_mwh: Fraction = Fraction(0)
    surplus: dict[Direction, Fraction] = field(default_factory=lambda: dict.fromkeys(DIRECTIONS, Fraction(0)))
    shortfall: dict[Direction, Fraction] = field(default_factory=lambda: dict.fromkeys(DIRECTIONS, Fraction(0)))


def accumulate(results: Iterable[Result], bands: Mapping[int, Mapping[str, Band]]) -> dict[tuple[int, str], Totals]:
    """By period and zone. Nothing counts while the regulator is suspended."""
    totals: dict[tuple[int, str], Totals] = defaultdict(Totals)
    for result in results:
        if result.mode == "SUSPENDIDO":
            continue
        period = result.cycle.period
        for zone, response in result.responses.items():
            total = totals[period, zone]
            total.active_cycles += 1
            if response.state == "OFF":
                total.off_cycles += result.cycle.zones[zone].situation == "OFF"
                continue
            reading = result.readings.get(zone)
            if reading and (response.state == "ACTIVO" or _counts_in_emergency(reading, result.prr_mw)):
                total.net_mwh -= reading.nid_mw * CYCLE_HOURS
            for direction in DIRECTIONS:
                gap_mw = residual_mw(reading, direction) - bands[period].get(zone, NO_BAND).mw(direction)
                (total.surplus if gap_mw > 0 else total.shortfall)[direction] += gap_mw
    return dict(totals)


def residual_mw(reading: Reading | None, direction: Direction) -> Fraction:
    """The reserve measured from the programme, so what is being delivered counts. An INACTIVO zone has none.

    The texts held name this quantity without a formula.
    """
    if reading is None:
        return Fraction(0)
    on_programme_mw = reading.pgc_mw + reading.nid_mw
    mw = reading.highest_mw - on_programme_mw if direction == "up" else on_programme_mw - reading.lowest_mw
    return max(mw, Fraction(0))


def band_entries(
    zone: str, totals: Totals, bands: Mapping[str, Band], prices: Mapping[Direction, Decimal]
) -> dict[str, Decimal]:
    """Euros by code (annex I §7.3). Before 2024-11-20 the one band price serves both directions."""
    system, share = added(bands.values()), capacities([zone], bands)[zone]
    off = {direction: -share * system.mw(direction) * totals.off_cycles for direction in DIRECTIONS}
    entries = {}
    for code, mw_cycles in (("OPOFF", off), ("DCRRS", totals.surplus), ("OPRRI", totals.shortfall)):
        if any(mw_cycles.values()):
            value = sum(mw_cycles[direction] * Fraction(prices[direction]) for direction in DIRECTIONS)
            entries[code] = rounded(value * BAND_COEFFICIENT / totals.active_cycles, 2)
    return entries


def energy_entry(net_mwh: Fraction, prices: Mapping[Direction, Decimal], *, fallback: bool) -> dict[str, Decimal]:
    """Euros by code, on the energy rounded to the kWh.

    ``prices`` come from the tertiary ladder, or in fallback are PRSECS and PRSECB, before their factor.
    """
    mwh = Fraction(rounded(net_mwh, 3))
    if not mwh:
        return {}
    up = mwh > 0
    price = Fraction(prices["up" if up else "down"])
    if not fallback:
        return {"DCSEC" if up else "OPSEC": rounded(mwh * price, 2)}
    receives = up == (price >= 0)
    code = ("DCSEC" if receives else "OPSEC") + ("S" if up else "")
    return {code: rounded(mwh * price * (FALLBACK_ABOVE if receives else FALLBACK_BELOW), 2)}


def _counts_in_emergency(reading: Reading, prr_mw: Fraction | None) -> bool:
    """Its reserve is spent in the direction asked, or its deviation goes that way (§8.3)."""
    if not prr_mw:
        return False
    spent = reading.pgc_mw >= reading.highest_mw if prr_mw > 0 else reading.pgc_mw <= reading.lowest_mw
    return spent or reading.nid_mw * prr_mw < 0
