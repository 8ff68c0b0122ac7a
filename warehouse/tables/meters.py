"""What a unit's reading at busbars is worked out from: P.O. 14.4 annexes II and III, and P.O. 14.1 §6.2 and §6.6."""

from functools import partial

from warehouse.schema import DATE, EUROS, INTEGER, MILLIONTHS, TEXT, Column, Table
from warehouse.tables.common import BASIS, BY_PERIOD, DAY, DOUBTED, DOUBTS, ORIGIN, ROUND, UNIT
from warehouse.tables.kinds import choice, figure, flag, label, measured_power, text
from warehouse.tables.ptr import BY_CYCLE
from warehouse.tables.settlement import FOR_ROUND

_mwh = partial(figure, unit="MWh")
_ENERGY = _mwh("mwh", "", "energía", minimum=-1_000_000, maximum=1_000_000, nullable=False)
_TARIFF = label("tariff", "The access tariff, such as 2.0TD; for an export, its border.", "peaje", "tarifa")
_BRP = text("brp", "Balance responsible party.", "sujeto")
_RULE = text("rule", "Procedure, section and BOE id.")
_sum = partial(_mwh, minimum=-(10**9), maximum=0)
_count = partial(Column, dtype=INTEGER, nullable=True, minimum=0)
_SUMS = (
    _sum("programme_mwh", "PHL: the final programme, its changes and its adjustments."),
    _sum("position_mwh", "POSFIN: the final programme and its changes."),
    _sum("metered_mwh", "The intermediate round's consumption, raised by the forecast loss coefficients."),
    _sum("early_programme_mwh", "The part of PHL that is settled early."),
    _sum("early_metered_mwh", "The consumption that is settled early, at the boundary points."),
    _count("values_received", description="Meter values of those points that reached REE."),
    _count("values_expected", description="Those that should have."),
)

TABLES = (
    Table(
        "boundary_meters",
        "input",
        "Energy at each unit's boundary points (medidas en punto frontera), before losses.",
        (
            *BY_PERIOD,
            UNIT,
            label("point", "The boundary point; empty for a sum of them.", "punto frontera", "cups"),
            _TARIFF,
            _ENERGY.but(description="Generation is positive, consumption negative."),
            Column(
                "point_type",
                INTEGER,
                "1 to 5. Only types 1 to 3 are settled early.",
                nullable=True,
                minimum=1,
                maximum=5,
                aliases=("tipo de punto",),
            ),
            flag("unread", "True where REE has no reading. The energy is then not counted.", "sin medida"),
            ORIGIN,
            FOR_ROUND,
        ),
        key=("day", "unit", "round", "point", "tariff", "point_type", "period"),
        replace_by=("unit", "round"),
    ),
    Table(
        "loss_coefficients",
        "input",
        "Loss coefficients (coeficientes de pérdidas) of your own. They win over those in liquicomun.",
        (
            *BY_PERIOD,
            choice(
                "name",
                "Annex II's symbol, or PERD for the forecast of CPERREAL. CPER is a border's.",
                "CPERREAL K CPERN PERD CPER",
            ),
            _TARIFF,
            Column("value", MILLIONTHS, "As a fraction: 0.15 means 15 %.", minimum=-100, maximum=100),
            ORIGIN,
            FOR_ROUND,
        ),
        key=("day", "name", "tariff", "round", "period"),
        replace_by=("name", "tariff", "round"),
    ),
    Table(
        "system_energies",
        "input",
        "The system's terms of annex II, such as the energy balance (saldo de energía). They win over liquicomun's.",
        (
            *BY_PERIOD,
            choice("name", "Annex II's symbol. PHL is that of all BRPs.", "SALDOENE PHL PERTRA PERDIS PEREXP PERN"),
            _ENERGY.but(description="SALDOENE is positive when there is energy left over. Other signs are ignored."),
            ORIGIN,
            FOR_ROUND,
        ),
        key=("day", "name", "round", "period"),
        replace_by=("name", "round"),
    ),
    Table(
        "early_shares",
        "input",
        "For the optional early settlement (liquidación potestativa): the shares that you sent to REE.",
        (
            *BY_PERIOD,
            UNIT,
            Column(
                "share",
                MILLIONTHS,
                "The part of the programme that is for points of types 1 to 3: 0.4 means 40 %.",
                minimum=0,
                maximum=1,
                aliases=("cuota",),
            ),
            ORIGIN,
        ),
        key=("day", "unit", "period"),
        replace_by=("unit",),
    ),
    Table(
        "demand_months",
        "input",
        "A demand BRP's monthly figures. Consumption is negative. An empty sum is taken from the month's days.",
        (
            Column("month", DATE, "The first day of the month.", aliases=("mes",)),
            _BRP,
            FOR_ROUND,
            _mwh("emma_mwh", "EMMA of P.O. 14.3, for the whole month.", "emma", minimum=-(10**9), maximum=10**9),
            *_SUMS,
        ),
        key=("month", "brp", "round"),
        replace_by=("month", "brp", "round"),
    ),
    Table(
        "unit_cycles",
        "input",
        "A unit's power telemetry (telemedida), on which delivery was judged before 2024-12-01.",
        (
            *BY_CYCLE,
            UNIT,
            _TARIFF.but(description="For a demand unit, the access tariff of this part of its power."),
            measured_power("output_mw", "Active power; generation is positive.", "potencia", demanded=True),
            ORIGIN,
        ),
        key=("day", "unit", "tariff", "time"),
        replace_by=("unit",),
        stamped_at_end=True,
    ),
    Table(
        "busbar_readings",
        "result",
        "Each reading at busbars that was worked out rather than loaded, with its terms.",
        (
            *BY_PERIOD,
            UNIT,
            _BRP.but(nullable=True),
            choice(
                "method",
                "`telemetry` serves only to judge delivery.",
                "summed raised exported unread provisional programme telemetry",
            ),
            _mwh("boundary_mwh", "At the boundary points."),
            _mwh("losses_mwh", "The losses added to that."),
            _mwh("programme_mwh", "PHL, without what is settled early."),
            _mwh("balance_mwh", "Its share of SALDOENE."),
            _mwh("unbought_mwh", "Its share of EENOADQ."),
            _mwh("early_mwh", "MBCliqpot."),
            _mwh("mwh", "MBC.", nullable=False),
            _RULE,
            ROUND,
            BASIS,
            *DOUBTED,
        ),
        key=("day", "unit", "method", "period"),
    ),
    Table(
        "demand_days",
        "result",
        "The day's part of each sum in demand_months, for your BRPs. It is empty where a term is missing.",
        (DAY, _BRP, *(column.but(minimum=None, maximum=None) for column in _SUMS), DOUBTS),
        key=("day", "brp"),
    ),
    Table(
        "owner_entries",
        "result",
        "Each co-owner's part of the ledger entries of a shared unit. The ledger has the whole unit's.",
        (
            *BY_PERIOD,
            UNIT,
            _BRP,
            text("code", "As in the ledger."),
            Column("item", TEXT, "As in the ledger.", nullable=True),
            figure("share", "The co-owner's share.", nullable=False),
            figure("quantity", "Its part of the quantity."),
            Column("amount_eur", EUROS, "Its part of the amount.", "€"),
            BASIS,
            *DOUBTED,
        ),
        key=("day", "unit", "brp", "code", "item", "period", "period_minutes"),
    ),
)
