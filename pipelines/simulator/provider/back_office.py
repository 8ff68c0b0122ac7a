"""The workbook in which a provider's back office keeps a day: titles, Spanish headers and rows of totals."""

import io
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal

import xlsxwriter

from pipelines.simulator.afrr.inputs import Offer
from pipelines.simulator.clock import PERIODS_PER_HOUR, periods_of
from pipelines.simulator.market_day import DIRECTIONS, Direction
from pipelines.simulator.publications.sheets import SPANISH_DIRECTION
from pipelines.simulator.tertiary.settlement import Entry

Rows = list[Sequence[object]]
Awards = Mapping[tuple[int, Direction], Decimal]


def workbook(day: date, awards: Awards, offers: Sequence[Offer], activated: Sequence[Entry]) -> dict[str, bytes]:
    """No sheet names the provider, who knows who it is. Its backup offers just cover its awards."""
    sheets = {
        "reserve_awards": ("Reserva de secundaria asignada", _awards(day, awards)),
        "backup_offers": ("Ofertas de respaldo", _awards(day, awards)),
        "afrr_offers": ("Ofertas de energía de secundaria", _offers(offers)),
        "redispatches": ("Activaciones de terciaria", _activations(activated)),
    }
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "default_date_format": "dd/mm/yyyy"}) as book:
        book.set_properties({"created": datetime(2000, 1, 1, tzinfo=UTC)})
        for name, (title, rows) in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate([[f"{title} (datos simulados)"], [], *rows]):
                sheet.write_row(number, 0, row)
    return {f"back_office_simulated_{day:%Y%m%d}.xlsx": buffer.getvalue()}


def _awards(day: date, awards: Awards) -> Rows:
    """A column for each period."""
    periods = periods_of(day)
    return [
        ["Fecha", "Sentido", *periods],
        *([day, SPANISH_DIRECTION[way], *(awards[period, way] for period in periods)] for way in DIRECTIONS),
        ["Total", None, *(sum(awards[period, way] for way in DIRECTIONS) for period in periods)],
    ]


def _offers(offers: Sequence[Offer]) -> Rows:
    return [
        ["Fecha", "Hora", "Cuarto", "Sentido", "Bloque", "MW", "Precio (€/MWh)"],
        *(
            [o.day, *_hour_and_quarter(o.period), SPANISH_DIRECTION[o.direction], o.block, o.mw, o.price]
            for o in offers
        ),
        ["Total", None, None, None, None, sum(offer.mw for offer in offers)],
    ]


def _activations(entries: Sequence[Entry]) -> Rows:
    """The energy alone: the prices are REE's to publish."""
    rows: Rows = [["Fecha", "Hora", "Cuarto", "Unidad", "Servicio", "Activación", "Sentido", "Energía (MWh)"]]
    for entry in entries:
        kind = "Terciaria", "Programada" if entry.leg == "scheduled" else "Directa", SPANISH_DIRECTION[entry.direction]
        rows.append([entry.day, *_hour_and_quarter(entry.period), entry.unit, *kind, abs(entry.mwh)])
    return [*rows, ["Total", *[None] * 6, sum(abs(entry.mwh) for entry in entries)]]


def _hour_and_quarter(period: int) -> tuple[int, int]:
    hour, quarter = divmod(period - 1, PERIODS_PER_HOUR)
    return hour + 1, quarter + 1
