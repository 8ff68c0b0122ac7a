"""Merged into the one enum at the end."""

from transforms.evidence.wording import ESTIMATE, REMARK, UNKNOWN, WARNING, Code


class RcpDoubt(Code):
    NO_PROGRAMME = "there is no programme to ramp", UNKNOWN, "provider_programs, or the I90 and party_map"
    PTR_NO_BASE = "there is no PTR for {}: provider_programs has no PBA", UNKNOWN
    PTR_NOT_SENT = "it needs a programme, and telemetry that carries REE's PTR", UNKNOWN
    PTR_NO_OPTION = "whether the PTR had to be followed depends on the provider's option", UNKNOWN, "PTR_OPTION"
    PTR_DIRECT = "the start of a direct tertiary activation is not published, so the PTR is approximate", ESTIMATE
    PTR_MIDNIGHT = "the ramp at midnight is not known", ESTIMATE, "the neighbouring day's programme"
    PTR_OPENING = "the programme before the day's first row is not known", ESTIMATE, "rows for 00:00, or the day before"
    PTR_HELD = "the programme only holds over from an earlier day", ESTIMATE, "the day's provider_programs"
    PTR_LACKS_SHEET = "the PTR leaves out what is not loaded: I90 sheet {}", ESTIMATE
    PTR_FROM_P48 = "the P48 puts every step of the PTR on a period's boundary", ESTIMATE, "I90 sheets 06 to 08 and 36"
    PTR_LOOSE_UNITS = "units that are not linked may belong in this PTR", ESTIMATE, "the list of units and party_map"
    PTR_STAND_INS = "in the PTR, units with no known provider go under their zone or UNASSIGNED", REMARK
    PTR_BEFORE_SRS = "the PTR did not exist on this day: it is what today's rule would have given", ESTIMATE
    RCP_NO_REPLAY = "the RCP's replay lacks {}", UNKNOWN
    RCP_ZONES_MISSING = "the RCP is not replayed in some cycles", UNKNOWN, "every zone's band, NID and PGC"
    RCP_NO_STATE = "the zone's state is unknown, or its NID", UNKNOWN, "state, crr_mw and deviation_mw, or the replay"
    RCP_NO_RESIDUAL = "the residual reserve is unknown", UNKNOWN, "PGC, its limits and NID"
    RCP_NO_BAND = "the zone's band is unknown", UNKNOWN, "the auction or rcp_zone_bands"
    RCP_NO_PRICE = "the fallback has no price", UNKNOWN, "I90 sheet 30 for the day or last month, or rcp_fallback"
    RCP_UNMARKED = "the RCP is not settled in quarter-hours that rcp_fallback does not mark", UNKNOWN
    RCP_STATE_UNCHECKED = "it needs the RCP's replay and the state column", UNKNOWN
    RCP_ENERGY_UNCHECKED = "it needs the RCP's replay before SRS, and indicators 680 and 681", UNKNOWN
    RCP_PARTIAL = "the RCP's telemetry covers only part of the period", ESTIMATE
    RCP_FRESH_START = "the replay depends on cycles that it has not seen", ESTIMATE, "the telemetry and bands before"
    RCP_NO_LIMITS = "the replay cannot tell when a zone was INACTIVO", ESTIMATE, "every zone's PGCSUP and PGCINF"
    RCP_NO_TOTALS = "the bands loaded may not be the whole system's", ESTIMATE, "the auction, or indicators 632 and 633"
    RCP_RESIDUAL = "no text held defines the residual reserve: it is taken as that left plus that in use", ESTIMATE
    RCP_NO_DIRECT = "the prices of direct tertiary activations are missing", ESTIMATE, "I90 sheet 30"
    RCP_MARI_PRICES = "every MARI price counts as an activation", ESTIMATE, "I90 sheet 07"
    RCP_OFF_GRID = "stamps off the 4-second grid in the RCP's telemetry were not used: {} rows", WARNING
    RCP_OLDER_CONSTANTS = "annex IV gives the RCP's constants no values: those not set are the older text's", REMARK
    RCP_BIAS_BY_BAND = "a zone's share of BIAS is its share of the band where RCP_KR is not set", REMARK


class RcpCause(Code):
    PTR_OTHER_PROGRAMME = "{} cycles differ, most at {}: REE ramped another programme"
    PTR_OTHER_STEPS = "{} cycles differ, most at {}: another programme, a restriction within the period or a wrong link"
    RCP_OTHER_STATE = "the response does not give REE's state, or the constants or the regulator's past are not REE's"
    RCP_OTHER_CYCLES = "REE counted other cycles, or a zone without band is missing from the telemetry"
