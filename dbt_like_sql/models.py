"""Finding the models and putting them in order.

A model's file opens with comment lines: its description, then `-- @column meaning` for each column.
"""

import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from warehouse.catalogue import TABLES
from warehouse.errors import QueryError
from warehouse.store import Warehouse

_HERE = Path(__file__).parent
_TEXT_OR_COMMENT = re.compile(r"'[^']*'|--[^\n]*|/\*.*?\*/", re.DOTALL)


@dataclass(frozen=True)
class Model:
    name: str
    layer: str
    description: str
    columns: dict[str, str]
    sql: str

    @property
    def words(self) -> set[str]:
        return words_in(_TEXT_OR_COMMENT.sub(" ", self.sql)) - {self.name}


def words_in(sql: str) -> set[str]:
    """Every word that could name a table. One too many only creates a view that goes unused."""
    return set(re.findall(r"\w+", sql.lower()))


def _text_of(path: Path) -> str:
    content = path.read_bytes()
    try:
        return content.decode("utf-16" if content[:2] in (BOM_UTF16_LE, BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def read_model(path: Path) -> Model:
    sql = _text_of(path)
    header = re.match(r"(\s*--[^\n]*\n)*", sql)
    lines = [line.strip().removeprefix("--").strip() for line in (header[0] if header else "").splitlines()]
    columns = {line[1:].partition(" ")[0]: line.partition(" ")[2].strip() for line in lines if line.startswith("@")}
    description = " ".join(line for line in lines if line and not line.startswith("@"))
    return Model(path.stem.lower(), path.parent.name, description, columns, sql.strip().removesuffix(";"))


@cache
def built_in_models() -> dict[str, Model]:
    models = [read_model(path) for layer in ("staging", "marts") for path in sorted((_HERE / layer).glob("*.sql"))]
    return {model.name: model for model in models}


def own_models(warehouse: Warehouse) -> dict[str, Model]:
    """A user's: the files dropped into the warehouse's `models` folder."""
    paths = (path for path in sorted((warehouse.home / "models").glob("*.sql")) if not path.name.startswith("."))
    return {model.name: model for model in map(read_model, paths)}


@cache
def sql_tests() -> list[Model]:
    """Each selects the rows that break its rule, so it passes when it returns none."""
    return [read_model(path) for path in sorted((_HERE / "tests").glob("*.sql"))]


def needed_by(words: Iterable[str], models: dict[str, Model]) -> tuple[list[str], list[Model]]:
    """The tables, and the models in an order that can be built, that these words lead to."""
    graph: dict[str, list[str]] = {}
    waiting = sorted(word for word in words if word in models or word in TABLES)
    while waiting:
        name = waiting.pop()
        if name not in graph:
            graph[name] = sorted(models[name].words & {*models, *TABLES}) if name in models else []
            waiting += graph[name]
    try:
        order = list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        raise QueryError(f"the models depend on each other in a circle: {' > '.join(error.args[1])}") from error
    return [name for name in order if name in TABLES], [models[name] for name in order if name in models]
