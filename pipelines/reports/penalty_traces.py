"""Each penalty drawn on what caused it: the quarter-hour's telemetry, or the offers against the reserve held."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import groupby

import polars as pl

from pipelines.overview import words
from pipelines.overview.totals import SUMS
from pipelines.reports.charts import Chart, Plot, power_over_time
from pipelines.reports.document import Block, Exhibit, Paragraph
from pipelines.reports.language import clock
from pipelines.reports.scope import Row, Scope
from pipelines.stages import CONCEPTS
from transforms.afrr.settlement import PENALTIES
from transforms.evidence.wording import capitalised
from transforms.market_time import period_count

READS = (
    *("afrr_response", "afrr_provider_cycles", "afrr_periods", "reserve_held", "afrr_offers", "backup_offers"),
    *("rcp_response", "rcp_zone_cycles"),
)
MOST_DRAWN = 120
_AROUND, _CYCLE_SECONDS = timedelta(minutes=5), 4
_REAL_TIME = [item.concept.code for item in PENALTIES]
_RCP = ["OPOFF", "OPRRI"]
_SHORT_OF_RESERVE = {"OPRITRS": "up", "OPRITRB": "down"}
_PENALISED_MODES = ("OFF", "ALERTA", "MALA_RESPUESTA")
_OFFERS = {
    f"OPRS{end}{suffix}": (table, way)
    for table, suffix in (("afrr_offers", ""), ("backup_offers", "RES"))
    for end, way in (("S", "up"), ("B", "down"))
}


def traces(scope: Scope, penalties: pl.DataFrame) -> list[Block]:
    """A drawing for each party's penalised period of telemetry, and for each other code and day. The dearest first."""
    say, metered = scope.say, pl.col("code").is_in([*_REAL_TIME, *_RCP])
    keyed = penalties.with_columns(drawing=pl.when(metered).then(pl.col("period").cast(pl.String)).otherwise("code"))
    groups = keyed.partition_by("day", "party", "drawing")
    groups.sort(key=lambda rows: rows["amount_eur"].sum())
    blocks: list[Block] = [_exhibit(scope, rows) for rows in groups[:MOST_DRAWN]]
    if len(groups) > MOST_DRAWN:
        text = say(
            "These are the {} dearest of {} drawings. A report on fewer days, or on one party, has the others.",
            "Son los {} gráficos de mayor importe de {}. Los demás salen al pedir menos días o un solo sujeto.",
        )
        blocks.append(Paragraph(text.format(MOST_DRAWN, say.number(len(groups))), "note"))
    return blocks


def _exhibit(scope: Scope, rows: pl.DataFrame) -> Exhibit:
    say, first = scope.say, rows.row(0, named=True)
    charts: list[Chart | None]
    if first["code"] in _OFFERS:
        charts = [_offers(scope, rows)]
    elif first["code"] in _REAL_TIME:
        short = (_SHORT_OF_RESERVE[code] for code in rows["code"].unique().sort() if code in _SHORT_OF_RESERVE)
        charts = [_response(scope, first), *(_real_reserve(scope, first, way) for way in short)]
    else:
        charts = [_zone_response(scope, first) if first["code"] in _RCP else None]
    drawn = [chart for chart in charts if chart] or [_quantities(scope, rows)]
    when = words.times(rows["start_utc"], rows["period_minutes"], 4)
    title = f"{first['party']} · {say.day(first['day'])} · {when} · {say.euros(sum(rows['amount_eur']))}"
    return Exhibit(title, [*map(Paragraph, _captions(scope, rows)), *drawn])


def _captions(scope: Scope, rows: pl.DataFrame) -> Iterator[str]:
    say = scope.say
    for row in rows.group_by("code", maintain_order=True).agg(*SUMS, pl.col("rule").first()).to_dicts():
        amount = " ".join(filter(None, (say.euros(row["amount_eur"]), words.estimate(row, say))))
        yield f"{capitalised(words.cause(row['code'], say))}: {amount} · {row['code']} · {say.notation(row['rule'])}"


def _window(entry: Row) -> tuple[datetime, datetime]:
    start = entry["start_utc"]
    return start - _AROUND, start + timedelta(minutes=entry["period_minutes"]) + _AROUND


def _over_time(scope: Scope, entry: Row, title: str, cycles: list[Row], lines: dict[str, str]) -> Plot | None:
    """`lines` has a label for each column of the cycles, which is named after its style."""
    values = [cycle[name] for cycle in cycles for name in lines if cycle[name] is not None]
    if not values:
        return None
    say, (start, end) = scope.say, _window(entry)
    step = _AROUND * (1 if entry["period_minutes"] <= 15 else 2)
    plot = power_over_time(say, title, (start, end), step, values)
    for name, label in lines.items():
        points: list[tuple[float, Decimal | None]] = []
        for cycle in cycles:
            # A hole in the telemetry is left open.
            if points and abs(cycle["second"] - points[-1][0]) > 4 * _CYCLE_SECONDS:
                points.append((cycle["second"], None))
            points.append((cycle["second"], cycle[name]))
        plot.line(points, f"line-{name}", label)
    for edge in (start + _AROUND, end - _AROUND):
        plot.mark(edge.timestamp(), "line-need", say("The period's limits", "Límites del periodo"))
    return plot


def _shaded(scope: Scope, plot: Plot | None, cycles: list[Row], modes: tuple[str, ...]) -> Chart | None:
    if plot is None:
        return None
    label = scope.say("Mode ", "Modo ") + ", ".join(sorted({cycle["mode"] for cycle in cycles} & set(modes)))
    for mode, run in groupby(cycles, key=lambda cycle: cycle["mode"]):
        if mode in modes:
            seconds = [cycle["second"] for cycle in run]
            plot.band(seconds[0] - _CYCLE_SECONDS, seconds[-1], label)
    return plot.chart


def _response(scope: Scope, entry: Row) -> Chart | None:
    say = scope.say
    cycles = scope.rows(
        """SELECT epoch(time) AS second, mode, output_mw AS output, ptr_mw AS rules, ptr_mw + expected_mw AS expected
           FROM afrr_response WHERE provider = ? AND time > ? AND time <= ? ORDER BY time""",
        entry["party"],
        *_window(entry),
    )
    lines = {
        "rules": "PTR",
        "expected": say("PTR plus expected response", "PTR más respuesta esperada"),
        "output": say("Measured output", "Potencia medida"),
    }
    plot = _over_time(scope, entry, say("Output and expected response", "Potencia y respuesta esperada"), cycles, lines)
    return _shaded(scope, plot, cycles, _PENALISED_MODES)


def _real_reserve(scope: Scope, entry: Row, way: str) -> Chart | None:
    """What is left of the offer is REMOF, of P.O. 7.2 annex III §9.3."""
    say, sign, limit = scope.say, *{"up": (1, "high"), "down": (-1, "low")}[way]
    (start, end), room = _window(entry), f"{sign} * ({{}}_mw - controlled_mw)"
    real = scope.rows(
        f"""SELECT epoch(time) AS second, NULL AS rules,
                   coalesce(reserve_{way}_mw, least({room.format(f"{limit}_limit")}, {room.format(f"units_{limit}")}))
                   AS output
            FROM afrr_provider_cycles WHERE provider = ? AND time > ? AND time <= ? ORDER BY time""",
        *(entry["party"], start, end),
    )
    left = scope.rows(
        f"""SELECT epoch(time) AS second, NULL AS output,
                   least(offered_{way}_mw - {sign} * (output_mw - ptr_mw), offered_up_mw + offered_down_mw) AS rules
            FROM afrr_response JOIN afrr_periods USING (day, provider)
            WHERE provider = ? AND start_utc = ? AND time > ? AND time <= ? AND output_mw - ptr_mw IS NOT NULL
            ORDER BY time""",
        *(entry["party"], entry["start_utc"], start + _AROUND, end - _AROUND),
    )
    lines = {
        "rules": say("What is left of the offer", "Remanente de la oferta"),
        "output": say("Real reserve", "Reserva real"),
    }
    real = [cycle | {"output": cycle["output"] and max(cycle["output"], 0)} for cycle in real]
    title = f"{say('Real reserve', 'Reserva real')} {say.direction(way)}"
    plot = _over_time(scope, entry, title, [*real, *left], lines)
    return plot.chart if plot else None


def _zone_response(scope: Scope, entry: Row) -> Chart | None:
    say = scope.say
    cycles = scope.rows(
        """SELECT epoch(time) AS second, coalesce(sent.state, replayed.state, situation) AS mode,
                  controlled_mw AS output, desired_mw AS expected, low_limit_mw AS rules, high_limit_mw AS ree
           FROM rcp_zone_cycles AS sent LEFT JOIN rcp_response AS replayed USING (day, zone, time)
           WHERE zone = ? AND time > ? AND time <= ? ORDER BY time""",
        entry["party"],
        *_window(entry),
    )
    lines = {"rules": "PGCINF", "ree": "PGCSUP", "expected": "PGCD", "output": "PGC"}
    title = say("Power under control and its limits", "Potencia en control y sus límites")
    return _shaded(scope, _over_time(scope, entry, title, cycles, lines), cycles, ("OFF",))


def _over_day(scope: Scope, entry: Row, title: str, unit: str, values: list[Decimal]) -> Plot:
    """Period n spans n − 1 to n."""
    count = period_count(entry["day"], minutes := entry["period_minutes"])
    midnight, step = entry["start_utc"] - timedelta(minutes=minutes * (entry["period"] - 1)), 180 // minutes
    ticks = [(at, clock(midnight + timedelta(minutes=minutes * at))) for at in range(0, count, step)]
    return Plot(scope.say, title, (scope.say("Madrid time", "Hora peninsular"), unit), (0, count), ticks, [0, *values])


def _offers(scope: Scope, rows: pl.DataFrame) -> Chart:
    say, entry = scope.say, rows.row(0, named=True)
    table, way = _OFFERS[entry["code"]]
    key = (entry["day"], entry["party"], way)
    # Reserve given back lowers the energy offers due, but not the backup offers.
    due = "mw - given_back_mw" if table == "afrr_offers" else "mw"
    held = scope.rows(f"SELECT period, {due} AS mw FROM reserve_held WHERE (day, party, direction) = (?,?,?)", *key)
    offered = scope.rows(
        f"SELECT period, sum(mw) AS mw FROM {table} WHERE (day, provider, direction) = (?,?,?) GROUP BY 1 ORDER BY 1",
        *key,
    )
    reserve = {row["period"]: row["mw"] for row in held}
    title = say("Offers against the reserve held", "Ofertas frente a la reserva asignada") + f", {say.direction(way)}"
    plot = _over_day(scope, entry, title, "MW", [row["mw"] for row in (*held, *offered)])
    plot.boxes(
        [(row["period"] - 1, row["period"], 0, row["mw"]) for row in offered], "fill-2", say("Offered", "Ofertado")
    )
    short = [(at - 1, at, reserve[at] - abs(mw), reserve[at]) for at, mw in rows.select("period", "quantity").rows()]
    plot.boxes(short, "fill-3", say("Shortfall penalised", "Déficit penalizado"))
    steps = [(at + side, reserve.get(at)) for at in range(min(reserve), max(reserve) + 1) for side in (-1, 0)]
    plot.line(steps, "line-rules", say("Reserve held", "Reserva asignada"))
    return plot.chart


def _quantities(scope: Scope, rows: pl.DataFrame) -> Chart:
    say, entry = scope.say, rows.row(0, named=True)
    sizes = rows.group_by("period", maintain_order=True).agg(pl.col("quantity").abs().sum())
    title = say("The quantity penalised (it has no trace)", "Cantidad penalizada (no tiene traza)")
    unit = CONCEPTS[entry["code"]].unit if entry["code"] in CONCEPTS else ""
    plot = _over_day(scope, entry, title, unit, sizes["quantity"].to_list())
    plot.boxes([(at - 1, at, 0, size) for at, size in sizes.rows()], "fill-3", "")
    return plot.chart
