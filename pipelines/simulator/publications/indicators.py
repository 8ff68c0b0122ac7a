"""e·sios indicators as bytes: the API's JSON response and the website's export."""

import json
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from decimal import Decimal
from typing import Literal

from pipelines.simulator.clock import MADRID

# A value and the aware instant at which its interval starts.
Point = tuple[datetime, Decimal]
Series = list[Point]
IndicatorForm = Literal["json", "export"]

GEO_ID, GEO_NAME = 8741, "Península"
QUARTER_HOURLY_SINCE = datetime(2022, 5, 24, tzinfo=MADRID)
NAMES = {
    630: "Requisito de reserva secundaria a subir",
    631: "Requisito de reserva secundaria a bajar",
    632: "Reserva secundaria asignada a subir",
    633: "Reserva secundaria asignada a bajar",
    634: "Precio de la reserva secundaria a bajar",
    680: "Energía de regulación secundaria a subir",
    681: "Energía de regulación secundaria a bajar",
    682: "Precio marginal de la energía secundaria a subir",
    683: "Precio marginal de la energía secundaria a bajar",
    718: "Importe de la energía secundaria a subir",
    719: "Importe de la energía secundaria a bajar",
    763: "Precio de los desvíos a subir",
    764: "Precio de los desvíos a bajar",
    899: "Coste de la reserva secundaria asignada a subir",
    2129: "Coste de la reserva secundaria asignada a bajar",
    2130: "Precio de la reserva secundaria a subir",
    674: "Energía terciaria programada a bajar",
    675: "Energía terciaria programada a subir",
    676: "Precio de la terciaria programada a bajar",
    677: "Precio de la terciaria programada a subir",
    1883: "Energía terciaria directa a bajar, QH1",
    1884: "Energía terciaria directa a subir, QH0",
    1885: "Energía terciaria directa a bajar, QH0",
    1886: "Energía terciaria directa a subir, QH1",
    1891: "Necesidad programada de mFRR cubierta a bajar",
    1892: "Necesidad programada de mFRR cubierta a subir",
    1893: "Necesidad directa de mFRR cubierta a bajar",
    1894: "Necesidad directa de mFRR cubierta a subir",
    2184: "Necesidad programada inelástica de mFRR a subir",
    2185: "Necesidad programada inelástica de mFRR a bajar",
    2188: "Necesidad directa de mFRR a subir",
    2189: "Necesidad directa de mFRR a bajar",
    2197: "Precio de la terciaria programada",
    10394: "Energía terciaria directa a bajar",
    10395: "Energía terciaria directa a subir",
    10400: "Precio medio de la terciaria directa a subir",
    10401: "Precio medio de la terciaria directa a bajar",
    10389: "Precio medio ponderado de la energía secundaria a subir",
    10390: "Precio medio ponderado de la energía secundaria a bajar",
}


def indicator_json(indicator: int, values: Iterable[Point]) -> bytes:
    """The response to ``GET /indicators/{id}``. The values may span many days, or be none."""
    geo = {"geo_id": GEO_ID, "geo_name": GEO_NAME}
    points = _in_utc_order(values)
    hourly = points and all(start < QUARTER_HOURLY_SINCE and not start.minute for start, _ in points)
    rows = [
        {
            # A float of up to 15 digits prints as the decimal it was made from.
            "value": float(value),
            "datetime": start.astimezone(MADRID).isoformat(timespec="milliseconds"),
            "datetime_utc": f"{start:%Y-%m-%dT%H:%M:%S}Z",
            "tz_time": f"{start:%Y-%m-%dT%H:%M:%S}.000Z",
            **geo,
        }
        for start, value in points
    ]
    body = {
        "name": _name(indicator),
        "short_name": _name(indicator),
        "id": indicator,
        "composited": False,
        "step_type": "step",
        "disaggregated": False,
        "tiempo": [{"name": "Hora", "id": 4} if hourly else {"name": "Quince minutos", "id": 218}],
        "geos": [geo],
        "values": rows,
    }
    return json.dumps({"indicator": body}, ensure_ascii=False).encode()


def indicator_export(indicator: int, values: Iterable[Point]) -> bytes:
    """The website's CSV download, which leaves the area blank for system-wide series."""
    lines = ["id;name;geoid;geoname;value;datetime"]
    for start, value in _in_utc_order(values):
        lines.append(f"{indicator};{_name(indicator)};;;{value:f};{start.astimezone(MADRID).isoformat()}")
    return "".join(f"{line}\n" for line in lines).encode()


# The file suffix and the writer of each form.
INDICATOR_FORMS: dict[IndicatorForm, tuple[str, Callable[[int, Iterable[Point]], bytes]]] = {
    "json": (".json", indicator_json),
    "export": (".csv", indicator_export),
}


def _name(indicator: int) -> str:
    return f"SIMULATED {NAMES.get(indicator, f'Indicador {indicator}')}"


def _in_utc_order(values: Iterable[Point]) -> Series:
    return sorted((start.astimezone(UTC), value) for start, value in values)
