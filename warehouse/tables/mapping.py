"""How a user's own exports are read."""

from warehouse.schema import MILLIONTHS, TEXT, Column, Table
from warehouse.tables.common import PROVIDER
from warehouse.tables.kinds import label

TABLES = (
    Table(
        "file_mapping",
        "input",
        "Which column of a user's exports is which signal, and what their values mean. It applies to later loads.",
        (
            Column("files", TEXT, "The files' name, with * for what varies.", aliases=("ficheros", "archivos")),
            label("header", "A column's header in those files.", "cabecera", "column", "columna"),
            Column("signal", TEXT, "A column of the table, `time_zone`, `date_order` or `ignore`.", aliases=("señal",)),
            PROVIDER.but(nullable=True, description="Whose signal that column is."),
            label("value", "A value of the signal, as the files write it.", "valor"),
            label("means", "What that value means; without a value, the signal in every row.", "significa"),
            Column("factor", MILLIONTHS, "What the column is multiplied by: 0.001 for kW.", nullable=True),
            label("table_name", "The input table that the files fill; empty for aFRR telemetry.", "tabla", "table"),
        ),
        key=("files", "header", "signal", "provider", "value"),
        replace_by=("files",),
    ),
)
