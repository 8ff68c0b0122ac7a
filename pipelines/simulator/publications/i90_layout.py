"""Where each cell of an I90 sheet goes, in the CSV files and in the .xls book."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal

from pipelines.simulator.clock import MADRID, hour_starts, periods_of
from pipelines.simulator.publications.sheets import OfferCell, OfferSheet, ResultSheet, Sheet

# A Decimal carries the number of decimals it is printed with.
Cell = str | int | Decimal | date | None
Grid = list[list[Cell]]

HEADING = "SIMULATED - Datos inventados con el formato del I90DIA, que no proceden de REE"
PUBLICATION_DELAY = timedelta(days=90)
PERIOD_LABEL = "Cuarto de Hora del dia"
HOUR_LABEL = "Hora"
QUANTITY_DECIMALS = 1
PRICE_DECIMALS = 2


def sheet_name(number: int) -> str:
    return f"I90DIA{number:02}"


def contents_grid(day: date, sheets: Sequence[Sheet]) -> Grid:
    """Sheet 00: the heading in A3, the two dates in A6 and C6, and the titles from A10."""
    grid: Grid = [
        [],
        [],
        [HEADING],
        [],
        ["Fecha del Informe", None, "Fecha de publicación"],
        [day, None, day + PUBLICATION_DELAY],
        [],
        ["Contenido del Libro"],
        [],
        [sheet_name(0), "Fechas e índice del libro"],
    ]
    return grid + [[sheet_name(sheet.number), sheet.title] for sheet in sheets]


def csv_grid(day: date, sheet: Sheet) -> Grid:
    """Labels are repeated over every column, and there are no totals."""
    return _csv_offers(day, sheet) if isinstance(sheet, OfferSheet) else _csv_results(day, sheet)


def xls_grid(day: date, sheet: Sheet) -> Grid:
    """A label stands over the first of its columns only; a separator and totals precede the periods."""
    if isinstance(sheet, OfferSheet):
        return _xls_offers(day, sheet)
    return _xls_prices(day, sheet) if sheet.holds_prices else _xls_results(day, sheet)


def _csv_results(day: date, sheet: ResultSheet) -> Grid:
    periods = _period_labels(day, sheet)
    margin = [None] * len(sheet.key_names)
    grid: Grid = [
        [*margin, *[sheet.unit] * len(periods)],
        [*margin, *[day] * len(periods)],
        [*sheet.key_names, *periods.values()],
    ]
    for key, values in sheet.rows.items():
        grid.append([*key, *(_fixed(values.get(period), sheet.decimals) for period in periods)])
    return grid


def _xls_results(day: date, sheet: ResultSheet) -> Grid:
    periods = _period_labels(day, sheet)
    margin = [None] * len(sheet.key_names)
    grid: Grid = [
        [*margin, "Indicadores", sheet.unit],
        [*margin, "Dia", day],
        [*sheet.key_names, _separator(sheet), "Total", *periods.values()],
    ]
    for key, values in sheet.rows.items():
        cells = (_fixed(values.get(period), sheet.decimals) for period in periods)
        grid.append([*key, None, sum(values.values(), Decimal()), *cells])
    return grid


def _xls_prices(day: date, sheet: ResultSheet) -> Grid:
    """The periods stand one row above the keys, empty ones are left out, and the total is a mean."""
    periods = sorted({period for values in sheet.rows.values() for period in values})
    margin = [None] * len(sheet.key_names)
    grid: Grid = [
        [*margin, "Dia", day],
        [*margin, PERIOD_LABEL, "Total", *periods],
        [*sheet.key_names, "Indicadores", *[sheet.unit] * (1 + len(periods))],
    ]
    for key, values in sheet.rows.items():
        cells = (_fixed(values.get(period), sheet.decimals) for period in periods)
        grid.append([*key, None, sum(values.values(), Decimal()) / len(values), *cells])
    return grid


def _csv_offers(day: date, sheet: OfferSheet) -> Grid:
    periods = _period_labels(day, sheet)
    margin = [None] * len(sheet.key_names)
    grid: Grid = [
        [*margin, "Dia", *[day] * (2 * len(periods))],
        [*margin, _separator(sheet), *(cell for label in periods.values() for cell in (label, label))],
        [*sheet.key_names, "Indicadores", *[sheet.quantity_unit, sheet.price_unit] * len(periods)],
    ]
    for key, offers in sheet.rows.items():
        grid.append([*key, None, *_pairs(offers.get(period) for period in periods)])
    return grid


def _xls_offers(day: date, sheet: OfferSheet) -> Grid:
    periods = _period_labels(day, sheet)
    margin = [None] * len(sheet.key_names)
    period_labels = (cell for label in periods.values() for cell in (label, None))
    units = [sheet.quantity_unit, sheet.price_unit] * len(periods)
    grid: Grid = [
        [*margin, "Dia", day],
        [*margin, _separator(sheet), None, None, *period_labels],
        [*sheet.key_names, "Indicadores", "Total MW", "PMP €/MWh", *units],
    ]
    for key, offers in sheet.rows.items():
        by_period = (offers.get(period) for period in periods)
        grid.append([*key, None, *_pairs([_total(list(offers.values())), *by_period])])
    return grid


def _period_labels(day: date, sheet: Sheet) -> dict[int, int | str]:
    """A quarter-hour goes by its number; an hour by the clock, with ``a`` and ``b`` on the one that repeats."""
    if not sheet.hourly:
        return {period: period for period in periods_of(day)}
    starts = {period: start.astimezone(MADRID) for period, start in hour_starts(day).items()}
    hours = [start.hour for start in starts.values()]
    return {
        period: f"{start.hour:02}-{start.hour + 1:02}{'ab'[start.fold] if hours.count(start.hour) > 1 else ''}"
        for period, start in starts.items()
    }


def _separator(sheet: Sheet) -> str:
    return HOUR_LABEL if sheet.hourly else PERIOD_LABEL


def _total(offers: Sequence[OfferCell]) -> OfferCell | None:
    """The row's whole quantity, at its weighted mean price."""
    quantity = sum((offer.quantity for offer in offers), Decimal())
    if not quantity:
        return None
    return OfferCell(quantity, sum(offer.quantity * offer.price for offer in offers) / quantity)


def _pairs(offers: Iterable[OfferCell | None]) -> list[Cell]:
    cells: list[Cell] = []
    for offer in offers:
        if offer is None:
            cells += [None, None]
        else:
            cells += [_fixed(offer.quantity, QUANTITY_DECIMALS), _fixed(offer.price, PRICE_DECIMALS)]
    return cells


def _fixed(value: Decimal | None, decimals: int) -> Decimal | None:
    return None if value is None else value.quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP)
