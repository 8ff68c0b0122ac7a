"""Everything that commit 1ca659a made public, and a warehouse that it wrote with rows in every table.

The warehouse holds three days of invented figures. Neither it nor `released-1ca659a.json` is ever regenerated.
"""

import json
import zipfile
from decimal import Decimal
from pathlib import Path

import pytest

from pipelines import Cuadre
from tests.compatibility import names
from tests.compatibility.names import COMPLETE_DAY, DAY, HOURLY_DAY

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "released-1ca659a.json").read_text("utf-8"))
TOTALS = "SELECT concat_ws(' ', day, code, basis), sum(amount_eur)::VARCHAR FROM ledger GROUP BY 1"


@pytest.fixture
def released(cuadre):
    with zipfile.ZipFile(HERE / "every-table-1ca659a.zip") as archive:
        archive.extractall(cuadre.home)
    return Cuadre(cuadre.home, workers=1)


def gone(before, now):
    return [(name, part) for name, parts in before.items() for part in parts if part not in now.get(name, ())]


def row_counts(cuadre, relations):
    counts = " UNION ALL ".join(f"SELECT '{name}' AS name, count(*) AS n FROM {name}" for name in relations)
    return dict(cuadre.sql(counts).rows())


def test_every_command_takes_its_released_arguments_and_demands_no_new_one():
    present = names.commands()
    assert gone(RELEASED["commands"], present) == []
    for command, before in RELEASED["commands"].items():
        for name, now in present[command].items():
            was = before.get(name, {**now, "required": False})
            widened = (was["takes"], now["takes"]) == ("values=1", "values=?")
            assert now["takes"] == was["takes"] or widened, (command, name)
            assert now["required"] <= was["required"], (command, name)
            assert not now["choices"] or (was["choices"] and set(was["choices"]) <= set(now["choices"])), (
                command,
                name,
            )


@pytest.mark.parametrize("function", RELEASED["signatures"])
def test_a_released_call_binds_as_it_did(function):
    before, now = RELEASED["signatures"][function], names.signatures()[function]

    def positional(arguments):
        return [argument for argument in arguments if "POSITIONAL" in argument]

    assert positional(now)[: len(positional(before))] == positional(before)
    assert [argument for argument in before if argument not in now] == []
    assert [argument for argument in now if argument not in before and " =" not in argument] == []


def test_no_check_ledger_code_or_parameter_is_gone():
    assert gone(RELEASED["vocabulary"], names.vocabulary()) == []


def test_a_users_file_needs_no_new_column_and_keeps_its_headers_and_words():
    present = names.inputs()
    for table, before in RELEASED["inputs"].items():
        assert set(present[table]["required"]) <= set(before["required"]), table
        assert set(before["accepted"]) <= set(present[table]["accepted"]), table


def test_the_warehouse_opens_whole_and_every_table_and_model_keeps_its_columns_and_types(released):
    assert row_counts(released, RELEASED["rows"]) == RELEASED["rows"]
    assert dict(released.sql(TOTALS).rows()) == RELEASED["ledger"]
    present = {name: columns.items() for name, columns in names.relations(released).items()}
    assert gone({name: columns.items() for name, columns in RELEASED["relations"].items()}, present) == []
    models = [name for name in RELEASED["relations"] if name not in RELEASED["rows"]]
    assert [name for name in models if released.sql(f"FROM {name}").is_empty()] == []


def test_the_rules_return_their_released_attributes_and_columns(released):
    assert gone(RELEASED["rule results"], names.shapes(names.rule_results(released))) == []


def test_the_commands_read_the_warehouse_before_any_new_run(released, cuadre):
    assert "none damaged" in cuadre("verify").out
    assert "DCRSS" in cuadre("explain", DAY, 1, "A").out
    assert "DCDESV" in cuadre("explain", COMPLETE_DAY, 2, "BA").out
    assert "reserve_allocation" in cuadre("findings").out
    cuadre("reconcile", DAY)
    statement = released.reconcile(DAY).rows.filter(code="DCRSS")
    assert statement.select("period", "party", "statement_eur").rows() == [(1, "A", 400), (2, "A", 380)]
    cuadre("report", "audit", HOURLY_DAY, "--lang", "es", "--out", cuadre.folder / "old")
    page, workbook = released.report("audit", DAY, out=cuadre.folder / "new", lang="es")
    assert 'lang="es"' in page.read_text("utf-8")
    assert zipfile.is_zipfile(workbook)
    assert dict(released.sql(TOTALS).rows()) == RELEASED["ledger"]


def test_the_warehouse_rebuilds_and_runs_on(released, cuadre):
    cuadre("verify", "--rebuild")
    assert released.run_days([HOURLY_DAY, DAY, COMPLETE_DAY], offline=True).problems == []
    assert row_counts(released, RELEASED["loaded rows"]) == RELEASED["loaded rows"]
    # 95 MW and the 5 MW left of 100, in four quarter-hours, both at the marginal 5 €/MW.
    reserve = "SELECT party, sum(amount_eur) FROM ledger WHERE code = 'DCRSS' AND day = ? GROUP BY 1 ORDER BY 1"
    assert released.sql(reserve, [COMPLETE_DAY]).rows() == [("A", Decimal(1900)), ("B", Decimal(100))]
    assert gone(RELEASED["method results"], names.shapes(names.method_results(released, cuadre.folder))) == []
