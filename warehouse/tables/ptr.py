"""The real-time programme (programa en tiempo real, PTR)."""

from warehouse.schema import INSTANT, INTEGER, MILLIONTHS, Column, Table
from warehouse.tables.common import BY_PERIOD, DAY, DOUBTED, ORIGIN, PROVIDER
from warehouse.tables.kinds import choice, measured_power, power

DAY_OF_TIME = DAY.but(derived=True)
TIME = Column("time", INSTANT, "The end of the 4-second cycle.", aliases=("instante", "fecha y hora", "timestamp"))
BY_CYCLE = (DAY_OF_TIME, TIME)
_PARTY = PROVIDER.but(description="The provider; for units with none known, their zone or `UNASSIGNED`.")


TABLES = (
    Table(
        "provider_programs",
        "input",
        "A provider's programme as steps. A user's value holds until the category's next row, also into later days.",
        (
            DAY_OF_TIME,
            TIME.but(description="The programmed minute, on which the ramp is centred."),
            PROVIDER,
            choice("category", "Base programme, tertiary or real-time restrictions.", "PBA PC2 PC3", "categoría"),
            measured_power("mw", "Generation is positive.", "potencia", nullable=False),
            ORIGIN,
        ),
        key=("day", "provider", "category", "time"),
        replace_by=("provider",),
        holds_by=("provider", "category"),
    ),
    Table(
        "ptr_orders",
        "input",
        "Periods in which REE ordered a provider to follow the PTR (BOE-A-2025-21198).",
        (*BY_PERIOD, PROVIDER, ORIGIN),
        key=("day", "provider", "period"),
        replace_by=("provider",),
    ),
    Table(
        "ptr",
        "result",
        "The ramped programme in every 4-second cycle (P.O. 7.2 annex II §3).",
        (*BY_CYCLE, _PARTY, power("mw", "The PTR.", nullable=False)),
        key=("day", "provider", "time"),
        stamped_at_end=True,
    ),
    Table(
        "ptr_energy",
        "result",
        "The energy that the ramps move between periods (EPTR), and whether the PTR had to be followed.",
        (
            *BY_PERIOD,
            _PARTY,
            choice("party_kind", "What `provider` is.", "provider zone unassigned"),
            choice("source", "The programme used.", "user PHFC P48"),
            Column("programme_mwh", MILLIONTHS, "Energy of the stepped programme.", "MWh"),
            Column("eptr_mwh", MILLIONTHS, "Integral of the PTR less `programme_mwh`.", "MWh"),
            Column("offer_minutes", INTEGER, "Minutes with aFRR offers or within five of them.", "min", nullable=True),
            Column("required_minutes", INTEGER, "Minutes of compulsory following; empty if unknown.", "min", True),
            choice("required_by", "Why it is compulsory.", "always offers option_2 order", nullable=True),
            Column("required_eptr_mwh", MILLIONTHS, "The part of EPTR in those minutes.", "MWh", nullable=True),
            *DOUBTED,
        ),
        key=("day", "provider", "period"),
    ),
)
