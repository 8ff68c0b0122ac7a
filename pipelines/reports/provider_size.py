"""Qualified MW by provider and technology, and figures on lowering a provider's minimum size."""

from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal

import polars as pl

from pipelines.reports import charts
from pipelines.reports.document import Block, Column, Paragraph, Section, Table
from pipelines.reports.scope import Scope
from transforms.codes import looked_up
from transforms.market_time import DIRECTIONS
from transforms.parties import NO_ZONE
from transforms.settlement.roles import IS_PLANT
from warehouse.schema import THOUSANDTHS

# The cases that the report works out; no text proposes them.
_LOWER_MINIMUMS = (Decimal("0.75"), Decimal("0.5"), Decimal("0.25"), Decimal("0.1"), Decimal("0.01"))
_NEW_RESERVE_MW = (25, 50, 100, 200)
_PROVIDERS_CHARTED = 15
_RECENT = timedelta(days=31)
_SIZE = {"provider": pl.String(), "technology": pl.String(), "direction": pl.String(), "mw": THOUSANDTHS}
_NO_SIZES = (
    "qualified_reserve or, for a proxy, I90 sheet 13",
    "qualified_reserve o, para una aproximación, la hoja 13 del I90",
)


def _qualified(scope: Scope, day: date) -> pl.DataFrame:
    return scope.workspace.reference("qualified_reserve", day)[0].select(*_SIZE)


def _recent_days(scope: Scope) -> list[date]:
    """The days that tell who the providers are as the report ends.

    SRS replaced the zones, and providers come and go. A day of the user's files alone shows nobody else.
    """
    srs = scope.workspace.rules(scope.days[-1]).since("SRS")
    rows = scope.rows(
        """SELECT DISTINCT day, day IN (
               SELECT day FROM coverage WHERE topic IN ('reserve_offers', 'reserve_assigned') AND origin = 'published'
           ) AS published
           FROM (SELECT day FROM offers WHERE market = 'reserve'
                 UNION SELECT day FROM entries WHERE code IN ('DCRSS', 'DCRSB'))
           ORDER BY day"""
    )
    alike = [row for row in rows if scope.workspace.rules(row["day"]).since("SRS") == srs]
    days = [row["day"] for row in alike if row["published"]] or [row["day"] for row in alike]
    return [day for day in days if days[-1] - day < _RECENT]


def provider_sizes(scope: Scope) -> pl.DataFrame:
    """provider, technology, direction, mw and `proxy`: the user's table on the last day, else the most offered of late.

    The table `recent` holds the days of the proxy.
    """
    scope.execute("CREATE TABLE recent AS SELECT unnest(?::DATE[]) AS day", _recent_days(scope))
    rows = scope.rows(
        """WITH by_period AS (
               SELECT provider, direction, sum(mw) AS mw FROM offers
               WHERE market = 'reserve' AND rejected IS NOT TRUE AND day IN (FROM recent)
               GROUP BY provider, direction, day, period
               UNION ALL
               SELECT provider, CASE code WHEN 'DCRSS' THEN 'up' ELSE 'down' END, sum(quantity) FROM entries
               WHERE code IN ('DCRSS', 'DCRSB') AND day IN (FROM recent) GROUP BY provider, code, day, period
           ),
           technologies AS (
               SELECT coalesce(provider, zone) AS provider, CASE
                   WHEN count(DISTINCT technology) > 1 THEN 'mixed'
                   WHEN count(technology) = count(*) THEN min(technology)
               END AS technology
               FROM unit_parties WHERE day IN (FROM recent) GROUP BY 1
           )
           SELECT provider, technology, direction, max(mw)::DECIMAL(18, 3) AS mw
           FROM by_period LEFT JOIN technologies USING (provider) GROUP BY ALL"""
    )
    qualified = _qualified(scope, scope.days[-1])
    proxies = pl.DataFrame(rows, schema=_SIZE).join(qualified, on="provider", how="anti")
    return pl.concat([qualified.with_columns(proxy=False), proxies.with_columns(proxy=True)]).filter(pl.col("mw") > 0)


def _both_ways(sizes: pl.DataFrame, *keys: str) -> pl.DataFrame:
    mw = pl.col("mw")
    totals = sizes.group_by(keys).agg(
        providers=pl.col("provider").n_unique(),
        **{way: pl.when(pl.col("direction").eq(way).any()).then(mw.filter(direction=way).sum()) for way in DIRECTIONS},
        total=mw.sum(),
    )
    return totals.sort("total", *keys, descending=[True, *[False] * len(keys)], nulls_last=True)


def qualified_section(scope: Scope, sizes: pl.DataFrame, step: Column, label: Callable[[date], str]) -> Section:
    say, column = scope.say, scope.column
    title = say("Qualified MW by provider and technology", "MW habilitados por proveedor y tecnología")
    if sizes.is_empty():
        return Section(title, [Paragraph(scope.no_data(*_NO_SIZES), "empty")])
    bases = {False: say("Qualified", "Habilitada"), True: say("PROXY", "APROXIMACIÓN")}
    names = {None: say("Unknown", "Desconocida"), "mixed": say("Several", "Varias")}
    power = [
        column("Up (MW)", "A subir (MW)", 1),
        column("Down (MW)", "A bajar (MW)", 1),
        column("Sum (MW)", "Suma (MW)", 1),
    ]
    technology, basis = column("Technology", "Tecnología", style="name"), column("Basis", "Base")
    count = column("Providers", "Proveedores")
    blocks: list[Block] = []
    if sizes["proxy"].any():
        days = say.days(row["day"] for row in scope.rows("FROM recent"))
        proxy = say(
            "PROXY: for a provider that is not in qualified_reserve, the figure is "
            f"the most reserve that it offered or was assigned in one period of the last days seen ({days}), a lower "
            "bound. Rejected blocks do not count.",
            "APROXIMACIÓN: para un proveedor que no figura en qualified_reserve, la "
            f"cifra es la mayor reserva que ofertó o tuvo asignada en un periodo de los últimos días vistos ({days}), "
            "una cota inferior. No cuentan los bloques rechazados.",
        )
        blocks.append(Paragraph(proxy, "warning"))
    largest = _both_ways(sizes, "provider", "proxy").head(_PROVIDERS_CHARTED)
    bars = [
        (provider, mw, f"{say.number(mw)} MW" + say(" (proxy)", " (aprox.)") * proxy)
        for provider, proxy, mw in largest.select("provider", "proxy", "total").rows()
    ]
    last_days = {label(day): day for day in scope.days}
    history = [
        (name, _both_ways(_qualified(scope, day).filter(pl.col("mw") > 0).with_columns(all=0), "all"))
        for name, day in last_days.items()
    ]
    blocks += [
        charts.ranked_bars(
            say("The largest providers, up plus down", "Mayores proveedores, a subir más a bajar"), bars
        ),
        Table(
            say("MW by provider", "MW por proveedor"),
            [column("Provider", "Proveedor", style="name"), technology, basis, *power],
            [
                (provider, names.get(kind, kind), bases[proxy], *mw)
                for provider, kind, proxy, _, *mw in _both_ways(sizes, "provider", "technology", "proxy").rows()
            ],
            note=say("Qualified MW are those in force on", "Los MW habilitados son los vigentes el")
            + f" {say.day(scope.days[-1])}.",
        ),
        Table(
            say("MW by technology", "MW por tecnología"),
            [technology, basis, count, *power],
            [
                (names.get(kind, kind), bases[proxy], *rest)
                for kind, proxy, *rest in _both_ways(sizes, "technology", "proxy").rows()
            ],
        ),
        Table(
            say("Qualified MW over time", "Evolución de los MW habilitados"),
            [step, count, *power],
            [(name, *totals.row(0)[1:]) for name, totals in history if totals.height],
            scope.no_data("qualified_reserve", "qualified_reserve"),
        ),
    ]
    return Section(title, blocks)


def minimum_size_section(scope: Scope, sizes: pl.DataFrame) -> Section:
    say = scope.say
    title = say("Lowering the minimum size", "Reducción del tamaño mínimo")
    minimum = scope.workspace.rules(scope.days[-1]).optional("PROVIDER_MIN_MW")
    if minimum is None:
        before = say(
            "No data: the minimum of qualified reserve came with SRS, after these days.",
            "Sin datos: el mínimo de reserva habilitada llegó con el SRS, después de estos días.",
        )
        return Section(title, [Paragraph(before, "empty")])
    rule = say(
        "A provider needs {} MW of qualified reserve, up plus down (balancing conditions, article 7.5). These figures "
        "inform the assessment that the resolution asks for. They say nothing of the cost of supervising more "
        "providers, and the opinion is left to whoever signs.",
        "Cada proveedor necesita {} MW de reserva habilitada, a subir más a bajar (condiciones relativas al balance, "
        "artículo 7.5). Estas cifras sirven de base a la valoración que pide la resolución. No recogen el coste de "
        "supervisar a más proveedores, y la opinión corresponde a quien firma.",
    ).format(say.number(minimum, None))
    return Section(
        title, [Paragraph(rule), _size_classes(scope, sizes, minimum), _entrants(scope, minimum), _prices(scope)]
    )


def _size_classes(scope: Scope, sizes: pl.DataFrame, minimum: Decimal) -> Table:
    say, column = scope.say, scope.column
    providers = _both_ways(sizes, "provider", "proxy").to_dicts()
    held = scope.rows(
        """SELECT provider, sum(quantity * period_minutes) AS held FROM entries
           WHERE code IN ('DCRSS', 'DCRSB') AND day IN (FROM recent) GROUP BY provider"""
    )
    assigned = {row["provider"]: row["held"] for row in held}
    limits, everyone = [Decimal(0), minimum, 2 * minimum, 5 * minimum], sum(assigned.values())
    rows = []
    for low, high in zip(limits, [*limits[1:], None], strict=True):
        inside = [row for row in providers if low <= row["total"] and (high is None or row["total"] < high)]
        name = f"≥ {say.number(low, None)}" if high is None else f"{say.number(low, None)} – < {say.number(high, None)}"
        share = round(100 * sum(assigned.get(row["provider"], 0) for row in inside) / everyone, 4) if everyone else None
        rows.append(
            (name, len(inside), sum(row["proxy"] for row in inside), sum(row["total"] for row in inside), share)
        )
    return Table(
        say("Providers by size", "Proveedores por tamaño"),
        [
            column("Size (MW)", "Tamaño (MW)"),
            column("Providers", "Proveedores"),
            column("Of which by proxy", "De ellos, por aproximación"),
            column("Sum (MW)", "Suma (MW)"),
            column("Share of the reserve assigned (%)", "Cuota de la reserva asignada (%)", 1),
        ],
        rows if providers else [],
        scope.no_data(*_NO_SIZES),
        say(
            "A proxy below the minimum is no evidence of a breach: a provider need not offer it all. "
            "The shares are those of the last month seen.",
            "Una aproximación inferior al mínimo no prueba un incumplimiento: no es obligado ofertarlo todo. "
            "Las cuotas son las del último mes visto.",
        ),
    )


def _entrants(scope: Scope, minimum: Decimal) -> Table:
    say, column = scope.say, scope.column
    units = scope.workspace.reference("programming_units", scope.days[-1])[0]
    outside = pl.col("zone").fill_null(NO_ZONE).eq(NO_ZONE)
    portfolios = (
        units.drop_nulls("brp")
        .filter(outside.all().over("brp"))
        .filter(looked_up("trade") == "sale", IS_PLANT)
        .group_by("brp")
        .agg(pl.col("max_mw").sum())["max_mw"]
        .to_list()
    )
    rows = []
    for lower in (minimum * share for share in _LOWER_MINIMUMS):
        admitted = [mw for mw in portfolios if lower <= mw < minimum]
        rows.append((lower, len(admitted), sum(admitted)))
    listed = ", ".join(map(say.day, units["valid_from"].unique().sort()))
    return Table(
        say("Possible entrants (proxy)", "Posibles entrantes (aprox.)"),
        [
            column("Minimum (MW)", "Mínimo (MW)", None),
            column("Portfolios newly above it", "Carteras que pasan a superarlo"),
            column("Their maximum power (MW)", "Su potencia máxima (MW)"),
        ],
        rows if units.height else [],
        scope.no_data("REE's list of programming units", "la lista de unidades de programación de REE"),
        say(
            "PROXY: a portfolio is the generating units of a BRP with no unit in a regulation zone. Its maximum power "
            "stands in for the reserve that it could qualify, up plus down, which is usually far less. "
            f"The list of units is that of {listed}.",
            "APROXIMACIÓN: una cartera son las unidades de generación de un BRP sin unidades en zonas de regulación. "
            "Su potencia máxima sustituye a la reserva que podría habilitar, a subir más a bajar, y suele superarla. "
            f"La lista de unidades es la del {listed}.",
        ),
    )


def _prices(scope: Scope) -> Table:
    """The baseline is what REE bought and paid. Only the fall is read off the ladder, so its own error cancels."""
    say, column = scope.say, scope.column
    rows = scope.rows(
        """WITH auctions AS (
               SELECT day, period, direction, published_volume AS bought, published_price AS paid, need_mw,
                      count(*) OVER (PARTITION BY direction) AS held
               FROM market_outcomes LEFT JOIN ladders USING (market, day, period, period_minutes, direction)
               WHERE market = 'reserve' AND list_contains($2::DATE[], day)
           ),
           valid AS (
               SELECT day, period, direction, price, sum(mw) OVER auction AS valid_mw,
                      sum(mw) OVER (auction ORDER BY price) AS cumulative_mw
               FROM offers WHERE market = 'reserve' AND rejected IS NOT TRUE
               WINDOW auction AS (PARTITION BY day, period, direction)
           ),
           falls AS (
               SELECT day, period, direction, added, bought, paid, held,
                      min(price) FILTER (cumulative_mw >= bought)
                          - min(price) FILTER (cumulative_mw + added >= bought) AS fall
               FROM valid JOIN auctions USING (day, period, direction), unnest($1) AS cases (added)
               WHERE bought > 0 AND paid IS NOT NULL AND valid_mw >= greatest(bought, need_mw)
               GROUP BY ALL
           )
           SELECT direction, added, count(*) AS auctions, min(held) - count(*) AS left_out,
                  sum(bought * new_price) / sum(bought) AS price, sum(bought * new_price)::DECIMAL(18, 2) AS cost
           FROM (SELECT *, if(added >= bought, 0, greatest(paid - fall, 0))::DECIMAL(24, 6) AS new_price FROM falls)
           GROUP BY ALL ORDER BY direction DESC, added""",
        [0, *_NEW_RESERVE_MW],
        [day for day in scope.loaded if scope.workspace.rules(day).since("SRS")],
    )
    baseline = {row["direction"]: row["cost"] for row in rows if not row["added"]}
    for row in rows:
        before = baseline[row["direction"]]
        row["saving"] = before - row["cost"]
        row["percent"] = round(100 * row["saving"] / before, 4) if before else None
    return Table(
        say("Effect on the price (estimate)", "Efecto en el precio (estimado)"),
        [
            column("Direction", "Sentido", of=lambda row: say.direction(row["direction"])),
            column("New reserve (MW)", "Reserva nueva (MW)", of="added"),
            column("Auctions", "Subastas", of="auctions"),
            column("Mean price (€/MW)", "Precio medio (€/MW)", 2, of="price"),
            column("Cost (€)", "Coste (€)", 2, of="cost"),
            column("Saving (€)", "Ahorro (€)", 2, of="saving"),
            column("Saving (%)", "Ahorro (%)", 1, of="percent"),
            column("Auctions left out", "Subastas excluidas", of="left_out"),
        ],
        rows,
        scope.no_data(
            "I90 sheet 13, and REE's reserve volumes and prices (indicators 632 to 634, and 2130)",
            "la hoja 13 del I90, y los volúmenes y precios de reserva de REE (indicadores 632 a 634, y 2130)",
        ),
        say(
            "The rows with no new reserve are REE's published volumes at its published prices. The others are an "
            "optimistic ESTIMATE: REE buys the same volume, and its price falls as far as the ladder's does if the new "
            "reserve is offered at 0 €/MW, nobody else changes an offer, and every block is divisible. Rejected blocks "
            "do not count. Auctions without REE's result or enough valid offers are left out, as are days before SRS.",
            "Las filas sin reserva nueva son los volúmenes y precios publicados por REE. Las demás son una ESTIMACIÓN "
            "optimista: REE asigna el mismo volumen, y su precio baja tanto como el de la escalera si la reserva nueva "
            "se oferta a 0 €/MW, nadie cambia sus ofertas y todos los bloques son divisibles. Se excluyen los bloques "
            "rechazados, las subastas sin resultado de REE o sin oferta válida suficiente, y los días previos al SRS.",
        ),
    )
