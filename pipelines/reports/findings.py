"""The audit's findings: the largest, each with its drawing, and the list of them all."""

from pipelines.records import Records, records_of
from pipelines.reports.document import Block, Exhibit, Figures, Paragraph, Section, Table
from pipelines.reports.drawings import drawing, fetch_ladders
from pipelines.reports.language import UNKNOWN, Language, clock
from pipelines.reports.scope import Row, Scope
from pipelines.stages import CHECKS

_LARGEST_DRAWN = 6
_LISTED_ON_PAGE = 20


def findings_section(scope: Scope) -> Section:
    say = scope.say
    # A party's own findings come before the system's, whose euros are everyone's.
    findings = scope.rows(
        """SELECT *, split_part(check_name, '_', 1) AS market
           FROM comparisons WHERE status = 'mismatch'
           ORDER BY $1 AND party IS NULL, abs(eur) DESC NULLS LAST, abs(recomputed - published) DESC,
                    day, period, list_position($2, check_name), check_name, direction, party, item""",
        scope.party is not None,
        list(CHECKS),
    )
    largest = _largest(findings)
    records = records_of(scope.workspace.warehouse, (finding["check_name"] for finding in findings))
    fetch_ladders(scope, [related[0] for related in largest])
    blocks: list[Block] = [_exhibit(scope, at, related, records) for at, related in enumerate(largest, 1)]
    if blocks:
        choice = say(
            "The largest findings, and the largest of each other market. Those of one market, period and direction "
            "are drawn once. Euros are the reference's less REE's: positive means underpaid. Times are Madrid's.",
            "Las mayores diferencias, y la mayor de cada uno de los demás mercados. Las de un mismo mercado, periodo y "
            "sentido se dibujan una vez. El importe es el de la referencia menos el de REE: positivo si se pagó de "
            "menos. Hora peninsular.",
        )
        blocks.insert(0, Paragraph(choice, "lead"))
    return Section(
        say("The largest findings", "Principales diferencias"), [*blocks, _listing(scope, findings, records)]
    )


def _largest(findings: list[Row]) -> list[list[Row]]:
    incidents: dict[tuple[object, ...], list[Row]] = {}
    for finding in findings:
        key = tuple(finding[name] for name in ("market", "day", "period", "direction"))
        incidents.setdefault(key, []).append(finding)
    chosen: list[list[Row]] = []
    markets = set()
    for related in incidents.values():
        if len(chosen) < _LARGEST_DRAWN or related[0]["market"] not in markets:
            chosen.append(related)
            markets.add(related[0]["market"])
    return chosen


def _allowed(say: Language, finding: Row, unit: str) -> str:
    """The value, range or limit that REE's value should have kept to."""
    lowest, highest = finding["lowest"], finding["highest"]
    shown = [say.measure(limit, unit) for limit in (lowest, highest)]
    if lowest is None or highest is None:
        return f"≤ {shown[1]}" if lowest is None else f"≥ {shown[0]}"
    return say(" to ", " a ").join(dict.fromkeys(shown))


def _exhibit(scope: Scope, number: int, related: list[Row], records: Records) -> Exhibit:
    say, finding = scope.say, related[0]
    unit = say.check_unit(finding["check_name"]) or ""
    when = say.day(finding["day"])
    if finding["period"] is not None:
        when += f", {say('period', 'periodo')} {finding['period']} ({clock(finding['start_utc'], with_zone=True)})"
    title = (say.check(finding["check_name"]), when, say.direction(finding["direction"]), finding["party"])
    stake = say("at stake", "en juego") + ("" if finding["party"] else say(", whole system", ", todo el sistema"))
    figures = [
        (f"{_allowed(say, finding, unit)} {unit}", say.reference(finding["check_name"], as_limits=True)),
        (f"{say.measure(finding['published'], unit)} {unit}", say("by REE", "según REE")),
        (UNKNOWN, say("unpriced", "sin valorar")) if finding["eur"] is None else (say.euros(finding["eur"]), stake),
    ]
    cause = f"{say('Likely cause', 'Causa probable')}: {say.translated(finding['cause'], finding['cause_code'])}."
    cause += f" {records.beside_finding(finding['check_name'], say)}"
    if check := CHECKS.get(finding["check_name"]):
        cause += f" {say('Rule', 'Norma')}: {say.definition(check)[1]}."
    if check and not check.older and not scope.workspace.rules(finding["day"]).since("SRS"):
        cause += say(
            " The day is before SRS, so the text then in force may number it differently.",
            " El día es anterior al SRS, y el texto entonces vigente puede numerarla de otro modo.",
        )
    if others := sorted({say.check(other["check_name"]) for other in related[1:]}):
        cause += f" {say('Also in this period', 'También en este periodo')}: {'; '.join(others)}."
    return Exhibit(
        f"{say('Finding', 'Diferencia')} {number}. {' · '.join(filter(None, title))}",
        [Figures(figures), Paragraph(cause), drawing(scope, finding)],
    )


def _listing(scope: Scope, findings: list[Row], records: Records) -> Table:
    say, column = scope.say, scope.column
    compared = scope.rows("FROM comparisons WHERE status <> 'not_checked' LIMIT 1")
    return Table(
        say("All findings", "Todas las diferencias"),
        [
            column("Day", "Día", style="tight", of="day"),
            column("Period", "Periodo", of="period"),
            column("Check", "Comprobación", of=lambda row: _check_and_item(say, row)),
            column("Direction", "Sentido", style="tight", of=lambda row: say.direction(row["direction"])),
            column("Party", "Sujeto", style="name", of=lambda row: row["party"] or say("system", "sistema")),
            column("Reference", "Referencia", 3, of="recomputed"),
            column("REE", "REE", 3, of="published"),
            column("Unit", "Ud.", of=lambda row: say.check_unit(row["check_name"]) or ""),
            column("€", "€", 2, of="eur"),
            scope.reference_column(),
            column("Likely cause", "Causa probable", style="below", of=say.cause),
            column("Record", "Historial", style="below", of=lambda row: records.beside_finding(row["check_name"], say)),
        ],
        findings,
        say("None: every value compared agrees.", "Ninguna: coinciden todos los valores contrastados.")
        if compared
        else say("No data: no value could be compared.", "Sin datos: no se ha podido contrastar ningún valor."),
        rows_on_page=_LISTED_ON_PAGE,
        title_if_cut=say("The first findings", "Primeras diferencias"),
    )


def _check_and_item(say: Language, finding: Row) -> str:
    items = {"scheduled": say("scheduled", "programada"), "direct": say("direct", "directa")}
    return ", ".join(filter(None, (say.check(finding["check_name"]), items.get(finding["item"], finding["item"]))))
