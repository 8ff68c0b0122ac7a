"""The I90 sheets, e·sios indicators and settlement files in which the operator publishes aFRR energy."""

from collections import defaultdict
from decimal import Decimal

from pipelines.simulator.afrr.results import Results
from pipelines.simulator.clock import period_start
from pipelines.simulator.market_day import DIRECTIONS
from pipelines.simulator.publications.indicators import Series
from pipelines.simulator.publications.settlement_files import liquicierresrs, liquicomun_member
from pipelines.simulator.publications.sheets import (
    SPANISH_DIRECTION,
    OfferCell,
    OfferSheet,
    ResultSheet,
    RowKey,
    Sheet,
    block_label,
)

ENERGY = {"up": 680, "down": 681}
MARGINAL_PRICE = {"up": 682, "down": 683}
MEAN_PRICE = {"up": 10389, "down": 10390}
AMOUNT = {"up": 718, "down": 719}

KEYS = ("Sentido", "Participante del Mercado")
ENERGY_FIELD = {"up": "EnAcSuTo", "down": "EnAcBaTo"}
PRICE_FIELD = {"up": "PreSubPo", "down": "PreBajPo"}
FAMILY_ENDING = {"up": "su", "down": "ba"}


def sheets(results: Results) -> list[Sheet]:
    """Sheets 37 and 38. Downward energy and power are positive."""
    energies: dict[RowKey, dict[int, Decimal]] = defaultdict(dict)
    for (period, direction, provider), mwh in results.disclosed_mwh.items():
        energies[SPANISH_DIRECTION[direction], provider][period] = mwh
    offers: dict[RowKey, dict[int, OfferCell]] = defaultdict(dict)
    for period, merit_order in results.offers.items():
        for direction, ladder in merit_order.ladders.items():
            for offer in ladder:
                key = (SPANISH_DIRECTION[direction], offer.provider, block_label(offer.block))
                offers[key][period] = OfferCell(offer.mw, offer.price)
    energy_title = "Resultado de la asignación de energía de regulación secundaria"
    offer_title = "Ofertas de energía de regulación secundaria, con su potencia y su precio"
    return [
        ResultSheet(37, energy_title, KEYS, "MWh", dict(sorted(energies.items()))),
        OfferSheet(38, offer_title, (*KEYS, "Bloque"), "MW", "€/MWh", dict(sorted(offers.items()))),
    ]


def indicators(results: Results) -> dict[int, Series]:
    """Only the periods with telemetry. An amount is the energy's magnitude times its price."""
    series: dict[int, Series] = defaultdict(list)
    for numbers, values in (
        (ENERGY, results.system_mwh),
        (MARGINAL_PRICE, results.marginal_price),
        (MEAN_PRICE, results.mean_price),
        (AMOUNT, results.system_eur),
    ):
        for (period, direction), value in sorted(values.items()):
            series[numbers[direction]].append((period_start(results.day, period), value))
    return dict(sorted(series.items()))


def settlement_files(results: Results) -> dict[str, bytes]:
    files = liquicomun_member(results.day, "imsecxqh", results.penalties_eur)
    for stem, values in (("ensecqh", results.system_mwh), ("prsecqh", results.settled_mean_price)):
        for direction in DIRECTIONS:
            by_period = {period: value for (period, way), value in values.items() if way == direction}
            files |= liquicomun_member(results.day, stem + FAMILY_ENDING[direction], by_period)
    providers = {row.provider for row in results.telemetry}
    closed = {code: {period: _fields(results, period, code) for period in results.periods} for code in providers}
    return files | liquicierresrs(results.day, closed)


def _fields(results: Results, period: int, provider: str) -> dict[str, Decimal]:
    fields = {}
    for direction in DIRECTIONS:
        key = (period, direction, provider)
        fields[ENERGY_FIELD[direction]] = results.settled_mwh.get(key, Decimal("0.000"))
        if key in results.settled_price:
            fields[PRICE_FIELD[direction]] = results.settled_price[key]
    return fields
