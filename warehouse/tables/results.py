"""Tables that every market adds to, and the parameters that every market reads."""

from warehouse.schema import BOOLEAN, EUROS, MILLIONTHS, TEXT, Column, Table
from warehouse.tables.common import (
    BASIS,
    BY_PERIOD,
    BY_PERIOD_OR_DAY,
    DAY,
    DIRECTION,
    DOUBTED,
    DOUBTS,
    ROUND,
    SIMULATED,
    VALID_FROM,
)

ITEM = Column("item", TEXT, "What tells apart rows that share the rest of the key.", nullable=True)
_COMPARED = (
    *BY_PERIOD_OR_DAY,
    Column("check_name", TEXT, "The check."),
    DIRECTION.but(nullable=True),
    Column("party", TEXT, "Provider, unit or BRP; empty for the whole system.", nullable=True),
    ITEM,
    Column("recomputed", MILLIONTHS, "What the rules give.", nullable=True),
    Column("published", MILLIONTHS, "What REE published.", nullable=True),
    Column(
        "eur",
        EUROS,
        "Euros at stake, the rules' less REE's: positive means underpaid. Checks overlap, so add within one only.",
        "€",
        nullable=True,
    ),
)
_PARTY = Column("party", TEXT, "Provider, unit or BRP; empty for everyone.", nullable=True)
_CAUSE_CODE = Column("cause_code", TEXT, "The cause's codes, for grouping and translating it.", nullable=True)
_COMPARED_KEY = ("day", "check_name", "period", "direction", "party", "item")

TABLES = (
    Table(
        "ledger",
        "result",
        "Rights to collect (derechos de cobro) and obligations to pay (obligaciones de pago) under P.O. 14.4.",
        (
            *BY_PERIOD,
            Column("party", TEXT, "Who collects or pays."),
            Column("code", TEXT, "The entry's symbol in P.O. 14.4."),
            ITEM,
            Column("quantity", MILLIONTHS, "Reserve or energy; energy up is positive.", "MW or MWh"),
            Column("price", MILLIONTHS, "Price.", "€/MW or €/MWh"),
            Column("factor", MILLIONTHS, "What the formula multiplies quantity × price by, with its sign."),
            Column("amount_eur", EUROS, "Money received is positive. Rounded once, half away from zero.", "€"),
            Column("rule", TEXT, "Procedure, section and BOE id."),
            BASIS.but(description="From offers or telemetry, from REE's quantity or price, or from too little data."),
            *DOUBTED,
            Column("margin_eur", EUROS, "How far the true amount may lie from it, where that is known.", "€", True),
            ROUND.but(description="The settlement round whose prices and readings it is firm for, if they have one."),
            Column("formula", TEXT, "The formula applied.", nullable=True),
            Column("cost", TEXT, "The part of the system's cost that it adds to.", nullable=True),
        ),
        key=("day", "period", "party", "code", "item"),
    ),
    Table(
        "coverage",
        "result",
        "What each input speaks for, and each ledger code that was worked out without giving an entry. "
        "Only there does a missing row mean zero. No period means the whole day.",
        (
            *BY_PERIOD_OR_DAY,
            Column("topic", TEXT, "A kind of input, or a ledger code."),
            _PARTY,
            ROUND,
            Column("origin", TEXT, "Who says so.", choices=("published", "user", "declared", "rules", "computed")),
            DOUBTS,
        ),
        key=("day", "topic", "party", "period", "period_minutes", "round", "origin", "doubts"),
    ),
    Table(
        "doubts",
        "result",
        "Every code that a result's `doubts` or `cause_code` can have. `{}` stands for a value that follows the code.",
        (
            Column("code", TEXT, "The code."),
            Column("effect", TEXT, "What it does to a result; empty for a cause.", nullable=True),
            *(Column(name, TEXT, f"Its wording in {name.title()}.") for name in ("english", "spanish")),
            Column("to_load", TEXT, "What to load to remove it.", nullable=True),
            Column("to_load_spanish", TEXT, "The same in Spanish.", nullable=True),
        ),
        key=("code",),
    ),
    Table(
        "comparisons",
        "result",
        "Everything compared with REE's result, and everything that could not be. No period means the whole day.",
        (
            *_COMPARED,
            Column("lowest", MILLIONTHS, "The least that `published` may be; empty for no limit.", nullable=True),
            Column("highest", MILLIONTHS, "The most that `published` may be; empty for no limit.", nullable=True),
            Column("status", TEXT, "The verdict.", choices=("match", "mismatch", "not_checked")),
            Column("cause", TEXT, "A mismatch's likely cause, or why there was no check.", nullable=True),
            _CAUSE_CODE,
            Column(
                "simulated", BOOLEAN, "Whether the day is simulated; empty if an earlier release ran it.", nullable=True
            ),
        ),
        key=_COMPARED_KEY,
    ),
    Table(
        "findings",
        "result",
        "Each mismatch between the rules and what REE published.",
        (*_COMPARED, Column("cause", TEXT, "The likely cause."), *DOUBTED, _CAUSE_CODE),
        key=_COMPARED_KEY,
    ),
    Table(
        "notes",
        "result",
        "What a run could not compute, what it assumed, and what it warns of.",
        (
            DAY,
            Column("stage", TEXT, "The part of the run that says it."),
            Column("kind", TEXT, "The kind of note.", choices=("not_computed", "assumption", "warning")),
            Column("message", TEXT, "What, why, and what to load."),
            DOUBTS,
        ),
        key=("day", "stage", "kind", "message"),
    ),
    Table(
        "parameters",
        "input",
        "A user's values for the rulebook's constants, and corrections to its dates.",
        (
            Column("name", TEXT, "A constant or a milestone of the rulebook.", aliases=("nombre", "parámetro")),
            VALID_FROM.but(description="First day of the value; for a milestone, its corrected date."),
            Column("value", MILLIONTHS, "The value; 1 for a milestone.", aliases=("valor",)),
            Column(
                "party",
                TEXT,
                "Whom it applies to; empty for everyone.",
                nullable=True,
                aliases=("proveedor", "provider"),
            ),
            Column(
                "estimated",
                BOOLEAN,
                "A tolerance or a parameter of the supervision that REE did not give. Its market then backs no claim.",
                nullable=True,
                aliases=("estimado",),
            ),
            SIMULATED,
        ),
        key=("name", "party", "simulated", "valid_from"),
        replace_by=("name", "party", "simulated"),
    ),
)
