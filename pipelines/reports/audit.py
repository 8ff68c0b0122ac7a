"""The audit: what was checked and what could not be, how well it agrees, and the largest findings."""

from decimal import ROUND_DOWN, Decimal

from pipelines.errors import BadInputError
from pipelines.reports import charts
from pipelines.reports.document import Block, Figures, Paragraph, Report, Section, Table
from pipelines.reports.findings import findings_section
from pipelines.reports.provenance import reproduction
from pipelines.reports.scope import Row, Scope
from pipelines.stages import CHECKS, STAGES, rcp

READS = (
    *("check_coverage", "not_computable", "offer_curves", "reserve_curves", "stg_needs", "market_outcomes"),
    *("ptr", "afrr_response", "afrr_provider_cycles", "stg_ledger", rcp.FALLBACK),
)
_ORDER = {name: position for position, name in enumerate(CHECKS)}
_CHECKS_CHARTED = 10


def audit_report(scope: Scope) -> Report:
    say, in_force = scope.say, _in_force(scope)
    if scope.party is not None:
        _limit_to_party(scope)
    totals = _totals(scope, "party IS NOT NULL" if scope.party else "true")
    system = _totals(scope, "party IS NULL") if scope.party else []
    sections = [
        _summary(scope, totals, system, in_force),
        _checked(scope, totals, system, in_force),
        _unchecked(scope),
        findings_section(scope),
        _ledger(scope),
        reproduction(scope),
    ]
    basis = say(
        "REE's published results, set against a recomputation under the operating procedures (P.O.)",
        "Resultados publicados por REE, contrastados con su recálculo según los procedimientos de operación (P.O.)",
    )
    return scope.report(say("Audit of the balancing markets", "Auditoría de los mercados de balance"), basis, sections)


def _in_force(scope: Scope) -> set[str]:
    """The checks that the rules of the days computed have. The table `in_force` holds them by day."""
    fell_back = {row["day"] for row in scope.rows(f"SELECT DISTINCT day FROM {rcp.FALLBACK}")}
    found = []
    for day in scope.computed:
        rules = scope.workspace.rules(day)
        eras = (era for stage in STAGES for era in stage.eras if rules.between(era.since, era.until))
        # Since SRS, the RCP runs only as a fallback.
        running = (era for era in eras if rcp.FALLBACK not in era.takes or day in fell_back)
        found += [(day, check.name) for era in running for check in era.checks]
    scope.execute(
        """CREATE TABLE in_force AS
           SELECT unnest($1::DATE[]) AS day, unnest($2::VARCHAR[]) AS check_name
           UNION SELECT day, check_name FROM comparisons WHERE status <> 'not_checked'""",
        [day for day, _ in found],
        [name for _, name in found],
    )
    return {row["check_name"] for row in scope.rows("SELECT DISTINCT check_name FROM in_force")}


def _limit_to_party(scope: Scope) -> None:
    """From here on, the tables hold the party's rows, its units' and the whole system's."""
    since_srs = [day for day in scope.days if scope.workspace.rules(day).since("SRS")]
    scope.execute(
        """CREATE TABLE own_codes AS
           SELECT day, unit AS party, list_contains($3::DATE[], day) AS unit_only FROM unit_parties
           WHERE $1 IN (provider, zone, brp)
           UNION SELECT unnest($2::DATE[]), $1, false""",
        *(scope.party, scope.days, since_srs),
    )
    scope.execute("CREATE TABLE secondary AS SELECT DISTINCT code FROM stg_ledger WHERE service IN ('reserve', 'afrr')")
    # Since SRS these rows are providers', and another provider may have the code of one of the party's units.
    of_providers = {
        "comparisons": "split_part(check_name, '_', 1) IN ('reserve', 'ptr', 'afrr')",
        "ledger": "code IN (FROM secondary)",
        "not_computable": "code IN (FROM secondary)",
    }
    for name, of_provider in of_providers.items():
        scope.execute(f"ALTER VIEW {name} RENAME TO all_{name}")
        scope.execute(
            f"""CREATE VIEW {name} AS FROM all_{name} AS found WHERE party IS NULL OR EXISTS (
                    FROM own_codes WHERE day = found.day AND party = found.party AND NOT (unit_only AND {of_provider})
                )"""
        )
    named = " UNION ALL ".join(f"SELECT day, party FROM {name}" for name in ("comparisons", "ledger", "stg_offers"))
    if scope.computed and not scope.rows(f"FROM ({named}) SEMI JOIN own_codes USING (day, party) LIMIT 1"):
        raise BadInputError("party", f"{scope.party!r} has no offer, ledger entry or compared value on these days")


def _totals(scope: Scope, condition: str) -> list[Row]:
    """check_coverage over the comparisons that meet the condition, for the checks that compared anything."""
    scope.execute("ALTER VIEW comparisons RENAME TO unfiltered")
    scope.execute(f"CREATE VIEW comparisons AS FROM unfiltered WHERE {condition}")
    totals = scope.rows(
        """SELECT check_name, sum(checked)::BIGINT AS checked, sum(mismatches)::BIGINT AS mismatches,
                  sum(eur_at_stake) AS eur, sum(unpriced)::BIGINT AS unpriced, sum(periods)::BIGINT AS periods,
                  sum(total_error) AS total_error, max(largest_error) AS largest_error
           FROM check_coverage GROUP BY ALL HAVING sum(checked) > 0"""
    )
    scope.execute("DROP VIEW comparisons")
    scope.execute("ALTER VIEW unfiltered RENAME TO comparisons")
    return sorted(totals, key=lambda total: (_ORDER.get(total["check_name"], len(_ORDER)), total["check_name"]))


def _match_rate(checked: int, mismatches: int) -> Decimal:
    """Rounded down, so that 100 % means every value."""
    return (Decimal(100 * (checked - mismatches)) / checked).quantize(Decimal("0.01"), ROUND_DOWN)


def _summary(scope: Scope, totals: list[Row], system: list[Row], in_force: set[str]) -> Section:
    say, blocks = scope.say, list[Block]()
    checked, mismatches = (sum(total[name] for total in totals) for name in ("checked", "mismatches"))
    ran = {total["check_name"] for total in (*totals, *system)}
    if checked:
        figures = [
            (say.number(checked), say("values compared with REE's", "valores contrastados con los de REE")),
            (say.number(mismatches), say("differ", "difieren")),
            (f"{say.number(_match_rate(checked, mismatches), 2)} %", say("agree", "coinciden")),
            (f"{len(ran)} / {len(in_force)}", say("checks in force were made", "comprobaciones vigentes realizadas")),
        ]
        blocks.append(Figures(figures))
    else:
        nothing = say(
            "No data: there was nothing to compare with REE's result, so this report gives no assurance.",
            "Sin datos: no había nada que contrastar con el resultado de REE; este informe no ofrece seguridad alguna.",
        )
        blocks.append(Paragraph(nothing, "empty"))
    if system:
        counts = [say.number(sum(total[name] for total in system)) for name in ("mismatches", "checked")]
        text = say(
            "That counts the party's own values. Of the system's, such as prices, {} of {} differ.",
            "Son los valores del propio sujeto. De los del sistema, como los precios, difieren {} de {}.",
        )
        blocks.append(Paragraph(text.format(*counts)))
    priced = sorted((total for total in totals if total["eur"]), key=lambda total: -total["eur"])
    if priced:
        bars = [
            (say.check(total["check_name"]), total["eur"], say.euros(total["eur"]))
            for total in priced[:_CHECKS_CHARTED]
        ]
        title = say("The checks with most euros at stake", "Comprobaciones con mayor importe en juego")
        blocks.append(charts.ranked_bars(title, bars))
    if mismatches or system:
        caution = say(
            "One error often trips several checks, so their euros overlap and must not be added up. A difference is "
            "not proof of an error by REE, which holds data that it does not publish; and Cuadre's reading of the "
            "rules is tested mostly against a simulator, not against REE's real results.",
            "Un mismo error suele aparecer en varias comprobaciones: sus importes se solapan y no deben sumarse. Una "
            "diferencia no prueba un error de REE, que dispone de datos que no publica; además, la interpretación "
            "de la normativa que hace Cuadre se ha probado sobre todo con un simulador, no con resultados reales.",
        )
        blocks.append(Paragraph(caution))
    return Section(say("Summary", "Resumen"), blocks)


def _checked(scope: Scope, totals: list[Row], system: list[Row], in_force: set[str]) -> Section:
    say = scope.say
    blocks: list[Block] = [_results(scope, say("Results by check", "Resultados por comprobación"), totals)]
    if scope.party:
        blocks.append(_results(scope, say("Checks on the whole system", "Comprobaciones del sistema"), system))
        whose = say("These euros are the whole system's, not the party's.", "Son importes del sistema, no del sujeto.")
        blocks += [Paragraph(whose, "note")] if system else []
    if totals or system:
        method = say(
            "An error is the distance from REE's value to the value or range that the rules allow; the mean is over "
            "all the values compared. Euros at stake add up a check's differences without their signs, and leave out "
            "the unpriced ones.",
            "El error es la distancia del valor de REE al valor o intervalo que admite la normativa; la media abarca "
            "todos los valores contrastados. El importe en juego suma las diferencias de cada comprobación en valor "
            "absoluto, y excluye las no valoradas.",
        )
        blocks.append(Paragraph(method, "note"))
    blocks.append(_definitions(scope, in_force))
    return Section(say("What was checked", "Qué se ha comprobado"), blocks)


def _definitions(scope: Scope, in_force: set[str]) -> Table:
    say, column = scope.say, scope.column
    columns = [
        column("Check", "Comprobación", style="tight"),
        column("Holds when", "Se cumple cuando"),
        column("Rule", "Norma", style="tight"),
        *[column("Code", "Código", style="code")] * (say.code != "en"),
    ]
    rows = [(say.check(name), *say.definition(check), name) for name, check in CHECKS.items() if name in in_force]
    nothing = say("No data: nothing was checked.", "Sin datos: no se ha comprobado nada.")
    return Table(say("What each check tests", "Objeto de cada comprobación"), columns, rows, nothing)


def _results(scope: Scope, title: str, totals: list[Row]) -> Table:
    say, column = scope.say, scope.column
    return Table(
        title,
        [
            column("Check", "Comprobación", style="tight", of=lambda row: say.check(row["check_name"])),
            column("Periods", "Periodos", of="periods"),
            column("Compared", "Valores", of="checked"),
            column("Differ", "Difieren", of="mismatches"),
            column("Match rate (%)", "Coinciden (%)", 2, of=lambda row: _match_rate(row["checked"], row["mismatches"])),
            column(
                "Mean absolute error",
                "Error absoluto medio",
                3,
                of=lambda row: round(row["total_error"] / row["checked"], 9),
            ),
            column("Largest error", "Error máximo", 3, of="largest_error"),
            column("Unit", "Unidad", of=lambda row: say.check_unit(row["check_name"])),
            column("At stake (€)", "En juego (€)", 2, of=lambda row: row["eur"] if row["mismatches"] else 0),
            column("Unpriced", "Sin valorar", of="unpriced"),
        ],
        totals,
        say("No data: no value could be compared.", "Sin datos: no se ha podido contrastar ningún valor."),
    )


def _unchecked(scope: Scope) -> Section:
    say, column = scope.say, scope.column
    reasons = scope.rows(
        """WITH by_check AS (
               SELECT check_name, cause, cause_code, period IS NULL AS whole, count(*) AS n,
                      list_sort(list(DISTINCT day)) AS days
               FROM comparisons SEMI JOIN in_force USING (day, check_name) WHERE status = 'not_checked' GROUP BY ALL
               UNION ALL
               SELECT check_name, NULL, NULL, true, 0, list(day ORDER BY day)
               FROM in_force ANTI JOIN comparisons USING (day, check_name) GROUP BY ALL
           )
           SELECT cause, cause_code, whole, days, list(check_name ORDER BY check_name) AS checks, sum(n)::BIGINT AS n
           FROM by_check GROUP BY ALL ORDER BY checks, cause, cause_code, whole, days"""
    )
    nothing = say("An earlier release computed those days", "Esos días se calcularon con una versión anterior")
    if scope.party is not None:
        nothing = say("None of its values is the party's", "Ninguno de sus valores es del sujeto")
    table = Table(
        say("Not checked", "Sin comprobar"),
        [
            column("Checks", "Comprobaciones", style="name", of=lambda row: "; ".join(map(say.check, row["checks"]))),
            column("Reason", "Motivo", of=lambda row: say.cause(row) if row["cause"] else nothing),
            column("Values", "Valores", of=lambda row: say("all", "todos") if row["whole"] else row["n"]),
            column("Days", "Días", style="days", of=lambda row: say.days(row["days"])),
        ],
        reasons,
        say("Every check ran on every day computed.", "Se hicieron todas las comprobaciones en los días calculados.")
        if scope.computed
        else say("No data: nothing was checked.", "Sin datos: no se ha comprobado nada."),
        say(
            "A check sees only the periods and parties that are loaded. What is not checked never counts as agreeing.",
            "Solo se comprueban los periodos y sujetos cargados. Lo no comprobado nunca cuenta como coincidente.",
        ),
    )
    return Section(say("What could not be checked", "Qué no se ha podido comprobar"), [table])


def _ledger(scope: Scope) -> Section:
    say, column = scope.say, scope.column
    bases = {
        "recomputed": say("Recomputed", "Recalculado"),
        "published": say("REE's quantity and price", "Cantidad y precio de REE"),
        "estimated": say("ESTIMATE", "ESTIMACIÓN"),
    }
    totals = scope.rows(
        """SELECT code, basis, count(*) AS entries, count(warning) AS warned, sum(amount_eur) AS eur
           FROM ledger GROUP BY ALL ORDER BY code, basis"""
    )
    amounts = Table(
        say("Ledger", "Anotaciones"),
        [
            column("Code", "Código", style="code", of="code"),
            column("Concept", "Concepto", of=lambda row: say.concept(row["code"])),
            column("Basis", "Base", of=lambda row: bases[row["basis"]]),
            column("Entries", "Apuntes", of="entries"),
            column("With a warning", "Con aviso", of="warned"),
            column("Amount (€)", "Importe (€)", 2, of="eur"),
        ],
        totals,
        say("No data: no entry could be computed.", "Sin datos: no se ha podido calcular ningún apunte."),
        say(
            "Money received is positive. These amounts are Cuadre's, and are not compared with a statement here.",
            "Los derechos de cobro son positivos. Son importes de Cuadre, no cotejados aquí con una liquidación.",
        ),
    )
    lacking = scope.rows("SELECT DISTINCT code FROM not_computable ORDER BY code")
    gaps = say(
        "Entries or terms left out for want of an input, in whole or in part (see settlement_needs): {}.",
        "Apuntes o términos omitidos, en todo o en parte, por falta de datos (véase settlement_needs): {}.",
    ).format(", ".join(row["code"] for row in lacking))
    return Section(say("Amounts computed", "Importes calculados"), [amounts, *([Paragraph(gaps)] if lacking else [])])
