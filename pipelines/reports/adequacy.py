"""The monthly report's sections on the reserve that the system needs (P.O. 1.5)."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

from dbt_like_sql import runner
from pipelines.reports.document import Block, Column, Paragraph, Section, Table
from pipelines.reports.scope import Row, Scope
from transforms.evidence import effect_of
from transforms.evidence.rows import warning_of
from transforms.evidence.wording import ESTIMATE, UNKNOWN
from transforms.market_time import days_between, period_count
from transforms.needs.formulas import primary_due

READS = ("reserve_levels", "cover_terms")
_ORDER = "list_position(['primary', 'secondary', 'tertiary', 'supplementary'], reserve)"
_FIGURES = {
    "need": ("Need", "Necesidad"),
    "advised": ("Advised", "Recomendada"),
    "upper": ("Top of the range", "Tope del intervalo"),
    "required": ("Required by REE", "Requerida por REE"),
    "offered": ("Offered", "Ofertada"),
    "assigned": ("Assigned", "Asignada"),
}
_RESERVES = {
    "primary": "primaria",
    "secondary": "secundaria",
    "tertiary": "terciaria",
    "supplementary": "suplementaria",
}
_TO_LOAD = (
    "system_forecasts or indicator 1775, and LARGEST_LOSS_MW in parameters",
    "system_forecasts o el indicador 1775, y LARGEST_LOSS_MW en parameters",
)
_LONGEST_MONTH = timedelta(days=31)


def _keys(scope: Scope, *, reserve: bool = True) -> list[Column]:
    say, column = scope.say, scope.column
    kind = column("Reserve", "Reserva", style="tight", of=lambda row: say(row["reserve"], _RESERVES[row["reserve"]]))
    return [
        column("Month", "Mes", style="tight", of=lambda row: say.month(row["month"])),
        *[kind] * reserve,
        column("Direction", "Sentido", style="tight", of=lambda row: say.direction(row["direction"])),
    ]


def _verdicts(scope: Scope) -> list[Column]:
    column, periods = scope.column, Counter[date]()
    for day in scope.days:
        periods[day.replace(day=1)] += period_count(day, scope.workspace.rules(day).period_minutes)
    return [
        column("Periods assessed", "Periodos evaluados", of="assessed"),
        column("Of those, estimates", "De ellos, estimados", of="estimated"),
        column("Not assessable", "No evaluables", of=lambda row: periods[row["month"]] - row["assessed"]),
        column("Periods short", "Periodos con déficit", of="short"),
        column("Largest shortfall (MW)", "Mayor déficit (MW)", 1, of="largest"),
    ]


def _reasons(scope: Scope, title: str, rows: list[Row]) -> list[Table]:
    """`rows` has day and doubts."""
    say, found = scope.say, {(row["day"], code) for row in rows for code in (row["doubts"] or "").split()}
    days = Counter(code for _, code in found)
    records = [
        (say.warning(warning_of(code) or "", code), say(*words), count)
        for effect, words in ((UNKNOWN, ("unknown", "desconocida")), (ESTIMATE, ("an estimate", "estimada")))
        for code, count in sorted(days.items())
        if effect_of(code) == effect
    ]
    columns = [
        scope.column("Reason", "Motivo"),
        scope.column("A figure is", "La cifra es"),
        scope.column("Days", "Días"),
    ]
    return [Table(title, columns, records)] if records else []


def _means(scope: Scope) -> Table:
    say = scope.say
    means = ", ".join(f"avg(mw) FILTER (figure = '{name}')::DECIMAL(18, 3) AS {name}" for name in _FIGURES)
    rows = scope.rows(
        f"""SELECT date_trunc('month', day)::DATE AS month, reserve, direction, {means},
                   string_agg(DISTINCT figure, ' ') FILTER (basis = 'estimated') AS estimates
            FROM reserve_levels WHERE mw IS NOT NULL GROUP BY month, reserve, direction
            ORDER BY month, {_ORDER}, direction DESC"""
    )

    def estimates(row: Row) -> str:
        return ", ".join(say(*words).lower() for name, words in _FIGURES.items() if name in (row["estimates"] or ""))

    columns = [
        *_keys(scope),
        *(Column(f"{say(*words)} (MW)", 1, of=name) for name, words in _FIGURES.items()),
        scope.column("Estimates", "Estimaciones", of=estimates),
    ]
    note = say(
        "Each mean is over the periods in which that figure is known. Tertiary and supplementary reserve are not "
        "assigned ahead: the figure is the mean power activated, of mFRR and of RR. Primary reserve has no market.",
        "Cada media abarca los periodos en que se conoce esa cifra. Las reservas terciaria y suplementaria no se "
        "asignan por adelantado: figura la potencia media activada, de mFRR y de RR. La primaria no tiene mercado.",
    )
    return Table(say("Levels of reserve", "Niveles medios de reserva"), columns, rows, scope.no_data(*_TO_LOAD), note)


def _shortfalls(scope: Scope) -> Table:
    say = scope.say
    rows = scope.rows(
        f"""SELECT date_trunc('month', day)::DATE AS month, reserve, direction, had.figure AS had, due.figure AS due,
                   count(had.mw - due.mw) AS assessed,
                   count(had.mw - due.mw) FILTER ('estimated' IN (had.basis, due.basis)) AS estimated,
                   count(*) FILTER (had.mw < due.mw) AS short, greatest(max(due.mw - had.mw), 0) AS largest
            FROM reserve_levels AS had JOIN reserve_levels AS due USING (day, period, reserve, direction)
            WHERE (had.figure = 'offered' AND due.figure IN ('need', 'required'))
               OR (had.figure = 'assigned' AND due.figure = 'need' AND reserve = 'secondary')
            GROUP BY month, reserve, direction, had.figure, due.figure HAVING assessed > 0
            ORDER BY month, {_ORDER}, direction DESC, had.figure DESC, due.figure"""
    )
    columns = [
        *_keys(scope),
        scope.column("What", "Qué", of=lambda row: say(*_FIGURES[row["had"]])),
        scope.column("Against", "Frente a", of=lambda row: say(*_FIGURES[row["due"]])),
        *_verdicts(scope),
    ]
    empty = say(
        "No period has both a need and the whole system's reserve.",
        "Ningún periodo tiene a la vez una necesidad y la reserva de todo el sistema.",
    )
    return Table(say("Reserve against the needs", "Reserva frente a necesidades"), columns, rows, empty)


def _primary(scope: Scope) -> list[Table]:
    say, column, records = scope.say, scope.column, []
    for row in scope.rows(
        """SELECT mw, list(DISTINCT day) AS days FROM reserve_levels WHERE reserve = 'primary' AND mw IS NOT NULL
           GROUP BY mw ORDER BY min(day)"""
    ):
        rules = scope.workspace.rules(min(row["days"]))
        first, last, full = (rules.value(f"PRIMARY_{name}") for name in ("FIRST_SECONDS", "FULL_SECONDS", "FULL_MHZ"))
        records += [
            (say.days(row["days"]), mhz, seconds, round(primary_due(row["mw"], mhz, seconds, rules), 3))
            for mhz in (full, full / 2)
            for seconds in (first, (first + last) / Decimal(2), last)
        ]
    columns = [
        column("Days", "Días", style="days"),
        column("Frequency deviation (mHz)", "Desvío de frecuencia (mHz)"),
        column("After (s)", "Al cabo de (s)", 1),
        column("Least that must be active (MW)", "Mínimo activado (MW)", 1),
    ]
    return [Table(say("Primary response due", "Respuesta primaria exigida"), columns, records)] if records else []


def levels(scope: Scope) -> Section:
    say = scope.say
    how = say(
        "The levels of P.O. 1.5 §4 are reference values, and REE sets the requirements: a shortfall is not an error "
        "of REE's, and backs no claim. Offers count only where they are the whole system's. "
        "The secondary need is the text's minimum, and the need down is the foot of its range.",
        "Los niveles del P.O. 1.5 §4 son valores de referencia, y REE fija los requerimientos: un déficit no es un "
        "error de REE ni fundamenta una reclamación. Las ofertas solo cuentan si son las de todo el sistema. "
        "La necesidad de secundaria es el mínimo del texto, y la de bajar, el extremo inferior de su intervalo.",
    )
    blocks: list[Block] = [Paragraph(how), _means(scope)]
    if days := scope.rows("SELECT DISTINCT day, doubts FROM reserve_levels"):
        reasons = _reasons(scope, say("Reserve: what is lacking", "Reserva: qué falta"), days)
        blocks += [_shortfalls(scope), *_primary(scope), *reasons]
    return Section(say("Reserve levels (P.O. 1.5)", "Niveles de reserva (P.O. 1.5)"), blocks)


def _cover_by_month(scope: Scope) -> list[Row]:
    """The record lies before the report's days, which are all that its own connection sees."""
    [terms] = scope.rows("SELECT max(history_months + age_months) AS months FROM cover_terms")
    if terms["months"] is None:
        return []
    first, last = scope.days[0], scope.days[-1]
    rows = runner.query(
        scope.warehouse,
        """SELECT date_trunc('month', day)::DATE AS month, direction,
                  max(need_mw) AS need, max(strict_need_mw) AS strict,
                  max(history_to) AS last, min(samples) AS samples,
                  count(covered) AS assessed,
                  count(covered) FILTER (basis = 'estimated') AS estimated,
                  CASE WHEN assessed > 0 THEN count(*) FILTER (NOT covered) END AS short,
                  CASE WHEN assessed > 0 THEN greatest(max(-margin_mw), 0) END AS largest,
                  list(DISTINCT {'day': day, 'doubts': doubts}) AS reasons
           FROM imbalance_cover WHERE day BETWEEN ? AND ? GROUP BY month, direction ORDER BY month, direction DESC""",
        (first, last),
        days_between(first - terms["months"] * _LONGEST_MONTH, last),
    )
    return rows.to_dicts()


def cover(scope: Scope) -> Section:
    say, column, months = scope.say, scope.column, _cover_by_month(scope)
    how = say(
        "The secondary requirement and the tertiary offers together must exceed what covered the imbalances of each "
        "sign 99 % of the time, in a year of quarter-hours that ended at most six months before (P.O. 1.5 §4.3). "
        "The strict reading counts 99 % of each sign's own samples. The needs are the month's highest.",
        "El requerimiento de secundaria y las ofertas de terciaria deben superar juntos lo que cubrió los "
        "desequilibrios de cada signo el 99 % del tiempo, en un año de cuartos de hora terminado como máximo seis "
        "meses antes (P.O. 1.5 §4.3). La lectura estricta cuenta el 99 % de las muestras de cada signo. "
        "Las necesidades son las mayores del mes.",
    )
    columns = [
        *_keys(scope, reserve=False),
        column("Record up to", "Registro hasta", of="last"),
        column("Fewest samples", "Mínimo de muestras", of="samples"),
        column("Need (MW)", "Necesidad (MW)", 1, of="need"),
        column("Strict (MW)", "Estricta (MW)", 1, of="strict"),
        *_verdicts(scope),
    ]
    empty = scope.no_data(
        "a year of system_imbalances or of indicator 762, with the days' tertiary offers and secondary requirement",
        "un año de system_imbalances o del indicador 762, las ofertas de terciaria y el requerimiento de secundaria",
    )
    title = say("The 99 % rule", "Regla del 99 %")
    table = Table(title, columns, [row for row in months if row["need"] is not None], empty)
    days = [reason for row in months for reason in row["reasons"]]
    reasons = _reasons(scope, say("99 % rule: what is lacking", "Regla del 99 %: qué falta"), days)
    return Section(title, [Paragraph(how), table, *reasons])
