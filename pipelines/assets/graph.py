"""The assets and their checks. They are few and coarse, because Dagster logs an event per asset and day."""

import warnings
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import dagster as dg

from dbt_like_sql import runner
from dbt_like_sql.models import Model, built_in_models, sql_tests
from pipelines.assets.job import FIRST_DAY, Job
from pipelines.assets.recomputing import compare_days, recompute_days
from pipelines.assets.workers import Workers
from pipelines.checks.agreement import Agreement
from pipelines.stages import STAGES
from pipelines.stages.engine import SHARED_TABLES
from pipelines.views_file import refresh_views_file
from transforms.market_time import ZONE
from warehouse.catalogue import TABLES

# Single-run backfills are marked beta, which is not for users to act on.
warnings.filterwarnings("ignore", category=dg.BetaWarning)

NIGHTLY_TAG = "cuadre/nightly"
# The offset admits today and tomorrow, whose reserve is auctioned the day before.
DAYS = dg.DailyPartitionsDefinition(start_date=FIRST_DAY.isoformat(), timezone=ZONE, end_offset=2)
_ONE_RUN = dg.BackfillPolicy.single_run()
_WARN = dg.AssetCheckSeverity.WARN
_VIEWS = "views_file"

Events = Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult]


def _days(context: dg.AssetExecutionContext) -> list[date]:
    return [date.fromisoformat(key) for key in context.partition_keys]


@dg.asset(
    partitions_def=DAYS,
    backfill_policy=_ONE_RUN,
    group_name="sources",
    check_specs=[dg.AssetCheckSpec("sources_answered", asset="publications", description="No download failed.")],
)
def publications(context: dg.AssetExecutionContext, job: dg.ResourceParam[Job]) -> Events:
    """What REE and the BOE publish: fetched, kept as raw bytes, and read into tables."""
    fetched = job.fetch(_days(context), nightly=NIGHTLY_TAG in context.run.tags)
    yield dg.MaterializeResult(metadata={"downloads": fetched.downloads})
    problem = "Not checked: the run was offline." if job.offline else "\n".join(fetched.failures)
    severity = _WARN if job.offline else dg.AssetCheckSeverity.ERROR
    yield dg.AssetCheckResult(passed=not problem, severity=severity, description=problem or None)


@dg.multi_asset(
    specs=[
        dg.AssetSpec(
            stage.name,
            description=f"{stage.description} Tables: {', '.join(stage.tables)}.",
            deps=stage.after or [publications],
            partitions_def=DAYS,
            group_name="markets",
        )
        for stage in STAGES
    ],
    check_specs=[
        dg.AssetCheckSpec("structure", asset=STAGES[0].name, description="Every table is as the catalogue says."),
        *(
            dg.AssetCheckSpec(check.name, asset=stage.name, description=f"{check.description} ({check.rule}).")
            for stage in STAGES
            for check in stage.checks
        ),
    ],
    backfill_policy=_ONE_RUN,
)
def markets(context: dg.AssetExecutionContext, job: dg.ResourceParam[Job]) -> Events:
    """One step for all the stages, so that a day's results are committed together."""
    asked = _days(context)
    with Workers(job) as workers:
        recompute_days(job, job.scope(asked, nightly=NIGHTLY_TAG in context.run.tags), workers)
        agreements = compare_days(sorted({*asked, *job.recomputed}), workers)
    for stage in STAGES:
        yield dg.MaterializeResult(asset_key=stage.name, metadata={"days_recomputed": len(job.recomputed)})
        for day in sorted(job.recomputed.difference(asked)):
            context.log_event(dg.AssetMaterialization(stage.name, partition=day.isoformat()))
    problem = "\n".join(job.problems)
    yield dg.AssetCheckResult(
        asset_key=STAGES[0].name, check_name="structure", passed=not problem, description=problem or None
    )
    for stage in STAGES:
        for check in stage.checks:
            yield _agreement_result(stage.name, check.name, agreements[check.name])


def _agreement_result(asset: str, check: str, agreement: Agreement) -> dg.AssetCheckResult:
    differ = f"{agreement.mismatches:,} of {agreement.checked:,} differ; see the findings table."
    return dg.AssetCheckResult(
        asset_key=asset,
        check_name=check,
        passed=bool(agreement.checked) and not agreement.mismatches,
        severity=_WARN,
        description=differ if agreement.checked else "Not checked: there was nothing to compare.",
        metadata=vars(agreement),
    )


def model_spec(model: Model, models: Collection[str]) -> dg.AssetSpec:
    words = model.words
    shared = bool(words.intersection(SHARED_TABLES))
    stages = [stage.name for stage in STAGES if words.intersection(stage.tables) or (shared and stage.checks)]
    loaded = ["publications"] if any(TABLES[name].kind != "result" for name in words & TABLES.keys()) else []
    upstream = [*loaded, *stages, *sorted(words.intersection(models))]
    return dg.AssetSpec(model.name, description=model.description, deps=upstream, group_name=model.layer)


@dg.multi_asset(
    specs=[
        *(model_spec(model, built_in_models()) for model in built_in_models().values()),
        dg.AssetSpec(
            _VIEWS,
            description="cuadre.duckdb: every table and model, for other SQL tools.",
            deps=[STAGES[-1].name, *built_in_models()],
            group_name="marts",
        ),
    ],
    check_specs=[dg.AssetCheckSpec(test.name, asset=_VIEWS, description=test.description) for test in sql_tests()],
)
def sql_models(job: dg.ResourceParam[Job]) -> Events:
    """The models are views, so building them is rewriting the views file."""
    # DuckDB leaves Python free, so the tests run while Dagster logs the models.
    with ThreadPoolExecutor(1) as beside:
        tested = beside.submit(runner.failing_rows, job.warehouse, sorted(job.recomputed) or None)
        refresh_views_file(job.warehouse, job.progress)
        for name in (*runner.model_order(), _VIEWS):
            yield dg.MaterializeResult(asset_key=name)
    for name, rows in tested.result().items():
        if rows:
            job.problems.append(f"The SQL test {name} fails on {rows:,} rows")
        yield dg.AssetCheckResult(asset_key=_VIEWS, check_name=name, passed=not rows, metadata={"failing_rows": rows})


ASSETS = [publications, markets, sql_models]
