"""Fetching, reading, orchestration, checks, the command line and the simulator."""

import os
from typing import TYPE_CHECKING, Any

from pipelines.errors import CuadreError
from warehouse.errors import WarehouseError

if TYPE_CHECKING:
    from pipelines.api import Cuadre

__all__ = ["Cuadre", "CuadreError", "WarehouseError"]

# Nothing phones home. Both libraries read these when they are first imported.
os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
os.environ["GX_ANALYTICS_ENABLED"] = "false"


def __getattr__(name: str) -> Any:
    # On demand, so that `cuadre --help` loads no heavy library.
    if name == "Cuadre":
        from pipelines.api import Cuadre

        return Cuadre
    raise AttributeError(name)
