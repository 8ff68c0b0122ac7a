"""A participant's own statement (registro de anotaciones en cuenta), and its links to the ledger."""

from warehouse.schema import EUROS, INSTANT, INTEGER, MILLIONTHS, TEXT, Column, Table
from warehouse.tables.common import BY_PERIOD, UNIT


def _field(position: int, name: str, description: str) -> Column:
    return Column(name, TEXT, f"Field {position}: {description}.", nullable=True)


TABLES = (
    Table(
        "reganecu",
        "publication",
        "The lines of REE's private statements (reganecu, reganecuQH). Every round and participant is kept.",
        (
            *BY_PERIOD,
            Column("round", TEXT, "Settlement round: A1, A2, C2 and so on."),
            Column("family", TEXT, "The hourly or the quarter-hourly file.", choices=("reganecu", "reganecuQH")),
            Column("participant", TEXT, "Whose statement: the EIC in the file's name, else the holder, else the unit."),
            Column("line", INTEGER, "Line of the file.", minimum=1),
            UNIT.but(description="Field 3: the programming unit, or a BRP's or provider's settlement unit."),
            Column("quantity", MILLIONTHS, "Field 4, with the sign of field 16.", "MW or MWh", nullable=True),
            Column("price", MILLIONTHS, "Field 6, as given.", "€/MW or €/MWh", nullable=True),
            Column("amount_eur", EUROS, "Field 8, with the sign of field 15: money received is positive.", "€"),
            _field(10, "seller", "the seller"),
            _field(11, "segment", "the market segment"),
            _field(12, "invoicing", "the invoicing number"),
            _field(13, "unit_eic", "the unit's EIC"),
            _field(14, "account", "the account"),
            _field(17, "holder", "the holder's EIC"),
            _field(18, "magnitude_code", "the quantity's code"),
            _field(19, "price_code", "the price's code"),
            _field(20, "entry_code", "the entry's code (código del apunte)").but(nullable=False),
            _field(21, "offer_type", "the type of offer"),
            _field(22, "unit_type", "the type of unit"),
            _field(23, "bilateral", "the bilateral energy"),
            _field(24, "session", "the session"),
            Column("issued_at", INSTANT, "When REE issued the file."),
        ),
        key=("day", "round", "family", "participant", "line"),
    ),
    Table(
        "statement_codes",
        "input",
        "The ledger code of each of REE's entry codes. Without a row, only a code equal to a ledger code maps to it.",
        (
            Column("entry_code", TEXT, "Field 20 of the statement.", aliases=("código del apunte", "apunte")),
            Column(
                "segment",
                TEXT,
                "Limits the row to one segment (field 11); empty for any.",
                nullable=True,
                aliases=("segmento",),
            ),
            Column("code", TEXT, "The ledger's code.", aliases=("código", "ledger code")),
        ),
        key=("entry_code", "segment"),
        replace_by=("entry_code", "segment"),
    ),
    Table(
        "statement_units",
        "input",
        "The ledger's party for a statement's unit, where the two codes differ.",
        (
            UNIT.but(description="Field 3 of the statement."),
            Column("party", TEXT, "The ledger's party: a unit, provider or BRP.", aliases=("sujeto", "participante")),
        ),
        key=("unit",),
        replace_by=("unit",),
    ),
)
