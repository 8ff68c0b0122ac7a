"""Every figure of every report against a query of its own on the stored tables."""

import ast
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from pathlib import Path

import polars as pl
import pytest

from pipelines import Cuadre, reports
from pipelines.cli.demo import AUDITED
from pipelines.overview import overview
from pipelines.reports import penalty_traces
from pipelines.reports.document import Exhibit, Paragraph, Table
from pipelines.reports.language import LANGUAGES
from pipelines.reports.scope import Scope
from pipelines.simulator.demo_days import DAYS
from pipelines.simulator.provider import DAY as MORNING
from pipelines.stages import engine
from pipelines.stages.workspace import Workspace
from tests.needs import test_adequacy
from tests.reports import small_market, test_provider
from tests.reports.figures import of_audit, of_evolution, of_monthly, of_needs, of_provider  # noqa: F401
from tests.reports.figures.base_tables import BaseTables
from tests.reports.figures.shown import QUERIES, disagreement, every_block, recording
from transforms.market_time import days_between
from warehouse.store import Warehouse

DAY, NEXT_DAY = map(date.fromisoformat, (small_market.DAY, small_market.NEXT_DAY))
NEEDS_DAY = date.fromisoformat(test_adequacy.DAY)
WHOLE_DEMO = [*DAYS, MORNING]
# Each is a warehouse, a report, its days, and the party with its other codes.
QUICK = {
    "audit": ("demo", "audit", AUDITED),
    "a party's audit": ("backup", "audit", [DAY], "A"),
    "evolution": ("demo", "afrr-evolution", WHOLE_DEMO),
    "evolution by month": ("small", "afrr-evolution", days_between(date(2026, 5, 27), NEXT_DAY)),
    "monthly": ("demo", "monthly", WHOLE_DEMO),
    "monthly, with elastic needs": ("small", "monthly", [DAY, NEXT_DAY]),
    "monthly, with reserve needs": ("needs", "monthly", [NEEDS_DAY, NEEDS_DAY + timedelta(1)]),
    "provider": ("demo", "provider", [MORNING], "S01", "SBRP9", "SU004", "SU005"),
    "provider, by day": ("backup", "provider", [DAY, NEXT_DAY], "A"),
    "penalties without a ledger of their own": ("backup", "traces", [DAY], "A"),
}
LONG = {
    "hourly audit": ("demo", "audit", [min(DAYS)]),
    "S01's audit": ("demo", "audit", AUDITED, "S01"),
}
_MAKERS = {"Table", "Figures", "Plot", "columns", "ranked_bars", "power_over_time", "table", "chart"}


def _traces(scope):
    """The drawings of two penalties that no warehouse of these tests has."""
    charged = overview(scope.workspace.warehouse, scope.days, scope.party).penalties
    codes = ("OPOFF", "OPEINCLEBALS")
    return [block for code in codes for block in penalty_traces.traces(scope, charged.with_columns(code=pl.lit(code)))]


@pytest.fixture(scope="module")
def backup(tmp_path_factory):
    folder = tmp_path_factory.mktemp("backup")
    cycles = "".join(f"{DAY}T00:00:{second:02}+02:00,A,OFF,0,{second}\n" for second in (4, 8, 12))
    zone = {"rcp_zone_cycles.csv": f"time,zone,situation,deviation_mw,controlled_mw\n{cycles}"}
    return _computed(folder, test_provider.FILES | zone, DAY)


@pytest.fixture(scope="module")
def needs(tmp_path_factory):
    files = test_adequacy.FILES | test_adequacy.COMPLETE | test_adequacy.HISTORY
    return _computed(tmp_path_factory.mktemp("needs"), files, NEEDS_DAY)


def _computed(folder, files, day):
    test_provider.load(Cuadre(folder / "home"), folder / "files", files)
    workspace = Workspace(Warehouse(folder / "home"))
    engine.recompute(workspace, day)
    workspace.warehouse.commit(workspace.draft(day))
    return folder / "home"


@pytest.fixture(scope="module")
def build(small, demo, backup, needs):
    homes = {"demo": Warehouse(demo), "small": small._warehouse, "backup": Warehouse(backup), "needs": Warehouse(needs)}

    @cache
    def built(case, lang="en"):
        home, kind, days, *own = (QUICK | LONG)[case]
        base = BaseTables(homes[home], list(days), own[0] if own else None, tuple(own))
        make, reads = reports.KINDS.get(kind, (None, penalty_traces.READS))
        with recording(lang) as record, Scope(base.warehouse, base.days, base.party, LANGUAGES[lang], reads) as scope:
            blocks = [block for part in make(scope).sections for block in part.blocks] if make else _traces(scope)
        return base, list(every_block(blocks, record)), record.places

    return built


@pytest.mark.parametrize("case", [*QUICK, *(pytest.param(case, marks=pytest.mark.long) for case in LONG)])
def test_every_table_and_chart_has_a_query_that_gives_its_figures(build, case):
    base, blocks, _ = build(case)
    wrong = []
    for shown in blocks:
        queries = [entry[1:] for entry in QUERIES if entry[0].search(shown.title)]
        if not queries and not isinstance(shown.block, Paragraph | Exhibit):
            wrong.append(f"{shown.title}: no query covers it")
        for query, texts, worded in queries:
            if found := disagreement(shown.rows(texts, worded), query(base, shown)):
                wrong.append(f"{shown.exhibit} {shown.title}: {found}")
    assert not wrong, "\n".join(wrong)


def test_the_cases_fill_every_table_and_draw_every_chart_that_the_code_can_make(build):
    places = {place for case in QUICK for place in build(case)[2]}
    unseen = [
        f"{path.name}:{call.lineno}"
        for path in Path(reports.__file__).parent.glob("*.py")
        if path.name != "rendering.py"
        for call in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(call, ast.Call) and ast.unparse(call.func).rpartition(".")[2] in _MAKERS
        if not any((str(path), line) in places for line in range(call.lineno, call.end_lineno + 1))
    ]
    assert unseen == []


@pytest.mark.long
@pytest.mark.parametrize("case", QUICK)
def test_a_spanish_report_has_the_same_figures(build, case):
    def figures(shown):
        rows = shown.block.rows if isinstance(shown.block, Table) else shown.drawn.rows
        cells = (x for row in rows for x in row)
        return Counter(round(float(x), 6) for x in cells if isinstance(x, int | float | Decimal))

    assert [*map(figures, build(case, "es")[1])] == [*map(figures, build(case)[1])]
