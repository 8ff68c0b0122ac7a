"""The public names of the installed code, in the shape of `released-1ca659a.json`."""

import inspect
import re
from argparse import SUPPRESS
from dataclasses import fields, is_dataclass
from datetime import date
from importlib import import_module
from pathlib import Path

import polars as pl

from dbt_like_sql.models import built_in_models
from pipelines import Cuadre
from pipelines.cli.arguments import parser
from pipelines.stages import CHECKS, CONCEPTS
from transforms.afrr import settle_afrr
from transforms.band import clear_band
from transforms.deviation_management import clear_deviations
from transforms.hourly_tertiary import clear_hourly_tertiary
from transforms.ptr import ramp_programmes
from transforms.rcp import replay_rcp
from transforms.reserve import clear_reserve
from transforms.rulebook import Rulebook
from transforms.rulebook.book import PARAMETER_NAMES
from transforms.tertiary import clear_tertiary
from warehouse.catalogue import INPUT_TABLES, TABLES

PYTHON_PAGE = Path(__file__).parents[2] / "docs" / "python.md"
HOURLY_DAY, DAY, COMPLETE_DAY = "2016-03-02", "2025-01-15", "2025-07-15"


def commands():
    """By command: each flag and positional, with how many values it takes, its default and its choices."""
    found = next(action for action in parser()._actions if action.dest == SUPPRESS).choices
    return {name: dict(_arguments(command._actions)) for name, command in found.items()}


def _arguments(actions):
    positionals = [action for action in actions if not action.option_strings]
    for action in actions:
        for name in action.option_strings or [f"positional {positionals.index(action) + 1}"]:
            default = "" if action.default in (None, SUPPRESS) else f" default={action.default}"
            takes = f"values={1 if action.nargs is None else action.nargs}{default}"
            yield name, {"takes": takes, "required": action.required, "choices": list(action.choices or ())}


def signatures():
    """By function or method: `name kind` for each argument, in order, followed by `=default` where it has one."""
    documented = re.findall(r"`(transforms\.\w+)\.(\w+)`", PYTHON_PAGE.read_text("utf-8"))
    functions = {f"{module}.{name}": getattr(import_module(module), name) for module, name in documented}
    functions |= {"Rulebook.on": Rulebook.on, "Cuadre": Cuadre}
    functions |= {f"Cuadre.{name}": getattr(Cuadre, name) for name in dir(Cuadre) if not name.startswith("_")}
    return {
        name: [
            f"{argument.name} {argument.kind.name}"
            + f" ={argument.default!r}" * (argument.default is not argument.empty)
            for argument in inspect.signature(function).parameters.values()
        ]
        for name, function in functions.items()
    }


def vocabulary():
    return {"checks": list(CHECKS), "ledger codes": list(CONCEPTS), "parameters": list(PARAMETER_NAMES)}


def relations(cuadre):
    """By table and SQL model: each column's type, as a query sees it."""
    found = {name: {} for name in [*TABLES, *built_in_models()]}
    query = " UNION ALL ".join(f"SELECT '{name}', column_name, column_type FROM (DESCRIBE {name})" for name in found)
    for name, column, sql_type in cuadre.sql(query).rows():
        found[name][column] = sql_type
    return found


def inputs():
    """By input table: the columns that a user's file must have, and the headers and words that it may use."""
    return {
        name: {
            "required": [column.name for column in table.columns if column.required],
            "accepted": [
                *(f"{column.name} as {alias}" for column in table.columns for alias in column.aliases),
                *(f"{column.name} = {choice}" for column in table.columns for choice in column.choices),
            ],
        }
        for name, table in INPUT_TABLES.items()
    }


def shapes(results):
    """By call: the attributes of what it returns, and the columns of each frame."""
    found = {}
    for name, result in results.items():
        if isinstance(result, pl.DataFrame):
            found[name] = result.columns
            continue
        found[name] = sorted({*(n for n in dir(result) if not n.startswith("_")), *_fields(result)})
        parts = {f"{name}.{attribute}": getattr(result, attribute) for attribute in found[name]}
        found |= {part: value.columns for part, value in parts.items() if isinstance(value, pl.DataFrame)}
    return found


def _fields(result):
    return [field.name for field in fields(result)] if is_dataclass(result) else []


def rule_results(cuadre):
    """Each documented rule, called on the released warehouse's input tables."""

    def given(table, day):
        return cuadre.sql(f"FROM {table} WHERE day = ?", [date.fromisoformat(day)])

    old, new = (Rulebook().on(date.fromisoformat(day)) for day in (HOURLY_DAY, DAY))
    cycles = given("afrr_system_cycles", COMPLETE_DAY), given("afrr_provider_cycles", COMPLETE_DAY)
    summer = Rulebook().on(date.fromisoformat(COMPLETE_DAY))
    ptr = ramp_programmes(given("provider_programs", COMPLETE_DAY), summer)
    bands = given("rcp_zone_bands", HOURLY_DAY).with_columns(total_up_mw=120, total_down_mw=80)
    zones = given("rcp_zone_cycles", HOURLY_DAY)
    return {
        "clear_reserve": clear_reserve(given("reserve_offers", DAY), given("reserve_requirements", DAY), new),
        "clear_band": clear_band(given("band_offers", HOURLY_DAY), given("reserve_requirements", HOURLY_DAY), old),
        "clear_tertiary": clear_tertiary(given("tertiary_offers", DAY), given("tertiary_needs", DAY), new),
        "clear_hourly_tertiary": clear_hourly_tertiary(
            given("tertiary_offers", HOURLY_DAY), given("tertiary_needs", HOURLY_DAY), old
        ),
        "clear_deviations": clear_deviations(
            given("deviation_offers", HOURLY_DAY), given("deviation_requirements", HOURLY_DAY), old
        ),
        "ramp_programmes": ptr,
        "settle_afrr": settle_afrr(given("afrr_offers", COMPLETE_DAY), *cycles, summer, ptr=ptr),
        "replay_rcp": replay_rcp(given("rcp_system_cycles", HOURLY_DAY).head(30), zones, bands, old),
    }


def method_results(cuadre, folder):
    """Each method of `Cuadre` that returns a record. The days must have been run."""
    needs = folder / "reserve_requirements.csv"
    needs.write_text(f"day,period,direction,mw\n{DAY},1,up,90\n{DAY},1,down,100\n", "utf-8")
    results = {"Cuadre.what_if": cuadre.what_if(DAY, changes=needs), "Cuadre.reconcile": cuadre.reconcile(DAY)}
    results["Cuadre.load"] = cuadre.load(needs)
    results["Cuadre.run"] = cuadre.run(DAY, offline=True)
    # `fetch` returns this same record, and `run_days` and `nightly` that of `run`.
    results["Cuadre.run.fetched"] = results["Cuadre.run"].fetched
    return results | {"Cuadre.changes": cuadre.changes(DAY)}
