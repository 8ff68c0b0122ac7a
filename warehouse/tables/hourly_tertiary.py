"""What only the hourly rules have: price screening, deviation management, and the price of secondary energy."""

from warehouse.schema import BOOLEAN, INTEGER, TEXT, THOUSANDTHS, Column, Table
from warehouse.tables.common import BASIS, BLOCK, BY_PERIOD, DAY, DIRECTION, DOUBTED, PRICE, UNIT
from warehouse.tables.reserve import INDIVISIBLE
from warehouse.tables.tertiary import BLOCK_KEY, LADDER, MWH, OFFER, TECHNOLOGY

SESSION = Column("session", INTEGER, "Number of the call (convocatoria).", default=1, minimum=0, aliases=("sesión",))
_HOUR = (*LADDER, "session")


def _price(name: str, description: str, *aliases: str) -> Column:
    return PRICE.but(name=name, description=description, nullable=True, aliases=aliases)


def _mwh(name: str, description: str, nullable: bool = True) -> Column:
    return MWH.but(name=name, description=description, nullable=nullable, aliases=())


TABLES = (
    Table(
        "tertiary_price_limits",
        "input",
        "The prices that blocks must respect in the hourly tertiary market (límite de precios).",
        (
            *BY_PERIOD,
            _price("max_up", "Highest price of a block up.", "Pmax"),
            _price("min_up", "Lowest price of a block up.", "Pmín"),
            _price("min_down", "Lowest repurchase price of a block down.", "Pmincomp"),
        ),
        key=("day", "period"),
    ),
    Table(
        "tertiary_screening",
        "result",
        "Every hourly block to which a price limit applies, and whether it passed (informe de validación de precios).",
        (
            *OFFER,
            PRICE,
            _price("lowest", "The lowest price allowed; empty for no limit."),
            _price("highest", "The highest price allowed; empty for no limit."),
            Column("verdict", TEXT, "Whether its price lets it into the ladder.", choices=("in", "out")),
        ),
        key=BLOCK_KEY,
    ),
    Table(
        "secondary_energy",
        "input",
        "The system's net secondary energy in each hour. It takes the place of indicators 680 and 681.",
        (*BY_PERIOD, DIRECTION, MWH),
        key=LADDER,
    ),
    Table(
        "secondary_prices",
        "result",
        "The price of secondary energy on the hourly tertiary ladder (older P.O. 7.2 §8.3).",
        (
            *BY_PERIOD,
            DIRECTION,
            MWH.but(description="The secondary energy that tertiary would have replaced."),
            Column("tertiary_mw", THOUSANDTHS, "How far along the ladder tertiary went, at least.", "MW", minimum=0),
            _price("price", "The price; if estimated, the cheapest it can be. Empty if the ladder is too short."),
            _price("dearest_price", "The furthest along the ladder that it can be; empty for no limit."),
            BASIS.but(description="`estimated` if tertiary's minutes or ladder are not known."),
            *DOUBTED,
        ),
        key=LADDER,
    ),
    Table(
        "deviation_offers",
        "input",
        "Blocks offered to deviation management (gestión de desvíos).",
        (
            *OFFER,
            SESSION,
            MWH,
            PRICE,
            INDIVISIBLE,
            Column(
                "all_or_nothing",
                BOOLEAN,
                "Taken in full in all of the session's hours that it is offered in, or in none.",
                default=False,
                aliases=("todo o nada",),
            ),
            TECHNOLOGY,
        ),
        key=(*_HOUR, "unit", "block"),
        replace_by=("unit",),
    ),
    Table(
        "deviation_requirements",
        "input",
        "The energy that each session of deviation management asked for.",
        (
            *BY_PERIOD,
            DIRECTION,
            SESSION,
            MWH.but(aliases=("energía", "requerimiento")),
            _mwh("min_block_mwh", "The smallest block admitted."),
            _mwh("max_block_mwh", "The largest block admitted."),
        ),
        key=_HOUR,
    ),
    Table(
        "deviation_conditions",
        "input",
        "The ramp and energy conditions of a unit's offer to deviation management.",
        (
            DAY,
            DIRECTION,
            UNIT,
            SESSION,
            _mwh("ramp_up_mwh", "The most that the assignment may raise its output from one hour to the next."),
            _mwh("ramp_down_mwh", "The most that it may lower it."),
            _mwh("max_mwh", "The most that it may be assigned over the session."),
        ),
        key=("day", "direction", "session", "unit"),
        replace_by=("unit",),
    ),
    Table(
        "deviation_allocations",
        "result",
        "Every block offered to deviation management, with what it was assigned and why.",
        (
            *BY_PERIOD,
            DIRECTION,
            SESSION,
            UNIT,
            BLOCK,
            _mwh("offered_mwh", "Energy offered.", nullable=False),
            PRICE,
            MWH.but(description="Energy assigned."),
            Column("reason", TEXT, "Why it got that much."),
            Column("breach", TEXT, "The validation that it breaks.", nullable=True),
            *DOUBTED,
        ),
        key=(*_HOUR, "unit", "block"),
    ),
    Table(
        "deviation_prices",
        "result",
        "The marginal price of each session and hour of deviation management.",
        (
            *BY_PERIOD,
            DIRECTION,
            SESSION,
            _price("price", "The price of the last block assigned; empty if none was."),
            MWH.but(description="Energy assigned."),
            _mwh("required_mwh", "Energy asked for.", nullable=False),
            Column("outcome", TEXT, "How it ended.", choices=("covered", "within_margin", "shortage", "no_solution")),
            *DOUBTED,
        ),
        key=_HOUR,
    ),
)
