"""Dagster's own records, kept inside the warehouse so that `cuadre ui` shows every run."""

import shutil
import sqlite3
from datetime import date
from pathlib import Path

import dagster as dg
from sqlalchemy.exc import DatabaseError

from pipelines.assets.event_log import OpenEventLog
from pipelines.assets.graph import ASSETS, NIGHTLY_TAG
from pipelines.assets.job import Job
from warehouse.errors import WarehouseError
from warehouse.files import swap, write_atomically
from warehouse.store import Warehouse

_SETTINGS = b"""telemetry:
  enabled: false
nux:
  enabled: false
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
    """Set up aside and moved into place, so that a crash cannot leave Dagster's databases half made."""
    warehouse.create()
    folder, scratch = warehouse.home / "dagster", warehouse.home / ".dagster-new"
    with warehouse.lock("dagster"):
        if not (folder / "dagster.yaml").exists():
            for leftover in (scratch, folder):
                shutil.rmtree(leftover, ignore_errors=True)
            write_atomically(scratch / "dagster.yaml", _SETTINGS)
            _instance_in(scratch).dispose()
            swap(scratch, folder)
    return folder


def open_instance(warehouse: Warehouse) -> dg.DagsterInstance:
    return _instance_in(dagster_home(warehouse))


def _instance_in(folder: Path) -> dg.DagsterInstance:
    event_log = {"module": OpenEventLog.__module__, "class": OpenEventLog.__name__, "config": {"base_dir": str(folder)}}
    return dg.DagsterInstance.local_temp(str(folder), overrides={"event_log_storage": event_log})


def materialize(job: Job, first: date, last: date, *, nightly: bool = False) -> None:
    tags = {
        "dagster/asset_partition_range_start": first.isoformat(),
        "dagster/asset_partition_range_end": last.isoformat(),
        **({NIGHTLY_TAG: "true"} if nightly else {}),
    }
    resources = {"job": dg.ResourceDefinition.hardcoded_resource(job), "io_manager": dg.mem_io_manager}
    try:
        with open_instance(job.warehouse) as instance:
            dg.materialize(ASSETS, instance=instance, resources=resources, tags=tags, run_config=_QUIET)
    except dg.DagsterExecutionInterruptedError:
        raise KeyboardInterrupt from None
    except (DatabaseError, sqlite3.DatabaseError) as error:
        folder, cause = job.warehouse.home / "dagster", getattr(error, "orig", error)
        raise WarehouseError(
            f"{folder}: {cause}. Is the disk full? If not, delete that folder: it holds only Dagster's run history"
        ) from error
