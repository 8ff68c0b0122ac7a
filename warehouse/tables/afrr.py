"""aFRR energy (energía de regulación secundaria): offers, telemetry, and what the rules make of them."""

from functools import partial

from warehouse.schema import BOOLEAN, EUROS, INSTANT, INTEGER, MILLIONTHS, TEXT, THOUSANDTHS, Column, Table
from warehouse.tables.common import BASIS, BLOCK, BY_DIRECTION, BY_PERIOD, DOUBTED, MW, ORIGIN, PRICE, PROVIDER
from warehouse.tables.kinds import choice, frequency, measured_power, power, price
from warehouse.tables.ptr import BY_CYCLE, DAY_OF_TIME

# The limits are far beyond the system's size, and keep power × price within 64 bits.
_regulation = partial(power, minimum=-20_000, maximum=20_000)
_PRICE_LIMITS = {"minimum": -99_999, "maximum": 99_999}
_MODES = ("ACTIVO", "ERROR", "ALERTA", "MALA_RESPUESTA", "INACTIVO", "SIN_PARTICIPACION", "OFF", "OFF_REE", "PRUEBAS")
_MODE = Column("mode", TEXT, "Regulation mode (modo).", nullable=True, choices=_MODES, aliases=("modo",))
_FILLED = Column("filled", BOOLEAN, "Whether any of it was filled between samples.", nullable=True)
_PRICES = (
    price("price_up", "Marginal price up.", "precio subir", **_PRICE_LIMITS),
    price("price_down", "Marginal price down.", "precio bajar", **_PRICE_LIMITS),
)


TABLES = (
    Table(
        "afrr_offers",
        "input",
        "Valid blocks of aFRR energy offers, from I90 sheet 38 or a user's file.",
        (*BY_DIRECTION, PROVIDER, BLOCK, MW.but(maximum=9_999), PRICE.but(**_PRICE_LIMITS), ORIGIN),
        key=("day", "period", "direction", "provider", "block"),
        replace_by=("provider",),
    ),
    Table(
        "afrr_system_cycles",
        "input",
        "The master regulator in each cycle: its target, or what the target is computed from, and the prices.",
        (
            *BY_CYCLE,
            _regulation("target_mw", "Ptarget; up is positive.", "ptarget"),
            *_PRICES,
            frequency("frequency_hz", "Measured frequency, in place of the target.", "frecuencia"),
            frequency("scheduled_hz", "Scheduled frequency; empty for the nominal one."),
            _regulation("interchange_deviation_mw", "NIDR: net export less its ramped programme.", "nidr"),
            _regulation("igcc_correction_mw", "IGCC's correction; empty when not connected."),
            _regulation("picasso_correction_mw", "PICASSO's correction; empty when not connected."),
            choice(
                "regulator_mode",
                "The master regulator's mode.",
                "NORMAL FRECUENCIA FROZEN MANUAL OFF",
                default="NORMAL",
            ),
            ORIGIN,
        ),
        key=("day", "time"),
        stamped_at_end=True,
    ),
    Table(
        "afrr_provider_cycles",
        "input",
        "A provider's telemetry in each cycle.",
        (
            *BY_CYCLE,
            PROVIDER,
            choice("state", "Regulation state.", "ON OFF OFF_REE PRUEBAS", "estado", nullable=True, demanded=True),
            measured_power("output_mw", "Pout: total power; generation is positive.", "pout", demanded=True),
            _MODE,
            _regulation("setpoint_mw", "PaFRRset; up is positive.", "consigna", "pafrrset"),
            measured_power("ptr_mw", "The PTR that REE supervised against."),
            measured_power("reserve_up_mw", "RESAUP: real reserve up.", "resaup", minimum=0),
            measured_power("reserve_down_mw", "RESADW: real reserve down.", "resadw", minimum=0),
            measured_power("controlled_mw", "PGC: power under control, in place of the reserves.", "pgc"),
            measured_power("high_limit_mw", "LIMSUP: its upper limit, as the provider sent it.", "limsup"),
            measured_power("low_limit_mw", "LIMINF: its lower limit, likewise.", "liminf"),
            measured_power("units_high_mw", "CLIMSUP: the sum of the units' upper limits.", "climsup"),
            measured_power("units_low_mw", "CLIMINF: the sum of their lower limits.", "climinf"),
            Column("setpoint_reason", TEXT, "In a production-control test, the set-point's reason.", nullable=True),
            ORIGIN,
        ),
        key=("day", "provider", "time"),
        replace_by=("provider",),
        stamped_at_end=True,
    ),
    Table(
        "telemetry_faults",
        "result",
        "Runs of cycles that were filled between samples or stay missing, and of stamps off the 4-second grid.",
        (
            DAY_OF_TIME,
            PROVIDER.but(nullable=True, description="The provider or zone; empty for the system's cycles."),
            choice("fault", "What is wrong.", "gap off_grid filled"),
            Column("first_time", INSTANT, "The first stamp of the run."),
            Column("last_time", INSTANT, "The last."),
            Column("cycles", INTEGER, "Stamps in the run."),
            Column("source", TEXT, "The input table.", nullable=True),
            Column("signals", TEXT, "The columns that were filled.", nullable=True),
        ),
        key=("day", "provider", "fault", "first_time", "source"),
    ),
    Table(
        "afrr_activation",
        "result",
        "The target and marginal prices used in each cycle: those given, else the controller's and the ladder's.",
        (
            *BY_CYCLE,
            power("target_mw", "Ptarget."),
            *_PRICES,
            power("ace_mw", "Area control error, where the target was computed."),
            power("integral_mw", "The controller's integral term, likewise."),
            price("price_error", "The merit order's price less REE's, where they differ.", **_PRICE_LIMITS),
            _FILLED,
        ),
        key=("day", "time"),
        stamped_at_end=True,
    ),
    Table(
        "afrr_setpoints",
        "result",
        "What the merit order assigns of each cycle's target. A provider that is assigned nothing has no row.",
        (*BY_CYCLE, PROVIDER, power("mw", "PaFRRset; up is positive.", nullable=False)),
        key=("day", "provider", "time"),
        stamped_at_end=True,
    ),
    Table(
        "afrr_response",
        "result",
        "A provider's supervision in each cycle of its telemetry (P.O. 7.2 annex III §8).",
        (
            *BY_CYCLE,
            PROVIDER,
            _MODE.but(description="The mode that was settled."),
            power("output_mw", "Pout."),
            power("ptr_mw", "The PTR that was settled against."),
            power("desired_mw", "The set-point of the cycle before."),
            power("expected_mw", "The first-order response to it."),
            power("channel_low_mw", "CANALBT; empty without REE's parameters."),
            power("channel_high_mw", "CANALTP, likewise."),
            power("filtered_error_mw", "ERRret, likewise."),
            power("threshold_mw", "AT, likewise."),
            power("accepted_mw", "Power that is paid for; up is positive."),
            _FILLED,
        ),
        key=("day", "provider", "time"),
        stamped_at_end=True,
    ),
    Table(
        "afrr_periods",
        "result",
        "Each quarter-hour for which a provider has telemetry, and what kept any of it from being settled.",
        (
            *BY_PERIOD,
            PROVIDER,
            Column("cycles", INTEGER, "Cycles of telemetry on the 4-second grid, out of 225."),
            Column("offered_up_mw", THOUSANDTHS, "REOFUP.", "MW"),
            Column("offered_down_mw", THOUSANDTHS, "REOFDW.", "MW"),
            Column("problem", TEXT, "What is missing; empty if everything was settled.", nullable=True),
            *DOUBTED,
            Column("filled_cycles", INTEGER, "Cycles in which any of the provider's values was filled.", nullable=True),
            Column("margin_eur", EUROS, "How far the true sum of its amounts may lie from the estimate.", "€", True),
        ),
        key=("day", "provider", "period"),
    ),
    Table(
        "afrr_energy",
        "result",
        "Accepted aFRR energy and its mean price, on the best basis available. No energy, no row.",
        (
            *BY_DIRECTION,
            PROVIDER,
            Column("mwh", MILLIONTHS, "ESECS or ESECB, as a magnitude.", "MWh", minimum=0),
            Column("price", MILLIONTHS, "PMSECS or PMSECB; empty if unknown.", "€/MWh", nullable=True),
            BASIS,
            *DOUBTED,
            Column("margin_mwh", MILLIONTHS, "How far the true energy may lie from it, if that is known.", "MWh", True),
        ),
        key=("day", "period", "direction", "provider"),
    ),
)
