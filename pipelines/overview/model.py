"""Gathering the user's entries, gaps and differences, and adding them up."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property

import polars as pl

from dbt_like_sql import runner
from pipelines.disputes.deadlines import Deadlines, deadlines
from pipelines.disputes.history import why_not_current
from pipelines.errors import BadInputError
from pipelines.mine import declared
from pipelines.overview import totals
from pipelines.overview.differences import MARKET, StatementCheck, check_statement, checked
from pipelines.overview.gaps import gaps_on, nothing_known, with_slack
from pipelines.overview.owner import Owner
from pipelines.overview.parts import PENALTIES
from pipelines.party_findings import findings_of
from pipelines.records import Records, records_of
from pipelines.stages import engine
from pipelines.stages.workspace import Workspace
from transforms.evidence import Doubt
from transforms.market_time import period_count
from warehouse.store import Warehouse

_ENTRIES = """SELECT * FROM ledger JOIN (SELECT DISTINCT code, service, is_penalty FROM stg_ledger) USING (code)
              WHERE list_contains(?, party) ORDER BY day, start_utc, party, code, item"""
_COMPARISONS = "SELECT day, check_name, party, status FROM comparisons WHERE party IS NULL OR list_contains(?, party)"
_WARNINGS = "SELECT DISTINCT message, doubts FROM notes WHERE kind = 'warning' ORDER BY ALL"


@dataclass(frozen=True)
class Overview:
    days: list[date]
    parties: list[str]
    """Those asked for, then those linked to them. Empty if the user has declared none."""
    party: str | None
    """The one that was asked for in place of `my_parties`."""
    unseen: list[str]
    """Those of the user's codes that nothing loaded has."""
    simulated: bool
    not_current: dict[date, str]
    """`no_data`, `not_run` or `stale`."""
    periods: dict[date, int]
    entries: pl.DataFrame
    """The parties' ledger, with each entry's `service`. Penalties are a service of their own."""
    gaps: pl.DataFrame
    findings: pl.DataFrame
    """Rows of `party_findings`."""
    checked: pl.DataFrame
    warnings: pl.DataFrame
    statement: StatementCheck | None
    deadlines: list[Deadlines]
    records: Records = field(default_factory=Records)
    """Of the checks and the codes that differ."""

    @cached_property
    def earnings(self) -> pl.DataFrame:
        """A row for each service. An amount of which nothing is known is null."""
        return totals.by_service(self.entries, self.gaps, sum(self.periods.values()))

    def earnings_on(self, day: date) -> pl.DataFrame:
        return totals.by_service(self.entries.filter(day=day), self.gaps.filter(day=day), self.periods[day])

    @property
    def total_eur(self) -> Decimal | None:
        known = self.earnings["amount_eur"].drop_nulls()
        return sum(known, Decimal(0)) if len(known) else None

    @property
    def penalties(self) -> pl.DataFrame:
        return self.entries.filter(service=PENALTIES)

    @cached_property
    def missing(self) -> pl.DataFrame:
        return totals.by_doubt(self.gaps)

    @property
    def has_results(self) -> bool:
        return any(self.not_current.get(day, "stale") == "stale" for day in self.days)

    def screen(self, lang: str = "en") -> str:
        """What `cuadre day` prints."""
        from pipelines.overview.screen import screen
        from pipelines.reports.language import LANGUAGES

        if lang not in LANGUAGES:
            raise BadInputError("lang", f"choose from {', '.join(LANGUAGES)}")
        return screen(self, LANGUAGES[lang])


def overview(warehouse: Warehouse, days: list[date], party: str | None = None) -> Overview:
    workspace = Workspace(warehouse)
    not_current = {day: why for day in days if (why := _why_not_current(workspace, day))}
    computed = [day for day in days if not_current.get(day, "stale") == "stale"]
    owners = {day: Owner.on(workspace, day, declared(workspace, day) if party is None else {party}) for day in days}
    codes = {code for owner in owners.values() for code in owner.codes}
    everyone = {code for owner in owners.values() for code in owner.everyone}
    unseen = codes.difference(*(owners[day].everyone - owners[day].unseen for day in computed)) if computed else set()
    if party in unseen:
        raise BadInputError("party", f"nothing loaded for these days has a provider, zone, BRP or unit {party!r}")

    def own(rows: pl.DataFrame, market: pl.Expr) -> pl.DataFrame:
        by_day = defaultdict(rows.clear, rows.partition_by("day", as_dict=True))
        kept = (by_day[day,].filter(pl.col("party").is_null() | owners[day].has(market)) for day in computed)
        return pl.concat([rows.clear(), *kept])

    with runner.connect(warehouse, ("stg_ledger", "comparisons", "notes"), days) as connection:
        entries, comparisons = (
            connection.sql(query, params=[sorted(everyone)]).pl() for query in (_ENTRIES, _COMPARISONS)
        )
        warnings = connection.sql(_WARNINGS).pl()
    service = pl.when("is_penalty").then(pl.lit(PENALTIES)).otherwise("service")
    statement = check_statement(warehouse, {day: owner.everyone for day, owner in owners.items()}) if codes else None
    first_days = {day.replace(day=1): day for day in reversed(computed)}
    findings = own(findings_of(warehouse, days, everyone), MARKET)
    return Overview(
        days,
        [*sorted(codes), *sorted(everyone - codes)],
        party,
        sorted(unseen),
        any(workspace.draft(day).manifest.simulated for day in days),
        not_current,
        {day: period_count(day, workspace.rules(day).period_minutes) for day in days},
        own(entries, pl.col("service")).with_columns(service=service).drop("is_penalty"),
        pl.concat(_gaps(workspace, day, owners[day] if day in computed else None) for day in days),
        findings,
        checked(own(comparisons, MARKET)),
        warnings,
        statement,
        (statement and statement.deadlines) or [deadlines(warehouse, day) for day in sorted(first_days.values())],
        records_of(warehouse, findings["check_name"], statement.rows if statement else None),
    )


def _why_not_current(workspace: Workspace, day: date) -> str | None:
    why = why_not_current(workspace, day)
    return "no_data" if why is Doubt.NOT_RUN and not engine.has_inputs(workspace, day) else why and str(why)


def _gaps(workspace: Workspace, day: date, owner: Owner | None) -> pl.DataFrame:
    rules, read = workspace.rules(day), workspace.draft(day).read
    ledger = read("ledger")
    gaps = gaps_on(rules, owner, ledger, read("coverage")) if owner else nothing_known(rules)
    return with_slack(gaps, ledger, read("afrr_periods"))
