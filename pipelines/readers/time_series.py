"""REE's XML of time series: p48cierre and liquicierresrs. Values sit in the attribute `v`."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

import polars as pl

from pipelines.readers.dates import EARLIEST, LATEST
from pipelines.readers.document import PUBLISHED, SIMULATED_MARK, Batch, Document
from pipelines.readers.numbers import plain_number
from transforms.exact import product, rounded
from transforms.market_time import market_day, midnight_utc
from warehouse.schema import INSTANT, INTEGER, TEXT

_MINUTES = {"PT15M": 15, "PT60M": 60, "PT1H": 60}
_SIGNS = {"UPEntrada": 1, "UPSalida": -1}
_POINTS = {"series": INTEGER, "start_utc": INSTANT, "period_minutes": INTEGER, "field": TEXT, "text": TEXT}
AFRR_NUMBERS = ("EnAcSuTo", "EnAcBaTo", "PreSubPo", "PreBajPo")


def is_p48(root: Element) -> bool:
    return root.tag.lower().startswith("p48")


def is_afrr_settlement(root: Element) -> bool:
    return root.find("SeriesTemporales/BSP") is not None


def read_p48(document: Document, root: Element) -> Iterator[Batch]:
    heads = []
    for number, series in enumerate(root.iterfind("SeriesTemporales"), 1):
        units = [(_value(series, tag), sign) for tag, sign in _SIGNS.items() if _value(series, tag)]
        measure = (_value(series, "UnidadMedida") or "").upper()
        if len(units) != 1 or measure not in ("MWH", "MAW", "MW"):
            raise document.error("it needs one UPEntrada or UPSalida, in MWH or MAW", f"series {number}")
        heads.append((number, *units[0], _value(series, "TipoNegocio") or "", measure != "MWH"))
    schema = {"series": INTEGER, "unit": TEXT, "sign": INTEGER, "business_type": TEXT, "is_power": pl.Boolean()}
    points = _points(document, root, numeric=("Ctd",)).filter(field="Ctd")
    rows = points.join(pl.DataFrame(heads, schema=schema, orient="row"), on="series")
    _check_once(document, rows, ("unit", "sign", "business_type"))
    hours = pl.when("is_power").then(pl.col("period_minutes") / 60).otherwise(1)
    energy = rounded(product(pl.col("value"), pl.col("sign"), hours), 6).sum()
    key = ("day", "period", "period_minutes", "start_utc", "unit", "business_type")
    yield Batch("p48", PUBLISHED, rows.group_by(key).agg(mwh=energy), simulated=_is_simulated(root))


def read_afrr_settlement(document: Document, root: Element) -> Iterator[Batch]:
    providers = {}
    for number, series in enumerate(root.iterfind("SeriesTemporales"), 1):
        providers[number] = _value(series, "BSP")
        if not providers[number]:
            raise document.error("it names no BSP", f"series {number}")
    rows = _points(document, root, AFRR_NUMBERS).with_columns(
        provider=pl.col("series").replace_strict(providers), text=pl.when(pl.col("value").is_null()).then("text")
    )
    _check_once(document, rows, ("provider", "field"))
    yield Batch("liquicierresrs", PUBLISHED, rows, simulated=_is_simulated(root))


def _value(parent: Element, tag: str) -> str | None:
    element = parent.find(tag)
    return None if element is None else element.get("v", "").strip() or None


def _is_simulated(root: Element) -> bool:
    return SIMULATED_MARK in (_value(root, "IdentificacionMensaje") or "").lower()


def _points(document: Document, root: Element, numeric: tuple[str, ...]) -> pl.DataFrame:
    points = []
    for number, series in enumerate(root.iterfind("SeriesTemporales"), 1):
        for span in series.iterfind("Periodo"):
            start, end, minutes = _span(document, span, number)
            for interval in span.iterfind("Intervalo"):
                position = _value(interval, "Pos") or ""
                steps = int(position) - 1 if re.fullmatch("[0-9]{1,6}", position) else -1
                instant = start + timedelta(minutes=steps * minutes)
                if not start <= instant < end:
                    raise document.error(f"position '{position}' is outside its interval", f"series {number}")
                fields = (field for field in interval.iter() if field.tag != "Pos" and field.get("v", "").strip())
                points += [(number, instant, minutes, field.tag, field.attrib["v"].strip()) for field in fields]
    if not points:
        raise document.error("it has no values")
    rows = pl.DataFrame(points, schema=_POINTS, orient="row").with_columns(
        value=plain_number(pl.col("text")), day=market_day(pl.col("start_utc"))
    )
    unread = rows.filter(pl.col("field").is_in(numeric), pl.col("value").is_null())
    for number, text in unread.select("series", "text").head(1).rows():
        raise document.error(f"'{text}' is not a number", f"series {number}")
    elapsed = (pl.col("start_utc") - midnight_utc(pl.col("day"))).dt.total_minutes()
    return rows.with_columns(period=elapsed // pl.col("period_minutes") + 1)


def _span(document: Document, span: Element, number: int) -> tuple[datetime, datetime, int]:
    text, minutes = _value(span, "IntervaloTiempo") or "", _MINUTES.get(_value(span, "Resolucion") or "")
    if minutes is None:
        raise document.error(f"its Resolucion is not one of {', '.join(_MINUTES)}", f"series {number}")
    try:
        start, end = map(datetime.fromisoformat, text.split("/"))
        if (
            start.tzinfo
            and end.tzinfo
            and EARLIEST <= start.date() <= LATEST
            and not start.timestamp() % (60 * minutes)
        ):
            return start, end, minutes
    except ValueError:
        pass
    raise document.error(f"'{text}' is not an interval of whole periods in UTC", f"series {number}")


def _check_once(document: Document, rows: pl.DataFrame, subject: tuple[str, ...]) -> None:
    repeats = rows.filter(~pl.struct(*subject, "start_utc").is_first_distinct())
    for number, name, start in repeats.select("series", subject[0], "start_utc").head(1).rows():
        raise document.error(f"a second value for {name} at {start:%Y-%m-%d %H:%M} UTC", f"series {number}")
