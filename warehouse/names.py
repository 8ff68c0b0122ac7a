"""Names that users give to versions of a day, such as the settlement round that a run stands for."""

import json
from datetime import date
from pathlib import Path

from warehouse.errors import WarehouseError
from warehouse.files import write_atomically
from warehouse.store import Warehouse


def _path(warehouse: Warehouse, day: date) -> Path:
    return warehouse.home / "names" / f"{day}.json"


def version_names(warehouse: Warehouse, day: date) -> dict[str, int]:
    path = _path(warehouse, day)
    try:
        return {name: int(version) for name, version in json.loads(path.read_bytes()).items()}
    except FileNotFoundError:
        return {}
    except (ValueError, TypeError, AttributeError) as error:
        raise WarehouseError(f"{path} is damaged: it does not give names and versions") from error


def name_version(warehouse: Warehouse, day: date, name: str, version: int) -> None:
    with warehouse.lock("names"):
        names = {**version_names(warehouse, day), name: version}
        write_atomically(_path(warehouse, day), json.dumps(names, indent=1, sort_keys=True).encode())
