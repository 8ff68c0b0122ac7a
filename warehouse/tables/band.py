"""The joint band auction (banda de regulación secundaria), before SRS."""

from collections.abc import Iterator

from warehouse.schema import INTEGER, MILLIONTHS, TEXT, Column, Table
from warehouse.tables.common import BASIS, BLOCK, BY_PERIOD, DAY, DIRECTION, DOUBTED, MW, ORIGIN, PRICE_DECIMALS, UNIT
from warehouse.tables.kinds import choice, megawatts
from warehouse.tables.reserve import INDIVISIBLE, RESERVE_PRICE

ZONE = Column("zone", TEXT, "Regulation zone; empty if unknown.", nullable=True, aliases=("zona", "zona de regulación"))
_CAUSES = ("requested", "ratio", "published")
_UNIT_KEY = ("day", "period", "unit")
_BLOCK_KEY = (*_UNIT_KEY, "block", "indivisible")


def both_ways(description: str, prefix: str = "", *, nullable: bool = False) -> Iterator[Column]:
    for way, word in (("up", "subir"), ("down", "bajar")):
        aliases = () if prefix else (word, f"banda a {word}", f"reserva a {word}")
        yield megawatts(f"{prefix}{way}_mw", f"{description}, {way}.", *aliases, nullable=nullable)


TABLES = (
    Table(
        "band_offers",
        "input",
        "Blocks offered to the band auction, from I90 sheet 13 or a user's file.",
        (
            *BY_PERIOD,
            ZONE.but(description="Regulation zone; empty for the one in unit_parties."),
            UNIT,
            BLOCK,
            *both_ways("Band offered"),
            RESERVE_PRICE,
            INDIVISIBLE,
            PRICE_DECIMALS,
            ORIGIN,
        ),
        key=_BLOCK_KEY,
        replace_by=("unit",),
    ),
    Table(
        "band_reduction_requests",
        "input",
        "Band that a zone asked to give back after a real-time limitation or MER (reducción de banda).",
        (
            *BY_PERIOD,
            UNIT,
            *both_ways("Reduction asked for"),
            *both_ways("Band that the limitation took, if it is less", "lost_", nullable=True),
        ),
        key=_UNIT_KEY,
        replace_by=("unit",),
    ),
    Table(
        "band_exceptional",
        "input",
        "Band assigned by the exceptional mechanism (MER).",
        (*BY_PERIOD, UNIT, *both_ways("Band assigned")),
        key=_UNIT_KEY,
        replace_by=("unit",),
    ),
    Table(
        "band_blocks",
        "result",
        "Every offered block of band, with what the recomputed auction assigned it and why.",
        (
            *BY_PERIOD,
            ZONE,
            UNIT,
            BLOCK,
            INDIVISIBLE,
            *both_ways("Band offered", "offered_"),
            RESERVE_PRICE,
            *both_ways("Band assigned"),
            Column("reason", TEXT, "Why it got that much."),
            Column("breach", TEXT, "The validation that it breaks.", nullable=True),
            *DOUBTED,
        ),
        key=_BLOCK_KEY,
    ),
    Table(
        "band_allocations",
        "result",
        "Recomputed band per unit, before reductions; its price is in reserve_prices. No band, no row.",
        (*BY_PERIOD, ZONE, UNIT, *both_ways("Band assigned"), *DOUBTED),
        key=_UNIT_KEY,
    ),
    Table(
        "band_reductions",
        "result",
        "Band taken off each unit after the auction (desasignación).",
        (
            *BY_PERIOD,
            DIRECTION,
            ZONE,
            UNIT,
            Column("cause", TEXT, "The unit's own request, its zone's ratio, or I90 sheet 28.", choices=_CAUSES),
            MW,
        ),
        key=(*_UNIT_KEY, "direction", "cause"),
    ),
    Table(
        "band_zones",
        "result",
        "Each zone's band and coefficients: what REE assigned where that is loaded, else the recomputed.",
        (
            *BY_PERIOD,
            ZONE,
            *both_ways("Band from the auction"),
            Column("coefficient", MILLIONTHS, "KZR: up_mw over the upward requirement.", "%", nullable=True),
            *(column.but(minimum=None) for column in both_ways("Band after reductions and MER", "final_")),
            Column("participation", MILLIONTHS, "CTBCAP: the zone's share of that band, 0 to 1.", nullable=True),
            BASIS.but(nullable=True),
            *DOUBTED,
        ),
        key=("day", "period", "zone"),
    ),
    Table(
        "band_period_factor",
        "result",
        "What MW × €/MW of band was multiplied by in a period, and on what evidence.",
        (
            DAY,
            Column("factor", MILLIONTHS, "The factor."),
            choice(
                "basis",
                "The rulebook or `parameters`; REE's own cost; or, without either, the 2024 text.",
                "rulebook indicator_899 assumed",
            ),
            Column("agreeing", INTEGER, "Values of indicator 899 that fit it.", minimum=0),
            Column("disagreeing", INTEGER, "Values that do not.", minimum=0),
        ),
        key=("day",),
    ),
)
