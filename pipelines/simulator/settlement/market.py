"""The settlement's small part in a simulated day: imbalance prices and three BRPs."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from random import Random

from pipelines.simulator.clock import SRS_FIRST_DAY, period_start, periods_of
from pipelines.simulator.market_day import DIRECTIONS, ExpectedFinding, Ledger, MarketDay
from pipelines.simulator.publications.settlement_files import liquicomun_member
from pipelines.simulator.publications.user_tables import table_file
from pipelines.simulator.rounding import euros
from pipelines.simulator.settlement import imbalance
from pipelines.simulator.settlement.entries import ZERO
from pipelines.simulator.settlement.imbalance_price import Activation, imbalance_prices, system_imbalance_mwh
from pipelines.simulator.settlement.texts import Text, text_on

UNITS = {"SWIND": ("sale", "SBRP1"), "SSOLAR": ("sale", "SBRP2"), "SRETAIL": ("demand", "SBRP3")}
PRICE_INDICATOR = {"up": 763, "down": 764}


def simulate_settlement(day: date, *, seed: int, errors: bool) -> MarketDay:
    """The system's needs are invented apart from the other markets, which since MARI also serve other countries."""
    ledger: Ledger = {}
    if text_on(day) is Text.APRIL_2024:
        return MarketDay([], {}, ledger, [])
    rng = Random(f"settlement {seed} {day}")
    activations = {period: draw_activations(rng) for period in periods_of(day)}
    prices = {period: imbalance_prices(rows) for period, rows in activations.items()}
    dual = [period for period, price in prices.items() if price.dual and price.up != price.down]
    # The operator's mistake: one price for both directions, where the FRR energies call for two.
    wrong = {period for period in [rng.choice(dual)] if errors}
    fields = {period: price_data(rows, single=period in wrong) for period, rows in activations.items()}
    published = {period: (price.down if period in wrong else price.up, price.down) for period, price in prices.items()}
    indicators = {
        PRICE_INDICATOR[direction]: [(period_start(day, period), pair[side]) for period, pair in published.items()]
        for side, direction in enumerate(DIRECTIONS)
    }
    checks = ("imbalance_price", "imbalance_indicator")
    findings = [ExpectedFinding(day, period, check, "up", None) for period in wrong for check in checks]

    positions = {(period, unit): _draw_position(rng, role) for period in prices for unit, (role, _) in UNITS.items()}
    for (period, unit), position in positions.items():
        for entry in imbalance.of_brp(UNITS[unit][1], imbalance.imbalance_mwh([position]), prices[period]):
            ledger[period, entry.party, entry.code] = entry.amount_eur
    files = liquicomun_member(day, "prdvdatos", fields) | _brp_files(day, positions)
    return MarketDay([], indicators, ledger, findings, files)


def draw_activations(rng: Random) -> list[Activation]:
    """Whole tenths of a MWh, as prdvdatos shows them."""
    main = rng.choice((1, -1))
    rows = []
    for sign, tenths in ((main, rng.randint(200, 3000)), (-main, rng.choice((0, 3, rng.randint(60, 200))))):
        price = euros(rng.randint(7000, 15000) if sign > 0 else rng.randint(-1000, 5000))
        rows.append(Activation("aFRR", Decimal(sign * tenths).scaleb(-1), price))
    return [row for row in rows if row.mwh]


def price_data(rows: Sequence[Activation], *, single: bool) -> str:
    """The fields of prdvdatos. Their signs and the words for single and dual are unchecked against REE's."""
    prices, ways = imbalance_prices(rows), {row.mwh > 0: row for row in rows}
    volumes = [abs(ways[up].mwh) if up in ways else ZERO for up in (True, False)]
    means = [ways[up].price if up in ways else "" for up in (True, False)]
    result = ("DUAL", prices.up, prices.down, "") if prices.dual and not single else ("ÚNICO", "", "", prices.down)
    minority = f"{100 * min(volumes) / max(volumes):.3f}"
    return ";".join(map(str, (*volumes, 0, 0, system_imbalance_mwh(rows), *means, minority, *result)))


def _draw_position(rng: Random, role: str) -> imbalance.UnitPosition:
    programme = Decimal(rng.randint(10_000, 60_000) * (1 if role == "sale" else -1)).scaleb(-3)
    return imbalance.UnitPosition(programme + Decimal(rng.randint(-4000, 4000)).scaleb(-3), programme)


def _brp_files(day: date, positions: dict[tuple[int, str], imbalance.UnitPosition]) -> dict[str, bytes]:
    by_unit = "day,period,unit,mwh"
    links = [("unit", unit, SRS_FIRST_DAY, role, brp) for unit, (role, brp) in UNITS.items()]
    none = [(day, 1, unit, 0, service, "up") for unit in UNITS for service in ("RR", "real_time")]
    return (
        table_file("party_map", SRS_FIRST_DAY, "kind,code,valid_from,role,brp", links)
        | table_file("meter_readings", day, by_unit, [(day, *key, p.metered_mwh) for key, p in positions.items()])
        | table_file("unit_programs", day, by_unit, [(day, *key, p.programme_mwh) for key, p in positions.items()])
        | table_file("program_changes", day, by_unit, [(day, 1, unit, 0) for unit in UNITS])
        | table_file("redispatches", day, f"{by_unit},service,direction", none)
    )
