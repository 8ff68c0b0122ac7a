"""`findings`: the mismatches, ranked by euros and grouped."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import polars as pl

from dbt_like_sql import runner
from dbt_like_sql.models import built_in_models
from pipelines.cli.display import suggestion
from pipelines.cli.own import findings_counted, your_parties
from pipelines.cli.screen import Screen
from pipelines.cli.spans import asked_days
from pipelines.cli.verdict import verdict
from pipelines.disputes.history import why_not_current
from pipelines.errors import BadInputError
from pipelines.mine import IS_AMONG, Parties, my_parties
from pipelines.party_findings import findings_of
from pipelines.records import COLUMN, ERROR_COLUMN, Records, records_of
from pipelines.stages.workspace import Workspace
from warehouse.store import Warehouse
from warehouse.views import Connection

_CAUSES, _INCIDENTS = "finding_causes", "finding_incidents"
_TOP, _TOP_AFTER_OWN = 15, 5
_RECORD = tuple(zip(COLUMN, ERROR_COLUMN, strict=True))
_CHECKED = """SELECT day, party, check_name, count(*) AS checked,
                     count(*) FILTER (status = 'mismatch') AS mismatches
              FROM comparisons WHERE status <> 'not_checked' GROUP BY ALL"""


def findings(arguments: Namespace) -> int:
    if arguments.top < 1:
        raise BadInputError("--top", "give 1 or more")
    warehouse, days, party, say = (
        Warehouse(arguments.home),
        asked_days(arguments),
        arguments.party,
        Screen.of(arguments),
    )
    if not days:
        print(
            say("The warehouse is empty, so nothing was checked.", "El almacén está vacío: no se ha comprobado nada.")
        )
        return 0
    parties = Parties({day: [party] for day in days}) if party else my_parties(warehouse, days)
    theirs = findings_of(warehouse, days, parties).filter(parties.has) if parties else pl.DataFrame()
    top = None if say.verbose and arguments.top == _TOP else arguments.top
    with runner.connect(warehouse, ("findings", "comparisons"), days) as connection:
        checked = connection.sql(_CHECKED).pl()
        if party and party not in checked["party"] and theirs.is_empty():
            known = checked["party"].drop_nulls()
            raise BadInputError(party, f"nothing of that party was checked. {suggestion(party, known)}")
        lines = list(_cautions(warehouse, days, say))
        records = records_of(warehouse, checked.filter(pl.col("mismatches") > 0)["check_name"])
        if parties:
            who = say.cell(party) if party else your_parties(parties, say)
            lines = [f"{who}, {say.ranges(days)}: {findings_counted(theirs, say)}.", *lines]
            heading, *kinds = verdict(checked.filter(parties.has).drop("day", "party").rows(), say)
            lines += [f"{say('In their own name', 'A su nombre')}: {_continued(heading)}", *kinds]
            lines += _lists(connection, records, parties, top, say, by_period=bool(party))
            lines += _shares(theirs.filter("of_system"), records, top, say)
        if not party:
            heading, *kinds = verdict(checked.drop("day", "party").rows(), say)
            whole = say("\nThe whole system", "\nTodo el sistema") if parties else say.ranges(days)
            opening = [f"{whole}: {_continued(heading)}", *kinds]
            lines = [*lines, *opening] if parties else [*opening, *lines]
            lines += _lists(connection, records, None, _TOP_AFTER_OWN if parties and top == _TOP else top, say)
    print(*lines, sep="\n")
    return 0


def _continued(sentence: str) -> str:
    return sentence[0].lower() + sentence[1:]


def _cautions(warehouse: Warehouse, days: list[date], say: Screen) -> Iterator[str]:
    workspace, by_caution = Workspace(warehouse), defaultdict(list)
    for day in days:
        if workspace.draft(day).manifest.simulated:
            by_caution[say.simulated()].append(day)
        if problem := why_not_current(workspace, day):
            by_caution[say.sentence(problem.english, str(problem))].append(day)
        workspace.forget(day)
    return (f"{caution} ({say.ranges(held)})." for caution, held in by_caution.items())


def _lists(
    connection: Connection,
    records: Records,
    parties: Parties | None,
    top: int | None,
    say: Screen,
    *,
    by_period: bool = True,
) -> Iterator[str]:
    # The models see this table in place of the view.
    connection.execute(
        f"""CREATE OR REPLACE TEMP TABLE findings AS
            FROM memory.main.findings WHERE $keys::VARCHAR[] IS NULL OR {IS_AMONG}""",
        {"keys": parties and parties.keys},
    )
    causes, incidents = (connection.sql(built_in_models()[name].sql).pl() for name in (_CAUSES, _INCIDENTS))
    codes = connection.sql("SELECT cause, min(cause_code) AS cause_code FROM findings GROUP BY 1").pl()
    if causes.height:
        yield _causes(causes.join(codes, on="cause", how="left", maintain_order="left"), records, top, say)
        yield from [_incidents(incidents, records, top, say)] * by_period


def _first(title: str, rows: pl.DataFrame, top: int | None, say: Screen) -> tuple[str, pl.DataFrame]:
    if top is None or rows.height <= top:
        return f"\n{title}", rows
    count = say.count(rows.height)
    cut = say(f"The first {top} of {count}; all: --verbose", f"Las {top} primeras de {count}; todas: --verbose")
    return f"\n{title} {cut}", rows.head(top)


def _record(records: Records, check: str, say: Screen) -> tuple[str, str]:
    return records.of_check(check).differing(say), records.of_check(check).error(say)


def _causes(causes: pl.DataFrame, records: Records, top: int | None, say: Screen) -> str:
    title = say(
        "By cause. Checks overlap, so their euros are not added up.",
        "Por causa. Las comprobaciones se solapan y sus euros no se suman.",
    )
    title, shown = _first(title, causes, top, say)
    rows = (
        (
            *(row["rank"], say.amount(row["eur_at_stake"]), say.amount(row["eur_net"])),
            say.count(row["mismatches"]) + say.unpriced(row["unpriced"]),
            *(say.check(row["check_name"]), *_record(records, row["check_name"], say)),
            *(row["largest"], say.translated(row["cause"], row["cause_code"])),
        )
        for row in shown.to_dicts()
    )
    english = ("#", "€ at stake", "€ net", "differ", "check", *_RECORD[0], "largest", "likely cause")
    spanish = ("#", "€ en juego", "€ netos", "difieren", "comprobación", *_RECORD[1], "la mayor", "causa probable")
    return f"{title}\n{say.table(english, spanish, rows)}"


def _incidents(incidents: pl.DataFrame, records: Records, top: int | None, say: Screen) -> str:
    count = say.counted(incidents.height, "incident", "incidencia")
    title = say(
        f"By period: {count}, each valued by its leading check alone.",
        f"Por periodo: {count}, según la comprobación de mayor importe.",
    )
    title, shown = _first(title, incidents, top, say)
    rows = (
        (
            *(row["rank"], say.amount(row["eur_at_stake"]), row["day"], row["period"], say.direction(row["direction"])),
            *(row["mismatches"], records.of_check(row["checks"].split(", ")[0]).differing(say)),
            ", ".join(map(say.check, row["checks"].split(", "))),
        )
        for row in shown.to_dicts()
    )
    english = ("#", "€ at stake", "day", "period", "dir.", "differ", COLUMN[0], "checks")
    spanish = ("#", "€ en juego", "día", "periodo", "sentido", "difieren", COLUMN[1], "comprobaciones")
    return f"{title}\n{say.table(english, spanish, rows)}"


def _shares(shared: pl.DataFrame, records: Records, top: int | None, say: Screen) -> Iterator[str]:
    if shared.is_empty():
        return
    euros = pl.col("share_eur", "eur")
    groups = shared.group_by("party", "check_name", "cause", maintain_order=True).agg(
        pl.when(euros.count() > 0).then(euros.sum()),
        pl.col("day", "period", "cause_code").first(),
        pl.col("share_estimated").any(),
        differ=pl.len(),
        unpriced=pl.col("share_eur").null_count(),
    )
    groups = groups.sort(pl.col("share_eur").abs(), descending=True, nulls_last=True, maintain_order=True)
    title = say(
        "Shares of findings about the system. Positive means underpaid.",
        "Parte en las diferencias del sistema. Es positiva si se pagó de menos.",
    )
    title, shown = _first(title, groups, top, say)
    rows = (
        (
            say.amount(row["share_eur"]) + say(" (estimated)", " (estimada)") * row["share_estimated"],
            *[say.amount(row["eur"])] * say.verbose,
            *(say.count(row["differ"]) + say.unpriced(row["unpriced"]), say.check(row["check_name"])),
            *_record(records, row["check_name"], say),
            *(f"{row['day']} {row['period']} {row['party']}", say.translated(row["cause"], row["cause_code"])),
        )
        for row in shown.to_dicts()
    )
    english = ("€ share", *["€ system"] * say.verbose, "differ", "check", *_RECORD[0], "largest", "likely cause")
    spanish = (
        "€ su parte",
        *["€ sistema"] * say.verbose,
        "difieren",
        "comprobación",
        *_RECORD[1],
        "la mayor",
        "causa probable",
    )
    yield f"{title}\n{say.table(english, spanish, rows)}"
