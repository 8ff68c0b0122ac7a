"""REE's codes and labels, and what each is read as. Nothing is read from a part of one."""

from collections.abc import Iterator
from dataclasses import dataclass

LISTED, SEEN, DICTIONARY = "REE's code list", "REE's files", "REE's file dictionary"
REPORTED, ASSUMED = "reported by other readers", "assumed"


@dataclass(frozen=True)
class ReeCode:
    field: str
    """Where it stands."""
    code: str
    read_as: str | None
    """None where REE defines the code and no rule held says what to do with it."""
    detail: str | None
    meaning: str
    source: str


def _codes(field: str, source: str, *rows: tuple[str, str | None, str]) -> Iterator[ReeCode]:
    """A row has codes apart by `|`, then what they are read as with any detail after a space, then their meaning."""
    for codes, reading, meaning in rows:
        read_as, _, detail = (reading or "").partition(" ")
        yield from (ReeCode(field, code, read_as or None, detail or None, meaning, source) for code in codes.split("|"))


# The detail is the `pricing` of `redispatches`, the activation of tertiary, or the `kind` of `exchanges`.
_REDISPATCHES = (
    *_codes(
        "redispatch",
        LISTED,
        ("UPOPVPV", "phase_1 offer", "Day-ahead restriction that raises a seller"),
        ("UPOPVPB|UPOPVPCBB", "phase_1 offer", "Day-ahead restriction that cuts pumping"),
        ("UPOPVPE", "phase_1 offer", "Day-ahead restriction that cuts an export"),
        ("UPOPVCBE", "phase_1 offer", "Day-ahead restriction that raises a bilateral contract's programme"),
        ("UPOPVPMER", "phase_1 exceptional", "Day-ahead restriction that raises a seller, by MER"),
        ("UPLPVPV", "phase_1 offer", "Day-ahead restriction that cuts a sale in the market"),
        ("UPLPVPCB|UPLPVPCBN", "phase_1 offer", "Day-ahead restriction that cuts a bilateral sale"),
        ("UPOSB|UPLSB", "phase_1 congestion", "Bilateral contract withdrawn from a congested border"),
        ("ECO|ECOCB|ECOPVP", "phase_2 offer", "Rebalancing after phase 1, on an offer"),
        ("ECOSSO|ECOSCBSO", "phase_2 no_offer", "Rebalancing up, of a unit that owed an offer"),
        ("ECOBSO|ECOBCBSO", "phase_2 no_offer", "Rebalancing down, of a unit that owed an offer"),
        ("ECOSMER|ECOMER", "phase_2 exceptional", "Rebalancing by MER"),
        ("UPOTROR|UPLTROR", "real_time offer", "Real-time restriction, on the offer for restrictions"),
        ("UPOTRT|UPLTRT", "real_time offer", "Real-time restriction, on the tertiary offer"),
        ("UPLPMD", "real_time offer", "Real-time restriction down, which REE prices at the day-ahead price"),
        ("UPOMER|UPLMER", "real_time exceptional", "Real-time restriction by MER"),
        ("INDIS", "outage", "Programme lost to an outage"),
        ("DESCOM1|DESCOM2|DESCOM3|DESCOM4", "outage", "Deviation announced to the control centre"),
        ("ACCBAL", "exchange coordinated", "Coordinated balancing action across a border"),
        ("CONPREC", "exchange support", "Support between systems, at a price"),
        ("DEVENE", "exchange returned", "Support between systems, repaid in energy"),
        ("RRPOFE", "RR as_bid", "RR paid at its offer's price"),
        ("DESV", "deviation offer", "Deviation management, on an offer"),
        ("TER", "mFRR scheduled", "Tertiary, scheduled"),
        ("TERDIR", "mFRR direct", "Tertiary, direct"),
        ("TERMER", "mFRR exceptional", "Tertiary by MER"),
        ("DESMER", None, "Deviation management by MER"),
        ("UPOPVPGS|ECOGS|ECOGSCB", None, "Restrictions for security of supply, which had their own settlement"),
        ("ECORRPVP", None, "Excess exchange taken off a border by the market operator"),
        ("ECOCBV", None, "Bilateral sale cut because phase 1 cut its buyer"),
        ("RTOMI|ECOMI", None, "Matched intraday offer withdrawn"),
        ("SECROB|SECMER", None, "Secondary band obtained in real time"),
        ("NOAPLICMI", None, "Programme changed while an intraday session was suspended"),
        ("BALTRA", None, "Balancing energy traded between operators"),
        ("CPRGUP", None, "Change of programme"),
        ("PEND|DESCONOCIDO", None, "Not classified by REE"),
    ),
    *_codes("redispatch", SEEN, ("TERPRO", "mFRR scheduled", "Tertiary, scheduled")),
    *_codes(
        "redispatch",
        REPORTED,
        ("RR", "RR offer", "RR at the marginal price"),
        ("RRFRON", "exchange RR", "RR that crosses a border"),
    ),
    # Older sheets have one of these under Redespacho, and the code under Tipo. A heading counts only with no code.
    *_codes(
        "heading",
        SEEN,
        ("Restricciones Técnicas", "real_time offer", "Real-time restrictions"),
        ("Indisponibilidad|Desvíos", "outage", "Outages, and announced deviations"),
        ("Terciaria", "mFRR", "Tertiary"),
        ("Otros", None, "Anything else"),
    ),
    *_codes("heading", REPORTED, ("Reserva de sustitución", "RR offer", "RR")),
)
_LABELS = (
    *_codes("quarter", SEEN, ("QH0", "QH0", "Quarter-hour in which it starts"), ("QH1", "QH1", "The next one")),
    *_codes("divisibility", SEEN, ("Divisible", "divisible", "Any part"), ("Indivisible", "indivisible", "All of it")),
    *_codes("divisibility", LISTED, ("Tramo horario Indivisible", "indivisible", "All of it, period by period")),
    *_codes("limit", LISTED, ("LPMA", "ceiling", "Highest programme"), ("LPMI", "floor", "Lowest programme")),
    *_codes("limit", ASSUMED, ("Máximo|Superior", "ceiling", "As LPMA"), ("Mínimo|Inferior", "floor", "As LPMI")),
    *_codes(
        "title_word",
        SEEN,
        ("terciaria|mFRR", "30", "Sheet 30 has tertiary prices, and not what it held before"),
        ("RR", "04", "Sheet 04 has RR prices, and not what it held before"),
        ("Reservada", "unused", "The sheet is not in use"),
    ),
    # A user's own words for the types of P.O. 7.3 §8.2.
    *_codes(
        "offer_word",
        ASSUMED,
        ("Indivisible|Indivisibles", "indivisible", "All of the block or none"),
        ("Programada|Programado|Programadas|Programados|Scheduled", "scheduled", "For scheduled activations"),
        ("Directa|Directo|Directas|Directos|Direct", "direct", "For direct activations too"),
        ("Exclusiva|Exclusivo|Exclusivas|Exclusivos|Exclusividad|Exclusive", "exclusive", "One block at most"),
        ("Multiparte|Multipartes|Multipart", "multipart", "Blocks that are taken in order of price"),
        ("No|Not|Non|Sin", "not", "Denies the next word"),
        ("Divisible|Divisibles|Completamente|Fully|Simple|Oferta|Offer|Bloque|Block", "plain", "Changes nothing"),
        ("Tipo|Type|Activación|Activation|Solo|Only|De|Y|E|And", "plain", "Changes nothing"),
        ("Renewable|Cogeneration|Other", "plain", "A technology, for the hourly market"),
    ),
    *_codes(
        "calculation",
        SEEN,
        ("Simple", "simple", "A restriction that is paid on the blocks of its offer"),
        ("Complejo", "complex", "One that is paid on a complex offer, with its start-up terms"),
    ),
    *_codes(
        "offered",
        LISTED,
        ("UPOPVPV|ECO|ECOCB|UPOTROR|UPLTROR", "restrictions", "It is paid at the price of the offer for restrictions"),
    ),
    *_codes("start_key", REPORTED, ("Unidad de Programación", "unit", "Sheets 18 and 33: the unit's column")),
    *_codes(
        "start_word",
        ASSUMED,
        ("frío", "cold", "Sheets 18 and 33: a word over the cost of a cold start"),
        ("caliente", "hot", "Likewise, of a hot start"),
        ("turbina|TG", "turbine", "Likewise, of an extra gas turbine's start"),
    ),
    *_codes("summary", SEEN, ("Total|Totales|PMP", "left_out", "First word over a column of sums or mean prices")),
    *_codes("step", SEEN, ("Quince minutos", "15", "An indicator's reply says that it is by quarter-hour")),
    *_codes(
        "measure",
        SEEN,
        ("MW", "power", "Megawatts"),
        ("MWh", "energy", "Megawatt-hours"),
        ("€/MW|€/MWh", "price", "Euros for each"),
    ),
)
# `paper` units move no energy of their own, and `generic` ones are those of P.O. 14.4 §26. The detail is the priority
# within a price in the hourly markets.
_UNITS = (
    *_codes("trade", SEEN, ("Sale|Venta", "sale", "Sells"), ("Buy|Compra", "purchase", "Buys")),
    *_codes(
        "unit_type",
        SEEN,
        ("Generation|Generación|Unidades hibridas", "plant", "Power plants"),
        ("Pump consumption|Consumo bombeo", "plant", "Pumping"),
        ("Storage|Unidades de almacenamiento", "plant", "Storage"),
        ("Aux. Svcs. Consumption|Servicios auxiliares", "plant", "A plant's own consumption"),
        ("Traders|Comercializadores|Reference trader|Comercializador de referencia", "demand", "Retailers"),
        ("Market direct consumption|Consum. directos a mercado", "demand", "Consumers who buy in the market"),
        ("International Traders|Comercializador internacional", "border", "Imports and exports"),
        ("Balearic HVDC Link|Enlace península baleares", "balearic", "The Balearic link"),
        ("Generic|Unidades genéricas", "generic", "Generic units"),
        ("Unidades porfolio", "paper", "Portfolios"),
        ("International Instrumental Unit|Unidad instrumental internacional", "paper", "The operator's border units"),
        ("Market Coupling Net Scheduled Exchange|Saldo acoplamiento mercado", "paper", "Market coupling"),
    ),
    *_codes(
        "technology",
        SEEN,
        ("Solar PV|Solar fotovoltaica|Solar thermal|Solar térmica", "plant renewable", "Solar"),
        ("Onshore wind|Eólica terrestre|Offshore wind|Eólica marina", "plant renewable", "Wind"),
        ("Biogas|Biomass|Biomasa", "plant renewable", "Biogas and biomass"),
        ("Hydro non UGH|Hidráulica no UGH", "plant renewable", "Hydro outside a management unit"),
        ("Geothermal and Ocean|Oceano y geotérmica", "plant renewable", "Geothermal and marine"),
        ("Renewable hybrid|Híbrida renovable", "plant renewable", "Hybrid of renewables"),
        ("Pump consumption|Consumo bombeo", "plant renewable", "Pumping, which ranks with renewables"),
        ("Natural Gas Cogeneration|Gas Natural Cogeneración", "plant cogeneration", "Cogeneration on gas"),
        ("Oil products and coal|Derivados del petróleo ó carbón", "plant cogeneration", "Cogeneration on oil or coal"),
        ("Household and similar wastes|Residuos domésticos y similares", "plant cogeneration", "Household waste"),
        ("Sundry waste|Residuos varios|Residual energy|Energía residual", "plant cogeneration", "Other waste"),
        ("Mining subproducts|Subproductos minería", "plant cogeneration", "Mining waste"),
        ("Hydro UGH|Hidráulica UGH|Turbine pumping|Turbinación bombeo", "plant other", "Large hydro"),
        ("Combined cycle GT|Ciclo Combinado|Natural Gas|Gas Natural|Fuel", "plant other", "Gas and oil"),
        ("Soft coal/Anthracite|Hulla antracita|Sub-bituminous coal|Hulla sub-bituminosa", "plant other", "Coal"),
        ("Nuclear", "plant other", "Nuclear"),
        ("Hybrid renewable-storage|Híbrida renovable-almacenamiento", "plant other", "Hybrid with storage"),
        ("Renewable-renewable-thermal hybrid|Híbrida renovable-térmica no renovable", "plant other", "Thermal hybrid"),
        ("Storage|Almacenamiento", "plant other", "Storage"),
        ("Aux. Svcs. Consumption|Consumo de Servicios Auxiliares", "plant other", "A plant's own consumption"),
        ("Competitive suppliers|Comercializadores mercado libre", "demand other", "Retailers"),
        ("Suppliers of last resort|Comercializadores último recurso", "demand other", "Regulated retailers"),
        ("Market direct consumption|Consumos directos en mercado", "demand other", "Consumers who buy in the market"),
        ("Import France|Importación Francia|Import Morocco|Importación Marruecos", "border other", "Imports"),
        ("Export France|Exportación Francia|Export Morocco|Exportación Marruecos", "border other", "Exports"),
        ("Export Andorra|Exportación Andorra", "border other", "Exports"),
        ("Balearic HVDC Link|Enlace Baleares", "balearic other", "The Balearic link"),
        ("Generic|Genéricas", "generic other", "Generic units"),
        ("Porfolio", "paper other", "Portfolios"),
        ("International Instrumental Unit|Unidad instrumental internacional", "paper other", "Border units"),
        ("Market Coupling Net Scheduled Exchange|Saldo acoplamiento mercado", "paper other", "Market coupling"),
    ),
)
# A family that is `compared` must be readable, or its archive is refused. The detail is the symbol of a price.
_SETTLEMENT_FILES = (
    *_codes(
        "family",
        DICTIONARY,
        ("prdvdatos", "compared", "Terms and result of the imbalance price"),
        ("prdvsuqh", "compared PDESVS", "Price of an upward imbalance"),
        ("prdvbaqh", "compared PDESVB", "Price of a downward imbalance"),
        ("resecqhsu|resecqhba|prrseqhsu|prrseqhba|imresecqh", "compared", "Secondary reserve: MW, price and amount"),
        ("ensecqhsu|ensecqhba|prsecqhsu|prsecqhba|imsecxqh", "compared", "aFRR: energy, price and penalties"),
        ("enterqhsu|enterqhba|prterqhsu|prterqhba", "compared", "Tertiary: energy and price"),
        ("imincbal", "compared", "Penalties for balancing energy not delivered"),
        ("prRRqh", "price PMRR", "Marginal price of RR"),
        ("prerad", "price PMRADS", "Price of demand response"),
        ("prmdiari", "price PMD", "Day-ahead price by the hour, until September 2025"),
        ("ccbrpbs3", "hourly_rate PCFBAN", "Cost of secondary reserve for each MWh of imbalance, in 2025"),
        ("ccbrprad3", "hourly_rate PCFSRAD", "Cost of demand response for each MWh of imbalance, in 2025"),
        ("prdemcad", "hourly_rate PCDEM", "Cost of the adjustment services for each MWh of demand"),
        ("imdemcad|enrepscf", "total", "That cost, and the demand that bears it"),
        ("enrepscqh|endvBRPqh", "total", "Demand and imbalance that bear the cost of reserve and demand response"),
        ("imrad|imradx|imeradx|enerad", "total", "Demand response: power, its penalty, that on energy, and energy"),
        ("enRRqhsu|enRRqhba", "total", "RR energy"),
        ("eneincbs|eneincbb", "total", "Balancing energy not delivered"),
        ("enerespbf|enrebpbf|enf2spbf|enf2bpbf|imscrpbf", "total", "Day-ahead restrictions: energy by phase, and cost"),
        ("enrttrsu|enrttrba|imscrtre", "total", "Real-time restrictions: energy and cost"),
        ("impdsvqh|impdsv|imexdedv", "total", "Amount of the imbalances, and the balance that they leave"),
        ("enitbqhsu|enitbqhba|imitrans|imitranb", "total", "Exchanges of balancing energy: energy and amount"),
        ("enINqhsu|enINqhba", "total", "Imbalance netting"),
        ("enacbaqh|imacbala", "total", "Coordinated balancing actions: energy and amount"),
        ("eniappre|imiappre|scappre", "total", "Support at a price: energy, amount and extra cost"),
        ("eniapsin|iimiapsin|imeddire", "total", "Support repaid in energy, and the compensation account's balance"),
        ("ensinter|imsinter", "total", "Consumption reduced on order: energy and amount"),
        ("impdcfp", "total", "Income from the power factor"),
    ),
    *_codes(
        "family",
        REPORTED,
        ("pmdiario", "price PMD", "Day-ahead price by quarter-hour"),
        ("ccbbrp", None, "Seems to follow ccbrpbs3 and ccbrprad3; which costs it holds is not known"),
    ),
    *_codes(
        "pricing",
        ASSUMED,
        ("Dual|Precio dual|D", "dual", "prdvdatos: an imbalance price each way"),
        ("Único|Precio único|U", "single", "prdvdatos: one imbalance price"),
    ),
)
REE_CODES = (*_REDISPATCHES, *_LABELS, *_UNITS, *_SETTLEMENT_FILES)

# What the rows of each I90 sheet can be read as. A code that belongs in another sheet is not known in this one.
SHEET_SERVICES = {
    **dict.fromkeys((3, 9), ("phase_1", "phase_2")),
    **dict.fromkeys((6, 11), ("RR", "exchange", "deviation")),
    **dict.fromkeys((7, 30), ("mFRR",)),
    **dict.fromkeys((8, 10), ("real_time", "outage", "exchange")),
}
