"""Qualified MW by provider and technology, and figures on lowering a provider's minimum size."""

from collections.abc import Callable
from datetime import date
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
_SIZE = {"provider": pl.String(), "technology": pl.String(), "direction": pl.String(), "mw": THOUSANDTHS}
_NO_SIZES = (
    "qualified_reserve or, for a proxy, I90 sheet 13",
    "qualified_reserve o, para una aproximación, la hoja 13 del I90",
)


def _qualified(scope: Scope, day: date) -> pl.DataFrame:
    return scope.workspace.reference("qualified_reserve", day)[0].select(*_SIZE)


def provider_sizes(scope: Scope) -> pl.DataFrame:
    """provider, technology, direction, mw and `proxy`: the user's table on the last day, else the most ever offered."""
    rows = scope.rows(
        """WITH by_period AS (
               SELECT provider, direction, sum(mw) AS mw FROM offers
               WHERE market = 'reserve' AND rejected IS NOT TRUE
               GROUP BY provider, direction, day, period
               UNION ALL
               SELECT provider, CASE code WHEN 'DCRSS' THEN 'up' ELSE 'down' END, sum(quantity) FROM entries
               WHERE code IN ('DCRSS', 'DCRSB') GROUP BY provider, code, day, period
           ),
           technologies AS (
               SELECT coalesce(provider, zone) AS provider, CASE
                   WHEN count(DISTINCT technology) > 1 THEN 'mixed'
                   WHEN count(technology) = count(*) THEN min(technology)
               END AS technology
               FROM unit_parties GROUP BY 1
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
        proxy = say(
            "PROXY: for a provider that is not in qualified_reserve, the figure is "
            "the most reserve that it offered or was assigned in one period of these days, a lower bound. "
            "Rejected blocks do not count.",
            "APROXIMACIÓN: para un proveedor que no figura en qualified_reserve, la "
            "cifra es la mayor reserva que ofertó o tuvo asignada en un periodo de estos días, una cota inferior. "
            "No cuentan los bloques rechazados.",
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
        """SELECT provider, sum(quantity * period_minutes) AS held FROM entries WHERE code IN ('DCRSS', 'DCRSB')
           GROUP BY provider"""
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
            "A proxy below the minimum is no evidence of a breach: a provider need not offer it all.",
            "Una aproximación inferior al mínimo no prueba un incumplimiento: no es obligado ofertarlo todo.",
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
            "stands in for the reserve that it could qualify, up plus down, which is usually far less.",
            "APROXIMACIÓN: una cartera son las unidades de generación de un BRP sin unidades en zonas de regulación. "
            "Su potencia máxima sustituye a la reserva que podría habilitar, a subir más a bajar, y suele superarla.",
        ),
    )


def _prices(scope: Scope) -> Table:
    """The baseline is read off the same ladders, so that the method's own error cancels."""
    say, column = scope.say, scope.column
    rows = scope.rows(
        """WITH valid AS (
               SELECT market, day, period, direction, price, sum(mw) OVER auction AS valid_mw,
                      sum(mw) OVER (auction ORDER BY price) AS cumulative_mw
               FROM offers WHERE market = 'reserve' AND rejected IS NOT TRUE
               WINDOW auction AS (PARTITION BY day, period, direction)
           ),
           prices AS (
               SELECT day, period, direction, added, need_mw,
                      min(CASE WHEN added >= need_mw THEN 0 ELSE price END)
                          FILTER (cumulative_mw + added >= need_mw) AS price
               FROM valid
               JOIN ladders USING (market, day, period, direction), unnest($1) AS cases (added)
               WHERE valid_mw >= need_mw AND need_mw > 0 AND list_contains($2::DATE[], day)
               GROUP BY ALL
           )
           SELECT direction, added, count(*) AS auctions, sum(price * need_mw) / sum(need_mw) AS price,
                  sum(price * need_mw)::DECIMAL(18, 2) AS cost
           FROM prices GROUP BY ALL ORDER BY direction DESC, added""",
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
        ],
        rows,
        scope.no_data("I90 sheet 13 and indicators 630 and 631", "la hoja 13 del I90 y los indicadores 630 y 631"),
        say(
            "ESTIMATE, and an upper bound: the new reserve is offered at 0 €/MW in every auction, nobody else changes "
            "an offer, and every block is divisible. Rejected blocks do not count, and auctions short of valid "
            "offers are left out.",
            "ESTIMACIÓN y cota superior: la reserva nueva se oferta a 0 €/MW en todas las subastas, nadie cambia sus "
            "ofertas y todos los bloques son divisibles. Se excluyen los bloques rechazados y las subastas sin "
            "oferta válida suficiente.",
        ),
    )
