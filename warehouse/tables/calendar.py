"""What REE publishes of the settlement calendar, and P.O. 14.1 alone does not give."""

from warehouse.schema import DATE, TEXT, Column, Table
from warehouse.tables.kinds import choice, flag

# A column named `day` would make these tables of market days.
_DATE = Column("date", DATE, "The day.", aliases=("fecha", "día", "day"))

TABLES = (
    Table(
        "non_working_days",
        "input",
        "REE's non-working days (días inhábiles): the two a year that it may add, or its whole list.",
        (
            _DATE,
            flag("working", "True for a weekday that Cuadre takes for a holiday and REE does not.", "hábil"),
            Column("reason", TEXT, "Your own note.", nullable=True, aliases=("motivo", "festividad")),
        ),
        key=("date",),
        replace_by=("date",),
    ),
    Table(
        "settlement_dates",
        "input",
        "Dates from REE's settlement calendar (calendario de liquidaciones). They win over those worked out.",
        (
            Column("month", DATE, "The first day of the month that is settled.", aliases=("mes",)),
            choice(
                "round",
                "C1 and C2 are the initial rounds, C3 the intermediate, C4 and C5 the final ones.",
                "C1 C2 C3 C4 C5",
                "liquidación",
            ),
            choice(
                "step",
                "`meter_close` (cierre de medidas) places a later round; `claims_close` ends its claims.",
                "meter_close advance claims_close close invoice payment",
                "hito",
            ),
            _DATE,
        ),
        key=("month", "round", "step"),
        replace_by=("month", "round", "step"),
    ),
)
