"""REE's other archives, as published."""

from warehouse.schema import DATE, INSTANT, INTEGER, MILLIONTHS, TEXT, Column, Table
from warehouse.tables.common import BY_PERIOD, DAY, DIRECTION, MW, PRICE, PROVIDER, UNIT

FAMILY = Column("family", TEXT, "The file's family, such as `prdvdatos`.")

TABLES = (
    Table(
        "liquicomun",
        "publication",
        "REE's public settlement files (liquicomun) for the peninsula. Every round is kept.",
        (
            *BY_PERIOD,
            Column("round", TEXT, "Settlement round: A1, A2, C2 and so on."),
            FAMILY,
            Column("field", TEXT, "`value` in a family of one; else its name, or `field_5` by position."),
            Column("value", MILLIONTHS, "The number, with REE's sign.", nullable=True),
            Column("text", TEXT, "The field, where it is not a number.", nullable=True),
            Column("issued_at", INSTANT, "When REE issued the file."),
        ),
        key=("day", "round", "family", "field", "period"),
        replace_by=("family",),
    ),
    Table(
        "liquicomun_fields",
        "publication",
        "REE's own list of the fields of each liquicomun family (modelcom2).",
        (
            FAMILY,
            Column("position", INTEGER, "The field's position, from 1."),
            Column("description", TEXT, "What it holds.", nullable=True),
            Column("format", TEXT, "REE's format code.", nullable=True),
            Column("first_day", DATE, "Since when.", nullable=True),
            Column("source_row", INTEGER, "Line of the file."),
            Column("issued_at", INSTANT, "When REE issued the file.", nullable=True),
        ),
        key=("family", "position", "source_row"),
    ),
    Table(
        "file_issues",
        "publication",
        "The issue of each of REE's files that stands for a day. An earlier one is not applied over it.",
        (
            DAY,
            Column("table_name", TEXT, "The table that the file fills."),
            Column("part", TEXT, "Its round, statement or sheet; `book` for a whole I90."),
            Column("subject", TEXT, "The family, provider or indicator, where a file replaces only that."),
            Column("issued_at", INSTANT, "When REE issued the file, if it says.", nullable=True),
            Column("version", INTEGER, "Its version; 0 for a name without a suffix.", nullable=True),
        ),
        key=("day", "table_name", "part", "subject"),
    ),
    Table(
        "liquicierresrs",
        "publication",
        "REE's aFRR results per provider (liquicierresrs), with every field that the file gives.",
        (
            *BY_PERIOD,
            PROVIDER,
            Column("field", TEXT, "REE's element, such as `EnAcSuTo`, the accepted upward energy."),
            Column("value", MILLIONTHS, "The number, with REE's sign.", nullable=True),
            Column("text", TEXT, "The field, where it is not a number.", nullable=True),
        ),
        key=("day", "provider", "field", "period"),
        replace_by=("provider",),
    ),
    Table(
        "reserve_curves",
        "publication",
        "The anonymous ladder of reserve offers (Curvas_Ofertas_aFRR), out the next day.",
        (
            *BY_PERIOD,
            DIRECTION,
            Column("step", INTEGER, "Position in the ladder, cheapest first.", minimum=1),
            MW.but(description="Power offered at this step."),
            PRICE.but(unit="€/MW"),
        ),
        key=("day", "period", "direction", "step"),
    ),
    Table(
        "p48",
        "publication",
        "The closing programme of each unit (p48cierre).",
        (
            *BY_PERIOD,
            UNIT,
            Column("business_type", TEXT, "REE's `TipoNegocio`."),
            Column("mwh", MILLIONTHS, "Programme: generation is positive, consumption negative.", "MWh"),
        ),
        key=("day", "unit", "business_type", "period"),
    ),
)
