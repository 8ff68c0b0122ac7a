"""The shared regulation (Regulación Compartida Peninsular, RCP): before SRS, and as its fallback."""

from warehouse.schema import BOOLEAN, INTEGER, MILLIONTHS, TEXT, Column, Table
from warehouse.tables.band import both_ways
from warehouse.tables.common import BY_PERIOD, DOUBTED, DOUBTS
from warehouse.tables.kinds import choice, figure, frequency, measured_power, power, price, text
from warehouse.tables.ptr import BY_CYCLE

_ZONE = text("zone", "Regulation zone; since SRS, the provider.", "zona", "zona de regulación", "provider")
_STATE = choice("state", "The zone's state (estado).", "OFF INACTIVO ACTIVO EMERGENCIA", "estado", nullable=True)
_SUMS = {"surplus_up": "RRSP", "surplus_down": "RRBP", "deficit_up": "RRSN", "deficit_down": "RRBN"}


TABLES = (
    Table(
        "rcp_system_cycles",
        "input",
        "What the RCP's master regulator measured in each cycle. An empty measurement is an invalid one.",
        (
            *BY_CYCLE,
            frequency("frequency_hz", "Measured frequency.", "frecuencia"),
            frequency("scheduled_hz", "Scheduled frequency; empty for the nominal one."),
            measured_power("france_deviation_mw", "NIDF: import from France beyond its programme.", "nidf"),
            measured_power("portugal_deviation_mw", "NIDP: export to Portugal beyond its programme.", "nidp"),
            measured_power("france_flow_mw", "Unfiltered import, in place of NIDF."),
            measured_power("france_programme_mw", "NSIF: its programme.", "nsif"),
            measured_power("portugal_flow_mw", "Unfiltered export, in place of NIDP."),
            measured_power("portugal_programme_mw", "NSIP: its programme.", "nsip"),
            choice("france_link", "The connection with France.", "CONNECTED ISOLATED UNKNOWN", default="CONNECTED"),
            measured_power("igcc_correction_mw", "Pcorr, added to the deviation; empty when not connected.", "pcorr"),
            choice(
                "operator",
                "A mode that the operator holds in this cycle, or a command given in it.",
                "CONTROL_BLOCK FROZEN SUSPENDIDO ACTIVAR RESET",
                nullable=True,
            ),
            Column("filter_inhibited", BOOLEAN, "Whether the non-linear filter is bypassed.", default=False),
            Column("peak", BOOLEAN, "A peak hour (punta), which has its own integral.", default=False),
            measured_power("prr_mw", "REE's PRR; up is positive. Only its sign is used.", "prr"),
        ),
        key=("day", "time"),
        stamped_at_end=True,
    ),
    Table(
        "rcp_zone_cycles",
        "input",
        "A zone's telemetry in each cycle of the RCP. An empty measurement is an invalid one.",
        (
            *BY_CYCLE,
            _ZONE,
            choice("situation", "What the operator entered.", "ON OFF OFF_REE PRUEBAS", "situación"),
            measured_power("deviation_mw", "NID: programme less output, so regulating up is negative.", "nid"),
            measured_power("controlled_mw", "PGC: power under control.", "pgc"),
            measured_power("high_limit_mw", "PGCSUP: its upper limit.", "pgcsup", "limsup"),
            measured_power("low_limit_mw", "PGCINF: its lower limit.", "pgcinf", "liminf"),
            Column("agc_active", BOOLEAN, "Whether the zone's AGC is active.", default=True, aliases=("agc",)),
            Column("programme_valid", BOOLEAN, "Whether its programme, NSI, is valid.", default=True),
            Column("units_regulating", INTEGER, "Units under control.", nullable=True, minimum=0),
            Column("units_changed", BOOLEAN, "Whether a unit entered or left control.", default=False),
            frequency(
                "frequency_error_hz",
                "The zone's own Δf; empty for the master's. Used before SRS.",
                minimum=-5,
                maximum=5,
            ),
            _STATE.but(description="REE's state, which is settled in place of the replayed one."),
            measured_power("crr_mw", "The CRR or MCRRFREC that REE sent; up is positive.", "crr", "mcrrfrec"),
            measured_power("residual_up_mw", "REE's residual reserve up (reserva residual)."),
            measured_power("residual_down_mw", "Likewise, down."),
        ),
        key=("day", "zone", "time"),
        replace_by=("zone",),
        stamped_at_end=True,
    ),
    Table(
        "rcp_zone_bands",
        "input",
        "A zone's nominal band in the RCP, in place of what the auction gives it.",
        (*BY_PERIOD, _ZONE, *both_ways("Nominal band")),
        key=("day", "period", "zone"),
        replace_by=("zone",),
    ),
    Table(
        "rcp_fallback",
        "input",
        "Quarter-hours since SRS in which the RCP took over (modo respaldo).",
        (
            *BY_PERIOD,
            price("price_up", "PRSECS, before the factor; empty for that of the tertiary market.", "prsecs"),
            price("price_down", "PRSECB, before the factor; empty for that of the tertiary market.", "prsecb"),
        ),
        key=("day", "period"),
    ),
    Table(
        "rcp_regulator",
        "result",
        "The replayed master regulator in each cycle.",
        (
            *BY_CYCLE,
            Column("mode", TEXT, "NORMAL, FRECUENCIA, CONTROL_BLOCK, FROZEN, NULO or SUSPENDIDO."),
            power("deviation_mw", "CNIDR."),
            power("filtered_mw", "FCNIDR."),
            power("prr_mw", "PRR; up is positive."),
            DOUBTS,
        ),
        key=("day", "time"),
        stamped_at_end=True,
    ),
    Table(
        "rcp_response",
        "result",
        "Each zone in each replayed cycle.",
        (
            *BY_CYCLE,
            _ZONE,
            _STATE,
            power("crr_mw", "CRR; since SRS MCRRFREC, which includes the frequency term."),
            figure("participation", "K."),
            figure("correction", "CORFTR."),
            power("desired_mw", "PGCD."),
            power("expected_mw", "SUM1."),
            power("delayed_error_mw", "SUM."),
            power("threshold_mw", "AT."),
            Column("permissive", BOOLEAN, "Whether the zone was asked to stay as it was."),
            DOUBTS,
        ),
        key=("day", "zone", "time"),
        stamped_at_end=True,
    ),
    Table(
        "rcp_periods",
        "result",
        "What a zone's cycles add up to in each period.",
        (
            *BY_PERIOD,
            _ZONE,
            Column("cycles", INTEGER, "Cycles of telemetry, with those that were filled."),
            Column("active_cycles", INTEGER, "TRCP: those in which the RCP was not suspended."),
            Column("off_cycles", INTEGER, "TOFF: those in which the zone was OFF, other than on REE's order."),
            Column("net_mwh", MILLIONTHS, "Net energy; up is positive. Empty if unknown.", "MWh", nullable=True),
            *(Column(name, MILLIONTHS, f"{_SUMS[name]}; empty if unknown.", "MW × cycles", True) for name in _SUMS),
            *DOUBTED,
        ),
        key=("day", "zone", "period"),
    ),
)
