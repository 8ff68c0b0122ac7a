"""How often a check, or an entry code, has agreed with REE on the user's real days, and how that is said."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING

import polars as pl

from dbt_like_sql.kept_coverage import check_records
from pipelines.stages import CHECKS
from transforms.statement import DISPUTED
from warehouse.errors import WarehouseError
from warehouse.store import Warehouse

if TYPE_CHECKING:
    from pipelines.reports.language import Language

# The checks that recompute the quantity or the price of the ledger codes that fit each pattern.
_BEHIND = {
    r"(DC|OP)RS[SB].*": ("reserve_price", "reserve_allocation", "reserve_award"),
    r"(DC|OP)TER.*": ("tertiary_price", "tertiary_allocation", "tertiary_own_energy"),
    r"(DC|OP)RR_GD": ("deviation_allocation",),
    r"(DC|OP)SECS?": (
        *("afrr_energy", "afrr_settled_energy", "afrr_settled_price", "afrr_cycle_price"),
        *("rcp_energy", "secondary_price"),
    ),
    r"OP(OFF|RI|RITR)[SB]": ("afrr_mode", "afrr_penalties"),
    r"OPOFF|DCRRS|OPRRI": ("rcp_state",),
    r"(DC|OP)(DESV|_BALEARIC_IMBALANCE)": ("imbalance_price", "imbalance_indicator", "imbalance_inferred"),
}
COLUMN = ("differs (real days)", "difiere (días reales)")
ERROR_COLUMN = ("mean error", "error medio")


@dataclass(frozen=True)
class Record:
    compared: int = 0
    matched: int = 0
    mean_error: Decimal | None = None
    check: str | None = None
    """Whose unit the error has. A code's is in euros."""
    damaged: bool = False
    """Some day cannot be read, so the record is not known."""

    def differing(self, say: Language) -> str:
        """Under the heading `COLUMN`."""
        if self.damaged:
            return say("an unknown number (run cuadre verify)", "un número desconocido (ejecute cuadre verify)")
        if not self.compared:
            return say("no real day", "sin días reales")
        return f"{say.number(self.compared - self.matched)} {say('of', 'de')} {say.number(self.compared)}"

    def fraction(self, say: Language) -> str:
        """Where there is no room for `differing`."""
        if not self.compared:
            return "?" if self.damaged else say("none", "ninguno")
        return f"{say.number(self.compared - self.matched)}/{say.number(self.compared)}"

    def error(self, say: Language) -> str:
        if self.mean_error is None:
            return ""
        return f"{say.number(self.mean_error, 2)} {say.check_unit(self.check) if self.check else '€'}"

    def words(self, say: Language) -> str:
        differs = f"{say('differs in', 'difiere en')} {self.differing(say)}"
        return f"{differs}, {say(*ERROR_COLUMN)} {self.error(say)}" if self.matched < self.compared else differs


@dataclass(frozen=True)
class Records:
    checks: Mapping[str, Record] = field(default_factory=dict)
    """Over every real day in the warehouse."""
    codes: Mapping[str, Record] = field(default_factory=dict)
    """Over the real days that were reconciled."""

    def of_check(self, name: str) -> Record:
        return self.checks.get(name, Record())

    def of_code(self, code: str) -> Record:
        return self.codes.get(code, Record())

    def behind(self, code: str) -> Record:
        """The checks behind a code together. Their units differ, so there is no mean error."""
        records = [self.of_check(name) for name in checks_behind(code)]
        compared, matched = sum(each.compared for each in records), sum(each.matched for each in records)
        return Record(compared, matched, damaged=any(each.damaged for each in records))

    def beside_finding(self, check: str, say: Language) -> str:
        if check not in self.checks:
            return _none(say)
        return f"{say('On real days it', 'En días reales')} {self.checks[check].words(say)}."

    def beside_claim(self, code: str, say: Language, *, brief: bool = False) -> str:
        """`brief` adds the checks up, where otherwise each is named."""
        said = [f"{code} {self.codes[code].words(say)}"] if code in self.codes else []
        if not brief:
            names = (name for name in checks_behind(code) if name in self.checks)
            said += [f"{say.check(name)} {self.checks[name].words(say)}" for name in names]
        elif (checks := self.behind(code)) != Record():
            said.append(f"{say('its checks differ in', 'sus comprobaciones difieren en')} {checks.differing(say)}")
        return f"{say('On real days', 'En días reales')}, {'; '.join(said)}." if said else _none(say)


def _none(say: Language) -> str:
    return say("No record on real days.", "Sin historial en días reales.")


def checks_behind(code: str) -> tuple[str, ...]:
    return next((checks for pattern, checks in _BEHIND.items() if re.fullmatch(pattern, code)), ())


def records_of(warehouse: Warehouse, checks: Iterable[str] = (), reconciled: pl.DataFrame | None = None) -> Records:
    """Of these checks, and of the codes that differ in the rows of a reconciliation, with the checks behind them."""
    codes = set() if reconciled is None else set(reconciled.filter(pl.col("status").is_in(DISPUTED))["code"])
    names = {*checks, *(name for code in codes for name in checks_behind(code))}
    of_codes = _of_codes(warehouse, reconciled) if codes and reconciled is not None else {}
    return Records(_of_checks(warehouse, names) if names else {}, of_codes)


def _of_checks(warehouse: Warehouse, names: set[str]) -> dict[str, Record]:
    try:
        rows = check_records(warehouse).to_dicts()
    except (WarehouseError, OSError):
        # A damaged day must not keep the user from the findings and claims of the sound ones.
        return dict.fromkeys(names & CHECKS.keys(), Record(damaged=True))
    return {
        name: Record(row["compared"], row["matched"], row["mean_abs_error"], name)
        for row in rows
        if (name := row["check_name"]) in names & CHECKS.keys()
    }


def _of_codes(warehouse: Warehouse, reconciled: pl.DataFrame) -> dict[str, Record]:
    """As in a check, an estimate counts neither for nor against, and what agrees has no error."""
    real = [day for day in reconciled["day"].unique() if not warehouse.manifest(day).simulated]
    differs = pl.col("status").is_in(DISPUTED)
    totals = (
        reconciled.filter(pl.col("day").is_in(real), pl.col("basis") != "estimated")
        .filter(differs | (pl.col("status") == "matched"))
        .group_by("code")
        .agg(pl.len(), matched=(~differs).sum(), eur=pl.col("difference_eur").filter(differs).abs().sum())
    )
    return {code: Record(rows, matched, eur / rows) for code, rows, matched, eur in totals.rows()}
