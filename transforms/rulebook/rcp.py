"""Constants of the shared regulation (RCP). The 2024 annex IV names them but gives no values."""

from transforms.rulebook.records import Constant

_TABLE = "older P.O. 7.2 annex II §10"
_CHARGES = "P.O. 14.4 annex I §7.3; KS in the older P.O. 7.2 §8.2"
_FALLBACK = "P.O. 14.4 annex I §7.1 and §7.2"

CONSTANTS = (
    Constant("RCP_G", "5", "Attenuation of a zone's deviation", _TABLE),
    Constant("RCP_DELTA1", "0.13", "Δ1: step of a correction factor below 1", _TABLE),
    Constant("RCP_DELTA2", "0.89", "Δ2: step of a correction factor above 1", _TABLE),
    Constant("RCP_NIDLIM", "3000", "Largest deviation of a zone, in MW", _TABLE),
    Constant("RCP_CBLIM", "30", "Cycles without Portugal's deviation before CONTROL_BLOCK", _TABLE),
    Constant("RCP_NTOLIM", "600", "Seconds in NULO before SUSPENDIDO", _TABLE),
    Constant("RCP_OTOLIM", "160", "Seconds suspended before the zones go OFF", _TABLE),
    Constant("RCP_MFF", "200", "Frequency deviation for FROZEN, in mHz", _TABLE),
    Constant("RCP_MFT", "60", "Seconds that it must last", _TABLE),
    Constant("RCP_UM", "200", "Frequency deviation for FRECUENCIA, in mHz", _TABLE),
    Constant("RCP_BM", "50", "Its dead band, in mHz", _TABLE),
    Constant("RCP_DBPRR", "0", "Dead band of the PRR, in MW", _TABLE),
    Constant("RCP_UMACE", "100", "Area error for permissive regulation, in MW", _TABLE),
    Constant("RCP_DBACE", "25", "Its dead band, in MW", _TABLE),
    Constant("RCP_NFK1", "5", "Non-linear filter: threshold of the accumulator", _TABLE),
    Constant("RCP_NFK2", "60", "Non-linear filter: threshold of the deviation, in MW", _TABLE),
    Constant("RCP_NFK3", "0.05", "Non-linear filter: gain of the integral, taken in MWh", _TABLE),
    Constant("RCP_NFK4", "1", "Non-linear filter: gain of the deviation", _TABLE),
    Constant("RCP_T1", "100", "Time constant of a zone's expected response, in seconds", _TABLE),
    Constant("RCP_T2", "13.3", "Time constant of its delayed error, in seconds", _TABLE),
    Constant("RCP_K2", "7", "Threshold of bad response, in percent of the zone's band", _TABLE),
    Constant("RCP_K3", "2", "Limit of the delayed error, in multiples of the threshold", _TABLE),
    Constant("RCP_K4", "1", "Lowest threshold, in MW", _TABLE),
    Constant("RCP_ATDB", "10", "Dead band of the threshold, in percent", _TABLE),
    Constant("RCP_NPK2", "1", "Delayed error on entering or leaving EMERGENCIA, in thresholds", _TABLE),
    Constant("RCP_KD", "25", "Dead band of the PRR's sign, in MW", _TABLE),
    Constant("RCP_KMAX", "3", "Most that the participation factors add up to", _TABLE),
    Constant("RCP_T", "13.3", "Time constant of the interconnection flows' filter, in seconds", _TABLE),
    Constant("RCP_CORFTR_MAX", "2", "Correction factor beyond which a zone is in EMERGENCIA", "P.O. 7.2 annex IV §8.2"),
    Constant("RCP_KR", None, "Kr: a zone's share of BIAS before SRS, given by party", "older P.O. 7.2 annex II §3"),
    Constant("RCP_KI", "1.5", "Coefficient of OFF cycles and of residual reserve that falls short", _CHARGES),
    Constant("RCP_KB", "1.5", "Coefficient of residual reserve beyond the band", _CHARGES),
    Constant("RCP_COLLECT", "1.15", "Factor on the tertiary price where the zone collects", _FALLBACK),
    Constant("RCP_PAY", "0.85", "Factor on the tertiary price where the zone pays", _FALLBACK),
)
