"""What only the hourly rules have: price screening, deviation management, and the price of secondary energy."""

from warehouse.schema import INTEGER, TEXT, THOUSANDTHS, Column, Table
from warehouse.tables.common import BASIS, BLOCK, BY_DIRECTION, BY_PERIOD, DAY, DIRECTION, DOUBTED, PRICE, UNIT
from warehouse.tables.kinds import choice, energy, flag, price
from warehouse.tables.reserve import INDIVISIBLE
from warehouse.tables.tertiary import BLOCK_KEY, LADDER, MWH, OFFER, TECHNOLOGY

SESSION = Column("session", INTEGER, "Number of the call (convocatoria).", default=1, minimum=0, aliases=("sesión",))
_HOUR = (*LADDER, "session")


TABLES = (
    Table(
        "tertiary_price_limits",
        "input",
        "The prices that blocks must respect in the hourly tertiary market (límite de precios).",
        (
            *BY_PERIOD,
            price("max_up", "Highest price of a block up.", "Pmax"),
            price("min_up", "Lowest price of a block up.", "Pmín"),
            price("min_down", "Lowest repurchase price of a block down.", "Pmincomp"),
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
            price("lowest", "The lowest price allowed; empty for no limit."),
            price("highest", "The highest price allowed; empty for no limit."),
            choice("verdict", "Whether its price lets it into the ladder.", "in out"),
        ),
        key=BLOCK_KEY,
    ),
    Table(
        "secondary_energy",
        "input",
        "The system's net secondary energy in each hour. It takes the place of indicators 680 and 681.",
        (*BY_DIRECTION, MWH),
        key=LADDER,
    ),
    Table(
        "secondary_prices",
        "result",
        "The price of secondary energy on the hourly tertiary ladder (older P.O. 7.2 §8.3).",
        (
            *BY_DIRECTION,
            MWH.but(description="The secondary energy that tertiary would have replaced."),
            Column("tertiary_mw", THOUSANDTHS, "How far along the ladder tertiary went, at least.", "MW", minimum=0),
            price("price", "The price; if estimated, the cheapest it can be. Empty if the ladder is too short."),
            price("dearest_price", "The furthest along the ladder that it can be; empty for no limit."),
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
            flag(
                "all_or_nothing",
                "Taken in full in all of the session's hours that it is offered in, or in none.",
                "todo o nada",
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
            *BY_DIRECTION,
            SESSION,
            MWH.but(aliases=("energía", "requerimiento")),
            energy("min_block_mwh", "The smallest block admitted.", nullable=True),
            energy("max_block_mwh", "The largest block admitted.", nullable=True),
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
            energy(
                "ramp_up_mwh",
                "The most that the assignment may raise its output from one hour to the next.",
                nullable=True,
            ),
            energy("ramp_down_mwh", "The most that it may lower it.", nullable=True),
            energy("max_mwh", "The most that it may be assigned over the session.", nullable=True),
        ),
        key=("day", "direction", "session", "unit"),
        replace_by=("unit",),
    ),
    Table(
        "deviation_allocations",
        "result",
        "Every block offered to deviation management, with what it was assigned and why.",
        (
            *BY_DIRECTION,
            SESSION,
            UNIT,
            BLOCK,
            energy("offered_mwh", "Energy offered."),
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
            *BY_DIRECTION,
            SESSION,
            price("price", "The price of the last block assigned; empty if none was."),
            MWH.but(description="Energy assigned."),
            energy("required_mwh", "Energy asked for."),
            choice("outcome", "How it ended.", "covered within_margin shortage no_solution"),
            *DOUBTED,
        ),
        key=_HOUR,
    ),
)
