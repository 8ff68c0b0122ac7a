"""Amounts that are agreed or worked out elsewhere (§22, §24 bis, §28, interruptibility), and voltage control."""

from dataclasses import replace

import polars as pl

from transforms.columns import takes
from transforms.evidence import Doubt, Results, doubts
from transforms.rulebook import DayRules
from transforms.settlement.entries import applies, gaps, settle, together
from transforms.settlement.ledger import Concept, account_for

_VOLTAGE = "VOLTAGE_SERVICE"


def _amount(kind: str, code: str, description: str, section: str, cost: str) -> Concept:
    """The P.O. gives these no formula, and only CSINT a symbol."""
    sign = -1 if code.startswith("OP") else 1
    return Concept(code, description, section, "AMOUNT", "1", "€", sign=sign, kind=kind, cost=cost)


def _reactive(code: str, description: str, section: str, quantity: str, price: str) -> Concept:
    given = _amount(quantity, code, description, section, "SCT")
    return replace(given, quantity=quantity, price=price, unit="Mvarh", since=_VOLTAGE)


_BASIC = _reactive("OPQBIN", "Basic voltage service not met", "§29.1", "QBIN", "PQBIN")
CONCEPTS = (
    _amount("security_import", "DC_SECURITY_EXCHANGE", "Exchange for security, import", "§22", "SECURITY_EXCHANGES"),
    _amount("security_export", "OP_SECURITY_EXCHANGE", "Exchange for security, export", "§22", "SECURITY_EXCHANGES"),
    _amount(
        "help_received", "DC_EXCEPTIONAL_SUPPORT", "Exceptional help from a neighbour", "§24 bis", "EXCEPTIONAL_SUPPORT"
    ),
    _amount(
        "help_given", "OP_EXCEPTIONAL_SUPPORT", "Exceptional help to a neighbour", "§24 bis", "EXCEPTIONAL_SUPPORT"
    ),
    _amount("power_factor", "OP_POWER_FACTOR", "Power factor penalty", "§28", "POWER_FACTOR"),
    replace(
        _amount("interruptibility", "CSINT", "Interruptibility service", "§29.2", "CSINT"),
        renumbered=((_VOLTAGE, "§30.2"),),
    ),
    replace(_BASIC, since="VOLTAGE_PENALTIES"),
    _reactive("DCQO", "Compulsory reactive energy", "§29.2", "QO", "PQO"),
    replace(_reactive("OPQOIN", "Undelivered reactive energy", "§29.2", "QOIN", "PQO"), coefficient="QO_UNDELIVERED"),
    replace(
        _amount("voltage_collected", "DC_VOLTAGE_OTHER", "Other voltage control, as given", "§29.3", "SCT"),
        since=_VOLTAGE,
    ),
    replace(
        _amount("voltage_paid", "OP_VOLTAGE_OTHER", "Other voltage penalties, as given", "§29.3", "SCT"), since=_VOLTAGE
    ),
)


@takes(given="period party concept value[€]")
def settle_other(given: pl.DataFrame, results: Results, rules: DayRules) -> pl.DataFrame:
    # BOE-A-2025-13076, second point: the basic service's penalties, and set-points, start later than its text.
    unsure = pl.col("kind").is_in(("QO", "QOIN")) & (not rules.since("VOLTAGE_SETPOINTS"))
    facts = given.rename({"concept": "kind", "value": "quantity"})
    facts = facts.with_columns(doubts((unsure, Doubt.SETPOINT_SERVICE)))
    waiting = [] if rules.since("VOLTAGE_PENALTIES") else [_BASIC]
    in_force = [kind for kind in facts["kind"].unique() if any(applies(c, kind, rules) for c in (*CONCEPTS, *waiting))]
    results.note((waiting and "QBIN" in in_force, Doubt.NOT_YET_DUE))
    early = facts.filter(~pl.col("kind").is_in(in_force))
    return together(
        settle(CONCEPTS, facts, rules),
        gaps("SCT", "§28", Doubt.NO_FORMULA("other_concepts"), rules, early),
        account_for(waiting, pl.select(doubts()), rules),
    )
