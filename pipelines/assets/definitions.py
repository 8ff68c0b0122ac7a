"""What `cuadre ui` serves: the assets, their job and the nightly schedule, on the warehouse in CUADRE_HOME."""

from datetime import timedelta

import dagster as dg

from dbt_like_sql.runner import all_models
from pipelines.assets.graph import ASSETS, NIGHTLY_TAG, model_spec
from pipelines.assets.job import Job
from pipelines.home import default_home
from pipelines.progress import Progress
from pipelines.sources.timetable import NIGHTLY_AT
from transforms.market_time import ZONE
from warehouse.store import Warehouse

run_days = dg.define_asset_job("run_days", description="Fetch, recompute and check the chosen days.")


@dg.resource
def job() -> Job:
    return Job(Warehouse(default_home()), Progress())


@dg.schedule(job=run_days, cron_schedule=f"{NIGHTLY_AT.minute} {NIGHTLY_AT.hour} * * *", execution_timezone=ZONE)
def nightly(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
    """Yesterday's indicators, the I90 that has just come out, anything missed, and reissues."""
    yesterday = context.scheduled_execution_time.date() - timedelta(days=1)
    return dg.RunRequest(partition_key=yesterday.isoformat(), tags={NIGHTLY_TAG: "true"})


def _own_model_specs() -> list[dg.AssetSpec]:
    """A user's models show in the lineage; they are built with the views file."""
    models = all_models(Warehouse(default_home()))
    taken = {key.to_user_string() for asset in ASSETS for key in asset.keys}
    own = (model for name, model in models.items() if name not in taken and name.isascii() and name.isidentifier())
    return [model_spec(model, models) for model in own]


definitions = dg.Definitions(
    assets=[*ASSETS, *_own_model_specs()],
    jobs=[run_days],
    schedules=[nightly],
    resources={"job": job, "io_manager": dg.mem_io_manager},
    executor=dg.in_process_executor,
)
