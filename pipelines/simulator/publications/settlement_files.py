"""REE's settlement files as bytes: members of liquicomun, and liquicierresrs."""

from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from decimal import Decimal
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from pipelines.simulator.clock import PERIODS_PER_HOUR, period_start

_ISSUE_DELAY = timedelta(days=40)


def settlement_file(day: date, family: str, lines: Iterable[str]) -> bytes:
    """The frame that liquicomun's members and a statement share: family, time of issue, lines and a closing star."""
    framed = [f"{family};", f"{day + _ISSUE_DELAY:%Y;%m;%d};12;00;00;", *lines, "*"]
    return "".join(f"{line}\r\n" for line in framed).encode("cp1252")


def liquicomun_member(
    day: date, family: str, values: Mapping[int, Decimal | str], settlement_round: str = "C2"
) -> dict[str, bytes]:
    """One day of a quarter-hourly family in one round, by file name. A text in ``values`` is several fields."""
    lines = []
    for period, value in sorted(values.items()):
        hour, quarter = divmod(period - 1, PERIODS_PER_HOUR)
        lines.append(
            f"{day:%d/%m/%Y};{hour + 1};{quarter + 1};{value if isinstance(value, str) else format(value, 'f')};"
        )
    return {f"{settlement_round}_{family}_{day:%Y%m%d}_{day:%Y%m%d}_simulated": settlement_file(day, family, lines)}


def hourly_member(
    day: date, family: str, values: Mapping[int, Decimal], settlement_round: str = "C2"
) -> dict[str, bytes]:
    """One day of a family that has a row for each day and a cell for each hour. An hour without a value is blank."""
    cells = (format(values[hour], "f") if hour in values else "" for hour in range(1, 26))
    line = f"{'LMXJVSD'[day.weekday()]} {day:%d};{';'.join(cells)};"
    return {f"{settlement_round}_{family}_{day:%Y%m%d}_{day:%Y%m%d}_simulated": settlement_file(day, family, [line])}


def liquicierresrs(day: date, results: Mapping[str, Mapping[int, Mapping[str, Decimal]]]) -> dict[str, bytes]:
    """The day's file, by name. ``results`` are by provider, period and field."""
    span = "/".join(f"{period_start(edge, 1):%Y-%m-%dT%H:%M}Z" for edge in (day, day + timedelta(days=1)))
    root = Element("LiquiCierreSRS")
    SubElement(root, "IdentificacionMensaje", v=f"SIMULATED_liquicierresrs_{day:%Y%m%d}")
    for provider, periods in sorted(results.items()):
        series = SubElement(root, "SeriesTemporales")
        SubElement(series, "BSP", v=provider)
        whole_day = SubElement(series, "Periodo")
        SubElement(whole_day, "IntervaloTiempo", v=span)
        SubElement(whole_day, "Resolucion", v="PT15M")
        for period, fields in sorted(periods.items()):
            interval = SubElement(whole_day, "Intervalo")
            SubElement(interval, "Pos", v=str(period))
            for name, value in fields.items():
                SubElement(interval, name, v=f"{value:f}")
    indent(root)
    return {f"liquicierresrs_simulated_{day:%Y%m%d}.xml": tostring(root, encoding="utf-8", xml_declaration=True)}
