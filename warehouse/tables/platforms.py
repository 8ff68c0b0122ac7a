"""The European balancing platforms."""

from warehouse.schema import TEXT, THOUSANDTHS, Column, Table
from warehouse.tables.common import DAY

TABLES = (
    Table(
        "platform_outages",
        "input",
        "Time without participation in a platform, for the monthly report. 0 says that the day had none.",
        (
            DAY,
            Column("platform", TEXT, "The platform.", choices=("MARI", "PICASSO", "IGCC"), aliases=("plataforma",)),
            Column("hours", THOUSANDTHS, "Time off it that day.", "h", minimum=0, maximum=25, aliases=("horas",)),
        ),
        key=("day", "platform"),
        replace_by=("platform",),
    ),
)
