"""Checking the tables that say how the others are read and settled: `parameters` and `file_mapping`."""

import difflib
from collections.abc import Iterator

import polars as pl

from pipelines.readers import cells
from pipelines.readers.dates import is_zone
from pipelines.readers.grid import Grid
from pipelines.readers.headed import ROW, refuse
from pipelines.readers.headers import PROVIDER_CYCLES, SYSTEM_CYCLES, given_columns, signal_named, signals_of
from pipelines.readers.mapping import DATE_ORDER, IGNORE, TIME_ZONE, UNKNOWN, Rule, folded
from pipelines.readers.text import plain
from transforms.rulebook import Rulebook
from transforms.rulebook.book import ESTIMABLE, PARAMETER_NAMES
from transforms.rulebook.choices import BY_NAME
from transforms.rulebook.plausible import doubt_about
from warehouse.catalogue import INPUT_TABLES

_SPANISH = {"ignorar": IGNORE, "ordendefecha": DATE_ORDER, "desconocido": UNKNOWN}
_DATE_ORDERS = ("day_first", "month_first")


def with_known_parameters(grid: Grid, rows: pl.DataFrame, rulebook: Rulebook) -> pl.DataFrame:
    """A mistyped name would leave the rulebook's own value silently in force."""
    known = {plain(name): name for name in PARAMETER_NAMES}
    known |= {plain(name): name for name in rows["name"] if rulebook.is_date(name)}
    problems, milestones = [], set()
    estimable = [name for names in ESTIMABLE.values() for name in names]
    for row, name, value, party, estimated in rows.select(ROW, "name", "value", "party", "estimated").rows():
        meant = known.get(plain(name))
        if meant is None:
            close = difflib.get_close_matches(plain(name), known, 1)
            hint = f"Did you mean {known[close[0]]}?" if close else "`cuadre rules` lists them."
            problems.append((row, f"'{name}' is not a constant, choice or milestone of the rulebook. {hint}"))
        elif estimated and meant not in estimable:
            problems.append((row, f"{meant} cannot be marked as estimated; only {', '.join(estimable)} can"))
        elif meant in BY_NAME:
            if value not in range(len(BY_NAME[meant].readings)) or party is not None:
                give = f"give no party, and as value the number of a reading ({BY_NAME[meant].options})"
                problems.append((row, f"{meant} is a choice: {give}"))
        elif rulebook.is_date(meant):
            if value != 1 or party is not None or meant in milestones:
                problems.append((row, f"{meant} is a date: give it once, in valid_from, with value 1 and no party"))
            milestones.add(meant)
    if problems:
        raise refuse(grid, problems)
    return rows.with_columns(name=pl.Series([known[plain(name)] for name in rows["name"]]))


def doubts_about_parameters(rows: pl.DataFrame) -> Iterator[str]:
    for row, name, value in rows.select(ROW, "name", "value").rows():
        if doubt := doubt_about(name, value):
            yield f"check row {row + 1}, which was loaded as it is: {doubt}"


class _WrongRuleError(Exception):
    pass


def with_known_signals(grid: Grid, rows: pl.DataFrame) -> pl.DataFrame:
    """The mapping with each signal and meaning under its own name. A table named in one row holds for its pattern."""
    rows = rows.with_columns(pl.col("table_name").fill_null(pl.col("table_name").drop_nulls().first().over("files")))
    rules, problems, seen = [], [], dict[tuple[str, str], tuple[int, Rule]]()
    for row, *given in rows.select(ROW, pl.col(Rule._fields).cast(pl.String)).rows():
        try:
            rules.append(rule := _checked(Rule(*given)))
        except _WrongRuleError as error:
            problems.append((row, str(error)))
            continue
        first, other = seen.setdefault((rule.files, folded(rule.header or "")), (row, rule))
        if rule.header and (other.signal, other.provider, other.factor) != (rule.signal, rule.provider, rule.factor):
            problems.append((row, f"row {first + 1} says something else of the column {rule.header}"))
    if problems:
        raise refuse(grid, problems)
    return rows.with_columns(
        signal=pl.Series([rule.signal for rule in rules], dtype=pl.String),
        means=pl.Series([rule.means for rule in rules], dtype=pl.String),
    )


def _checked(rule: Rule) -> Rule:
    table = INPUT_TABLES.get(rule.table_name or PROVIDER_CYCLES.name)
    if table is None:
        raise _WrongRuleError(f"'{rule.table_name}' is not an input table")
    if "/" in rule.files or "\\" in rule.files:
        raise _WrongRuleError(f"'{rule.files}' has a folder in it. Give only the files' name")
    signals = signals_of(table)
    special = {plain(name): name for name in (IGNORE, DATE_ORDER)} | _SPANISH
    signal = special.get(plain(rule.signal)) or signal_named(rule.signal, table)
    if signal not in (*signals, IGNORE, DATE_ORDER):
        raise _WrongRuleError(cells.not_one_of(rule.signal or "", (*signals, DATE_ORDER, IGNORE)))
    choices = _DATE_ORDERS if signal == DATE_ORDER else signals[signal].choices if signal in signals else ()
    if rule.means is None:
        if rule.value is not None or rule.header is None:
            among = f": {', '.join(choices)}" if choices else ""
            raise _WrongRuleError(f"say in the column means what {signal} {rule.value or 'of these files'} is{among}")
    elif rule.header and rule.value is None:
        raise _WrongRuleError("a row gives either a column's header or what the signal means in every row")
    if rule.factor and (
        not rule.header or signal not in signals or not signals[signal].dtype.is_decimal() or not float(rule.factor)
    ):
        raise _WrongRuleError("a factor goes with the header of a column of numbers, and is not 0")
    is_shared = signal in ("day", TIME_ZONE, *(column.name for column in given_columns(SYSTEM_CYCLES)))
    if rule.provider and ("provider" not in table.schema or (is_shared and table is PROVIDER_CYCLES)):
        raise _WrongRuleError(f"{signal} is not one provider's. Leave the provider empty")
    if rule.provider and rule.header is None and rule.value is None:
        raise _WrongRuleError("a provider goes with a header or a value. For a whole file, map the signal provider")
    return rule._replace(signal=signal, means=rule.means and _meaning(rule, signal, choices))


def _meaning(rule: Rule, signal: str | None, choices: tuple[str, ...]) -> str:
    means = rule.means or ""
    if rule.value and _SPANISH.get(plain(means), plain(means)) == UNKNOWN:
        return UNKNOWN
    if signal == TIME_ZONE and not is_zone(means):
        raise _WrongRuleError(f"'{means}' is not a time zone, such as UTC, Europe/Madrid or +01:00")
    chosen: str | None = cells.choice(pl.Series([means]), choices).item() if choices else means
    if chosen is None:
        raise _WrongRuleError(cells.not_one_of(means, choices))
    return chosen
