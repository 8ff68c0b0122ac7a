"""The invented programming units, which are the same on every day and for every seed."""

import json
from typing import NamedTuple

YEAR = 2016
NO_ZONE = "SZR"


class Unit(NamedTuple):
    code: str
    zone: str
    technology: str
    offer_type: int = 1


UNITS = (
    Unit("SIMNH1", "SIMZN", "Hydro UGH"),
    Unit("SIMNC1", "SIMZN", "Combined cycle GT"),
    Unit("SIMNT1", "SIMZN", "Soft coal/Anthracite"),
    Unit("SIMSH1", "SIMZS", "Hydro UGH"),
    Unit("SIMSC1", "SIMZS", "Combined cycle GT"),
    Unit("SIMST1", "SIMZS", "Soft coal/Anthracite"),
    Unit("SIMEH1", "SIMZE", "Hydro UGH"),
    Unit("SIMEC1", "SIMZE", "Combined cycle GT"),
    Unit("SIMOH1", "SIMZO", "Hydro UGH"),
    Unit("SIMOC1", "SIMZO", "Combined cycle GT"),
    Unit("SIMBOM", NO_ZONE, "Pump consumption", offer_type=3),
    Unit("SIMEOL", NO_ZONE, "Onshore wind", offer_type=10),
    Unit("SIMCOG", NO_ZONE, "Natural Gas Cogeneration", offer_type=16),
)
REGULATING_UNITS = tuple(unit for unit in UNITS if unit.zone != NO_ZONE)


def unit_list() -> dict[str, bytes]:
    """Archive 111 as it would have stood when the year began, by file name."""
    units = [
        {
            "UP Code": unit.code,
            "Short Description": unit.code,
            "Large Description": f"SIMULATED {unit.code}",
            "EIC Code": f"18W{unit.code:-<12}0",
            "Production Type": unit.technology,
            "Trade": "Buy" if unit.offer_type == 3 else "Sale",
            "Scope": "Spain",
            "Regulation Zone": unit.zone,
            "UP Type": "Pump consumption" if unit.offer_type == 3 else "Generation",
            "BRP Code": "SIMBRP" if unit.zone == NO_ZONE else f"{unit.zone}B",
            "Maximum Power Capacity MW": "800,0",
        }
        for unit in UNITS
    ]
    return {f"programming_units_simulated_{YEAR}-01-01.json": json.dumps({"ProgrammingUnits": units}).encode()}
