"""The report on the aFRR market that the fifth point of the CNMC's resolution of 25 April 2024 mandates."""

from collections.abc import Sequence
from datetime import date

from pipelines.reports import charts
from pipelines.reports.document import Block, Column, Paragraph, Report, Section, Table
from pipelines.reports.provenance import reproduction
from pipelines.reports.provider_size import minimum_size_section, provider_sizes, qualified_section
from pipelines.reports.scope import Row, Scope

READS = ("stg_ledger", "stg_offers", "market_concentration", "market_outcomes", "afrr_response", "coverage")
_LONGEST_SPAN_BY_DAY = 31
_RESERVE = ("I90 sheet 13 or reserve_offers", "la hoja 13 del I90 o reserve_offers")


class Timeline:
    """A short span is shown by day, a longer one by month. SQL gets a day's `step` from the macro of that name."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        daily = len(scope.days) <= _LONGEST_SPAN_BY_DAY
        self.column = scope.column("Day", "Día", 0, "tight") if daily else scope.column("Month", "Mes", 0, "tight")
        self.label = scope.say.day if daily else scope.say.month
        self._steps: list[date] = sorted({day if daily else day.replace(day=1) for day in scope.days})
        scope.execute(f"CREATE MACRO step(day) AS date_trunc('{'day' if daily else 'month'}', day)::DATE")

    def table(self, title: str, rows: list[Row], figures: dict[str, Column], empty: str, note: str = "") -> Table:
        directed = bool(rows) and "direction" in rows[0]
        say, direction = self._scope.say, self._scope.column("Direction", "Sentido", 0, "tight")
        cells = [
            (self.label(row["step"]), *[say.direction(row.get("direction"))] * directed, *map(row.get, figures))
            for row in rows
        ]
        return Table(title, [self.column, *[direction] * directed, *figures.values()], cells, empty, note)

    def chart(self, title: str, unit: str, series: dict[str, tuple[Sequence[Row], str]]) -> list[charts.Chart]:
        values = {}
        for label, (rows, name) in series.items():
            by_step = {row["step"]: row[name] for row in rows}
            values[label] = [by_step.get(step) for step in self._steps]
        return charts.columns(self._scope.say, title, unit, [*map(self.label, self._steps)], values)

    def by_direction(self, rows: list[Row], labels: dict[str, str]) -> dict[str, tuple[Sequence[Row], str]]:
        return {
            f"{label}, {self._scope.say.direction(way)}": ([row for row in rows if row["direction"] == way], name)
            for way in ("up", "down")
            for name, label in labels.items()
        }


def evolution_report(scope: Scope) -> Report:
    say, timeline = scope.say, Timeline(scope)
    scope.execute("CREATE TABLE offers AS FROM stg_offers WHERE market <> 'tertiary'")
    scope.execute("CREATE TABLE entries AS FROM stg_ledger WHERE service IN ('reserve', 'afrr')")
    scope.execute("CREATE TABLE ladders AS FROM market_concentration WHERE market <> 'tertiary'")
    sizes = provider_sizes(scope)
    sections = [
        _providers(scope, timeline),
        qualified_section(scope, sizes, timeline.column, timeline.label),
        _offered(scope, timeline),
        _compliance(scope, timeline),
        minimum_size_section(scope, sizes),
        reproduction(scope),
    ]
    title = say("Evolution of the aFRR market", "Evolución del mercado de regulación secundaria")
    basis = say(
        "Fifth point of the CNMC's resolution of 25 April 2024 (BOE-A-2024-11535). Compiled from the data loaded; it "
        "is not REE's own report",
        "Apartado quinto de la Resolución de la CNMC de 25 de abril de 2024 (BOE-A-2024-11535). Elaborado con los "
        "datos cargados; no es el informe de REE",
    )
    return scope.report(title, basis, sections)


def _providers(scope: Scope, timeline: Timeline) -> Section:
    say, column = scope.say, scope.column
    rows = scope.rows(
        """WITH roles AS (
               SELECT day, provider, market AS role FROM offers
               UNION SELECT day, provider, service || '_paid' FROM entries WHERE NOT is_penalty
           )
           SELECT step(day) AS step, count(DISTINCT day) AS days, count(DISTINCT provider) AS providers,
                  nullif(count(DISTINCT provider) FILTER (role = 'reserve'), 0) AS reserve,
                  nullif(count(DISTINCT provider) FILTER (role = 'reserve_paid'), 0) AS assigned,
                  nullif(count(DISTINCT provider) FILTER (role = 'afrr'), 0) AS energy,
                  nullif(count(DISTINCT provider) FILTER (role = 'afrr_paid'), 0) AS delivered
           FROM roles GROUP BY ALL ORDER BY step"""
    )
    figures = {
        "days": column("Days with data", "Días con datos"),
        "providers": column("Active providers", "Proveedores activos"),
        "reserve": column("Offered reserve", "Ofertaron reserva"),
        "assigned": column("Were assigned reserve", "Con reserva asignada"),
        "energy": column("Offered energy", "Ofertaron energía"),
        "delivered": column("Delivered energy", "Entregaron energía"),
    }
    note = say(
        "Providers seen in the offers or the ledger, so only those loaded; a dash means no data. Before SRS they are "
        "regulation zones, and a unit whose zone is unknown counts as one.",
        "Proveedores que figuran en las ofertas o en las anotaciones cargadas; el guion indica falta de datos. Antes "
        "del SRS son zonas de regulación, y cada unidad de zona desconocida cuenta como una.",
    )
    title = say("Number of providers", "Número de proveedores")
    series: dict[str, tuple[Sequence[Row], str]] = {figures[n].heading: (rows, n) for n in list(figures)[2:]}
    blocks: list[Block] = [*timeline.chart(title, "", series)]
    blocks.append(timeline.table(say("Providers", "Proveedores"), rows, figures, scope.no_data(*_RESERVE), note))
    return Section(title, blocks)


def _ladders(scope: Scope, market: str) -> list[Row]:
    """Means are weighted by time, since a span may mix hours and quarter-hours.

    A user's offers are not averaged with whole ladders, and one provider's say nothing of concentration.
    """
    return scope.rows(
        """WITH kept AS (
               SELECT *, if(offers_from = 'user' AND providers = 1, NULL, period_minutes) AS compared_minutes
               FROM ladders WHERE market = $1
               QUALIFY offers_from = min(offers_from) OVER (PARTITION BY step(day), direction)
           ),
           offered AS (
               SELECT step(day) AS step, direction, sum(period_minutes) / 60 AS hours,
                      sum(offered_mw * period_minutes) / sum(period_minutes) AS offered,
                      sum(hhi * compared_minutes) / sum(compared_minutes) AS hhi,
                      100 * sum((len(pivotal_providers) > 0)::INTEGER * compared_minutes)
                          / sum(compared_minutes) FILTER (need_mw IS NOT NULL) AS pivotal,
                      100 * sum((offers_from = 'user')::INTEGER * period_minutes) / sum(period_minutes) AS own
               FROM kept GROUP BY ALL
           ),
           asked AS (
               SELECT step(day) AS step, direction, sum(need_mw * period_minutes) / sum(period_minutes) AS need
               FROM stg_needs WHERE market = $1 AND market = 'reserve' GROUP BY ALL
           ),
           outcomes AS (
               SELECT *, coalesce(published_volume, volume) AS amount, coalesce(published_price, price) AS paid,
                      CASE market WHEN 'reserve' THEN period_minutes ELSE 1 END AS weight
               FROM market_outcomes WHERE market = $1
           ),
           traded AS (
               SELECT step(day) AS step, direction, sum(amount) AS total,
                      sum(period_minutes) FILTER (amount IS NOT NULL) / 60 AS hours_traded,
                      sum(amount * weight) / sum(weight) FILTER (amount IS NOT NULL) AS mean,
                      sum(amount::DECIMAL(38, 6) * paid * weight)
                          / nullif(sum(amount * weight) FILTER (paid IS NOT NULL), 0) AS price,
                      count(*) FILTER (basis LIKE '%estimated%' AND published_price IS NULL) AS estimated
               FROM outcomes GROUP BY ALL
           )
           FROM offered FULL JOIN traded USING (step, direction) FULL JOIN asked USING (step, direction)
           ORDER BY step, direction DESC""",
        market,
    )


def _offered(scope: Scope, timeline: Timeline) -> Section:
    say, column = scope.say, scope.column
    reserve, energy = _ladders(scope, "reserve"), _ladders(scope, "afrr")
    offered = {
        "hours": column("Hours with offers", "Horas con ofertas", None),
        "offered": column("Mean offered (MW)", "Oferta media (MW)"),
        "hhi": column("Mean HHI", "HHI medio"),
        "pivotal": column("Time with a pivotal provider (%)", "Tiempo con proveedor pivotal (%)", 1),
    }
    reserve_figures = offered | {
        "need": column("Mean requirement (MW)", "Requerimiento medio (MW)"),
        "mean": column("Mean assigned (MW)", "Asignación media (MW)"),
        "price": column("Mean price (€/MW)", "Precio medio (€/MW)", 2),
    }
    energy_figures = offered | {
        "hours_traded": column("Hours with a volume", "Horas con volumen", None),
        "total": column("Activated (MWh)", "Activada (MWh)", 1),
        "price": column("Mean price (€/MWh)", "Precio medio (€/MWh)", 2),
        "estimated": column("Periods at an estimated price", "Periodos con precio estimado"),
    }
    note = say(
        "Volumes and prices are REE's where loaded, else Cuadre's for the providers loaded; prices are weighted by "
        "volume, and reserve is priced per period. The HHI is that of the power offered, up to 10,000. A provider is "
        "pivotal when the others' offers fall short of the need.",
        "Los volúmenes y precios son los de REE si están cargados y, si no, los de Cuadre para los proveedores "
        "cargados; los precios se ponderan por volumen, y el de la reserva es por periodo. El HHI es el de la potencia "
        "ofertada, hasta 10.000. Un proveedor es pivotal cuando las ofertas de los demás no cubren la necesidad.",
    )
    offers = {"offered": say("Offered", "Oferta")}
    labels = offers | {"need": say("Requirement", "Requerimiento")}
    no_energy = scope.no_data("I90 sheet 38 or afrr_offers", "la hoja 38 del I90 o afrr_offers")
    blocks: list[Block] = [
        *timeline.chart(say("Mean reserve", "Reserva media"), "MW", timeline.by_direction(reserve, labels)),
        timeline.table(say("Reserve", "Reserva"), reserve, reserve_figures, scope.no_data(*_RESERVE), note),
        *timeline.chart(
            say("Mean energy offers", "Oferta media de energía"), "MW", timeline.by_direction(energy, offers)
        ),
        timeline.table(say("Energy", "Energía"), energy, energy_figures, no_energy),
    ]
    if any(row["own"] for row in (*reserve, *energy)):
        partial = say(
            "Some periods have only a user's offers, which may be part of the ladder.",
            "Algunos periodos solo tienen ofertas de un usuario, que pueden ser parte de la escalera.",
        )
        blocks.insert(0, Paragraph(partial, "warning"))
    return Section(say("Reserve and energy offered", "Oferta de reserva y energía"), blocks)


def _compliance_by(scope: Scope, key: str, name: str) -> list[Row]:
    return scope.rows(
        f"""WITH modes AS (
                SELECT {key} AS {name}, count(*) AS cycles,
                       100 * count(*) FILTER (mode IN ('ACTIVO', 'INACTIVO')) / cycles AS good,
                       100 * count(*) FILTER (mode IN ('ERROR', 'ALERTA')) / cycles AS doubtful,
                       100 * count(*) FILTER (mode = 'MALA_RESPUESTA') / cycles AS bad,
                       100 * count(*) FILTER (mode = 'OFF') / cycles AS off
                FROM afrr_response WHERE mode NOT IN ('SIN_PARTICIPACION', 'OFF_REE', 'PRUEBAS') GROUP BY 1
            ),
            penalties AS (
                SELECT {key} AS {name}, -sum(amount_eur) FILTER (service = 'afrr') AS real_time,
                       -sum(amount_eur) FILTER (service = 'reserve') AS offers,
                       -coalesce(sum(amount_eur) FILTER (basis = 'estimated'), 0) AS estimated
                FROM entries WHERE is_penalty GROUP BY 1
            )
            FROM modes FULL JOIN penalties USING ({name}) ORDER BY {name}"""
    )


def _compliance(scope: Scope, timeline: Timeline) -> Section:
    say, column = scope.say, scope.column
    figures = {
        "cycles": column("Cycles supervised", "Ciclos supervisados"),
        "good": column("ACTIVO, INACTIVO (%)", "ACTIVO, INACTIVO (%)", 2),
        "doubtful": column("ERROR, ALERTA (%)", "ERROR, ALERTA (%)", 2),
        "bad": column("MALA RESPUESTA (%)", "MALA RESPUESTA (%)", 2),
        "off": column("OFF (%)", "OFF (%)", 2),
        "real_time": column("Real-time penalties (€)", "Penalización en tiempo real (€)", 2),
        "offers": column("Missing offers (€)", "Por falta de ofertas (€)", 2),
        "estimated": column("Of both, estimated (€)", "De ambas, estimado (€)", 2),
    }
    note = say(
        "Modes are those of P.O. 7.2 annex III §8.6, over the 4-second cycles of the telemetry loaded, less those "
        "without participation, in tests or off by REE's order. Providers without telemetry are not assessed. A dash "
        "under a penalty means that none was computed, which may be for want of data.",
        "Modos del P.O. 7.2 anexo III §8.6, sobre los ciclos de 4 segundos de la telemedida cargada, salvo los de no "
        "participación, pruebas u OFF por orden de REE. No se evalúa a los proveedores sin telemedida. Un guion en una "
        "penalización indica que no se calculó ninguna, quizá por falta de datos.",
    )
    empty = scope.no_data("afrr_provider_cycles and afrr_system_cycles", "afrr_provider_cycles y afrr_system_cycles")
    steps, providers = _compliance_by(scope, "step(day)", "step"), _compliance_by(scope, "provider", "provider")
    blocks: list[Block] = [timeline.table(say("Compliance", "Cumplimiento"), steps, figures, empty, note)]
    if providers:
        columns = [column("Provider", "Proveedor", style="name"), *figures.values()]
        rows = [(row["provider"], *map(row.get, figures)) for row in providers]
        blocks.append(Table(say("Compliance by provider", "Cumplimiento por proveedor"), columns, rows))
    return Section(say("Compliance with the service", "Cumplimiento del servicio"), blocks)
