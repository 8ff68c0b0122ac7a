"""Merged into the one enum at the end."""

from transforms.evidence.wording import ESTIMATE, REMARK, UNCONFIRMED, UNKNOWN, WARNING, Code


class SettlementDoubt(Code):
    NO_METER = "a meter reading is missing", UNKNOWN, "meter_readings"
    NO_UNIT_PROGRAMME = "the {0} is missing", UNKNOWN, "I90 sheet {1}, or the {0} in unit_programs"
    NO_UNIT_DATA = "a term is missing", UNKNOWN, "meter_readings, and the unit's three programmes and redispatches"
    NO_CHANGES = "programme changes are not known", UNKNOWN, "program_changes (0 for none)"
    NO_BALANCING = "balancing energy is not known", UNKNOWN, "I90 sheets 06 and 07, or RR and mFRR rows in redispatches"
    NO_REDISPATCH = "the {0} energy is not known", UNKNOWN, "its I90 sheet, or {0} rows in redispatches"
    NO_OFFER_PRICE = "assigned energy has no price", UNKNOWN, "I90 sheets 09 and 10, 11 or 30, or redispatches"
    NO_AFRR_ENERGY = "aFRR energy is not known", UNKNOWN, "I90 sheet 37, liquicierresrs or telemetry, and party_map"
    NO_EPTR = "EPTR is not known", UNKNOWN, "the provider's programmes and afrr_offers, and its PTR_OPTION"
    NO_SYSTEM_PRICE = "{0} is missing", UNKNOWN, "{1}, or {0} in settlement_prices"
    NO_MEAN_PRICE = "PMED is missing", UNKNOWN, "indicator 600 for all of last month, or PMED in settlement_prices"
    NO_IMBALANCE_PRICE = "the imbalance price is missing", UNKNOWN, "prdvdatos, indicator 763/764 or balancing_energies"
    NO_BALANCING_ENERGIES = "the system's balancing energy is missing", UNKNOWN, "prdvdatos or balancing_energies"
    NO_HELD_PRICE = "the reserve's price is missing", UNKNOWN, "indicators 2130 and 634, or reserve_offers"
    NO_ENERGY_OFFERS = "energy offers are not known", UNKNOWN, "all of I90 sheet 38, or afrr_offers (0 MW for none)"
    NO_BACKUP_OFFERS = "backup offers are not known", UNKNOWN, "the provider's backup_offers (0 MW for none)"
    NO_COLUMN = "{0} is empty", UNKNOWN, "{0} in {1}"
    NO_ROLE = "a unit's role is not known", UNKNOWN, "REE's list of units, or the unit's role in party_map"
    NO_BRP = "a party's BRP is not known", UNKNOWN, "REE's list of units, or the BRP in party_map"
    NO_FORMULA = "P.O. 14.4 has no formula on this day for some rows of {0}", UNKNOWN, "a correction to {0}"
    UNREAD_CODE = "a published redispatch code is not known", UNKNOWN, "the unit's rows in redispatches"
    NOT_THE_SYSTEM = "it needs the whole system", UNKNOWN, "every party's inputs and the day in complete_days"
    NO_COST_RATE = "{0} is missing", UNKNOWN, "{0} in settlement_prices, or every party's inputs and complete_days"
    UNSETTLED = "{0} is not worked out for everyone", UNKNOWN, "what the notes ask for {0}"
    OLDER_ENTRIES = "entries of older rules are not shared out", UNKNOWN
    OPPOSED = "§14 gives no price for opposed energies and no system imbalance", UNKNOWN, "REE's own price"
    BEFORE_DUAL = "no text is held for imbalance, restrictions and costs before April 2022", UNKNOWN
    ONLY_PROVISIONAL = "only the provisional indicators are loaded", UNKNOWN
    SETTLEMENT_GAPS = 'some settlement entries lack an input: cuadre sql "FROM settlement_needs"', UNKNOWN
    OTHER_ROUND = "a price or reading is of another settlement round", ESTIMATE, "this round's liquicomun and readings"
    NO_ROUND = "the price is an indicator's, which does not say its round", UNCONFIRMED, "the round's liquicomun"
    PART_HOUR = "balancing_energies is by quarter-hour, and lacks part of the hour", ESTIMATE, "0 MWh rows for none"
    SPLIT_READING = "an hour's reading was divided by four, but annex III judges delivery on telemetry", ESTIMATE
    GIVEN_BACK = "reserve given back is not known, and would lower the penalty", ESTIMATE, "I90 sheet 28"
    STRAY_PARTIES = "some of your units or providers are not linked, and may belong here", ESTIMATE, "party_map"
    ESTIMATED_PRICE = "the price of the energy assigned is an estimate", ESTIMATE
    MAYBE_MER = "mFRR rows equal the exceptional energy, which is counted once", ESTIMATE, "their pricing"
    RR_OWN_PRICE = "an RR offer may have been left at its own price", ESTIMATE, "I90 sheet 11"
    EXEMPT_DEMAND = "consumption that a restriction ordered is exempt, by an amount that is not known", ESTIMATE
    NEAR_MIDNIGHT = "an activation across midnight would excuse it", ESTIMATE, "the neighbouring day's SRAD rows"
    START_UPS = "it may have start-up terms too", REMARK, "start_ups (0 € for none)"
    ALL_IN = "REE's published price may include start-up terms", REMARK
    SETPOINT_SERVICE = "the date from which set-points are paid is not held", ESTIMATE, "it as VOLTAGE_SETPOINTS"
    SOURCES_DISAGREE = "your mFRR rows differ from I90 sheet 07, which alone was counted: {}", WARNING
    NOT_YET_DUE = "no penalty is due on the QBIN of other_concepts before 2026 (BOE-A-2025-13076)", WARNING
    UNMAPPED_LINE = "the entry code has no ledger code", UNKNOWN, "it in statement_codes"
    MAY_BE_UNMAPPED = "it may be one of the period's unmapped lines", UNKNOWN, "their codes in statement_codes"
    NO_STATEMENT_FILE = "the day's {} is not loaded", UNKNOWN
    NO_SUCH_PARTY = "the ledger has no such party", UNKNOWN, "its data, or the unit's link in statement_units"
    NOT_WORKED_OUT = "nothing loaded settles this code for this party and period", UNKNOWN
    NOT_RUN = "the day has not been run", UNKNOWN
    STALE = "the day is stale: run it again", UNKNOWN


class SettlementCause(Code):
    SINGLE_FOR_DUAL = "REE applied a single price where the FRR energies make it dual"
    DUAL_FOR_SINGLE = "REE applied a dual price where the FRR energies make it single"
    NOT_FROM_VOLUMES = "the price does not follow from REE's own volumes and means"
    OTHER_ENERGIES = "REE's energies or prices differ from those in balancing_energies"
    PROVISIONAL = "the indicator is provisional"
    WRONG_INDICATOR = "the indicator is of another round, or wrong"
    UNBALANCED = "the participant's generic units do not balance"
    SUMS_ROUNDED = "within the rounding of the rows added up, or of REE's published figures"
    ENTRY_LEFT_OUT = "the rules give an entry that REE did not make"
    ENTRY_NOT_DUE = "REE made an entry that the rules do not give"
    OTHER_SIGN = "the sign is the opposite"
    OTHER_QUANTITY_AND_PRICE = "the quantity and the price differ"
    OTHER_QUANTITY = "the quantity differs"
    OTHER_PRICE = "the price differs"
    OTHER_AMOUNT = "same quantity and price, another amount"
    OTHER_TOTAL = "the period's total differs"
