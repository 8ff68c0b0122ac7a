"""What released users rely on. `released.json` and `format-1.zip` may gain companions, but are never regenerated."""

import inspect
import json
import re
import zipfile
from importlib import import_module
from pathlib import Path

from dbt_like_sql.models import built_in_models
from pipelines import Cuadre
from pipelines.cli.arguments import parser
from warehouse.catalogue import TABLES

HERE = Path(__file__).parent
PYTHON_PAGE = HERE.parents[1] / "docs" / "python.md"


def public_names():
    commands = next(action for action in parser()._actions if action.dest == "==SUPPRESS==").choices
    documented = re.findall(r"`(transforms\.\w+)\.(\w+)`", PYTHON_PAGE.read_text("utf-8"))
    functions = {f"{module}.{name}": getattr(import_module(module), name) for module, name in documented}
    functions |= {f"Cuadre.{name}": method for name, method in vars(Cuadre).items() if not name.startswith("_")}
    return {
        **{f"cuadre {name}": [flag for a in c._actions for flag in a.option_strings] for name, c in commands.items()},
        **{
            name: list(inspect.signature(function).parameters)
            for name, function in {**functions, "Cuadre": Cuadre}.items()
        },
        **{name: table.schema.names() for name, table in TABLES.items()},
        **{name: list(model.columns) for name, model in built_in_models().items()},
    }


def test_no_released_command_flag_function_argument_table_or_column_is_gone():
    present = public_names()
    released = json.loads((HERE / "released.json").read_text("utf-8"))
    assert [
        (name, part) for name, parts in released.items() for part in parts.split() if part not in present.get(name, ())
    ] == []


def test_a_warehouse_of_format_1_opens_whole_and_runs_on(cuadre):
    zipfile.ZipFile(HERE / "format-1.zip").extractall(cuadre.home)
    ledger = "SELECT party, amount_eur FROM ledger WHERE code = 'DCRSS' ORDER BY 1"
    # 60 MW and the 40 MW left of 100, both at the marginal 5 €/MW.
    assert cuadre.rows(ledger) == [("A", 300), ("B", 200)]
    assert "none damaged" in cuadre("verify").out
    assert "reserve_offers.csv" in cuadre("explain", "2026-06-27", 1, "A").out
    cuadre("verify", "--rebuild")
    assert cuadre.rows(ledger) == [("A", 300), ("B", 200)]
    assert cuadre.rows("SELECT indicator, value FROM indicators") == [(2130, 5)]


def test_the_examples_of_the_python_page_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for example in re.findall(r"```python\n(.*?)```", PYTHON_PAGE.read_text("utf-8"), re.DOTALL):
        exec(example, {})
    assert "40.000" in capsys.readouterr().out
