"""The rest of P.O. 14.4: what it is computed from, the imbalance, and the system's costs."""

from functools import partial

from warehouse.schema import BOOLEAN, EUROS, INTEGER, MILLIONTHS, TEXT, THOUSANDTHS, Column, Table
from warehouse.tables.common import (
    BASIS,
    BLOCK,
    BY_DIRECTION,
    BY_PERIOD,
    BY_PERIOD_OR_DAY,
    DAY,
    DIRECTION,
    DOUBTED,
    DOUBTS,
    MW,
    ORIGIN,
    PRICE,
    PROVIDER,
    ROUND,
    UNIT,
)
from warehouse.tables.kinds import choice, figure

# Far beyond the system's size, and low enough for every product to fit the ledger.
_LIMIT = 1_000_000
_ENERGY = Column("mwh", MILLIONTHS, "Energy, as a magnitude.", "MWh", minimum=0, maximum=_LIMIT, aliases=("energía",))
_PRICE = PRICE.but(minimum=-_LIMIT, maximum=_LIMIT)
_mwh = partial(figure, unit="MWh", nullable=False)
_PARTY = Column("party", TEXT, "Who collects or pays.")
FOR_ROUND = ROUND.but(
    description="The settlement round that it is for; empty for any.",
    choices=tuple(f"{kind}{number}" for number in range(1, 9) for kind in "AC"),
)


def _signed(description: str) -> Column:
    return _ENERGY.but(description=f"{description} Generation is positive, consumption negative.", minimum=-_LIMIT)


def _by_unit(name: str, description: str, energy: str, *more: Column) -> Table:
    columns, whose = (*BY_PERIOD, UNIT, _signed(energy), ORIGIN, *more), ("unit", *(column.name for column in more))
    return Table(name, "input", description, columns, key=("day", *whose, "period"), replace_by=whose)


TABLES = (
    Table(
        "balancing_energies",
        "input",
        "The balancing energy activated for the peninsula's own needs, from `prdvdatos` or a user's file. "
        "Its periods are quarter-hours from 2022-05-24, also on days whose imbalance was settled by the hour.",
        (
            *BY_PERIOD,
            choice(
                "product",
                "`FRR` is any of mFRR, aFRR and SRAD. `IN`, netting, counts in the system's imbalance only.",
                "RR mFRR aFRR SRAD FRR IN",
                "producto",
            ),
            DIRECTION,
            _ENERGY,
            _PRICE.but(dtype=MILLIONTHS, nullable=True, demanded=True),
            Column("item", TEXT, "What tells apart rows that are otherwise equal, such as the unit.", nullable=True),
            ORIGIN,
        ),
        key=("day", "period", "product", "direction", "price", "mwh", "item"),
    ),
    _by_unit(
        "meter_readings", "Each unit's metered energy at busbars (medida en barras de central).", "MBC.", FOR_ROUND
    ),
    _by_unit(
        "program_changes",
        "Programme changes between BRPs (cambios de programa). One row of 0 says that the unit's BRP had none.",
        "IT.",
    ),
    Table(
        "unit_programs",
        "input",
        "Each unit's programmes, from I90 sheets 26, 01 and 36 or a user's file.",
        (
            *BY_PERIOD,
            UNIT,
            choice(
                "program",
                "Base, provisional viable, final or operating.",
                "PDBF PDVP PHFC P48",
                "programa",
                default="PHFC",
            ),
            _signed("The programme."),
            ORIGIN,
        ),
        key=("day", "program", "unit", "period"),
        replace_by=("program", "unit"),
    ),
    Table(
        "backup_offers",
        "input",
        "Backup offers of aFRR energy (ofertas de respaldo). A row of 0 MW says that none was sent.",
        (*BY_DIRECTION, PROVIDER, BLOCK.but(default=1), MW.but(maximum=_LIMIT), ORIGIN),
        key=("day", "period", "direction", "provider", "block"),
        replace_by=("provider",),
    ),
    Table(
        "redispatches",
        "input",
        "Energy assigned to units, from I90 sheets 03 and 09, 06 and 11, 08 and 10, or a user's file. "
        "One row of 0 MWh says that the unit's BRP had none of that service.",
        (
            *BY_PERIOD,
            UNIT,
            choice(
                "service",
                "`RR_flow` is RR for flow control; `phase_1`, `phase_2` and `real_time` are restrictions; "
                "`reduction` is §25 and `balearic` §27.1. `mFRR` is tertiary energy, and stands in for I90 sheet 07. "
                "`unread` is a published code that Cuadre does not know.",
                "RR RR_flow mFRR SRAD phase_1 phase_2 real_time reduction balearic unread",
                "servicio",
            ),
            DIRECTION,
            choice(
                "pricing",
                "A restriction: on an offer, without the offer due, by MER, or withdrawn for border congestion. "
                "RR is `as_bid` where it is paid its offer's price, so that an empty price is not the marginal one.",
                "offer no_offer exceptional congestion as_bid",
                default="offer",
            ),
            BLOCK.but(nullable=True),
            _ENERGY,
            _PRICE.but(
                nullable=True,
                description="The offer's price. For a restriction, empty means that of its block in the I90's offers. "
                "For RR, empty means the marginal price. "
                "For mFRR, the price paid; empty means REE's public one.",
            ),
            ORIGIN,
            choice(
                "activation",
                "For mFRR: scheduled, or direct in the quarter-hour of its start (QH0), the next (QH1) or either.",
                "scheduled direct QH0 QH1",
                "activación",
                "tipo de activación",
                nullable=True,
            ),
        ),
        key=("day", "service", "unit", "period", "direction", "pricing", "block", "activation"),
        replace_by=("service", "unit"),
    ),
    Table(
        "start_ups",
        "input",
        "Start-up terms (arranques) of restrictions: a row for each period that required one.",
        (
            *BY_PERIOD,
            UNIT,
            choice("service", "The restriction.", "phase_1 real_time"),
            choice("term", "CAF, CAC, an extra turbine's start, or ChAA.", "cold hot turbine mode"),
            Column("start", INTEGER, "Which of the unit's starts of the day.", minimum=1, default=1),
            Column(
                "eur",
                EUROS,
                "The whole start's cost; for `mode`, this period's. Empty means that of the offer in the I90.",
                "€",
                nullable=True,
                minimum=0,
                maximum=10**8,
            ),
            Column("performed", BOOLEAN, "Whether the meters confirm it; empty if not known.", nullable=True),
            ORIGIN,
        ),
        key=("day", "unit", "service", "term", "start", "period"),
        replace_by=("unit",),
    ),
    Table(
        "demand_response",
        "input",
        "Power assigned to the demand response service (SRAD), in the hours that require it. Periods are hours.",
        (
            *BY_PERIOD,
            UNIT,
            MW.but(description="BANRAD.", maximum=_LIMIT),
            _PRICE.but(description="PMBANRAD.", unit="€/MW"),
            MW.but(name="unavailable_mw", description="PNODISP.", nullable=True, maximum=_LIMIT, aliases=()),
            figure(
                "failed_share",
                "Unavailable over assigned power in the whole service period: 0.1 means 10 %.",
                minimum=0,
                maximum=1,
            ),
            ORIGIN,
        ),
        key=("day", "unit", "period"),
        replace_by=("unit",),
        quarter_hourly_since=None,
    ),
    Table(
        "exchanges",
        "input",
        "Energy exchanged with other systems. Netting comes from the indicators, the rest from sheets 06 and 08.",
        (
            *BY_PERIOD,
            choice(
                "kind",
                "A balancing product or netting (§11); `border`, with Morocco or Andorra (§15.1); `frequency` and "
                "`unintended` (§15.3); `coordinated`, `mismatch`, `incident` (§15.4 to §15.6); `support` with a "
                "price (§23), or `returned` in kind (§24).",
                "RR mFRR aFRR IN border frequency unintended coordinated mismatch incident support returned",
            ),
            Column("border", TEXT, "The interconnection.", aliases=("frontera",)),
            DIRECTION.but(description="Up is import, down is export."),
            _ENERGY,
            _PRICE.but(nullable=True, description="Needed for §11, §15.3 and §23; RR and IN default to PMRR and PIN."),
            ORIGIN,
        ),
        key=("day", "kind", "border", "period", "direction"),
        replace_by=("kind",),
    ),
    Table(
        "other_concepts",
        "input",
        "What is agreed or worked out outside P.O. 14.4, and only entered by it. Periods are hours.",
        (
            *BY_PERIOD,
            _PARTY,
            choice(
                "concept",
                "Security exchanges (§22) and exceptional help (§24 bis) by direction, the power factor penalty, "
                "interruptibility, and voltage control: QBIN, QO, QOIN, and the net of the rest.",
                "security_import security_export help_received help_given power_factor interruptibility QBIN QO "
                "QOIN voltage_collected voltage_paid",
            ),
            Column("value", THOUSANDTHS, "A magnitude; Mvarh for the Q terms.", "€", minimum=0, maximum=10**8),
            ORIGIN,
        ),
        key=("day", "party", "concept", "period"),
        replace_by=("party", "concept"),
        quarter_hourly_since=None,
    ),
    Table(
        "settlement_prices",
        "input",
        "The system's prices that entries use, from the publications or a user's file. An hour's stands in each of "
        "its quarters.",
        (
            *BY_PERIOD,
            choice(
                "name",
                "The P.O.'s symbol; the cheapest RR offer up and the dearest down; or what a MWh of imbalance bears "
                "of CFBAN and CFSRAD, and a MWh of demand of CDEM.",
                "PMD PMED PMRR PIN PMRADS PDESVS PDESVB RR_OFFER_UP RR_OFFER_DOWN PCFBAN PCFSRAD PCDEM",
            ),
            _PRICE.but(dtype=MILLIONTHS),
            ORIGIN,
            FOR_ROUND,
        ),
        key=("day", "name", "round", "period"),
        replace_by=("name", "round"),
    ),
    Table(
        "complete_days",
        "input",
        "Days for which the tables hold every party of the system. Only on these are the system's costs added up.",
        (DAY, Column("complete", BOOLEAN, "False takes the declaration back."), ORIGIN),
        key=("day",),
    ),
    Table(
        "imbalance_prices",
        "result",
        "The imbalance price (precio del desvío) by the rules: hourly before 2024-12-01, by quarter-hour since.",
        (
            *BY_PERIOD,
            Column("price_up", THOUSANDTHS, "PDESVS: for more generation or less consumption.", "€/MWh"),
            Column("price_down", THOUSANDTHS, "PDESVB.", "€/MWh"),
            Column("dual", BOOLEAN, "Whether each direction has its own price."),
            choice("pricing", "The case of §14, if it applies.", "dual up_only down_only opposed avoided inferred"),
            _mwh("system_imbalance_mwh", "DTS: negative when the system was short."),
            BASIS.but(description="`published` when the volumes and mean prices are REE's."),
            *DOUBTED,
        ),
        key=("day", "period"),
    ),
    Table(
        "brp_imbalances",
        "result",
        "Each BRP's imbalance (desvío), in the periods for which every term is known.",
        (
            *BY_PERIOD,
            Column("brp", TEXT, "Balance responsible party."),
            _mwh("metered_mwh", "MEDBC."),
            _mwh("position_mwh", "POSFIN: the final programme and its changes."),
            _mwh("adjustment_mwh", "AJUDSV: balancing energy, real-time restrictions and EPTR."),
            _mwh("eptr_mwh", "The EPTR within it."),
            _mwh("imbalance_mwh", "DESV."),
            BASIS,
            *DOUBTED,
        ),
        key=("day", "brp", "period"),
    ),
    Table(
        "system_costs",
        "result",
        "The cost passed to demand, by hour and part. Only hours with nothing in not_computable have rows.",
        (
            *BY_PERIOD,
            Column("cost", TEXT, "The part, by its symbol. `CDEM` is their sum, `ROUNDING` what demand left unpaid."),
            Column("eur", EUROS, "A cost is positive, an income negative.", "€"),
            figure("share", "Its share of CDEM: 0.1 means 10 %."),
            *DOUBTED,
        ),
        key=("day", "period", "cost"),
    ),
    Table(
        "not_computable",
        "result",
        "Entries that lack an input, with what to load. No period means the whole day, and no party everyone.",
        (
            *BY_PERIOD_OR_DAY,
            _PARTY.but(nullable=True),
            Column("code", TEXT, "The entry's symbol, or that of a term which entries need."),
            Column("rule", TEXT, "Procedure, section and BOE id."),
            Column("needs", TEXT, "What to load."),
            DOUBTS,
        ),
        key=("day", "code", "party", "period", "period_minutes", "rule", "needs", "doubts"),
    ),
)
