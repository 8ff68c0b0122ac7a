"""What REE publishes, as published."""

from warehouse.schema import BOOLEAN, DATE, INTEGER, MILLIONTHS, TEXT, Column, Table
from warehouse.tables.common import BLOCK, BY_PERIOD, DAY, DIRECTION

SHEET = Column("sheet", INTEGER, "Sheet number: 13 for I90DIA13.", minimum=0)
ROW = Column("sheet_row", INTEGER, "Row of the sheet, counted from 1.", minimum=1)
INDICATOR = Column("indicator", INTEGER, "e·sios indicator id.")


def _key(name: str, header: str) -> Column:
    return Column(name, TEXT, f"The key column `{header}`.", nullable=True)


TABLES = (
    Table(
        "i90",
        "publication",
        "Every filled cell of the I90DIA sheets that have periods, with REE's own signs.",
        (
            *BY_PERIOD,
            SHEET,
            ROW,
            DIRECTION.but(nullable=True),
            Column("party", TEXT, "The unit or market participant.", nullable=True),
            Column("party_kind", TEXT, "Which code set `party` is from.", nullable=True),
            BLOCK.but(nullable=True),
            _key("divisibility", "Divisibilidad"),
            _key("offer_type", "Tipo Oferta"),
            _key("redispatch", "Redespacho"),
            _key("redispatch_type", "Tipo Redespacho` or `Tipo"),
            _key("qh_type", "Tipo QH"),
            Column("keys", TEXT, "All key columns under their published headers, as a JSON object."),
            Column("measure", TEXT, "The label over the value's column, such as MW or MWh.", nullable=True),
            Column("value", MILLIONTHS, "The cell; on offer sheets, the quantity.", nullable=True),
            Column("price", MILLIONTHS, "On offer sheets, the price beside the quantity.", nullable=True),
            Column("price_decimals", INTEGER, "1 where the period's prices came rounded, else 2.", nullable=True),
        ),
        key=("day", "sheet", "sheet_row", "period", "measure"),
    ),
    Table(
        "i90_cells",
        "publication",
        "The I90DIA sheets without periods, and those whose layout was not understood, cell by cell.",
        (
            DAY,
            SHEET,
            ROW,
            Column("sheet_column", INTEGER, "Column of the sheet, counted from 1.", minimum=1),
            Column("text", TEXT, "The cell."),
        ),
        key=("day", "sheet", "sheet_row", "sheet_column"),
    ),
    Table(
        "i90_sheets",
        "publication",
        "The I90DIA sheets loaded, and how each was read.",
        (
            DAY,
            SHEET,
            Column("stored_in", TEXT, "The table that holds it.", choices=("i90", "i90_cells")),
            Column("cells", INTEGER, "Rows it has there.", minimum=0),
            Column("problem", TEXT, "Why its periods could not be read.", nullable=True),
            Column("first_period", INTEGER, "The first period that it has a column for.", nullable=True),
            Column("last_period", INTEGER, "The last.", nullable=True),
            Column("period_minutes", INTEGER, "Their length. All three are empty if unknown.", "min", nullable=True),
        ),
        key=("day", "sheet"),
        replace_by=("sheet",),
    ),
    Table(
        "i90_titles",
        "publication",
        "What each sheet held that day, from sheet 00. REE reuses sheet numbers.",
        (
            DAY,
            SHEET,
            Column("title", TEXT, "The sheet's title; `Reservada` means unused."),
            Column("published_on", DATE, "The book's publication date.", nullable=True),
        ),
        key=("day", "sheet"),
    ),
    Table(
        "ree_codes",
        "result",
        "The codes and labels of REE's that Cuadre knows, and what it reads each as. Case and accents do not count.",
        (
            Column("field", TEXT, "Where it stands, such as `redispatch`, `technology` or a liquicomun `family`."),
            Column("code", TEXT, "The code or label."),
            Column("read_as", TEXT, "What it is taken for; empty if no rule held applies to it.", nullable=True),
            Column("detail", TEXT, "Its pricing, activation, kind of exchange, priority or symbol.", nullable=True),
            Column("meaning", TEXT, "What it means."),
            Column("source", TEXT, "How that is known."),
        ),
        key=("field", "code"),
    ),
    Table(
        "unknown_codes",
        "result",
        "The codes in the day's files that `ree_codes` lacks, has no rule for, or expects in another sheet.",
        (
            DAY,
            Column("source", TEXT, "The I90 sheet, the settlement file or your table."),
            Column("code", TEXT, "The code; empty for rows that have none.", nullable=True),
            Column("cells", INTEGER, "How many values stand under it.", minimum=1),
            Column(
                "mwh",
                MILLIONTHS,
                "Their energy, up and down added; empty if they are not energy.",
                "MWh",
                nullable=True,
            ),
        ),
        key=("day", "source", "code"),
    ),
    Table(
        "indicators",
        "publication",
        "e·sios indicators by id, at the step they were published in.",
        (
            INDICATOR,
            *BY_PERIOD,
            Column("geo_id", INTEGER, "Area: 8741 Península, 3 España; empty if not given.", nullable=True),
            Column("value", MILLIONTHS, "The value."),
        ),
        key=("day", "indicator", "geo_id", "period_minutes", "period"),
        replace_by=("indicator",),
    ),
    Table(
        "series",
        "result",
        "The indicators by meaning, for the Spanish peninsula, across the dates on which an id changed.",
        (
            *BY_PERIOD,
            Column("name", TEXT, "What the series is, such as `reserve_price`."),
            DIRECTION.but(nullable=True),
            Column("value", MILLIONTHS, "The value, with REE's sign."),
            Column("unit", TEXT, "Its unit."),
            INDICATOR,
            Column("grouped", BOOLEAN, "Hourly, of a quarter-hourly series: e·sios adds up the quarters, prices too."),
        ),
        key=("day", "name", "direction", "period_minutes", "period"),
    ),
)
