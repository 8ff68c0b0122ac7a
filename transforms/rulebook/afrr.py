"""Constants of aFRR activation, supervision and settlement."""

from transforms.rulebook.records import Constant

# P.O. 7.2 §9.2.1: T and the period q. They shape the tables, so `parameters` cannot change them.
CYCLE_SECONDS = 4
QUARTER_HOUR_SECONDS = 900

_CHANNEL = "P.O. 7.2 annex III §8.3"
_FILTER = "P.O. 7.2 annex III §8.4"
_THRESHOLD = "P.O. 7.2 annex III §8.5"
_MODES = "P.O. 7.2 annex III §8.6"
_CONTROLLER = "P.O. 7.2 annex III §6.5"

SUPERVISION = ("PTROL", "BTOLMAX", "BTOLMIN", "T_AT", "K2", "K", "ATmin", "T2")
BY_PARTY = ("KOFF", "KRI", "KRITR", "T", *SUPERVISION)
"""The constants of which a provider may have its own value."""

CONSTANTS = (
    Constant("AFRR_STEP_MW", "0.1", "Precision of an activation", "P.O. 7.2 §6.3"),
    Constant("AFRR_MARGIN_SECONDS", "300", "Participation before and after an offer", "P.O. 7.2 annex III §4.2"),
    Constant("AFRR_TAIL_SECONDS", "300", "Energy is accepted this long after the last activation", "P.O. 7.2 §9.2"),
    Constant("KOFF", "1.5", "Coefficient of the penalty for being OFF", "P.O. 7.2 §9.3.1"),
    Constant("KRI", "1.5", "Coefficient of the penalty for an inadequate response", "P.O. 7.2 §9.3.2"),
    Constant("KRITR", "1.5", "Coefficient of the penalty for insufficient reserve", "P.O. 7.2 §9.3.3"),
    Constant("T", "100", "Time constant of the expected response, in seconds", _CHANNEL),
    Constant("PTROL", None, "Tolerance on the PTR, in percent: 2 means 2 %", _CHANNEL),
    Constant("BTOLMAX", None, "Widest tolerance, in MW", _CHANNEL),
    Constant("BTOLMIN", None, "Narrowest tolerance, in MW", _CHANNEL),
    Constant("T2", None, "Time constant of the error's filter, in seconds", _FILTER),
    Constant("K", None, "Limit of the filtered error, in multiples of the threshold", _FILTER),
    Constant("K2", None, "Threshold, in percent of the expected assignment: 10 means 10 %", _THRESHOLD),
    Constant("ATmin", None, "Lowest threshold, in MW", _THRESHOLD),
    Constant("T_AT", None, "Longest stay in ALERTA, in seconds", _MODES),
    Constant("AT_CARRY_SECONDS", "300", "The last period's threshold still counts this long", _MODES),
    Constant("NOMINAL_FREQUENCY_HZ", "50", "Scheduled frequency, unless another is given", "P.O. 7.2 annex III §6.2"),
    Constant("BIAS", None, "Frequency bias; the ACE takes 10 × BIAS MW per Hz", "P.O. 7.2 annex III §6.2"),
    Constant("Kp", None, "Proportional gain of the master regulator", _CONTROLLER),
    Constant("Ki", None, "Its integral gain, per second", _CONTROLLER),
    Constant("LiLFCinput", None, "Limit of its integral term, in MW", _CONTROLLER),
    Constant("AFRR_LARGEST_MW", "2000", "Bound on an aFRR offer or set-point that is not known", "Cuadre's choice"),
    Constant(
        "TELEMETRY_GAP_SECONDS", "60", "Cycles are filled between samples up to this far apart", "Cuadre's choice"
    ),
    Constant("TELEMETRY_EDGE_SECONDS", "15", "A sample this near a quarter-hour's edge holds to it", "Cuadre's choice"),
    Constant("AFRR_SHEET_STEP_MWH", "0.1", "Precision of I90 sheet 37", "REE's files"),
)
