"""`findings`: the mismatches, ranked by euros and grouped."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import polars as pl

from dbt_like_sql import runner
from dbt_like_sql.models import built_in_models
from pipelines.cli.display import counted, day_ranges, euros, suggestion, table
from pipelines.cli.spans import asked_days
from pipelines.disputes.history import why_not_current
from pipelines.errors import BadInputError
from pipelines.party_findings import SHARES_AS_FINDINGS
from pipelines.stages.workspace import Workspace
from warehouse.store import Warehouse

_MODELS = ("finding_causes", "finding_incidents")


def findings(arguments: Namespace) -> int:
    if arguments.top < 1:
        raise BadInputError("--top", "give 1 or more")
    warehouse, days, party = Warehouse(arguments.home), asked_days(arguments), arguments.party
    if not days:
        print("The warehouse is empty, so nothing was checked.")
        return 0
    with runner.connect(warehouse, ("findings", "comparisons", "party_findings"), days) as connection:
        checked = connection.sql(
            "SELECT party, count(*) FROM comparisons WHERE status <> 'not_checked' GROUP BY 1"
        ).pl()
        by_party = dict(checked.rows())
        if party:
            # The models then see this table in place of the view.
            connection.execute(f"CREATE TEMP TABLE findings AS {SHARES_AS_FINDINGS}", [party])
            if shared := connection.sql("FROM findings WHERE of_system").pl().height:
                by_party[party] = by_party.get(party, 0) + shared
        if party and party not in by_party:
            raise BadInputError(
                party, f"nothing of that party was checked. {suggestion(party, filter(None, by_party))}"
            )
        causes, incidents = (connection.sql(built_in_models()[name].sql).pl() for name in _MODELS)
    count = by_party[party] if party else sum(by_party.values())
    verdict = f"{causes['mismatches'].sum():,} of the {count:,} values checked differ from REE's"
    print(f"{day_ranges(days)}: {verdict if count else 'nothing was checked'}.", *_cautions(warehouse, days), sep="\n")
    if causes.height:
        print(_causes(causes, arguments.top), _incidents(incidents, arguments.top), sep="\n")
    return 0


def _cautions(warehouse: Warehouse, days: list[date]) -> Iterator[str]:
    workspace, by_caution = Workspace(warehouse), defaultdict(list)
    for day in days:
        if workspace.draft(day).manifest.simulated:
            by_caution["SIMULATED data, not REE's"].append(day)
        if problem := why_not_current(workspace, day):
            by_caution[problem.english.capitalize()].append(day)
        workspace.forget(day)
    return (f"{caution} ({day_ranges(held)})." for caution, held in by_caution.items())


def _title(title: str, rows: pl.DataFrame, top: int, model: str) -> str:
    return f"\n{title}" + (f' The first {top} of {rows.height:,}; all: cuadre sql "FROM {model}"' * (rows.height > top))


def _causes(causes: pl.DataFrame, top: int) -> str:
    rows = (
        (
            *(row["rank"], euros(row["eur_at_stake"]), euros(row["eur_net"])),
            f"{row['mismatches']:,}" + (f" ({row['unpriced']:,} unpriced)" if row["unpriced"] else ""),
            *(row["check_name"], row["largest"], row["cause"]),
        )
        for row in causes.head(top).to_dicts()
    )
    headers = ("#", "€ at stake", "€ net", "differ", "check", "largest", "likely cause")
    title = _title("By cause. Checks overlap, so their euros are not added up.", causes, top, _MODELS[0])
    return f"{title}\n{table(headers, rows)}"


def _incidents(incidents: pl.DataFrame, top: int) -> str:
    shown = incidents.head(top).select("rank", "eur_at_stake", "day", "period", "direction", "mismatches", "checks")
    rows = ((rank, euros(eur), *rest) for rank, eur, *rest in shown.rows())
    title = f"By period: {counted(incidents.height, 'incident')}, each valued by its leading check alone."
    headers = ("#", "€ at stake", "day", "period", "dir.", "differ", "checks")
    return f"{_title(title, incidents, top, _MODELS[1])}\n{table(headers, rows)}"
