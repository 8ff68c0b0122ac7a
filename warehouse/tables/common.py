"""Columns that mean the same in every table."""

from warehouse.schema import DATE, INSTANT, INTEGER, TEXT, THOUSANDTHS, Column
from warehouse.tables.kinds import choice, flag, text

DAY = Column("day", DATE, "Market day in Europe/Madrid.", aliases=("día", "fecha", "date"))
PERIOD = Column(
    "period",
    INTEGER,
    "1, 2, ... from local midnight with no gap.",
    minimum=1,
    aliases=("periodo", "cuarto de hora", "cuarto de hora del día", "qh"),
)
PERIOD_MINUTES = Column("period_minutes", INTEGER, "Length of the period.", "min", minimum=1, derived=True)
START_UTC = Column("start_utc", INSTANT, "When the period starts.", derived=True)
BY_PERIOD = (DAY, PERIOD, PERIOD_MINUTES, START_UTC)
# For rows that can also speak of a whole day.
BY_PERIOD_OR_DAY = (DAY, *(column.but(nullable=True) for column in BY_PERIOD[1:]))

DIRECTION = choice("direction", "Up (subir) or down (bajar).", "up down", "sentido")
BY_DIRECTION = (*BY_PERIOD, DIRECTION)
PROVIDER = text(
    "provider",
    "The aFRR provider (BSP), by its market participant's code.",
    "proveedor",
    "participante",
    "participante del mercado",
    "bsp",
)
UNIT = text("unit", "Programming unit (unidad de programación).", "unidad", "unidad de programación", "up")
BLOCK = Column("block", INTEGER, "Number of the block within its offer.", minimum=0, aliases=("bloque",))
MW = Column("mw", THOUSANDTHS, "Power, as a magnitude.", "MW", minimum=0, aliases=("potencia", "potencia ofertada"))
PRICE = Column("price", THOUSANDTHS, "Price.", "€/MWh", aliases=("precio",))
PRICE_DECIMALS = Column("price_decimals", INTEGER, "1 where REE gave the price rounded.", default=2, derived=True)
VALID_FROM = Column(
    "valid_from", DATE, "First day on which the row applies.", aliases=("válido desde", "desde", "fecha")
)

ORIGIN = choice("origin", "Who supplied the row.", "published user", derived=True)
SIMULATED = flag("simulated", "Invented by the simulator; applies to simulated days only.", derived=True)
DOUBTS = Column("doubts", TEXT, "Its codes in the table `doubts`, joined by spaces.", nullable=True, derived=True)
BASIS = choice("basis", "As in the ledger.", "recomputed published estimated")
ROUND = Column("round", TEXT, "Settlement round: A1, C2 and so on.", nullable=True, aliases=("liquidación", "cierre"))
DOUBTED = (Column("warning", TEXT, "Why the row may be wrong: its doubts, in words.", nullable=True), DOUBTS)
