"""The doubt of each symbol that a formula may find unknown."""

from transforms.evidence import Code, Doubt

_PRICES = {"PMD": "indicator 600", "PMRR": "I90 sheet 11", "PIN": "indicator 1841", "PMRADS": "I90 sheet 30"}

NEEDS: dict[str, Code | str] = {
    **dict.fromkeys(("MBC", "NET"), Doubt.NO_METER),
    **dict.fromkeys(("MEDRTR", "MEDRTRB"), Doubt.NO_UNIT_DATA),
    **{symbol: Doubt.NO_UNIT_PROGRAMME(*held) for symbol, held in (("PHFC", ("PHFC", "36")), ("PVP", ("PDVP", "01")))},
    "IT": Doubt.NO_CHANGES,
    **dict.fromkeys(("TGS", "TGB", "STGS", "STGB", "EB"), Doubt.NO_BALANCING),
    **dict.fromkeys(("RTR", "SRTR", "ERTR", "ERTRS", "ERTRB"), Doubt.NO_REDISPATCH("real_time")),
    "ERADS": Doubt.NO_REDISPATCH("SRAD"),
    "ESEC": Doubt.NO_AFRR_ENERGY,
    "EPTR": Doubt.NO_EPTR,
    **dict.fromkeys(("PBAL", "PMEDPVPS", "PORP", "POR"), Doubt.NO_OFFER_PRICE),
    **{symbol: Doubt.NO_SYSTEM_PRICE(symbol, source) for symbol, source in _PRICES.items()},
    "PMED": Doubt.NO_MEAN_PRICE,
    **dict.fromkeys(("PDESVS", "PDESVB"), Doubt.NO_IMBALANCE_PRICE),
    **dict.fromkeys(("PMRSS", "PMRSB"), Doubt.NO_HELD_PRICE),
    **dict.fromkeys(("REOFUP", "REOFDW"), Doubt.NO_ENERGY_OFFERS),
    **dict.fromkeys(("REOFUPrespaldo", "REOFDWrespaldo"), Doubt.NO_BACKUP_OFFERS),
    "FAILED_SHARE": Doubt.NO_COLUMN("failed_share", "demand_response"),
    **dict.fromkeys(("CAF_or_CAC", "NarrA_x_CAA", "ChAA"), Doubt.NO_START_TERM),
    "PERFORMED": Doubt.NO_COLUMN("performed", "start_ups"),
    "CDEM": Doubt.NO_COST_RATE("PCDEM"),
    **{name: Doubt.NO_COST_RATE(name) for name in ("PCFBAN", "PCFSRAD", "PCDEM")},
}
