"""What to load for each symbol that a formula may find unknown."""

_METER = "meter_readings"
_BALANCING = "I90 sheets 06 and 07, or RR and mFRR rows in redispatches"
_RESTRICTIONS = "I90 sheet 08, or real_time rows in redispatches"
_IMBALANCE_PRICE = "prdvdatos, indicators 763 and 764, or balancing_energies"
_RESERVE_PRICE = "indicators 2130 and 634, or reserve_offers"
_ENERGY_OFFERS = "the whole of I90 sheet 38, or the provider's afrr_offers (0 MW for none)"
_BACKUP_OFFERS = "the provider's backup_offers (0 MW for none)"
_PRICED = "the price of the unit's restrictions: I90 sheets 09 and 10, or redispatches"
_PROGRAMMES = "meter_readings, and the unit's programmes and redispatches"

WHOLE_SYSTEM = "every party's inputs and the day in complete_days"
ROLE = "REE's list of units, or the unit's role in party_map"
BRP = "REE's list of units, or the BRP in party_map"

NEEDS = {
    "MBC": _METER,
    "PHFC": "I90 sheet 36, or unit_programs",
    "PVP": "I90 sheet 01, or the PDVP in unit_programs",
    "IT": "program_changes (0 for none)",
    **dict.fromkeys(("TGS", "TGB", "STGS", "STGB"), _BALANCING),
    **dict.fromkeys(("RTR", "SRTR", "ERTR", "ERTRS", "ERTRB"), _RESTRICTIONS),
    "EB": f"{_BALANCING}; SRAD rows for units in demand_response",
    "MEDRTR": f"{_PROGRAMMES}, the PDBF too",
    "MEDRTRB": _PROGRAMMES,
    "ESEC": "I90 sheet 37, liquicierresrs or afrr_provider_cycles, and the provider's zone and BRP in party_map",
    "EPTR": "the provider's programmes and afrr_offers, and its PTR_OPTION in parameters",
    "PBAL": "the prices of the RR and tertiary energy: I90 sheets 11 and 30",
    **dict.fromkeys(("PMEDPVPS", "PORP", "POR"), _PRICED),
    "PMD": "indicator 600, or PMD in settlement_prices",
    "PMED": "indicator 600 for all of last month, or PMED in settlement_prices",
    "PMRR": "I90 sheet 11, indicator 1782, or PMRR in settlement_prices",
    "PIN": "indicator 1841, or PIN in settlement_prices",
    "PMRADS": "I90 sheet 30, last month's too, or PMRADS in settlement_prices",
    **dict.fromkeys(("PDESVS", "PDESVB"), _IMBALANCE_PRICE),
    **dict.fromkeys(("PMRSS", "PMRSB"), _RESERVE_PRICE),
    **dict.fromkeys(("REOFUP", "REOFDW"), _ENERGY_OFFERS),
    **dict.fromkeys(("REOFUPrespaldo", "REOFDWrespaldo"), _BACKUP_OFFERS),
    "FAILED_SHARE": "failed_share in demand_response",
    "PERFORMED": "performed in start_ups",
    "CDEM": f"PCDEM in settlement_prices, or {WHOLE_SYSTEM}",
    **{name: f"{name} in settlement_prices, or {WHOLE_SYSTEM}" for name in ("PCFBAN", "PCFSRAD", "PCDEM")},
}
