"""What `cuadre ui` serves: the assets, their job and the nightly schedule, on the warehouse in CUADRE_HOME."""

from datetime import timedelta

import dagster as dg

from pipelines.assets.graph import ASSETS, NIGHTLY_TAG
from pipelines.assets.job import Job
from pipelines.home import default_home
from pipelines.progress import Progress
from transforms.market_time import ZONE
from warehouse.store import Warehouse

run_days = dg.define_asset_job("run_days", description="Fetch, recompute and check the chosen days.")


@dg.resource
def job() -> Job:
    return Job(Warehouse(default_home()), Progress())


# 05:30 exists exactly once on both days of clock change.
@dg.schedule(job=run_days, cron_schedule="30 5 * * *", execution_timezone=ZONE)
def nightly(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
    """Yesterday's indicators, the I90 that has just come out, anything missed, and reissues."""
    yesterday = context.scheduled_execution_time.date() - timedelta(days=1)
    return dg.RunRequest(partition_key=yesterday.isoformat(), tags={NIGHTLY_TAG: "true"})


definitions = dg.Definitions(
    assets=ASSETS,
    jobs=[run_days],
    schedules=[nightly],
    resources={"job": job, "io_manager": dg.mem_io_manager},
    executor=dg.in_process_executor,
)
