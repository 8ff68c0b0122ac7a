"""The tertiary market (regulación terciaria, mFRR)."""

from warehouse.schema import BOOLEAN, INTEGER, MILLIONTHS, TEXT, THOUSANDTHS, Column, Table
from warehouse.tables.common import (
    BASIS,
    BLOCK,
    BY_DIRECTION,
    BY_PERIOD,
    DAY,
    DIRECTION,
    DOUBTED,
    MW,
    ORIGIN,
    PRICE,
    PRICE_DECIMALS,
    UNIT,
)
from warehouse.tables.kinds import choice, energy, flag, label, megawatts, minute, price, text
from warehouse.tables.reserve import INDIVISIBLE

LADDER = ("day", "period", "direction")
BLOCK_KEY = (*LADDER, "unit", "block")
OFFER = (*BY_DIRECTION, UNIT, BLOCK)
MINUTE = minute("minute", "When the activation starts, from the period's start.", "minuto", minimum=0, maximum=59)
ACTIVATION = choice(
    "activation", "Scheduled (programada) or direct (directa).", "scheduled direct", "activación", "tipo de activación"
)
QUARTER = choice(
    "quarter",
    "Whether a direct activation starts in this period (QH0) or comes from the one before (QH1).",
    "QH0 QH1",
    nullable=True,
)
MWH = Column("mwh", THOUSANDTHS, "Energy, as a magnitude.", "MWh", minimum=0, aliases=("energía",))
TECHNOLOGY = choice(
    "technology",
    "Breaks ties under the hourly rules; if empty, it comes from the offer's type or the list of units.",
    "renewable cogeneration other",
    "tecnología",
    nullable=True,
)
COUNTERFACTUAL = Column("counterfactual", BOOLEAN, "True since MARI: the real result is set across Europe.")
LINK_CONDITIONS = tuple(
    f"{effect}_if_{event}"
    for effects, events in (
        (("unavailable", "available"), ("activated", "rejected", "scheduled", "direct")),
        (("no_direct", "direct"), ("scheduled", "direct")),
    )
    for effect in effects
    for event in events
)


TECHNICAL_LINK = label(
    "technical_link",
    "A unit's block is unavailable after a direct activation of the one with this label a period earlier.",
    "enlace técnico",
)

TABLES = (
    Table(
        "tertiary_offers",
        "input",
        "Blocks offered to the tertiary market, from I90 sheet 15 or a user's file.",
        (
            *OFFER,
            MW,
            PRICE,
            megawatts(
                "min_mw", "The least that can be taken; equal to mw if indivisible.", "potencia mínima", nullable=True
            ),
            Column("direct", BOOLEAN, "Whether direct activations may take it.", default=True, aliases=("directa",)),
            label(
                "offer_type",
                "REE's code. The words indivisible, scheduled, exclusive and multipart are understood too.",
                "tipo oferta",
                "tipo de oferta",
            ),
            INDIVISIBLE,
            Column("arrival", INTEGER, "Order of arrival, which breaks ties.", nullable=True, aliases=("llegada",)),
            TECHNICAL_LINK,
            label("exclusive_group", "At most one of a unit's blocks with this label is taken.", "grupo exclusivo"),
            label("multipart_group", "A unit's blocks with this label are taken in price order.", "grupo multiparte"),
            TECHNOLOGY,
            flag(
                "energy_limited",
                "Hourly rules: once assigned, the block is cancelled for the day's later hours.",
                "limitada en energía",
            ),
            energy(
                "max_mwh",
                "Hourly rules: the most that the block gives from the start of the day.",
                "energía máxima",
                nullable=True,
            ),
            PRICE_DECIMALS,
            ORIGIN,
        ),
        key=BLOCK_KEY,
        replace_by=("unit",),
    ),
    Table(
        "tertiary_needs",
        "input",
        "The power that the system asked for, from the indicators, I90 sheet 07 or a user's file.",
        (
            *BY_PERIOD,
            MINUTE,
            DIRECTION,
            MW.but(aliases=("potencia", "necesidad", "requerimiento")),
            ACTIVATION.but(default="scheduled"),
            price("limit_price", "Makes the need elastic: no block beyond this price is taken.", "precio límite"),
            minute(
                "end_minute",
                "Hourly rules: when what it assigns stops; empty for the end of the hour.",
                "minuto final",
                nullable=True,
                minimum=1,
                maximum=60,
            ),
            text(
                "taken_from",
                "`user`; the indicators of `requested` or `covered` need, or of assigned `volume`; `sheet_07`; "
                "or `estimate`, from hourly energy or from a sheet 07 in which direct activations overlap.",
                default="user",
                derived=True,
            ),
            ORIGIN,
        ),
        key=(*LADDER, "activation", "minute", "limit_price"),
    ),
    Table(
        "tertiary_links",
        "input",
        "Conditional links (enlaces condicionales) from a block to one of the same unit, one or two periods earlier.",
        (
            *OFFER,
            Column("condition", TEXT, "What the linked block's fate does to this one.", choices=LINK_CONDITIONS),
            Column("periods_before", INTEGER, "How far back the linked block is.", minimum=1, maximum=2),
            DIRECTION.but(name="linked_direction", description="The linked block's direction.", aliases=()),
            BLOCK.but(name="linked_block", description="The linked block's number.", aliases=()),
        ),
        key=(*BLOCK_KEY, "periods_before", "linked_direction", "linked_block", "condition"),
        replace_by=("unit",),
    ),
    Table(
        "tertiary_limits",
        "input",
        "How far a unit can move from its programme, from I90 sheets 12, 34 and 35 or a user's file.",
        (
            *BY_DIRECTION,
            UNIT,
            MW.but(description="The room in that direction, before any tertiary activation."),
            ORIGIN,
        ),
        key=(*LADDER, "unit"),
        replace_by=("unit",),
    ),
    Table(
        "tertiary_exceptional",
        "input",
        "Energy assigned by the exceptional mechanism (MER), from I90 sheet 07 or a user's file.",
        (*BY_DIRECTION, UNIT, MWH, ORIGIN),
        key=(*LADDER, "unit"),
        replace_by=("unit",),
    ),
    Table(
        "tertiary_safeguards",
        "input",
        "Periods settled at the safeguard price (mecanismo de salvaguarda, P.O. 14.4 §10).",
        (
            *BY_DIRECTION,
            PRICE.but(nullable=True, description="The price that the CNMC required; empty for last month's mean."),
        ),
        key=LADDER,
    ),
    Table(
        "tertiary_blocks",
        "result",
        "Every offered block, with what the local algorithm assigned it and why.",
        (
            *OFFER,
            megawatts("offered_mw", "Power offered."),
            megawatts("available_mw", "What validation and the unit's limits left of it."),
            PRICE,
            MW.but(description="Power assigned, by all the period's activations; in an hour, its peak."),
            Column("reason", TEXT, "Why it got that much."),
            label("breach", "The validation of P.O. 7.3 annex I that it breaks."),
            COUNTERFACTUAL,
            *DOUBTED,
        ),
        key=BLOCK_KEY,
    ),
    Table(
        "tertiary_allocations",
        "result",
        "What each need assigned to each block. A direct activation stands in the period in which it starts.",
        (
            *OFFER,
            MINUTE,
            ACTIVATION,
            MW.but(description="Power assigned; a withdrawal is negative.", minimum=None),
            PRICE.but(description="The block's own price."),
            TECHNICAL_LINK,
            COUNTERFACTUAL,
            *DOUBTED,
        ),
        key=(*LADDER, "activation", "minute", "unit", "block"),
    ),
    Table(
        "tertiary_prices",
        "result",
        "The price of each kind of activation under the local algorithm.",
        (
            *BY_DIRECTION,
            ACTIVATION,
            QUARTER,
            price("price", "What the energy is valued at; empty when nothing was assigned."),
            price("marginal_price", "The price of the last block that these activations took."),
            MW.but(description="Power assigned."),
            megawatts("need_mw", "Power asked for; empty in QH1.", nullable=True),
            megawatts("uncovered_mw", "Hourly rules: what neither a withdrawal nor an assignment met.", nullable=True),
            label("outcome", "`covered`, `within_margin`, `limit_price` or `shortage`; empty in QH1."),
            COUNTERFACTUAL,
            BASIS.but(nullable=True),
            *DOUBTED,
        ),
        key=(*LADDER, "activation", "quarter"),
    ),
    Table(
        "tertiary_energy",
        "result",
        "Each unit's settled tertiary energy, on the same basis as the ledger.",
        (
            *BY_DIRECTION,
            UNIT,
            ACTIVATION.but(description="The kind of activation.", choices=(*ACTIVATION.choices, "exceptional")),
            QUARTER,
            MINUTE.but(nullable=True, description="When the power starts within this period, where known."),
            MW.but(nullable=True, description="Power from then to the period's end, where known."),
            MWH,
            price("price", "The price settled at, before any MER factor; empty if unknown."),
            BASIS,
            *DOUBTED,
        ),
        key=(*LADDER, "unit", "activation", "quarter", "minute"),
    ),
    Table(
        "tertiary_assigned",
        "result",
        "The energy that each unit had to deliver: what REE assigned where that is loaded, else the local clearing's. "
        "A row without a unit says that nobody else had any in that period.",
        (
            *BY_PERIOD,
            DIRECTION.but(nullable=True),
            UNIT.but(nullable=True),
            Column("item", TEXT, "scheduled, QH0, QH1 or exceptional.", nullable=True),
            Column("mwh", THOUSANDTHS, "Energy, as a magnitude.", "MWh", minimum=0),
            Column("price", MILLIONTHS, "What a MWh of it is paid, with any factor.", "€/MWh", nullable=True),
            Column("exact_price", BOOLEAN, "False if the price is an estimate. `doubts` are the energy's alone."),
            *DOUBTED,
        ),
        key=("day", "period", "direction", "unit", "item"),
    ),
    Table(
        "tertiary_readings",
        "result",
        "How each published column of unconfirmed meaning was read, and on what evidence.",
        (
            DAY,
            Column("subject", TEXT, "The column."),
            Column("reading", TEXT, "What it was taken to be; empty if it was left unused.", nullable=True),
            Column("decided", BOOLEAN, "Whether the day's data decided it."),
            Column("agreeing", INTEGER, "Values that fit only this reading.", minimum=0),
            Column("disagreeing", INTEGER, "Values that fit only the other.", minimum=0),
        ),
        key=("day", "subject"),
    ),
)
