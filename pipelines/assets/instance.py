"""Dagster's own records, kept inside the warehouse so that `cuadre ui` shows every run."""

from datetime import date
from pathlib import Path

import dagster as dg

from pipelines.assets.event_log import OpenEventLog
from pipelines.assets.graph import ASSETS, NIGHTLY_TAG
from pipelines.assets.job import Job
from warehouse.files import write_atomically
from warehouse.store import Warehouse

_SETTINGS = b"""telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 1
event_log_storage:
  module: dagster._core.storage.event_log
  class: ConsolidatedSqliteEventLogStorage
  config:
    base_dir:
      env: DAGSTER_HOME
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
"""
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def dagster_home(warehouse: Warehouse) -> Path:
    warehouse.create()
    folder = warehouse.home / "dagster"
    if not (folder / "dagster.yaml").exists():
        write_atomically(folder / "dagster.yaml", _SETTINGS)
    return folder


def open_instance(warehouse: Warehouse) -> dg.DagsterInstance:
    folder = str(dagster_home(warehouse))
    event_log = {"module": OpenEventLog.__module__, "class": OpenEventLog.__name__, "config": {"base_dir": folder}}
    # Two first runs would race to create Dagster's databases.
    with warehouse.lock("dagster"):
        return dg.DagsterInstance.local_temp(folder, overrides={"event_log_storage": event_log})


def materialize(job: Job, first: date, last: date, *, nightly: bool = False) -> None:
    tags = {
        "dagster/asset_partition_range_start": first.isoformat(),
        "dagster/asset_partition_range_end": last.isoformat(),
        **({NIGHTLY_TAG: "true"} if nightly else {}),
    }
    with open_instance(job.warehouse) as instance:
        resources = {"job": dg.ResourceDefinition.hardcoded_resource(job), "io_manager": dg.mem_io_manager}
        dg.materialize(ASSETS, instance=instance, resources=resources, tags=tags, run_config=_QUIET)
