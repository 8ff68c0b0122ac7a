"""What P.O. 7.2 §11 and P.O. 7.3 §14 have REE tell the CNMC every month, and P.O. 1.5's reserve levels."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from pipelines.reports import adequacy, charts
from pipelines.reports.document import Block, Column, Paragraph, Report, Section, Table
from pipelines.reports.language import clock
from pipelines.reports.provenance import reproduction
from pipelines.reports.scope import Row, Scope
from transforms.cycles import HOUR_SECONDS
from transforms.evidence.wording import capitalised
from transforms.market_time import period_count

READS = ("scarcity", "platform_outages", "afrr_system_cycles", "coverage", *adequacy.READS)
_PRODUCTS = {"afrr": "aFRR", "tertiary": "mFRR"}
_PERIODS_ON_PAGE = 20
# The rulebook has no date for joining IGCC.
_CONNECTED_SINCE = {"PICASSO": "PICASSO", "IGCC": None, "MARI": "MARI"}
# What to load, by market and by whether the need is set against the offers.
_NEEDED = {
    ("afrr", True): (
        "I90 sheet 38, and afrr_system_cycles or indicators 2207 and 2208",
        "la hoja 38 del I90, y afrr_system_cycles o los indicadores 2207 y 2208",
    ),
    ("afrr", False): ("indicators 2207, 2208, 680 and 681", "los indicadores 2207, 2208, 680 y 681"),
    ("tertiary", True): (
        "I90 sheet 15, and indicators 2184 to 2189 or tertiary_needs",
        "la hoja 15 del I90, y los indicadores 2184 a 2189 o tertiary_needs",
    ),
    ("tertiary", False): ("indicators 2184 to 2189 and 1891 to 1894", "los indicadores 2184 a 2189 y 1891 a 1894"),
}


def monthly_report(scope: Scope) -> Report:
    say = scope.say
    _list_needs(scope)
    sections = [_above_offers(scope), _uncovered(scope), _elastic(scope), _off_platforms(scope)]
    sections += [adequacy.levels(scope), adequacy.cover(scope), reproduction(scope)]
    title = say("Monthly report on the balancing platforms", "Informe mensual sobre las plataformas de balance")
    basis = say(
        "P.O. 7.2 §11 (aFRR), P.O. 7.3 §14 (mFRR) and P.O. 1.5 §4. Compiled from the data loaded; "
        "it is not REE's own report",
        "P.O. 7.2 §11 (aFRR), P.O. 7.3 §14 (mFRR) y P.O. 1.5 §4. Elaborado con los datos cargados; "
        "no es el informe de REE",
    )
    return scope.report(title, basis, sections)


def _list_needs(scope: Scope) -> None:
    """The table `needs`: scarcity's rows, and one for every other period, whose need is zero or else unknown."""
    rules = [scope.workspace.rules(day) for day in scope.days]
    scope.execute(
        """CREATE TABLE needs AS
           WITH known AS MATERIALIZED (FROM scarcity),
           periods AS (
               SELECT day, srs, period_minutes, unnest(range(1, periods + 1)) AS period
               FROM (SELECT unnest($1::DATE[]) AS day, unnest($2::BOOLEAN[]) AS srs,
                            unnest($3::INTEGER[]) AS period_minutes, unnest($4::INTEGER[]) AS periods)
           ),
           zeros AS (
               -- A target that never went one way, a user's period without a need, and a gap in an indicator.
               SELECT market, day, period, NULL AS direction, need_from FROM known WHERE need_from = 'cycles'
               UNION SELECT 'tertiary', day, period, NULL, 'user' FROM coverage
                     WHERE topic = 'tertiary_needs' AND day IN (
                         SELECT day FROM known WHERE market = 'tertiary' AND need_from = 'user'
                     )
               UNION SELECT market, day, NULL, direction, need_from FROM known
                     WHERE market = 'tertiary' AND need_from = 'published'
           ),
           others AS (
               SELECT *, (
                   SELECT min(need_from) FROM zeros
                   WHERE (market, day) = (asked.market, asked.day) AND coalesce(period = asked.period, true)
                       AND coalesce(direction = asked.direction, true)
               ) AS need_from
               FROM (FROM periods, unnest(['afrr', 'tertiary']) AS m (market), unnest(['up', 'down']) AS d (direction))
                   AS asked
               ANTI JOIN known USING (market, day, period, direction)
               WHERE srs OR market = 'tertiary'
           )
           SELECT *, date_trunc('month', day)::DATE AS month FROM (
               FROM known
               UNION ALL BY NAME
               SELECT * EXCLUDE (srs), if(need_from IS NULL, NULL, 0) AS need_mw,
                      offered_mw - need_mw AS margin_mw, if(market = 'tertiary', need_mw, NULL) AS uncovered_mw
               FROM others LEFT JOIN (
                   SELECT market, day, period, direction, sum(mw) AS offered_mw, min(origin) AS offers_from
                   FROM stg_offers GROUP BY ALL
               ) USING (market, day, period, direction)
           )""",
        scope.days,
        [in_force.since("SRS") for in_force in rules],
        [in_force.period_minutes for in_force in rules],
        [period_count(in_force.day, in_force.period_minutes) for in_force in rules],
    )


def _above_offers(scope: Scope) -> Section:
    say = scope.say
    how = say(
        "Each period's need is set against all the Spanish offers in its direction, before validation. For aFRR it is "
        "the peak of the master regulator's target or, as a proxy that misses short peaks, the period's mean need. "
        "For mFRR it is the scheduled and direct needs together, of those whose indicators are loaded. "
        "An hourly need may exceed the offers and still be covered, by withdrawals. "
        "A user's offers may be only part of the ladder.",
        "La necesidad de cada periodo se compara con todas las ofertas españolas de su sentido, antes de validarlas. "
        "En aFRR es el máximo del objetivo del regulador maestro o, como aproximación que omite los picos breves, la "
        "necesidad media del periodo. Una necesidad horaria puede superar las ofertas y cubrirse con desasignaciones. "
        "En mFRR es la suma de las necesidades programada y directa cuyos "
        "indicadores están cargados. Las ofertas de un "
        "usuario pueden ser solo parte de la escalera.",
    )
    blocks: list[Block] = [Paragraph(how)]
    titles = say("needs above offers", "exceso sobre las ofertas"), say("periods above offers", "periodos con exceso")
    for market, product in _PRODUCTS.items():
        blocks += _shortfall(scope, market, "-margin_mw", [f"{product}: {title}" for title in titles], offers=True)
        peaks = scope.rows(
            """SELECT day, max(100 * need_mw / offered_mw) FILTER (direction = 'up') AS up,
                      max(100 * need_mw / offered_mw) FILTER (direction = 'down') AS down
               FROM needs WHERE market = ? AND need_mw IS NOT NULL GROUP BY day ORDER BY day""",
            market,
        )
        title = say("each day's highest need, over the offers", "mayor necesidad de cada día, sobre las ofertas")
        series = {say.direction(way).capitalize(): [row[way] for row in peaks] for way in ("up", "down")}
        blocks += charts.columns(say, f"{product}: {title}", "%", [say.day(row["day"]) for row in peaks], series)
    return Section(say("Needs above the offers", "Necesidades superiores a las ofertas"), blocks)


def _uncovered(scope: Scope) -> Section:
    say = scope.say
    how = say(
        "For mFRR, the need asked for less the need covered, elastic needs included; a user's needs are covered by "
        "Cuadre's local clearing, not by MARI. For aFRR no loaded source says what PICASSO left uncovered, so the "
        "figure is a PROXY and an upper bound: the need less the energy activated in Spain, which counts as uncovered "
        "whatever was netted or imported.",
        "En mFRR, la necesidad solicitada menos la cubierta, incluidas las elásticas; las necesidades de un usuario "
        "las cubre la casación local de Cuadre, no MARI. En aFRR ninguna fuente cargada indica lo que PICASSO dejó sin "
        "cubrir: la cifra es una APROXIMACIÓN y una cota superior, la necesidad menos la energía activada en España, "
        "que da por no cubierto lo compensado o importado.",
    )
    blocks: list[Block] = [Paragraph(how)]
    for market, product in (("afrr", say("aFRR proxy", "aFRR aprox.")), ("tertiary", "mFRR")):
        titles = say("needs not covered", "volumen sin cubrir"), say("periods uncovered", "periodos afectados")
        blocks += _shortfall(scope, market, "uncovered_mw", [f"{product}: {title}" for title in titles], offers=False)
    return Section(say("Needs not covered", "Necesidades no cubiertas"), blocks)


def _key_columns(scope: Scope) -> list[Column]:
    say, column = scope.say, scope.column
    return [
        column("Month", "Mes", style="tight", of=lambda row: say.month(row["month"])),
        column("Direction", "Sentido", style="tight", of=lambda row: say.direction(row["direction"])),
        column("Source", "Fuente", style="days", of=lambda row: _source(scope, row)),
    ]


def _source(scope: Scope, row: Row) -> str:
    say = scope.say
    needs = {
        "published": say("REE's indicators", "indicadores de REE"),
        "user": say("a user's needs", "necesidades del usuario"),
        "cycles": say("regulator's cycles", "ciclos del regulador"),
    }
    named = "; ".join(needs[source] for source in row.get("sources", [row.get("need_from")]) or ())
    return capitalised(named or say("No data", "Sin datos")) + say("; a user's offers", "; ofertas del usuario") * bool(
        row.get("own_offers")
    )


def _shortfall(scope: Scope, market: str, shortfall: str, titles: list[str], *, offers: bool) -> list[Table]:
    """By month, and period by period if there is any. `shortfall` is an expression in MW, null where unknown."""
    column = scope.column
    source = f"""(SELECT *, {shortfall} AS short_mw, {offers} AND offers_from IS NOT DISTINCT FROM 'user' AS own_offers
                  FROM needs WHERE market = $1)"""
    months = scope.rows(
        f"""SELECT month, direction, list_sort(list(DISTINCT need_from) FILTER (short_mw IS NOT NULL)) AS sources,
                   bool_or(own_offers AND short_mw IS NOT NULL) AS own_offers,
                   count(DISTINCT day) FILTER (short_mw IS NOT NULL) AS days,
                   count(short_mw) AS assessed, count(*) - count(short_mw) AS unknown,
                   sum((short_mw > 0)::INTEGER)::BIGINT AS short,
                   sum((short_mw > 0)::INTEGER * period_minutes) / 60 AS hours,
                   max(CASE WHEN short_mw <= 0 THEN 0 ELSE short_mw END) AS largest
            FROM {source} GROUP BY month, direction ORDER BY month, direction DESC""",
        market,
    )
    columns = [
        *_key_columns(scope),
        column("Days", "Días", of="days"),
        column("Periods assessed", "Periodos evaluados", of="assessed"),
        column("Not assessable", "No evaluables", of="unknown"),
        column("Periods short", "Periodos con déficit", of="short"),
        column("Their hours", "Sus horas", 2, of="hours"),
        column("Largest shortfall (MW)", "Mayor déficit (MW)", 1, of="largest"),
    ]
    assessed = months if any(row["assessed"] for row in months) else []
    summary = Table(titles[0], columns, assessed, scope.no_data(*_NEEDED[market, offers]))
    periods = scope.rows(f"FROM {source} WHERE short_mw > 0 ORDER BY short_mw DESC, start_utc, direction", market)
    details = [
        column("Day", "Día", of="day"),
        column("Period", "Periodo", of="period"),
        column("Madrid time", "Hora peninsular", of=lambda row: clock(row["start_utc"], with_zone=True)),
        *_key_columns(scope)[1:],
        column("Need (MW)", "Necesidad (MW)", 1, of="need_mw"),
        column("Offered (MW)", "Ofertado (MW)", 1, of="offered_mw"),
        column("Shortfall (MW)", "Déficit (MW)", 1, of="short_mw"),
    ]
    return [summary, Table(titles[1], details, periods, rows_on_page=_PERIODS_ON_PAGE)] if periods else [summary]


def _elastic(scope: Scope) -> Section:
    say, column = scope.say, scope.column
    months = scope.rows(
        """SELECT month, direction, need_from, count(DISTINCT day) AS days, count(*) FILTER (elastic_mw > 0) AS used,
                  sum(elastic_mw * period_minutes) / 60 AS asked,
                  CASE WHEN count(elastic_covered_mw) FILTER (elastic_mw > 0) = used
                      THEN coalesce(sum(elastic_covered_mw * period_minutes), 0) / 60 END AS covered,
                  100 * sum(elastic_mw) / nullif(sum(need_mw), 0) AS share, max(elastic_mw) AS largest
           FROM needs WHERE elastic_mw IS NOT NULL GROUP BY month, direction, need_from
           ORDER BY month, direction DESC, need_from"""
    )
    columns = [
        *_key_columns(scope),
        column("Days", "Días", of="days"),
        column("Periods with one", "Periodos con uso", of="used"),
        column("Asked for (MWh)", "Solicitado (MWh)", 1, of="asked"),
        column("Covered (MWh)", "Cubierto (MWh)", 1, of="covered"),
        column("Of all needs (%)", "Sobre el total (%)", 1, of="share"),
        column("Largest (MW)", "Máximo (MW)", 1, of="largest"),
    ]
    table = Table(
        say("mFRR: elastic needs", "mFRR: necesidades elásticas"),
        columns,
        months,
        scope.no_data(
            "indicators 2186, 2187, 2190 and 2191, or tertiary_needs with limit_price",
            "los indicadores 2186, 2187, 2190 y 2191, o tertiary_needs con limit_price",
        ),
        say(
            "Energy is the need's power over its whole period. The limit prices are confidential (P.O. 7.3 annex III).",
            "La energía es la potencia durante todo el periodo. "
            "Los precios límite son confidenciales (P.O. 7.3 anexo III).",
        ),
    )
    return Section(say("Use of elastic needs", "Uso de necesidades elásticas"), [table])


def _observed_hours(scope: Scope) -> dict[tuple[date, str], tuple[Decimal, Decimal]]:
    """Hours seen and hours off, by day and platform. A day's cycles count only if they carry the regulator's inputs."""
    cycles = scope.rows(
        """SELECT day, count(*) AS cycles, count(igcc_correction_mw) AS IGCC, count(picasso_correction_mw) AS PICASSO,
                  count(interchange_deviation_mw) > 0 AS has_inputs,
                  coalesce(round(median(step) FILTER (step < 11)), 4)::INTEGER AS seconds_apart
           FROM (SELECT *, epoch(time) - lag(epoch(time)) OVER (ORDER BY time) AS step FROM afrr_system_cycles)
           GROUP BY day"""
    )

    def hours(row: Row, samples: int) -> Decimal:
        return Decimal(samples * row["seconds_apart"]) / HOUR_SECONDS

    return {
        (row["day"], platform): (hours(row, row["cycles"]), hours(row, row["cycles"] - row[platform]))
        for row in cycles
        for platform in ("IGCC", "PICASSO")
        if row[platform] or row["has_inputs"]
    }


def _off_platforms(scope: Scope) -> Section:
    say, column = scope.say, scope.column
    declared = {(row["day"], row["platform"]): row["hours"] for row in scope.rows("FROM platform_outages")}
    observed = _observed_hours(scope)
    totals: dict[tuple[date, str], dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for day in scope.days:
        hours, rules = Decimal(period_count(day, 60)), scope.workspace.rules(day)
        for platform, milestone in _CONNECTED_SINCE.items():
            total = totals[day.replace(day=1), platform]
            total["hours"] += hours
            if (day, platform) in declared:
                seen, off = hours, min(declared[day, platform], hours)
            elif milestone and not rules.since(milestone):
                total["before"] += hours
                continue
            else:
                seen, off = observed.get((day, platform), (Decimal(0), Decimal(0)))
            total["seen"] += seen
            total["off"] += off
    table = Table(
        say("Hours off the platforms", "Horas fuera de las plataformas"),
        [
            column("Month", "Mes"),
            column("Platform", "Plataforma"),
            column("Hours in the report", "Horas del informe"),
            column("Before Spain joined", "Anteriores a la conexión"),
            column("Without data", "Sin datos", 2),
            column("With data", "Con datos", 2),
            column("Of those, off the platform", "De ellas, sin participación", 2),
        ],
        [
            (
                *(say.month(month), platform, total["hours"], total["before"]),
                *(round(total["hours"] - total["before"] - total["seen"], 6), round(total["seen"], 6)),
                round(total["off"], 6) if total["seen"] else None,
            )
            for (month, platform), total in totals.items()
        ],
        note=say(
            "From platform_outages, else from the cycles of afrr_system_cycles without the platform's correction. "
            "The days of joining are the rulebook's, and are not confirmed by an official text.",
            "Según platform_outages o, en su defecto, los ciclos de afrr_system_cycles sin corrección de la "
            "plataforma. Los días de conexión son los configurados en Cuadre, sin confirmar por un texto oficial.",
        ),
    )
    missing = scope.no_data(
        "platform_outages, or afrr_system_cycles with the platforms' corrections",
        "platform_outages, o afrr_system_cycles con las correcciones de las plataformas",
    )
    blocks: list[Block] = [table] if declared or observed else [Paragraph(missing, "empty"), table]
    return Section(
        say("Hours without participation in the platforms", "Horas sin participación en las plataformas"), blocks
    )
