"""The days, party and language of a report, and its view of the warehouse."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, Self

from dbt_like_sql import runner
from pipelines.disputes.history import results_of
from pipelines.reports.document import Cell, Column, Report, Section
from pipelines.reports.language import Language
from pipelines.stages import engine
from pipelines.stages.workspace import Workspace
from warehouse.store import Warehouse

Row = dict[str, Any]


class Scope:
    """Only the days asked for are visible, as they stood when it was opened."""

    def __init__(
        self, warehouse: Warehouse, days: list[date], party: str | None, say: Language, reads: Iterable[str]
    ) -> None:
        self.warehouse, self.days, self.party, self.say = warehouse, days, party, say
        self.workspace = Workspace(warehouse)
        self.manifests = {day: self.workspace.draft(day).manifest for day in days}
        self._connection = runner.connect(warehouse, ("notes", "ledger", *reads), days)
        self.loaded = [day for day in days if engine.has_inputs(self.workspace, day)]
        self.computed = [day for day in self.loaded if results_of(self.manifests[day])]
        self.simulated = [day for day in days if self.manifests[day].simulated]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._connection.close()

    def rows(self, sql: str, *parameters: object) -> list[Row]:
        rows: list[Row] = self._connection.sql(sql, params=list(parameters) or None).pl().to_dicts()
        return rows

    def execute(self, sql: str, *parameters: object) -> None:
        self._connection.execute(sql, list(parameters))

    def report(self, title: str, basis: str, sections: Sequence[Section]) -> Report:
        say = self.say
        counts = say.number(len(self.computed)), say.number(len(self.days))
        facts = [
            (say("Market days", "Días de mercado"), say.days(self.days)),
            *([] if self.party is None else [(say("Party", "Sujeto"), self.party)]),
            (say("Days computed", "Días calculados"), say(" of ", " de ").join(counts)),
            (say("Basis", "Fundamento"), basis),
        ]
        return Report(say, title, facts, bool(self.simulated), self._warnings(), sections)

    def _warnings(self) -> list[str]:
        say = self.say
        stale = [day for day in self.computed if engine.is_stale(self.workspace, day)]
        amended = [day for day in self.computed if self.workspace.rules(day).unimplemented]
        pending = sorted({boe_id for day in amended for _, boe_id in self.workspace.rules(day).unimplemented})
        cases = {
            say(
                "These days are simulated, not REE's, and are no evidence about the real market",
                "Estos días son simulados, no de REE, y nada prueban sobre el mercado real",
            ): self.simulated,
            say("Days without data, which no figure covers", "Días sin datos, que ninguna cifra cubre"): [
                *set(self.days).difference(self.loaded)
            ],
            say(
                "Days loaded but not computed, which have no results until cuadre run is run",
                "Días cargados pero sin calcular, sin resultados hasta que se ejecute cuadre run",
            ): [*set(self.loaded).difference(self.computed)],
            say(
                "Stale results, included although their inputs, rules or program have changed; run these days again",
                "Resultados desactualizados, incluidos aunque han cambiado sus datos, las reglas o el programa; "
                "deben recalcularse",
            ): stale,
            say(
                f"Amendments in force that are not implemented may change the results: {', '.join(pending)}",
                f"Hay modificaciones en vigor, no implementadas, que pueden cambiar las cifras: {', '.join(pending)}",
            ): amended,
        }
        return [f"{text} ({say.days(days)})." for text, days in cases.items() if days]

    def column(self, english: str, spanish: str, decimals: int | None = 0, style: str = "", of: Cell = None) -> Column:
        return Column(self.say(english, spanish), decimals, style, of)

    def reference_column(self) -> Column:
        """For a list of findings: what each one's reference is."""
        label = self.say("Reference", "Referencia")
        return self.column(
            "Kind of reference",
            "Tipo de referencia",
            style="below",
            of=lambda row: f"{label}: {self.say.reference(row['check_name'])}",
        )

    def no_data(self, english: str, spanish: str) -> str:
        """What a section says in place of its table, with what to load."""
        return self.say(f"No data for these days. Load {english}.", f"Sin datos para estos días. Cargue {spanish}.")
