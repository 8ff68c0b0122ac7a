"""Where the warehouse is when nobody says."""

import os
from pathlib import Path


def default_home() -> Path:
    return Path(os.environ.get("CUADRE_HOME") or "cuadre-data")
