"""The secondary reserve auction (reserva de regulación secundaria)."""

from functools import partial

from warehouse.schema import BOOLEAN, TEXT, THOUSANDTHS, Column, Table
from warehouse.tables.common import (
    BASIS,
    BLOCK,
    BY_DIRECTION,
    DIRECTION,
    DOUBTED,
    MW,
    ORIGIN,
    PRICE,
    PRICE_DECIMALS,
    PROVIDER,
    SIMULATED,
    VALID_FROM,
)
from warehouse.tables.kinds import flag, megawatts, price

INDIVISIBLE = flag(
    "indivisible", "Whether the block is taken in full or not at all.", "divisibilidad", "indivisibilidad"
)
_price = partial(price, unit="€/MW", nullable=False)
RESERVE_PRICE = PRICE.but(unit="€/MW")
AUCTION = ("day", "period", "direction")
# REE repeats a block number with another divisibility.
BLOCK_KEY = (*AUCTION, "provider", "block", "indivisible")
OFFER = (*BY_DIRECTION, PROVIDER, BLOCK)


TABLES = (
    Table(
        "reserve_offers",
        "input",
        "Blocks offered to the reserve auction, from I90 sheet 13 or a user's file.",
        (*OFFER, MW, RESERVE_PRICE, INDIVISIBLE, PRICE_DECIMALS, ORIGIN),
        key=BLOCK_KEY,
        replace_by=("provider",),
    ),
    Table(
        "reserve_requirements",
        "input",
        "The system's nominal reserve requirement, from indicators 630 and 631 or a user's file.",
        (*BY_DIRECTION, MW.but(aliases=("potencia", "requerimiento", "requisito")), ORIGIN),
        key=AUCTION,
    ),
    Table(
        "reserve_awards",
        "input",
        "The reserve that REE told a provider it was assigned (reserva asignada), before any was given back. "
        "A row of 0 MW says that it got none.",
        (*BY_DIRECTION, PROVIDER, MW.but(aliases=(*MW.aliases, "reserva", "reserva asignada", "MW asignados"))),
        key=(*AUCTION, "provider"),
        replace_by=("provider",),
    ),
    Table(
        "qualified_reserve",
        "input",
        "Reserve that each provider is qualified for (reserva habilitada). Providers not listed go unchecked.",
        (
            PROVIDER,
            DIRECTION,
            Column("technology", TEXT, "Technology, where known.", nullable=True, aliases=("tecnología",)),
            VALID_FROM,
            MW.but(description="Qualified power; 0 for a provider that is not qualified."),
            SIMULATED,
        ),
        key=("provider", "direction", "technology", "simulated", "valid_from"),
        replace_by=("provider", "simulated"),
    ),
    Table(
        "reserve_blocks",
        "result",
        "Every offered block, with what the recomputed auction assigned it and why.",
        (
            *OFFER,
            INDIVISIBLE,
            megawatts("offered_mw", "Power offered."),
            RESERVE_PRICE,
            MW.but(description="Power assigned."),
            Column("reason", TEXT, "Why it got that much."),
            Column("breach", TEXT, "The validation of P.O. 7.2 annex I that it breaks.", nullable=True),
            *DOUBTED,
        ),
        key=BLOCK_KEY,
    ),
    Table(
        "reserve_prices",
        "result",
        "The recomputed outcome of each auction.",
        (
            *BY_DIRECTION,
            _price("price", "Marginal price; empty when nothing was assigned.", nullable=True),
            MW.but(description="Reserve assigned."),
            megawatts("requirement_mw", "Nominal requirement."),
            megawatts("target_mw", "What the clearing aimed at: the requirement, or REE's lower volume."),
            megawatts("offered_mw", "Reserve in the ladder."),
            Column("outcome", TEXT, "`covered`, `within_margin`, `price_tolerance`, `published_volume` or `shortage`."),
            BASIS.but(nullable=True),
            *DOUBTED,
        ),
        key=AUCTION,
    ),
    Table(
        "reserve_allocations",
        "result",
        "Recomputed reserve per provider, before reassignments. A provider assigned nothing has no row.",
        (*BY_DIRECTION, PROVIDER, MW.but(description="Reserve assigned."), *DOUBTED),
        key=(*AUCTION, "provider"),
    ),
    Table(
        "reserve_held",
        "result",
        "The reserve that each party had to provide: what REE assigned where that is loaded, else the recomputed.",
        (
            *BY_DIRECTION,
            Column("party", TEXT, "The provider or, before SRS, the unit."),
            megawatts("mw", "Reserve assigned."),
            Column("given_back_mw", THOUSANDTHS, "What was taken off it later, as far as is loaded.", "MW"),
            _price("price", "The price that the auction was settled at.", nullable=True),
            *DOUBTED,
        ),
        key=(*AUCTION, "party"),
    ),
    Table(
        "reserve_tolerance",
        "result",
        "What each auction that REE stopped between 90 % and 100 % implies about the confidential price tolerance.",
        (
            *BY_DIRECTION,
            _price("reference_price", "Price at which 90 % of the requirement was reached."),
            _price("accepted_increase", "The largest rise over it that REE paid: within the tolerance."),
            _price("refused_increase", "The rise to the next price: beyond the tolerance.", nullable=True),
            Column("explained", BOOLEAN, "False if REE stopped inside a price group, which no tolerance does."),
        ),
        key=AUCTION,
    ),
)
